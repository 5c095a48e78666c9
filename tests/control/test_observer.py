"""Kalman filters and sensors, against python-control and direct simulation."""

import json
from pathlib import Path

import control
import numpy as np
import pytest
from scipy import linalg

from core import (
    Front,
    InputError,
    Plant,
    Scenario,
    Search,
    diagnose,
    export_design,
    load_plant,
    lqr,
    nonlinear_trial,
    open_export,
    saturated_trial,
    spread_trial,
    tune,
)
from tests.oracle import assert_metrics, metrics_of, relative_error

ROBOT = load_plant(Path(__file__).parents[1] / "cases/robot.json")
SENSORS = {"position": 0.001, "tilt": 0.002}
DIRECT = Plant([[-1, 1], [0, -2]], [[0], [1]], [[1, 0]], [[0.4]])


def design_for(plant, Q=1, W=1, **scenario):
    return lqr(plant, Q, 1, W=W, scenario=Scenario(**scenario)).knee


def random_design(seed, dt, **more):
    rng = np.random.default_rng(seed)
    n, m, p = rng.integers(2, 6), rng.integers(1, 4), rng.integers(1, 4)
    A, B, C = (rng.normal(size=shape) for shape in ((n, n), (n, m), (p, n)))
    G = rng.normal(size=(n, n))
    sensors = dict(enumerate(10 ** rng.uniform(-1.5, -0.5, p)))
    plant = Plant(A - 0.7 * np.eye(n), B, C)
    return design_for(plant, 3, G @ G.T * (dt or 1) ** 2, sensors=sensors, sample_time=dt, **more)


def plant_system(design):
    system = control.ss(*(getattr(design.plant, key) for key in "ABCD"))
    return control.c2d(system, design.dt) if design.dt else system


def test_doyles_example_has_no_margin_to_speak_of():
    plant, weight = Plant([[1, 1], [0, 1]], [0, 1], [[1, 0]]), 60 * np.ones((2, 2))
    design = design_for(plant, weight, weight, sensors={0: 1})
    assert pytest.approx(np.array([[10, 10]])) == design.K
    assert pytest.approx(np.array([[10], [10]])) == design.L
    assert design.metrics["gain_margin"] == pytest.approx(20 * np.log10(1.01), rel=1e-5)
    loop = plant_system(design) * design.controller()
    stable = [
        control.feedback(g * loop, sign=1).poles().real.max() < 0
        for g in (0.9297, 0.9298, 1.0099, 1.0101)
    ]
    assert stable == [False, True, True, False]
    assert "disk margin is only" in design.checks["margin"]


@pytest.mark.parametrize("dt", [None, 0.05])
@pytest.mark.parametrize("seed", range(10))
def test_filters_margins_and_noise_agree_with_python_control(seed, dt):
    design = random_design(seed, dt)
    system, V = plant_system(design), np.diag([x**2 for _, x in design.scenario.sensors])
    A, B, C, K, L = system.A, system.B, system.C, design.K, design.L
    expected = (control.dlqe if dt else control.lqe)(A, np.eye(len(A)), C, design.W, V)[0]
    assert relative_error(A @ L if dt else L, expected) < 1e-7  # dlqe gives the predictor's

    if dt:
        correct = np.eye(len(A)) - L @ C
        law = control.ss((A - B @ K) @ correct, (A - B @ K) @ L, -K @ correct, -K @ L, dt)
    else:
        law = control.ss(A - B @ K - L @ C, L, -K, 0)
    assert design.controller()(0.3 + 1j) == pytest.approx(law(0.3 + 1j))

    noise = control.feedback(law, system, sign=1) * np.sqrt(V)
    solver = linalg.solve_discrete_lyapunov if dt else linalg.solve_continuous_lyapunov
    X = solver(noise.A, noise.B @ noise.B.T * (1 if dt else -1))
    rms = np.sqrt(np.diag(noise.C @ X @ noise.C.T + noise.D @ noise.D.T)).max()
    assert design.metrics["input_noise"] == pytest.approx(rms, rel=1e-6)

    loop, m, gains, phases = -law * system, len(K), [120.0], [180.0]
    w = np.geomspace(1e-5, np.pi / dt if dt else 1e4, 20_000)
    responses = np.moveaxis(loop(np.exp(1j * w * dt) if dt else 1j * w, squeeze=False), 2, 0)
    for own in 1 / np.linalg.inv(np.eye(m) + responses).diagonal(0, 1, 2).T - 1:
        factors, angles, *_ = control.stability_margins(
            control.frd(own[::4], w[::4]), returnall=True
        )
        ends = [-1 / x.real for x in own[[0, -1] if dt else [0]] if x.real < 0]
        gains += list(abs(20 * np.log10([*factors, *ends])))
        phases += list(abs(angles))
    assert design.metrics["gain_margin"] == pytest.approx(min(gains), rel=2e-3)
    assert design.metrics["phase_margin"] == pytest.approx(min(phases), rel=2e-3)


@pytest.mark.parametrize("timing", [{"delay": 0.1}, {"sample_time": 0.01, "delay": 0.1}])
def test_margins_with_a_delay_have_closed_forms(timing):
    design = lqr(Plant([[0]], [[1]]), 4, 1, scenario=Scenario(**timing)).knee
    k, lag = design.K[0, 0], 0.1 + timing.get("sample_time", 0) / 2
    assert design.metrics["gain_margin"] == pytest.approx(
        20 * np.log10(np.pi / 2 / lag / k), rel=1e-3
    )
    assert design.metrics["phase_margin"] == pytest.approx(90 - np.degrees(k * lag), rel=1e-3)


def first_states(design, y):
    """The prediction and integrators of a loop that finds its plant at rest, or else displaced."""
    plant, lagged = design.plant, [int(row) for row, _ in design.scenario.sensor_lags]
    if len(y) > 1:  # the robot: each sensor is a state, and the other states stay at zero
        p, rest, held = np.linalg.pinv(plant.C) @ y, np.eye(plant.n)[0] * y[0], np.zeros(1)
    else:
        moves, still = np.c_[plant.A, plant.B], np.r_[np.zeros(plant.n), y]
        p = np.linalg.solve(np.vstack([moves, np.c_[plant.C, 0]]), still)[:-1]
        rest, held = np.split(
            np.linalg.solve(np.vstack([moves, np.c_[plant.C, plant.D]]), still), [-1]
        )
    p = np.r_[p, y[lagged]]
    return p, np.zeros(1) if design.Ki is None else -(held + design.K @ rest) / design.Ki[0]


def simulated(design, pieces=20, limit=np.inf):
    """The contract's filter in a plain loop. Sensors are read before the new command acts."""
    plant, test, dt = design.plant, design.scenario, design.dt
    rates = np.array([1 / dict(test.sensor_lags).get(row, np.inf) for row, _ in test.sensors])
    lagged = np.flatnonzero(rates)
    A = linalg.block_diag(plant.A, -np.diag(rates[lagged]))
    A[plant.n :, : plant.n] = (rates[:, None] * plant.C)[lagged]
    B = np.vstack([plant.B, (rates[:, None] * plant.D)[lagged]])
    C, D = np.pad(plant.C, ((0, 0), (0, len(lagged)))), plant.D.copy()
    C[lagged], D[lagged] = np.eye(len(A))[plant.n :], 0
    whole, part = (control.c2d(control.ss(A, B, C, D), h) for h in (dt, dt / pieces))
    x, p = np.r_[test.x0, np.zeros(len(lagged))], np.zeros(len(A))
    z, u, push = np.zeros(1), np.zeros(1), np.array(test.disturbance or [0])
    if test.start_from_reading:
        x[plant.n :] = (plant.C @ test.x0 + plant.D @ push)[lagged]
        p, z = first_states(design, C @ x + D @ push)
    queue, acting, rows = [u] * round(test.delay / dt * pieces), u, []
    for k in range(round(test.horizon / dt) * pieces + 1):
        if not k % pieces:
            y, last = C @ x + D @ ((queue[0] if queue else acting) + push), u
            e = p + design.L @ (y - C @ p - D @ last)
            u = -design.K @ e[: plant.n] - (0 if design.Ki is None else design.Ki @ z)
            u = np.clip(
                u + (0 if design.prefilter is None else design.prefilter @ test.reference),
                -limit,
                limit,
            )
            if test.integral:
                z = z + dt * ((y + D @ (u - last) * (not test.delay))[:1] - test.reference)
            p = whole.A @ e + whole.B @ u
            queue += [u] * pieces
        acting = queue.pop(0)
        rows.append([*(plant.C @ x[: plant.n] + plant.D @ (acting + push)), *u, *e[: plant.n]])
        x = part.A @ x + part.B @ (acting + push)
    return np.arange(len(rows)) * dt / pieces, np.array(rows).T


STEP = {"tracked": [0], "reference": [0.5]}
PUSHED = {**STEP, "integral": True, "disturbance": [0.3]}


@pytest.mark.parametrize(
    ("plant", "scenario"),
    [
        (ROBOT, {}),
        (ROBOT, {"delay": 0.013, "sensor_lags": {"tilt": 0.02}}),
        (ROBOT, STEP),
        (ROBOT, {**PUSHED, "sensor_lags": {"position": 0.05}}),
        (DIRECT, {"x0": [1, 1]}),
        (DIRECT, PUSHED),
        (DIRECT, {**PUSHED, "delay": 0.03}),
        (DIRECT, {**PUSHED, "sensor_lags": {0: 0.1}}),
    ],
)
@pytest.mark.parametrize("from_reading", [True, False])
def test_a_sampled_loop_matches_a_direct_simulation(plant, scenario, from_reading):
    scenario = scenario | {"start_from_reading": from_reading}
    sensors = SENSORS if plant is ROBOT else {0: 0.01}
    design = design_for(plant, 5, 1e-4, sensors=sensors, sample_time=0.02, horizon=12, **scenario)
    (t, rows), response, p = simulated(design), design.response(), plant.p
    found = np.vstack([response.outputs, response.inputs, response.estimates])
    assert found == pytest.approx(rows[:, np.round(response.t / t[1]).astype(int)], abs=1e-8)
    errors = rows[:p] - response.targets[:, None]
    expected = metrics_of(
        t, errors, rows[p : p + 1], step=-0.5 if plant is DIRECT and "tracked" in scenario else None
    )
    assert_metrics(
        design.metrics, {k: expected[k] for k in ("settling_time", "peak_input", "peak_output")}
    )
    if design.Ki is not None:  # the disturbance biases the estimate, but leaves no error
        assert design.response(200).outputs[0, -1] == pytest.approx(0.5, abs=1e-9)


@pytest.mark.parametrize("dt", [None, 0.05])
def test_the_realisation_closes_to_the_designs_own_poles(dt):
    design = design_for(DIRECT, sensors={0: 0.1}, sample_time=dt, **PUSHED)
    closed = control.feedback(plant_system(design), design.controller()[:, :1], sign=1)
    own = design.poles[abs(design.poles) > 1e-9]
    assert np.sort_complex(closed.poles()) == pytest.approx(np.sort_complex(own))
    plain = lqr(DIRECT, 1, 1, scenario=Scenario(sample_time=dt, **PUSHED)).knee
    states = control.ss(plant_system(plain).A, plant_system(plain).B, np.eye(2), 0, dt or 0)
    closed = control.feedback(states, plain.controller()[:, :2], sign=1)
    assert np.sort_complex(closed.poles()) == pytest.approx(np.sort_complex(plain.poles))


def test_a_continuous_delay_tends_to_the_finely_sampled_one():
    common = {"sensors": {"position": 1e-4, "tilt": 2e-4}, "delay": 0.01, "horizon": 8}
    dt, smooth = 1e-4, design_for(ROBOT, W=1e-3, **common)
    scaled = {name: noise / np.sqrt(dt) for name, noise in common["sensors"].items()}
    stepped = design_for(ROBOT, W=1e-3 * dt, sample_time=dt, **common | {"sensors": scaled})
    for name in ("settling_time", "peak_input", "input_noise", "disk_margin", "gain_margin"):
        assert smooth.metrics[name] == pytest.approx(stepped.metrics[name], rel=0.01), name


def test_the_filter_is_fed_the_clipped_command():
    design = design_for(ROBOT, 5, 1e-4, sensors=SENSORS, sample_time=0.02, horizon=6)
    limit = 0.7 * design.metrics["peak_input"]
    trial, (t, rows) = saturated_trial(design, [limit]), simulated(design, 1, limit)
    assert trial.ok and abs(trial.inputs).max() == pytest.approx(limit)
    assert trial.outputs == pytest.approx(rows[:2, np.round(trial.t / t[1]).astype(int)], abs=1e-8)
    assert spread_trial(design, 0.02).unstable == 0


@pytest.mark.parametrize(
    "timing", [{}, {"sample_time": 0.01, "delay": 0.004}, {"sample_time": 1e-5}]
)
def test_small_motions_of_the_equations_are_the_linear_ones(timing):
    sensors = {"sensors": {"position": 0.01, "angle": 0.01}, "sensor_lags": {"angle": 0.01}}
    W = timing.get("sample_time", 1) ** 2 * (1e3 if timing else 1)
    design = design_for("pendulum", W=W, x0=[0, 0, 0.002, 0], horizon=6, **sensors, **timing)
    trial, linear = nonlinear_trial(design), design.response()
    found = np.interp(linear.t, trial.t, trial.states[0])
    assert trial.ok and found == pytest.approx(linear.states[0], abs=5e-3 * abs(found).max())


@pytest.mark.parametrize("dt", [None, 0.01, 1e-3])
def test_a_noisy_response_has_the_reported_noise(dt):
    design = design_for(
        DIRECT, sensors={0: 0.1}, W=dt or 1, sample_time=dt, horizon=14 if dt else 300
    )
    tails = np.hstack([design.noisy_response(seed).inputs[:, 700:] for seed in range(12)])
    assert tails.std() == pytest.approx(design.metrics["input_noise"], rel=0.15)


def test_with_no_observer_the_gain_is_judged_through_lag_and_noise():
    noises = {**SENSORS, "speed": 0.02, "tilt_rate": 0.03}
    fused = {"sensors": noises, "observer": False, "sample_time": 0.01}
    lags = {"speed": 0.05, "tilt_rate": 0.05}
    design = design_for(ROBOT, W=None, sensor_lags=lags, **fused)
    A = linalg.block_diag(ROBOT.A, -20 * np.eye(2))
    A[4, 1] = A[5, 3] = 20
    system = control.c2d(
        control.ss(A, np.pad(ROBOT.B, ((0, 2), (0, 0))), np.eye(6)[[0, 4, 2, 5]], 0), 0.01
    )
    loop = system.A - system.B @ design.K @ system.C
    assert np.sort_complex(design.poles) == pytest.approx(np.sort_complex(linalg.eigvals(loop)))
    direct = design.K * [0.001, 0.02, 0.002, 0.03]
    X = linalg.solve_discrete_lyapunov(loop, system.B @ direct @ direct.T @ system.B.T)
    variance = design.K @ system.C @ X @ system.C.T @ design.K.T + direct @ direct.T
    assert design.metrics["input_noise"] == pytest.approx(np.sqrt(variance.item()))
    assert design.L is None
    with pytest.raises(InputError, match="sensors' lags, the gain for these weights is unstable"):
        design_for(ROBOT, 1e4, None, sensor_lags={"speed": 0.5, "tilt_rate": 0.5}, **fused)


def test_the_robot_meets_its_requirements_and_its_front_is_stored_whole():
    needs = ["peak_input<=12", "input_noise<=0.25", "disk_margin>=0.6"]
    front = tune(ROBOT, sensors=SENSORS, sample_time=0.01, requirements=needs, evaluations=6000)
    assert front.designs[0].metrics["settling_time"] <= 1.9
    data = json.loads(json.dumps(front.to_dict()))
    assert Front.from_dict(data).to_dict() == data
    again = open_export(export_design(front, front.knee).content).knee
    assert np.array_equal(again.L, front.knee.L)
    later = Search(ROBOT, front.settings.replace(evaluations=200), start=front).run()
    assert later.designs[0].metrics["settling_time"] <= front.designs[0].metrics["settling_time"]
    data["designs"][0]["L"][0][0] *= 1.1
    with pytest.raises(InputError, match="not the Kalman gain"):
        Front.from_dict(data)


def test_the_default_search_guards_noise_and_margin_in_any_units():
    scale = np.array([1e3, 1e3, 57, 1e-2])
    other = Plant(
        ROBOT.A * scale[:, None] / scale,
        ROBOT.B * scale[:, None] / 50,
        ROBOT.C,
        x0=ROBOT.x0 * scale,
    )
    fronts = [
        tune(plant, sensors=dict(enumerate(noises)), sample_time=0.01, evaluations=1200)
        for plant, noises in ((ROBOT, [0.001, 0.002]), (other, [1, 0.114]))
    ]
    for design in (design for front in fronts for design in front):
        assert design.metrics["disk_margin"] >= 0.4
        assert design.metrics["input_noise"] <= 0.05 * design.metrics["peak_input"]
    first, second = (front.designs[0].metrics["settling_time"] for front in fronts)
    assert second == pytest.approx(first, rel=0.2)


def test_typed_weights_get_a_filter_without_a_guess():
    design = design_for(
        ROBOT, W=None, sensors={"position": "0.0035 step", "tilt": "900 cpr"}, sample_time=0.01
    )
    assert dict(design.scenario.sensors) == pytest.approx({0: 0.00101, 1: 0.002015}, rel=1e-3)
    assert design.cautions() == ()


def test_diagnosis_names_the_unseen_state_and_a_sensor_that_helps():
    assert diagnose(ROBOT).unseen is None
    assert "mostly state 'position'" in diagnose(ROBOT, [1]).unseen
    assert diagnose(ROBOT, [1]).unseen.endswith("Add a sensor on 'position'.")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"sensors": {"tilt": 0.1}}, "Add a sensor on 'position'"),
        ({"sensors": {"wheel": 0.1}}, "no output or state 'wheel'"),
        ({"sensors": {"position": 0}}, "must be positive"),
        ({"sensors": {"position": "loud"}}, "noise must be a number"),
        ({"sensors": SENSORS, "sensor_lags": {"speed": 1}}, "not a sensor"),
        ({"sensors": SENSORS, "observer": False}, "leave out 'speed', 'tilt_rate'"),
        ({"objectives": ["input_noise", "iae"]}, "none is named"),
    ],
)
def test_bad_sensors(given, message):
    with pytest.raises(InputError, match=message):
        tune(ROBOT, **given)


def test_integral_action_needs_its_output_measured_and_w_must_reach_an_integrator():
    plant = Plant([[-1, 0], [1, -1]], [1, 0])
    with pytest.raises(InputError, match="no sensor gives 'x1'"):
        design_for(plant, sensors={1: 0.1}, **PUSHED)
    with pytest.raises(InputError, match="W puts no noise"):
        design_for(Plant([[0]], [[1]]), W=0, sensors={0: 1})
