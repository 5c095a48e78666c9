"""How large a design's signals are, as a yardstick for errors and for absurd readings."""

from dataclasses import replace

import numpy as np

from ..control.responses.linear import Response, respond
from ..front.design import Design, controller_of, job_of, model_of
from ..problem.resolved import Job
from ..support.arrays import Array

_STILL = 1e-3  # of the largest peak: a signal that moves less is given this size
_ABSURD = 1e6  # times a signal's size


def moving_job(design: Design) -> Job:
    """The design's worst job; or, if nothing moves in that, a start from which all does."""
    job = job_of(design)
    moves = job.start.any() or model_of(design).w.vector(job.steps).any() or job.kind != "start"
    return job if moves else replace(job, start=np.ones(design.plant.n))


def moving_response(design: Design) -> Response:
    return respond(model_of(design), controller_of(design), moving_job(design))


def peaks(signals: Array) -> Array:
    """The size of each row, which is never zero."""
    found = abs(signals).max(1)
    return np.maximum(found, _STILL * found.max() or 1.0)


def largest_readings(design: Design) -> Array:
    """For each of [outputs; states], a power of ten that no true deviation comes near."""
    model, response = model_of(design), moving_response(design)
    sizes = peaks(np.vstack([response.outputs, response.states]))
    if model.task.noise.size:
        sizes[model.task.sensed] = np.maximum(sizes[model.task.sensed], model.task.noise)
    return absurd(sizes)


def absurd(sizes: Array) -> Array:
    """A power of ten that is far beyond each size."""
    return np.array([float(f"1e{x:.0f}") for x in np.log10(_ABSURD * sizes)])
