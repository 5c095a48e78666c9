"""Loops with friction, stiffness, angles that wrap, or no sample time, simulated by Euler's rule."""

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
    names = ["angle", "speed"][:sensors] + ["angle_ref", "volts"]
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
