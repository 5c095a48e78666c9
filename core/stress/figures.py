"""The metrics of one job's response, whichever simulation it came from."""

import math
from typing import NamedTuple

import numpy as np

from ..control.loops.closed_loop import close, free_response
from ..control.loops.family import family
from ..control.loops.generalised_plant import GeneralisedPlant
from ..control.responses.targets import disturbed, targets
from ..control.responses.transient import settling_band, transient
from ..front.design import Design, controller_of, job_of, model_of
from ..problem.resolved import Job
from ..support.arrays import Array

Figures = dict[str, float]
Differences = dict[str, tuple[float | None, float | None]]

_NOTABLE = 0.1  # of the smaller figure
_NOTABLE_OVERSHOOT = 0.02
_NOISE = 1e-3  # of the largest watched peak


class Levels(NamedTuple):
    """Each output `before` a job's step, where it `rests` afterwards, and where it should be."""

    before: Array
    rests: Array
    setpoints: Array


def linear_levels(design: Design, job: Job, rig: GeneralisedPlant | None = None) -> Levels:
    """The levels of a job on the design's linear model, or on another `rig`."""
    rig = rig or model_of(design)
    loop = close(rig, controller_of(design), rows=rig.system.outputs["output"])
    moving = free_response(rig, loop, [job])
    setpoints, rests = (each[0, 0] for each in targets(rig, [job], moving, range(rig.plant.p)))
    return Levels(rig.plant.C @ job.start + moving.before[0, 0], rests, setpoints)


def figures(design: Design, job: Job, t: Array, outputs: Array, levels: Levels) -> Figures:
    """The watched outputs' metrics. The settling time is infinite if they have not settled."""
    rows = np.array(model_of(design).task.watched)
    errors, steps = outputs - levels.rests[:, None], levels.before - levels.rests
    peaks = abs(errors[rows]).max(1)
    # An output that starts on target and barely moves is only the integrator's rounding.
    rows = rows[(abs(steps[rows]) > _NOISE * peaks) | (peaks >= _NOISE * peaks.max())]
    judge = settling_band(design.scenario, rows.tolist(), steps[rows], disturbed([job]))
    with np.errstate(all="ignore"):
        found = transient(t, errors[None, rows], ["settling_time", "overshoot"], False, judge)
    peak = float(abs(outputs - levels.setpoints[:, None])[model_of(design).task.watched].max())
    own = {name: float(found[name][0]) for name in ("settling_time", "overshoot")}
    return own | {"load_error" if job.kind == "load" else "peak_output": peak}


def linear_figures(design: Design, place: int) -> Figures:
    """One job's figures on the nominal linear model: the design's own, if it has no other job."""
    model, job = model_of(design), job_of(design, place)
    response = design.response(job=place, between=design.scenario.between_samples)
    found = figures(design, job, response.t, response.outputs, linear_levels(design, job))
    if [job] != model.task.jobs or family(model):
        return found
    own = {name: design.metrics.get(name, value) for name, value in found.items()}
    return {name: math.inf if value is None else value for name, value in own.items()}


def differences(linear: Figures, actual: Figures) -> Differences:
    """The figures that differ notably, with None for a time that is never reached."""
    found: Differences = {}
    for name, value in actual.items():
        low, high = sorted((linear[name], value))
        if high > low + max(_NOTABLE * low, _NOTABLE_OVERSHOOT * (name == "overshoot")):
            found[name] = _reached(linear[name]), _reached(value)
    return found


def _reached(value: float) -> float | None:
    return value if math.isfinite(value) else None
