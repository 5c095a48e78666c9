"""What the trials share: their result, and the words of their verdicts."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..control.loops.family import family
from ..control.responses.linear import Response
from ..control.responses.transient import settling_band, transient
from ..front.design import Design, model_of
from ..plants.plant import Plant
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


def worst_trial(design: Design, attempt: Callable[[int], Trial]) -> Trial:
    """The trial from the first start that fails, or else from the one that settles last."""
    count = len(model_of(design).task.starts)
    trials = []
    for start in sorted(range(count), key=lambda start: start != design.worst_start):
        trial = attempt(start)
        where = ["on the nominal plant"] * bool(family(model_of(design)))
        where += [f"from start {start + 1} of {count}"] * (count > 1)
        lead = f"{', '.join(where).capitalize()}: " * bool(where)
        trials.append(replace(trial, verdict=lead + trial.verdict))
        if not trial.ok:
            return trials[-1]
    return trials[0]


def settling_clause(design: Design, time: float, other: str, response: Response) -> str:
    """How a loop that recovers compares with the linear `response`, which is called `other`."""
    linear = design.metrics.get("settling_time")
    if linear is not None and (family(model_of(design)) or len(model_of(design).task.starts) > 1):
        linear = min(linear, settling_time(design, response.t, response.outputs, response))
    if math.isfinite(time):
        against = "" if linear is None else f", against {linear:.3g} s {other}"
        return f" and settles in {time:.3g} s{against}"
    return (
        "" if linear is None else f", but not within the horizon of {design.scenario.horizon:g} s"
    )


def limits_clause(limits: Array, plant: Plant) -> str:
    """Such as 'With inputs limited to 20 N'."""
    sizes = [f"{x:.4g} {unit}".rstrip() for x, unit in zip(limits, plant.input_units, strict=True)]
    if len(set(sizes)) == 1:
        return f"With inputs limited to {sizes[0]}"
    first, *others = np.flatnonzero(np.isfinite(limits))
    if len(others) > 3:
        return "With these input limits"
    rest = "".join(f" and {plant.inputs[i]} to {sizes[i]}" for i in others)
    return f"With {plant.inputs[first]} limited to {sizes[first]}{rest}"
