"""Logs taken under feedback: how to tell, and the filter that keeps it from biasing a fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...support.arrays import Array
from .autoregression import coefficients, lagged
from .pieces import Piece

_NOISE_LAGS = 40
_LAGS = 10
_RECENT = 3  # readings, which a controller answers
_EXPLAINED = 0.9  # the share of an input's surprises that is left, below which feedback is at work
_ALL_EXPLAINED = 0.005


def _left_unexplained(pieces: Sequence[Piece], share: float, recent: int) -> Array:
    """For each input: its error of prediction with `recent` readings known, over that without.

    Only this `share` of the samples counts: those where the input jumps least.
    """
    u = np.hstack([lagged(piece.u, range(_LAGS + 1))[:, _LAGS:] for piece in pieces])
    y = np.hstack([lagged(piece.y, range(_LAGS + 1))[:, _LAGS:] for piece in pieces])
    m, left = len(pieces[0].u), []
    own = np.vstack([u[m:], y[recent * len(pieces[0].y) :], np.ones(u.shape[1])])
    for now, before in zip(u[:m], u[m:], strict=False):
        rows = abs(now - before) <= np.quantile(abs(now - before), share)
        errors = []
        for known in (own, np.vstack([own, y[: recent * len(pieces[0].y)]])):
            known = known[:, rows].T
            rest = now[rows] - known @ np.linalg.lstsq(known, now[rows], rcond=1e-9)[0]
            spare = len(rest) - 3 * known.shape[1]  # so that chance explains nothing
            errors.append(rest @ rest / spare + 1e-8 if spare > 0 else np.nan)
        left.append(errors[1] / errors[0])
    return np.nan_to_num(left, nan=1.0)


def under_feedback(pieces: Sequence[Piece]) -> bool:
    """Granger's test: do the outputs help to predict an input? Steps of a setpoint are left out."""
    return bool((_left_unexplained(pieces, 0.9, _RECENT) < _EXPLAINED).any())


def only_feedback(pieces: Sequence[Piece]) -> list[int]:
    """The inputs that follow wholly from the outputs, so that the logs show only the controller."""
    return np.flatnonzero(_left_unexplained(pieces, 1.0, _LAGS + 1) < _ALL_EXPLAINED).tolist()


@dataclass(frozen=True)
class NoiseModel:
    """From a long autoregression A(q) y = B(q) u + e, which feedback does not bias.

    `taps` are those of A(q), which turns a true model's errors into the white noise e. That noise
    is in `innovations`, for each piece.
    """

    taps: Array
    innovations: list[Array]


def noise_model(pieces: Sequence[Piece]) -> NoiseModel:
    m, p, samples = len(pieces[0].u), len(pieces[0].y), sum(map(len, pieces))
    lags = max(1, min(_NOISE_LAGS, samples // (15 * (m + p)), max(map(len, pieces)) // 8))
    blocks = []
    for piece in pieces:
        block = np.vstack([lagged(piece.y, range(lags + 1)), lagged(piece.u, range(1, lags + 1))])
        counted = piece.seen.any(0) & (np.arange(len(piece)) >= lags)
        blocks.append((block - (block @ counted)[:, None] / max(counted.sum(), 1)) * counted)
    rows = np.hstack(blocks)
    terms = coefficients(rows[p:], rows[:p])
    past = terms[:, : lags * p].reshape(p, lags, p).transpose(1, 0, 2)
    innovations = [block[:p] - terms @ block[p:] for block in blocks]
    return NoiseModel(np.concatenate([np.eye(p)[None], -past]), innovations)
