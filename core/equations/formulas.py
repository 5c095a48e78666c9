"""Matrices whose entries are arithmetic on named parameters, as in the script that set them."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from .definition import changed_parameters
from .functions import OPERATIONS, value_of
from .graph import MAX_OPERATIONS
from .physics import Physics, listed

# [operation, operands...], where an operand is a number, a parameter's name, or "#3" for a step.
Step = Sequence[Any]
# [matrix, row, column, operand], counting from 0.
Entry = Sequence[Any]


class Formulas(Physics):
    """`entries` say which entries of the matrices follow from the parameters, through `steps`."""

    def __init__(
        self,
        matrices: Sequence[Array],
        parameters: Mapping[str, float],
        steps: Sequence[Step],
        entries: Sequence[Entry],
    ) -> None:
        super().__init__(matrices, parameters=parameters)
        self.steps, self.entries = steps, entries

    @classmethod
    def giving(cls, matrices: Sequence[Array], stored: Any) -> "Formulas | None":
        """The formulas that `stored` holds, if they are well formed and give these matrices."""
        try:
            names = {name + "": 0.0 for name in stored["parameters"]}
            parameters = changed_parameters(names, stored["parameters"])
            steps, entries = ([list(x) for x in stored[key]] for key in ("steps", "entries"))
            if max(len(steps), len(entries)) > MAX_OPERATIONS:
                return None
            found = cls(matrices, parameters, steps, entries)
            for old, new in zip(matrices, found._matrices(parameters), strict=True):
                if not (abs(new - old) <= 1e-9 * abs(old) + 1e-13 * abs(old).max()).all():
                    return None
        except (TypeError, ValueError, LookupError, OverflowError):
            return None
        return found if parameters else None

    def to_dict(self, matrices: str = "ABCD") -> dict[str, Any]:
        entries = [list(entry) for entry in self.entries if entry[0] in matrices]
        steps = [list(step) for step in self.steps]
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
        return Formulas(matrices, parameters, self.steps, self.entries)

    def _matrices(self, parameters: Mapping[str, float]) -> list[Array]:
        values = dict(parameters)
        for place, (operation, *operands) in enumerate(self.steps):
            if len(operands) != OPERATIONS[operation].arity:
                raise ValueError
            given = (values[x] if isinstance(x, str) else float(x) for x in operands)
            values[f"#{place}"] = value_of(operation, *given)
        matrices = {name: getattr(self, name).copy() for name in "ABCD"}
        for name, row, column, operand in self.entries:
            if not (type(row) is type(column) is int and min(row, column) >= 0):
                raise ValueError
            matrices[name][row, column] = values[operand]
        return list(matrices.values())
