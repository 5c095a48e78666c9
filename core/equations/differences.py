"""Slopes of a function that can only be called."""

import math
from collections.abc import Callable

import numpy as np

from ..support.arrays import Array
from .functions import ROUNDING

_RATIO = 1.9  # not 2, at which rounding errors repeat and pass for agreement
_STEPS = 26
_LAST = 10


@np.errstate(all="ignore")
def partial_derivative(
    function: Callable[[Array], Array], point: Array, index: int
) -> Array | None:
    """The slopes by one variable, or None if there is a corner, a jump or no value there.

    Central differences are extrapolated twice (Richardson), and each entry is taken at the step
    where its error is least. One that is within its error of zero is zero.
    """
    size, middle = abs(point[index]), function(point)
    reach = max(size, 1.0)
    more = min(_STEPS, int(-math.log(min(size or 1, 1), _RATIO)))  # a small value, small features
    steps = reach / 16 / _RATIO ** np.arange(_STEPS + more)[:, None]
    moves = steps * np.eye(len(point))[index]
    up, down = (np.array([function(point + sign * move) for move in moves]) for sign in (1, -1))
    central, bends = (up - down) / (2 * steps), abs(up + down - 2 * middle) / steps
    if not np.isfinite(bends[-_LAST:]).all():
        return None
    noise = ROUNDING * (abs(middle) + reach * np.nanmedian(abs(central) + bends, axis=0)) / steps
    # As the step shrinks, a smooth function's bend does too, and its slope stops growing.
    for series, factor in ((bends[-_LAST:], 0.9), (abs(central[-_LAST:]), 1.1)):
        lasting = (series[1:] > factor * series[:-1]).all(0)
        if (lasting & (series[0] > 100 * noise[-_LAST])).any():
            return None
    slopes = central
    for gain in (_RATIO**2, _RATIO**4):
        slopes = (gain * slopes[1:] - slopes[:-1]) / (gain - 1)
    changes = abs(np.diff(slopes, axis=0))
    errors = np.maximum(changes[1:], changes[:-1]) + noise[4:]
    # Far from the point a function may be flat, so a step must agree with the smallest ones too.
    doubt = 1e4 * noise[-1] + 10 * changes[-2:].max(0)
    errors[~(abs(slopes[2:] - slopes[-1]) <= doubt) | np.isnan(errors)] = np.inf
    best = errors.argmin(0), np.arange(len(middle))
    return np.where(abs(slopes[2:][best]) <= 4 * errors[best], 0.0, slopes[2:][best])
