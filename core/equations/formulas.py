"""Matrices whose entries are arithmetic on named parameters, as in the script that set them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from .definition import changed_parameters
from .functions import OPERATIONS
from .graph import MAX_OPERATIONS, Graph, Node
from .physics import Physics, listed

Entry = tuple[str, int, int, int]  # a matrix, a row and a column from 0, and the node for them


class Formulas(Physics):
    """`entries` say which entries of the matrices follow from the parameters, through `graph`.

    `nodes` has the node of each parameter. A file holds the graph as steps, each [operation,
    operands...], where an operand is a number, a parameter's name, or "#3" for an earlier step.
    """

    def __init__(
        self,
        matrices: Sequence[Array],
        parameters: Mapping[str, float],
        graph: Graph,
        nodes: Mapping[str, int],
        entries: Sequence[Entry],
    ) -> None:
        super().__init__(matrices, parameters=parameters)
        self.graph, self.nodes, self.entries = graph, nodes, entries

    @classmethod
    def giving(cls, matrices: Sequence[Array], stored: Any) -> "Formulas | None":
        """The formulas that `stored` holds, if they are well formed and give these matrices."""
        try:
            names = {name + "": 0.0 for name in stored["parameters"]}
            parameters = changed_parameters(names, stored["parameters"])
            if max(len(stored["steps"]), len(stored["entries"])) > MAX_OPERATIONS:
                return None
            found = cls(matrices, parameters, *_read(stored))
            for old, new in zip(matrices, found._matrices(parameters), strict=True):
                if not (abs(new - old) <= 1e-9 * abs(old) + 1e-13 * abs(old).max()).all():
                    return None
        except (TypeError, ValueError, LookupError, OverflowError):
            return None
        return found if parameters else None

    def to_dict(self, matrices: str = "ABCD") -> dict[str, Any]:
        operands: dict[int, str | float] = {place: name for name, place in self.nodes.items()}
        steps: list[list[Any]] = []
        for place in self.graph.needed(place for *_, place in self.entries):
            operation, arguments, value = self.graph.nodes[place]
            operands.setdefault(place, f"#{len(steps)}" if arguments else value)
            if arguments:
                steps.append([operation, *(operands[i] for i in arguments)])
        entries = [[*where, operands[i]] for *where, i in self.entries if where[0] in (*matrices,)]
        return {"parameters": dict(self.parameters), "steps": steps, "entries": entries}

    def with_parameters(self, values: Mapping[str, float]) -> "Formulas":
        parameters = changed_parameters(self.parameters, values)
        matrices = self._matrices(parameters)
        for name, matrix in zip("ABCD", matrices, strict=True):
            for i, j in np.argwhere(np.isnan(matrix))[:1]:
                changed = ((k, x) for k, x in parameters.items() if x != self.parameters[k])
                raise InputError(
                    f"With {listed(changed)}, {name} has no finite value at row {i + 1}, column "
                    f"{j + 1}. Choose other values.",
                    "parameters",
                )
        return Formulas(matrices, parameters, self.graph, self.nodes, self.entries)

    def _matrices(self, parameters: Mapping[str, float]) -> list[Array]:
        leaves = {place: parameters[name] for name, place in self.nodes.items()}
        values = self.graph.values([place for *_, place in self.entries], leaves)
        matrices = {name: getattr(self, name).copy() for name in "ABCD"}
        for (name, row, column, _), value in zip(self.entries, values, strict=True):
            matrices[name][row, column] = value
        return list(matrices.values())


def _read(stored: Any) -> tuple[Graph, dict[str, int], list[Entry]]:
    graph, entries = Graph(limit=math.inf), []
    names = enumerate(stored["parameters"])
    nodes = {name: graph.add(Node("parameter", value=i)) for i, name in names}
    places = dict(nodes)
    for step, (operation, *operands) in enumerate(stored["steps"]):
        if len(operands) != OPERATIONS[operation].arity:
            raise ValueError
        given = (places[x] if isinstance(x, str) else graph.number(float(x)) for x in operands)
        places[f"#{step}"] = graph.add(Node(operation, tuple(given)))
    for name, row, column, operand in stored["entries"]:
        if not (type(row) is type(column) is int and min(row, column) >= 0):
            raise ValueError
        entries.append((name, row, column, places[operand]))
    return graph, nodes, entries
