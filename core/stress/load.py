"""A scenario's disturbance alone, which its start or step would hide."""

import math

import numpy as np

from ..control.response import respond
from ..control.rig import Rig
from ..front.design import Design


def load_verdict(design: Design) -> str | None:
    """What the disturbance does to a rig at rest; None if it is all that moves, or absent."""
    model, plant, test = design._model, design.plant, design.scenario
    if not model.disturbance.any() or not (model.starts.any() or model.reference.any()):
        return None
    rig = Rig(plant, test.replace(reference=[0.0] * len(test.tracked)))
    response = respond(rig, design._controller, test.horizon or 0.0, np.zeros(plant.n), True)
    rows = list(model.tracked or model.watched)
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
