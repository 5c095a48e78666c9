"""A design on its plant's nonlinear equations."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from ..checks.nonlinear import Wording
from ..control.responses.nonlinear import Dynamics, Fate, Runs, equations_in, run
from ..front.design import Design, controller_of, job_of, model_of
from ..problem.limits import Limit, Limits, checked_limits
from ..problem.resolved import Job
from ..support.arrays import Array
from .figures import Levels, differences, figures, linear_figures, linear_levels
from .trial import Trial, limits_clause, settling_clause, worst_trial

_FRAMES = 1001


def nonlinear_trial(
    design: Design, limits: Sequence[Limit] | None = None, *, job: int | None = None
) -> Trial | None:
    """Run the design's scenario on the plant's nonlinear model; None if it has none.

    Its frames are evenly spaced, and end when a state leaves the range in which the model holds.
    The trial is `ok` if it comes back to small motions and unclipped inputs, where the loop is the
    stable linear one.
    """
    if design.plant.dynamics is None:
        return None
    bounds = checked_limits(limits, design.plant)
    return worst_trial(design, partial(on_the_equations, design, bounds), job)


def on_the_equations(design: Design, bounds: Limits, place: int) -> Trial:
    """The trial of one job, on equations that may also be linear."""
    plant, rig, job = design.plant, model_of(design), job_of(design, place)
    runs = run(rig, controller_of(design).limited(bounds), job, display=True)
    path, words = _Path(runs, equations_in(plant, job)), Wording(rig, bounds)
    t = np.linspace(0, min(rig.horizon, path.end), _FRAMES if path.end else 1)
    linear, actual = linear_figures(design, place), {"settling_time": math.inf}
    if path.end >= rig.horizon * (1 - 1e-9):
        every = np.union1d(t, path.times[path.times < t[-1]])
        actual = figures(design, job, every, path.at(every)[0], _levels(design, job, runs))
    if ok := bool(runs.fate[0] == Fate.RECOVERED):
        fate = words.success + settling_clause(design, actual, "on the linear model", linear)
    else:
        fate = words.failure(runs, 0, path.end)
    lead = f"{limits_clause(bounds, plant)} the" if runs.clipped[0] else "The"
    verdict = f"{lead} {words.subject} {fate}."
    return Trial(t, *path.at(t), ok, verdict, differences(linear, actual))


def _levels(design: Design, job: Job, runs: Runs) -> Levels:
    """An output with no setpoint to reach settles where the equations come to rest."""
    linear = linear_levels(design, job)
    if job.kind == "start" or not np.isfinite(runs.levels).all():
        return linear
    before, rests = runs.levels[0]
    if job.kind != "move":
        return Levels(before, rests, linear.setpoints)
    tracked = np.isin(np.arange(len(rests)), model_of(design).task.tracked)
    setpoints = np.where(tracked, linear.setpoints, rests)
    return Levels(before, setpoints, setpoints)


class _Path:
    """A recorded run, at any time up to its `end`."""

    def __init__(self, runs: Runs, dynamics: Dynamics) -> None:
        from scipy.interpolate import PchipInterpolator

        times, *signals = (np.array(part) for part in zip(*runs.history, strict=True))
        new = np.r_[np.diff(times[:, 0]) > 0, True]  # a step that was tried again is there twice
        self.times, self._dynamics, self._held = times[new, 0], dynamics, runs.held
        self._states, self._commands, self._forces = (part[new] for part in signals)
        self.end = float(self.times[-1])
        if self.end:
            self._curve = PchipInterpolator(self.times / self.end, self._states)
        if self.end and runs.fate[0] == Fate.OUTSIDE:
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
                within = inside(self._curve(end / self.times[-1]))
                before, after = (end, after) if within else (before, end)


def largest_start(design: Design, limits: Sequence[Limit] | None = None) -> float | None:
    """How many times its starts may be scaled before the design fails on the nonlinear model.

    Scales from 1/1024 to 1024 are tried, and the first failure is found to 2%; infinity means
    none. None if the plant has no such model, or starts at its operating point.
    """
    rig, dynamics = model_of(design), design.plant.dynamics
    if dynamics is None or not rig.task.starts.any():
        return None
    controller = controller_of(design).limited(checked_limits(limits, design.plant))

    def first_failure(scales: Array) -> int | None:
        starts = (scales[:, None, None] * rig.task.starts).reshape(-1, design.plant.n)
        inside = ((starts > dynamics.bounds[:, 0]) & (starts < dynamics.bounds[:, 1])).all(1)
        fates = np.full(len(starts), Fate.OUTSIDE.value)
        if inside.any():
            copies = controller[np.zeros(inside.sum(), np.intp)]
            fates[inside] = run(rig, copies, rig.task.jobs[0], starts[inside]).fate
        failed = (fates != Fate.RECOVERED).reshape(len(scales), -1).any(1)
        return int(failed.argmax()) if failed.any() else None

    coarse = 2 ** np.arange(-10, 10.1, 0.5)
    if not (i := first_failure(coarse)):
        return math.inf if i is None else 0.0
    fine = np.geomspace(coarse[i - 1], coarse[i], 19)
    return float(fine[first_failure(fine[1:]) or 0])
