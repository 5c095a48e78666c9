"""The check on a plant's nonlinear equations, and the words for how a run ended."""

import math
from collections.abc import Callable

import numpy as np

from ..control.loops.controller import Controller
from ..control.loops.generalised_plant import GeneralisedPlant
from ..control.responses.nonlinear import Fate, Runs, run
from ..plants.plant import Plant
from ..problem.limits import Limits
from ..problem.loads import dynamics_of
from ..problem.resolved import Job
from ..problem.signals import signal_at
from ..support.arrays import Array, Indices, Mask


def outcomes(rig: GeneralisedPlant, controller: Controller) -> list[str | None]:
    """For each controller, what goes wrong in the first job in which anything does."""
    count, jobs = len(controller), rig.task.jobs
    found: list[str | None] = [None] * count
    if rig.plant.dynamics is None or not count:
        return found
    words = Wording(rig, controller.limits)
    for group in _groups(jobs):
        runs = _run(rig, controller, group)
        for i in np.flatnonzero(runs.fate != Fate.RECOVERED).tolist():
            job, place = group[i // count], jobs.index(group[i // count]) + 1
            where = f" from start {place}" if job.kind == "start" else f" in the job '{job.name}'"
            fault = f"{words.subject} {words.failure(runs, i)}{where * (len(jobs) > 1)}"
            found[i % count] = found[i % count] or fault
    return found


def enough_recover(rig: GeneralisedPlant, controller: Controller, least: int) -> bool:
    """Whether at `least` so many recover in every job. It runs no longer than that takes."""
    groups = _groups(rig.task.jobs)
    for group in groups:

        def recovered(fates: Indices, size: int = len(group)) -> Mask:
            return (fates == Fate.RECOVERED).reshape(size, -1).all(0)

        def decided(fates: Indices, last: bool = group is groups[-1]) -> bool:
            return last and recovered(fates).sum() >= least

        if len(controller) >= least:
            controller = controller[recovered(_run(rig, controller, group, decided).fate)]
    return len(controller) >= least


def _groups(jobs: list[Job]) -> list[list[Job]]:
    """The starts differ in nothing else, so they run together."""
    starts = [job for job in jobs if job.kind == "start"]
    return [starts] * bool(starts) + [[job] for job in jobs if job.kind != "start"]


def _run(
    rig: GeneralisedPlant,
    controller: Controller,
    group: list[Job],
    decided: Callable[[Indices], bool] = lambda fates: False,
) -> Runs:
    every = controller[np.tile(np.arange(len(controller)), len(group))]
    starts = np.repeat([job.start for job in group], len(controller), axis=0)
    return run(rig, every, group[0], starts, decided=decided)


class Wording:
    """A plant that balances stays up or falls. Any other is a loop, which recovers or not."""

    def __init__(self, rig: GeneralisedPlant, limits: Limits) -> None:
        self._plant, self._horizon = rig.plant, rig.horizon
        self._limits, dynamics = limits, dynamics_of(rig.plant)
        # The angles that must stay above the horizontal, and that gravity pulls further over.
        upright = abs(dynamics.bounds / [-math.pi / 2, math.pi / 2] - 1).max(1) < 1e-3
        self._tilts = upright & (np.diag(rig.plant.A @ rig.plant.A) > 0)
        self.subject = rig.plant.name if self._tilts.any() else "loop"
        self.success = "stays up" if self._tilts.any() else "recovers"

    def failure(self, runs: Runs, i: int, end: float | None = None) -> str:
        """Such as 'falls at 0.27 s'."""
        fate, end = runs.fate[i], runs.time[i] if end is None else end
        when = f"at {end:.3g} s" + ", after the horizon" * bool(end > self._horizon)
        if fate == Fate.OUTSIDE:
            if self._tilts[state := int(runs.culprit[i])]:
                return f"falls {when}"
            return f"takes {self._plant.states[state]!r} beyond where the equations hold {when}"
        if fate == Fate.UNHELD:
            return unheld(self._plant, self._limits, runs.steady[i]) or "has no state of rest"
        if fate == Fate.LOST:
            return f"moves too violently to follow beyond {end:.3g} s"
        if fate == Fate.RESTING:
            return "comes to rest well off its target"
        return f"has not come to rest after {end:.3g} s"


def unheld(plant: Plant, limits: Limits, steady: Array) -> str:
    """Names an input that leaves its limits in some row of `steady` commands, if there is one."""
    slack = 1e-9 * abs(steady)
    for row, i in np.argwhere((steady + slack < limits.low) | (steady - slack > limits.high))[:1]:
        signal = signal_at(plant, "input", i)
        return (
            f"needs a steady {signal.name!r} of {signal.shown(signal.level + steady[row, i])}, but "
            f"its limit is {limits.in_words(plant, i)}"
        )
    return ""
