"""A fitted model's simulation of whole logs, at their own rows and in their own units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...logs import Record
from ...support.arrays import Array
from ..progress import Watch
from ..result import Trace
from . import splitting
from .modes import Modes
from .pieces import Piece, Scales, shortened
from .regression import Regression, Solution, unexplained

_MOST_WINDOWS = 400


@dataclass(frozen=True)
class Simulated:
    """A piece's scaled outputs, and 1 for each sample that their model was not fitted to."""

    piece: Piece
    y: Array
    held_out: Array


@dataclass(frozen=True)
class Simulator:
    """Simulates a model, starting afresh after each `window` of samples if there is one."""

    model: Solution
    window: int | None
    watch: Watch

    def runs(self, pieces: Sequence[Piece], held_out: bool) -> list[Simulated]:
        return [
            Simulated(piece, self._outputs(piece), np.full(len(piece), float(held_out)))
            for piece in pieces
        ]

    def with_held_out(self, run: Simulated, ends: bool) -> Simulated:
        """Another model's run, with this model's outputs at the samples that it has not seen."""
        unseen = splitting.held_out(run.piece, ends)
        own = self._outputs(run.piece, unseen if ends else 1 - unseen)
        return Simulated(run.piece, np.where(unseen, own, run.y), unseen)

    def _outputs(self, piece: Piece, weights: Array | None = None) -> Array:
        """The start and the offsets are fitted, to the samples that have weight."""
        modes, outputs = self.model.modes, []
        for part in shortened([piece], self.window or len(piece)):
            counted = weights
            if counted is None or self.window or modes.runs_away(len(part)):
                counted = np.ones(len(part))
            fitted = Regression([part], [counted], None, self.watch).solve(modes, self.model.gains)
            outputs.append(part.y - fitted.errors[0])
            outputs[-1][:, : unexplained(part, modes.delay)] = np.nan
        return np.hstack(outputs)


def window_for(pieces: Sequence[Piece], modes: Modes) -> int:
    """How many samples to simulate at a time under feedback: about two swings of the loop.

    A controller hides the loads on a rig. Without it, a simulation soon drifts from the log.
    """
    y = max(pieces, key=len).y
    power = abs(np.fft.rfft(y - y.mean(1, keepdims=True), 2 * y.shape[1])) ** 2
    likeness = np.fft.irfft(power.sum(0))
    swing = 6 * int((likeness < likeness[0] / 2).argmax())
    least = 15 * modes.order + 6 * int(modes.delay), sum(map(len, pieces)) // _MOST_WINDOWS
    return max(2 * swing, *least)


def traces_of(records: Sequence[Record], runs: Sequence[Simulated], scales: Scales) -> list[Trace]:
    """A trace for each output of each log. Rows that no simulation covers are left out of it."""
    traces = []
    for log, record in enumerate(records):
        t = record.time
        y, held_out = np.full(record.outputs.T.shape, np.nan), np.zeros(len(t), bool)
        for run in (run for run in runs if run.piece.log == log):
            grid = run.piece.t
            reach = 0.6 * (grid[1] - grid[0])
            rows = slice(*np.searchsorted(t, [grid[run.piece.added] - reach, grid[-1] + reach]))
            y[:, rows] = [np.interp(t[rows], grid, row) for row in run.y]
            held_out[rows] = np.interp(t[rows], grid, run.held_out) > 0.5
        y = y * scales.y_size[:, None] + scales.y_mean[:, None]
        for name, unit, measured, own in zip(
            record.output_names, record.output_units, record.outputs.T, y, strict=True
        ):
            measured = np.where(np.isfinite(own), measured, np.nan)
            traces.append(Trace(record.name, name, unit, t, measured, own, held_out))
    return traces
