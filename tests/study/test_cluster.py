"""A real scheduler and two workers on loopback, started outside the checkout."""

import json
import os
import subprocess
import sys

import pytest

from core import InputError, Study, run_study

distributed = pytest.importorskip("distributed")

ASKED = {"runs": 12, "evaluations": 100, "methods": ["rmo-qpso", "de", "lm"]}
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path, eventually):
    processes, file = [], tmp_path / "scheduler.json"
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOCAL, "--scheduler-file", file]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        processes.append(subprocess.Popen(command, cwd=tmp_path, env=environment, **quiet))

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--no-nanny", "--nthreads", "1", "--local-directory", tmp_path)
        text = eventually(lambda: file.exists() and file.read_text().endswith("}") and file)
        address = json.loads(text.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, *processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_losing_a_worker_or_the_scheduler_loses_nothing(cluster, tmp_path, untimed):
    address, scheduler, worker, _ = cluster

    def killing(process, after):
        return lambda done, _: done == after and process.kill()

    out = tmp_path / "s.json"
    remote = run_study("motor", out, **ASKED, scheduler=address, on_progress=killing(worker, 6))
    assert worker.poll() is not None and remote.done == 36
    assert untimed(remote) == untimed(run_study("motor", **ASKED))

    more = ASKED | {"runs": 200, "scheduler": address, "on_progress": killing(scheduler, 40)}
    with pytest.raises(InputError, match="The cluster failed"):
        run_study("motor", out, **more)
    assert Study.load(out).done >= 40
