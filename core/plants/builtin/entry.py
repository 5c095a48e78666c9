"""What describes a built-in plant, and the model that it gives for some parameters."""

import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...equations.definition import Definition, changed_parameters
from ...equations.linearisation import linearise
from ...equations.physics import Dynamics, Physics
from ...equations.text_format import read_text, write_text
from ...support.errors import InputError


@dataclass(frozen=True)
class Parameter:
    """A physical parameter. `sign` is 'positive', 'non-negative' or 'any'."""

    name: str
    label: str
    unit: str
    default: float
    sign: str = "positive"

    def checked(self, value: Any) -> float:
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            number = float(value)
            allowed = {"positive": number > 0, "non-negative": number >= 0, "any": True}
            if allowed[self.sign] and (number == 0 or 1e-15 <= abs(number) <= 1e15):
                return number
        kind = "a" if self.sign == "any" else f"a {self.sign}"
        raise InputError(
            f"{self.label} must be {kind} number, between 1e-15 and 1e15 in size; found "
            f"{value!r:.30}.",
            self.name,
        )


@dataclass(frozen=True)
class Entry:
    """A built-in plant. `sensors` has the noise of one sample of each output that is a real sensor.

    `sample_time` is how often those are read. `_derive` turns parameters into arguments of `Plant`.
    They include the matrices, unless there are `_equations`. Where each input is a change from a
    value that depends on the parameters, `_holding` gives that value.
    """

    name: str
    title: str
    description: str
    parameters: tuple[Parameter, ...]
    _derive: Callable[..., dict[str, Any]]
    _equations: str = ""
    sensors: Mapping[str, float] = field(default_factory=dict, hash=False)
    sample_time: float | None = None
    from_the_paper: bool = False
    _holding: Callable[..., float] | None = None

    def _values(self, parameters: Mapping[str, float] | None) -> dict[str, float]:
        given = dict(parameters or {})
        values = {p.name: p.checked(given.pop(p.name, p.default)) for p in self.parameters}
        if given:
            raise InputError(
                f"{self.name} has no parameter {next(iter(given))!r}. It has: {', '.join(values)}.",
                "parameters",
            )
        return values

    @cached_property
    def _definition(self) -> Definition:
        definition = read_text(self._equations).definition
        definition.units |= {p.name: p.unit for p in self.parameters}
        return definition


class Builtin(Physics):
    """A built-in plant at some parameters; `arguments` are what else its `Plant` needs."""

    def __init__(self, entry: Entry, parameters: Mapping[str, float] | None) -> None:
        values = entry._values(parameters)
        self.entry, self.arguments = entry, entry._derive(**values)
        self.equations = None
        if entry._equations:
            self.equations = found = linearise(replace(entry._definition, parameters=values))
            matrices = [found.A, found.B, found.C, found.D]
            self.arguments |= found.definition.labels()
        else:
            A = np.array(self.arguments.pop("A"), float)
            B = np.array(self.arguments.pop("B"), float).reshape(len(A), -1)
            C = np.array(self.arguments.pop("C", np.eye(len(A))), float)
            D = np.array(self.arguments.pop("D", np.zeros((len(C), B.shape[1]))), float)
            matrices = [A, B, C, D.reshape(len(C), -1)]
        point = self.equations.point if self.equations else None
        super().__init__(matrices, point, values, {p.name: p.unit for p in entry.parameters})

    @property
    def dynamics(self) -> Dynamics | None:
        return self.equations.dynamics if self.equations else None

    @property
    def record(self) -> dict[str, Any]:
        return {"name": self.entry.name, "parameters": self.parameters}

    def with_parameters(self, values: Mapping[str, float]) -> "Builtin":
        return Builtin(self.entry, changed_parameters(self.parameters, values))

    def text(self) -> str:
        """Its equations for a user to edit, with a comment on each parameter."""
        labels = {p.name: p.label for p in self.entry.parameters}
        return write_text(self.equations.definition, labels) if self.equations else ""


def rounded(value: float) -> float:
    return float(f"{value:.2g}")
