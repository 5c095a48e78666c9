"""What a script's variables can hold, besides numbers, texts, lists and dictionaries.

A matrix is a NumPy array of objects, so that each entry can be a number, a `Term` or `Unknown`.
"""

import ast
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...support.errors import InputError
from ..reading import Unusable

# By the identity of a container and a key of it, if any: that container, and what the key held.
Writes = dict[tuple[int, Any], tuple[Any, Any]]
OPEN = ...  # the key under which a dictionary says why it may have others; or a key not yet there


class NotUnderstood(InputError):
    """One expression cannot be worked out; the rest of the script may still hold a plant."""


class Inherited(NotUnderstood):
    """An expression uses a value that is unknown, and takes over its cause."""

    def __init__(self, value: Unusable) -> None:
        super().__init__(value.reason)
        self.value = value


@dataclass(frozen=True)
class Unknown(Unusable):
    """`why` is the cause without its place. `imported` is its name in a module not at hand.

    `aliases` are the containers that a write through it may change, and the functions it may be.
    """

    why: str = ""
    imported: str = ""
    is_foreign: bool = False  # it comes from code that was not given
    aliases: tuple[Any, ...] = field(default=(), compare=False)


class Stop(Exception):
    """The script would end here, by an error or an exit."""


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
    whole: str = ""  # what to call it, if its lines would mean nothing to the user

    def place(self, line: int, main: "Source") -> str:
        """'line 3', with its cell or its file where that is needed."""
        cells = [f"line {line - first + 1} of cell {n}" for first, n in self.cells if first <= line]
        return self.whole or [f"line {line}", *cells][-1] + f" of {self.name:.60}" * (
            self is not main
        )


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
    starred: list[str] = field(default_factory=list)  # the libraries imported with *
    early: list[tuple[Unusable, Any]] = field(default_factory=list)  # returns perhaps taken
    since: Writes = field(default_factory=dict)  # what has changed since the first of them


@dataclass(eq=False)
class Function:
    """One of the script's own functions. `bound` goes before its arguments."""

    node: ast.FunctionDef | ast.Lambda
    scope: Scope
    source: Source
    defaults: dict[str, Any] = field(default_factory=dict)
    bound: tuple[Any, ...] = ()
    is_nested: bool = False
    doubt: Unusable | None = None  # why a call may not simply run it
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

    def has(self, name: str) -> Any:
        return self.members.get(name) or (self.base and self.base.has(name))


class Instance(dict[str, Any]):
    """The attributes of a Python object, or of a module that was given with the script."""

    kind: Class | None = None


class Matrix(np.ndarray):
    """Marks a value of NumPy's matrix class, for which * is the matrix product."""


class Sparse(Matrix):
    """One of SciPy's sparse matrices."""


class Boxed(np.ndarray):
    """An array of no dimensions, which unlike a number can be changed in place."""


class Escaped(str):
    """A double-quoted text with a backslash, which MATLAB and Octave read differently."""


class Column(list[Any]):
    """A MATLAB cell array that is a column."""


class Texts(list[str]):
    """Texts in square brackets, which serve as names but have no size that is known."""


class SymbolicMatrix(Matrix):
    """SymPy's Matrix, in which one index counts the entries row by row."""


def known(value: Any) -> Any:
    """Return `value`, or raise its cause. A list that is not known holds just its cause."""
    if isinstance(value, Unusable):
        raise Inherited(value)
    if isinstance(value, list) and len(value) == 1 and isinstance(value[0], Unusable):
        raise Inherited(value[0])
    if isinstance(value, dict) and OPEN in value:
        raise Inherited(value[OPEN])
    return value


def field_of(owner: dict[Any, Any], key: Any) -> Any:
    """One value of a dictionary, which may be known although not all of its keys are."""
    return owner[key] if key in owner else known(owner)[key]
