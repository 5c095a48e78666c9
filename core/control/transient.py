"""The metrics of watched errors, as docs/metrics.md defines them."""

from collections.abc import Collection

import numpy as np

from ..support.arrays import Array, Indices
from .curves import crossing, extreme, last_exit

BAND = 0.02
_ON_TARGET = 1e-9  # of its own peak: an error that starts below this starts on target
_STILL = 1e-12  # of the largest watched peak: an error that stays below this never moves
_ROUNDING = 1e-10  # of the peak: smaller overshoots and final errors are reported as zero


def peaks(t: Array, y: Array, smooth: bool) -> Array:
    """The largest magnitude of each signal in (N, signals, times)."""
    flat = y.reshape(-1, len(t))
    return abs(extreme(t, flat, abs(flat).argmax(1), smooth)).reshape(y.shape[:2])


def scales(t: Array, e: Array, size: Array, smooth: bool) -> tuple[Array, Indices, Array]:
    """Return each error's scale, the sample where it is taken, and the error's peak."""
    top = size.argmax(1)
    peak = extreme(t, e, top, smooth)
    off_target = size[:, 0] > _ON_TARGET * abs(peak)
    return np.where(off_target, e[:, 0], peak), np.where(off_target, 0, top), abs(peak)


def transient(
    t: Array, errors: Array, wanted: Collection[str], smooth: bool, band: float = BAND
) -> dict[str, Array]:
    """Measure (N, outputs, times) errors. A time that is never reached is infinite.

    `unsettled` is the logarithm of how far outside the band the errors are near the horizon. It
    tells a search which of two unsettled designs is nearer to settling.
    """
    shape = errors.shape[:2]
    e = errors.reshape(-1, len(t))
    size = abs(e)
    scale, anchor, peak = scales(t, e, size, smooth)
    highest = peak.reshape(shape).max(1)
    moving = peak.reshape(shape) > _STILL * highest[:, None]

    def worst(values: Array) -> Array:
        return np.where(moving, values.reshape(shape), 0).max(1)

    final = size[:, -1].reshape(shape).max(1)
    late = size[:, np.searchsorted(t, 0.8 * t[-1]) :].max(1)
    found = {
        "peak_output": highest,
        "steady_state_error": np.where(final > _ROUNDING * highest, final, 0),
        "unsettled": worst(np.log(np.maximum(late / (band * abs(scale)), 1))),
    }
    if "settling_time" in wanted:
        found["settling_time"] = worst(last_exit(t, e, size, band * abs(scale), smooth))
    if "overshoot" in wanted or "rise_time" in wanted:
        z = np.multiply(e, 1 / scale[:, None], out=size)
        beyond = -extreme(t, z, z.argmin(1), smooth)
        found["overshoot"] = worst(np.where(beyond * abs(scale) > _ROUNDING * peak, beyond, 0))
        if "rise_time" in wanted:
            found["rise_time"] = worst(_rise_time(t, z, anchor, smooth))
    return found


def _rise_time(t: Array, z: Array, anchor: Indices, smooth: bool) -> Array:
    counted = np.arange(len(t)) > anchor[:, None] if anchor.any() else True
    times = []
    for level in (0.9, 0.1):
        first = ((z <= level) & counted).argmax(1)
        time = crossing(t, z, first - 1, np.full(len(z), level), smooth)
        times.append(np.where(first > 0, time, np.inf))
    return np.where(np.isfinite(times[1]), times[1] - times[0], np.inf)
