"""The constants of generated code, by the names that it gives them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..control.loops.controller import Controller
from ..control.loops.design_model import DesignModel
from ..support.errors import InputError

Numbers = NDArray[np.floating[Any]]  # in either precision
Tables = dict[str, Numbers]

_FLOAT = np.finfo(np.float32)
_BOUNDS = ("limits", "largest")  # too large a bound is as good as none


def law_tables(model: DesignModel, controller: Controller) -> Tables:
    """The gains, the filter's model and the operating point. What does not apply is left out."""
    stacks = {name: getattr(controller, name) for name in ("K", "Ki", "F", "L")}
    tables: Tables = {name: stack[0] for name, stack in stacks.items() if stack is not None}
    plant, estimator, tracked = model.plant, model.estimator, model.task.tracked
    # Without a delay, y moves as soon as u does: after it was measured, and before it counts.
    at_once = bool(model.integrators) and not model.delay
    if estimator and model.observed:
        tables |= {"A": model.Ap, "B": model.Bp, "C": model.Cs}
        if model.Ds.any():
            tables["D"] = model.Ds
        if model.integrators:
            tables["tracking"] = estimator.tracking
        if at_once and (direct := estimator.tracking @ model.Ds).any():
            tables["tracked_D"] = direct
    elif at_once and plant.D[tracked].any():
        tables["D"] = plant.D[tracked]
    fusion = estimator.fusion if estimator else None
    if fusion is not None and not np.array_equal(fusion, np.eye(plant.n)):
        tables["fusion"] = fusion
    point = plant.operating_point
    if point and np.r_[point.states, point.inputs, point.outputs].any():
        if not model.observed:
            tables["operating_states"] = point.states
        if model.observed or "fusion" in tables:
            tables["operating_sensors"] = np.r_[point.outputs, point.states][model.task.sensed]
        if tracked:
            tables["operating_tracked"] = point.outputs[tracked]
        tables["operating_inputs"] = point.inputs
    return tables


def in_float(tables: Tables) -> tuple[Tables, list[str]]:
    """The tables of float code, and the names of those that lost an entry too small to hold.

    A - I takes the place of A. At a short period A is the identity but for its last digits, and
    those are the dynamics.
    """
    rounded, emptied = {}, []
    for name, values in tables.items():
        if name == "A":
            name, values = "A_minus_I", values - np.eye(len(values))
        if name in _BOUNDS:
            values = np.where(values > _FLOAT.max, np.inf, values)
        elif abs(values).max() > _FLOAT.max:
            raise out_of_range(name, float(abs(values).max()))
        tiny = abs(values) < _FLOAT.smallest_normal
        if values[tiny].any():
            emptied.append(name)
        rounded[name] = np.where(tiny, 0, values).astype(np.float32)
    return rounded, emptied


def out_of_range(name: str, size: float | None = None) -> InputError:
    entry = "too small for float" if size is None else f"of {size:.3g}"
    return InputError(
        f"The controller's {name} has an entry {entry}, and float holds only sizes from "
        f"{_FLOAT.smallest_normal:.2g} to {_FLOAT.max:.2g}. Choose units that bring the signals "
        "nearer to 1, or export C in double.",
        "precision",
    )
