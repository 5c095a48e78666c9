"""A scenario's disturbance alone, which its start or step would hide."""

import math

import numpy as np

from ..control.responses.linear import respond
from ..front.design import Design, controller_of, model_of
from ..problem.resolved import Job


def load_verdict(design: Design) -> str | None:
    """What the disturbance does to a rig at rest; None if it is all that moves, or absent."""
    model, plant, test = model_of(design), design.plant, design.scenario
    if not model.task.disturbance.any() or not (
        model.task.starts.any() or model.task.reference.any()
    ):
        return None
    job = Job(np.zeros(plant.n), {"disturbance": model.task.disturbance})
    response = respond(model, controller_of(design), job, between=True)
    rows = model.task.tracked or model.task.watched
    row = rows[int(abs(response.outputs[rows]).max(1).argmax())]
    error = abs(response.outputs[row])
    outside = np.flatnonzero(error > test.band * error.max())
    back = (
        response.t[outside[-1] + 1] if len(outside) and outside[-1] + 1 < len(error) else math.inf
    )
    size = f"{error.max():.3g} {plant.output_units[row]}".rstrip()
    end = (
        f"It is back within {100 * test.band:g}% of that after {back:.2g} s."
        if back < math.inf
        else f"At the horizon it is off by {error[-1]:.3g}."
    )
    return f"Arriving at rest, it moves {plant.outputs[row]!r} by up to {size}. {end}"
