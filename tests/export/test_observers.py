"""Exported observers, sensors and operating points, in closed loop on independent plants."""

import io
import json
import re
import shutil

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.io import loadmat, savemat

from core import InputError, Plant, export_design, open_export, saturated_trial, tune
from tests.export.loops import (
    MAGLEV,
    OBSERVERS,
    ROBOT,
    SENSORS,
    closed_loop,
    designed,
    in_c,
    in_python,
    observer,
    robot_front,
    succeed,
)
from tests.export.rig import DIRECT, assert_follows

needs_octave = pytest.mark.skipif(not shutil.which("octave-cli"), reason="Octave is not installed")
BAD = [np.nan, np.inf, -np.inf, 1e30, -3e38, 1e300]
LIFTED = {"sample_time": 0.001, "horizon": 0.5, "tracked": [0], "reference": [0.001]}


def tight_limits(design):
    return (0.9 * abs(design.response().inputs).max(1)).tolist()


def prose(export):
    return re.sub(r"\n(//|#|%) ?", " ", export.content.decode())


def steps(front, design, folder, **options):
    """Each kind of code that runs here, with the accuracy that it owes."""
    yield in_python(front, design, **options)[1], 1e-8
    yield in_c(front, design, folder, **options), 1e-8
    yield in_c(front, design, folder, "float", **options), 3e-4


@pytest.mark.parametrize("limited", [False, True])
@pytest.mark.parametrize("name", OBSERVERS)
def test_c_and_python_run_the_loop_that_was_judged(name, limited, tmp_path):
    front, design = observer(name)
    limits = tight_limits(design) if limited else None
    expected = saturated_trial(design, limits) if limited else design.response()
    for step, tolerance in steps(front, design, tmp_path, limits=limits):
        assert_follows(expected, closed_loop(design, step), design.dt, tolerance)


def spoiled(step, calls):
    """`step` with a bad reading now and then. Every call is recorded."""

    def faulty(y, r):
        turn, phase = divmod(len(calls), 7)
        if phase == 6 and turn < len(BAD):
            y[turn % len(y)] = BAD[turn]
        calls.append((y, r, step(y, r)))
        return calls[-1][2]

    return faulty


def in_octave(folder, script, calls, start, body):
    (folder / "law.m").write_bytes(script.content)
    savemat(folder / "run.mat", {"Y": np.array([c[0] for c in calls]).T, "r": np.c_[calls[0][1]]})
    loop = f"for k = 1:columns(Y) y = Y(:, k); {body} printf('%.17g ', u); end"
    done = succeed(
        "octave-cli", "--norc", "--eval", f"law; load run.mat; {start} {loop}", cwd=folder
    )
    return np.array(done.stdout.split(), float)


@needs_octave
@pytest.mark.parametrize("name", [*OBSERVERS, "continuous"])
def test_octave_gives_the_python_modules_commands_through_bad_readings(name, tmp_path):
    continuous = (DIRECT, 5, 1, {**OBSERVERS["feedthrough"][3], "sample_time": None})
    front, design = observer(name) if name in OBSERVERS else designed(*continuous)
    limits, calls = tight_limits(design), []
    module, step = in_python(front, design, limits=limits)
    closed_loop(design, spoiled(step, calls), module["DT"], 60 * module["DT"])
    script = export_design(front, design, "matlab", limits=limits)
    body = f"[u, state] = lqr_step(state, y{', r' * bool(design.scenario.tracked)});"
    found = in_octave(tmp_path, script, calls, "state = lqr_reset();", body)
    assert found == pytest.approx(np.ravel([c[2] for c in calls]), abs=1e-9)


@pytest.mark.parametrize("name", ["regulator", "integral", "feedthrough", "integral at a point"])
def test_bad_readings_leave_no_trace(name, tmp_path):
    front, design = observer(name)
    horizon = 3 * design.scenario.horizon
    clean, commands = closed_loop(design, in_python(front, design)[1], horizon=horizon)
    for step, _ in steps(front, design, tmp_path):
        states, inputs = closed_loop(design, spoiled(step, []), horizon=horizon)
        assert abs(inputs).max() < 2 * abs(commands).max()
        assert states[:, -1] == pytest.approx(clean[:, -1], abs=1e-3 * abs(clean).max())


def test_a_filter_that_runs_away_blind_comes_back(tmp_path):
    front, design = observer("integral at a point")
    level = MAGLEV.operating_point.inputs[0]
    for step, _ in steps(front, design, tmp_path, limits=[0.2]):
        step([0.5], [0.01])  # far beyond what the limit can recover from
        commands = [step([np.nan], [0.01])[0] for _ in range(17_000)]
        assert abs(np.array(commands) - level).max() <= 0.2 + 1e-6
        assert commands[-1] == pytest.approx(level)  # it overflowed, and started again
        assert np.isfinite(step([0.01], [np.nan])).all()
        assert step([0.01], [0.01]) == pytest.approx([level])


def test_a_rig_that_travels_far_is_still_believed():
    front, design = designed(
        Plant([[0]], [[1]]),
        1,
        1e-4,
        {"sensors": {0: 0.01}, "sample_time": 0.1, "tracked": [0], "reference": [1]},
    )
    module, _ = in_python(front, design)
    controller, x = module["Controller"](), 0.0
    for _ in range(300):
        x += 0.1 * (controller.step([x], [100 * module["LARGEST"][0]])[0] + 1e3)
        assert not controller.ignored
    assert x > 99 * module["LARGEST"][0]


@pytest.mark.parametrize("bad", BAD)
def test_a_bad_measurement_stays_out_of_a_plain_integrator(bad, tmp_path):
    scenario = {"tracked": [0], "reference": [1], "integral": True, "sample_time": 0.1}
    front, design = designed(DIRECT, 1, None, scenario)
    python = in_python(front, design)[0]["Controller"]().step
    for step in (python, *(in_c(front, design, tmp_path, p).call for p in ("double", "float"))):
        step([0, 0], [0], [bad])
        step([bad, 0], [0], [0])  # through the feedthrough, the command reaches the integrator
        step([0, 0], [0], [0])
        assert step([0, 0], [0], [0]) == pytest.approx([0])


@pytest.mark.parametrize(
    ("plant", "W", "scenario"),
    [
        (ROBOT, 1e-2, {"sensors": SENSORS, "horizon": 8}),
        (ROBOT, 1e-3, {"sensors": SENSORS, "delay": 0.01, "sensor_lags": {"tilt": 0.02}}),
        (DIRECT, 1, {**OBSERVERS["feedthrough"][3], "sample_time": None}),
        (Plant([[1, 1], [0, 1]], [0, 1], [[1, 0]]), 60 * np.ones((2, 2)), {"sensors": {0: 1}}),
    ],
)
def test_a_continuous_observer_is_given_a_period_at_which_it_works(plant, W, scenario, tmp_path):
    front, design = designed(plant, 5, W, scenario)
    header = export_design(front, design, "c")
    dt = float(re.search(r"_DT (\S+)", header.content.decode())[1])
    assert dt == in_python(front, design)[0]["DT"] <= design.margins()["delay_margin"] / 10
    assert f"discretised for a period of {dt:g} s" in header.warnings[0]
    assert header.warnings[0] in prose(header)
    states, _ = closed_loop(design, in_c(front, design, tmp_path), dt)
    response = design.response()
    for found, expected in zip(states, response.states, strict=True):
        found = np.interp(response.t, dt * np.arange(len(found)), found)
        assert found == pytest.approx(expected, abs=0.025 * abs(expected).max())


def test_the_period_suits_the_strongest_actuator():
    plant = Plant([[0]], [[1]], inputs=["push"])
    scenario = {"uncertain": {"push": (1, 500)}, "robust": "stability"}
    sketch = export_design(*designed(plant, 1, None, scenario), "arduino")
    assert 500 * float(re.search(r"_DT (\S+)f", sketch.content.decode())[1]) < 2


@pytest.mark.parametrize("integral", [False, True])
def test_state_feedback_takes_and_gives_absolute_values(integral, tmp_path):
    Q = [1e4, 1, 1e7][: 2 + integral]
    front, design = designed(MAGLEV, Q, None, {**LIFTED, "integral": integral})
    limits = tight_limits(design)
    expected = saturated_trial(design, limits)
    for step, tolerance in steps(front, design, tmp_path, limits=limits):
        assert_follows(expected, closed_loop(design, step), design.dt, tolerance)
    assert "applies to the change" in prose(export_design(front, design, "c", limits=limits))


@needs_octave
def test_octave_takes_absolute_values_and_screens_its_integrators(tmp_path):
    front, design = designed(MAGLEV, [1e4, 1, 1e7], None, {**LIFTED, "integral": True})
    limits = tight_limits(design)
    step = in_python(front, design, limits=limits)[0]["Controller"]().step
    rows = [[0.0101, 0.001, y] for y in (0.0101, *BAD, 0.0102, 0.0103)]
    calls = [(row, [0.011], step(row[:2], [0.011], row[2:])) for row in rows]
    body = "x = y(1:2); u = lqr_step(x, z, r); z = z + dt*lqr_rate(x, z, r, y(3) - r);"
    script = export_design(front, design, "matlab", limits=limits)
    found = in_octave(tmp_path, script, calls, "z = lqr_start(Y(3, 1));", body)
    assert found == pytest.approx([c[2][0] for c in calls], abs=1e-12)


@pytest.mark.parametrize("precision", ["double", "float"])
@pytest.mark.parametrize("given", [{}, {"sensors": {"gap": 1e-5}, "sample_time": 0.001}])
def test_the_recommended_maglev_design_holds_its_ball(given, precision, tmp_path):
    front = tune(MAGLEV, **given)
    design = front.knee
    dt = design.dt or design.margins()["delay_margin"] / 20
    step, ball, gaps = in_c(front, design, tmp_path, precision), [0.012, 0.0], []

    def falling(_, state, current):
        return state[1], 9.81 - 1e-4 * current**2 / state[0] ** 2 / 0.05

    for _ in range(round(2 * design.scenario.horizon / dt)):
        (current,) = step(ball[: len(design.sensors)], [])
        ball = solve_ivp(falling, (0, dt), ball, args=(current,), rtol=1e-8, atol=1e-12).y[:, -1]
        gaps.append(ball[0])
    assert min(gaps) > 0.005 and max(gaps) < 0.015
    assert gaps[-1] == pytest.approx(0.01, abs=2e-5)
    assert current == pytest.approx(0.01 * np.sqrt(0.05 * 9.81 / 1e-4), rel=2e-3)


def test_the_quickest_robot_settles_in_time_in_float(tmp_path):
    front = robot_front()
    design = min(front, key=lambda design: design.metrics["settling_time"])
    assert not export_design(front, design, "c", precision="float").warnings
    states, inputs = closed_loop(design, in_c(front, design, tmp_path, "float"), horizon=10)
    position, tilt = abs(states[[0, 2]])
    outside = (position > 0.02 * position.max()) | (tilt > 0.02 * tilt[0])
    assert 0.01 * (np.flatnonzero(outside)[-1] + 1) <= 1.9
    assert abs(inputs).max() <= 12


def test_with_no_observer_the_released_calls_stay_and_the_sensors_are_stated(tmp_path):
    noises = {"position": 0.001, "speed": 0.02, "tilt": 0.002, "tilt_rate": 0.03}
    fused = {"observer": False, "sample_time": 0.01, "sensor_lags": {"speed": 0.05}}
    front, design = designed(ROBOT, 1, None, {"sensors": noises, **fused})
    header = prose(export_design(front, design, "c"))
    assert "x[1]  speed, noise 0.02, lag 0.05 s" in header
    assert "fusion" not in header
    for step, tolerance in steps(front, design, tmp_path):
        assert_follows(design.response(), closed_loop(design, step), design.dt, tolerance)


def test_sensors_that_are_not_the_states_come_with_their_fusion():
    plant = MAGLEV.replace(C=[[2, 0], [1, 1]], D=0, outputs=["twice", "sum"], output_units=["", ""])
    sensors = {"sensors": {"sum": 1e-5, "twice": 1e-5}, "observer": False}
    front, design = designed(plant, [1e4, 1], None, {**sensors, "sample_time": 0.001})
    module, step = in_python(front, design)
    assert module["fuse"]([0.5, 0.03]) == pytest.approx([0.015, 0.485])
    run = closed_loop(design, lambda y, r: step(module["fuse"](y), r))
    assert_follows(design.response(), run, design.dt)
    header = export_design(front, design, "c", precision="float")
    assert "x = fusion s" in prose(header) and not header.warnings
    assert f"lqr_{plant.name}_fuse(" in prose(header)


def test_the_mat_file_holds_the_filter_and_the_point():
    front, design = observer("integral at a point")
    data = loadmat(io.BytesIO(export_design(front, design, "mat").content))
    rate = np.sqrt(2 * 9.81 / 0.01)
    assert data["filter_A"].diagonal() == pytest.approx(np.cosh(rate * design.dt))
    assert np.array_equal(data["L"], design.L) and np.array_equal(data["A"], MAGLEV.A)
    assert data["operating_sensors"] == 0.01
    assert data["sensor_names"][0, 0][0] == "gap"


def controller_file(name):
    return json.loads(export_design(*observer(name)).content)


def test_the_controller_file_lists_sensors_and_the_operating_point():
    data = controller_file("late and lagging")
    assert data["signals"]["sensors"] == [
        {"name": "tilt", "unit": "", "noise": 0.002, "lag": 0.02},
        {"name": "position", "unit": "", "noise": 0.001, "lag": 0},
    ]
    assert data["operating_point"] is None
    point = {"gap": 0.01, "speed": 0, "current": 0.01 * np.sqrt(0.05 * 9.81 / 1e-4)}
    assert controller_file("operating point")["operating_point"] == pytest.approx(point)


@pytest.mark.parametrize("name", OBSERVERS)
def test_an_observer_opens_and_exports_the_same(name):
    data = controller_file(name)
    again = open_export(json.dumps(data).encode())
    assert json.loads(export_design(again, again.knee).content) == data


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda d: d["L"][0].__setitem__(0, 0.5), "not the Kalman gain"),
        (lambda d: d["realisation"]["A"][0].__setitem__(2, 0.1), "realisation does not fit"),
        (lambda d: d["realisation"].pop("D"), "realisation does not fit"),
        (lambda d: d["realisation"].update(B="text"), "realisation does not fit"),
        (lambda d: d["operating_point"].update(current=0.71), "operating_point does not fit"),
        (lambda d: d.update(operating_point=None), "operating_point does not fit"),
    ],
)
def test_an_edited_observer_is_refused(change, cause):
    data = controller_file("integral at a point")
    change(data)
    with pytest.raises(InputError, match=cause):
        open_export(json.dumps(data).encode())
