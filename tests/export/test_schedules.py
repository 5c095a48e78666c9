"""Exported gain schedules and feedforward."""

import json

import numpy as np
import pytest

from core import InputError, export_design, open_export, schedule_of
from tests.export.scheduled import CASES, InC, InPython, case, in_octave, typed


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
    names = ("regulator", "observer", "spare inputs", "followed round")
    runs = [(*case(name), list(wandering(case(name)[1], 9))) for name in names]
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


@pytest.mark.parametrize("name", ["observer", "feedforward"])
def test_an_edited_table_is_refused(name):
    data = json.loads(export_design(*case(name)).content)
    key = "schedule" if data["schedule"] else "feedforward"
    (data[key]["table"]["K"][0] if data["schedule"] else data[key]["inputs"])[0][0] *= 1.01
    with pytest.raises(InputError, match=f"controller's {key} does not fit"):
        open_export(json.dumps(data).encode())


def hoisting(code, masses, winds, references, height):
    """The hoist's heights and forces, from rest, with its lagging sensor."""
    state, force, found = np.array([height, 0.0, height]), 9.81 * masses[0] - winds[0], []
    for mass, wind, r in zip(masses, winds, references, strict=True):
        y = [state[2], state[0] + 0.01 * force / mass]
        (force,) = code.step(y=y, x=state[:2], r=[r], w=[mass, wind])
        found.append([state[0], force])
        for _ in range(20):
            pull = (force - state[1] + wind) / mass - 9.81
            state = state + 0.001 * np.array([state[1], pull, (state[0] - state[2]) / 0.03])
    return np.transpose(found)


@pytest.mark.parametrize(("height", "swing", "gust"), [(1, 1.5, 0), (11, 1.5, 0), (11, 0, 3)])
def test_a_filter_and_integrators_hold_still_as_the_table_moves(height, swing, gust):
    """All that the force should do is to follow the weight and the wind."""
    t = 0.02 * np.arange(600)
    masses, winds = 3 - swing * np.sin(t) ** 2, gust * np.sin(2 * t)
    heights, forces = hoisting(InPython(*case("observer")), masses, winds, 0 * t + height, height)
    assert heights == pytest.approx(height, abs=0.003)
    assert forces == pytest.approx(9.81 * masses - winds, abs=0.15)


def test_a_jump_of_the_variable_does_not_jolt_integrators_that_carry_a_load():
    code, still = InPython(*case("integral")), {"x": [11, 0], "r": [11]}
    for _ in range(50):
        code.step(y=[10.9], w=[1], **still)
    masses = np.array([1, 3.7, 1.2, 4])
    extra = [code.step(y=[11], w=[mass], **still)[0] - 9.81 * mass for mass in masses]
    assert abs(extra[0]) > 0.5 and extra == pytest.approx([extra[0]] * 4, abs=1e-6)


@pytest.mark.parametrize("name", ["followed", "followed observer"])
def test_a_move_of_the_scheduled_reference_is_the_one_that_was_judged(name):
    front, design = case(name)
    code, x, angles = InPython(front, design), np.array([0.5, 0.0]), []
    for r in [0.5] * 5 + [1.0] * 300:
        (volts,) = code.step(x=x, y=x[:1], r=[r])
        angles.append(x[0])
        for _ in range(20):
            torque = 20.1 * (volts - 1.98 * x[1]) - 3 * 9.81 * 0.6 * np.cos(x[0])
            x = x + 0.0005 * np.array([x[1], torque / (0.5 + 3 * 0.6**2)])
    judged = design.response()
    expected = np.interp(0.01 * np.arange(300), judged.t, judged.states[0] - judged.states[0, 0])
    assert angles[:5] == pytest.approx([0.5] * 5, abs=1e-6)
    assert angles[5:] == pytest.approx(0.5 + expected, abs=0.02)


def test_a_scheduled_angle_may_go_round_and_round():
    code, x, torques = InPython(*case("followed round")), np.zeros(2), []
    for r in 0.02 * np.minimum(0.5 * np.arange(2600), 1000):
        seen = (x[0] + np.pi) % (2 * np.pi) - np.pi
        (torque,) = code.step(x=[seen, x[1]], y=[seen], r=[r])
        torques.append(torque)
        x = x + 0.02 * np.array([x[1], torque - x[1] - 2 * np.sin(x[0])])
        assert not code.off_table
    assert x[0] == pytest.approx(20, abs=1e-3)
    assert abs(np.diff(torques)).max() < 0.05


def test_integrators_do_not_ratchet_two_motors_against_each_other():
    """The error's integral is won with one mass and given back with another, again and again."""
    code, found = InPython(*case("spare inputs")), []
    given = {"x": [1, 0], "r": [1]}
    code.step(y=[1], w=[1], **given)
    for _ in range(6):
        for error, masses in ((1, np.linspace(1, 4, 40)), (-1, np.linspace(4, 1, 40))):
            for _ in range(20):
                code.step(y=[1 + error], w=masses[:1], **given)
            for mass in masses:
                code.step(y=[1], w=[mass], **given)
        found.append(code.controller.z)
    Ki = code.module["KI_TABLE"][0]
    stray = np.array(found) @ [Ki[1][0], -Ki[0][0]] / np.linalg.norm(Ki)
    assert abs(stray).max() < 0.1 * 20 * 0.02 * np.linalg.norm(Ki)


def test_a_bad_w_keeps_its_last_good_value_and_the_ends_are_clamped():
    given, found = {"x": [1.1, 0], "y": [1.1], "r": [1]}, []
    for masses in ([3, np.nan, 1e30, 4, 1], [3, 3, 3, 9, -5]):
        code = InPython(*case("integral"))
        found.append(commands(code, [given | {"w": [mass]} for mass in masses]).T)
    assert found[0][0].tolist() == found[1][0].tolist()
    assert found[0][1:].tolist() == [[0] * 5, [0, 1, 1, 0, 0]]
    assert found[1][1:].tolist() == [[0, 0, 0, 1, 1], [0] * 5]


def test_limits_move_with_the_table_but_never_past_a_stated_end(tmp_path):
    plant, Q, W, scenario = CASES["regulator"]
    front, design = typed(
        plant, Q, W, scenario | {"limits": {"force": (0.1, 45.3)}}, requirements=["peak_input<=12"]
    )
    code = InC(front, design, tmp_path)
    for mass in np.linspace(1, 4, 61):
        low, high = (code.step(x=[height, 0], w=[mass, 2])[0] for height in (99, -99))
        assert 0.1 <= low < high <= 45.3
        if mass in (1, 2, 4):
            assert (low, high) == pytest.approx(np.clip(9.81 * mass + np.r_[-12, 12], 0.1, 45.3))
        assert high - low <= 24.001


def test_only_what_varies_is_tabled():
    module = InPython(*case("observer")).module
    assert {"K_TABLE", "L_TABLE", "OPERATING_INPUTS_TABLE", "OPERATING_TRACKED"} <= module.keys()
    assert {"K", "OPERATING_TRACKED_TABLE"}.isdisjoint(module)
    assert module["PARAMETERS"] == ["mass", "wind"]
