"""A sensor's noise, told apart from the smooth errors of a model."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..support.arrays import Array

_LAGS = 4
_CUT = 5  # standard deviations, beyond which a difference is a step or a spike


def sensor_noise(residuals: Sequence[Array]) -> float:
    """The standard deviation of the white part of some series, in which NaN is a missing value.

    Second differences remove what is smooth. A sensor with a filter of its own, or one that is
    logged faster than it reads, shows its whole noise only over a few rows. So they are taken over
    more rows until they stop growing, if they soon do.
    """
    sizes = [_size(residuals, lag) for lag in range(1, _LAGS + 2)]
    for size, following in pairwise(sizes):
        if following <= 1.1 * size:
            return size
    return sizes[0]


def _size(series: Sequence[Array], lag: int) -> float:
    bends = np.concatenate([y[2 * lag :] - 2 * y[lag:-lag] + y[: -2 * lag] for y in series])
    if not len(squares := bends[np.isfinite(bends)] ** 2):
        return 0.0
    for _ in range(2):
        squares = squares[squares <= _CUT**2 * squares.mean()] if len(squares) else squares
    return math.sqrt(squares.mean() / 6)


def resolution(readings: Array) -> float:
    """The step between a sensor's levels; zero if the readings do not come back to any."""
    levels, counts = np.unique(readings[np.isfinite(readings)], return_counts=True)
    if len(levels) < 3 or np.median(counts) < 2:
        return 0.0
    return float(np.percentile(np.diff(levels), 25))


def correlation_time(residuals: Array) -> float:
    """How many rows of a series are worth one independent row."""
    if len(series := residuals[np.isfinite(residuals)]) < 8 or not series.any():
        return 1.0
    power = abs(np.fft.rfft(series, 2 * len(series))) ** 2
    covariance = np.fft.irfft(power)[: len(series) // 4]
    correlation = covariance[1:] / covariance[0]
    return 1 + 2 * float(correlation[np.logical_and.accumulate(correlation > 0.05)].sum())
