"""A stack of controllers run against a plant's nonlinear equations, all at once.

Each run has its own time and step length, so a wild one does not slow the rest. A sampled
controller is stepped at every sample. One that is continuous, or that samples too often for that,
is integrated with the plant, and its delay is then Padé's second-order approximation.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from functools import partial

import numpy as np

from ...equations.physics import Dynamics
from ...plants.plant import Plant
from ...problem.loads import dynamics_of, loaded_dynamics
from ...problem.resolved import Job
from ...support.arrays import Array, Indices, Mask
from ...support.stopping import checkpoint
from ..loops.closed_loop import ClosedLoop, close
from ..loops.controller import Controller
from ..loops.generalised_plant import GeneralisedPlant
from ..solvers.recurrence import unrolled
from ..solvers.stacks import solve
from ..solvers.steppers import Rates, explicit, implicit

_MOST_SAMPLES = 4000  # in one span
_MOST_STEPS = 6000  # of one run, beyond one for each sample
_FEW_RUNS = 48  # with no more than these, many samples are taken in one leap
_SHORTEST_LEAP, _LONGEST_LEAP = 16, 2048  # samples; the longest is shared among the runs
_LEAP_ERROR = 1e-4  # of a step's tolerance
_SPANS = 6
_CALM = 0.05  # of each state's peak: this near the linear loop's rest, the linear loop takes over
_STILL = 0.01  # of each state's peak: a run that moves less in half a span has come to rest
_NEAR = 0.1  # of each watched output's swing: a run that rests further off has missed its target
_HELD = 0.2  # of the widest swing in the same unit: no output counts as swinging less
_RUNAWAY = 1e6
_NEWTON_STEPS = 25
_STICKING = 3e-4  # of the horizon, or else half a sample: how soon dry friction stops a slip


class Fate(IntEnum):
    RUNNING = 0
    RECOVERED = 1  # it came back to where the linear loop rests, with no input clipped
    RESTING = 2  # it came to rest well off its target
    OUTSIDE = 3  # a state left the bounds within which the equations hold
    LOST = 4  # it ran away, or moved too violently to follow
    RESTLESS = 5  # none of these, for as long as it was followed
    UNHELD = 6  # the job begins or ends where no input within the limits holds the plant


@dataclass
class Runs:
    """How each run ended, when, which state if any left its bounds, and whether it was `clipped`.

    `steady` has the commands that hold it before and after a move or load; NaN if none does.
    `levels` has the outputs at those two rests.

    `history` has (times, states, commands, inputs as they act) at each step, if it was asked for.
    """

    fate: Indices
    time: Array
    culprit: Indices
    clipped: Mask
    steady: Array
    levels: Array
    held: bool
    history: list[tuple[Array, ...]] = field(default_factory=list)


def run(
    rig: GeneralisedPlant,
    controller: Controller,
    job: Job,
    starts: Array | None = None,
    *,
    display: bool = False,
    decided: Callable[[Indices], bool] = lambda fates: False,
) -> Runs:
    """Run each controller on a job: from its start, or from its own row of `starts`.

    For `display`, a single run is followed more closely, for the whole horizon, and recorded.
    Once the fates so far have `decided` the caller's question, the other runs are left `RUNNING`.
    """
    starts = np.tile(job.start, (len(controller), 1)) if starts is None else starts
    with np.errstate(all="ignore"):
        simulation = _Simulation(rig, controller, job, starts, display)
        simulation.decided = decided
        simulation.sampled() if simulation.runs.held else simulation.continuous()
    simulation.runs.fate[simulation.unheld] = Fate.UNHELD
    return simulation.runs


def equations_in(plant: Plant, job: Job, before: bool = False) -> Dynamics:
    """The plant's equations during a job, or `before` its step."""
    if job.parameter is None:
        return dynamics_of(plant)
    return loaded_dynamics(plant, job.parameter[0], job.parameter[1 if before else 2])


def _apply(M: Array, v: Array) -> Array:
    """Multiply each run's probes by its matrix, or by the one that all share."""
    return (M @ v.transpose(2, 0, 1)).transpose(1, 2, 0)


class _Simulation:
    """The runs that have not ended. Their states are (size, 1, runs), as the steppers take them."""

    def __init__(
        self,
        rig: GeneralisedPlant,
        controller: Controller,
        job: Job,
        starts: Array,
        display: bool,
    ) -> None:
        self.rig, self.controller, self.display = rig, controller, display
        self.decided: Callable[[Indices], bool] = lambda fates: False
        plant, count = rig.plant, len(controller)
        self.horizon = rig.horizon
        growth = rig.poles.real.max()
        falling = growth > 0.01 / self.horizon
        self.span = max(self.horizon, min(10 / growth, 10 * self.horizon) if falling else 0)
        held = rig.dt is not None and self.span / rig.dt <= _MOST_SAMPLES
        self.lag = 0.0 if held else rig.delay + (rig.dt or 0.0) / 2
        self.settling = (rig.dt or 0.0) / 2 if held else _STICKING * self.horizon
        # A loop may hunt for ever about a friction at rest. That is slow to follow, and so is only
        # shown. Elsewhere such friction counts as a load on the linear model.
        self.hunting = display and bool(rig.task.frictions)
        self.tolerance = 3e-4 if self.hunting else 1e-5 if display else 2e-3
        states = rig.undelayed(controller.dynamics).states
        self.lags, self.own = states["lags"], states["controller"]
        self.s = np.zeros((self.own.stop + 2 * plant.m * bool(self.lag), 1, count))
        self.first_command, steady = np.zeros((plant.m, 1, count)), np.zeros((2, plant.m, count))
        levels = np.zeros((2, plant.p, count))
        loop = close(rig, controller, rows=rig.system.outputs["input"], fine=False)
        if job.kind == "start":
            self.rest = self._linear_rest(loop, job, before=False)[: self.own.stop]
            self._switch_on(starts)
        else:
            self.s[: self.own.stop, 0], steady[0] = self._true_rest(loop, job, before=True)
            if job.holding is not None:
                self.s[: self.own.stop, 0] = self._exact_rest(loop, job)
                steady[0] = job.holding[:, None]
            levels[0] = self._outputs_at(self.s[:, 0], steady[0])
            self.rest, steady[1] = self._true_rest(loop, job, before=False)
            levels[1] = self._outputs_at(self.rest, steady[1])
            self.first_command[:, 0], starts = steady[0], self.s[: plant.n, 0].T.copy()
            if self.lag:
                self.s[self.own.stop :][: plant.m] = self.first_command
        self.t, self.h = np.zeros(count), np.full(count, 1e-4 * self.span)
        self.steps, self.rows = np.zeros(count, int), np.arange(count)
        self.peak = abs(self.s[:, 0])
        self.peak[: self.own.stop] = np.maximum(self.peak[: self.own.stop], abs(self.rest))
        self.size = np.maximum(self.peak.max(0), abs(self.push).max()) + 1e-200
        self.low, self.high, self.window = self.s[:, 0], self.s[:, 0], np.zeros(count)
        self.commands = np.zeros((0, plant.m, 1, count))
        # A start that is already outside the bounds may go as far again.
        low, high = self.dynamics.bounds.T[..., None]
        outside = (low >= starts.T) | (high <= starts.T)
        self.bounds = np.array([low - outside * abs(starts.T), high + outside * abs(starts.T)])
        self.runs = Runs(
            np.zeros(count, np.intp),
            self.t.copy(),
            np.zeros(count, np.intp),
            np.zeros(count, bool),
            steady.transpose(2, 0, 1),
            levels.transpose(2, 0, 1),
            held,
        )
        low, high = controller.limits
        slack = 1e-6 * abs(self.runs.steady)
        within = (self.runs.steady + slack >= low) & (self.runs.steady - slack <= high)
        self.unheld = ~within.all((1, 2))
        # People want to see a loop fall short of its target, if only it can begin.
        if self.unheld.any() and not (display and within[:, 0].all()):
            self._note(self.first_command, self.first_command + self.push)
            self._end(np.where(self.unheld, Fate.UNHELD, 0))

    def _linear_rest(self, loop: ClosedLoop, job: Job, before: bool) -> Array:
        """Apply a job's inputs. Return where the linear loops rest: their states, then commands."""
        w, names = self.rig.w.vector(job.before if before else job.steps), self.rig.w
        self.reference, self.push = (w[names[k], None, None] for k in ("reference", "disturbance"))
        told = self.rig.bare.split(self.rig.bare.output("told")[1])[1] @ w
        self.reference = np.concatenate([self.reference, told[:, None, None]])
        self.bias = (self.rig.task.biases @ w[names["bias"]])[:, None, None]
        self.dynamics = equations_in(self.rig.plant, job, before)
        states, commands = loop.at_rest(w[:, None])
        return np.hstack([states[:, : self.own.stop], commands])[..., 0].T

    def _true_rest(self, loop: ClosedLoop, job: Job, before: bool) -> tuple[Array, Array]:
        """The states and unclipped commands at rest on the equations, by Newton's method.

        The commands are NaN where there is no such rest.
        """
        # One of the two rests may be the operating point itself, which gives no scale.
        k, other = self.own.stop, self._linear_rest(loop, job, not before)
        linear = self._linear_rest(loop, job, before)
        z, sizes = linear.copy(), np.maximum(abs(linear), abs(other))
        scale = sizes + 1e-3 * sizes.max(0) + 1e-12

        def residual(z: Array) -> Array:
            s, u = z[:k], z[k:]
            view, rates = self._view(s, u + self.push), self._plant(s, u + self.push, True)
            rates[self.own] = self._change(view, u, u, 0.0)
            return np.concatenate([rates, _apply(self.controller.G, view) - u])

        last = np.zeros(z.shape)
        for _ in range(_NEWTON_STEPS):
            probed = residual(
                z[:, None] + np.eye(len(z), len(z) + 1, 1)[..., None] * 1e-6 * scale[:, None]
            )
            slopes = ((probed[:, 1:] - probed[:, :1]) / (1e-6 * scale)).transpose(2, 0, 1)
            new = -solve(slopes, probed[:, :1].transpose(2, 0, 1))[..., 0].T
            valued = np.isfinite(new).all(0)
            # Where the equations have no value, go halfway back, at first to the operating point.
            z, last = np.where(valued, z + new, (z + last) / 2), np.where(valued, z, last)
            if (found := valued & (abs(new) <= 1e-6 * (abs(z) + scale)).all(0)).all():
                break
        return np.where(found, z, linear)[:k], np.where(found, z[k:], np.nan)

    def _exact_rest(self, loop: ClosedLoop, job: Job) -> Array:
        """The states before a move that takes a schedule's table with it."""
        n, k = self.rig.plant.n, self.own.stop
        shift = np.eye(k, n) if loop.start is None else loop.start[:, :k, :n]
        return self._linear_rest(loop, job, before=True)[:k] + np.atleast_2d(shift @ job.start).T

    def _outputs_at(self, s: Array, u: Array) -> Array:
        return self.dynamics.outputs(s[: self.rig.plant.n], u + self.push[:, 0])

    def _switch_on(self, starts: Array) -> None:
        self.s[: self.rig.plant.n, 0] = starts.T
        if self.controller.start is not None:
            reading = self._raw(self.s, self.push)
            self.s[self.lags] = reading[self.rig.task.lagged]
            self.s[self.own] = _apply(self.controller.start, reading)

    def continuous(self) -> None:
        while len(self.rows):
            u, force, _, _ = self._command(self.s)
            self._note(u, force)
            self._judge(u)
            if len(self.rows):
                until = self.t + self.span / (200 if self.display else 4)
                self._step(self._flow, until, stiff=True)

    def sampled(self) -> None:
        rig, dt = self.rig, self.rig.dt or 0.0
        whole = math.floor(rig.delay / dt + 1e-9)
        late = max(rig.delay - whole * dt, 0.0)
        # Within a period, the older command acts until the newer one arrives.
        pieces = [(late, whole + 1), (dt, whole)][late < 1e-9 * dt :]
        stiff = (1 / rig.task.lags).max(initial=abs(rig.poles).max()) * dt > 5
        self.commands = np.array([self.first_command] * (whole + 2))
        k, leap, due = 0, _SHORTEST_LEAP, _SHORTEST_LEAP
        while len(self.rows):
            if k >= due and len(self.rows) <= _FEW_RUNS and not stiff and self.h.min() >= dt:
                k += (taken := self._leap(pieces, k, leap))
                leap = min(max(2 * taken, _SHORTEST_LEAP), _LONGEST_LEAP // len(self.rows))
                due = k + (2 * _SHORTEST_LEAP + k // 8) * (taken < _SHORTEST_LEAP / 2)
            self.commands = self._sample(self.s, self.commands[:-1], pieces[0][1])
            self._note(self.commands[0], self.commands[pieces[0][1]] + self.push)
            self._judge(self.commands[0])
            for end, age in pieces:
                self._hold(age, k * dt + end, stiff)
            self.steps -= len(pieces)
            k += 1

    def _sample(self, s: Array, past: Array, acting: int) -> Array:
        """Step the controller's states in place. Return its command, and then the `past` ones."""
        view = self._view(s, past[max(acting, 1) - 1] + self.push)
        wanted = _apply(self.controller.G, view)
        u = self.controller.clip(wanted)
        if not self.rig.slots and self.rig.Ds.any():
            view = self._view(s, u + self.push)
        s[self.own] += self._change(view, wanted, u, 0.0)
        return np.concatenate([u[None], past])

    def _leap(self, pieces: list[tuple[float, int]], k: int, count: int) -> int:
        """Take up to `count` samples at once, from the kth, and return how many.

        It stops short of any that decides a fate, or that needs more than one step for each piece.
        """
        checkpoint()
        size, dt, m = len(self.s), self.rig.dt or 0.0, self.rig.plant.m
        starts = [0.0, *(end for end, _ in pieces[:-1])]
        scale = (self.peak + 1e-6 * self.size)[:, None]

        def period(z: Array) -> tuple[list[Array], Array, Mask]:
            """The states as each piece begins and at the end, the commands, and which are exact."""
            states, exact = [z[:size].copy()], np.ones(z.shape[1:], bool)
            commands = self._sample(states[0], z[size:].reshape(-1, m, *z.shape[1:]), pieces[0][1])
            for start, (end, age) in zip(starts, pieces, strict=True):
                rates = partial(self._plant, force=commands[age] + self.push)
                new, error = explicit(rates, states[-1], np.array(end - start), scale)
                exact &= (abs(error) <= self.tolerance * np.maximum(scale, abs(new))).all(0)
                states.append(new)
            return states, commands, exact

        def turn(z: Array) -> Array:
            states, commands, _ = period(z)
            return np.concatenate([states[-1], *commands[:-1]])

        sizes = abs(self.commands).max(0)
        first = np.concatenate([self.s, *self.commands[:-1]])
        scales = np.concatenate([scale, *[sizes + 1e-3 * self.size] * (len(self.commands) - 1)])
        path = unrolled(turn, first, scales, count, _LEAP_ERROR * self.tolerance)
        if path.shape[1] == 1:
            return 0
        states, commands, exact = period(path[:, :-1])
        s, t = states[0], dt * (k + np.arange(path.shape[1] - 1))[:, None]
        peaks = np.maximum(np.maximum.accumulate(abs(s), 1), self.peak[:, None])
        free = self._free(commands[0])
        plain = exact & ~(self._calm(s, peaks) & free & (t >= self.horizon * self.display - dt))
        plain &= t + dt - self.window < self.span / 2
        for later in states[1:]:
            plain &= ~(self._outside(later).any(0) | self._ran_away(later))
        if not (taken := int(np.append(plain.all(1), False).argmin())):
            return 0
        self.runs.clipped[self.rows] |= ~free[:taken].all(0)
        for i in range(taken * self.display):
            for start, (_, age), own in zip(starts, pieces, states, strict=False):
                x, u = own[: self.rig.plant.n, i, 0], commands[:, :, i, 0]
                self.runs.history.append((t[i] + start, x, u[0], u[age] + self.push[:, 0, 0]))
        self.s, self.commands = states[-1][:, [taken - 1]], commands[:, :, [taken - 1]]
        self.t[:], self.peak = dt * (k + taken), np.maximum(peaks[:, taken - 1], abs(self.s[:, 0]))
        self.low = np.minimum(self.low, s[:, :taken].min(1))
        self.high = np.maximum(self.high, s[:, :taken].max(1))
        return taken

    def _hold(self, age: int, end: float, stiff: bool) -> None:
        """Carry every run to a time, under the command of `age` samples ago."""
        while len(self.rows) and (self.t < end * (1 - 1e-12)).any():
            force = self.commands[age] + self.push
            if self.display and self.t[0] > self.runs.history[-1][0][0]:
                self._note(self.commands[0], force)
            self._step(lambda s: self._plant(s, force), end, stiff)  # noqa: B023
            self._judge_bounds(self.commands[0], force)

    def _plant(self, s: Array, force: Array, ideal: bool = False) -> Array:
        """ds/dt, with the controller's states standing still.

        Dry friction holds a plant at rest over a whole band, whose middle is the `ideal` rest.
        """
        rates, own = np.zeros(s.shape), self.dynamics.rates
        if friction := self.dynamics.friction:
            ideal |= bool(self.rig.task.frictions) and not self.display
            own = friction.without if ideal else partial(friction.sticking, settling=self.settling)
        rates[: self.rig.plant.n] = _evaluated(own, self.rig, s, force)
        if len(lags := self.rig.task.lags):
            behind = self._raw(s, force)[self.rig.task.lagged] - s[self.lags]
            rates[self.lags] = behind / lags[:, None, None]
        return rates

    def _raw(self, s: Array, force: Array) -> Array:
        plant, sensed = self.rig.plant, self.rig.task.sensed
        if sensed.min() >= plant.p:
            return s[sensed - plant.p]
        outputs = _evaluated(self.dynamics.outputs, self.rig, s, force)
        return np.concatenate([outputs, s[: plant.n]])[sensed]

    def _view(self, s: Array, force: Array) -> Array:
        """[c; y; r], which the controller reads."""
        reference = self.reference + np.zeros(s.shape[1:])
        measured = self._raw(s, force)
        measured[self.rig.task.lagged] = s[self.lags]
        return np.concatenate([s[self.own], measured + self.bias, reference])

    def _change(self, view: Array, wanted: Array, u: Array, sliver: float) -> Array:
        """The controller's change over a sample, or its rate. A hold sets in over a `sliver`."""
        controller, dynamics = self.controller, self.controller.dynamics
        c, q = controller.size, controller.integrators
        if not c:
            return view[:0]
        change = _apply(dynamics.A, view[:c]) + _apply(dynamics.B, view[c:]) + _apply(dynamics.E, u)
        if controller.dt:
            change -= view[:c]
        if q and (excess := wanted - u).any():
            width = sliver * controller.limits.sizes.clip(max=1e300)[:, None, None] + 1e-300
            firmness = np.minimum(abs(excess) / width, 1)[:, None]
            change[:q] *= 1 - (controller.winding(excess, change[:q]) * firmness).max(0)
        return change

    def _command(self, s: Array) -> tuple[Array, Array, Array, Array]:
        """The command, the input as it acts, what the law read, and what it wanted."""
        push, lag = self.push, self.lag
        line = s[self.own.stop :].reshape(2, -1, *s.shape[1:])
        view = self._view(s, push + line[0] if lag else push)
        wanted = _apply(self.controller.G, view)
        u = self.controller.clip(wanted)
        return u, u + push - line[1] if lag else u + push, view, wanted

    def _flow(self, s: Array) -> Array:
        """ds/dt."""
        rig, lag = self.rig, self.lag
        u, force, view, wanted = self._command(s)
        rates = self._plant(s, force)
        if rig.Ds.any():
            view = self._view(s, force)
        # Without the sliver, the steps would chatter along the limit.
        rates[self.own] = self._change(view, wanted, u, 1e-3) / (rig.dt or 1.0)
        if lag:
            line = s[self.own.stop :].reshape(2, -1, *s.shape[1:])
            rates[self.own.stop :] = np.concatenate([line[1], 12 * (u - line[0]) - 6 * line[1]])
            rates[self.own.stop :] /= lag
        return rates

    def _step(self, rates: Rates, until: Array | float, stiff: bool) -> None:
        """Try one step of each run that is short of `until`, and adapt its length."""
        checkpoint()
        left = until - self.t
        h = np.where(left < 1.05 * self.h, np.maximum(left, 1e-200), self.h)
        scale = (self.peak + 1e-6 * self.size)[:, None]
        new, error = (implicit if stiff else explicit)(rates, self.s, h, scale)
        error = (abs(error) / np.maximum(scale, abs(new))).max((0, 1)) / self.tolerance
        # An implicit step can pass through infinity, and come back from the other side.
        through = (self.s * new < 0) & (abs(self.s) > 0.9 * scale + self.size)
        error = np.where(np.isnan(error) | through.any((0, 1)), np.inf, error)
        good = error <= 1
        self.s, self.t = np.where(good, new, self.s), self.t + good * h
        grown = h * np.clip(0.85 * error ** (-1 / 3), 0.1, 5)
        self.h = np.where(good & (h < self.h), np.maximum(grown, self.h), grown)
        self.steps += left > 1e-12 * self.t
        self.peak = np.maximum(self.peak, abs(self.s[:, 0]))

    def _note(self, u: Array, force: Array) -> None:
        self.runs.clipped[self.rows] |= ~self._free(u)[0]
        if self.display:
            x = self.s[: self.rig.plant.n, 0, 0]
            self.runs.history.append((self.t.copy(), x.copy(), u[:, 0, 0].copy(), force[:, 0, 0]))

    def _free(self, u: Array) -> Mask:
        """Whether no command is at a limit, unless the job itself ends on that limit."""
        (low, high), commands = self.controller.limits, u.transpose(1, 2, 0)
        if not (inside := (low < commands) & (high > commands)).all():
            steady = self.runs.steady[self.rows, 1]
            inside |= abs(commands - steady) <= 1e-6 * abs(steady)
        return np.asarray(inside.all(-1))

    def _calm(self, s: Array, peaks: np.ndarray) -> Mask:
        scale, k = np.maximum(peaks, 1e-6 * peaks.max(0)), self.own.stop
        return (abs(s[:k] - self.rest[:, None]) <= _CALM * scale[:k]).all(0)

    def _outside(self, s: Array) -> Mask:
        x = s[: self.rig.plant.n]
        return (x <= self.bounds[0, :, None]) | (x >= self.bounds[1, :, None])

    def _ran_away(self, s: Array) -> Mask:
        return abs(s[: self.rig.plant.n]).max(0) > _RUNAWAY * self.size

    def _astray(self) -> Indices:
        """The fate of each run that cannot go on, and zero for the others."""
        lost = (
            (self.steps > _MOST_STEPS) | (self.h < 1e-100 * self.span) | self._ran_away(self.s)[0]
        )
        return np.where(
            self._outside(self.s).any((0, 1)), Fate.OUTSIDE.value, lost * Fate.LOST.value
        )

    def _judge_bounds(self, u: Array, force: Array) -> None:
        fate = self._astray()
        if fate.any():
            self._note(u, force)
            self._end(fate)

    def _judge(self, u: Array) -> None:
        s, k = self.s[:, 0], self.own.stop
        scale = np.maximum(self.peak, 1e-6 * self.peak.max(0))
        free: Mask = self._free(u)[0]
        calm = self._calm(self.s, self.peak[:, None])[0] & free
        self.low, self.high = np.minimum(self.low, s), np.maximum(self.high, s)
        fate = np.where(calm & (self.t >= self.horizon * self.display), Fate.RECOVERED, 0)
        if (due := self.t - self.window >= self.span / 2).any():
            still = due & (self.high - self.low <= _STILL * scale).all(0) & (self.t > self.horizon)
            # Under a load the equations rest a little way from the linear model: no fault.
            near = _near(self.rig, s[:k] - self.rest, scale) & free
            resting = np.where(near, Fate.RECOVERED, Fate.RESTING)
            over: np.ndarray = (self.t >= _SPANS * self.span) * Fate.RESTLESS
            if self.hunting:
                ends = (
                    _near(self.rig, end[:k] - self.rest, scale) for end in (self.low, self.high)
                )
                small = np.logical_and(*ends) & free
                over = (self.t >= self.span) * np.where(small, Fate.RECOVERED, Fate.RESTLESS)
            fate = np.where(fate, fate, np.where(still, resting, over))
            self.low, self.high = np.where(due, s, self.low), np.where(due, s, self.high)
            self.window = np.where(due, self.t, self.window)
        astray = self._astray()
        if (fate := np.where(astray, astray, fate)).any():
            self._end(fate)

    def _end(self, fate: Indices) -> None:
        """Record the runs that have a fate, and go on with the others."""
        ended: Mask = fate > 0
        runs, rows = self.runs, self.rows[ended]
        runs.fate[rows], runs.time[rows] = fate[ended], self.t[ended]
        runs.culprit[rows] = self._outside(self.s)[:, 0, ended].argmax(0)
        kept = np.flatnonzero(~ended & (not self.decided(runs.fate)))
        self.controller = self.controller[kept]
        for name in _PER_RUN:
            setattr(self, name, getattr(self, name)[..., kept])


_PER_RUN = (
    *("s", "t", "h", "steps", "rows", "rest", "peak", "size"),
    *("low", "high", "window", "commands", "first_command", "bounds"),
)


def _evaluated(
    function: Callable[[Array, Array], Array], rig: GeneralisedPlant, s: Array, u: Array
) -> Array:
    x = s[: rig.plant.n]
    if u.shape[1:] != s.shape[1:]:
        u = u + np.zeros(s.shape[1:])
    return function(x.reshape(len(x), -1), u.reshape(len(u), -1)).reshape(-1, *s.shape[1:])


def _near(rig: GeneralisedPlant, offsets: Array, peaks: Array) -> Mask:
    """Whether each run's watched outputs are close to their rest, given its states' peaks.

    An output that is held while another in its unit moves is judged by that one's swing too.
    """
    plant, watched = rig.plant, rig.task.watched
    C, units = plant.C[watched], np.array(plant.output_units)[watched]
    swings, alike = abs(C) @ peaks[: plant.n], (units[:, None] == units) & (units != "")
    swings = np.maximum(swings, _HELD * (alike[..., None] * swings).max(1))
    return np.array((abs(C @ offsets[: plant.n]) <= _NEAR * swings).all(0))
