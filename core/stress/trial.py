"""What the trials share: their result, and the words of their verdicts."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..control.loops.family import family
from ..front.design import Design, job_of, model_of
from ..plants.plant import Plant
from ..problem.limits import Limits
from ..support.arrays import Array
from .figures import Figures


@dataclass(frozen=True)
class Trial:
    """Signals at the times `t`, one row per signal, and a sentence on how the loop fared.

    All are deviations from the operating point. `inputs` are the commands after clipping and before
    any delay. A trial that fails may end before the horizon.

    `differences` maps metrics to their values (linear, actual) where these differ notably, both on
    the nominal plant in this job. A settling time that is not reached is None.
    """

    t: Array
    outputs: Array
    states: Array
    inputs: Array
    ok: bool
    verdict: str
    differences: Mapping[str, tuple[float | None, float | None]] = field(default_factory=dict)


def worst_trial(design: Design, attempt: Callable[[int], Trial], job: int | None = None) -> Trial:
    """The trial of one job; by default the first that fails, or else that of the deciding job."""
    task, trials = model_of(design).task, []
    places = sorted(range(len(task.jobs)), key=lambda place: place != design.deciding_job)
    for place in places if job is None else [job]:
        own, where = job_of(design, place), []
        if family(model_of(design)):
            where.append("on the nominal plant")
        if own.kind == "start" and len(task.starts) > 1:
            where.append(f"from start {place + 1} of {len(task.starts)}")
        elif len(task.shown) > 1:
            where.append(f"in the job '{own.name}'")
        lead, trial = ", ".join(where), attempt(place)
        trials.append(
            replace(trial, verdict=f"{lead[:1].upper()}{lead[1:]}: " * bool(where) + trial.verdict)
        )
        if not trial.ok:
            return trials[-1]
    return trials[0]


def settling_clause(design: Design, actual: Figures, other: str, linear: Figures) -> str:
    """How a loop that recovers compares with the `linear` one, which is called `other`."""
    time, usual = actual["settling_time"], linear["settling_time"]
    if math.isfinite(time):
        against = f", against {usual:.3g} s {other}" * math.isfinite(usual)
        return f" and settles in {time:.3g} s{against}"
    return f", but not within the horizon of {design.scenario.horizon:g} s" * math.isfinite(usual)


def limits_clause(limits: Limits, plant: Plant) -> str:
    """Such as 'With inputs limited to 20 N'."""
    ranges = [limits.in_words(plant, i).removeprefix("±") for i in range(plant.m)]
    if len(set(ranges)) == 1:
        return f"With inputs limited to {ranges[0]}"
    first, *others = np.flatnonzero(np.isfinite([*limits]).any(0))
    if len(others) > 3:
        return "With these input limits"
    rest = "".join(f" and {plant.inputs[i]} to {ranges[i]}" for i in others)
    return f"With {plant.inputs[first]} limited to {ranges[first]}{rest}"
