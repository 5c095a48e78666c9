"""Ctrl-C in `run`, in a real process."""

import json
import os
import signal
import subprocess
import sys

import pytest

from core import Front
from tests.store.support import CHECKOUT

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


@pytest.fixture
def out(tmp_path):
    path = tmp_path / "front.json"
    path.write_text("the earlier file")
    return path


def interrupted(out, number):
    """Signal a long run once its progress bar shows, and return its status and standard error."""
    command = [sys.executable, CHECKOUT / "app.py", "run", "pendulum", "--out", out]
    with subprocess.Popen(
        [*command, "--evaluations", "1000000"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        env=os.environ | {"TTY_COMPATIBLE": "1", "TTY_INTERACTIVE": "1", "TERM": "xterm"},
    ) as process:
        try:
            shown = b""
            while b"Searching" not in shown:
                more = process.stderr.read1()
                assert more, shown
                shown += more
            process.send_signal(number)
            _, rest = process.communicate(timeout=90)
        finally:
            process.kill()
    return process.returncode, rest.decode(errors="replace")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_the_front_so_far_replaces_the_file_atomically(out, number):
    with out.open() as reader:
        status, errors = interrupted(out, number)
        assert reader.read() == "the earlier file"  # replaced, never written over
    assert status == 130 and "front so far is kept" in errors and "Traceback" not in errors
    assert 0 < json.loads(out.read_text())["evaluations"] < 1_000_000
    assert Front.load(out).designs
    assert list(out.parent.iterdir()) == [out]


def test_a_killed_run_leaves_the_earlier_file(out):
    interrupted(out, signal.SIGKILL)
    assert out.read_text() == "the earlier file" and list(out.parent.iterdir()) == [out]
