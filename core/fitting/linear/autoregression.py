"""Linear regression of signals on their past."""

from collections.abc import Sequence

import numpy as np

from ...support.arrays import Array


def lagged(signals: Array, lags: Sequence[int]) -> Array:
    """The rows of `signals` at each lag, stacked. Earlier samples repeat the first one."""
    return np.vstack([signals[:, (np.arange(signals.shape[1]) - lag).clip(0)] for lag in lags])


def coefficients(rows: Array, targets: Array) -> Array:
    """The blend of `rows` that comes nearest to each of the `targets`."""
    gram = rows @ rows.T
    ridge = np.diag(1e-10 * gram.diagonal() + 1e-100)
    return np.linalg.solve(gram + ridge, rows @ targets.T).T.astype(float)
