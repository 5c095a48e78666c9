"""Peaks, crossings and integrals of sampled signals, shaped (signals, times).

A `smooth` signal is interpolated by parabolas. Any other is taken as its samples, joined by
straight lines.
"""

from collections.abc import Callable

import numpy as np

from ...support.arrays import Array, Indices, Mask

_AROUND = np.array([[-1], [0], [1]])


def _parabola(t: Array, y: Array, rows: Indices, at: Indices) -> tuple[Array, Array, Array, Array]:
    """Fit samples at - 1 to at + 1; return the middle time and value, the slope, and y''/2."""
    at = np.minimum(np.maximum(at, 1), len(t) - 2)
    around = at + _AROUND
    times, values = t[around], y[rows, around]
    steps = times[1:] - times[:-1]
    slopes = (values[1:] - values[:-1]) / steps
    bend = (slopes[1] - slopes[0]) / (times[2] - times[0])
    return times[1], values[1], slopes[0] + bend * steps[0], bend


def extreme(t: Array, y: Array, at: Indices, smooth: bool) -> Array:
    """Each signal's value at the turning point beside its sample `at`."""
    rows = np.arange(len(y))
    sampled = y[rows, at]
    if not smooth:
        return sampled
    _, value, slope, bend = _parabola(t, y, rows, at)
    inside = (at > 0) & (at < len(t) - 1) & (bend != 0)
    return np.where(inside, value - slope * (slope / np.where(inside, 4 * bend, 1)), sampled)


def crossing(t: Array, y: Array, at: Indices, level: Array, smooth: bool) -> Array:
    """When each signal passes its level, between samples `at` and `at` + 1."""
    rows = np.arange(len(y))
    at = np.minimum(np.maximum(at, 0), len(t) - 2)
    start, step = y[rows, at], t[at + 1] - t[at]
    gap, rise = level - start, y[rows, at + 1] - start
    share = gap / rise
    if smooth:
        curve = _parabola(t, y, rows, at)[3] * step**2 / rise
        root = np.sqrt(np.maximum((1 - curve) ** 2 + 4 * curve * share, 0))
        share = 2 * share / (1 - curve + root)
    return t[at] + step * np.fmin(np.fmax(share, 0), 1)


def last_marked(marks: Mask) -> Indices:
    """The last true place along the last axis; the very last place where there is none."""
    return marks.shape[-1] - 1 - marks[..., ::-1].argmax(-1)


def last_exit(t: Array, y: Array, size: Array, band: Array, smooth: bool) -> Array:
    """When each signal, of magnitude `size`, is last outside its band; infinity if at the end."""
    end, rows, band = len(t) - 1, np.arange(len(y)), band.astype(y.dtype, copy=False)
    last = last_marked(size > band[:, None])
    never = size[rows, last] <= band
    last[never] = 0
    time = crossing(t, y, last, np.copysign(band, y[rows, last]), smooth)
    time[last == end], time[never] = np.inf, 0
    if not smooth:
        return time
    # A later lobe can leave the band between two samples that are both inside it.
    near = size > 0.95 * band[:, None]
    suspects = np.flatnonzero((last_marked(near) > last + 1) & near.any(1))
    if not len(suspects):
        return time
    later = near[suspects] & (np.arange(len(t)) > last[suspects, None] + 1)
    which, at = np.divmod(np.flatnonzero(later), len(t))
    rows = suspects[which]
    middle, value, slope, bend = _parabola(t, size, rows, at)
    excess = value - slope * (slope / (4 * bend)) - band[rows]
    summit = (value >= size[rows, at - 1]) & (value >= size[rows, np.minimum(at + 1, end)])
    hidden = summit & (bend < 0) & (excess > 0) & (at < end)
    back = middle - slope / (2 * bend) + np.sqrt(-excess / bend)
    np.maximum.at(time, rows[hidden], back[hidden])
    return time


def quadrature(t: Array, smooth: bool, dt: float | None) -> Array:
    """Weights for an integral over t or, given `dt`, for the sum over every sample times dt."""
    steps, weights = t[1:] - t[:-1], np.zeros(len(t))
    if smooth:  # Simpson's rule: the steps come in equal pairs
        third = steps[::2] / 3
        weights[:-1:2] += third
        weights[2::2] += third
        weights[1::2] = 4 * third
        return weights
    weights[:-1] += steps / 2
    weights[1:] += steps / 2
    weights[[0, -1]] += (dt or 0) / 2
    return weights


def monotone_cubic(t: Array, y: Array) -> Callable[[Array], Array]:
    """The curve through (times, signals) that overshoots no sample (Fritsch and Butland, 1984).

    It is SciPy's `PchipInterpolator`, whose import takes longer than a short search.
    """
    h = np.diff(t)[:, None]
    chords = np.diff(y, axis=0) / h
    slopes = np.vstack([chords[:1], chords])
    if len(t) > 2:
        a, b, first, second = chords[:-1], chords[1:], 2 * h[1:] + h[:-1], h[1:] + 2 * h[:-1]
        with np.errstate(all="ignore"):
            mean = (first + second) / (first / a + second / b)
        slopes[1:-1] = np.where(np.sign(a) * np.sign(b) > 0, mean, 0)
        for end, inner in ((0, 1), (-1, -2)):
            slope = chords[end] + (chords[end] - chords[inner]) * h[end] / (h[end] + h[inner])
            slopes[end] = np.sort([0 * slope, slope, 3 * chords[end]], 0)[1]

    def curve(at: Array) -> Array:
        i = (np.searchsorted(t, at, "right") - 1).clip(0, len(h) - 1)
        x, left, right = (at - t[i])[:, None] / h[i], slopes[i], slopes[i + 1]
        cubic = left + right - 2 * chords[i]
        return y[i] + h[i] * x * (left + x * (chords[i] - left - cubic + x * cubic))

    return curve
