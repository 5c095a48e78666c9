"""Jobs, limits and units on the command line, and what the commands say of them."""

import json
import math
import shlex
import shutil
from pathlib import Path

import pytest

from core import Plant, lqr, tune
from core.cli import main

LQI = "rig = ss([0 1; -2 -3], [0; 1], {C}, 0);\nK = lqi(rig, diag([1 1 20]), 0.5);\n"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    shutil.copytree(Path(__file__).parents[1] / "rigs", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def call(line):
        words, out = shlex.split(line), tmp_path / "f.json"
        status = main(words + ["--out", "f.json"] * (words[0] in ("run", "lqr")))
        return status, json.loads(out.read_text()) if out.exists() else None, capsys.readouterr()

    return call


def plant_file(**keys):
    Path("p.json").write_text(json.dumps({"A": [[-1]], "B": [[1]]} | keys))


def test_every_value_may_have_a_unit(command):
    status, front, _ = command(
        "lqr arm.txt --q 1 --r 1 --w 1 --param length=50cm --x0 '-9 deg,60rpm' --reference "
        "angle=18deg --band angle=0.9° --sensor 'angle=0.18 deg' --uncertain payload=500g:2kg "
        "--require '|angle|<=90deg' --require 'settling_time<=1min' --disturbance 20mV "
        "--limit voltage=-12:12 --sample-time 50Hz --delay '1.5 samples' --horizon 40s"
    )
    test, pi = front["scenario"], math.pi
    assert status in (0, 1) and front["plant"]["parameters"]["length"] == 0.5
    assert test["x0"] == pytest.approx([-pi / 20, 2 * pi])
    sizes = [*test["reference"], test["bands"][0][1], test["sensors"][0][1], *test["disturbance"]]
    assert sizes == pytest.approx([pi / 10, pi / 200, pi / 1000, 0.02])
    assert (test["uncertain"], test["limits"]) == (
        [["payload", [0.5, 2]]],
        [["voltage", [-12, 12]]],
    )
    assert front["requirements"] == [f"|angle|<={pi / 2}", "settling_time<=60"]
    assert (test["delay"], test["horizon"]) == (pytest.approx(0.03), 40)


@pytest.mark.parametrize(
    ("noise", "size"), [("0.5°", 0.5), ("360cpr", 12**-0.5), ("1 rev step", 360 * 12**-0.5)]
)
def test_a_sensors_noise_is_in_its_own_unit(command, noise, size):
    plant_file(states=["angle"], state_units=["deg"])
    _, front, _ = command(f"lqr p.json --q 1 --r 1 --w 1 --sensor 'angle={noise}'")
    assert front["scenario"]["sensors"] == [[0, pytest.approx(size)]]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--x0 45deg,0,0,0", "Cannot convert '45deg'. Give a plain number, in m."),
        ("--x0 0,5deg", "takes 4 values"),
        ("--reference position=3deg", "--reference for 'position'"),
        ("--band angle=2mm", "in rad"),
        ("--param length=2kg", "in m"),
        ("--param size=2m", "size"),
        ("--uncertain length=1deg:2deg", "in m"),
        ("--uncertain force=1deg:2deg", "Cannot read"),
        ("--sensor position=2048cpr", "this sensor reads m"),
        ("--require |position|<=3deg", "in m"),
        ("--require disk_margin>=30deg", "no single unit"),
        ("--require peak_output<=30deg", "no single unit"),
        ("--delay '1 sample'", "no sample time"),
    ],
)
def test_a_wrong_unit_is_refused(command, flags, cause):
    status, _, printed = command(f"lqr pendulum --q 1 --r 1 {flags}")
    assert status == 2 and cause in printed.err


def test_a_delay_counts_the_samples_of_a_discrete_plant(command):
    plant_file(A=[[0.9]], dt=0.25)
    assert command("lqr p.json --q 1 --r 1 --delay '2 samples'")[1]["scenario"]["delay"] == 0.5


def test_deviations_are_told_in_absolute_values(command):
    _, _, printed = command(
        "lqr tanks.txt --q 1 --r 1 --x0 1,0,0,0 --reference h2=-0.2 --require |h1|<=2"
    )
    for words in ("starts at h1 = 13.4 cm", "h2 goes from 12.7 to 12.5 cm", "10.4 to 14.4 cm"):
        assert words in printed.err
    assert "There is no x0" not in printed.err
    assert "deviation" not in command("lqr pendulum --q 1 --r 1 --x0 1,0,0,0")[2].err


def test_it_names_the_jobs_and_what_actually_happens(command):
    _, front, printed = command(
        "lqr buck.txt --q 0.01,300 --r 1 --load draw=6:0.6 --load draw=2:2.1 --limit duty=0:1 "
        "--sensor-bias voltage=20mV --require load_error<=1V"
    )
    lines, metrics = printed.out.splitlines(), front["designs"][0]["metrics"]
    assert lines[2].startswith("  Load: draw from 6 to 0.6 A") and "deciding" in printed.out
    assert f"  load_error         {metrics['load_error']:.4g} V" in lines
    assert f"  bias_error         {metrics['bias_error']:.4g} V" in lines
    assert "Commands are clipped: duty 0 to 1." in lines
    assert "error under load is 0.366" in printed.out

    status, _, printed = command("stress f.json")
    assert status == 0 and printed.out.count("Giving way") == 3
    assert (
        "Saturation  In the job 'Load: draw from 6 to 0.6 A': With inputs limited to 0 to 1"
        in printed.out
    )


def test_errors_in_mixed_units_are_given_by_output(command):
    _, _, printed = command("lqr pendulum --q 1 --r 1 --x0 0,0,0.1,0 --sensor-bias position=2cm")
    assert "bias_error         0.02 (position 0.02 m, " in printed.out


def test_a_remedy_is_given_as_flags_and_a_warning_as_one(command):
    _, _, printed = command("lqr motor --q 1 --r 1 --require overshoot<=5")
    assert "Warning: overshoot<=5 allows" in printed.err
    plant_file(A=[[5]])
    _, _, printed = command("lqr p.json --q 1 --r 1 --delay 0.1")
    assert 'Flags to add: --require "disk_margin>=' in printed.out


def test_check_shows_limits_and_disturbances(command):
    plant_file(
        format_version=3, limits={"u1": [0, 10], "x1": [None, 4]}, disturbances={"wind": [2]}
    )
    lines = command("check p.json")[2].out.splitlines()
    assert "Limits: u1 0 to 10, x1 at most 4" in lines
    assert "Disturbances: wind (step one with --load)" in lines


@pytest.mark.parametrize(
    ("flags", "integral", "reference"),
    [
        ("", True, [1]),
        ("--sample-time 0.01", True, [1]),
        ("--move y1=0:2", True, [0]),
        ("--load u1=0:1", True, [0]),
        ("--no-integral", False, []),
    ],
)
def test_run_keeps_a_scripts_integral_action(command, flags, integral, reference):
    Path("s.m").write_text(LQI.format(C="[1 0]"))
    test = command(f"run s.m --evaluations 40 {flags}")[1]["scenario"]
    assert (test["integral"], test["reference"]) == (integral, reference)


def test_a_job_on_another_output_leaves_the_files_integrators_out(command):
    suggested = {"Q": [1, 1, 1], "R": [[1]], "integral": [0], "sample_time": 0.1}
    plant_file(A=[[-1, 0], [1, -1]], B=[[1], [0]], suggested=suggested)
    _, front, printed = command("run p.json --evaluations 40 --move x2=0:1 --delay '1 sample'")
    assert not front["scenario"]["integral"] and "Add --integral" in printed.err
    assert front["scenario"]["delay"] == front["scenario"]["sample_time"] == 0.1
    continuous = command("run p.json --evaluations 40 --sample-time 0")[1]["scenario"]
    assert continuous["integral"] and continuous["sample_time"] is None


def test_the_library_counts_samples_too():
    assert lqr("motor", 1, 1, sample_time="100 Hz", delay="1 sample").scenario.delay == 0.01
    discrete = Plant([[0.9]], [[1]], dt=0.25)
    assert tune(discrete, delay="2 samples", evaluations=20).scenario.delay == 0.5


def test_run_recommends_against_a_baseline_and_export_steps_from_there(command):
    plant_file(A=[[0, 1], [0, -1]], B=[[0], [1]], C=[[1, 0]])
    jobs = "--move y1=0:1 --load u1=0:4 --limit u1=-9:20"
    _, front, printed = command(f"run p.json --evaluations 600 {jobs}")
    assert front["objectives"] == ["settling_time", "overshoot", "control_effort", "load_error"]
    assert f"Recommended design {front['recommended']}" in printed.out
    assert "Bryson's rule" in printed.out and "--design gentler" in printed.out
    assert "Flags to add: --hold y1 --integral" in printed.err

    def exported(name):
        status, _, printed = command(f"export f.json --design {name}")
        return json.loads(printed.out) if status == 0 else printed.err

    own, gentler, stiffer = (exported(x) for x in (front["recommended"], "gentler", "stiffer"))
    assert gentler["metrics"]["control_effort"] < own["metrics"]["control_effort"]
    assert stiffer["metrics"]["load_error"] < own["metrics"]["load_error"]
    assert exported("baseline")["K"] == exported(-1)["K"] == front["baseline"]["K"]
    assert "one of: gentlest, gentler, stiffer, stiffest, baseline" in exported("softer")
