"""How many designs to work on at once: enough to amortise calls, few enough to stop promptly."""

import numpy as np

from ..loops.design_model import DesignModel
from ..loops.family import family
from ..responses.simulation import FINAL, SEARCH
from ..solvers.stacks import LARGE

_SECONDS = 0.2  # what a piece should take, by the rough costs below


def piece_size(model: DesignModel, fine: bool) -> int:
    """It depends on the model alone, never on a clock, so that a seed repeats its run."""
    key = piece_size, fine
    if key not in model.known:
        model.known[key] = _estimate(model, fine)
    return int(model.known[key])


def _estimate(model: DesignModel, fine: bool) -> int:
    size = model.loop_size
    resolution, plant = FINAL if fine else SEARCH, model.plant
    poles = np.log(model.poles + 1e-300j) / plant.dt if plant.dt else model.poles
    lasting = np.minimum(model.horizon, resolution.hold / (abs(poles.real) + 1e-300))
    samples = min((abs(poles.imag) * lasting).max() / resolution.angle, 4 * 2**resolution.most)
    simulating = (samples + 12 * 2**resolution.least) * (plant.n + len(model.task.watched)) * 2e-8
    cost = simulating * len(model.task.starts) + 2e-8 * size**3 * (1 + fine)
    cost *= 1 + len(family(model)) / 4 if fine else 1
    return int(np.clip(_SECONDS / cost, 1, 500 if model.order < LARGE else 10))
