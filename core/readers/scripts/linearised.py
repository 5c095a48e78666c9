"""The differential equations behind a script's Jacobians."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...equations.functions import FUNCTIONS
from ...plants.plant import Plant
from ...support.errors import InputError
from .intent import Intent
from .parameters import parameter_names, pinned_sources
from .script import Script
from .terms import Term, in_order, substituted, value_of

_MAX_ATTEMPTS = 8
_MAX_TERMS = 5000
_MAX_TEXT = 200  # longer parts are named as helpers
_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 3}

Values = dict[Term, Any]


def with_equations(
    script: Script, intent: Intent, plant: Plant
) -> tuple[Plant, dict[Term, str]] | None:
    """Return the plant as equations, if some Jacobian's function gives its A and B at rest."""
    attempts = (
        (rates, states, inputs, values, holds_inputs)
        for rates, states, inputs in _models(script, plant)
        for values in _points(script)
        for holds_inputs in (False, True)
    )
    for _, attempt in zip(range(_MAX_ATTEMPTS * (not plant.dt)), attempts, strict=False):
        try:
            with np.errstate(all="ignore"):
                data, names = _file(script, intent, *attempt)
            own = Plant.from_dict(data)
        except InputError:
            continue
        if all(_is_close(getattr(own, key), getattr(plant, key)) for key in "AB"):
            return _dressed(own, plant), names
    return None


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
    holds_inputs: bool,
) -> tuple[dict[str, Any], dict[Term, str]]:
    """The content of a plant file with these equations, and the names of its parameters."""
    signals = [*states, *inputs]
    constants = {
        key: x if isinstance(x, Term) else Term("parameter", (), x, name=key.name)
        for key, x in values.items()
        if key not in signals
    }
    new = substituted(in_order(rates), constants)
    rates = [new.get(x, x) for x in rates]
    terms = in_order(rates)
    if len(terms) > _MAX_TERMS or any(isinstance(x.value, complex) for x in terms):
        raise InputError("The equations are too long, or not real.")
    if any(x.operation in ("symbol", "==") and x not in signals for x in terms):
        raise InputError("A symbol has no value.")
    pinned = pinned_sources(script, intent, terms)
    free = [x for x in terms if x.operation == "parameter" and not x.sources & pinned]
    labels = {x: _plain_name(x.name) for x in signals}
    names = parameter_names(free, [*labels.values(), *FUNCTIONS, "pi", "t"])
    lines = _Writer(terms, labels | names)
    held = states + [x for x in inputs if holds_inputs]
    data = {
        "states": [labels[x] for x in states],
        "inputs": [labels[x] for x in inputs],
        "parameters": {name: float(term.value) for term, name in names.items()},
        "equations": [
            *lines.helpers,
            *(f"{labels[x]}' = {lines.text(y)}" for x, y in zip(states, rates, strict=True)),
        ],
        "operating_point": {labels[x]: value_of(values.get(x, 0.0)) for x in held},
    }
    return data, names


def _plain_name(name: str) -> str:
    name = re.sub(r"\W", "", name)
    return name + "_" * (name in (*FUNCTIONS, "pi", "t"))


class _Writer:
    """Terms as text, with brackets only where they are needed."""

    def __init__(self, terms: list[Term], names: dict[Term, str]) -> None:
        self.helpers: list[str] = []
        self._written = {term: (name, 4) for term, name in names.items()}
        for term in (x for x in terms if x.args):
            text, binding = self._operation(term)
            if len(text) > _MAX_TEXT or text.count("(") > 20:
                name = f"part{len(self.helpers) + 1}"
                self.helpers.append(f"{name} = {text}")
                text, binding = name, 4
            self._written[term] = text, binding

    def text(self, value: Any, binding: int = 0) -> str:
        if isinstance(value, Term) and value in self._written:
            text, own = self._written[value]
        else:
            text = repr(value_of(value) * 1.0).removesuffix(".0")
            own = 1 if text[0] == "-" else 4
        return f"({text})" if own < binding else text

    def _operation(self, term: Term) -> tuple[str, int]:
        sign, args = term.operation, term.args
        if sign not in _BINDING:
            return f"{sign}({', '.join(map(self.text, args))})", 4
        binding = _BINDING[sign]
        if sign == "*" and args[0] == -1:
            return f"-{self.text(args[1], 2)}", 1
        left = self.text(args[0], binding + (sign == "^"))
        is_negative_first = binding == 2 and left.startswith("(-") and self._is_product(args[0])
        left = left[1:-1] if is_negative_first else left
        joint = f" {sign} " if binding == 1 else sign
        return left + joint + self.text(args[1], binding + 1), 1 if is_negative_first else binding

    @staticmethod
    def _is_product(value: Any) -> bool:
        return not isinstance(value, Term) or value.operation in ("*", "/")
