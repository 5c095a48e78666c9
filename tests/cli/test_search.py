import json

import control
import numpy as np
import pytest

from core.cli import main


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(line):
        status, out = main(line.split()), tmp_path / "f.json"
        return status, json.loads(out.read_text()) if out.exists() else None, capsys.readouterr()

    return call


def test_run_obeys_its_flags(command):
    status, front, printed = command(
        "run pendulum --out f.json --evaluations 200 --seed 7 --objectives iae,peak_input "
        "--x0 -1,0,0.1,0 --horizon 6 --outputs angle,0 --require overshoot<=2 --sample-time 0.01 "
        "--delay 0.01 --option swarm_size=25 --param length=1"
    )
    assert status == 0
    assert (front["evaluations"], front["seed"]) == (200, 7)
    assert (front["objectives"], front["requirements"]) == (["iae", "peak_input"], ["overshoot<=2"])
    wanted = {"x0": [-1, 0, 0.1, 0], "horizon": 6, "outputs": [2, 0], "delay": 0.01}
    assert front["scenario"].items() >= wanted.items()
    assert front["settings"]["options"]["swarm_size"] == 25
    assert front["plant"]["B"][3] == [-2]
    assert "200/200" in printed.err
    assert "Recommended design" in printed.out


def test_lqr_writes_a_front_of_one(command):
    status, front, _ = command("lqr pendulum --q 1,2,3,4 --r 0.5 --out f.json")
    (design,) = front["designs"]
    K = control.lqr(front["plant"]["A"], front["plant"]["B"], np.diag([1, 2, 3, 4]), 0.5)[0]
    assert status == 0
    np.testing.assert_allclose(design["K"], K, rtol=1e-9)


def test_lqr_tracks_a_reference(command):
    _, front, _ = command("lqr motor --q 4,0,0 --r 1 --reference angle=2 --out f.json")
    assert front["designs"][0]["prefilter"] == [[pytest.approx(2)]]
    assert front["scenario"]["x0"] == [0, 0, 0]


def test_unmet_requirements_exit_1_and_keep_the_closest(command):
    status, front, printed = command(
        "run pendulum --out f.json --evaluations 80 --require force<=1"
    )
    assert (status, front["designs"]) == (1, [])
    assert front["closest"]
    assert "No design meets |force|<=1" in printed.err


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run nothing --out f.json", "pendulum"),
        ("run pendulum --out missing/f.json", "does not exist"),
        ("run pendulum --out .", "is a folder"),
        ("run pendulum --out f.json --x0 1,a,0,0", "--x0"),
        ("run pendulum --out f.json --horizon -1", "horizon"),
        ("run pendulum --out f.json --horizon inf", "horizon"),
        ("run pendulum --out f.json --evaluations many", "--evaluations"),
        ("run pendulum --out f.json --require fast", "requirement"),
        ("run pendulum --out f.json --reference position", "NAME=VALUE"),
        ("run pendulum --out f.json --reference position=far", "reference"),
        ("lqr pendulum --q 1,1 --r 1 --out f.json", "Q has 2 numbers"),
        ("lqr pendulum --q 0,1,1,1 --r 1 --out f.json", "position"),
    ],
)
def test_bad_input_exits_2_with_its_cause(command, line, cause):
    status, front, printed = command(line)
    assert (status, front) == (2, None)
    assert cause in printed.err


def test_the_plants_own_file_is_never_overwritten(command, tmp_path):
    (tmp_path / "f.json").write_text('{"A": [[0]], "B": [[1]]}')
    status, kept, _ = command("run f.json --out f.json")
    assert (status, kept) == (2, {"A": [[0]], "B": [[1]]})
