"""What a controller takes its plant's state to be, from its very first reading."""

import numpy as np

from ...support.arrays import Array
from .generalised_plant import GeneralisedPlant
from .tracking import column_scales, unit_rows

_UNSEEN = 1e-6  # an equilibrium that moves the readings less than this is not inferred from them
_ROUNDING = 1e-12  # in balanced units


def first_estimate(rig: GeneralisedPlant) -> Array:
    """The matrix that gives a filter's first prediction from the first readings.

    As far as some equilibrium gives those readings, the plant is taken to rest there: hidden tanks
    are then as full as the measured ones imply. What is left over displaces the measured states
    alone, so a tilted pendulum starts with no speed.
    """
    k = len(rig.Ap)
    moves = np.hstack([rig.Ap - bool(rig.dt) * np.eye(k), rig.Bp])
    scale = column_scales(np.vstack([moves, np.hstack([rig.Cs, 0 * rig.Ds])]))
    at_rest = np.linalg.svd(unit_rows(moves * scale))[2][k:, :k].T
    sizes = np.linalg.norm(rig.Cs * scale[:k], axis=1) + 1e-300
    C = rig.Cs * scale[:k] / sizes[:, None]
    left, values, right = np.linalg.svd(C @ at_rest, full_matrices=False)
    seen = values > _UNSEEN
    resting = at_rest @ right[seen].T / values[seen] @ left[:, seen].T
    estimate = resting + np.linalg.pinv(C, 1e-10) @ (np.eye(len(C)) - C @ resting)
    return np.where(abs(estimate) < _ROUNDING, 0, estimate) * scale[:k, None] / sizes
