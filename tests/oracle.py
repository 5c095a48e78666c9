"""Metrics by brute force with SciPy, sharing no code with the product."""

import numpy as np
import pytest
from scipy import integrate, linalg


def free_response(loop, x0, horizon, dt=None, points=20_000):
    """Every sample of a discrete loop; a continuous one by its modes, on a dense mixed grid."""
    if dt:
        states = [np.asarray(x0, float)]
        for _ in range(round(horizon / dt)):
            states.append(loop @ states[-1])
        return np.arange(len(states)) * dt, np.array(states).T
    loop, (scale, _) = linalg.matrix_balance(loop, permute=False, separate=True)
    poles, vectors = linalg.eig(loop)
    first = min(1e-4 / abs(poles).max(), horizon / 2)
    t = np.union1d(np.linspace(0, horizon, points), np.geomspace(first, horizon, points))
    modes = linalg.solve(vectors, x0 / scale)[:, None] * np.exp(np.outer(poles, t))
    states = scale[:, None] * (vectors @ modes).real
    states[:, 0] = x0
    return t, states


def _when(t, z, i, level):
    return t[i] + (level - z[i]) / (z[i + 1] - z[i]) * (t[i + 1] - t[i])


def _one_output(t, e, step=None):
    start = 0 if abs(e[0]) > 1e-9 * abs(e).max() else abs(e).argmax()
    z = e / (step or e[start])
    out = np.flatnonzero(abs(z) > 0.02)[-1]
    settling = np.inf if out + 1 == len(t) else _when(t, z, out, 0.02 * np.sign(z[out]))
    passed = {level: start + np.flatnonzero(z[start:] <= level) for level in (0.9, 0.1)}
    rise = np.inf
    if len(passed[0.1]):
        ends = [_when(t, z, at[0] - 1, level) if at[0] else 0 for level, at in passed.items()]
        rise = ends[1] - ends[0]
    return settling, max(0, -z.min()), rise


def metrics_of(t, errors, inputs, dt=None, step=None):
    def total(signal):
        return signal.sum() * dt if dt else integrate.trapezoid(signal, t)

    moving = [e for e in errors if abs(e).max() > 1e-12 * abs(errors).max()]
    settling, overshoot, rise = np.max([_one_output(t, e, step) for e in moving], axis=0)
    return {
        "settling_time": None if np.isinf(settling) else settling,
        "overshoot": overshoot,
        "rise_time": None if np.isinf(rise) else rise,
        "steady_state_error": abs(errors[:, -1]).max(),
        "peak_output": abs(errors).max(),
        "peak_input": abs(inputs).max(),
        "iae": total(abs(errors).sum(0)),
        "control_energy": total((inputs**2).sum(0)),
    }


def regulator_metrics(design):
    plant, scenario, K = design.plant, design.scenario, design.K
    t, x = free_response(plant.A - plant.B @ K, np.array(scenario.x0), scenario.horizon, plant.dt)
    errors = ((plant.C - plant.D @ K) @ x)[list(scenario.outputs)]
    found = metrics_of(t, errors, -K @ x, plant.dt)
    if plant.iae_signal is not None:
        found["iae"] = integrate.trapezoid(abs(plant.iae_signal @ x).sum(0), t)
    return found


def assert_metrics(found, expected, rel=3e-3):
    floors = {"overshoot": 1e-5, "steady_state_error": 1e-7 * float(expected["peak_output"])}
    for name, value in expected.items():
        wanted = None if value is None else pytest.approx(value, rel=rel, abs=floors.get(name, 0))
        assert found[name] == wanted, name


def scipy_gain(A, B, Q, R, dt=None):
    if dt:
        P = linalg.solve_discrete_are(A, B, Q, R)
        return linalg.solve(R + B.T @ P @ B, B.T @ P @ A)
    return linalg.solve(R, B.T @ linalg.solve_continuous_are(A, B, Q, R))


def relative_error(found, expected):
    return abs(np.asarray(found) - expected).max() / abs(np.asarray(expected)).max()


def badly_scaled_riccati(e=1e6):
    """CAREX 2.6 (Petkov and others, 1987): A, B, Q, R, and the exact P.

    It is three scalar problems seen through a reflection, so each root is a quadratic's.
    """
    V = np.eye(3) - 2 / 3
    a, q = e * np.array([1, 2, 3]), np.array([1 / e, 1, e])
    A, Q, P = (V @ np.diag(d) @ V for d in (a, q, e * (a + np.sqrt(a**2 + q / e))))
    return A, np.eye(3), (Q + Q.T) / 2, e * np.eye(3), P
