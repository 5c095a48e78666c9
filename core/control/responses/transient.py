"""The metrics of watched errors, as docs/metrics.md defines them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...problem.scenario import Scenario
from ...support.arrays import Array, Indices, Mask
from .curves import crossing, extreme, last_exit, last_marked

BAND = 0.02
_ON_TARGET = 1e-9  # of its own peak: an error that starts below this starts on target
NEAR_ZERO = 0.1  # of its own peak: an error that starts below this is a poor scale for overshoot
_NARROW = 0.5  # of the band
_STILL = 1e-12  # of the largest watched peak: an error that stays below this never moves
_ROUNDING = 1e-10  # of the peak: smaller overshoots and final errors are reported as zero


def extremes(t: Array, y: Array, smooth: bool) -> Array:
    """How far each signal in (N, signals, times) reaches upwards, and then how far downwards."""
    flat = y.reshape(-1, len(t))
    high, low = (extreme(t, flat, at, smooth) for at in (flat.argmax(1), flat.argmin(1)))
    return np.hstack([high.reshape(y.shape[:2]), -low.reshape(y.shape[:2])])


def peaks(t: Array, y: Array, smooth: bool) -> Array:
    """The largest magnitude of each signal in (N, signals, times)."""
    flat = y.reshape(-1, len(t))
    return abs(extreme(t, flat, abs(flat).argmax(1), smooth)).reshape(y.shape[:2])


@dataclass(frozen=True)
class SettlingBand:
    """How a batch's errors are judged. Arrays have an entry for each output, or broadcast to that.

    The band is `share` of an error's scale, except where `sizes` has an absolute one. `steps` has
    the errors just before a reference steps, which feedthrough has changed by the first sample.
    With `overshoot_from_peak`, overshoot takes the peak as its scale if an error starts near zero.
    An error that is marked `by_peak`, as under a load, always has its peak as its scale.
    """

    share: float = BAND
    sizes: Array | None = None
    steps: Array | None = None
    overshoot_from_peak: bool = False
    by_peak: Mask | bool = False

    def scales(self, t: Array, errors: Array, smooth: bool) -> "Scales":
        e = errors.reshape(-1, len(t))
        size, first = abs(e), e[:, 0]
        top = size.argmax(1)
        peak = extreme(t, e, top, smooth)
        if self.steps is not None:
            steps = np.broadcast_to(self.steps, errors.shape[:2]).ravel()
            first = np.where(abs(steps) > _ON_TARGET * abs(peak), steps, first)
        off_target = abs(first) > _ON_TARGET * abs(peak)
        off_target &= ~np.broadcast_to(self.by_peak, errors.shape[:2]).ravel()
        scale = np.where(off_target, first, peak)
        band = self.share * abs(scale)
        if self.sizes is not None:
            sizes = np.broadcast_to(self.sizes, errors.shape[:2]).ravel()
            band = np.where(sizes > 0, sizes, band)
        return Scales(e, size, scale, np.where(off_target, -1, top), peak, band)


class Scales(NamedTuple):
    """Errors, one to a row, with their sizes, scales, signed peaks and bands.

    `anchor` is the sample that a scale was taken at, or -1 for the start.
    """

    e: Array
    size: Array
    scale: Array
    anchor: Indices
    peak: Array
    band: Array


def transient(
    t: Array, errors: Array, wanted: Collection[str], smooth: bool, rule: SettlingBand
) -> dict[str, Array]:
    """Measure (N, outputs, times) errors. A time that is never reached is infinite.

    `unsettled` is the logarithm of how far outside the band the errors are near the horizon. It
    tells a search which of two unsettled designs is nearer to settling. `error_peaks` has each
    output's peak, and `narrow_settling` is the settling time into half of the band.
    """
    shape = errors.shape[:2]
    e, size, scale, anchor, signed, band = rule.scales(t, errors, smooth)
    peak = abs(signed)
    highest = peak.reshape(shape).max(1)
    moving = peak.reshape(shape) > _STILL * highest[:, None]

    def worst(values: Array) -> Array:
        return np.where(moving, values.reshape(shape), 0).max(1)

    final = size[:, -1].reshape(shape).max(1)
    late = size[:, np.searchsorted(t, 0.8 * t[-1]) :].max(1)
    found = {
        "peak_output": highest,
        "error_peaks": peak.reshape(shape),
        "steady_state_error": np.where(final > _ROUNDING * highest, final, 0),
        "unsettled": worst(np.log(np.maximum(late / band, 1))),
    }
    if "settling_time" in wanted:
        found["settling_time"] = worst(last_exit(t, e, size, band, smooth))
    if "narrow_settling" in wanted:
        found["narrow_settling"] = worst(last_exit(t, e, size, _NARROW * band, smooth))
    if "overshoot" in wanted or "rise_time" in wanted:
        if rule.overshoot_from_peak:
            scale = np.where(abs(scale) < NEAR_ZERO * peak, signed, scale)
        z = np.multiply(e, 1 / scale[:, None].astype(e.dtype, copy=False), out=size)
        beyond = -extreme(t, z, z.argmin(1), smooth)
        found["overshoot"] = worst(np.where(beyond * abs(scale) > _ROUNDING * peak, beyond, 0))
        if "rise_time" in wanted:
            found["rise_time"] = worst(_rise_time(t, z, anchor, smooth))
    return found


def _rise_time(t: Array, z: Array, anchor: Indices, smooth: bool) -> Array:
    counted = np.arange(len(t)) > anchor[:, None] if anchor.max() >= 0 else True
    times = []
    for level in (0.9, 0.1):
        below = (z <= level) & counted
        first = below.argmax(1)
        time = crossing(t, z, first - 1, np.full(len(z), level), smooth)
        times.append(np.where(first > 0, time, np.where(below[:, 0], 0, np.inf)))
    return np.where(np.isfinite(times[1]), times[1] - times[0], np.inf)


def settling_band(
    scenario: Scenario, rows: Sequence[int], steps: Array | None, by_peak: Mask | bool = False
) -> SettlingBand:
    """How a scenario judges these outputs, given their errors before its reference steps."""
    own = dict(scenario.bands)
    sizes = np.array([own.get(row, 0.0) for row in rows]) if own else None
    return SettlingBand(
        scenario.band,
        sizes,
        steps if any(scenario.reference) or scenario.moves else None,
        by_peak=by_peak,
    )


def lingering(t: Array, deviations: Array, decay: Array) -> tuple[Array, Array]:
    """The peak of each of (N, signals, times), and roughly when it stays within 2% of its scale.

    Beyond the last time, a signal is taken to die away at its loop's rate of `decay`.
    """
    size = abs(deviations)
    peak, first = size.max(-1), size[..., 0]
    band = BAND * np.where(first > _ON_TARGET * peak, np.maximum(first, 0.01 * peak), peak)
    band = np.maximum(band, 1e-11 * peak.max(1, keepdims=True))
    last = last_marked(size > band[..., None])
    time = np.where(peak > band, t[np.minimum(last + 1, len(t) - 1)], 0)
    tail = np.searchsorted(t, 0.9 * t[-1])
    left = np.log(np.maximum(size[..., tail:].max(-1) / band, 1))
    return peak, np.where(left > 0, np.maximum(time, t[tail] + left / decay[:, None]), time)
