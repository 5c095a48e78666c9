"""Values and exact first derivatives of a graph at one point, by forward differentiation."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from .functions import OPERATIONS, ROUNDING, Roughness, value_of
from .graph import Graph, shown
from .syntax import fault

_PERIODIC = ("sin", "cos", "tan")


class _Rough(NamedTuple):
    roughness: Roughness
    place: int


class Derivatives:
    """The nodes in `order`, at given variables and parameters.

    A node's size is the magnitude of what went into it: its rounding error over epsilon, to first
    order (Higham's running error bound). It says when a sum is as near zero as it can be. The nodes
    that are `left_out` count as zero, with no slope.
    """

    def __init__(
        self,
        graph: Graph,
        order: Sequence[int],
        variables: Sequence[float],
        parameters: Sequence[float],
        left_out: Collection[int] = (),
    ) -> None:
        self._graph, self._width = graph, len(variables)
        self.values: dict[int, float] = {}
        self.sizes: dict[int, float] = {}
        self._gradients: dict[int, dict[int, float]] = {}
        self._rough: dict[int, _Rough] = {}
        for place in order:
            operation, arguments, value = graph.nodes[place]
            gradient = self._gradients[place] = {}
            if arguments and place not in left_out:
                self._apply(place, operation, arguments)
                continue
            if operation == "variable":
                gradient[int(value)] = 1.0
                value = variables[int(value)]
            elif operation == "parameter":
                value = parameters[int(value)]
            self.values[place], self.sizes[place] = value, abs(value)

    def jacobian(self, results: Sequence[int]) -> Array:
        matrix = np.zeros((len(results), self._width))
        for row, place in enumerate(results):
            for column, slope in self._gradients[place].items():
                matrix[row, column] = slope
        return matrix

    def undefined(self, where: str) -> InputError | None:
        """An error that names the first operation with no value, if there is one."""
        for place, value in self.values.items():
            if math.isnan(value):
                varies = self._graph.varies[place]
                remedy = "Hold values at which it has one" if varies else "Check the parameters"
                return fault(
                    self._graph.lines[place],
                    f"{self._shown(place)} has no finite real value{where * varies}. {remedy}.",
                )
        return None

    def is_smooth(self, results: Sequence[int]) -> bool:
        return not self._rough.keys() & {*results}

    def require_smooth(self, results: Sequence[int]) -> None:
        """Refuse, by name, a function that leaves one of `results` with no derivative."""
        for place in (self._rough[result].place for result in results if result in self._rough):
            remedy = {
                "sign": "Smooth it, as in tanh(v/0.01), or leave it out",
                "abs": "Smooth it, as in sqrt(v^2 + 1e-6), or hold another point",
            }.get(self._graph.nodes[place].operation, "Hold another point, or smooth it")
            raise fault(
                self._graph.lines[place],
                f"{self._shown(place)} has no derivative, and that is its argument at the "
                f"operating point, so there is no linear model there. {remedy}.",
            )

    def _shown(self, place: int) -> str:
        operation, arguments, _ = self._graph.nodes[place]
        return shown(operation, (self.values[i] for i in arguments))

    def _apply(self, place: int, name: str, arguments: tuple[int, ...]) -> None:
        operation, given = OPERATIONS[name], [self.values[i] for i in arguments]
        value = self.values[place] = value_of(name, *given)
        try:
            slopes = operation.slopes(value_of, value, *given)
        except (ArithmeticError, ValueError):
            slopes = (math.nan,) * len(given)
        cornered = operation.rough is not None and operation.rough(*given)
        gradient, size = self._gradients[place], 0.0
        for argument, slope in zip(arguments, slopes, strict=True):
            varies = self._graph.varies[argument]
            if cornered:
                flat = not self._gradients[argument] and argument not in self._rough
                if varies and not (flat and operation.roughness == Roughness.KINK):
                    self._mark(place, _Rough(operation.roughness, place))
                continue
            if not math.isfinite(slope):
                if varies:
                    self._mark(place, _Rough(Roughness.CUSP, place))
                continue
            if argument in self._rough:
                self._inherit(place, argument, slope)
            if slope:
                size += abs(slope) * self.sizes[argument]
                for variable, inner in self._gradients[argument].items():
                    term = slope * inner
                    total = gradient.pop(variable, 0.0) + term
                    if abs(total) > ROUNDING * abs(term) or not math.isfinite(total):
                        gradient[variable] = total
        self.sizes[place] = abs(value) + (min(size, 100.0) if name in _PERIODIC else size)

    def _inherit(self, place: int, argument: int, slope: float) -> None:
        """Pass an argument's roughness on, unless a zero factor smooths it, as in v*abs(v)."""
        rough = self._rough[argument]
        operation, arguments, _ = self._graph.nodes[place]
        if not slope and rough.roughness == Roughness.KINK:
            return
        if not slope and operation in ("*", "/"):
            other = arguments[arguments[0] == argument]
            if other not in self._rough:
                if rough.roughness == Roughness.CUSP or not self._gradients[other]:
                    return
                rough = rough._replace(roughness=Roughness.KINK)
        self._mark(place, rough)

    def _mark(self, place: int, rough: _Rough) -> None:
        self._rough[place] = max(rough, self._rough.get(place, rough))
