"""A double pendulum on a cart, whose loop may or may not bear one more sample of delay."""

import json

import control
import numpy as np
import pytest

from core import Plant, export_design, lqr

NOISES = {"x": 3e-5, "lower": 4.4e-4, "upper": 4.4e-4}


def double_pendulum():
    """A 10 kg cart, and two uniform rods of 4 kg and 0.6 m, with angles from the vertical."""
    m, l, g = 4, 0.6, 9.81
    inertia = [
        [10 + 2 * m, 1.5 * m * l, 0.5 * m * l],
        [1.5 * m * l, 4 / 3 * m * l**2, 0.5 * m * l**2],
        [0.5 * m * l, 0.5 * m * l**2, m * l**2 / 3],
    ]
    forces = np.c_[np.diag([0, 1.5 * m * g * l, 0.5 * m * g * l]), np.zeros((3, 3)), [500, 0, 0]]
    AB = np.vstack([np.eye(3, 7, 3), np.linalg.solve(inertia, forces)])
    states = [*NOISES, *(f"{name}_rate" for name in NOISES)]
    return Plant(AB[:, :6], AB[:, 6:], np.eye(3, 6), states=states, outputs=list(NOISES))


def designed(dt):
    """The front of one design, and its loop with one more sample of delay, by python-control."""
    plant = double_pendulum()
    sampled = control.ss(plant.A, plant.B, plant.C, 0).sample(dt)
    W = 0.02**2 * sampled.B @ sampled.B.T + 1e-14 * np.eye(6)
    job = {"sample_time": dt, "sensors": NOISES, "x0": [0.1, 0.05, 0.05, 0, 0, 0]}
    front = lqr(plant, [25, 25, 25, 1, 1, 1], 30, W=W, **job)
    law = json.loads(export_design(front, front.knee).content)["realisation"]
    loop = -control.ss(*(law[key] for key in "ABCD"), dt) * sampled
    assert abs(control.feedback(loop).poles()).max() < 1
    return front, loop * control.ss(0, 1, 1, 0, dt)


def disk_margin(loop):
    if abs(control.feedback(loop).poles()).max() >= 1:
        return 0.0
    return control.disk_margins(loop, np.geomspace(1e-2, 0.9999 * np.pi / loop.dt, 2000))[0]


@pytest.mark.parametrize("dt, least, most", [(0.05, 0, 0), (0.016, 0.1, 0.2), (0.01, 0.3, 2)])
def test_the_check_fails_when_a_sample_of_delay_leaves_too_little_margin(dt, least, most):
    front, late = designed(dt)
    margin = disk_margin(late)
    print(f"Double pendulum at {dt} s: a sample late, its disk margin is {margin:.4f}")
    assert least <= margin <= most
    failed = "late_margin" in front.failed_checks.get(front.knee.id, ())
    ours = [f.numbers["margin"] for f in front.knee.cautions() if f.code == "late_margin"]
    assert failed == (margin <= 0.2)
    assert ours == pytest.approx([margin] * failed, abs=1e-3)
