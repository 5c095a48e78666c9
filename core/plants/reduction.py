"""Leaving out states that nothing else depends on, such as the angle of a speed loop."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..equations.formulas import Formulas
from ..support.errors import InputError
from .plant import Plant
from .suggestion import Suggestion


def without_states(plant: Plant, names: Sequence[str]) -> tuple[Plant, list[str]]:
    """Return the plant without these states and the outputs that use them, and notes on that."""
    gone = sorted({_place(plant, name) for name in names})
    kept = [i for i in range(plant.n) if i not in gone]
    if not kept:
        raise InputError("That leaves no state. Keep at least one.", "drop")
    for i, j in np.argwhere(plant.A[np.ix_(kept, gone)])[:1]:
        raise InputError(
            f"State {plant.states[gone[j]]!r} cannot be left out, because state "
            f"{plant.states[kept[i]]!r} depends on it. Keep it, or leave out both.",
            "drop",
        )
    rows = [i for i in range(plant.p) if not plant.C[i, gone].any()]
    notes = [f"Left out of the states: {', '.join(plant.states[i] for i in gone)}."]
    if lost := [name for i, name in enumerate(plant.outputs) if i not in rows]:
        notes.append(f"Left out of the outputs, which use those states: {', '.join(lost):.300}.")
    dropped = {*lost, *(plant.states[i] for i in gone)}
    fields: dict[str, Any] = {
        "A": plant.A[np.ix_(kept, kept)],
        "B": plant.B[kept],
        "C": plant.C[np.ix_(rows, kept)] if rows else None,
        "D": plant.D[rows] if rows else None,
        "x0": plant.x0[kept] if plant.x0[kept].any() else None,
        "watched": [rows.index(i) for i in plant.watched if i in rows] or None,
        "iae_signal": None,
        "suggested": None,
        "limits": {k: x for k, x in plant.limits.items() if k not in dropped},
        "disturbances": {
            k: d[[*kept, *(plant.n + i for i in rows)]] for k, d in plant.disturbances.items()
        },
    }
    if plant.iae_signal is not None and not plant.iae_signal[:, gone].any():
        fields["iae_signal"] = plant.iae_signal[:, kept]
    for kind, places in (("state", kept), ("output", rows)):
        for key in (f"{kind}s", f"{kind}_units"):
            fields[key] = [getattr(plant, key)[i] for i in places] or None
    smaller = plant.replace(**fields)
    if isinstance(plant._physics, Formulas):
        shown = [] if plant._outputs_redefined else rows
        smaller = smaller._with_physics(_formulas(plant._physics, smaller, kept, shown))
    if plant.parameters and not smaller.parameters:
        notes.append("The smaller plant is matrices alone, with no parameters or equations.")
    uncertain = {k: ends for k, ends in plant.uncertain.items() if k in smaller.parameters}
    fit = plant.fit and plant.fit.replace(variants=(), moves=())
    if len(uncertain) < len(plant.uncertain) or (plant.fit and plant.fit.variants):
        notes.append("The fit's uncertainty is for the whole plant, so it was left out too.")
    suggested = _suggestion(plant, kept, rows)
    return smaller.replace(suggested=suggested, uncertain=uncertain, fit=fit), notes


def _place(plant: Plant, name: str) -> int:
    if name not in plant.states:
        raise InputError(
            f"There is no state {name!r:.40} to leave out. The states are: "
            f"{', '.join(plant.states):.600}.",
            "drop",
        )
    return plant.states.index(name)


def _formulas(old: Formulas, plant: Plant, kept: list[int], rows: list[int]) -> Formulas | None:
    inputs, entries = list(range(plant.m)), []
    places = {"A": (kept, kept), "B": (kept, inputs), "C": (rows, kept), "D": (rows, inputs)}
    for name, i, j, node in old.entries:
        down, across = places[name]
        if i in down and j not in across:
            return None  # other values of the parameters would need the state
        if i in down:
            entries.append((name, down.index(i), across.index(j), node))
    matrices = (plant.A, plant.B, plant.C, plant.D)
    return Formulas(matrices, old.parameters, old.graph, old.nodes, entries)


def _suggestion(plant: Plant, kept: list[int], rows: list[int]) -> Suggestion | None:
    if not (old := plant.suggested):
        return None
    integrators = [plant.n + k for k, row in enumerate(old.integral) if row in rows]
    Q = None if old.Q is None else old.Q[np.ix_(kept + integrators, kept + integrators)]
    return replace(old, Q=Q, integral=tuple(rows.index(i) for i in old.integral if i in rows))
