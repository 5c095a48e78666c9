"""The nodes that Python's syntax tree lacks, and what a statement may assign."""

import ast
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(eq=False)
class Literal(ast.expr):
    """A value known while parsing: a number, a text, a lone colon or a matrix of plain numbers."""

    value: Any
    lineno: int


@dataclass(eq=False)
class Operation(ast.expr):
    """One of MATLAB's operators, by its name in the library."""

    _fields = ("args",)
    name: str
    args: list[ast.expr]
    lineno: int


@dataclass(eq=False)
class Chain(ast.expr):
    """Operands joined from the left. It is flat, so that a long sum needs no deep recursion."""

    _fields = ("args",)
    operators: list[str]
    args: list[ast.expr]
    lineno: int


@dataclass(eq=False)
class Brackets(ast.expr):
    """A MATLAB matrix or cell array, whose `args` fill rows of these `lengths`."""

    _fields = ("args",)
    args: list[ast.expr]
    lengths: list[int]
    is_cell: bool
    lineno: int


@dataclass(eq=False)
class Unreadable(ast.expr):
    """Text that could not be parsed, and the variables that it may change."""

    why: str
    lineno: int
    changes: Sequence[str] = ()


class Call(ast.Call):
    """A MATLAB call or index, which keeps the tokens of each argument."""

    written: list[list[Any]]


@dataclass(eq=False)
class Halt(ast.stmt):
    """The place from which the rest of a file cannot be parsed."""

    reason: str
    lineno: int


def root(node: ast.AST) -> str:
    """The variable that A, A.T, A[0] or A(1, 2) starts from."""
    while isinstance(node, ast.Attribute | ast.Subscript | ast.Call | ast.Starred):
        node = node.func if isinstance(node, ast.Call) else node.value
    return node.id if isinstance(node, ast.Name) else ""


def last_name(node: ast.AST) -> str:
    """The name of a variable, or of the field in `rig.mass`; blank for anything else."""
    return getattr(node, "attr", None) or getattr(node, "id", "")


def mentioned(node: ast.AST) -> set[str]:
    return {last_name(part) for part in ast.walk(node)} - {""}


def assigned(node: ast.AST) -> Iterator[str]:
    """The variables on the left of any assignment within a statement."""
    if isinstance(node, ast.Assign | ast.AugAssign | ast.AnnAssign | ast.For):
        for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
            yield from map(root, getattr(target, "elts", [target]))
    for part in ast.iter_child_nodes(node):
        if isinstance(part, ast.stmt | ast.ExceptHandler):
            yield from assigned(part)
