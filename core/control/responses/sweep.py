"""A schedule's variable swept across its range, both ways, at speeds from a jump to a crawl.

Stability at each fixed value proves nothing of this. All the speeds of one direction run together,
each in its own time, so that the variable has one value for them all.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...problem.resolved import Job
from ...problem.signals import levels
from ...support.arrays import Array, Mask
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

    An `output` strays by `size`. With none, the loop fails to come to rest.
    """

    seconds: float
    ends: tuple[float, float]
    output: int | None
    size: float


def sweep(
    model: DesignModel, table: Sequence[Controller], settling: float
) -> tuple[Sweep, Fault | None]:
    """A ramped reference starts at rest. A parameter starts with the plant displaced."""
    points, loop = model.scenario.schedule_points, MovingLoop(model, table)
    times = np.array([float(f"{factor * settling:.2g}") for factor in DURATIONS])
    away, swings = _displacement(model, table)
    with np.errstate(all="ignore"):
        ways = [
            _Pass(model, loop, ends, times, settling, away, swings).run()
            for ends in ((points[0], points[-1]), (points[-1], points[0]))
        ]
    failed = np.flatnonzero(ways[0].failed | ways[1].failed)
    if not len(failed):
        return ways[0].recorded(0, 0.0), None
    last = int(failed[-1])
    way = ways[0] if ways[0].failed[last] else ways[1]
    output = int(way.culprit[last])
    fault = Fault(times[last], way.ends, output if output >= 0 else None, way.strayed[last])
    if last + 1 == len(times):
        return way.recorded(last, None), fault
    return way.recorded(last + 1, float(times[last + 1])), fault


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


@dataclass
class _Pass:
    """One direction. The last row of the state is how far the sweep has come, from 0 to 1."""

    model: DesignModel
    loop: MovingLoop
    ends: tuple[float, float]
    times: Array
    settling: float
    away: Array
    swings: Array
    history: list[tuple[Array, ...]] = field(default_factory=list)

    def run(self) -> "_Pass":
        count, plant, variable = len(self.times), self.model.plant, variable_of(self.model)
        along = [self.loop.tables(x) for x in self.model.scenario.schedule_points]
        self.travel = np.ptp([t["outputs"][:, 0] for t in along], axis=0)
        watched = np.isin(np.arange(plant.p), self.model.task.watched)
        size = (self.swings + self.travel) * watched
        self.judged = (
            size > 0.05 * size.max()
            if variable.output is None
            else np.arange(plant.p) == variable.output
        )
        self.bounds = np.full((2, plant.n, 1), [[[-np.inf]], [[np.inf]]])
        if plant.dynamics:
            self.bounds = (plant.dynamics.bounds.T + levels(plant, "state"))[..., None]
        first = self.loop.at_rest(self.ends[0], self.away)
        self.s = np.tile(np.vstack([first, [[0.0]]]), count)
        last = self.loop.at_rest(self.ends[1], 0 * self.away)
        self.peak = np.tile(np.vstack([abs(last - first), [[1.0]]]), count)
        self.first, self.live = self.s.copy(), np.arange(count)
        self.failed: Mask = np.zeros(count, bool)
        self.culprit, self.strayed = np.full(count, -1), np.zeros(count)
        self.visited = np.tile(self.loop.tables(self.ends[0])["outputs"], 2)
        self._follow(self.times, self._value, 0.0)
        self.s[-1] = 0
        self._follow(np.full(count, 3 * self.model.horizon), lambda _: self.ends[1], 1.0)
        self.failed[self.live] = True
        return self

    def recorded(self, run: int, seconds: float | None) -> Sweep:
        kept = [(t[run], x, y[:, run], to, u[:, run]) for t, x, y, to, u in self.history]
        parts = zip(*(step for step in kept if np.isfinite(step[2]).all()), strict=True)
        return Sweep(seconds, *(np.array(part).T for part in parts))

    def _value(self, done: float) -> float:
        return self.ends[0] + min(done, 1.0) * (self.ends[1] - self.ends[0])

    def _follow(self, spans: Array, value: Callable[[float], float], after: float) -> None:
        """Carry the live runs over their spans of time. After the sweep, one at rest is done."""

        def rates(s: Array) -> Array:
            found, done = np.ones(s.shape), s[-1, :, 0]
            for own in np.unique(done).tolist():
                probes = s[:-1, done == own]
                flat = self.loop.rates(probes.reshape(len(probes), -1), value(own))
                found[:-1, done == own] = flat.reshape(probes.shape) * spans[self.live]
            return found

        h, done, steps = 1e-4, 0.0, 0
        self._judge(value(0.0), after * self.times, bool(after))
        while len(self.live) and done < 1 - 1e-9:
            checkpoint()
            h, s = min(h, 1 - done, 0.02), self.s[:, self.live]
            peak = self.peak[:, self.live]
            scale = (peak + 1e-6 * peak[:-1].max(0) + 1e-9 * abs(s) + 1e-100)[:, None]
            new, error = implicit(rates, s[:, None], np.full(len(self.live), h), scale)
            error = np.nan_to_num((abs(error) / scale).max((0, 1)) / _TOLERANCE, nan=np.inf)
            if (steps := steps + 1) > _MOST_STEPS or h < 1e-12:  # the wildest run holds up the rest
                self.failed[self.live[error.argmax()]] = True
                self.live, steps, h = (
                    np.delete(self.live, error.argmax()),
                    _MOST_STEPS * 9 // 10,
                    1e-6,
                )
                continue
            if error.max() <= 1:
                done, self.s[:, self.live] = done + h, new[:, 0]
                self.s[-1], self.peak = done, np.fmax(self.peak, abs(self.s - self.first))
                self._judge(value(done), after * self.times + done * spans, bool(after))
            h *= float(np.clip(0.85 * error.max() ** (-1 / 3), 0.1, 5))

    def _judge(self, value: float, t: Array, after: bool) -> None:
        """Record a step, and end the runs that have failed, or have arrived."""
        live, tables = self.live, self.loop.tables(value)
        y, u = np.full((2, max(self.model.plant.p, self.model.plant.m), len(t)), np.nan)
        y, u, to = y[: self.model.plant.p], u[: self.model.plant.m], tables["outputs"]
        y[:, live], u[:, live] = self.loop.signals(self.s[:-1, live], value)
        self.history.append((t, np.array(value), y, to[:, 0], u))
        self.visited = np.column_stack(
            [np.c_[self.visited, to].min(1), np.c_[self.visited, to].max(1)]
        )
        swing, travel = _WIDER * self.swings[:, None] + 1e-300, self.travel[:, None]
        beyond = np.maximum(self.visited[:, :1] - y, y - self.visited[:, 1:]) / (
            swing + _BEYOND * travel
        )
        lag = swing + travel * np.maximum(_BEHIND, 2 * self.settling / self.times)
        over = np.where(self.judged[:, None], np.maximum(beyond, abs(y - to) / lag), 0)[:, live]
        x = self.s[self.loop.states["plant"], live]
        outside = ((x < self.bounds[0]) | (x > self.bounds[1])).any(0)
        wild = ~(over.max(0) <= 1)
        self.culprit[live[wild]] = np.nan_to_num(over).argmax(0)[wild]
        self.strayed[live[wild]] = abs(y - to)[self.culprit[live[wild]], live[wild]]
        self.failed[live[wild | outside]] = True
        near = (abs(y - to) <= _BACK * (swing + travel * _BEYOND))[self.judged][:, live].all(0)
        peaks = self.peak[: len(x), live]
        near &= (abs(x - tables["states"]) <= _BACK * (peaks + 1e-6 * peaks.max(0))).all(0)
        self.live = live[~(wild | outside | (near & after))]
