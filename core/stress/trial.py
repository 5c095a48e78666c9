"""What the trials share: their result, and the words of their verdicts."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..control.loops.family import family
from ..control.responses.linear import Response
from ..control.responses.transient import settling_band, transient
from ..front.design import Design, job_of, model_of
from ..plants.plant import Plant
from ..problem.limits import Limits
from ..support.arrays import Array


@dataclass(frozen=True)
class Trial:
    """Signals at the times `t`, one row per signal, and a sentence on how the loop fared.

    `inputs` are the commands after clipping and before any delay. A trial that fails may end
    before the horizon.
    """

    t: Array
    outputs: Array
    states: Array
    inputs: Array
    ok: bool
    verdict: str


def settling_time(design: Design, t: Array, outputs: Array, linear: Response) -> float:
    """The `settling_time` metric of a response; infinite if it has not settled by its end."""
    rig, watched = model_of(design), model_of(design).task.watched
    errors, bands = (outputs - linear.targets[:, None])[watched], linear.bands[watched]
    # An output that the linear loop leaves still, and that barely moves here, is only noise.
    peaks = abs(errors).max(1)
    moving = (bands > 1e-9 * bands.max()) | (peaks >= 1e-3 * peaks.max())
    rows = np.array(watched)[moving].tolist()
    steps = rig.plant.C[rows] @ linear.states[:, 0] - linear.targets[rows]
    with np.errstate(all="ignore"):
        judge = settling_band(rig.scenario, rows, steps)
        found = transient(t, errors[None, moving], ["settling_time"], False, judge)
    return float(found["settling_time"][0])


def worst_trial(design: Design, attempt: Callable[[int], Trial], job: int | None = None) -> Trial:
    """The trial of one job; by default the first that fails, or else the one that settles last."""
    task, trials = model_of(design).task, []
    places = sorted(range(len(task.jobs)), key=lambda place: place != design.deciding_job)
    for place in places if job is None else [job]:
        own, where = (
            job_of(design, place),
            ["on the nominal plant"] * bool(family(model_of(design))),
        )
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


def settling_clause(design: Design, time: float, other: str, response: Response) -> str:
    """How a loop that recovers compares with the linear `response`, which is called `other`."""
    linear = design.metrics.get("settling_time")
    if linear is not None and (family(model_of(design)) or len(design.jobs) > 1):
        linear = min(linear, settling_time(design, response.t, response.outputs, response))
    if math.isfinite(time):
        against = "" if linear is None else f", against {linear:.3g} s {other}"
        return f" and settles in {time:.3g} s{against}"
    return (
        "" if linear is None else f", but not within the horizon of {design.scenario.horizon:g} s"
    )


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
