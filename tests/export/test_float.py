"""Float code, and the check that it is given before it is exported."""

import numpy as np
import pytest

from core import InputError, Plant, export_design, load_plant, lqr
from core.export import float_check
from core.export.float_law import FloatLaw
from core.export.program import Program
from tests.export.loops import (
    MAGLEV,
    OBSERVERS,
    closed_loop,
    designed,
    in_c,
    in_python,
    observer,
    succeed,
    tool,
    wrapper,
)
from tests.export.rig import CASES, case

SLOW = Plant([[0, 1], [0, -0.5]], [[0], [1]], [[1, 0]], name="slow")
HELD = {"tracked": [0], "reference": [1], "integral": True, "disturbance": [0.2], "horizon": 20}


def program(front, design):
    return Program(front, design, None, None, "float", False)


def far_from_zero(level, sample_time=0.01):
    """A tank whose level is measured from far below it."""
    text = {"equations": [f"h' = flow - (h - {level})"], "operating_point": {"h": level}}
    return designed(load_plant(text), 9, 1e-6, {"sensors": {"h": 0.01}, "sample_time": sample_time})


@pytest.mark.parametrize("name", [*OBSERVERS, *(f"plain {name}" for name in CASES), "plain point"])
def test_the_checked_arithmetic_is_the_c_codes_to_the_last_bit(name, tmp_path):
    if name in OBSERVERS:
        front, design = observer(name)
    elif name == "plain point":
        scenario = {"tracked": [0], "reference": [0.001], "integral": True, "sample_time": 0.001}
        front, design = designed(MAGLEV, [1e4, 1, 1e7], None, scenario)
    else:
        front = case(name.removeprefix("plain "))[0]
        design = front.knee
    checked, call = program(front, design), in_c(front, design, tmp_path, "float").call
    law = FloatLaw(checked.tables, design.dt, np.zeros((design._controller.size, 1)))
    rng, q = np.random.default_rng(0), len(design.scenario.tracked)
    point = design._controller.point  # a first step from there leaves the state at zero
    if point:
        call(point.sensors[: len(design.sensors)], point.tracked, point.tracked)
    else:
        call(np.zeros(len(design.sensors)), np.zeros(q), np.zeros(q))
    for _ in range(30):
        y, r, outputs = (0.01 * rng.normal(size=size) for size in (len(design.sensors), q, q))
        both = y if design.L is not None or design.Ki is None else np.r_[y, outputs]
        assert np.array_equal(call(y, r, outputs), law.step(both[:, None], r[:, None])[:, 0])
    assert checked.rounding.ok and checked.rounding.share < 1e-3


@pytest.mark.parametrize("sensors", [{}, {"sensors": {0: 0.01}}])
def test_a_plant_sampled_far_faster_than_it_moves_still_works(sensors, tmp_path):
    """Two million steps, in each of which the state changes by less than float can tell."""
    dt = 1e-5
    front, design = designed(
        SLOW, 1, dt**2 if sensors else None, HELD | sensors | {"sample_time": dt}
    )
    export = export_design(front, design, "c", precision="float")
    assert not export.warnings
    main = """
    #include <stdio.h>
    int main(void) {
        double x = 0, v = 0;
        reset();
        for (int k = 0; k <= 2000000; k++) {
            float y[] = {(float)x, (float)v}, r[] = {1}, u[1];
            step(y, r, y, u);
            if (k % 1000 == 0) printf("%.12g ", x);
            const double push = u[0] + 0.2 - 0.5 * v;
            x += 1e-5 * (v + 0.5e-5 * push);
            v += 1e-5 * push * (1 - 0.25e-5);
        }
    }"""
    (tmp_path / "main.c").write_text(wrapper(export, design, "float") + main)
    succeed(tool("cc"), "-O2", "main.c", "-o", "main", cwd=tmp_path)
    found, response = np.array(succeed(tmp_path / "main").stdout.split(), float), design.response()
    expected = np.interp(np.linspace(0, 20, len(found)), response.t, response.outputs[0])
    assert found == pytest.approx(expected, abs=1e-3)
    assert found[-1] == pytest.approx(response.outputs[0, -1], abs=2e-6)


def test_the_check_finds_what_plain_sums_would_lose(monkeypatch):
    front, design = designed(SLOW, 1, None, HELD | {"sample_time": 1e-7})
    assert program(front, design).rounding.share < 1e-4
    step = FloatLaw.step

    def uncompensated(law, y, r):
        law._carry[:] = 0
        return step(law, y, r)

    monkeypatch.setattr(FloatLaw, "step", uncompensated)
    assert not program(front, design).rounding.ok


@pytest.mark.parametrize("columns", [float_check._COLUMNS, 700])
@pytest.mark.parametrize(("level", "sound"), [(100, True), (3e6, False)])
def test_the_reported_departure_is_that_of_the_c_code(level, sound, columns, tmp_path, monkeypatch):
    monkeypatch.setattr(float_check, "_COLUMNS", columns)  # in one window, or in many
    front, design = far_from_zero(level)
    horizon = 2 * design.scenario.horizon
    exact, rounded = (
        np.vstack(closed_loop(design, step, horizon=horizon))
        for step in (in_python(front, design)[1], in_c(front, design, tmp_path, "float"))
    )
    share = (abs(rounded - exact).max(1) / abs(exact).max(1)).max()
    assert share / 3 < program(front, design).rounding.share < 3 * share
    export = export_design(front, design, "c", precision="float")
    assert (share < 0.01) == sound == (not export.warnings)
    assert (b"WARNING: In float" not in export.content) == sound


def test_only_float_code_warns_of_float():
    front, design = far_from_zero(3e6)
    assert "departs from its design" in export_design(front, design, "arduino").warnings[0]
    for format in ("python", "matlab", "json"):
        export = export_design(front, design, format, precision="float")
        assert export == export_design(front, design, format)
        assert not export.warnings and b"In float" not in export.content


@pytest.mark.parametrize(("size", "cause"), [(1e-42, "entry of 1e"), (1e42, "too small for float")])
def test_numbers_that_float_cannot_hold_are_refused(size, cause):
    front = lqr(Plant([[-1]], [[size]]), 3, size**2)
    assert export_design(front, front.knee, "c").content
    with pytest.raises(InputError, match=cause):
        export_design(front, front.knee, "c", precision="float")


def test_a_mode_that_dies_within_a_sample_is_no_reason_to_refuse():
    plant = Plant([[-1, 0], [0, -2000]], [[1], [1]], [[1, 0]])
    front, design = designed(plant, 1, 1e-4, {"sensors": {0: 0.01}, "sample_time": 0.05})
    assert not export_design(front, design, "c", precision="float", limits=[1e200]).warnings


def test_an_unknown_precision_is_refused():
    with pytest.raises(InputError, match="Choose double or float"):
        export_design(*observer("regulator"), "c", precision="half")
