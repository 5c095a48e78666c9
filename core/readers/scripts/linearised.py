"""The differential equations behind a script's Jacobians."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from ...equations.functions import FUNCTIONS
from ...equations.graph_text import equation_lines
from ...plants.plant import Plant
from ...support.errors import InputError
from ..reading import Context
from .intent import Intent
from .library.nonlinear import slopes_at
from .parameters import freed
from .script import Script
from .terms import Term, value_of

_MAX_ATTEMPTS = 6
_MAX_TERMS = 5000

Values = dict[Term, Any]


def with_equations(
    script: Script, intent: Intent, plant: Plant, context: Context
) -> tuple[Plant, dict[Term, str]] | None:
    """Return the plant as equations, if some Jacobian's function gives its A and B at rest."""
    attempts = ((*x, values) for x in _models(script, plant) for values in _points(script))
    drift = ""
    for rates, states, inputs, values in islice(attempts, _MAX_ATTEMPTS * (not plant.dt)):
        with suppress(InputError), np.errstate(all="ignore"):
            context.budget.spend(
                len(script.run.algebra.needed(x.node for x in rates if isinstance(x, Term)))
            )
            if moving := _drift(script, plant, rates, [*states, *inputs], values):
                drift = drift or moving
                continue
            data, names = _file(script, intent, rates, states, inputs, values)
            own = Plant.from_dict(data)
            if all(_is_close(getattr(own, key), getattr(plant, key)) for key in "AB"):
                context.notes.append(
                    "The function whose Jacobian is A is kept as the plant's equations."
                )
                return _dressed(own, plant), names
    if drift:
        context.warnings.append(
            f"The script linearises at a point that is no equilibrium: there, {drift}. A and B are "
            "the script's, but a controller built on them will not hold that point. Give the "
            "script the input that does."
        )
    return None


def _drift(
    script: Script, plant: Plant, rates: list[Any], signals: list[Term], values: Values
) -> str:
    """How the model moves at a point, if the script states all of it and has its A there."""
    if not {*script.run.algebra.under(rates, "variable")} <= values.keys():
        return ""
    nodes, found = slopes_at(script.run, rates, values)
    columns = [int(script.run.algebra.nodes[x.node].value) for x in signals[: plant.n]]
    for state, node in zip(signals, nodes, strict=False):
        if abs(found.values[node]) > 1e-4 * found.sizes[node] and _is_close(
            found.jacobian(nodes)[:, columns], plant.A
        ):
            return f"the rate of {state.name} is {found.values[node]:.4g}"
    return ""


def _is_close(a: np.ndarray, b: np.ndarray) -> bool:
    return a.shape == b.shape and np.allclose(a, b, rtol=1e-8, atol=1e-13 * abs(b).max())


def _dressed(own: Plant, plant: Plant) -> Plant:
    """The equations' plant with the script's outputs, names and start."""
    bare = Plant(plant.A, plant.B)
    changes: dict[str, Any] = {"name": plant.name, "x0": plant.x0}
    for key in ("states", "inputs", "state_units", "input_units"):
        if getattr(plant, key) != getattr(bare, key):
            changes[key] = getattr(plant, key)
    if not np.array_equal(plant.C, bare.C) or plant.D.any():
        changes |= {key: getattr(plant, key) for key in ("C", "D", "outputs", "output_units")}
        changes["watched"] = None
    return own.replace(**changes)


def _models(script: Script, plant: Plant) -> Iterator[tuple[list[Any], list[Term], list[Term]]]:
    """Each function of the right size, with the states and inputs that it was differentiated by."""
    records = [x for x in reversed(script.findings.jacobians) if len(x[0]) == plant.n]
    for rates, variables in records:
        if len(variables) == plant.n + plant.m:
            yield rates, variables[: plant.n], variables[plant.n :]
        for _, inputs in records if len(variables) == plant.n else ():
            if len(inputs) == plant.m and not {*inputs} & {*variables}:
                yield rates, variables, inputs
                break


def _points(script: Script) -> Iterator[Values]:
    """The values that symbols had been given, after each substitution, from the last."""
    history: list[Values] = [{}]
    for step in script.findings.substitutions:
        given = {key: x for key, x in step.items() if not getattr(x, "symbolic", False)}
        if any(value_of(history[-1].get(key, x)) != value_of(x) for key, x in given.items()):
            history.append(dict(history[-1]))
        history[-1] |= given
    return reversed(history)


def _file(
    script: Script,
    intent: Intent,
    rates: list[Any],
    states: list[Term],
    inputs: list[Term],
    values: Values,
) -> tuple[dict[str, Any], dict[Term, str]]:
    """The content of a plant file with these equations, and the names of its parameters."""
    graph, signals = script.run.algebra, [*states, *inputs]
    constants = {
        key.node: graph.node_of(x if isinstance(x, Term) else script.run.parameter(key.name, x))
        for key, x in values.items()
        if key not in signals
    }
    nodes = graph.substituted([graph.node_of(x) for x in rates], constants)
    rates = graph.terms(nodes, [*rates, *values.values()])
    if len(graph.needed(nodes)) > _MAX_TERMS or {*graph.under(rates, "variable")} - {*signals}:
        raise InputError("The equations are too long, or a symbol has no value.")
    labels = {x: _plain_name(x.name) for x in signals}
    nodes, names = freed(script, intent, rates, 0, [*labels.values(), *FUNCTIONS, "pi", "t"])
    written = {x.node: name for x, name in (labels | names).items()}
    held = [x for x in signals if x in states or x in values]
    data = {
        "states": [labels[x] for x in states],
        "inputs": [labels[x] for x in inputs],
        "parameters": {name: float(term.value) for term, name in names.items()},
        "equations": equation_lines(graph, nodes, [labels[x] for x in states], written),
        "operating_point": {labels[x]: value_of(values.get(x, 0.0)) for x in held},
    }
    return data, names


def _plain_name(name: str) -> str:
    name = re.sub(r"\W", "", name)
    return name + "_" * (name in (*FUNCTIONS, "pi", "t"))
