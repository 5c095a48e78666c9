"""Moves, loads, biases and limits, against loops that are stepped here sample by sample."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, signal

from core import (
    InputError,
    Plant,
    Scenario,
    load_plant,
    lqr,
    nonlinear_trial,
    saturated_trial,
    tune,
)

RIGS = Path(__file__).parents[1] / "rigs"
pytestmark = pytest.mark.filterwarnings("ignore:.*Units are only labels")


def rig(name):
    return load_plant(RIGS / f"{name}.txt")


def settling(t, error, scale):
    return t[np.flatnonzero(abs(error) > 0.02 * abs(scale))[-1]]


def arm_rates(x, volts, payload=1.0):
    mass = 2 + payload
    torque = 20.1 * (volts - 1.98 * x[1]) - mass * 9.81 * 0.6 * np.cos(x[0])
    return [x[1], torque / (0.5 + mass * 0.36)]


def test_a_move_is_absolute_and_starts_at_rest():
    front = lqr(rig("tanks"), 1, 1, moves="h1=13:14.4,h2=12:11.7", horizon=400)
    design, point = front.knee, front.plant.operating_point
    response = design.response()
    assert response.outputs[:, 0] + point.outputs == pytest.approx([13, 12])
    assert response.targets + point.outputs == pytest.approx([14.4, 11.7])
    assert design.jobs == ("Move h1 from 13 to 14.4 cm and h2 from 12 to 11.7 cm",)
    A, B, K, F = front.plant.A, front.plant.B, design.K, design.prefilter
    t, step = np.linspace(0, 400, 40001), np.array([1.4, -0.3])
    loop = signal.StateSpace(
        A - B @ K, B @ F, np.vstack([front.plant.C, -K]), np.vstack([0 * F, F])
    )
    y = signal.lsim(loop, np.tile(step, (len(t), 1)), t)[1]
    times = [settling(t, y[:, i] - step[i], step[i]) for i in (0, 1)]
    assert design.metrics["settling_time"] == pytest.approx(max(times), rel=2e-3)
    final = np.linalg.solve(-loop.A, loop.B @ step) @ -K.T + F @ step
    effort = np.trapezoid(((y[:, 2:] - final) ** 2).sum(1), t)
    assert design.metrics["control_effort"] == pytest.approx(effort, rel=2e-3)


@pytest.mark.parametrize("integral", [False, True])
def test_a_parameter_steps_as_a_load(integral):
    plant = rig("buck")
    front = lqr(plant, [1, 1, 1e7][: 2 + integral], 100, loads="draw=0.6:6", integral=integral)
    design, L, C = front.closest[0] if not front else front.knee, 100e-6, 220e-6
    gain = np.c_[design.K, design.Ki if integral else [[0]]][0]

    def rates(_, s, draw):
        duty = 12.1 / 24 - gain @ (s - [2, 12, 0])
        return [(24 * duty - s[1] - 0.05 * s[0]) / L, (s[0] - draw) / C, s[1] - 12]

    def follow(s, draw, end):
        t = np.linspace(0, end, 20001)
        return t, integrate.solve_ivp(
            rates, t[[0, -1]], s, "LSODA", t, args=(draw,), rtol=1e-9, atol=1e-12
        ).y

    rest = follow([2, 12, 0], 0.6, 0.05)[1][:, -1]
    t, (_, volts, _) = follow(rest, 6, front.scenario.horizon)
    assert design.metrics["load_error"] == pytest.approx(abs(volts - 12).max(), rel=2e-3)
    assert design.metrics["peak_output"] == design.metrics["load_error"]
    away = volts - volts[-1]
    assert design.metrics["settling_time"] == pytest.approx(
        settling(t, away, abs(away).max()), 0.01
    )


def test_the_worst_job_counts_and_is_named():
    plant, jobs = Plant([[-1]], [[1]]), {"moves": ["x1=0:1"], "loads": ["u1=0:3"], "x0": [2]}
    mixed = lqr(plant, [1, 4], 1, integral=True, horizon=20, **jobs).knee
    alone = [
        lqr(plant, [1, 4], 1, integral=True, horizon=20, holds=[0], **{key: jobs[key]}).knee
        for key in ("x0", "moves", "loads")
    ]
    for name in ("settling_time", "peak_output", "peak_input", "control_energy"):
        assert mixed.metrics[name] == pytest.approx(max(d.metrics[name] for d in alone), rel=1e-4)
    assert mixed.deciding_job == np.argmax([d.metrics["settling_time"] for d in alone])
    assert mixed.jobs[1:] == ("Move x1 from 0 to 1", "Load: offset on u1 from 0 to 3")


def test_without_a_stated_load_each_actuator_is_pushed_by_a_twentieth():
    A, B = np.array([[0, 1], [-1, -0.2]]), np.array([[0.3, -1], [1, 0.5]])
    plant = Plant(A, B, input_ranges=[2, 40])
    design = lqr(plant, 1, 1, limits={"u2": "-2:6"}, horizon=30).knee
    t = np.linspace(0, 30, 30001)
    each = [
        signal.step((A - B @ design.K, B[:, [j]] * size, np.eye(2), np.zeros((2, 1))), T=t)[1]
        for j, size in enumerate([0.05 * 2, 0.05 * 4])
    ]
    assert design.metrics["load_error"] == pytest.approx(sum(map(abs, each)).max(), rel=1e-3)
    assert "load_error" not in lqr(Plant(A, B), 1, 1).knee.metrics


def test_a_disturbance_column_is_a_load():
    plant = Plant([[-1]], [[1]], disturbances={"wind": [2]})
    again = Plant.from_dict(plant.to_dict())
    design = lqr(again, 3, 1, loads={"wind": (0, 3)}).knee
    assert design.metrics["load_error"] == pytest.approx(6 / 2)  # the pole is at -2


def test_a_range_that_moves_the_holding_input_is_a_load():
    plant = rig("arm")
    design = lqr(plant, [10, 0.1], 1, uncertain={"payload": "1:2"}, horizon=10).knee
    heavy = plant.with_parameters({"payload": 2})
    shift = heavy.operating_point.inputs - plant.operating_point.inputs
    sag = np.linalg.solve(heavy.A - heavy.B @ design.K, heavy.B @ shift)[0]
    assert design.metrics["load_error"] == pytest.approx(abs(sag), rel=5e-3)


def test_a_range_of_a_disturbance_disturbs():
    front = lqr(
        rig("car"), [1, 0, 1, 0], 1, uncertain={"curvature": "-0.01:0.01"}, x0=[0.1, 0, 0, 0]
    )
    stepped = lqr(rig("car"), [1, 0, 1, 0], 1, loads="curvature=0:0.01", limits={"steer": "-9:9"})
    assert front.knee.metrics["load_error"] >= stepped.knee.metrics["load_error"] * 0.999 > 0.005


@pytest.mark.parametrize("sensors", [{}, {"x1": 0.01, "x2": 0.01}])
def test_a_bias_leaves_a_lasting_error(sensors):
    plant = Plant([[0, 1], [2, -1]], [0, 1])
    design = lqr(plant, 1, 1, sensors=sensors, sensor_biases={"x1": 0.1, "x2": 0.2}).knee
    gain = design.controller().dcgain().ravel()
    assert design.metrics["bias_error"] == pytest.approx(abs(gain) @ [0.1, 0.2] / abs(2 + gain[0]))
    assert design.response(job=1).outputs[0, -1] == pytest.approx(
        -0.1 * gain[0] / (2 + gain[0]), 0.01
    )


def test_the_first_step_starts_from_its_reading():
    plant, dt = rig("tanks"), 1.0
    start = np.linalg.solve(-plant.A, plant.B @ [0.3, -0.1])  # at rest, under other pumps
    test = {"sample_time": dt, "sensors": {"h1": 0.05, "h2": 0.05}, "integral": True, "x0": start}
    test["reference"] = {"h1": start[0], "h2": start[1]}
    response = lqr(plant, 1, 1, W=1e-3, horizon=300, **test).knee.response()
    assert abs(response.states - start[:, None]).max() < 1e-9
    assert response.estimates[:, 0] == pytest.approx(start)
    stored = lqr(plant, 1, 1, W=1e-3, horizon=300, start_from_reading=False, **test)
    assert abs((stored.designs or stored.closest)[0].response().states - start[:, None]).max() > 0.1


def test_a_tilted_pendulum_is_taken_to_start_with_no_speed():
    test = {"sensors": {"position": 1e-3, "angle": 1e-3}, "x0": [0.2, 0, 0.05, 0]}
    design = lqr("pendulum", 1, 1, W=1, sample_time=0.01, **test).knee
    assert design.response().estimates[:, 0] == pytest.approx(test["x0"], abs=1e-9)


def test_tiny_entries_from_a_numerical_linearisation_imply_no_speed():
    A = np.kron(np.eye(2), [[0, 1], [0, 0]]) + 1e-10 * np.random.default_rng(0).normal(size=(4, 4))
    plant, start = Plant(A, [[0, 0], [1, 1], [0, 0], [1, -1]]), [1, 0, -2, 0]
    design = lqr(plant, 1, 1, W=1, sample_time=0.01, sensors={0: 0.1, 2: 0.1}, x0=start).knee
    assert design.response().estimates[:, 0] == pytest.approx(start, abs=1e-6)


def test_a_move_runs_on_the_equations_with_its_limits():
    job = {"moves": "angle=0:90deg", "limits": {"voltage": "-3:4"}, "integral": True}
    front = lqr(rig("arm"), [50, 0.1, 2000], 1, horizon=3, **job)
    design, (K,), (Ki,) = front.knee, front.knee.K, front.knee.Ki
    trim = front.plant.operating_point.inputs[0]

    x, angles, h = np.zeros(2), [], 1e-4
    z = (trim + K[0] * np.pi / 4 - 3 * 9.81 * 0.6 / 20.1) / Ki[0]
    for _ in range(30001):
        angles.append(x[0])
        wanted, error = trim - K @ (x - [np.pi / 4, 0]) - Ki[0] * z, x[0] - np.pi / 2
        volts = min(max(wanted, -3), 4)
        z += h * error * ((wanted - volts) * Ki[0] * error >= 0)
        x = x + h * np.array(arm_rates(x, volts))
    trial = nonlinear_trial(design, front.input_limits)
    assert trial.ok and "limited to -3 to 4 V" in trial.verdict
    assert trial.states[0] + np.pi / 4 == pytest.approx(angles[::30], abs=0.002)
    assert trial.inputs.max() + trim == pytest.approx(4)
    assert saturated_trial(design, front.input_limits).inputs.max() + trim == pytest.approx(4)
    assert "whose limit is -3 to 4 V" in design.checks["input_limits"]


def test_a_steady_input_outside_the_limits_is_named():
    design = lqr(rig("tanks"), 1, 1, moves="h1=12.4:20", holds="h2", limits={"v1": "0:4"}).knee
    assert "needs a steady 'v1' of" in design.checks["input_limits"]
    assert "its limit is 0 to 4 V" in design.checks["nonlinear"]


def test_a_job_may_start_on_a_limit():
    heater = Plant([[-1]], [[1]])
    design = lqr(heater, [1, 1], 1, moves="x1=0:5", limits={"u1": "0:10"}, integral=True).knee
    assert design.checks["input_limits"] is None


def test_a_limit_on_a_state_is_an_absolute_requirement():
    job = {"moves": "h1=12.4:14.4,h2=12.7:11.7"}
    front = lqr(rig("tanks"), 1, 1, limits={"h1": ":14", "h2": "11:"}, **job)
    (design,) = front.closest
    levels = design.response().outputs + front.plant.operating_point.outputs[:, None]
    assert design.unmet == ("max(h1)<=14",)
    assert design.metrics["max(h1)"] == pytest.approx(levels[0].max(), abs=1e-3)
    assert design.metrics["min(h2)"] == pytest.approx(levels[1].min(), abs=1e-3)


@pytest.mark.parametrize(
    ("job", "words"),
    [
        ({"limits": {"voltage": "5:12"}}, "Holding the operating point takes 0.62"),
        ({"limits": {"voltage": "12:-12"}}, "lower end first"),
        ({"limits": {"volts": "0:1"}}, "no signal 'volts'"),
        ({"limits": {"voltage": "12"}}, "Write LOW:HIGH"),
        ({"moves": "angle=1:1"}, "must change an output"),
        ({"moves": "angle=0:5 kg"}, "Cannot convert '5 kg'"),
        ({"moves": "angle=0:200deg", "wrapped": "angle"}, "short way round"),
        ({"loads": "weight=0:1"}, "no 'weight' to step"),
        ({"loads": "payload=0:"}, "Write FROM:TO"),
        ({"wrapped": "rate"}, "Only an angle can wrap"),
        ({"sensors": {"angle": 0.01}, "sensor_biases": {"rate": 1}}, "is not measured"),
    ],
)
def test_a_bad_job_is_refused_with_its_remedy(job, words):
    with pytest.raises(InputError, match=words):
        lqr(rig("arm"), 1, 1, **job)


def test_a_parameter_that_disturbs_nothing_is_no_load():
    with pytest.raises(InputError, match="does not disturb the plant"):
        lqr("pendulum", 1, 1, loads="length=0.6:0.8")


def test_resolving_twice_changes_nothing():
    job = {"moves": [{"h2": (12, "130 mm")}], "holds": ["h1"], "loads": ["split1=0.7:0.6"]}
    once = Scenario(**job, limits={"v1": ":10"}, sensor_biases={"h1": "1mm"}).resolve(rig("tanks"))
    assert once.resolve(rig("tanks")) == once == Scenario(**once.model_dump())
    assert once.tracked == (0, 1) and once.moves == (((1, (12, 13)),),)


def test_a_stated_limit_is_named_on_a_plant_that_has_a_range():
    design = lqr("motor", 1e4, 1, limits={"voltage": "-5:8"}).knee
    assert "whose limit is -5 to 8 V" in design.checks["input_limits"]


def test_more_mass_sinks_the_quadrotor_until_its_gain_makes_up_the_weight():
    stepped = lqr("quadrotor", 1, 1, loads="mass=1:1.2", horizon=60).knee
    sunk = 0.2 * 9.81 / stepped.K[:, 2].sum()
    trial = nonlinear_trial(stepped, limits=10)
    assert trial.outputs[2, -1] == pytest.approx(-sunk, rel=1e-3)
    ranged = lqr("quadrotor", 1, 1, uncertain={"mass": "20%"}, horizon=60)
    assert sunk <= ranged.knee.metrics["load_error"] < 1.1 * sunk


def test_a_held_level_that_barely_stirs_has_not_missed_its_target():
    design = lqr(rig("tanks"), 1, 1, x0=[1, 0, 0, 0], reference={"h1": 2, "h2": 0}).knee
    trial = nonlinear_trial(design)
    assert trial.outputs[:, -1] == pytest.approx([2, 0], abs=0.04)
    assert trial.ok


def test_a_sensors_noise_is_converted_to_its_own_unit():
    plant = Plant([[-1]], [[1]], outputs=["angle"], output_units=["deg"])
    for typed, degrees in (("0.5°", 0.5), ("360cpr", 1 / np.sqrt(12))):
        front = tune(plant, sensors={"angle": typed}, sample_time=0.1, evaluations=60)
        assert dict(front.scenario.sensors)[0] == pytest.approx(degrees)
        bare = Scenario(**json.loads(Scenario(sensors={"angle": typed}).model_dump_json()))
        assert bare.resolve(plant).sensors == front.scenario.sensors


def test_a_speed_from_an_encoder_has_the_noise_of_its_differenced_counts():
    step, angles = 2 * np.pi / 4096, np.random.default_rng(0).uniform(0, 6, 50_000)
    speeds = np.diff(np.floor(angles / step) * step - angles) / 0.005
    scenario = Scenario(sensors={"rate": "4096 cpr", "angle": 1}, sample_time=0.005)
    assert scenario.resolve(rig("arm")).sensors[0][1] == pytest.approx(speeds.std(), rel=0.02)
    with pytest.raises(InputError, match="Give the sample time"):
        scenario.replace(sample_time=None).resolve(rig("arm"))


def test_a_unit_after_two_ends_holds_for_both():
    job = {
        "moves": "angle=20:40deg",
        "limits": "angle=-pi/4:90 deg",
        "uncertain": {"length": "50:70cm"},
    }
    stated = Scenario(**job).resolve(rig("arm"))
    assert stated.moves[0][0][1] == pytest.approx(np.radians([20, 40]))
    assert stated.limits[0][1] == pytest.approx(np.radians([-45, 90]))
    assert stated.uncertain[0][1] == pytest.approx((0.5, 0.7))


def test_a_move_from_just_beyond_the_models_rest_starts_at_the_limit():
    oven = Plant([[-0.1]], [[0.4]], outputs=["heat"], inputs=["power"])
    job = {"limits": "power=-10:40", "evaluations": 200, "max_designs": 10}
    front = tune(oven, moves="heat=-44:60", **job)
    assert front.scenario.moves[0][0][1] == pytest.approx((-40, 60), abs=0.2)
    assert any(note.code == "shortened_move" and "at -44" in note for note in front.notes)
    assert not front.knee.checks["input_limits"]
    assert tune(oven, moves="heat=-80:60", **job).scenario.moves[0][0][1] == (-80, 60)
