"""Margins estimated from a closed loop's modes, at a small part of the cost of measuring them.

In its modes, the complementary sensitivity T is a sum of simple fractions, so a whole stack's
frequency response is one matrix product. Each loop gets one grid that resolves its poles, and
little is refined. A disk margin is good to about 1%, and errs low with more than two inputs.
"""

import math
from collections.abc import Mapping

import numpy as np

from ...support.arrays import Array, Indices
from ..solvers.modes import Modes
from ..solvers.stacks import Poles, eigenvalues, inverse
from .loop_gain import frequency_table, point_at
from .mu import balanced, mu, rough_mu

_STEP = 0.3  # of the distance to the nearest pole
_MOST_FREQUENCIES = 120
_TRUSTED = 1e-4  # the most that rounding in the modes may add to T
_SPARE = 1.2  # a bound settles a margin if it is this much better than is sufficient
_WORTH_REFINING = 1.4  # times the peak that is sufficient: a higher bound is a failure in any case
_THIRDS = np.array([[2, 1, 0, 0], [1, 2, 2, 1], [0, 0, 1, 2]]) / 3  # between three frequencies
_ELEMENTS = 2**17  # of the loops' matrices, at once


def estimate_margins(
    modes: Modes, B: Array, K: Array, dt: float | None, sufficient: Mapping[str, Array]
) -> dict[str, Array]:
    """The disk, late or delay margins that are named in `sufficient`. Above that they may err low.

    The loops are stable, and T = K (sI - A)^-1 B at the plant's input, where A has these `modes`.
    They are NaN where the modes are too nearly parallel to trust, or too lightly damped to resolve.
    A sampled loop's delay margin is that of a pure turn of phase.
    """
    count, m, size = K.shape
    found = {name: np.empty(count) for name in sufficient}
    step = max(1, _ELEMENTS // (size * max(size, 8) + 8 * m * m) // 4)
    for part in (slice(first, first + step) for first in range(0, count, step)):
        response = _Response(modes[part], B[part], K[part], dt)
        own = {name: values[part] for name, values in sufficient.items()}
        for name, values in _margins(response, own).items():
            found[name][part] = np.where(response.trusted, values, np.nan)
    return found


class _Response:
    """T of each loop, its own frequencies `w`, and whether both are to be `trusted`."""

    def __init__(self, modes: Modes, B: Array, K: Array, dt: float | None) -> None:
        (count, self.m, size), self.dt, discrete = K.shape, dt or 0.0, bool(dt)
        left, right = K @ modes.V, modes.W @ B
        sound = np.einsum("nii->n", modes.error(left, right / modes.room[..., None])) < _TRUSTED
        self._poles = np.where(sound[:, None], modes.poles - discrete, -1)
        top = np.full(count, math.pi) if discrete else 30 * abs(self._poles).max(1)
        table = frequency_table(self._poles, top, discrete, _STEP, _MOST_FREQUENCIES)
        self.w, self.trusted = table / (self.dt or 1.0), sound & (table[:, -1] >= top)
        self._residues = (left.mT[..., None] * right[:, :, None]).reshape(count, size, -1)
        self._residues[~self.trusted] = 0

    def __call__(self, rows: Indices | slice, w: Array) -> Poles:
        """T, `balanced`, as (loops, frequencies, m, m)."""
        gaps = point_at(w * (self.dt or 1.0), bool(self.dt))[..., None] - self._poles[rows, None]
        T = (np.reciprocal(gaps, out=gaps) @ self._residues[rows]).reshape(-1, self.m, self.m)
        return balanced(T, sweeps=2).reshape(*w.shape, self.m, self.m)


def _margins(response: _Response, sufficient: Mapping[str, Array]) -> dict[str, Array]:
    w, dt, found = response.w, response.dt, {}
    T = response(slice(None), w)
    size = _frobenius(T)
    if (enough := sufficient.get("disk_margin")) is not None:
        found["disk_margin"] = 1 / _highest(w, _mu(np.eye(response.m) / 2 - T, 1 / enough))
    if (enough := sufficient.get("late_margin")) is not None:
        found["late_margin"] = _late(response, T, size, enough)
    if (enough := sufficient.get("delay_margin")) is not None:
        found["delay_margin"] = margins = 0.95 / (w * size).max(1)  # by the small-gain theorem
        if len(rows := np.flatnonzero(~(margins > _SPARE * enough))):
            margins[rows], crossover = _delay(w[rows], T[rows])
            # Near the Nyquist frequency, part of a sample's delay is no mere turn of phase.
            margins[rows[(crossover * dt > 1) & (margins[rows] > enough[rows] / 2)]] = np.nan
    return found


def _frobenius(M: np.ndarray) -> Array:
    """A bound on mu. With two inputs `balanced` leaves a matrix alone, so they are scaled here."""
    if M.shape[-1] == 1:
        return abs(M[..., 0, 0])
    if M.shape[-1] == 2:
        return np.sqrt(abs(M * M.mT).sum((-2, -1)))
    parts = np.ascontiguousarray(M).view(float).reshape(*M.shape[:-2], -1)
    return np.sqrt(np.einsum("...i,...i->...", parts, parts))


def _mu(M: Poles, enough: Array) -> Array:
    """mu at each loop's frequencies, or a bound on it where that is well below `enough`."""
    m = M.shape[-1]
    if m <= 2:
        return rough_mu(M.reshape(-1, m, m)).reshape(M.shape[:2])
    values, floor = _frobenius(M), np.broadcast_to(enough[:, None] / _SPARE, M.shape[:2])
    if (open_ := values > floor).any():
        values[open_] = rough_mu(M[open_], floor[open_])
    near = values.max(1, keepdims=True) < _WORTH_REFINING * enough[:, None]
    if (open_ := near & (values > enough[:, None])).any():
        values[open_] = mu(M[open_], 1e-2, _SPARE * floor[open_])
    return np.maximum(values, floor)


def _highest(w: Array, values: Array) -> Array:
    """The top of each row's curve. Beside a pole 1 / mu² is a parabola, however narrow the peak."""
    f, width = 1 / np.square(values), np.diff(w)
    slopes = np.diff(f) / width
    rows, i = np.nonzero((slopes[:, :-1] < 0) & (slopes[:, 1:] > 0))
    bend = (slopes[rows, i + 1] - slopes[rows, i]) / (width[rows, i] + width[rows, i + 1])
    slope, sampled = slopes[rows, i] + bend * width[rows, i], f[rows, i + 1]
    least = np.minimum(f.min(1), 4)  # the loop gain vanishes at infinity, where mu is a half
    np.minimum.at(least, rows, np.maximum(sampled - slope**2 / (4 * bend), sampled / 4))
    return least**-0.5


def _late(response: _Response, T: Poles, size: Array, sufficient: Array) -> Array:
    """The disk margins with one more sample of delay."""
    w, dt, margins = response.w, response.dt, np.zeros(len(T))
    if response.m > 1:
        gain = np.minimum(2 * np.sin(w * dt / 2) * size, 1)
        now = _frobenius(np.eye(response.m) / 2 - T)
        margins = 1 / (now + (now + 0.5) * gain / (1 - gain)).max(1)
    if not len(rows := np.flatnonzero(~(margins > _SPARE * sufficient))):
        return margins
    margins[rows], top = _one_sample_later(w[rows], T[rows], dt, sufficient[rows])
    # The delay sharpens a peak beyond what the grid was made for, so look again around it.
    near = (margins[rows] > sufficient[rows] / 2) & (margins[rows] < _SPARE * sufficient[rows])
    if len(rows := rows[near]):
        around = w[rows[:, None], top[near, None].clip(1, w.shape[1] - 2) + np.arange(-1, 2)]
        w = np.sort(np.hstack([w[rows], around @ _THIRDS]))
        margins[rows] = _one_sample_later(w, response(rows, w), dt, sufficient[rows])[0]
    return margins


def _one_sample_later(w: Array, T: Poles, dt: float, sufficient: Array) -> tuple[Array, Indices]:
    """Its disk margins, and which sample is the worst. S has become S (I + (1/z - 1) T)^-1."""
    m = T.shape[-1]
    identity = np.eye(m)
    difference = identity + np.expm1(-1j * dt * w)[..., None, None] * T
    if m == 1:
        S, determinant = (1 - T) / difference, difference[..., 0, 0]
    else:
        S = (identity - T).reshape(-1, m, m) @ inverse(difference.reshape(-1, m, m))
        S, determinant = balanced(np.nan_to_num(S), sweeps=1), np.linalg.det(difference)
    # By the argument principle, the later loop is stable if that determinant does not wind.
    turned = np.angle(determinant[:, 1:] * determinant[:, :-1].conj()).sum(1)
    values = _mu(S.reshape(T.shape) - identity / 2, 1 / sufficient)
    return np.where(abs(turned) < math.pi / 2, 1 / _highest(w, values), 0), values.argmax(1)


def _delay(w: Array, T: Poles) -> tuple[Array, Array]:
    """The least delay that turns a locus of L to -1, and the highest crossover.

    A locus of L has unit size where that of T has a real part of one half.
    """
    m = T.shape[-1]
    loci = T[..., 0] if m == 1 else eigenvalues(T.reshape(-1, m, m)).reshape(T.shape[:-1])
    loci = np.sort(loci, -1) if m > 1 else loci
    above = loci.real > 0.5
    rows, i, branch = np.nonzero(above[:, 1:] != above[:, :-1])
    before, after = (1 / loci[rows, j, branch] - 1 for j in (i, i + 1))  # the reciprocal of L
    share = np.log(abs(before)) / np.log(abs(before / after))
    phase = -(np.angle(-before) + share * np.angle(after / before)) % math.tau
    at = w[rows, i] + share * (w[rows, i + 1] - w[rows, i])
    margins, crossover = np.full(len(w), np.inf), np.zeros(len(w))
    np.fmin.at(margins, rows, phase / at)
    np.fmax.at(crossover, rows, at)
    strides = abs(loci[rows, i] - loci[rows, i + 1, branch, None])
    margins[rows[strides[np.arange(len(i)), branch] > 2 * strides.min(1)]] = np.nan  # loci swapped
    return margins, crossover
