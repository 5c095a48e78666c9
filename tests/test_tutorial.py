"""Does what docs/tutorial.md tells its reader to do."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import core
from core.cli import main
from tests.export.rig import compile_c

TUTORIAL = Path(__file__).parents[1] / "docs" / "tutorial.md"
BLOCK = re.compile(r"(?:as `(\S+)`:\n\n)?```(\w+)\n(.*?)```", re.DOTALL)


def run(command):
    """Run one line of a shell block; return what a compiled program printed."""
    program, *arguments = shlex.split(command)
    if program == "paretolqr":
        assert main(arguments) == 0, command
    elif program == "cc":
        source = next(word for word in arguments if word.endswith(".c"))
        compile_c(source, *(word for word in arguments if word != source))
    else:
        return subprocess.run([Path(program).resolve()], capture_output=True, check=True).stdout
    return b""


def test_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "paretolqr", core)
    printed = b""
    for name, language, text in BLOCK.findall(TUTORIAL.read_text(encoding="utf-8")):
        if name:
            Path(name).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, {})
        else:
            assert language == "sh"
            printed += b"".join(map(run, text.replace("\\\n", " ").splitlines()))

    for design in core.Front.load("front.json"):
        assert design.metrics["peak_input"] <= 40
        assert design.margins()["disk_margin"] >= 0.8
    response = core.open_export(Path("controller.json").read_bytes()).knee.response()
    t, load = np.array(re.findall(rb"([\d.]+) s: load at (\S+) m", printed), float).T
    assert load == pytest.approx(np.interp(t, response.t, response.outputs[0]), abs=1e-3)
    assert load[-1] == pytest.approx(1, abs=0.03)
    assert list(tmp_path.glob("lqr_crane_*.py"))
