"""The constants of generated code, by the names that it gives them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..control.loops.controller import Controller
from ..support.arrays import Array
from ..support.errors import InputError

Numbers = NDArray[np.floating[Any]]  # in either precision
Tables = dict[str, Numbers]

_FLOAT = np.finfo(np.float32)
# Too large a bound is as good as none.
_BOUNDS = (
    *("limits", "lowest", "highest", "least", "most", "valid_low", "valid_high"),
    *("largest", "largest_w", "largest_r", "band_low", "band_high"),
)
_INWARD = {"lowest": 1, "least": 1, "highest": -1, "most": -1}


def law_tables(controller: Controller, fused: bool = False) -> Tables:
    """The gains, the filter's model and the operating point. What does not apply is left out.

    Sensors that are simply the states need no fusion, unless they must be `fused` all the same.
    """
    stacks = {name: getattr(controller, name) for name in ("K", "Ki", "F", "L")}
    tables = {name: stack[0] for name, stack in stacks.items() if stack is not None}
    model, observed = controller.estimator, "L" in tables
    tables |= {name: getattr(model, name) for name in "ABC" if observed}
    optional = {"D": model.D, "tracking": model.tracking if observed else None}
    optional["tracked_D" if observed else "D"] = model.feedthrough
    tables |= {name: M for name, M in optional.items() if M is not None and M.any()}
    if model.fusion is not None and (fused or needs_fusion(controller)):
        tables["fusion"] = model.fusion
    unused = "states" if observed else "" if "fusion" in tables else "sensors"
    levels = controller.point._asdict() if controller.point else {}
    return tables | {f"operating_{k}": v for k, v in levels.items() if k != unused and v.size}


def needs_fusion(controller: Controller) -> bool:
    fusion = controller.estimator.fusion
    return fusion is not None and not np.array_equal(fusion, np.eye(len(fusion)))


def start_tables(controller: Controller) -> Tables:
    """The first prediction and integrators, from the first y. Empty if they start at zero."""
    if controller.start is None:
        return {}
    start, states = controller.start[0], controller.dynamics.states
    tables = {"resume_p": start[states["prediction"]], "resume_z": start[states["integrators"]]}
    if controller.L is None:  # the code's y is then the tracked outputs alone
        tables["resume_z"] = tables["resume_z"] @ np.linalg.pinv(controller.estimator.tracking)
    return {name: table for name, table in tables.items() if table.size}


def limit_tables(controller: Controller) -> Tables:
    """Absolute ends if any input has them, or else each input's largest deviation.

    Feedforward does not move a limit, so with it the ends are always absolute.
    """
    limits = controller.limits
    if (limits.stated is None or np.isnan(limits.stated).all()) and not controller.feedforward:
        return {"limits": limits.high}
    return dict(zip(("lowest", "highest"), absolute_limits(controller), strict=True))


def absolute_limits(controller: Controller) -> Array:
    """The lowest and the highest command of each input."""
    limits, level = controller.limits, controller.point.inputs if controller.point else 0.0
    ends = np.array([limits.low, limits.high]) + level
    return ends if limits.stated is None else np.where(np.isnan(limits.stated), ends, limits.stated)


def in_float(tables: Tables) -> tuple[Tables, list[str]]:
    """The tables of float code, and the names of those that lost an entry too small to hold.

    A - I takes the place of A. At a short period A is the identity but for its last digits, and
    those are the dynamics.
    """
    rounded, emptied = {}, []
    for name, values in tables.items():
        if name == "A":
            name, values = "A_minus_I", values - np.eye(values.shape[-1])
        if name in _BOUNDS:
            values = np.where(abs(values) > _FLOAT.max, np.copysign(np.inf, values), values)
        elif abs(values).max() > _FLOAT.max:
            raise out_of_range(name, float(abs(values).max()))
        tiny = abs(values) < _FLOAT.smallest_normal
        if values[tiny].any():
            emptied.append(name)
        rounded[name] = np.where(tiny, 0, values).astype(np.float32)
        if inward := _INWARD.get(name):  # never round beyond a limit
            ends = rounded[name]
            beyond = inward * ends < inward * values
            rounded[name] = np.where(beyond, np.nextafter(ends, np.float32(inward * np.inf)), ends)
    if "points" in rounded and not np.diff(rounded["points"]).all():
        raise InputError(
            "The schedule's points are too close together for float to tell them apart. Measure "
            "the variable from an origin nearer to its range, or export C in double.",
            "precision",
        )
    return rounded, emptied


def out_of_range(name: str, size: float | None = None) -> InputError:
    entry = "too small for float" if size is None else f"of {size:.3g}"
    return InputError(
        f"The controller's {name} has an entry {entry}, and float holds only sizes from "
        f"{_FLOAT.smallest_normal:.2g} to {_FLOAT.max:.2g}. Choose units that bring the signals "
        "nearer to 1, or export C in double.",
        "precision",
    )
