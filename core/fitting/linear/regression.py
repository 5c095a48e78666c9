"""Least squares by variable projection: for given modes, B, the starts and the offsets are linear.

Under feedback the plain error is biased, because the input answers the noise. The error is then
whitened, and the noise itself taken out of it: the model is fitted to a long autoregression.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import lfilter

from ...support.arrays import Array
from ..progress import Watch
from .feedback import NoiseModel
from .modes import Modes, Section, state_responses
from .pieces import Piece

_RIDGE = 1e-12
_FLOOR = 3e-3  # of an output's spread: smaller errors are all as good as none
_LIKELY = 0.1
_NO_DELAY = 0.05  # steps


@dataclass(frozen=True, eq=False)
class Solution:
    """A whole model on some pieces.

    `gains` weigh the responses to the inputs. Each of `starts` weighs one piece's free motions, its
    integrators' drifts and its outputs' offsets. `errors` are measured less simulated.
    """

    modes: Modes
    gains: Array
    starts: list[Array]
    errors: list[Array]

    @property
    def B(self) -> Array:
        blocks, m, at = [], len(self.gains) // self.modes.order, 0
        for section in self.modes.sections:
            size = len(section.a)
            entries = np.column_stack([np.eye(size)[-1], section.A[:, -1]][:size])
            blocks.append(entries @ self.gains[at : at + size * m].reshape(size, m))
            at += size * m
        return np.vstack(blocks)

    def constants(self, shares: Array) -> tuple[Array, Array]:
        """The constant terms of dx/dt and of y, as a mean over the pieces with these shares."""
        mean, at, drifts = shares @ np.array(self.starts) / shares.sum(), 0, []
        for section in self.modes.sections:
            size = len(section.a)
            drifts.append(np.eye(size)[-1] * (mean[at + size] if section.integrators else 0))
            at += size + bool(section.integrators)
        return np.concatenate(drifts), mean[at:]


class Regression:
    """The error of a model on some pieces, where each sample counts by its weight.

    Each output's offset in each piece is a polynomial in time, of the degree `trend`, and may also
    follow the free motions of the sections that are `undriven`.
    """

    def __init__(
        self,
        pieces: Sequence[Piece],
        weights: Sequence[Array],
        noise: NoiseModel | None,
        watch: Watch,
        trend: int = 0,
        undriven: Sequence[Section] = (),
    ) -> None:
        self.pieces, self.weights, self.watch = pieces, weights, watch
        self.feedback, self.steps = noise is not None, max(map(len, pieces))
        self._noise, self._trend = noise, trend
        self._taps = np.eye(len(pieces[0].y))[None] if noise is None else noise.taps
        self._innovations = noise.innovations if noise else [np.zeros(1)] * len(pieces)
        self._offsets = [_offsets(piece, trend, undriven) for piece in pieces]
        self._responses = lru_cache(maxsize=12)(self._all_responses)

    def reweighted(
        self, weights: Sequence[Array], undriven: Sequence[Section] = ()
    ) -> "Regression":
        return Regression(self.pieces, weights, self._noise, self.watch, self._trend, undriven)

    def solve(self, modes: Modes, gains: Array | None = None) -> Solution:
        """The best model with these modes. Given `gains`, only starts and offsets are fitted."""
        self.watch.check()
        counted = self._counted(modes)
        solution = self._solved(modes, np.ones(len(modes.C)), counted, gains)[0]
        if len(modes.C) > 1:
            solution = self._solved(modes, self.error_sizes(solution), counted, gains)[0]
        return solution

    def score(self, solution: Solution, weights: Sequence[Array] | None = None) -> float:
        """The geometric mean of the outputs' RMS errors, whitened if there was feedback."""
        score = math.exp(np.log(self.error_sizes(solution, weights)).mean())
        return score if math.isfinite(score) else math.inf

    def refined(self, start: Solution, rounds: int = 25, hold_delay: bool = False) -> Solution:
        """Move the modes, and the delay, to the nearest least of the error."""
        sizes, counted = self.error_sizes(start), self._counted(start.modes)
        values, scales, low, high = start.modes.vector(self.steps)
        free = slice(len(values) - hold_delay)
        if not len(values[free]):
            return start

        # The optimiser's first steps are as long as its start, so it starts at ones.
        def modes_at(x: Array) -> Modes:
            moved = values[free] + (x - 1) * scales[free]
            return start.modes.with_vector(np.r_[moved, values[free.stop :]].clip(low, high))

        def residuals(x: Array) -> Array:
            self.watch.check()
            return self._solved(modes_at(x), sizes, counted)[1]

        found = least_squares(
            residuals,
            np.ones(len(values[free])),
            bounds=[1 + ((end - values) / scales)[free] for end in (low, high)],
            diff_step=1e-5,
            ftol=2e-4,
            xtol=1e-5,
            max_nfev=rounds,
        )
        modes = modes_at(found.x)
        if modes.delay < _NO_DELAY:
            modes = replace(modes, delay=0.0)
        return self._solved(modes, sizes, counted)[0]

    def _counted(self, modes: Modes, weights: Sequence[Array] | None = None) -> list[Array]:
        """The weights, less the first samples, which answer inputs from before a piece began."""
        counted = []
        for piece, weight in zip(self.pieces, weights or self.weights, strict=True):
            unknown = unexplained(piece, modes.delay) + len(self._taps) - 1
            counted.append(weight * piece.seen * (np.arange(len(piece)) >= unknown))
        return counted

    def error_sizes(self, solution: Solution, weights: Sequence[Array] | None = None) -> Array:
        counted = self._counted(solution.modes, weights)
        squares = np.zeros(len(solution.modes.C))
        for errors, noise, weight in zip(solution.errors, self._innovations, counted, strict=True):
            white = _filtered(self._taps, errors) - noise
            squares += ((white**2 + noise**2) * weight**2).sum(1)
        sizes = np.sqrt(squares / (sum((w**2).sum(1) for w in counted) + 1e-300))
        return np.hypot(sizes, _FLOOR / (30 if self.feedback else 1))

    def _all_responses(self, a: tuple[float, ...], drifts: bool, delay: float) -> list[Array]:
        """For each piece: a section's responses to the inputs, its free motions, and its drift."""
        found = []
        for piece in self.pieces:
            inputs = np.vstack([piece.u, np.ones((int(drifts), len(piece)))])
            forced, free = state_responses(a, inputs, piece.step, delay)
            found.append(np.concatenate([forced[: len(piece.u)], free, forced[len(piece.u) :]]))
        return found

    def _regressors(self, modes: Modes, index: int) -> Array:
        """The outputs for each gain, then for each start and offset, and last the measured ones."""
        piece, forced, free = self.pieces[index], [], []
        for section in modes.sections:
            states = self._responses(section.a, bool(section.integrators), modes.delay)[index]
            forced += [C @ states[: len(piece.u)] for C in _views(section)]
            free.append(section.C @ states[len(piece.u) :])
        return np.concatenate([*forced, *free, self._offsets[index], piece.y[None]])

    def _solved(
        self, modes: Modes, errors: Array, counted: Sequence[Array], gains: Array | None = None
    ) -> tuple[Solution, Array]:
        """The solution, and its weighted residuals. Each piece's own unknowns are eliminated.

        Each output is divided by its entry of `errors`, so that a noisy one counts less.
        """
        shared = modes.order * len(self.pieces[0].u)
        outer = [*range(shared), -1]
        reduced, sizes, parts = np.zeros((shared + 1, shared + 1)), np.zeros(shared), []
        for index, weight in enumerate(counted):
            plain = self._regressors(modes, index)
            white = _filtered(self._taps, plain) / errors[:, None]
            white[-1] -= self._innovations[index] / errors[:, None]
            white = white.reshape(len(plain), -1)
            rows = white * weight.ravel()
            gram, whole = rows @ rows.T, np.einsum("ij,ij->i", white, white)
            own = gram[shared:-1, shared:-1] + np.diag(_RIDGE * whole[shared:-1] + 1e-200)
            starts = np.linalg.solve(own, gram[shared:-1, outer])
            reduced += gram[outer][:, outer] - gram[outer, shared:-1] @ starts
            sizes += whole[:shared]
            parts.append((plain, rows, starts))
        if gains is None:
            normal = reduced[:-1, :-1] + np.diag(_RIDGE * sizes + 1e-200)
            gains = np.linalg.solve(normal, reduced[:-1, -1]).astype(float)
        solution, residuals = Solution(modes, gains, [], []), []
        for plain, rows, starts in parts:
            solution.starts.append(starts @ np.r_[-gains, 1])
            blend = np.r_[-gains, -solution.starts[-1], 1]
            solution.errors.append((blend @ plain.reshape(len(plain), -1)).reshape(plain.shape[1:]))
            residuals.append(blend @ rows)
        return solution, np.concatenate(residuals)


def unexplained(piece: Piece, delay: float) -> int:
    """How many of a piece's first samples are likely to answer inputs that were not logged."""
    samples = min(math.ceil(delay / piece.step), len(piece) // 3)
    return samples if (piece.moves - 2) * samples > _LIKELY * len(piece) else 0


def _offsets(piece: Piece, degree: int, undriven: Sequence[Section]) -> Array:
    powers = np.linspace(-1, 1, len(piece)) ** np.arange(degree + 1)[:, None]
    trends = [np.eye(len(piece.y))[:, :, None] * power for power in powers]
    motions = [s.C @ state_responses(s.a, piece.u, piece.step, 0)[1] for s in undriven]
    return np.concatenate(trends + motions)


def _views(section: Section) -> list[Array]:
    """Any column of B is a blend of the last unit vector and A times it, and A commutes."""
    return [section.C, section.C @ section.A][: len(section.a)]


def _filtered(taps: Array, signals: Array) -> Array:
    if len(taps) == 1:
        return signals
    result = np.zeros_like(signals)
    for i, j in np.ndindex(taps.shape[1:]):
        result[..., i, :] += lfilter(taps[:, i, j], 1, signals[..., j, :])
    return result
