"""The metrics of one job's response, whichever simulation it came from."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...problem.resolved import Job
from ...support.arrays import Array
from ..loops.closed_loop import close, free_response
from ..loops.controller import Controller
from ..loops.generalised_plant import GeneralisedPlant
from .linear import respond
from .targets import disturbed, targets
from .transient import settling_band, transient

Figures = Mapping[str, float]
Differences = dict[str, tuple[float | None, float | None]]

_NOTABLE = 0.1  # of the smaller figure
_NOTABLE_OVERSHOOT = 0.02
_STILL, _ROUNDING = 1e-12, 1e-6  # of the largest watched peak: no motion, and no lasting error


class Levels(NamedTuple):
    """Each output `before` a job's step, where it `rests` afterwards, and where it should be."""

    before: Array
    rests: Array
    setpoints: Array


def linear_levels(rig: GeneralisedPlant, controller: Controller, job: Job) -> Levels:
    moving = free_response(rig, close(rig, controller, rows=rig.system.outputs["output"]), [job])
    setpoints, rests = (each[0, 0] for each in targets(rig, [job], moving, range(rig.plant.p)))
    return Levels(rig.plant.C @ job.start + moving.before[0, 0], rests, setpoints)


def by_output(
    rig: GeneralisedPlant, job: Job, t: Array, outputs: Array, levels: Levels
) -> dict[str, Array]:
    """Each watched output's figures. One that has not settled has an infinite settling time."""
    rows = rig.task.watched
    errors, steps = (outputs - levels.rests[:, None])[rows], (levels.before - levels.rests)[rows]
    judge = settling_band(rig.scenario, rows, steps[:, None], disturbed([job]))
    judge = judge if judge.sizes is None else replace(judge, sizes=judge.sizes[:, None])
    with np.errstate(all="ignore"):
        found = transient(t, errors[:, None], ["settling_time", "overshoot"], False, judge)
    moving = found["peak_output"] > _STILL * found["peak_output"].max()
    each = {name: np.where(moving, found[name], 0) for name in ("settling_time", "overshoot")}
    each["overshoot"] *= not job.fed_forward
    peaks = abs(outputs - levels.setpoints[:, None])[rows].max(1)
    if job.kind == "bias":
        lasting = abs(levels.rests - levels.setpoints)[rows]
        return each | {"bias_error": np.where(lasting > _ROUNDING * peaks.max(), lasting, 0)}
    return each | {"load_error" if job.kind == "load" else "peak_output": peaks}


def figures(rig: GeneralisedPlant, job: Job, t: Array, outputs: Array, levels: Levels) -> Figures:
    """The worst among the watched outputs."""
    return {k: float(each.max()) for k, each in by_output(rig, job, t, outputs, levels).items()}


def linear_figures(rig: GeneralisedPlant, controller: Controller, job: Job) -> Figures:
    response = respond(rig, controller, job, rig.scenario.between_samples)
    return figures(rig, job, response.t, response.outputs, linear_levels(rig, controller, job))


def differences(linear: Figures, actual: Figures) -> Differences:
    """The figures that differ notably, with None for a time that is never reached."""
    found: Differences = {}
    for name, value in actual.items():
        low, high = sorted((linear[name], value))
        if high > low + max(_NOTABLE * low, _NOTABLE_OVERSHOOT * (name == "overshoot")):
            found[name] = reached(linear[name]), reached(value)
    return found


def reached(value: float) -> float | None:
    return value if math.isfinite(value) else None
