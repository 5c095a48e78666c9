import json
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from core import Study
from core.cli import main
from core.study.journal import Journal

QUICK = ["--runs", "2", "--evaluations", "60", "--methods", "rmo-qpso,ga", "--workers", "1"]


@pytest.fixture
def out(tmp_path):
    return tmp_path / "study.json"


def study(out, *arguments):
    return main(["study", "pendulum", "--out", str(out), *arguments])


def test_writes_the_study_file_and_has_nothing_to_do_again(out, capsys):
    assert study(out, *QUICK, "--option", "ga.swarm_size=10", "--horizon", "9") == 0
    printed, written = capsys.readouterr(), out.read_text()
    assert "4 runs: about" in printed.err and "hypervolume" in printed.out
    data = json.loads(written)
    assert data["methods"]["ga"]["options"]["swarm_size"] == 10 and data["tests"]
    assert {"seed", "evaluations", "hypervolume", "metrics"} <= set(
        data["methods"]["ga"]["runs"][0]
    )
    assert study(out, *QUICK, "--option", "ga.swarm_size=10", "--horizon", "9") == 0
    assert "done already" in capsys.readouterr().err and json.loads(out.read_text()) == data


def test_ctrl_c_keeps_the_finished_runs(out, capsys, monkeypatch):
    add = Journal.add

    def add_and_interrupt(*arguments):
        add(*arguments)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Journal, "add", add_and_interrupt)
    assert study(out, *QUICK) == 130 and Study.load(out).done == 1
    monkeypatch.undo()
    assert study(out, *QUICK) == 0 and "3 of 4 runs are left" in capsys.readouterr().err


def test_an_estimate_counts_the_grid_and_writes_nothing(out, capsys):
    assert study(out, "--methods", "ga", "--sensitivity", "full", "--estimate") == 0
    assert f"{6 * 10 * 7 * 6 * 5 + 50:,} runs: about" in capsys.readouterr().out
    assert not any(out.parent.iterdir())


def test_reports_the_parameters_that_a_grid_chose(out, capsys):
    assert study(out, *QUICK, "--methods", "lm", "--sensitivity", "coarse") == 0
    chosen = json.loads(out.read_text())["methods"]["lm"]["options"]["damping"]
    assert f"lm  damping={chosen:g}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["--runs", "0"], "number of runs"),
        (["--evaluations", "3"], "number of evaluations"),
        (["--methods", "ga,nsga"], "no algorithm 'nsga'"),
        (["--methods", ","], "No method"),
        (["--option", "mutation=1"], "must name its method"),
        (["--option", "gaa.mutation=1"], "not among the study's methods"),
        (["--option", "ga.mutation=2"], "Mutation"),
        (["--sensitivity", "fine"], "'coarse', 'medium' or 'full'"),
        (["--workers", "0"], "workers"),
        (["--x0", "0,0,0,0"], "nothing moves"),
        (["--scheduler", ""], "No Dask scheduler"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(out, capsys, arguments, said):
    assert study(out, *arguments) == 2
    assert said in capsys.readouterr().err and not any(out.parent.iterdir())


@pytest.mark.parametrize("content", ["my notes", '{"plant": {}, "designs": []}'])
def test_a_file_of_another_kind_is_left_alone(out, capsys, content):
    out.write_text(content)
    assert study(out, *QUICK) == 2 and "not a study file" in capsys.readouterr().err
    assert out.read_text() == content and list(out.parent.iterdir()) == [out]


def test_a_scheduler_that_does_not_answer(out, capsys, monkeypatch):
    monkeypatch.setattr("core.study.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        assert study(out, "--scheduler", f"tcp://127.0.0.1:{reserved.getsockname()[1]}") == 2
    assert "No Dask scheduler answers" in capsys.readouterr().err and not out.exists()


def test_dask_is_needed_only_for_a_cluster(out):
    script = (
        "import sys; sys.modules['distributed'] = None; from core.cli import main;"
        f"a = ['study', 'motor', '--out', {str(out)!r}];"
        f"sys.exit(10 * main(a + {QUICK}) + main(a + ['--scheduler', '']))"
    )
    root = Path(__file__).parents[2]
    ended = subprocess.run([sys.executable, "-c", script], cwd=root, capture_output=True, text=True)
    assert ended.returncode == 2 and "pip install distributed" in ended.stderr
