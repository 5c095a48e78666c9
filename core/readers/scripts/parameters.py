"""A script's scalars as the plant's parameters, by way of the terms behind its matrices."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...equations.formulas import Formulas
from ...plants.plant import Plant
from .intent import Intent
from .library.systems import canonical_form
from .script import Script
from .terms import Term, bits


def with_formulas(script: Script, intent: Intent, plant: Plant) -> tuple[Plant, dict[Term, str]]:
    """Return the plant with the formulas of its entries, and its parameters' names."""
    maths = script.run.maths
    before, maths.pinned = maths.pinned, 0
    with np.errstate(all="ignore"):
        matrices = _terms(script, intent, plant)
    pinned, maths.pinned = maths.pinned, before
    entries: dict[Any, Term] = {
        (key, *place): x
        for key, matrix in matrices.items()
        for place, x in np.ndenumerate(matrix)
        if isinstance(x, Term) and x.algebra and not x.name == key == "D"  # as in D = 0
    }
    period = script.trace(intent.found.values.get("dt"))
    pinned |= bits(period.flat) if plant.dt and period is not None else 0
    pinned |= bits((x for matrix in matrices.values() for x in matrix.flat), "hidden")
    nodes, names = freed(script, intent, list(entries.values()), pinned)
    graph, own = script.run.algebra, (plant.A, plant.B, plant.C, plant.D)
    stored = Formulas(
        own,
        {name: float(term.value) for term, name in names.items()},
        graph,
        {name: term.node for term, name in names.items()},
        [
            (key, i, j, x)
            for (key, i, j), x in zip(entries, nodes, strict=True)
            if graph.known(x) is None
        ],
    ).to_dict()
    formulas = Formulas.giving(own, stored)  # with a graph of its own, and checked
    return (plant._with_physics(formulas), names) if formulas else (plant, {})


def freed(
    script: Script, intent: Intent, entries: list[Any], pinned: int = 0, taken: Iterable[str] = ()
) -> tuple[list[int], dict[Term, str]]:
    """The nodes of `entries` and the names of their parameters.

    A parameter whose effect is not wholly in those nodes becomes a plain number.
    """
    graph, pinned = (
        script.run.algebra,
        pinned | pinned_before(script, intent) | bits(entries, "hidden"),
    )
    fixed = {
        x.node: graph.number(float(x.value))
        for x in graph.under(entries, "parameter")
        if x.sources & pinned
    }
    nodes = graph.substituted([graph.node_of(x) for x in entries], fixed)
    return nodes, _names((graph.named[x] for x in graph.leaves(nodes, "parameter")), taken)


def pinned_before(script: Script, intent: Intent) -> int:
    """The bits of whatever set a size, an index or a condition before the plant was complete."""
    if intent.call:
        return intent.call.pinned
    roots = [x.split(".")[0] for key, x in intent.found.sources.items() if key != "x0"]
    return max(script.findings.pinned_at.get(name, script.run.maths.pinned) for name in roots)


def _names(parameters: Iterable[Term], taken: Iterable[str]) -> dict[Term, str]:
    """In the script's order. A name that it uses for a second number is told apart as m_2."""
    names: dict[Term, str] = {}
    used = set(taken)
    for term in parameters:
        name, copy = term.name, 1
        while name in used:
            name = f"{term.name}_{(copy := copy + 1)}"
        names[term] = name
        used.add(name)
    return names


def _terms(script: Script, intent: Intent, plant: Plant) -> dict[str, np.ndarray]:
    """The plant's matrices as terms."""
    values = {key: x for key, x in intent.found.values.items() if key not in intent.found.passed}
    traces = {key: x for key, value in values.items() if (x := script.trace(value)) is not None}
    if {"numerator", "denominator"} <= traces.keys():
        parts = canonical_form(script.run, traces["numerator"], traces["denominator"])
        return dict(zip("ABCD", parts, strict=True))
    shapes = {key: getattr(plant, key).shape for key in "ABCD"} | {"E": plant.A.shape}
    found = {
        k: x.reshape(shapes[k]) for k, x in traces.items() if x.size == np.prod(shapes.get(k, -1))
    }
    if (E := found.pop("E", None)) is not None:
        found |= {key: script.run.maths.solve(E, found[key]) for key in found.keys() & {*"AB"}}
    return found
