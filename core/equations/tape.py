"""A model's rates and outputs for many points at once, as a short list of NumPy calls."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np

from ..support.arrays import Array
from .functions import OPERATIONS
from .graph import Graph, Node
from .model import Model
from .physics import OperatingPoint


class Tape:
    """Evaluates `results` from the graph's variables, which are the rows of x and then of u."""

    def __init__(self, graph: Graph, results: Sequence[int], states: int) -> None:
        order = graph.needed(results)
        slots = {place: slot for slot, place in enumerate(order)}
        self._start: list[Any] = [None] * len(order)
        self._states: list[tuple[int, int]] = []
        self._inputs: list[tuple[int, int]] = []
        self._steps: list[tuple[int, Callable[..., Any], int, int]] = []
        for slot, place in enumerate(order):
            operation, arguments, value = graph.nodes[place]
            given = [slots[i] for i in arguments]
            if operation == "number":
                self._start[slot] = np.array(value)  # NumPy takes an array sooner than a float
            elif operation == "variable" and value < states:
                self._states.append((slot, int(value)))
            elif operation == "variable":
                self._inputs.append((slot, int(value) - states))
            elif operation == "solve":  # with no first argument, a step is given all the slots
                self._steps.append((slot, partial(_solve, given, int(value)), -1, -1))
            elif operation == "entry":
                self._steps.append((slot, itemgetter(int(value)), given[0], -1))
            else:
                second = given[1] if given[1:] else -1
                self._steps.append((slot, OPERATIONS[operation].vector, given[0], second))
        self._results = list(enumerate(slots[place] for place in results))

    def __call__(self, x: Array, u: Array) -> Array:
        slots = self._start.copy()
        for slot, row in self._states:
            slots[slot] = x[row]
        for slot, row in self._inputs:
            slots[slot] = u[row]
        for slot, function, a, b in self._steps:
            if b >= 0:
                slots[slot] = function(slots[a], slots[b])
            else:
                slots[slot] = function(slots[a] if a >= 0 else slots)
        results = np.empty((len(self._results), *x.shape[1:]))
        for row, slot in self._results:
            results[row] = slots[slot]
        results[np.isinf(results)] = np.nan
        return results


def tapes(model: Model, parameters: Sequence[float], point: OperatingPoint) -> tuple[Tape, Tape]:
    """The rates and the outputs, in deviations from `point`, with the constants worked out."""
    graph, places = Graph(limit=math.inf), dict[int, int]()
    offsets = [*point.states.tolist(), *point.inputs.tolist()]
    deviations = [graph.add(Node("variable", value=i)) for i in range(len(offsets))]

    def copy(results: Sequence[int]) -> list[int]:
        for place in model.graph.needed(results):
            if place in places:
                continue
            operation, arguments, value = model.graph.nodes[place]
            given, index = [places[i] for i in arguments], int(value)
            if operation in ("number", "parameter"):
                places[place] = graph.number(value if operation == "number" else parameters[index])
            elif operation == "variable" and index < len(offsets):
                places[place] = graph.apply("+", deviations[index], graph.number(offsets[index]))
            elif operation == "variable":  # a derivative, in an output
                places[place] = places[model.rates[index - len(offsets)]]
            elif operation in ("solve", "entry"):
                places[place] = graph.add(Node(operation, tuple(given), value))
            else:
                places[place] = _folded(graph, operation, given)
        return [places[place] for place in results]

    rates, outputs = copy(model.rates), copy(model.output_nodes)
    for row, name in enumerate(model.outputs):
        if name in model.signals:
            outputs[row] = deviations[model.signals.index(name)]
        else:
            outputs[row] = graph.apply("-", outputs[row], graph.number(float(point.outputs[row])))
    return Tape(graph, rates, len(rates)), Tape(graph, outputs, len(rates))


def _folded(graph: Graph, operation: str, arguments: list[int]) -> int:
    """Apply an operation, gathering the constants of a product such as 2*(3*x)/4 into one."""
    if operation == "*" or (operation == "/" and graph.known(arguments[1])):
        for factor, other in (arguments[::-1], arguments)[: 1 + (operation == "*")]:
            inner = graph.nodes[other]
            if graph.known(factor) is not None and inner.operation == "*":
                first, rest = inner.arguments
                if graph.known(first) is not None:
                    return graph.apply("*", graph.apply(operation, first, factor), rest)
    return graph.apply(operation, *arguments)


def _solve(arguments: Sequence[int], size: int, slots: Sequence[Any]) -> Array:
    """Solve M z = f at each point. The arguments are the slots of M, by rows, and then of f."""
    entries = [slots[slot] for slot in arguments]
    shape = max((entry.shape for entry in entries), key=len)
    table = np.empty((len(entries), *shape))
    for row, entry in enumerate(entries):
        table[row] = entry
    table = np.moveaxis(table, 0, -1)
    M, f = table[..., :-size].reshape(*shape, size, size), table[..., -size:, None]
    with suppress(np.linalg.LinAlgError):
        return np.moveaxis(np.linalg.solve(M, f)[..., 0], -1, 0)
    singular = ~np.isfinite(np.linalg.slogdet(M).logabsdet)[..., None, None]
    solution = np.linalg.solve(np.where(singular, np.eye(size), M), f)
    return np.moveaxis(np.where(singular, np.nan, solution)[..., 0], -1, 0)
