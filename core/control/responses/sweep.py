"""A schedule's variable swept across its range, both ways, at speeds from a jump to a crawl.

Stability at each fixed value proves nothing of this. All the speeds of one direction run together,
each in its own time, so that the variable has one value for them all.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...problem.loads import dynamics_of
from ...problem.resolved import Job
from ...problem.signals import levels
from ...support.arrays import Array, Indices, Mask
from ...support.stopping import checkpoint
from ..loops.controller import Controller
from ..loops.design_model import DesignModel
from ..loops.moving_loop import MovingLoop
from ..loops.schedule import checked_values, frozen, nominal_point, variable_of
from ..solvers.steppers import implicit
from .linear import respond

DURATIONS = (0.01, 0.25, 0.5, 1, 2, 4, 8, 16, 32, 100)  # in settling times; the first is a jump
_TOLERANCE = 3e-3
_MOST_STEPS = 1500  # of the sweep, and again of the rest after it
_WIDER = 2.0  # times an output's swing at fixed values
_BEYOND, _BEHIND = 0.25, 0.1  # of an output's own travel: how far it may overshoot, and may lag
_BACK = 0.05  # of what it may stray: an output this near its end has arrived


@dataclass(frozen=True)
class Sweep:
    """The fastest sweep of a schedule's variable that holds, or else the slowest that was tried.

    Attributes
    ----------
    seconds : float or None
        How long it takes from one end of the range to the other. Every slower one that was tried
        holds too. Zero is a jump, and None means that even the slowest fails.
    t, variable : ndarray
        The times, and the variable at each.
    outputs, setpoints, inputs : ndarray
        Absolute values, with a row for each signal. `setpoints` are where the outputs belong.
    """

    seconds: float | None
    t: Array
    variable: Array
    outputs: Array
    setpoints: Array
    inputs: Array


@dataclass(frozen=True)
class Fault:
    """The slowest sweep that fails: from one of the `ends` to the other, in so many `seconds`.

    An `output` strays too far. With none, the loop fails to come to rest, or else is `lost`: it
    moves too violently to follow.
    """

    seconds: float
    ends: tuple[float, float]
    output: int | None
    lost: bool


def sweep(
    model: DesignModel, table: Sequence[Controller], settling: float
) -> tuple[Sweep, Fault | None]:
    """A ramped reference starts at rest. A parameter starts with the plant displaced."""
    points, loop = model.scenario.schedule_points, MovingLoop(model, table)
    times = np.array([float(f"{factor * settling:.2g}") for factor in DURATIONS])
    away, swings = _displacement(model, table)
    shown, fault = None, None
    for ends in ((points[0], points[-1]), (points[-1], points[0])):
        slower = times[times > (fault.seconds if fault else 0)]
        if len(slower):
            with np.errstate(all="ignore"):
                way = _Pass(loop, _Tolerance(model, loop, swings, settling / slower), ends, slower)
                way.run(away, 3 * model.horizon)
            if way.fault or not shown:
                shown, fault = way, way.fault
    assert shown is not None
    if fault is None:
        return shown.recorded(0, 0.0), None
    holding = shown.times > fault.seconds
    if not holding.any():
        return shown.recorded(-1, None), fault
    return shown.recorded(int(holding.argmax()), float(shown.times[holding][0])), fault


def _displacement(model: DesignModel, table: Sequence[Controller]) -> tuple[Array, Array]:
    """Where the first job takes the plant, and each output's widest swing back at fixed values."""
    plant, job, points = model.plant, model.task.jobs[0], model.scenario.schedule_points
    if variable_of(model).output is not None:
        return np.zeros(plant.n), np.zeros(plant.p)
    rows = {x: table[points.index(x)] for x in (nominal_point(model), *checked_values(model))}
    first = respond(model, rows[nominal_point(model)], job)
    errors = abs(first.outputs - first.setpoints[:, None])[model.task.watched].max(0)  # type: ignore[index]
    away = (
        first.states[:, errors.argmax()]
        if job.kind == "load"
        else first.states[:, 0] - first.states[:, -1]
    )
    away = job.start if job.kind == "start" and job.start.any() else away
    each = (respond(frozen(model, x), row, Job(away, {})).outputs for x, row in rows.items())
    return away, np.max([abs(outputs).max(1) for outputs in each], 0)


class _Tolerance:
    """How far the outputs may stray in sweeps of these `speeds`, in ranges per settling time."""

    def __init__(self, model: DesignModel, loop: MovingLoop, swings: Array, speeds: Array) -> None:
        plant, followed = model.plant, variable_of(model).output
        travel = np.ptp([loop.tables(x)["outputs"] for x in model.scenario.schedule_points], axis=0)
        sizes = (swings + travel[:, 0]) * np.isin(np.arange(plant.p), model.task.watched)
        self._rows = (
            np.flatnonzero(sizes > 0.05 * sizes.max()) if followed is None else np.array([followed])
        )
        swing, travel = _WIDER * swings[self._rows, None], travel[self._rows]
        self._beyond = swing + _BEYOND * travel
        self._behind = swing + travel * np.maximum(_BEHIND, 2 * speeds)
        self._low, self._high = np.full((2, len(self._rows), 1), [[[np.inf]], [[-np.inf]]])
        self._bounds = (dynamics_of(plant).bounds.T + levels(plant, "state"))[..., None]

    def strayed(self, y: Array, to: Array, runs: Indices) -> Indices:
        """For each run, an output that is too far from where it belongs now; or else -1."""
        y, to = y[self._rows], to[self._rows]
        self._low, self._high = np.minimum(self._low, to), np.maximum(self._high, to)
        near = np.maximum(self._low - y, y - self._high) <= self._beyond
        near &= abs(y - to) <= self._behind[:, runs]
        return np.where(near.all(0), -1, self._rows[near.argmin(0)] if len(near) else -1)

    def invalid(self, x: Array) -> Mask:
        return np.array(((x < self._bounds[0]) | (x > self._bounds[1])).any(0))

    def arrived(self, y: Array, to: Array) -> Mask:
        return np.array((abs(y - to)[self._rows] <= _BACK * self._beyond).all(0))


class _Pass:
    """One direction, with a run for each of the `times`, from the quickest.

    The last row of the state is how far they have come, from 0 to 1. Only the slowest `fault`
    matters, so a run that fails ends the quicker ones too.
    """

    def __init__(
        self, loop: MovingLoop, tolerance: _Tolerance, ends: tuple[float, float], times: Array
    ) -> None:
        self._loop, self._tolerance, self._ends, self.times = loop, tolerance, ends, times
        self._live, self._history = np.arange(len(times)), list[tuple[Any, ...]]()
        self.fault: Fault | None = None

    def run(self, away: Array, resting: float) -> None:
        """Sweep from a displacement, and then wait so many seconds for the loop to come to rest."""
        (start, end), count = self._ends, len(self.times)
        first, last = self._loop.at_rest(start, away), self._loop.at_rest(end, 0 * away)
        self._first = np.tile(np.vstack([first, [[0.0]]]), count)
        self._s, self._peak = (
            self._first.copy(),
            np.tile(np.vstack([abs(last - first), [[1]]]), count),
        )
        self._follow(self.times, lambda done: start + min(done, 1.0) * (end - start), False)
        self._s[-1] = 0
        self._follow(np.full(count, resting), lambda _: end, True)
        if len(self._live):
            self._fail(self._live[-1])

    def recorded(self, run: int, seconds: float | None) -> Sweep:
        kept = [(t[run], x, y[:, run], to, u[:, run]) for t, x, y, to, u in self._history]
        parts = zip(*(step for step in kept if np.isfinite(step[2]).all()), strict=True)
        return Sweep(seconds, *(np.array(part).T for part in parts))

    def _fail(self, run: int, output: int = -1, lost: bool = False) -> None:
        self.fault = Fault(
            float(self.times[run]), self._ends, output if output >= 0 else None, lost
        )
        self._live = self._live[self._live > run]

    def _follow(self, spans: Array, value: Callable[[float], float], after: bool) -> None:
        """Carry the live runs over their spans of time. `after` the sweep, one at rest is done."""

        def rates(s: Array) -> Array:
            found, done = np.ones(s.shape), s[-1, :, 0]
            for own in np.unique(done).tolist():
                probes = s[:-1, done == own]
                flat = self._loop.rates(probes.reshape(len(probes), -1), value(own))
                found[:-1, done == own] = flat.reshape(probes.shape) * spans[self._live]
            return found

        h, done, steps = 1e-4, 0.0, 0
        if not after:
            self._judge(value(0.0), 0 * self.times, after)
        while len(self._live) and done < 1 - 1e-9:
            checkpoint()
            h, s, peak = min(h, 1 - done, 0.02), self._s[:, self._live], self._peak[:, self._live]
            scale = (peak + 1e-6 * peak[:-1].max(0) + 1e-9 * abs(s) + 1e-100)[:, None]
            new, error = implicit(rates, s[:, None], np.full(len(self._live), h), scale)
            error = np.nan_to_num((abs(error) / scale).max((0, 1)) / _TOLERANCE, nan=np.inf)
            if (steps := steps + 1) > _MOST_STEPS or h < 1e-12:  # too wild to follow
                self._fail(self._live[error.argmax()], lost=True)
                steps, h = _MOST_STEPS * 9 // 10, 1e-6
                continue
            if error.max() <= 1:
                done, self._s[:, self._live] = done + h, new[:, 0]
                self._s[-1], self._peak = done, np.fmax(self._peak, abs(self._s - self._first))
                self._judge(value(done), after * self.times + done * spans, after)
            h *= float(np.clip(0.85 * error.max() ** (-1 / 3), 0.1, 5))

    def _judge(self, value: float, t: Array, after: bool) -> None:
        """Record a step, and end the runs that have failed, or have arrived."""
        live, tables, states = self._live, self._loop.tables(value), self._loop.states["plant"]
        (y, u), x, to = (
            self._loop.signals(self._s[:-1, live], value),
            self._s[states, live],
            tables["outputs"],
        )
        every = np.full((len(y) + len(u), len(t)), np.nan)
        every[:, live] = np.vstack([y, u])
        self._history.append((t, value, every[: len(y)], to[:, 0], every[len(y) :]))
        strayed, peaks = self._tolerance.strayed(y, to, live), self._peak[states, live]
        failed = (strayed >= 0) | self._tolerance.invalid(x)
        if after:
            still = abs(x - tables["states"]) <= _BACK * (peaks + 1e-6 * peaks.max(0))
            self._live = live[~(still.all(0) & self._tolerance.arrived(y, to))]
        for i in np.flatnonzero(failed)[-1:].tolist():
            self._fail(live[i], int(strayed[i]))
