"""How large a design's signals are, as a yardstick for errors and for absurd readings."""

import numpy as np

from ..control.response import Response, respond
from ..front.design import Design
from ..support.arrays import Array

_STILL = 1e-3  # of the largest peak: a signal that moves less is given this size
_ABSURD = 1e6  # times a signal's size


def moving_start(design: Design) -> Array:
    """The design's worst start; or, if nothing moves in its scenario, one from which all does."""
    model = design._model
    x0 = model.starts[design.worst_start]
    return x0 if x0.any() or model.w.any() else np.ones(len(x0))


def moving_response(design: Design) -> Response:
    horizon = design.scenario.horizon or 0.0
    return respond(design._model, design._controller, horizon, moving_start(design))


def peaks(signals: Array) -> Array:
    """The size of each row, which is never zero."""
    found = abs(signals).max(1)
    return np.maximum(found, _STILL * found.max() or 1.0)


def largest_readings(design: Design) -> Array:
    """For each of [outputs; states], a power of ten that no true deviation comes near."""
    model, response = design._model, moving_response(design)
    sizes = peaks(np.vstack([response.outputs, response.states]))
    if model.noise.size:
        sizes[model.sensed] = np.maximum(sizes[model.sensed], model.noise)
    return np.array([float(f"1e{x:.0f}") for x in np.log10(_ABSURD * sizes)])
