"""Logs as stretches of evenly spaced rows, with every signal scaled to about one."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from ...logs import Record
from ...support.arrays import Array, Mask
from ..noise import correlation_time

FEWEST_ROWS = 12
_ENOUGH_ROWS = 4000  # longer logs are averaged down to this, as far as their motion allows
_MOST_ROWS = 12_000  # that are fitted; of more, the liveliest pieces are taken
_MOST_PIECES = 24
_PIECE_ROWS = 2000
_BRIDGED = 5.5  # steps: a shorter gap in time does not end a piece
_LOST_MOTION = 2e-5  # of an output's variance, which averaging may remove besides its noise
_STILL = 0.05  # of a signal's range


@dataclass(frozen=True)
class Scales:
    """The mean and the standard deviation of each input and output, over all logs."""

    u_mean: Array
    u_size: Array
    y_mean: Array
    y_size: Array


@dataclass(frozen=True, eq=False)
class Piece:
    """A stretch of one log. Signals are rows, and samples are columns.

    `step` is its spacing as a multiple of the common step. Missing readings are interpolated in
    `y`, and False in `seen`. The first `added` samples stand for a rest before the log began.
    """

    log: int
    t: Array
    step: float
    u: Array
    y: Array
    seen: Mask
    added: int = 0

    def __len__(self) -> int:
        return len(self.t)

    @cached_property
    def moves(self) -> float:
        """How many times over the busiest input crosses its range. Mere noise does not count."""
        ranges = np.ptp(self.u, axis=1)[:, None] + 1e-300
        return float(abs(np.diff(np.rint(4 * self.u / ranges))).sum(1).max() / 4)


def scales_of(records: Sequence[Record]) -> Scales:
    u, y = (np.vstack([getattr(r, key) for r in records]) for key in ("inputs", "outputs"))
    u_size = np.where(np.ptp(u, axis=0) > 0, u.std(0), abs(u[0]))
    return Scales(u.mean(0), u_size, np.nanmean(y, 0), np.nanstd(y, 0))


def common_step(records: Sequence[Record]) -> float:
    """The spacing to fit at: the logs' own, or a multiple of it if they are long and slow."""
    step = max(record.sample_time for record in records)
    most = sum(len(r.time) * r.sample_time for r in records) / step / _ENOUGH_ROWS
    longest = max(records, key=lambda record: len(record.time))
    outputs = [y[np.isfinite(y)] for y in longest.outputs.T]
    factor = math.ceil(most)
    # However rough the outputs, a piece must be long enough to show their slow motion.
    least = (
        max(map(correlation_time, (y - y.mean() for y in outputs if len(y))), default=1)
        * 5
        / _PIECE_ROWS
    )
    while factor > max(least, 1) and not all(_survives_averaging(y, factor) for y in outputs):
        factor = int(factor / 1.5)
    return step * max(factor, 1)


def _survives_averaging(y: Array, factor: int) -> bool:
    if len(y) < 10 * factor:
        return False
    noise = np.var(np.diff(y, 2)) / 6
    lost = np.var(y - uniform_filter1d(y, 2 * factor + 1, mode="nearest"))
    return bool(lost <= 1.01 * noise + _LOST_MOTION * y.var())


def pieces_of(records: Sequence[Record], scales: Scales, step: float, average: bool) -> list[Piece]:
    """Cut logs at their gaps, and put them on a grid of about `step` seconds.

    With `average`, the rows between two points of the grid all count. That removes noise, but under
    feedback it would mix the noise of a reading into the input that came before it.
    """
    pieces = []
    for log, record in enumerate(records):
        u = ((record.inputs - scales.u_mean) / scales.u_size).T
        y = ((record.outputs - scales.y_mean) / scales.y_size).T
        for rows in _between_gaps(record.time, u, max(record.sample_time, step / 2)):
            piece = _on_grid(log, record.time[rows], u[:, rows], y[:, rows], step, average)
            if len(piece) >= FEWEST_ROWS and piece.seen.any():
                pieces.append(piece)
    return pieces if sum(map(len, pieces)) <= _MOST_ROWS else shortened(pieces, _PIECE_ROWS)


def _between_gaps(t: Array, u: Array, step: float) -> Iterator[slice]:
    """A gap is bridged if it is short, or if the inputs hardly ever move in that much time."""
    moves = (abs(np.diff(u)) > _STILL * np.ptp(u, axis=1)[:, None]).any(0).sum()
    longest = max(_BRIDGED * step, 0.05 * step * len(t) / (moves + 1))
    ends = [0, *(np.flatnonzero(np.diff(t) > longest) + 1), len(t)]
    return (slice(a, b) for a, b in pairwise(ends) if b - a >= FEWEST_ROWS)


def _on_grid(log: int, t: Array, u: Array, y: Array, step: float, average: bool) -> Piece:
    usual = np.median(np.diff(t))
    ticks = np.r_[0, np.cumsum(np.rint(np.diff(t) / usual).clip(1))]
    own, first = np.polyfit(ticks, t - t[0], 1)  # the logger's clock, without its jitter
    factor = max(round(step / own), 1)
    spacing = own * factor if abs(own * factor / step - 1) < 0.05 else step
    first = t[0] + (first if abs(first) < own / 2 else 0)
    edges = first + spacing * np.arange(int((t[-1] - first) / spacing + 0.5) + 2)
    grid, width = edges[:-1], (factor | 1 if average else 1)

    def smooth(signal: Array) -> Array:
        return uniform_filter1d(signal, width, mode="nearest") if width > 1 else signal

    # Each input is held until the next row, so its mean over a step comes from its integral.
    times = np.r_[t[0] - 2 * spacing, t, t[-1] + 2 * spacing]
    areas = (np.r_[0, np.cumsum(np.r_[row[0], smooth(row)] * np.diff(times))] for row in u)
    inputs = np.array([np.diff(np.interp(edges, times, area)) / spacing for area in areas])
    outputs, seen = np.zeros((len(y), len(grid))), np.zeros((len(y), len(grid)), bool)
    for i, row in enumerate(y):
        if (known := np.isfinite(row)).any():
            outputs[i] = np.interp(grid, t, smooth(np.interp(t, t[known], row[known])))
            nearest = np.rint((t[known] - first) / spacing).astype(int)
            seen[i, nearest.clip(0, len(grid) - 1)] = True
    return Piece(log, grid, spacing / step, inputs, outputs, seen)


def shortened(pieces: Sequence[Piece], most: int) -> list[Piece]:
    """The pieces, cut into equal parts of at most so many samples."""
    parts = []
    for piece in pieces:
        ends = np.linspace(0, len(piece), math.ceil(len(piece) / most) + 1).astype(int)
        for rows in map(slice, ends, ends[1:]):
            u, y, seen = piece.u[:, rows], piece.y[:, rows], piece.seen[:, rows]
            added = int(np.clip(piece.added - rows.start, 0, len(u.T) - 1))
            parts.append(replace(piece, t=piece.t[rows], u=u, y=y, seen=seen, added=added))
    return parts


def liveliest(pieces: Sequence[Piece]) -> list[Piece]:
    """As many pieces as can be fitted quickly. Each next one serves the input that has least."""
    motion = np.array([piece.u.var(1) * piece.seen.sum() for piece in pieces])
    left, taken, rows = list(range(len(pieces))), list[int](), 0
    while left and rows < _MOST_ROWS and len(taken) < _MOST_PIECES:
        neediest = motion[taken].sum(0).argmin()
        logs = [pieces[i].log for i in taken]
        best = max(left, key=lambda i: motion[i, neediest] / (1 + logs.count(pieces[i].log)))
        left.remove(best)
        taken.append(best)
        rows += len(pieces[best])
    return [pieces[i] for i in sorted(taken)]


def starts_with_its_step(record: Record) -> bool:
    """Whether the inputs are on and steady from the first row, while an output clearly moves."""
    u, y = record.inputs, record.outputs
    sizes = abs(u).max(0)
    if not sizes.any() or (np.ptp(u, axis=0) > _STILL * sizes).any():
        return False
    known = (column[np.isfinite(column)] for column in y.T)
    return any(len(row) > 2 and row.std() > np.diff(row).std() for row in known)


def from_rest(piece: Piece, inputs: Array | None = None) -> Piece:
    """Lengthen the rest before a step that comes early, or add one at these `inputs`.

    With little to show that the rig was at rest, a fit could put the response down to its start.
    """
    added, resting = len(piece) // 4, 1
    if inputs is None:
        moved = (abs(piece.u - piece.u[:, :1]) > _STILL * np.ptp(piece.u, axis=1)[:, None]).any(0)
        steps = (abs(np.diff(piece.u)) > 4 * _STILL * np.ptp(piece.u, axis=1)[:, None]).any(0)
        resting = int(moved.argmax())
        before, noise = piece.y[:, : resting + 1], np.diff(piece.y).std(1)
        still = np.ptp(before, axis=1) <= np.maximum(5 * noise, 0.02 * np.ptp(piece.y, axis=1))
        if not (0 < resting < added / 2 and 0 < steps.sum() <= 2 and still.all()):
            return piece
        inputs = piece.u[:, :resting].mean(1)

    def led_by(values: Any, rows: Any) -> Any:
        return np.hstack([np.repeat(values[:, None], added, 1), rows])

    return replace(
        piece,
        t=np.r_[piece.t[0] - (piece.t[1] - piece.t[0]) * np.arange(added, 0, -1), piece.t],
        u=led_by(inputs, piece.u),
        y=led_by(piece.y[:, :resting].mean(1), piece.y),
        seen=led_by(piece.seen.any(1), piece.seen),
        added=added,
    )
