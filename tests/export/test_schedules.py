"""Exported gain schedules and feedforward."""

import json

import numpy as np
import pytest

from core import InputError, export_design, open_export, schedule_of
from tests.export.scheduled import CASES, InC, InPython, case, in_octave


def wandering(design, count=14):
    """Arguments that move about, leave the range, and are sometimes bad."""
    rng, plant, scenario = np.random.default_rng(1), design.plant, design.scenario
    schedule, point = schedule_of(design), plant.operating_point
    levels = dict(zip(plant.outputs + plant.states, [*point.outputs, *point.states], strict=True))
    read = design.sensors if design.L is not None else [plant.outputs[0]]
    for k in range(count):
        r, w = (
            [point.outputs[0] + 0.1 * (k // 4)],
            [plant.parameters[n] for n in scenario.feedforward],
        )
        w = list(w + 0.3 * rng.normal(size=len(w)))
        if schedule:
            value = np.interp(k, [1, count - 2], np.array(schedule.points)[[0, -1]])
            value += 0.2 * (k == count - 1) - 0.2 * (k == 0)
            r, w = ([value], w) if schedule.follows_reference else (r, [value, *w])
        if w and k in (5, 8):
            w[-(k == 8)] = np.nan if k == 5 else 1e20
        yield {
            "x": point.states + 0.05 * rng.normal(size=plant.n),
            "y": [levels[name] + 0.01 * rng.normal() for name in read],
            **{"r": r, "w": w, "dt": 0.01},
        }


def commands(code, steps):
    return np.array([[*code.step(**given), code.off_table, code.ignored_w] for given in steps])


@pytest.mark.parametrize("name", CASES)
def test_c_and_python_agree(name, tmp_path):
    front, design = case(name)
    steps = list(wandering(design))
    expected = commands(InPython(front, design), steps)
    assert np.isfinite(expected).all()
    assert expected[:, -1].sum() == 2 * bool(steps[0]["w"])
    if name not in ("feedforward", "followed round"):
        assert np.flatnonzero(expected[:, -2]).tolist() == [0, len(steps) - 1]
    for precision, tolerance in (("double", 1e-11), ("float", 1e-4)):
        found = commands(InC(front, design, tmp_path, precision), steps)
        assert found == pytest.approx(expected, abs=tolerance * abs(expected).max())


def test_matlab_and_python_agree(tmp_path):
    runs = [(*case(name), list(wandering(case(name)[1]))) for name in CASES]
    for (front, design, steps), found in zip(runs, in_octave(runs, tmp_path), strict=True):
        expected = commands(InPython(front, design), steps)[:, :-2].ravel()
        assert found == pytest.approx(expected, abs=1e-11 * abs(expected).max())


@pytest.mark.parametrize("name", ["observer", "feedforward", "followed"])
def test_a_reopened_controller_gives_the_same_code(name):
    front, design = case(name)
    file = export_design(front, design).content
    again = open_export(file)
    assert json.loads(file)["format_version"] == 4
    for format in ("json", "python"):
        first, second = (
            export_design(front, design, format),
            export_design(again, again.knee, format),
        )
        assert first.content == second.content


def test_one_value_of_a_schedule_is_not_exported():
    front, design = case("regulator")
    with pytest.raises(InputError, match=r"gives at mass = 2\.5 kg, so it cannot be exported"):
        export_design(front, schedule_of(design).at(2.5), "c")
