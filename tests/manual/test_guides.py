"""Follows each guide, draws its pictures, and holds it to what its prose claims.

A seeded search differs by platform, so the quoted figures are not compared. `make pictures`
rewrites them.
"""

import io
import json
import re
import runpy
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import core
from tests.manual import guides, pictures


@pytest.fixture
def follow(tmp_path, monkeypatch):
    """Follows a guide, and returns what its `output` blocks would hold."""
    monkeypatch.chdir(tmp_path)

    def followed(guide):
        outputs = re.findall(r"```output\n(.*?)```", guides.follow(guide, tmp_path), re.DOTALL)
        assert all(outputs) and "Warning" not in "".join(outputs)
        assert "```output\n```" not in guides.page(guide).read_text(encoding="utf-8")
        for name, content in pictures.draw(guide, tmp_path).items():
            with Image.open(guides.ROOT / "docs/pictures" / name) as shown:
                assert Image.open(io.BytesIO(content)).size == shown.size
            assert 3_000 < len(content) < 40_000
        return outputs

    return followed


def test_balance(follow):
    printed = follow("balance")[-1]
    front = core.Front.load("robot-front.json")
    assert all(each.metrics["disk_margin"] >= 0.5 for each in front)
    trial = core.nonlinear_trial(front.knee, [12])
    t, tilt = np.array(re.findall(r"([\d.]+) s: tilt +(\S+) rad", printed), float).T
    within = t <= trial.t[-1]
    assert tilt[within] == pytest.approx(np.interp(t[within], trial.t, trial.states[2]), abs=5e-4)
    assert abs(tilt[-1]) < 1e-3
    sketch = Path("robot.ino").read_text(encoding="ascii")
    for place in ("read_position", "read_tilt", "read_tilt_rate", "write_voltage"):
        assert f" {place}(" in sketch


def test_move(follow):
    follow("move")
    front, exported = core.Front.load("arm-front.json"), {}
    exec(core.export_design(front, front.knee, "python").content, exported)
    for payload in (0, 2):
        _, angle, voltage = pictures.simulated_arm(exported["Controller"](), payload)
        assert angle[-1] == pytest.approx(np.pi / 2, abs=1e-3) and abs(voltage).max() <= 12
        assert angle.max() < 1.04 * np.pi / 2  # 2% on the linear model, and gravity adds some


def test_load(follow):
    plain, _, simulated = follow("load")
    assert "--hold speed --integral" in plain
    assert simulated == f"100.00 rad/s at {0.1 * 100 + 1.2 * 0.4 / 0.1:.2f} V\n"
    front = core.Front.load("conveyor-front.json")
    ours, brysons = front.knee.metrics, front.baseline.metrics
    assert ours["settling_time"] < 0.5 * brysons["settling_time"]  # as the README says
    assert ours["control_effort"] < 1.15 * brysons["control_effort"]


def test_scheduling(follow):
    steering = re.findall(r"steer (\S+) rad on a straight and (\S+) in", follow("scheduling")[-1])
    assert len(steering) == 2
    assert all(float(straight) < min(0, float(bend)) for straight, bend in steering)


def test_from_a_log(follow):
    follow("from-a-log")
    fitted, linear = core.load_plant("fan.json"), core.load_plant("fan-linear.json")
    assert fitted.parameters == pytest.approx({"push": 60, "damping": 0.7, "air": 0.006}, rel=0.02)
    assert fitted.fit.errors["speed"].held_out < 0.6 < linear.fit.errors["speed"].held_out
    logged = Path("fan_steps.csv").read_text(encoding="ascii").splitlines()
    assert list(runpy.run_path("fan_rig.py")["steps"]()) == logged


def test_own_model(follow):
    follow("own-model")
    assert "lqr_motor_step(" in Path("motor_lqr.h").read_text(encoding="ascii")
    refined = core.Front.load("crane-front.json")
    assert refined.knee.gain_over(refined.original)


def test_the_notebook(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(guides.ROOT / "examples", tmp_path / "examples"))
    monkeypatch.setitem(sys.modules, "paretolqr", core)
    names = {}
    for cell in json.loads(Path("conveyor.ipynb").read_bytes())["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)
    assert "<svg" in names["front"]._repr_html_() and "<svg" in names["design"]._repr_html_()
    assert "lqr_conveyor_step(" in Path("conveyor_lqr.h").read_text(encoding="ascii")
