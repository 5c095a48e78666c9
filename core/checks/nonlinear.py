"""The check on a plant's nonlinear equations, and the words for how a run ended."""

import math
from collections.abc import Callable

import numpy as np

from ..control.loops.controller import Controller
from ..control.loops.generalised_plant import GeneralisedPlant
from ..control.responses.nonlinear import Dynamics, Fate, Runs, run
from ..support.arrays import Indices


def outcomes(
    rig: GeneralisedPlant, controller: Controller, interrupt: Callable[[], None] = lambda: None
) -> list[str | None]:
    """For each controller, what goes wrong from the first start at which anything does."""
    dynamics, count, starts = rig.plant.dynamics, len(controller), rig.task.starts
    found: list[str | None] = [None] * count
    if dynamics is None or not count:
        return found
    runs = _from_every_start(rig, controller, interrupt)
    words = Wording(rig, dynamics)
    for i in np.flatnonzero(runs.fate != Fate.RECOVERED)[::-1].tolist():
        start = f" from start {i // count + 1}" * (len(starts) > 1)
        found[i % count] = f"{words.subject} {words.failure(runs, i)}{start}"
    return found


def enough_recover(
    rig: GeneralisedPlant, controller: Controller, least: int, interrupt: Callable[[], None]
) -> bool:
    """Whether at `least` so many recover from every start. It runs no longer than that takes."""

    def enough(fates: Indices) -> bool:
        return bool(
            (fates == Fate.RECOVERED).reshape(len(rig.task.starts), -1).all(0).sum() >= least
        )

    return len(controller) >= least and enough(
        _from_every_start(rig, controller, interrupt, enough).fate
    )


def _from_every_start(
    rig: GeneralisedPlant,
    controller: Controller,
    interrupt: Callable[[], None],
    decided: Callable[[Indices], bool] = lambda fates: False,
) -> Runs:
    dynamics, count = rig.plant.dynamics, len(controller)
    assert dynamics is not None
    every = controller[np.tile(np.arange(count), len(rig.task.starts))]
    starts = np.repeat(rig.task.starts, count, axis=0)
    return run(rig, every, dynamics, starts, interrupt=interrupt, decided=decided)


class Wording:
    """A plant that balances stays up or falls. Any other is a loop, which recovers or not."""

    def __init__(self, rig: GeneralisedPlant, dynamics: Dynamics) -> None:
        self._plant, self._horizon = rig.plant, rig.horizon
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
        if fate == Fate.LOST:
            return f"moves too violently to follow beyond {end:.3g} s"
        if fate == Fate.RESTING:
            return "comes to rest well off its target"
        return f"has not come to rest after {end:.3g} s"
