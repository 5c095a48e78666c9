"""Gain schedules, from the design to the exported C in float, on equations written out here.

Each simulation has a column for each value of the variable. Run with `-s` to see the figures.
"""

import re

import numpy as np
import pytest
from scipy import linalg

from core import schedule_of, tune
from tests.export.scheduled import RIGS, InC, typed


def simulate(law, rates, start, dt, seconds):
    """The states and the commands at each sample, under u = law(x, t)."""
    x, states, commands = np.array(start, float), [], []
    for k in range(round(seconds / dt)):
        states.append(x)
        commands.append(u := law(x, k * dt))
        a = rates(x, u)
        b = rates(x + dt / 2 * a, u)
        c = rates(x + dt / 2 * b, u)
        x = x + dt / 6 * (a + 2 * b + 2 * c + rates(x + dt * c, u))
    return np.array(states), np.array(commands)


def in_columns(code, **given):
    """A law for code with no memory, which is `given` a row of r or w for each column of x."""
    ((name, rows),) = given.items()
    return lambda x, _: np.transpose(
        [code.step(x=own, **{name: row}) for own, row in zip(x.T, rows, strict=True)]
    )


def dlqr(rates, n, Q, R, dt):
    """The gain of a rig that rests at zero, as its makers found it."""
    nudges = 1e-6 * np.eye(n + len(R))
    jacobian = (rates(nudges[:n], nudges[n:]) - rates(-nudges[:n], -nudges[n:])) / 2e-6
    held = linalg.expm(np.vstack([jacobian, 0 * nudges[n:]]) * dt)
    A, B = held[:n, :n], held[:n, n:]
    P = linalg.solve_discrete_are(A, B, Q, R)
    return np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A)


def worst_figures(law, rates, start, columns, dt, seconds):
    """The longest time to stay within 2% of the start's one displacement, and the most energy."""
    states, commands = simulate(law, rates, np.outer(start, np.ones(columns)), dt, seconds)
    outside = (abs(states[:, np.argmax(start)]) > 0.02 * max(start)).any(1)
    settling = np.inf if outside[-1] else dt * (np.flatnonzero(outside)[-1] + 1)
    return settling, dt * (commands**2).sum((0, 1)).max()


def wheelleg(length):
    radius, wheel, leg, body = 0.02, 0.251327, 0.0248, 0.325
    moment, rolling = (body + leg / 2) * length, wheel + 5.02655e-5 / radius**2 + leg + body
    swinging = 1.7928334e-5 + (body + leg / 4) * length**2

    def rates(x, u):
        coupling, arm = moment * np.cos(x[0]), moment * np.sin(x[0])
        push, twist = u[0] / radius + arm * x[1] ** 2, 9.8 * arm - u[0] + u[1]
        determinant = rolling * swinging - coupling**2
        swing = (rolling * twist - coupling * push) / determinant
        roll = (swinging * push - coupling * twist) / determinant
        return np.array([x[1], swing, x[3], roll, x[5], u[1] / 0.000338542])

    return rates


def wheellegs_own_gains(lengths):
    known, Q = np.linspace(0.04, 0.14, 11), np.diag([1, 10, 100, 20, 1000, 1])
    gains = [dlqr(wheelleg(length), 6, Q, np.eye(2), 0.005).ravel() for length in known]
    return (np.vander(lengths, 4) @ np.polyfit(known, gains, 3)).reshape(-1, 2, 6)


def car(v, curvature=0.0):
    def rates(x, u):
        slide, yaw = x[1] - v * x[2], x[3] + v * curvature
        front = 155494.663 * (u[0] - (slide + 1.425 * yaw) / v)
        rear = -155494.663 * (slide - 1.425 * yaw) / v
        sideways = (front + rear) / 2080 - v**2 * curvature
        return np.array([x[1], sideways, x[3], 1.425 * (front - rear) / 4223.7])

    return rates


def cars_own_gains(speeds):
    known = [4, 8, 12, 20, 25]
    offset = 0.05 * np.interp(speeds, known, [1, 0.6, 0.2, 0.1, 0.05])
    heading = np.interp(speeds, known, [1, 0.6, 0.4, 0.2, 0.1])
    rows = zip(speeds, offset, heading, strict=True)
    return np.array([dlqr(car(v), 4, np.diag([a, 0, b, 0]), np.eye(1), 0.01) for v, a, b in rows])


# The variable, the period, the requirements, the equations, the makers' gains and the start.
RACES = {
    "wheelleg": (
        {"L0": (0.04, 0.14)},
        0.005,
        ["peak_input<=0.05", "|pitch|<=0.1", "overshoot<=1%", "disk_margin>=0.6"],
        (wheelleg, wheellegs_own_gains, [0, 0, 0.1, 0, 0, 0]),
    ),
    "car": (
        {"v": (4, 25)},
        0.01,
        ["|side_accel|<=6.8", "overshoot<=2.8%", "disk_margin>=1.14"],
        (car, cars_own_gains, [0.5, 0, 0, 0]),
    ),
}


@pytest.mark.parametrize(("rig", "within"), [("wheelleg", 1.0), ("car", 3.4)])
def test_the_front_settles_everywhere_and_beats_the_makers_gains(rig, within, tmp_path):
    schedule, dt, needs, (equations, own_gains, start) = RACES[rig]
    front = tune(
        RIGS / f"{rig}.txt", schedule=schedule, sample_time=dt, requirements=needs, guards=()
    )
    points = np.array(front.scenario.schedule_points)
    values = np.r_[points, points[:-1] + 0.4 * np.diff(points)]

    def figures(law):
        return worst_figures(law, equations(values), start, len(values), dt, 3 * within)

    def quickest(designs):
        design = min(designs, key=lambda design: design.metrics["settling_time"])
        return figures(in_columns(InC(front, design, tmp_path), w=values))

    K = own_gains(values)
    theirs, energy = figures(lambda x, _: -np.einsum("kij,jk->ik", K, x))
    best, _ = quickest(front)
    ours, spent = quickest(d for d in front if d.metrics["control_energy"] <= 0.99 * energy)
    print(f"\n{rig}: {best:.3g} s; {ours:.3g} s with {spent / energy:.0%} of the makers' energy")
    print(f"The makers' gains take {theirs:.3g} s.")
    assert best <= within
    assert ours < theirs and spent <= energy


def test_the_arm_holds_any_angle_with_no_integrator(tmp_path):
    job = {"schedule": {"angle": (0, 1.57)}, "sample_time": 0.005, "limits": {"voltage": (-12, 12)}}
    front, design = typed("arm", [100, 1], None, job)
    angles = np.linspace(0, 1.57, 23)

    def arm(x, u):
        torque = 20.1 * (u[0] - 1.98 * x[1]) - 3 * 9.81 * 0.6 * np.cos(x[0])
        return np.array([x[1], torque / (0.5 + 3 * 0.6**2)])

    law = in_columns(InC(front, design, tmp_path), r=angles)
    states, commands = simulate(law, arm, [angles[::-1], 0 * angles], 0.005, 3)
    error = abs(states[-1, 0] - angles).max()
    print(f"\narm: within {error:.2g} rad")
    assert design.Ki is None and error < 0.005
    assert abs(commands).max() == 12


def test_the_car_holds_a_bend_at_every_speed_with_no_integrator(tmp_path):
    job = {"schedule": {"v": (4, 25)}, "feedforward": "curvature", "sample_time": 0.01}
    front, design = typed("car", [0.05, 1e-6, 1, 1e-6], None, job)
    speeds, code = np.linspace(4, 25, 16), InC(front, design, tmp_path)

    def error(told):
        law = in_columns(code, w=[(v, told) for v in speeds])
        return abs(simulate(law, car(speeds, 0.01), np.zeros((4, 16)), 0.01, 7)[0][-1, 0]).max()

    print(f"\ncar: within {(told := error(0.01)):.2g} m of the bend")
    assert design.Ki is None and told < 0.02 < error(0.0)


def warnings_in(code):
    prose = re.sub(r"\s*\n// *", " ", code.export.content.decode().partition("// Law:")[0])
    return prose.split("WARNING: ")[1:]


def test_the_unicycle_works_or_is_flagged_at_every_speed(tmp_path):
    front, design = typed(
        "unicycle", [256, 64, 1], None, {"schedule": {"v": (-1, 3)}, "sample_time": 0.02}
    )
    code, speeds = InC(front, design, tmp_path), np.r_[-1:3:21j, -0.01, 0.01]

    def unicycle(x, u):
        speed = speeds + u[0]
        return np.array([speed * np.cos(x[2]) - speeds, speed * np.sin(x[2]), u[1]])

    start = np.outer([0.0625, 0.125, 0], np.ones(len(speeds)))
    left = abs(simulate(in_columns(code, w=speeds), unicycle, start, 0.02, 15)[0][-1]).max(0)
    flagged = np.array([(code.step(x=[0, 0, 0], w=v), code.off_table)[1] for v in speeds], bool)
    print(f"\nunicycle: gaps {schedule_of(design).gaps}; {left[~flagged].max():.2g} left elsewhere")
    assert (left[~flagged] < 0.0025).all()
    assert flagged[np.argmin(abs(speeds))] and abs(speeds[flagged]).max() < 0.5
    assert any("Control is lost at some v between" in text for text in warnings_in(code))


def reactor(x, u):
    burn = 7.2e10 * np.exp(-8750 / x[1]) * x[0]
    return np.array([1 - x[0] - burn, 350 - x[1] + 5e4 / 239 * burn + 500 / 239 * (u[0] - x[1])])


@pytest.mark.filterwarnings("ignore:.*Units are only labels")
@pytest.mark.parametrize("weights", [[1, 0.01], [1, 100]])
def test_the_reactor_follows_a_ten_minute_ramp_or_is_warned_of(weights, tmp_path):
    job = {"schedule": {"temp": (325, 380)}, "sample_time": 0.01}
    code = InC(*typed("reactor", weights, None, job), tmp_path)

    def ramp(t):
        return np.interp(t, [0, 10], [325, 380])

    start = [1 / (1 + 7.2e10 * np.exp(-8750 / 325)), 325]
    with np.errstate(all="ignore"):
        states, _ = simulate(lambda x, t: code.step(x=x, r=ramp(t)), reactor, start, 0.01, 15)
    error = abs(states[:, 1] - ramp(0.01 * np.arange(len(states)))).max()
    warned = [text for text in warnings_in(code) if re.search("ramp|sweep", text)]
    print(f"\nreactor: off the ramp by {error:.2g} K; {warned}")
    assert (error < 5 and abs(states[-1, 1] - 380) < 0.1) or warned
