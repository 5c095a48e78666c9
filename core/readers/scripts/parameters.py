"""A script's scalars as the plant's parameters, by way of the terms behind its matrices."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...equations.formulas import Formulas
from ...plants.plant import Plant
from ...support.errors import InputError
from .intent import Intent
from .library.systems import canonical_form
from .run import Run
from .script import Script
from .terms import Term, in_order, value_of


def with_formulas(script: Script, intent: Intent, plant: Plant) -> tuple[Plant, dict[Term, str]]:
    """Return the plant with the formulas of its entries, and its parameters' names."""
    try:
        with np.errstate(all="ignore"):
            matrices, pinned = _terms(script, intent, plant)
    except InputError:
        return plant, {}
    entries = [
        (key, *place, x)
        for key, matrix in matrices.items()
        for place, x in np.ndenumerate(matrix)
        if isinstance(x, Term) and not (x.name == key == "D")  # D = 0 is no physical parameter
    ]
    terms = in_order(x for *_, x in entries)
    pinned |= pinned_sources(script, intent, terms)
    period = script.trace(intent.found.values.get("dt"))
    pinned |= getattr(period.item(), "sources", 0) if plant.dt and period is not None else 0
    terms = [x for x in terms if x.sources & ~pinned]
    if any(isinstance(x.value, complex) for x in terms):
        return plant, {}
    names = parameter_names(x for x in terms if x.operation == "parameter")
    operands, steps = dict(names), list[list[Any]]()
    for term in (x for x in terms if x.args):
        operands[term] = f"#{len(steps)}"
        steps.append([term.operation, *(operands.get(x) or value_of(x) * 1.0 for x in term.args)])
    stored = {
        "parameters": {name: float(term.value) for term, name in names.items()},
        "steps": steps,
        "entries": [[key, i, j, operands[x]] for key, i, j, x in entries if x in operands],
    }
    formulas = Formulas.giving((plant.A, plant.B, plant.C, plant.D), stored)
    return (plant._with_physics(formulas), names) if formulas else (plant, {})


def pinned_sources(script: Script, intent: Intent, terms: Iterable[Term]) -> int:
    """The parameters whose effect on the plant is not wholly in `terms`."""
    pinned = script.run.maths.pinned
    if intent.call:
        pinned = intent.call.pinned
    else:
        roots = [x.split(".")[0] for key, x in intent.found.sources.items() if key != "x0"]
        pinned = max(script.findings.pinned_at.get(name, pinned) for name in roots)
    for term in terms:
        pinned |= term.sources if term.operation == "untraced" else 0
    return pinned


def parameter_names(parameters: Iterable[Term], taken: Iterable[str] = ()) -> dict[Term, str]:
    """In the script's order. A name that it uses for a second number is told apart as m_2."""
    names: dict[Term, str] = {}
    used = set(taken)
    for term in sorted(parameters, key=lambda x: x.sources):
        name, copy = term.name, 1
        while name in used:
            name = f"{term.name}_{(copy := copy + 1)}"
        names[term] = name
        used.add(name)
    return names


def _terms(script: Script, intent: Intent, plant: Plant) -> tuple[dict[str, np.ndarray], int]:
    """The plant's matrices as terms, and the parameters that were pinned on the way."""
    traces = {key: script.trace(value) for key, value in intent.found.values.items()}
    run = Run(script.source, {})  # with a budget of its own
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
