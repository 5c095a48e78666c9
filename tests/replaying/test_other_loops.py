"""Loops with friction, stiffness, angles that wrap, or no sample time, by Euler's rule."""

import numpy as np
import pytest

from core import Log, Scenario, lqr, read_plant, replay
from tests.export.loops import in_python

TURRET = """
states: angle [rad], speed [rad/s]
inputs: volts
gain = 20; drag = 3; dry = 4
angle' = speed
speed' = gain*volts - drag*speed - dry*sign(speed)
"""
MOTOR = """
states: speed, current
inputs: volts
k = 0.5
speed' = 100*k*current - 0.01*speed*abs(speed)
current' = 2000*(volts - current - k*speed)
at: speed = 10
"""


def front_of(text, Q, W=None, **scenario):
    plant = read_plant([("rig.txt", text.encode())]).plant
    front = lqr(plant, Q, 1, W=W, scenario=Scenario(**scenario))
    return front, (front.designs + front.closest)[0]


def turret_log(step, gain, sensors):
    """The encoder wraps, and the reference goes the short way round, across that seam."""
    rng, angle, speed, rows = np.random.default_rng(0), 2.5, 0.0, []
    for k in range(500):
        reference = 2.5 if k < 50 else -2.5 if k < 250 else -0.5
        read = [np.angle(np.exp(1j * angle)), speed][:sensors] + 1e-3 * rng.normal(size=sensors)
        (volts,) = step(read, [reference])
        rows.append([*read, reference, volts])
        for _ in range(50):
            speed += 2e-4 * (gain * volts - 3 * speed)
            speed = np.sign(speed) * max(abs(speed) - 2e-4 * 4, 0)
            angle += 2e-4 * speed
    names = [*("angle", "speed")[:sensors], "angle_ref", "volts"]
    return Log("log", 0.01 * np.arange(500), dict(zip(names, np.array(rows).T, strict=True)))


@pytest.mark.parametrize("sensors", [{}, {"angle": 1e-3}])
@pytest.mark.parametrize(("gain", "outcome"), [(20, "agrees"), (8, "model")])
def test_a_turret_with_dry_friction_that_turns_past_half_a_turn(sensors, gain, outcome):
    job = {"moves": "angle=0:1", "integral": True, "wrapped": "angle", "sample_time": 0.01}
    front, design = front_of(
        TURRET, [20, 0.1, 100], 1e-3 if sensors else None, sensors=sensors, **job
    )
    found = replay(front, turret_log(in_python(front, design)[1], gain, 1 if sensors else 2))
    assert found.outcome == outcome
    angle = found.overlays[0]
    assert angle.reference[-1] == pytest.approx(angle.logged[-1], abs=0.3)


@pytest.mark.parametrize(("k", "outcome"), [(0.5, "agrees"), (0.8, "model")])
def test_a_continuous_gain_on_a_stiff_motor_that_is_logged_slowly(k, outcome):
    front, design = front_of(MOTOR, [0.05, 0.01], x0=[-5, 0])
    point, x, rows = design.plant.operating_point, np.array([2.0, 5.0]), []
    for tick in range(10_000):
        (volts,) = point.inputs - design.K @ (x - point.states)
        rows += [[*x, volts]] * (tick % 200 == 0)
        x = x + 2e-5 * np.array(
            [100 * k * x[1] - 0.01 * x[0] ** 2, 2000 * (volts - x[1] - k * x[0])]
        )
    columns = dict(zip(["speed", "current", "volts"], np.array(rows).T, strict=True))
    assert replay(front, Log("log", 0.004 * np.arange(len(rows)), columns)).outcome == outcome


LIFT = """
states: height, speed
inputs: force
mass = 2; drag = 3; spring = 5; pull = 0
height' = speed
mass*speed' = force - drag*speed - spring*height^3 - 9.81*mass - pull
at: height = 0.5
"""


@pytest.mark.parametrize(
    "measures",
    [{"schedule": {"mass": (1, 4)}, "feedforward": ["pull"]}, {"schedule": {"height": (0, 1.5)}}],
)
@pytest.mark.parametrize(("drag", "outcome"), [(3, "agrees"), (25, "model")])
def test_a_schedule_is_told_what_the_log_measured(measures, drag, outcome):
    job = {"moves": "height=0.5:1", "integral": True, "sensors": {"height": 1e-4}}
    front, design = front_of(LIFT, [900, 10, 4000], 1e-5, sample_time=0.01, **job, **measures)
    controller, rows = in_python(front, design)[0]["Controller"](), []
    height, speed, is_told = 0.5, 0.0, "feedforward" in measures
    for k in range(400):
        r = 0.5 if k < 30 else 1.2
        mass, pull = (1 + k / 150, 6.0 * (k > 250)) if is_told else (2, 0)
        (force,) = controller.step([height], [r], *[[mass, pull]] * is_told)
        rows.append([height, r, mass, pull, force])
        for _ in range(20):
            speed += 5e-4 * (force - drag * speed - 5 * height**3 - 9.81 * mass - pull) / mass
            height += 5e-4 * speed
    names = ["height", "height_ref", "mass", "pull", "force"]
    for first in (0, 60):
        log = Log("log", None, dict(zip(names, np.array(rows)[first:].T, strict=True)))
        found = replay(front, log)
        assert found.outcome == outcome and "firmware_matches" in [x.code for x in found.reasons]
        assert bool(found.fit_command) == (outcome == "model" and not is_told)
