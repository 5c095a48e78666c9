"""Which samples are held out, and which are fitted alone to see how far the model varies."""

from collections.abc import Sequence

import numpy as np

from ...support.arrays import Array
from .pieces import Piece

_BLOCKS = 24  # of a piece, when every third is held out
_SHARE_OF_MOTION = 0.05  # of an input's variance, which each side of a split must have
_PARTS = 4
_MOST_PARTS = 12
_OTHERS = 0.1  # the weight of the other parts, which only settle what one part leaves open


def ends_will_do(pieces: Sequence[Piece]) -> bool:
    """Whether each input moves both in the pieces' last thirds, and before them."""

    def motion(first: float, last: float) -> Array:
        return np.sum([p.u[:, int(first * len(p)) : int(last * len(p))].var(1) for p in pieces], 0)

    return bool(
        (np.minimum(motion(0, 2 / 3), motion(2 / 3, 1)) > _SHARE_OF_MOTION * motion(0, 1)).all()
    )


def held_out(piece: Piece, ends: bool) -> Array:
    """One for the samples held out, and zero for the rest: the last third, or every third block."""
    place = (np.arange(len(piece)) - piece.added) / (len(piece) - piece.added)
    return (place >= 2 / 3 if ends else (place >= 0) & (place * _BLOCKS % 3 >= 2)).astype(float)


def parts(pieces: Sequence[Piece], ends: bool) -> list[list[Array]]:
    """Weights that each single out one part: a log if there are enough, or else a stretch."""
    logs = sorted({piece.log for piece in pieces})
    if len(logs) >= _PARTS - 1:
        labels = [np.full(len(piece), logs.index(piece.log) % _MOST_PARTS) for piece in pieces]
    else:
        blocks = _PARTS if ends else _BLOCKS
        labels = [np.arange(len(piece)) * blocks // len(piece) % _PARTS for piece in pieces]
    size = max(int(label.max()) for label in labels) + 1
    others = _OTHERS / np.sqrt(size - 1)
    return [[np.where(label == part, 1, others) for label in labels] for part in range(size)]
