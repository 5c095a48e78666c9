"""What a user states about a model, whether in text or in JSON, before any of it is solved."""

import math
import numbers
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..support.errors import InputError
from .graph import constant
from .syntax import MAX_NAME_LENGTH, NAME, fault, normalised

Quantity = float | str  # a number, or an expression in the parameters


class Statement(NamedTuple):
    """An equation or a helper's definition. A line that is only a comment has no `code`."""

    line: int
    code: str
    comment: str = ""

    def __str__(self) -> str:
        return f"{self.code}  {self.comment}".strip()


@dataclass
class Definition:
    """Empty `states`, `inputs` and `outputs` are inferred. `units` has those of every name.

    `held` values are kept while the others, starting from `guess`, are solved for equilibrium.
    `valid` has the lowest and highest value of a state. `text` is all of this as it was typed, and
    `lines` says where in it a (section, name) stood.
    """

    statements: list[Statement] = field(default_factory=list)
    states: list[str] = field(default_factory=list)
    inputs: list[str] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)
    parameters: dict[str, float] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    held: dict[str, Quantity] = field(default_factory=dict)
    guess: dict[str, Quantity] = field(default_factory=dict)
    valid: dict[str, tuple[Quantity | None, Quantity | None]] = field(default_factory=dict)
    text: str = ""
    lines: dict[tuple[str, str], int] = field(default_factory=dict)

    def line(self, section: str, name: str) -> int:
        return self.lines.get((section, name), 0)

    def value(self, section: str, name: str, quantity: Quantity) -> float:
        if isinstance(quantity, str):
            return constant(quantity, self.parameters, self.line(section, name))
        return quantity

    def labels(self) -> dict[str, Any]:
        """The names and units of the signals, under the keys of a plant file."""
        labels = {}
        for key in ("states", "inputs", "outputs"):
            labels[key] = list(getattr(self, key))
            labels[f"{key[:-1]}_units"] = [self.units.get(name, "") for name in labels[key]]
        return labels

    def to_dict(self) -> dict[str, Any]:
        """The keys of a plant file that only equations have."""
        data: dict[str, Any] = {
            "equations": [str(statement) for statement in self.statements],
            "parameters": dict(self.parameters),
            "parameter_units": {k: self.units[k] for k in self.parameters if self.units.get(k)},
            "held": dict(self.held),
        }
        if self.valid:
            data["valid"] = {name: list(ends) for name, ends in self.valid.items()}
        return data


def checked_name(name: Any, section: str, line: int = 0) -> str:
    """A name in its one spelling. Primes are let through, for a state such as x'."""
    text = normalised(name[: 10 * MAX_NAME_LENGTH]) if isinstance(name, str) else ""
    if len(text) > MAX_NAME_LENGTH or not re.fullmatch(rf"{NAME}'*", text):
        raise fault(
            line,
            f"In {section}, {name!r:.40} is not a name. A name has up to {MAX_NAME_LENGTH} "
            "letters, digits and underscores, and starts with a letter.",
        )
    return text


def checked_number(value: Any, what: str) -> float:
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and abs(value) < 1e300:  # type: ignore[operator]
        return float(value)
    raise fault(0, f"{what} must be a finite number; found {value!r:.30}.")


def checked_quantity(value: Any, what: str) -> Quantity:
    if not isinstance(value, str):
        return checked_number(value, what)
    if len(value) > 1000:
        raise fault(0, f"{what} is longer than 1,000 characters. Give a number.")
    try:
        number = float(value)
    except ValueError:
        return " ".join(value.split())
    return number if math.isfinite(number) else checked_number(number, what)


def changed_parameters(current: Mapping[str, float], values: Any) -> dict[str, float]:
    """`current` with `values` in place, refusing unknown names and what is not a number."""
    if not isinstance(values, Mapping):
        raise InputError('Give parameters by name, as in {"mass": 2}.', "parameters")
    merged = dict(current)
    for given, value in values.items():
        name = given if given in current else normalised(str(given)[:200])
        if name not in current:
            known = f"It has: {', '.join(current):.600}." if current else "It has none."
            raise InputError(f"The plant has no parameter {given!r:.60}. {known}", "parameters")
        try:
            merged[name] = checked_number(value, name)
        except InputError as error:
            raise InputError(str(error), "parameters") from None
    return merged
