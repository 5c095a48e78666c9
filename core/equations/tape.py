"""A model's rates and outputs for many points at once, as a short list of NumPy calls."""

import math
from collections.abc import Callable, Mapping, Sequence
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

    def __call__(self, x: Array, u: Array | Sequence[Any]) -> Array:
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


class Rewriter:
    """Copies a model's nodes to a new graph, with the constants worked out.

    The new `variables` are the states and inputs, less their `offsets`; then each parameter that is
    given as None; then any that `variable` adds.
    """

    def __init__(
        self, model: Model, parameters: Sequence[float | None], offsets: Sequence[float] = ()
    ) -> None:
        self.model, self.graph, self.variables = model, Graph(limit=math.inf), list[int]()
        graph = self.graph
        self._signals = [self.variable() for _ in model.signals]
        for i, offset in enumerate(offsets):
            self._signals[i] = graph.apply("+", self._signals[i], graph.number(offset))
        self._parameters = [self.variable() if x is None else graph.number(x) for x in parameters]

    def variable(self) -> int:
        self.variables.append(self.graph.add(Node("variable", value=len(self.variables))))
        return self.variables[-1]

    def __call__(
        self, results: Sequence[int], replaced: Mapping[int, int] | None = None
    ) -> list[int]:
        """The new nodes for the model's `results`, with some of its nodes `replaced`."""
        model, graph, places, width = (
            self.model,
            self.graph,
            dict(replaced or {}),
            len(self._signals),
        )
        rates: list[int] = []
        for place in model.graph.needed(results):
            if place in places:
                continue
            operation, arguments, value = model.graph.nodes[place]
            given, index = [places[i] for i in arguments], int(value)
            if operation == "number":
                places[place] = graph.number(value)
            elif operation == "parameter":
                places[place] = self._parameters[index]
            elif operation == "variable" and index < width:
                places[place] = self._signals[index]
            elif operation == "variable":  # a derivative, in an output
                rates = rates or self(model.rates, replaced)
                places[place] = rates[index - width]
            elif operation in ("solve", "entry"):
                places[place] = graph.add(Node(operation, tuple(given), value))
            else:
                places[place] = self.apply(operation, given)
        return [places[place] for place in results]

    def apply(self, operation: str, arguments: list[int]) -> int:
        return _folded(self.graph, operation, arguments)

    def tape(self, results: Sequence[int]) -> Tape:
        return Tape(self.graph, results, len(self.model.states))


def tapes(model: Model, parameters: Sequence[float], point: OperatingPoint) -> tuple[Tape, Tape]:
    """The rates and the outputs, in deviations from `point`."""
    copy = Rewriter(model, parameters, [*point.states.tolist(), *point.inputs.tolist()])
    graph, rates, outputs = copy.graph, copy(model.rates), copy(model.output_nodes)
    for row, name in enumerate(model.outputs):
        if name in model.signals:
            outputs[row] = copy.variables[model.signals.index(name)]
        else:
            outputs[row] = graph.apply("-", outputs[row], graph.number(float(point.outputs[row])))
    return copy.tape(rates), copy.tape(outputs)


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
    shape = np.broadcast_shapes(*{np.shape(entry) for entry in entries})
    table: Any = np.empty((len(entries), *shape))
    for row, entry in enumerate(entries):
        table[row] = entry
    table = np.moveaxis(table, 0, -1)
    M, f = table[..., :-size].reshape(*shape, size, size), table[..., -size:, None]
    with suppress(np.linalg.LinAlgError):
        return np.moveaxis(np.linalg.solve(M, f)[..., 0], -1, 0)
    singular = ~np.isfinite(np.linalg.slogdet(M).logabsdet)[..., None, None]
    solution = np.linalg.solve(np.where(singular, np.eye(size), M), f)
    return np.moveaxis(np.where(singular, np.nan, solution)[..., 0], -1, 0)
