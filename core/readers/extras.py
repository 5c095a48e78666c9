"""C, D, E and x0 in a workspace, where a variable of that name may be something else."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..plants.plant import MAX_INPUTS, MAX_STATES, Plant
from ..support.errors import InputError
from .candidates import Candidate, shape_of
from .reading import Context, Unusable


def without_misfits(
    found: Candidate, values: Mapping[str, Any], context: Context
) -> dict[str, Any]:
    """Return `values` without the extras that cannot belong to A and B, noting those once."""
    kept, passed = dict(values), {}
    size = _size(values)
    for key in ("C", "D", "E", "x0"):
        if key not in kept or (key == "E" and found.is_system):
            continue
        if isinstance(kept[key], Unusable):
            passed[key] = kept.pop(key).reason.split(". ")[0].rstrip(".")
        elif key == "D" and "C" in passed:
            del kept[key]
        elif size and (fault := _misfit(key, kept, *size, found.is_system)):
            passed[key] = fault
            del kept[key]
    found.passed = values.keys() - kept.keys()
    if passed:
        parts = (f"{found.sources[key]:.60} ({_lower(why)})" for key, why in passed.items())
        # A descriptor matrix would change the dynamics, so a doubt about one is more than a note.
        remarks = context.warnings if isinstance(values.get("E"), Unusable) else context.notes
        remarks.append(f"Passed over, as no part of this plant: {'; '.join(parts)}.")
    return kept


def _size(values: Mapping[str, Any]) -> tuple[int, int] | None:
    """The numbers of states and inputs, if A and B agree on them."""
    if isinstance(den := values.get("denominator"), np.ndarray) and "A" not in values:
        order = np.trim_zeros(den.ravel(), "f").size - 1
        return (order, 1) if 0 < order <= MAX_STATES else None
    (n, columns), (rows, m) = shape_of(values.get("A")), shape_of(values.get("B"))
    rows, m = (n, 1) if (rows, m) == (1, n) else (rows, m)
    return (n, m) if 0 < n == columns == rows <= MAX_STATES and 0 < m <= MAX_INPUTS else None


def _misfit(key: str, values: Mapping[str, Any], n: int, m: int, is_system: bool) -> str | None:
    shape = shape_of(values[key])
    if key == "E":
        return None if shape == (n, n) else "it is not the size of A"
    if key == "x0" and isinstance(values[key], np.ndarray) and not values[key].any():
        return "it is zero, so there would be no response to judge"
    is_constant = shape == (1, 1) and n > 1 and not is_system
    if is_constant and (key == "C" or (key == "D" and "C" not in values and np.any(values[key]))):
        return "it is a single number"
    given: dict[str, Any] = {
        name: values.get(name) for name in (("C", "D") if key == "D" else (key,))
    }
    try:
        Plant(np.zeros((n, n)), np.zeros((n, m)), **given)
    except InputError as error:
        if not isinstance(values[key], np.ndarray | list):
            return "it is not a matrix"
        return str(error).split(". ")[0].split(": ")[0].rstrip(".").replace(key, "it", 1)
    return None


def _lower(text: str) -> str:
    return text[0].lower() + text[1:] if text.startswith(("Line", "It ", "The ")) else text
