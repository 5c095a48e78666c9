"""What really happens in one job: the response with clipping, on the plant's own equations."""

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from ...equations.physics import Dynamics
from ...plants.plant import Plant
from ...problem.resolved import Job
from ...support.arrays import Array
from ..loops.controller import Controller
from ..loops.generalised_plant import GeneralisedPlant
from .curves import monotone_cubic
from .figures import Figures, Levels, figures, linear_levels
from .linear import respond
from .nonlinear import Fate, Runs, equations_in, run
from .saturated import SwitchingLoop

_FRAMES = 1001
_LATE, _LONGER = 0.7, 3  # of the horizon
_MOST_POINTS = 4000
_RUNAWAY = 1e6  # times the linear response's largest value
_BARELY = 1e-3  # of the largest watched swing
_REMEMBERED = 8
_RECORDED = WeakKeyDictionary[GeneralisedPlant, dict[object, tuple[Job, Runs]]]()


@dataclass(frozen=True)
class Actual:
    """Deviations at the times `t`, and their `figures`. The simulation was followed to `end`."""

    t: Array
    outputs: Array
    states: Array
    inputs: Array
    figures: Figures
    clipped: bool
    end: float

    @property
    def whole(self) -> bool:
        """Whether it lasted to the horizon. If not, its only figure is that it did not settle."""
        return "overshoot" in self.figures


def actual_response(rig: GeneralisedPlant, controller: Controller, job: Job) -> Actual | None:
    """The truest simulation that the plant allows; None if that is the linear response."""
    if needs_equations(rig.plant, job):
        return on_the_equations(rig, controller, job)[0]
    if controller.limits.finite and (actual := with_clipping(rig, controller, job)[0]).clipped:
        return actual
    return None


def needs_equations(plant: Plant, job: Job) -> bool:
    """Whether the plant is nonlinear, or a parameter that steps changes its matrices."""
    if plant.dynamics or job.parameter is None or plant.dt:
        return bool(plant.dynamics)
    name, *values = job.parameter
    return any(
        other.dynamics or not np.allclose(getattr(other, key), getattr(plant, key), 1e-9, 0)
        for other in (plant.with_parameters({name: value}) for value in values)
        for key in "ABCD"
    )


def on_the_equations(
    rig: GeneralisedPlant, controller: Controller, job: Job, even: bool = False
) -> tuple[Actual, Runs]:
    """The response, and how the run ended. Unless they are `even`, its times include every step."""
    runs = _recorded(rig, controller, job)
    path, found = _Path(runs, equations_in(rig.plant, job)), {"settling_time": math.inf}
    t = np.linspace(0, min(rig.horizon, path.end), _FRAMES if path.end else 1)
    every = np.union1d(t, path.times[path.times < t[-1]])
    if path.end >= rig.horizon * (1 - 1e-9):
        levels = _true_levels(rig, job, linear_levels(rig, controller, job), runs)
        found = dict(_figures(rig, job, every, path.at(every)[0], levels))
        if found["settling_time"] > _LATE * rig.horizon and runs.fate[0] == Fate.RECOVERED:
            found["settling_time"] = _later_settling(rig, controller, job, levels)
    t = t if even else every
    return Actual(t, *path.at(t), found, bool(runs.clipped[0]), path.end), runs


def _later_settling(
    rig: GeneralisedPlant, controller: Controller, job: Job, levels: Levels
) -> float:
    """An output that enters its band late may only be passing through, so watch it for longer."""
    longer = GeneralisedPlant(rig.plant, rig.scenario.replace(horizon=_LONGER * rig.horizon))
    path = _Path(run(longer, controller, job, display=True), equations_in(rig.plant, job))
    if path.end < longer.horizon * (1 - 1e-9):
        return math.inf
    t = np.linspace(0, longer.horizon, _LONGER * _FRAMES)
    return _figures(longer, job, t, path.at(t)[0], levels)["settling_time"]


def _recorded(rig: GeneralisedPlant, controller: Controller, job: Job) -> Runs:
    """A trial and a plot ask for the same run, so each plant remembers its last few."""
    own = controller.dynamics
    matrices = controller.G, own.A, own.B, own.E, controller.start, *controller.limits
    key = id(job), *(M if M is None else M.tobytes() for M in matrices)
    known = _RECORDED.get(rig, {})
    if key not in known:  # the job is kept too, so that no other takes its id
        latest = list(known.items())[1 - _REMEMBERED :]
        known = _RECORDED[rig] = dict(latest) | {
            key: (job, run(rig, controller, job, display=True))
        }
    return known[key][1]


def with_clipping(
    rig: GeneralisedPlant, controller: Controller, job: Job
) -> tuple[Actual, SwitchingLoop, float]:
    """The linear plant's response; its loop, to follow further; and how large a runaway is."""
    linear, found = respond(rig, controller, job), {"settling_time": math.inf}
    bound = _RUNAWAY * max(1, abs(linear.states).max(), abs(linear.inputs).max())
    with np.errstate(all="ignore"):
        loop = SwitchingLoop(rig, controller, job)
        t, states, bounded = loop.advance(1, bound)
        (outputs, inputs), clipped = loop.signals(states), bool(loop.clipped(states).any())
    if bounded:
        found = dict(_figures(rig, job, t, outputs, linear_levels(rig, controller, job)))
    shown = np.unique(np.linspace(0, len(t) - 1, _MOST_POINTS).round().astype(int))
    y, x, u = (values[:, shown] for values in (outputs, states[: rig.plant.n], inputs))
    return Actual(t[shown], y, x, u, found, clipped, float(t[-1])), loop, bound


def _figures(rig: GeneralisedPlant, job: Job, t: Array, outputs: Array, levels: Levels) -> Figures:
    """An output that has no step to make, and barely moves, shows only the simulation's error."""
    swings = abs(outputs - levels.rests[:, None]).max(1)
    still = swings < _BARELY * swings[rig.task.watched].max()
    still &= abs(levels.before - levels.rests) <= _BARELY * swings
    return figures(rig, job, t, np.where(still[:, None], levels.rests[:, None], outputs), levels)


def _true_levels(rig: GeneralisedPlant, job: Job, linear: Levels, runs: Runs) -> Levels:
    """An output with no setpoint to reach settles where the equations come to rest."""
    if job.kind == "start" or not np.isfinite(runs.levels).all():
        return linear
    before, rests = runs.levels[0]
    if job.kind != "move":
        return Levels(before, rests, linear.setpoints)
    tracked = np.isin(np.arange(len(rests)), rig.task.tracked)
    setpoints = np.where(tracked, linear.setpoints, rests)
    return Levels(before, setpoints, setpoints)


class _Path:
    """A recorded run, at any time up to its `end`."""

    def __init__(self, runs: Runs, dynamics: Dynamics) -> None:
        times, *signals = (np.array(part) for part in zip(*runs.history, strict=True))
        new = np.r_[np.diff(times[:, 0]) > 0, True]  # a step that was tried again is there twice
        self.times, self._dynamics, self._held = times[new, 0], dynamics, runs.held
        self._states, self._commands, self._forces = (part[new] for part in signals)
        self.end = float(self.times[-1])
        if self.end:
            self._curve = monotone_cubic(self.times / self.end, self._states)
            self._end_on_the_bound()

    def at(self, t: Array) -> tuple[Array, Array, Array]:
        """The outputs, states and commands."""
        states = (self._curve(t / self.times[-1]) if self.end else self._states).T
        if self._held:
            last = np.searchsorted(self.times, t * (1 + 1e-12), "right") - 1
            commands, forces = self._commands[last].T, self._forces[last].T
        else:
            commands, forces = (
                np.array([np.interp(t, self.times, v) for v in M.T])
                for M in (self._commands, self._forces)
            )
        with np.errstate(all="ignore"):
            return self._dynamics.outputs(states, forces), states, commands

    def _end_on_the_bound(self) -> None:
        def inside(x: Array) -> bool:
            return bool((x.clip(*self._dynamics.bounds.T) == x).all())

        before, after = self.times[-2:]
        if inside(self._states[-2]) and not inside(self._states[-1]):
            for _ in range(50):
                self.end = end = (before + after) / 2
                within = inside(self._curve(np.array([end / self.times[-1]]))[0])
                before, after = (end, after) if within else (before, end)
