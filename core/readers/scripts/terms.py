"""Single numbers that remember how they were computed.

One graph serves twice: it records how a plant follows from a script's scalars, and it is the
algebra behind `syms`, with derivatives and substitution.
"""

import operator
import zlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...equations import functions
from .values import NotUnderstood, known

_TRIGONOMETRY = ("sin", "cos", "tan")
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("sqrt", "exp", "log", "abs", "sign", *_TRIGONOMETRY)},
    **{name + "h": getattr(np, name + "h") for name in _TRIGONOMETRY},
    **{"a" + name: getattr(np, "arc" + name) for name in _TRIGONOMETRY},
    "atan2": np.arctan2,
}
OPERATIONS: dict[str, Callable[..., Any]] = {
    **{"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power},
    "==": np.subtract,  # an equation stands for the difference of its sides
    "min": np.minimum,
    "max": np.maximum,
    **FUNCTIONS,
}
_EXACT = {"+": operator.add, "-": operator.sub, "*": operator.mul}
NUMBERS = (float, int, complex)


@dataclass(eq=False, slots=True)
class Term:
    """An operation on `args`, a named "parameter", a "symbol", or an "untraced" result.

    `sources` has a bit for each parameter within. A `symbolic` term's `value` is taken at an
    arbitrary point, and serves only to choose pivots.
    """

    operation: str
    args: tuple[Any, ...]
    value: Any
    sources: int = 0
    symbolic: bool = False
    name: str = ""
    time: "Term | None" = None  # what a symbol such as x(t) is a function of
    rate: "Term | None" = None


SCALARS = (*NUMBERS, Term)


def symbol(name: str, time: Term | None = None) -> Term:
    probe = 0.2 + 0.2 * zlib.crc32(name.encode()) / 2**32
    return Term("symbol", (), probe, symbolic=True, name=name, time=time)


def value_of(x: Any) -> Any:
    return x.value if isinstance(x, Term) else x


def apply(operation: str, *args: Any) -> Any:
    """Return a plain number if all `args` are, and otherwise a term."""
    sources, symbolic, traced = 0, False, False
    for x in args:
        if isinstance(x, Term):
            sources, symbolic, traced = sources | x.sources, symbolic or x.symbolic, True
        elif not isinstance(x, NUMBERS):
            known(x)
            raise NotUnderstood("only numbers and matrices can be used in arithmetic")
    if not traced:
        return _number(operation, args)
    value = _number(operation, [value_of(x) for x in args])
    if len(args) == 2 and (symbolic or np.isfinite(value)):
        a, b = args
        if (operation in "*/" and a == 0) or (operation == "*" and b == 0):
            return 0.0 if symbolic else value
        if (operation in "+-" and b == 0) or (operation in "*/^" and b == 1):
            return a if symbolic or type(value) is type(a.value) else _like(a, value)
        if (operation == "+" and a == 0) or (operation == "*" and a == 1):
            return b if symbolic or type(value) is type(b.value) else _like(b, value)
    return Term(operation, args, value, sources, symbolic)


def _like(term: Term, value: Any) -> Term:
    """A whole number that has become a float, which matters to the arrays that it goes into."""
    return Term("*", (1.0, term), value, term.sources)


def _number(operation: str, args: Any) -> Any:
    if operation in _EXACT:
        result = _EXACT[operation](*args)
        return float(result) if type(result) is int and abs(result) > 2**53 else result
    result = OPERATIONS[operation](*(x * 1.0 for x in args)).item()
    whole = operation in ("^", "abs", "min", "max") and all(type(x) is int for x in args)
    return int(result) if whole and abs(result) < 2**53 and result.is_integer() else result


def in_order(roots: Iterable[Any]) -> list[Term]:
    """Every term under `roots`, each after its arguments."""
    done: dict[Term, None] = {}
    stack = [(x, False) for x in roots if isinstance(x, Term)][::-1]
    while stack:
        term, ready = stack.pop()
        if ready:
            done[term] = None
        elif term not in done:
            stack.append((term, True))
            stack += [(x, False) for x in reversed(term.args) if isinstance(x, Term)]
    return list(done)


def substituted(terms: list[Term], values: Mapping[Term, Any]) -> dict[Term, Any]:
    """What each of `terms`, in order, becomes when symbols take `values`."""
    new = dict(values)
    for term in terms:
        if term.symbolic and term.args:
            args = [new.get(x, x) if isinstance(x, Term) else x for x in term.args]
            if any(a is not b for a, b in zip(args, term.args, strict=True)):
                new[term] = _exact(apply(term.operation, *args), term.operation, args)
    return new


def _exact(result: Any, operation: str, args: list[Any]) -> Any:
    """Symbolic algebra has no rounding: sin(pi) is zero, and not a tiny connection."""
    values = [value_of(x) for x in args]
    if operation not in ("+", "-", *_TRIGONOMETRY) or getattr(result, "symbolic", False):
        return result
    if any(isinstance(x, complex) for x in values) or functions.value_of(operation, *values):
        return result
    if not isinstance(result, Term):
        return 0.0
    return replace(result, value=0.0) if result.value else result


def derivatives(terms: list[Term], variable: Term) -> dict[Term, Any]:
    """The derivative of each of `terms`, in order; those left out have none."""
    found: dict[Term, Any] = {variable: 1.0}
    for term in terms:
        if term.time is variable:
            term.rate = found[term] = term.rate or symbol(f"{term.name}_dot", variable)
        for i, x in enumerate(term.args):
            if isinstance(x, Term) and found.get(x, 0) != 0:
                part = apply("*", _partial(term, i), found[x])
                found[term] = apply("+", found.get(term, 0.0), part)
    return found


def _partial(term: Term, i: int) -> Any:
    """The derivative of a term by its argument `i`."""
    a, b = term.args[0], term.args[-1]
    match term.operation:
        case "+":
            return 1.0
        case "-" | "==":
            return -1.0 if i else 1.0
        case "*":
            return a if i else b
        case "/":
            return apply("/", apply("*", -1.0, term) if i else 1.0, b)
        case "^" if i:
            return apply("*", term, apply("log", a))
        case "^":
            return apply("*", b, apply("^", a, apply("-", b, 1.0)))
        case "min" | "max":
            is_larger = apply("sign", apply("-", term.args[i], term.args[1 - i]))
            return apply("/", apply("+" if term.operation == "max" else "-", 1.0, is_larger), 2.0)
        case "atan2":
            radius = apply("+", apply("*", a, a), apply("*", b, b))
            return apply("/", apply("*", -1.0, a) if i else b, radius)
        case "asin" | "acos":
            root = apply("sqrt", apply("-", 1.0, apply("*", a, a)))
            return apply("/", 1.0 if term.operation == "asin" else -1.0, root)
    return _SLOPES[term.operation](a, term)


_SLOPES: dict[str, Callable[[Any, Term], Any]] = {
    "sqrt": lambda x, y: apply("/", 0.5, y),
    "exp": lambda x, y: y,
    "log": lambda x, y: apply("/", 1.0, x),
    "abs": lambda x, y: apply("sign", x),
    "sign": lambda x, y: apply("log", apply("abs", y)),  # zero, but not finite at the step
    "sin": lambda x, y: apply("cos", x),
    "cos": lambda x, y: apply("*", -1.0, apply("sin", x)),
    "tan": lambda x, y: apply("+", 1.0, apply("*", y, y)),
    "sinh": lambda x, y: apply("cosh", x),
    "cosh": lambda x, y: apply("sinh", x),
    "tanh": lambda x, y: apply("-", 1.0, apply("*", y, y)),
    "atan": lambda x, y: apply("/", 1.0, apply("+", 1.0, apply("*", x, x))),
}
