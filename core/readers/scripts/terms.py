"""Single numbers that remember how they were computed, as nodes of the equations' graph.

The graph records how a plant follows from a script's scalars, and is the algebra behind `syms`.
"""

import builtins
import math
import operator
import zlib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...equations.functions import OPERATIONS
from ...equations.graph import Graph, Node
from .values import NotUnderstood, known

_MAX_NODES = 200_000
_EXACT = {"+": operator.add, "-": operator.sub, "*": operator.mul}
TOO_WHOLE = "its whole numbers are too large to follow; write one with a decimal point"
NUMBERS = (float, int, complex)


@dataclass(eq=False, slots=True)
class Term:
    """A `value`, and its node if it has one. Only parameters and symbols have a `name`.

    `sources` has a bit for each parameter and each remark behind it, and `hidden` those whose
    effect its node does not show. A `symbolic` term's value is taken at an arbitrary point.
    """

    value: Any
    sources: int = 0
    hidden: int = 0
    algebra: "Algebra | None" = None
    node: int = 0
    symbolic: bool = False
    name: str = ""
    time: "Term | None" = None  # what a symbol such as x(t) is a function of


SCALARS = (*NUMBERS, Term)


class Algebra(Graph):
    """The graph of one script. `named` has the term of each parameter's and symbol's node."""

    def __init__(self) -> None:
        super().__init__(limit=math.inf)
        self.named: dict[int, Term] = {}

    def leaf(self, name: str, value: Any = None, bit: int = 0, time: Term | None = None) -> Term:
        """A new parameter, or with no `value` a new symbol."""
        node = self.add(Node("parameter" if bit else "variable", value=len(self.named)))
        value = value if bit else 0.2 + 0.2 * zlib.crc32(name.encode()) / 2**32
        return self.named.setdefault(node, Term(value, bit, 0, self, node, not bit, name, time))

    def apply(self, operation: str, *arguments: int) -> int:
        is_zero = operation == "/" and arguments[0] == self.zero and self.varies[arguments[1]]
        return self.zero if is_zero else super().apply(operation, *arguments)

    def node_of(self, x: Any) -> int:
        if isinstance(value_of(known(x)), complex) or len(self.nodes) > 2 * _MAX_NODES:
            raise NotUnderstood("its formulas are complex, or too long")
        return x.node if isinstance(x, Term) and x.algebra else self.number(float(value_of(x)))

    def term(self, node: int, value: Any, parts: Iterable[Any]) -> Term:
        """The term for a node that was made from `parts`."""
        if self.nodes[node].operation == "variable":
            return self.named[node]
        return Term(value, bits(parts), bits(parts, "hidden"), self, node, self.varies[node])

    def terms(self, nodes: Sequence[int], parts: Sequence[Any]) -> list[Any]:
        """The same for several, whose values are worked out without rounding: sin(pi) is zero."""
        values = self.values(nodes, {node: x.value for node, x in self.named.items()})
        origin = [Term(0.0, bits(parts), bits(parts, "hidden"))]
        return [
            x
            if self.known(node) is not None and not origin[0].hidden
            else self.term(node, x, origin)
            for node, x in zip(nodes, values, strict=True)
        ]

    def under(self, entries: Iterable[Any], kind: str) -> list[Term]:
        """The parameters, or for the kind 'variable' the symbols, that `entries` depend on."""
        nodes = (x.node for x in entries if isinstance(x, Term))
        return [self.named[node] for node in self.leaves(nodes, kind)]


def value_of(x: Any) -> Any:
    return x.value if isinstance(x, Term) else x


def is_huge(x: Any) -> bool:
    """Whether this is a whole number that a float may not hold exactly."""
    return type(value := value_of(x)) is int and abs(value) > 2**53


def are_whole(array: np.ndarray) -> bool:
    return all(value_of(known(x)).real % 1 == 0 for x in array.flat)


def bits(entries: Iterable[Any], kind: str = "sources") -> int:
    found = 0
    for x in entries:
        found |= getattr(x, kind, 0)
    return found


def converted(x: Any, kind: Callable[[Any], Any]) -> Any:
    """A number or a term as a bool, an int, a float or a complex."""
    value = kind(value_of(known(x)))
    if not isinstance(x, Term) or type(value) is type(x.value):
        return x if isinstance(x, Term) else value
    if x.symbolic:
        raise NotUnderstood("a symbol has no value there")
    return replace(x, value=value) if kind is float else Term(value, x.sources, x.sources)


def with_value(x: Any, value: float) -> Any:
    """The same number but for rounding."""
    if isinstance(x, Term):
        return x if x.symbolic or x.value == value else replace(x, value=value)
    return value


def floats(array: np.ndarray) -> np.ndarray:
    """A copy in which whole numbers and truth values have become floats."""
    entries = [converted(x, float) if isinstance(value_of(x), int) else x for x in array.flat]
    return np.array(entries, object).reshape(array.shape)


def apply(operation: str, *args: Any) -> Any:
    """Return a plain number if all `args` are, and otherwise a term."""
    if not all(isinstance(known(x), SCALARS) for x in args):
        raise NotUnderstood("only numbers and matrices can be used in arithmetic")
    terms = [x for x in args if isinstance(x, Term)]
    value = _number(operation, [value_of(x) for x in args] if terms else args)
    symbolic = any(x.symbolic for x in terms)
    if value != value and operation not in "+-*/" and not symbolic:
        raise NotUnderstood(f"{operation} has no real value there")
    is_zero = (operation == "*" and 0 in args) or (operation == "/" and args[0] == 0)
    if not terms or (is_zero and (symbolic or value == 0)):
        return 0.0 if symbolic else value
    algebra = next((x.algebra for x in terms if x.algebra), None)
    is_real = not any(isinstance(value_of(x), complex) for x in args)
    if algebra and (symbolic or (is_real and len(algebra.nodes) < _MAX_NODES)):
        return algebra.term(algebra.apply(operation, *map(algebra.node_of, args)), value, terms)
    return Term(value, bits(terms), bits(terms) if algebra else bits(terms, "hidden"))


def _number(operation: str, args: Any) -> Any:
    if operation in _EXACT:
        result = _EXACT[operation](*args)
        if type(result) is int and result.bit_length() > 1000:
            raise NotUnderstood(TOO_WHOLE)
        return result
    if operation in ("min", "max") and any(isinstance(x, complex) for x in args):
        raise NotUnderstood("complex numbers have no order")
    result = OPERATIONS[operation].vector(*(x * 1.0 for x in args)).item()
    whole = operation in ("abs", "min", "max") or (operation == "^" and np.real(args[1]) >= 0)
    if not whole or not all(isinstance(x, int) for x in args):
        return result
    if not math.isfinite(result):
        raise NotUnderstood(TOO_WHOLE)
    return int(pow(*args) if operation == "^" else getattr(builtins, operation)(*args))
