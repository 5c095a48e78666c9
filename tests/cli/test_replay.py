"""The circle: a log that disagrees, the command that it offers, and the plant which that fits."""

import shlex
from pathlib import Path

import pytest

from core import export_design, load_plant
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
