"""What a python-control system says about a plant."""

import re
from typing import Any

import numpy as np

from ..equations.callables import linearise_system
from ..support.arrays import as_matrix
from ..support.errors import InputError
from .transfer import Matrices, Ratio, canonical_form, minimal, stacked_forms

NO_TIME_BASE = (
    "The system has dt=None, which leaves its time base open, and it is taken as continuous. Give "
    "it dt=0 if it is, or else its sample time."
)
_MOST_STATES = 2000  # before the copies of shared poles are dropped
_AUTOMATIC_NAME = re.compile(r"sys\[\d+\]")  # it counts the systems that the process has made


def system_arguments(system: Any, operating_point: Any, dt: float | None = None) -> dict[str, Any]:
    """The arguments of `Plant`. `dt` stands in for a sample time that the system leaves open."""
    import control

    is_linear = isinstance(system, control.StateSpace | control.TransferFunction)
    if isinstance(system, control.NonlinearIOSystem) and not is_linear:
        found = linearise_system(system, operating_point)
        return {key: getattr(found, key) for key in "ABCD"} | _names(system) | {"_physics": found}
    if operating_point is not None:
        raise InputError(
            "Only a NonlinearIOSystem takes an operating_point. Leave it out.", "operating_point"
        )
    if not is_linear:
        raise InputError(
            f"A {type(system).__name__} is not a linear plant. Pass a Plant, a python-control "
            "StateSpace, TransferFunction or NonlinearIOSystem, a built-in name or a file's path."
        )
    if system.dt is True and not dt:
        raise InputError("The system is discrete with no sample time. Give it a dt.", "dt")
    given = _names(system) | {"dt": dt if system.dt is True else system.dt or None}
    if isinstance(system, control.StateSpace):
        return given | {key: getattr(system, key) for key in "ABCD"}
    matrices = dict(zip("ABCD", _realised(system), strict=True))
    states = [f"x[{i}]" for i in range(len(matrices["A"]))]
    return given | matrices | {"states": states, "canonical": True}


def realisation_note(system: Any) -> str | None:
    """What the states are, if they had to be made up."""
    if not hasattr(system, "den"):
        return None
    form = (
        "in controllable canonical form: each state is the derivative (if discrete, the next "
        "sample) of the one before"
        if system.issiso()
        else "realised by canonical forms for each input, less the copies of shared poles"
    )
    return (
        f"The transfer function is {form}. The gain needs those states, so a real plant needs an "
        "observer."
    )


def _names(system: Any) -> dict[str, Any]:
    """The names, with unnamed parts numbered within this system alone."""
    parts: dict[str, str] = {}

    def steady(labels: list[str] | None) -> list[str] | None:
        return [
            _AUTOMATIC_NAME.sub(lambda x: parts.setdefault(x[0], f"sys{len(parts) + 1}"), label)
            for label in labels or ()
        ] or None

    return {
        "name": "plant" if _AUTOMATIC_NAME.match(system.name) else system.name,
        "states": steady(getattr(system, "state_labels", None)),
        "inputs": steady(system.input_labels),
        "outputs": steady(system.output_labels),
    }


def _realised(system: Any) -> Matrices:
    columns = [
        [_ratio(system, i, j) for i in range(system.noutputs)] for j in range(system.ninputs)
    ]
    order = sum(len(den) - 1 for column in columns for den in {tuple(d) for _, d in column})
    if order > _MOST_STATES:
        raise InputError(f"The transfer function has {order} poles in all. Reduce the model first.")
    matrices = canonical_form(*columns[0][0]) if system.issiso() else stacked_forms(columns)
    if not matrices[0].size:
        raise InputError("The transfer function is a constant, so it has no states to feed back.")
    if not all(np.isfinite(M).all() for M in matrices):
        raise InputError("The transfer function's coefficients overflow. Choose other units.")
    return matrices if system.issiso() else minimal(matrices)


def _ratio(system: Any, i: int, j: int) -> Ratio:
    num, den = (
        np.trim_zeros(as_matrix(part[i][j], name).ravel(), "f")
        for part, name in ((system.num, "numerator"), (system.den, "denominator"))
    )
    if len(num) > len(den):
        where = "" if system.issiso() else f" from input {j} to output {i}"
        raise InputError(
            f"The numerator{where} has degree {len(num) - 1} but the denominator only "
            f"{len(den) - 1}. A plant must be proper; are the two swapped?"
        )
    return num, den
