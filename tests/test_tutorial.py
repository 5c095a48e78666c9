"""Does what docs/tutorial.md tells its reader to do."""

import re
import shlex
import subprocess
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
    unquoted = re.sub('"[^"]*"', "", command)
    assert not set(unquoted) & set("'<>|\\"), f"{command} would fail in cmd or PowerShell"
    program, *arguments = shlex.split(command)
    if program == "paretolqr":
        assert main(arguments) == 0, command
    elif program == "cc":
        compile_c(arguments[-1], *arguments[:-1])  # in the same order, for the linker
    else:
        return subprocess.run([Path(program).resolve()], capture_output=True, check=True).stdout
    return b""


def test_the_tutorial(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    printed = b""
    for name, language, text in BLOCK.findall(TUTORIAL.read_text(encoding="utf-8")):
        if name:
            Path(name).write_text(text, encoding="utf-8")
        else:
            assert language == "sh"
            printed += b"".join(map(run, text.splitlines()))

    assert "Warning" not in capsys.readouterr().err
    for design in core.Front.load("front.json"):
        assert design.metrics["peak_input"] <= 12
        assert design.metrics["disk_margin"] >= 0.5
    trial = core.nonlinear_trial(core.open_export(Path("controller.json").read_bytes()).knee, [12])
    t, tilt = np.array(re.findall(rb"([\d.]+) s: tilt +(\S+) rad", printed), float).T
    within = t <= trial.t[-1]
    assert tilt[within] == pytest.approx(np.interp(t[within], trial.t, trial.states[2]), abs=5e-4)
    assert abs(tilt[-1]) < 1e-3
    sketch = Path("robot.ino").read_text(encoding="ascii")
    for place in ("read_position", "read_tilt", "read_tilt_rate", "write_voltage"):
        assert f" {place}(" in sketch
    assert "lqr_motor_step(" in Path("motor.h").read_text(encoding="ascii")
    assert "lqr_crane_step(" in Path("crane.ino").read_text(encoding="ascii")
    for report in ("report.html", "motor.html", "crane.html"):
        assert "It passes all" in Path(report).read_text(encoding="utf-8")
