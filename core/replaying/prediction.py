"""The closed loop that the design predicts, from a log's own start and references."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..control.loops.starting import first_estimate
from ..export.program import Program
from ..front.design import model_of
from ..problem.signals import levels
from ..support.arrays import Array
from .law import Law
from .plant_steps import PlantSteps
from .session import Session

_START_STEPS = 300
_RUNAWAY = 1e30


class Runs(NamedTuple):
    """[outputs; states; commands] as (steps, signals, runs), in absolute values."""

    values: Array

    def at(self, steps: Array) -> Array:
        """At the log's rows, which need not fall on steps."""
        low = np.minimum(np.floor(steps + 1e-6).astype(int), len(self.values) - 2)
        share = (steps - low)[:, None, None]
        return np.where(
            share < 1e-6,
            self.values[low],
            (1 - share) * self.values[low] + share * self.values[low + 1],
        )


class Loop:
    """The law on the plant's equations, with the design's delay and its sensors' lags.

    Plant states are deviations, with a column for each of several runs that go side by side.
    """

    def __init__(self, program: Program, law: Law, session: Session, memory: Array | None) -> None:
        self._law, self._session, self._memory = law, session, memory
        self._model, self.plant, period = model_of(program.design), program.plant, session.period
        plant, self._steps = self.plant, PlantSteps(self.plant, session.measured_names, period)
        self.levels = np.r_[levels(plant, "output"), levels(plant, "state")]
        self._input = levels(plant, "input")
        whole = math.floor(self._model.delay / period + 1e-9)
        late = max(self._model.delay - whole * period, 0.0)
        # Within a period, the older command acts until the newer one arrives.
        self._pieces = [(late, whole + 1), (period - late, whole)][late < 1e-9 * period :]
        self.length = math.ceil(session.steps[-1]) + 2
        rows = np.searchsorted(session.steps, np.arange(self.length) + 0.5, "right") - 1
        self._references, self._measured = session.references[rows], session.measured[rows]

    def run(self, starts: Array, length: int, noise: Array | None = None) -> Runs:
        """`noise` is added to every signal as it is read, and has the shape of the result."""
        law, task, count = self._law, self._model.task, starts.shape[1]
        x, k_signals = starts.copy(), len(self.levels)
        found = np.full((length, k_signals + self.plant.m, count), np.nan)
        controllers = [law.started(self._memory) for _ in range(count)]
        line = [self._command_before(x)] * (self._pieces[0][1] + 2)
        lagged, ratio = task.sensed[task.lagged], (self._session.period / task.lags)[:, None]
        kept, ramp = np.exp(-ratio), 1 + np.expm1(-ratio) / ratio
        with np.errstate(all="ignore"):
            raw = self._steps.signals(x, line[0], self._measured[0])
            sensed = raw[lagged]
            for k in range(length):
                read = raw + self.levels[:, None]
                read[lagged] += sensed - raw[lagged]
                found[k, :k_signals] = read = read if noise is None else read + noise[k]
                if not np.abs(read[:, 0]).max() < _RUNAWAY:
                    break
                r, w = self._references[k], self._measured[k]
                for i, controller in enumerate(controllers):
                    found[k, k_signals:, i] = law.step(controller, read[law.sensed, i], r, w)
                line = [found[k, k_signals:] - self._input[:, None], *line[:-1]]
                oldest = self._pieces[0][1]
                before = self._steps.signals(x, line[oldest], w)[lagged] if lagged.size else sensed
                for span, age in self._pieces:
                    x = self._steps.advance(x, line[age], w, span)
                raw = self._steps.signals(x, line[max(oldest - 1, 0)], w)
                sensed = before + kept * (sensed - before) + ramp * (raw[lagged] - before)
        return Runs(found)

    def _command_before(self, x: Array) -> Array:
        """What acted before the log began: the input that holds the start at rest, if one does."""
        m, period = self.plant.m, self._session.period
        if self._memory is not None:
            return np.tile((self._session.commands[0] - self._input)[:, None], x.shape[1])
        with np.errstate(all="ignore"):
            tried = np.tile(x[:, :1], m + 1)
            moves = self._steps.advance(tried, np.eye(m, m + 1, 1), self._measured[0], period)
        drift, effects = (
            np.nan_to_num(moves[:, :1] - x[:, :1]),
            np.nan_to_num(moves[:, 1:] - moves[:, :1]),
        )
        u = np.linalg.lstsq(effects, -drift)[0]
        is_held = np.linalg.norm(drift + effects @ u) <= 0.1 * np.linalg.norm(drift)
        return np.tile(u * is_held, x.shape[1])

    def first_readings(self) -> Array:
        """How the start moves with the first value of each logged signal."""
        plant, logged = self.plant, self._session.logged
        C = np.vstack([plant.C, np.eye(plant.n)])[logged]
        sizes = np.linalg.norm(C, axis=1) + 1e-300
        resting, sensed = np.zeros((plant.n, len(logged))), self._law.sensed.tolist()
        if {*sensed} <= {*logged.tolist()}:  # as the controller itself starts: at rest if it can be
            places = np.searchsorted(logged, sensed)
            np.add.at(resting.T, places, first_estimate(self._model)[: plant.n].T)
        return resting + np.linalg.pinv(C / sizes[:, None], 1e-9) / sizes @ (
            np.eye(len(C)) - C @ resting
        )

    def start(self, signals: Array, sizes: Array) -> tuple[Array, bool]:
        """The plant's first state, and whether its unmeasured part had to be fitted to the log.

        `signals` are the logged ones, and `sizes` are how far each of [outputs; states] moves.
        """
        plant, session, logged = self.plant, self._session, self._session.logged
        first = (
            signals[np.isfinite(signals).argmax(0), np.arange(len(logged))] - self.levels[logged]
        )
        x, gain = np.zeros((plant.n, 1)), self.first_readings()
        for _ in range(8):  # an output's equation need not be linear
            with np.errstate(all="ignore"):
                read = self._steps.signals(x, self._command_before(x), self._measured[0])
                missed = first - read[logged, 0]
            x = x + gain @ np.nan_to_num(missed)[:, None]
        scale = sizes[plant.p :]
        seen = np.vstack([plant.C, np.eye(plant.n)])[logged] * scale / sizes[logged, None]
        _, values, directions = np.linalg.svd(seen)
        free = (directions[np.count_nonzero(values > 1e-9 * values.max()) :] * scale).T
        length = int(np.clip(self._model.horizon / 8 / session.period, 10, _START_STEPS))
        rows = session.steps < (length := min(length, self.length)) - 1
        if not free.size or rows.sum() < 3 * free.shape[1]:
            return x[:, 0], False

        def errors(starts: Sequence[Array]) -> Array:
            found = self.run(np.hstack(starts), length).at(session.steps[rows])[:, logged]
            missed = (found - signals[rows, :, None]) / sizes[logged, None]
            return np.nan_to_num(missed[np.isfinite(signals[rows])], nan=1e6).clip(-1e6, 1e6)

        tried = []
        for _ in range(4):
            missed = errors([x, x + 1e-4 * free])
            tried.append((np.linalg.norm(missed[:, 0]), x[:, 0]))
            slopes = (missed[:, 1:] - missed[:, :1]) / 1e-4
            x = x - free @ np.linalg.lstsq(slopes, missed[:, :1], 1e-3)[0]
        best = min(tried, key=lambda attempt: attempt[0])
        # A false start can hide a part of a wrong model, but seldom most of it.
        return (best[1], True) if best[0] < tried[0][0] / 3 else (tried[0][1], False)
