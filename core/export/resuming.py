"""`resume` for a design that starts at zero: closing the loop away from the operating point."""

import numpy as np
from scipy import linalg

from ..control.loops.closed_loop import close
from ..control.loops.controller import Controller
from ..control.loops.design_model import DesignModel
from ..front.design import Design
from ..support.arrays import Array
from .sizes import moving_response, peaks
from .tables import Tables

_NEGLIGIBLE = 1e-10  # in units of each signal's own size


def resume_tables(design: Design, model: DesignModel, controller: Controller) -> Tables:
    """The prediction and the integrators, from the readings y of a rig that stands still.

    `model` and `controller` are the design as the code runs it.
    """
    tables: Tables = {}
    with np.errstate(all="ignore"):
        if controller.L is not None:
            tables["resume_p"] = _stillest(design, model)
        if controller.integrators:
            held, tracking = _holding(model, controller), controller.estimator.tracking
            tables["resume_z"] = held if controller.L is None else held @ tracking
    return tables if all(np.isfinite(table).all() for table in tables.values()) else {}


def _stillest(design: Design, model: DesignModel) -> Array:
    """Of the states that give the readings, the one that some input keeps nearest to rest."""
    response = moving_response(design)
    sizes = peaks(np.vstack([response.outputs, response.states]))
    sensed, inputs = sizes[model.task.sensed], peaks(response.inputs)
    states = np.r_[sizes[model.plant.p :], sensed[model.task.lagged]]
    k, columns = len(states), np.r_[states, inputs]
    seen = np.pad(model.Cs, ((0, 0), (0, len(inputs)))) * columns / sensed[:, None]
    moves = np.hstack([model.Ap - np.eye(k), model.Bp]) * columns / states[:, None]
    given, free = linalg.pinv(seen, rtol=_NEGLIGIBLE), linalg.null_space(seen, _NEGLIGIBLE)
    best = given - free @ linalg.pinv(moves @ free, rtol=_NEGLIGIBLE) @ moves @ given
    return np.where(abs(best) < _NEGLIGIBLE, 0, best)[:k] * states[:, None] / sensed


def _holding(model: DesignModel, controller: Controller) -> Array:
    """Where the integrators come to rest, for a unit of each reference."""
    loop = close(model, controller, rows=slice(0))
    rest = loop.at_rest(model.w.pick("reference").T)[0][0, loop.states["controller"]]
    return rest[controller.dynamics.states["integrators"]]
