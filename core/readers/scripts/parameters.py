"""A script's scalars as the plant's parameters, by way of the terms behind its matrices."""

from collections.abc import Iterable
from copy import copy
from typing import Any

import numpy as np

from ...equations.formulas import Formulas
from ...plants.plant import Plant
from ...support.errors import InputError
from .arithmetic import Arithmetic
from .intent import Intent
from .library.systems import canonical_form
from .script import Script
from .terms import Term, bits


def with_formulas(script: Script, intent: Intent, plant: Plant) -> tuple[Plant, dict[Term, str]]:
    """Return the plant with the formulas of its entries, and its parameters' names."""
    try:
        with np.errstate(all="ignore"):
            matrices, pinned = _terms(script, intent, plant)
    except InputError:
        return plant, {}
    entries = {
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


def _terms(script: Script, intent: Intent, plant: Plant) -> tuple[dict[str, np.ndarray], int]:
    """The plant's matrices as terms, and the parameters that were pinned on the way."""
    traces = {key: script.trace(value) for key, value in intent.found.values.items()}
    run = copy(script.run)
    run.maths = Arithmetic(run.maths.budget)  # to see what these steps pin
    num, den, E = (traces.get(key) for key in ("numerator", "denominator", "E"))
    if num is not None and den is not None:
        found = dict(zip("ABCD", canonical_form(run, num, den), strict=True))
        return found, run.maths.pinned
    found = {
        key: terms.reshape(shape)
        for key in "ABCD"
        if (terms := traces.get(key)) is not None
        and key not in intent.found.passed
        and terms.size == np.prod(shape := getattr(plant, key).shape)
    }
    if E is not None and E.size and "E" not in intent.found.passed and {*"AB"} <= found.keys():
        found |= {key: run.maths.solve(E.reshape(plant.A.shape), found[key]) for key in "AB"}
    return found, run.maths.pinned
