"""What a script's variables can hold, besides numbers, texts, lists and dictionaries.

A matrix is a NumPy array of objects, so that each entry can be a number, a `Term` or `Unknown`.
"""

import ast
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...support.errors import InputError
from ..reading import Unusable


class NotUnderstood(InputError):
    """One expression cannot be worked out; the rest of the script may still hold a plant."""


class Inherited(NotUnderstood):
    """An expression uses a value that is unknown, and takes over its cause."""

    def __init__(self, value: Unusable) -> None:
        super().__init__(value.reason)
        self.value = value


@dataclass(frozen=True)
class Unknown(Unusable):
    """`why` is the cause without its place. `imported` is its name in a module not at hand."""

    why: str = ""
    imported: str = ""


@dataclass(frozen=True)
class Library:
    """A module or function that is known by name, such as numpy.linalg.inv."""

    path: str


@dataclass(frozen=True)
class Source:
    """A script. `cells` has the first line and the number of each cell of a notebook."""

    name: str
    text: str
    is_matlab: bool
    nested_rows: bool = False
    cells: tuple[tuple[int, int], ...] = ()


@dataclass(eq=False)
class Scope:
    """The variables of a file or of one call."""

    source: Source
    variables: dict[str, Any] = field(default_factory=dict)
    parent: "Scope | None" = None
    homes: dict[str, "Scope"] = field(default_factory=dict)  # of names declared global
    functions: dict[str, "Function"] = field(default_factory=dict)  # MATLAB keeps them apart
    owner: "Class | None" = None  # of the method being read
    cleared: dict[str, Unknown] = field(default_factory=dict)
    missing: Unknown | None = None  # a line that may have set any name
    starred: str = ""  # the last library imported with *
    # For each return that may have been taken: why, its value, and the variables then.
    early_results: list[tuple[Unusable, Any, dict[str, Any]]] = field(default_factory=list)


@dataclass(eq=False)
class Function:
    """One of the script's own functions. `bound` goes before its arguments."""

    node: ast.FunctionDef | ast.Lambda
    scope: Scope
    source: Source
    defaults: dict[str, Any] = field(default_factory=dict)
    bound: tuple[Any, ...] = ()
    is_nested: bool = False
    owner: "Class | None" = None


@dataclass(eq=False)
class Formula:
    """A symbolic `value` made into a function of its `variables`."""

    variables: list[Any] | None
    value: Any


@dataclass(eq=False)
class Class:
    node: ast.ClassDef
    members: dict[str, Any]
    base: "Class | None"


class Instance(dict[str, Any]):
    """The attributes of a Python object, or of a module that was given with the script."""

    kind: Class | None = None


class Matrix(np.ndarray):
    """Marks a value of NumPy's matrix class, for which * is the matrix product."""


class SymbolicMatrix(Matrix):
    """SymPy's Matrix, in which one index counts the entries row by row."""


def known(value: Any) -> Any:
    """Return `value`, or raise its cause. A list that is not known holds just its cause."""
    if isinstance(value, Unusable):
        raise Inherited(value)
    if isinstance(value, list) and len(value) == 1 and isinstance(value[0], Unusable):
        raise Inherited(value[0])
    return value
