"""What a controller takes its plant's state to be, from its very first reading."""

import numpy as np

from ...support.arrays import Array
from ..solvers.stacks import inverse
from .generalised_plant import GeneralisedPlant
from .tracking import unit_rows

_UNSEEN = 1e-3  # an equilibrium that moves the readings less than this is not inferred from them
_ROUNDING = 1e-9  # in balanced units


def first_estimate(rig: GeneralisedPlant) -> Array:
    """The matrix that gives a filter's first prediction from the first readings.

    As far as some equilibrium gives those readings, the plant is taken to rest there: hidden tanks
    are then as full as the measured ones imply. What is left over displaces the measured states
    alone, so a tilted pendulum starts with no speed. The sensors' lags have caught up.
    """
    k, sensors = rig.plant.n, rig.bare.output("measured")[0]
    A, B = rig.Ap[:k, :k], rig.Bp[:k]
    moves, scale = np.hstack([A - bool(rig.dt) * np.eye(k), B]), _sizes(rig, A, B)
    at_rest = np.linalg.svd(unit_rows(moves * scale))[2][k:, :k].T
    sizes = np.linalg.norm(sensors * scale[:k], axis=1) + 1e-300
    C = sensors * scale[:k] / sizes[:, None]
    left, values, right = np.linalg.svd(C @ at_rest, full_matrices=False)
    seen = values > _UNSEEN
    resting = at_rest @ right[seen].T / values[seen] @ left[:, seen].T
    estimate = resting + np.linalg.pinv(C, 1e-10) @ (np.eye(len(C)) - C @ resting)
    estimate = np.where(abs(estimate) < _ROUNDING, 0, estimate) * scale[:k, None] / sizes
    return np.vstack([estimate, np.eye(len(C))[rig.task.lagged]])


def _sizes(rig: GeneralisedPlant, A: Array, B: Array) -> Array:
    """Comparable sizes of the states and inputs: how far one moves another at the loop's pace.

    Balancing the matrices instead would blow up the tiny entries that a numerical linearisation
    leaves, and find equilibria in them.
    """
    rate = min(20 / (rig.horizon or 20.0), 0.3 / (rig.dt or 1e-300)) * np.exp(1.2j)
    point = np.exp(rate * rig.dt) if rig.dt else rate
    reach = np.nan_to_num(abs(inverse(point * np.eye(len(A))[None] - A)[0] @ B))
    inputs = np.ones(rig.plant.m)
    for _ in range(5):
        states = (reach * inputs).max(1)
        states = np.where(states > 0, states, states.max() or 1.0)
        shares = (reach * inputs / states[:, None]).max(0)
        inputs = inputs / np.where(shares > 0, shares, 1)
    return np.r_[states, inputs]
