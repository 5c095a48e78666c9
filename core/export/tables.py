"""The constants of generated code, by the names that it gives them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..control.loops.controller import Controller
from ..support.errors import InputError

Numbers = NDArray[np.floating[Any]]  # in either precision
Tables = dict[str, Numbers]

_FLOAT = np.finfo(np.float32)
_BOUNDS = ("limits", "largest")  # too large a bound is as good as none


def law_tables(controller: Controller) -> Tables:
    """The gains, the filter's model and the operating point. What does not apply is left out."""
    stacks = {name: getattr(controller, name) for name in ("K", "Ki", "F", "L")}
    tables = {name: stack[0] for name, stack in stacks.items() if stack is not None}
    model, observed = controller.estimator, "L" in tables
    tables |= {name: getattr(model, name) for name in "ABC" if observed}
    optional = {"D": model.D, "tracking": model.tracking}
    optional["tracked_D" if observed else "D"] = model.feedthrough
    tables |= {name: M for name, M in optional.items() if M is not None and M.any()}
    if model.fusion is not None and not np.array_equal(model.fusion, np.eye(len(model.fusion))):
        tables["fusion"] = model.fusion
    unused = "states" if observed else "" if "fusion" in tables else "sensors"
    levels = controller.point._asdict() if controller.point else {}
    return tables | {f"operating_{k}": v for k, v in levels.items() if k != unused and v.size}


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
