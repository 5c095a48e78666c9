"""The report of a scheduled design."""

import html
import re

import numpy as np
import pytest
from scipy.linalg import solve_continuous_are

from core import load_plant, schedule_of, tune
from core.report.commands import with_remedy
from tests.report.test_report import RIGS, repeated, report

CAR = {"schedule": {"v": (8, 14)}, "feedforward": ["curvature"], "loads": {"curvature": (0, 0.01)}}
ARM = {"schedule": {"angle": (0.4, 1)}, "schedule_points": [0.5], "moves": {"angle": (0.4, 0.9)}}


def searched(rig, given):
    return tune(RIGS / f"{rig}.txt", evaluations=60, max_designs=10, guards=(), **given)


@pytest.fixture(scope="module")
def car():
    return searched("car", CAR)


def test_it_lists_the_gain_that_scipy_finds_at_the_last_point_and_says_what_is_worst(car):
    text, design = html.unescape(report(car)), car.knee
    there = load_plant(RIGS / "car.txt").with_parameters({"v": 14})
    P = solve_continuous_are(there.A, there.B, design.Q, design.R)
    row = re.search(r'<th scope="row">14 m/s</th>(.*?)</tr>', text)[1]
    listed = [float(x) for x in re.findall(r"<td>(.*?)</td>", row)]
    assert listed[:4] == pytest.approx(np.linalg.solve(design.R, there.B.T @ P)[0], 1e-4)
    assert all(finding in text for finding in schedule_of(design).findings)
    assert "the worst over the schedule (v from 8 to 14 m/s)" in text
    assert "These are the ones at v = 10 m/s" in text
    assert "The controller measures curvature" in text
    assert "replace --schedule by: --uncertain v=8:14" in with_remedy(
        schedule_of(design).findings[0], design.plant
    )


@pytest.mark.parametrize("rig", ["car", "arm"])
def test_its_commands_give_the_same_table(rig, car, tmp_path, monkeypatch):
    front = car if rig == "car" else searched("arm", ARM)
    text, table = report(front), schedule_of(front.knee)
    assert text.count("--schedule-points") == (1 if rig == "car" else 2)
    for which in ("design", "search"):
        again = repeated(text, which, tmp_path, monkeypatch)
        assert again.scenario.feedforward == front.scenario.feedforward
        assert schedule_of(again.knee).points == table.points
        assert schedule_of(again.knee).gains["K"] == pytest.approx(table.gains["K"])
