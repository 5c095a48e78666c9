"""The circle: a log that disagrees, the command that it offers, and the plant which that fits."""

import shlex
from pathlib import Path

import numpy as np
import pytest

from core import Plant, Scenario, export_design, load_plant, lqr
from core.cli import main
from tests.replaying.arm import arm_front, arm_log


@pytest.fixture(autouse=True)
def controller(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    front = arm_front()
    Path("arm.json").write_bytes(export_design(front, (front.designs + front.closest)[0]).content)


def test_the_offered_command_finds_the_real_rig(capsys):
    Path("first run.csv").write_bytes(
        arm_log(gain=3.5).replace(b"voltage", b"pwm").replace(b" [us]", b"")
    )
    given = ["replay", "arm.json", "first run.csv", "--column", "voltage=pwm", "--out", "a.html"]
    assert main([*given, "--time-unit", "us"]) == 1
    lines = capsys.readouterr().out.splitlines()
    assert lines[0] == "The rig differs from its model." and lines[0] in Path("a.html").read_text()
    assert main(shlex.split(lines[-1])[1:]) == 0
    true = {"gain": 3.5, "drag": 2, "weight": 15}
    assert load_plant("refitted.json").parameters == pytest.approx(true, rel=0.05)


def test_agreement_and_bad_input(capsys):
    Path("log.csv").write_bytes(arm_log())
    assert main(["replay", "arm.json", "log.csv@0s:3s"]) == 0
    assert main(["replay", "arm.json", "log.csv", "--out", "log.csv"]) == 2
    assert main(["replay", "arm.json", "log.csv", "--target", "speed=1"]) == 2
    assert "It tracks: angle" in capsys.readouterr().err
    assert Path("log.csv").read_bytes() == arm_log()


def test_a_plant_of_matrices_is_offered_a_linear_fit(capsys):
    front = lqr(
        Plant([[0.9]], [[0.1]], dt=0.1, states=["speed"], inputs=["volts"]),
        4,
        1,
        scenario=Scenario(moves="speed=0:1"),
    )
    (design,) = front.designs + front.closest
    Path("motor.json").write_bytes(export_design(front, design).content)
    rng, speed, lines = np.random.default_rng(0), 0.0, ["setpoint,speed,volts"]
    for r in np.repeat(rng.normal(size=10), 30):
        reading = speed + 1e-3 * rng.normal()
        volts = design.prefilter[0, 0] * r - design.K[0, 0] * reading
        lines.append(f"{r},{reading},{volts}")
        speed = 0.8 * speed + 0.5 * volts
    Path("log.csv").write_text("\n".join(lines))
    assert main(["replay", "motor.json", "log.csv"]) == 1
    assert main(shlex.split(capsys.readouterr().out.splitlines()[-1])[1:]) == 0
    assert load_plant("refitted.json").A.item() == pytest.approx(np.log(0.8) / 0.1, rel=0.01)
