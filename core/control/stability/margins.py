"""Margins at the plant's input, for a stack of stable loops."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from ...support.arrays import Array, Indices
from ..loops.controller import Controller
from ..loops.generalised_plant import GeneralisedPlant
from ..solvers.stacks import Poles, eigenvalues, inverse
from .classical_margins import classical_margins
from .crossings import crossings
from .fractional_delay import survivable
from .loop_gain import Crowded, LoopGain, Points, merge
from .mu import balanced, mu, rough_mu

_CAPPED = ("disk_margin", "delay_margin", "late_margin")
_ROUNDS = 40
_NEAR = 0.98  # of a loop's highest sample: below this, a resolved curve hides no higher peak
_TURN = 0.4  # radians that a delay may turn the loop gain between samples, where it matters
_UNSEEN = 0.9  # of a peak: the least that its grid shows of it
_FAR = 3.0  # times the least peak that matters: a higher one only ranks a design that fails
_MOST_PEAKS = 6  # of one loop in one round. Rounding can ripple a curve into any number of them.
FEW_SAMPLES = 3
_MOST_POINTS = 20_000
_BATCH_ELEMENTS = 2**13  # of gain entries at once, which bounds the memory of their grids


def measure_margins(
    rig: GeneralisedPlant,
    controller: Controller,
    names: Collection[str],
    horizon: float,
    fine: bool,
    sufficient: Mapping[str, Array | float] | None = None,
) -> dict[str, Array]:
    """Return the named margins of each controller, in the loop as it will run.

    `late_margin` is a sampled loop's disk margin with one more sample of delay.
    A margin above its `sufficient` value may be understated down to that, which is far quicker.
    The work for each loop is bounded, and a margin that needs more is understated too.
    """
    enough = {
        name: np.full(len(controller), (sufficient or {}).get(name, np.inf)) for name in _CAPPED
    }
    found = {name: np.empty(len(controller)) for name in names}
    start, size = 0, max(1, _BATCH_ELEMENTS // ((len(rig.Ap) + controller.size) * rig.plant.m**2))
    while start < len(controller):
        part = slice(start, start + size)
        own = {name: values[part] for name, values in enough.items()}
        try:
            with np.errstate(all="ignore"):
                margins = _measure(rig, controller[part], names, horizon, fine, own)
        except Crowded:
            size = max(1, min(size, len(controller) - start) // 4)
            continue
        for name in names:
            found[name][part] = margins[name]
        start += size
    return found


def _measure(
    rig: GeneralisedPlant,
    controller: Controller,
    names: Collection[str],
    horizon: float,
    fine: bool,
    sufficient: Mapping[str, Array],
) -> dict[str, Array]:
    disk, delay, late = (sufficient[name] for name in _CAPPED)
    dt, tolerance = (rig.dt or 0.0) * ("late_margin" in names), 1e-5 if fine else 3e-4
    gain = LoopGain(rig, controller)
    loops, w = gain.grid(0.12 if fine else 0.3)
    L = gain(loops, w)
    found = classical_margins(gain, loops, w, L, names)
    if "disk_margin" in names:
        found["disk_margin"] = 1 / _peak(gain, loops, w, L, tolerance, 1 / disk)
    if "delay_margin" in names or "late_margin" in names:
        enough = delay if "delay_margin" in names else np.zeros(gain.count)
        tolerated = _delay_up_to(np.maximum(enough, 1.1 * dt), gain, loops, w, L)
    if "late_margin" in names:
        turned = L * np.exp(-1j * dt * w)[:, None, None]
        peak = _peak(gain.one_sample_later(), loops, w, turned, tolerance, 1 / late)
        found["late_margin"] = np.where(tolerated > dt, 1 / peak, 0)
    if "delay_margin" in names:
        margin = np.minimum(tolerated, horizon)
        if rig.scenario.sample_time:
            margin = _between_samples(rig, controller, margin, delay)
        found["delay_margin"] = margin
    return {name: np.where(gain.unresolved, 0, values) for name, values in found.items()}


def _peak(
    gain: LoopGain, loops: Indices, w: Array, L: Poles, tolerance: float, least: Array
) -> Array:
    """The highest mu(S - I/2) over frequency (Seiler, Packard and Gahinet, 2020), or `least`."""
    # A continuous loop gain vanishes at infinity; a discrete one averages to that on its circle.
    peak = np.maximum(least, 0.5)

    def sample(loops: Indices, L: Poles) -> Array:
        """mu where it may be near its loop's peak, and an upper bound elsewhere."""
        identity = np.eye(gain.m)
        difference: np.ndarray = identity + L
        S: np.ndarray = 1 / difference if gain.m == 1 else inverse(difference)
        M = balanced(np.nan_to_num(S, nan=0, posinf=1e100, neginf=-1e100) - identity / 2)
        values = rough_mu(M, _UNSEEN * least[loops])
        if gain.m > 2:
            first = values == _highest(loops, values, gain.count)[loops]
            for chosen in (first, ~first):
                chosen = chosen & (values > _NEAR * peak[loops])
                if chosen.any():
                    values[chosen] = mu(M[chosen], tolerance, _NEAR * peak[loops[chosen]])
                    np.maximum.at(peak, loops[chosen], values[chosen])
        np.maximum.at(peak, loops, values)
        return values

    def size(L: Poles) -> Array:
        if not gain.delay:
            return np.zeros(len(L))
        return rough_mu(balanced(np.where(abs(L) < 1e50, L, 1e50)))  # at a pole it has no value

    points: Points = (loops, w, sample(loops, L), size(L))
    for left in reversed(range(_ROUNDS)):
        loops, w = _about_peaks(points[0], points[1], points[2], peak, tolerance, least, not left)
        if gain.delay:
            more = _about_ripples(
                points[0], points[1], points[3], peak, gain.delay, tolerance, not left
            )
            loops, w = np.r_[loops, more[0]], np.r_[w, more[1]]
        if not len(w):
            break
        L = gain(loops, w)
        points = merge(points, (loops, w, sample(loops, L), size(L)))
    return peak


def _highest(loops: Indices, values: Array, count: int) -> Array:
    highest = np.zeros(count)
    np.maximum.at(highest, loops, values)
    return highest


def _about_peaks(
    loops: Indices, w: Array, values: Array, peak: Array, tolerance: float, least: Array, last: bool
) -> tuple[Indices, Array]:
    """Where to sample next, around each local maximum that may rise above its loop's `peak`.

    Far below the `least` peak that matters, the values are bounds of mixed quality, not a curve.
    """
    # Beside a pole 1 / mu² is a parabola, however narrow the peak.
    f = values**-2.0
    index = np.arange(len(w))
    left = index - np.r_[False, loops[1:] == loops[:-1]]
    right = index + np.r_[loops[1:] == loops[:-1], False]
    b = np.flatnonzero((f <= f[left]) & (f <= f[right]) & (right > left))
    a, c = left[b], right[b]
    # The curve is even about both ends of its range.
    a, c = np.where(a == b, c, a), np.where(c == b, a, c)
    below, above = abs(w[b] - w[a]), abs(w[c] - w[b])
    down, up = (f[a] - f[b]) / below, (f[c] - f[b]) / above
    curvature = (down + up) / (below + above)
    dip = curvature * np.maximum(below, above) ** 2 / 4  # the most that a parabola can hide
    hopeful = (f[b] - 3 * dip < peak[loops[b]] ** -2.0) & (values[b] > _UNSEEN * least[loops[b]])
    going = hopeful & (dip > 2 * tolerance * f[b]) & (below + above > 1e-13 * w[b])
    going &= (peak[loops[b]] < _FAR * least[loops[b]]) | (least[loops[b]] == 0)
    # The highest first. Should the rounds run out, the peak is taken as high as any might hide.
    order = np.flatnonzero(going)[np.lexsort(((f[b] - dip)[going], loops[b][going]))]
    owners = loops[b][order]
    going[order[np.arange(len(order)) - np.searchsorted(owners, owners) >= _MOST_PEAKS]] = False
    if last:
        np.maximum.at(peak, owners, np.maximum(f[b] - dip, f[b] / 4)[order] ** -0.5)
    vertex = w[b] + (down / curvature - below) / 2
    reach = (below + above) / 16
    new = np.column_stack([vertex - reach, vertex, vertex + reach])[going]
    b = b[going]
    inside = (new > w[left[b], None]) & (new < w[right[b], None])
    return np.repeat(loops[b], 3)[inside.ravel()], new[inside]


def _about_ripples(
    loops: Indices, w: Array, size: Array, peak: Array, delay: float, tolerance: float, last: bool
) -> tuple[Indices, Array]:
    """Split the intervals in which the delay turns L far, if any phase of it could set the peak.

    May raise `peak`.
    """
    larger, width = np.maximum(size[1:], size[:-1]), np.diff(w)
    split = (loops[1:] == loops[:-1]) & (width * delay > _TURN)
    i = np.flatnonzero(split & (_worst(1.2 * larger) > (1 + tolerance) * peak[loops[1:]]))
    # With too many ripples to follow, assume the worst phase. So many come very close to it.
    crowded = (np.bincount(loops) > _MOST_POINTS)[loops[i]] | last
    np.maximum.at(peak, loops[i[crowded]], _worst(larger[i[crowded]]))
    i = i[~crowded]
    return loops[i], w[i] + width[i] / 2


def _worst(size: Array) -> Array:
    """The most that mu(S - I/2) can be, where mu(L) is `size`."""
    return np.where(size < 1, (1 + size) / (1 - size) / 2, np.inf)


def _delay_up_to(sufficient: Array, gain: LoopGain, loops: Indices, w: Array, L: Poles) -> Array:
    """The delay margins, or a bound from below where that is ample and spares the eigenvalues.

    Where an eigenvalue of L crosses the unit circle, its angle from -1 is at least the reciprocal
    of any norm of T = L (I + L)^-1.
    """
    if np.isinf(sufficient).all() or (gain.delay and not gain.dt):
        return _delay(gain, loops, w, L)
    identity = np.eye(gain.m)
    T: np.ndarray = identity - inverse(identity + L)
    norms = np.linalg.norm(balanced(T, sweeps=2), axis=(1, 2))
    bounds = _UNSEEN / _highest(loops, w * norms, gain.count)
    proved = bounds >= sufficient
    if proved.all():
        return bounds
    rest = ~proved[loops]
    return np.where(proved, bounds, _delay(gain, loops[rest], w[rest], L[rest]))


def _delay(gain: LoopGain, loops: Indices, w: Array, L: Poles) -> Array:
    """The least further delay that turns an eigenvalue of L, on the unit circle, to -1."""
    loops, w, value, falling = crossings(gain, _heights, loops, w, L)
    phase = np.angle(-value) % math.tau
    margin = np.full(gain.count, np.inf)
    np.minimum.at(margin, loops, phase / w)
    if gain.delay and not gain.dt:
        # Stability was judged on an approximation of the delay. Count the poles that the exact
        # one has carried across the axis: rightwards at a falling crossing, back at a rising one.
        passes = np.floor((phase + w * gain.delay) / math.tau)
        margin[np.bincount(loops, np.where(falling, passes, -passes), gain.count) > 0] = 0
    return margin


def _between_samples(
    rig: GeneralisedPlant, controller: Controller, margins: Array, sufficient: Array
) -> Array:
    """Keep a sampled loop's delay margins on the safe side.

    Turning the loop gain's phase is exact for whole samples, but part of a sample also changes its
    size. So a short margin is put to the test; a long one must not rely on the size that the given
    delay's own part of a sample has taken away.
    """
    dt, margins = rig.dt or 0.0, margins.copy()
    short = margins < FEW_SAMPLES * dt
    if abs(math.remainder(rig.delay, dt)) > 1e-9 * dt and not short.all():
        gain = LoopGain(rig, controller[~short], phase_only=True)
        loops, w = gain.grid(0.3)
        margins[~short] = np.minimum(margins[~short], _delay(gain, loops, w, gain(loops, w)))
    margins[short] = survivable(rig, controller[short], margins[short], sufficient[short])
    return margins


def _heights(L: np.ndarray) -> tuple[Array, Poles]:
    """Return how far outside the unit circle each eigenvalue is (-1 to 1, sorted), and each."""
    values = L[:, 0] if L.shape[-1] == 1 else eigenvalues(L)
    values = np.take_along_axis(values, abs(values).argsort(1), 1)
    return 1 - 2 / (1 + abs(values) ** 2), values
