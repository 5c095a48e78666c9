"""First estimates of the delay and the modes, by linear algebra alone.

The modes come from predictor-based subspace identification, which holds under feedback too: a long
autoregression is fitted, and the leading directions of its predictions are taken as the state.
"""

from collections.abc import Sequence

import numpy as np

from ...support.arrays import Array
from .autoregression import coefficients, lagged
from .modes import Modes, modes_from
from .pieces import Piece

_WINDOW = 16
_LONGEST_DELAY = 200  # samples
_OUTPUT_LAGS = 6
_SAME_ROW = 0.85  # of the error of prediction
_FASTEST = 3.0  # per sample, for a pole that no continuous one would give

Signals = tuple[Array, Array]


def _leading(piece: Piece, weight: Array) -> Signals:
    """A piece's signals, up to its last sample that counts."""
    end = len(piece) - int((weight > 0)[::-1].argmax())
    return piece.u[:, :end], piece.y[:, :end]


def first_delay(pieces: Sequence[Piece], weights: Sequence[Array]) -> int:
    """The delay at which two samples of the inputs add most to the outputs' own past."""
    signals = list(map(_leading, pieces, weights))
    longest = min(_LONGEST_DELAY, max(u.shape[1] for u, _ in signals) // 4)
    m, p = len(pieces[0].u), len(pieces[0].y)
    own = np.hstack([lagged(y, range(_OUTPUT_LAGS + 1)) for _, y in signals])
    past = np.vstack([own[p:], np.ones(own.shape[1])])
    rest = np.vstack([own[:p], np.hstack([lagged(u, range(1, longest + 3)) for u, _ in signals])])
    rest -= coefficients(past, rest) @ past
    y, errors = rest[:p], []
    for delay in range(longest + 1):
        u = rest[p + delay * m : p + (delay + 2) * m]
        errors.append(np.log(((y - coefficients(u, y) @ u) ** 2).sum(1) + 1e-100).sum())
    return int(np.argmin(errors))


def answers_in_the_same_row(pieces: Sequence[Piece]) -> bool:
    """Whether an input helps to predict the output beside it, before it can have acted."""
    m, p = len(pieces[0].u), len(pieces[0].y)
    rows = np.hstack([lagged(np.vstack([x.y, x.u]), range(_OUTPUT_LAGS + 1)) for x in pieces])
    rows = np.vstack([rows, np.ones(rows.shape[1])])
    without, known = (
        ((rows[:p] - coefficients(rows[first:], rows[:p]) @ rows[first:]) ** 2).sum(1)
        for first in (p + m, p)
    )
    return bool((known < (_SAME_ROW - 20 * m / rows.shape[1]) * without).any())


class Subspace:
    """Estimates of every order, from the pieces averaged over `stride` samples."""

    def __init__(
        self, pieces: Sequence[Piece], weights: Sequence[Array], stride: int, delay: int
    ) -> None:
        self._stride, self._delay = stride, delay
        signals = [
            _averaged(np.vstack([lagged(u, [delay]), y]), stride)
            for u, y in map(_leading, pieces, weights)
        ]
        m, p = len(pieces[0].u), len(pieces[0].y)
        width, samples = m + p, max(z.shape[1] for z in signals)
        window = min(_WINDOW, samples // (3 * width + 1))
        self.most = window * p if window > 1 else 0
        if not self.most:
            return
        signals = [z - z.mean(1, keepdims=True) for z in signals if z.shape[1] > window + 1]
        stacked = np.hstack([lagged(z, range(window + 1))[:, window:] for z in signals])
        self._now, past = stacked[:width], stacked[width:]
        ends = np.cumsum([z.shape[1] - window for z in signals])
        self._continued = np.setdiff1d(np.arange(ends[-1]), ends - 1)
        self._y = self._now[m:]
        markov = coefficients(np.vstack([past, np.ones(ends[-1])]), self._y)[:, :-1]
        ahead = np.vstack(
            [np.pad(markov[:, i * width :], ((0, 0), (0, i * width))) for i in range(window)]
        )
        predictions = ahead @ past
        self._states = np.linalg.eigh(predictions @ predictions.T)[1][:, ::-1].T @ predictions

    def modes(self, order: int) -> Modes:
        x, rows = self._states[:order], self._continued
        x = x / (x.std(1, keepdims=True) + 1e-100)
        C = coefficients(x, self._y)
        causes = np.vstack([x, self._now[: -len(C)], self._y - C @ x, np.ones(x.shape[1])])
        roots, vectors = np.linalg.eig(coefficients(causes[:, rows], x[:, rows + 1])[:, :order])
        sampled = (roots.imag != 0) | (roots.real > np.exp(-_FASTEST))
        fast = -_FASTEST / (1 + np.arange(order))
        poles = np.where(sampled, np.log(np.where(sampled, roots, 1).astype(complex)), fast)
        return modes_from(poles / self._stride, C @ vectors, self._delay)


def _averaged(signals: Array, stride: int) -> Array:
    blocks = signals.shape[1] // stride
    return signals[:, : blocks * stride].reshape(len(signals), blocks, stride).mean(2)
