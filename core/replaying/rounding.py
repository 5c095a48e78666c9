"""How finely a log's numbers were printed, and which of them were spoilt on the way."""

import numpy as np

from ..support.arrays import Array

_SINGLE = 1e-6  # the rounding of a float that is printed to seven digits
_MANY = 10  # distinct values, from which an even spacing is no accident


def without_spikes(table: Array, least: Array | float = 0.0) -> Array:
    """Blank each value that stands far off both of its neighbours, and by more than `least`."""
    steps = np.nan_to_num(np.diff(table, axis=0))
    heights = np.minimum(np.abs(steps[1:]), np.abs(steps[:-1])) * (steps[1:] * steps[:-1] < 0)
    is_spike = heights > np.maximum(3 * np.quantile(np.abs(steps), 0.95, axis=0), least)
    return np.where(np.pad(is_spike, ((1, 1), (0, 0))), np.nan, table)


def last_digits(table: Array) -> Array:
    """The step of each column's last digit. One that hardly changes goes by the rest."""
    columns = [np.unique(column[np.isfinite(column)]) for column in without_spikes(table).T]
    steps = np.array([_last_digit(values) for values in columns])
    telling = np.array([len(values) > 3 for values in columns])
    usual = steps[telling].min() if telling.any() else 0.0
    return np.where(telling, steps, np.minimum(steps, usual)) + 1e-300


def _last_digit(distinct: Array) -> float:
    if not distinct.size:
        return 0.0
    finest = _SINGLE * float(np.abs(distinct).max())
    if len(distinct) >= _MANY and (least := float(np.diff(distinct).min())) > finest:
        gaps = np.diff(distinct) / least  # the column may have been printed in another unit
        if np.abs(gaps - np.round(gaps)).max() < 1e-3:
            return least
    powers = (10.0**-digits for digits in range(10))
    fits = (x for x in powers if np.abs(distinct / x - np.round(distinct / x)).max() < 1e-4)
    return max(next(fits, 0.0), finest)
