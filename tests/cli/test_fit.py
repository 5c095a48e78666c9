"""The `fit` command, and what `run` and `lqr` take from its file."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest

from core import Front, Scenario, as_fitted, export_design, load_plant, lqr, tune
from core.cli import main
from core.control.loops.family import family
from core.front.design import model_of
from tests.fitting.rigs import SPRING, spring_log

FITTED = Path(__file__).parents[1] / "fixtures/plant-4.json"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("model.txt").write_text(SPRING.text)
    Path("rig.json").write_bytes(FITTED.read_bytes())
    for seed in (1, 2):
        log = spring_log(np.random.default_rng(seed), delay=0.03)
        table = np.column_stack([1000 * log.time, *log.columns.values()])
        np.savetxt(f"{seed}.csv", table, delimiter=",", header="Time (ms),Push,X", comments="")

    def call(line):
        status, out = main([*shlex.split(line), "--out", "out.json"]), Path("out.json")
        return status, json.loads(out.read_text()) if out.exists() else None, capsys.readouterr()

    return call


def test_a_model_and_its_logs_give_a_plant_file(command):
    status, plant, said = command(
        "fit model.txt 1.csv --validate 2.csv --free m,c --free k,k3 --param m=1.5 --delay "
        "--offset x --column force=Push"
    )
    assert status == 0 and plant["format_version"] == 4
    assert plant["parameters"] == pytest.approx(SPRING.truth, rel=0.04)
    assert plant["uncertain"].keys() == SPRING.truth.keys()
    record = plant["fit"]
    assert (record["logs"], record["validation"], record["undetermined"]) == (
        ["1.csv"],
        ["2.csv"],
        [],
    )
    assert record["delay"] == pytest.approx(0.03, abs=0.003)
    assert record["errors"]["x"]["held_out"] < 0.02
    assert "Held out" in said.out and "Warning" not in said.err


def test_logs_alone_give_a_linear_plant(command):
    status, plant, _ = command("fit 1.csv --input Push --output X --order 2")
    assert status == 0 and np.shape(plant["A"]) == (2, 2)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("model.txt --free m", "and then its logs"),
        ("1.csv 2.csv", "--input and --output"),
        ("model.txt 1.csv --free m", "--column"),
        ("model.txt 1.csv --column force=Push", "--free"),
        ("model.txt 1.csv --free m --input Push", "no model"),
        ("1.csv --input Push", "both --input and --output"),
        ("model.txt none.csv --free m", "none.csv"),
    ],
)
def test_a_mistake_names_its_remedy(command, line, message):
    status, plant, said = command(f"fit {line}")
    assert (status, plant) == (2, None) and message in said.err


def test_a_log_is_never_written_over(command):
    before = Path("1.csv").read_bytes()
    assert main(["fit", "model.txt", "1.csv@1s:6s", "--free", "m", "--out", "1.csv"]) == 2
    assert Path("1.csv").read_bytes() == before


@pytest.mark.parametrize(
    "line", ["run rig.json --evaluations 40", "lqr rig.json --q 9 --r 1 --w 1"]
)
def test_a_search_uses_the_fit_unless_it_is_told_not_to(command, line):
    _, front, said = command(f"{line} --x0 0.1,0")
    plant, test = load_plant(FITTED), front["scenario"]
    assert {name: tuple(ends) for name, ends in test["uncertain"]} == plant.uncertain
    assert (test["delay"], test["sample_time"]) == (plant.fit.delay, 0.02)
    assert test["sensors"] == [[0, plant.fit.noise["x"]]] and "--no-fit" in said.err
    _, front, said = command(f"{line.replace(' --w 1', '')} --x0 0.1,0 --no-fit")
    test = front["scenario"]
    assert not (test["delay"] or test["sample_time"] or test.keys() & {"uncertain", "sensors"})
    opened = Front.load("out.json")
    assert b"--no-fit" in export_design(opened, opened.knee, "html").content


def test_what_is_typed_comes_before_the_fit(command):
    _, front, _ = command(
        "lqr rig.json --q 9 --r 1 --w 1 --uncertain c=0.5:2 --delay 0 --sensor x=0.1 "
        "--sample-time 5ms --param k3=5"
    )
    test = front["scenario"]
    assert (test["delay"], test["sample_time"], test["sensors"]) == (0, 0.005, [[0, 0.1]])
    assert dict(test["uncertain"]).keys() == {"m", "c", "k"}
    assert dict(test["uncertain"])["c"] == [0.5, 2]


def test_parameters_that_move_together_are_tried_together():
    plant = load_plant(FITTED)
    design = lqr(plant, 9, 1, W=1).knee
    assert tuple(member.values for member in family(model_of(design))) == plant.fit.parameter_sets
    wider = lqr(plant, 9, 1, W=1, uncertain={"c": (0.5, 2)}).knee
    tried = [member.values for member in family(model_of(wider))]
    assert {(x["m"], x["k"]) for x in tried} == {(x["m"], x["k"]) for x in plant.fit.parameter_sets}
    assert {x["c"] for x in tried} >= {0.5, 2}


def test_the_library_uses_the_fit_likewise():
    plant = load_plant(FITTED)
    front = tune(plant, x0=[0.1, 0], evaluations=40)
    assert front.scenario.delay == plant.fit.delay and front.notes[0].code == "fitted"
    assert not tune(plant, x0=[0.1, 0], evaluations=40, use_fit=False).scenario.uncertain
    assert not lqr(plant, 1, 1, scenario=Scenario()).scenario.sensors
    assert as_fitted(plant, front.scenario) == (front.scenario, [])
