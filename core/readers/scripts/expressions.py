"""The value of an expression. What cannot be worked out is `Unknown`, with its line and cause."""

import ast
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...support.errors import InputError
from ..reading import System, Unusable
from .indexing import python_part
from .library import MATLAB, PYTHON, invoke, matlab, numpy
from .library.nonlinear import Nonlinear
from .library.shared import transposed
from .library.systems import part_of, system
from .library.table import MISUSE
from .run import Run
from .syntax.nodes import Brackets, Chain, Literal, Operation, Unreadable, last_name
from .terms import SCALARS
from .values import (
    Class,
    Function,
    Inherited,
    Instance,
    Library,
    Matrix,
    NotUnderstood,
    Scope,
    SymbolicMatrix,
    Unknown,
    known,
)

SIGNS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^", ast.MatMult: "@"},
    **{ast.FloorDiv: "//", ast.Mod: "%", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="},
    **{ast.Eq: "==", ast.NotEq: "~="},
}
_USUAL_IMPORTS = {"np": "numpy", "ct": "control", "signal": "scipy.signal"}
_USUAL_IMPORTS |= {name: name for name in ("numpy", "math", "scipy", "control", "linalg")}


class Expressions(ABC):
    def __init__(self, run: Run) -> None:
        self.run, self.maths = run, run.maths
        self.ends: list[Any] = []  # what `end` stands for, in each index being worked out
        self._parameters: dict[ast.expr, Any] = {}

    @abstractmethod
    def call(self, node: ast.Call, wanted: int) -> Any: ...

    @abstractmethod
    def call_value(self, function: Any, args: Sequence[Any]) -> Any: ...

    @abstractmethod
    def function_named(self, name: str) -> Function | None: ...

    @abstractmethod
    def define(self, node: ast.FunctionDef | ast.Lambda) -> Function: ...

    @abstractmethod
    def indexed(self, target: Any, nodes: Sequence[ast.expr]) -> Any: ...

    @abstractmethod
    def assign(self, target: ast.expr, value: Any) -> None: ...

    def value(self, node: ast.expr, wanted: int = 1) -> Any:
        """`wanted` is how many results a MATLAB call is to give; several come as a tuple."""
        self.maths.spend(1)
        try:
            result = self.call(node, wanted) if isinstance(node, ast.Call) else self._value(node)
        except MISUSE as error:
            return self.fault(error, node)
        return self.tidied(result, wanted)

    def fault(self, error: Exception, node: ast.expr | ast.stmt) -> Unusable:
        """The unknown value that an error at `node` leaves."""
        if isinstance(error, Inherited):
            return error.value
        self.run.line = node.lineno
        if isinstance(error, NotUnderstood):
            return self.run.unknown(str(error))
        if isinstance(error, InputError):
            raise error
        is_index = isinstance(error, LookupError)
        return self.run.unknown("an index is out of range" if is_index else "its values do not fit")

    def tidied(self, value: Any, wanted: int = 1) -> Any:
        """In MATLAB, a single number is never an array, and an array has two dimensions."""
        if isinstance(value, tuple) and self.run.is_matlab:
            return tuple(map(self.tidied, value)) if wanted > 1 else self.tidied(value[0])
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, np.ndarray):
            return value
        if not value.ndim or (value.size == 1 and self.run.is_matlab):
            return value.item()
        return np.atleast_2d(value) if self.run.is_matlab else value

    def labelled(self, name: str, node: ast.expr, wanted: int = 1) -> Any:
        """The value of `node`, as a parameter called `name` if it is a number written out."""
        value = self.value(node, wanted)
        if type(value) not in (int, float) or not math.isfinite(value) or not name.isidentifier():
            return value
        if node not in self._parameters:
            names = [x.id for x in ast.walk(node) if isinstance(x, ast.Name)]
            is_literal = all(self._is_fixed(name) for name in names)
            self._parameters[node] = self.run.parameter(name, value) if is_literal else None
        return self._parameters[node] or value

    def _is_fixed(self, name: str) -> bool:
        if holder := self.run.holder(name):
            return isinstance(holder.variables[name], Library)
        return not self.function_named(name)

    def _value(self, node: ast.expr) -> Any:
        match node:
            case Literal():
                return node.value
            case ast.Name():
                return self.named(node.id)
            case ast.Constant():
                return _constant(node.value)
            case Chain():
                result, *rest = [self.value(x) for x in node.args]
                for sign, operand in zip(node.operators, rest, strict=True):
                    result = self.tidied(self.builtin(sign, result, operand))
                return result
            case ast.BinOp() if type(node.op) in SIGNS:
                left, right = self.value(node.left), self.value(node.right)
                return numpy.binary(self.run, SIGNS[type(node.op)], known(left), known(right))
            case Operation():
                args = [self.value(x) for x in node.args]
                self.run.labels = [last_name(node.args[0])]
                return self.builtin(node.name, *args)
            case ast.UnaryOp(op=ast.Not()):
                return not self.maths.truth(self.value(node.operand))
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                operand = known(self.value(node.operand))
                if isinstance(operand, list | tuple):
                    raise NotUnderstood("lists have no such arithmetic")
                factor = -1 if isinstance(node.op, ast.USub) else 1
                return numpy.binary(self.run, "*", factor, operand)
            case Brackets():
                return self._brackets(node)
            case ast.List() | ast.Tuple():
                entries = self.values(node.elts)
                return entries if isinstance(node, ast.List) else tuple(entries)
            case ast.Attribute():
                return self.attribute(self.value(node.value), node)
            case ast.Subscript():
                return self._subscript(node)
            case Unreadable():
                raise NotUnderstood(node.why)
        return self._rarer_value(node)

    def _rarer_value(self, node: ast.expr) -> Any:
        match node:
            case ast.Slice():
                ends = [x and self.value(x) for x in (node.lower, node.upper, node.step)]
                return slice(*(x if x is None else self.maths.whole(x) for x in ends))
            case ast.BoolOp():
                for part in node.values:
                    truth = self.maths.truth(result := self.value(part))
                    if truth == isinstance(node.op, ast.Or):
                        break
                return truth if self.run.is_matlab else result
            case ast.Compare():
                sides = [known(self.value(x)) for x in (node.left, *node.comparators)]
                results = list(map(self._compared, node.ops, sides, sides[1:]))
                return all(map(self.maths.truth, results)) if results[1:] else results[0]
            case ast.IfExp():
                is_met = self.maths.truth(self.value(node.test))
                return self.value(node.body if is_met else node.orelse)
            case ast.Dict():
                return self._dictionary(node)
            case ast.Lambda():
                return self.define(node)
            case ast.ListComp() | ast.GeneratorExp():
                outer = self.run.scope
                self.run.scope = Scope(outer.source, parent=outer)
                try:
                    return [self.value(node.elt) for _ in self._rounds(node.generators)]
                finally:
                    self.run.scope = outer
            case ast.NamedExpr():
                self.assign(node.target, value := self.value(node.value))
                return value
            case ast.JoinedStr():
                raise NotUnderstood("formatted text is not worked out")
        raise NotUnderstood("this kind of expression is not supported")

    def values(self, nodes: Sequence[ast.expr]) -> list[Any]:
        found: list[Any] = []
        for node in nodes:
            if isinstance(node, ast.Starred):
                found += numpy.items(self.run, self.value(node.value))
            else:
                found.append(self.value(node))
        return found

    def builtin(self, name: str, *args: Any) -> Any:
        return invoke(self.run, name, (MATLAB if self.run.is_matlab else PYTHON)[name], args, {})

    def named(self, name: str) -> Any:
        run = self.run
        if holder := run.holder(name):
            return holder.variables[name]
        if run.is_matlab:
            if name == "end" and self.ends:
                return self.ends[-1]
            if function := self.function_named(name):
                return self.call_value(function, [])
            if name in matlab.CONSTANTS:
                return matlab.CONSTANTS[name]
        elif name in _USUAL_IMPORTS:
            return Library(_USUAL_IMPORTS[name])
        elif name == "__name__":
            return "__main__" if run.scope.source is run.main else run.scope.source.name
        elif name in ("pi", "inf", "nan"):
            return numpy.CONSTANTS[name]
        elif name in PYTHON or f"{run.outermost.starred}.{name}" in PYTHON or name in ("r_", "c_"):
            return Library(f"{run.outermost.starred}.{name}")
        if cause := run.scope.cleared.get(name) or run.scope.missing or run.outermost.missing:
            return cause
        raise NotUnderstood(f"{name!r:.60} has no value")

    def attribute(self, owner: Any, node: ast.Attribute) -> Any:
        name = node.attr
        if isinstance(owner, Unknown) and owner.imported:
            return replace(owner, imported=name)
        if isinstance(known(owner), Library):
            if name == "s" and owner.path.endswith(("TransferFunction", "tf")):
                return system("tf", self.run, "s")
            return numpy.constant(f"{owner.path}.{name}")
        if isinstance(owner, System):
            return part_of(self.run, owner, name)
        if isinstance(owner, Nonlinear) and name == "params":
            return owner.options.get("params") or {}
        if isinstance(owner, dict) and name in owner:
            return owner[name]
        if isinstance(owner, Instance | Class):
            return self.member(owner if isinstance(owner, Class) else owner.kind, owner, name)
        if isinstance(owner, (np.ndarray, *SCALARS)):
            self.run.labels = [last_name(node.value)]
            return self._array_attribute(owner, name)
        raise NotUnderstood(f"{last_name(node.value) or 'it':.60} has no field {name!r:.60}")

    def member(self, kind: Class | None, owner: Any, name: str) -> Any:
        """What a class, or one that it derives from, has under `name`, as `owner` sees it."""
        while kind and name not in kind.members:
            kind = kind.base
        if not kind:
            raise NotUnderstood(f"the attribute {name!r:.60} has no value")
        found = kind.members[name]
        if not isinstance(found, Function):
            return found
        marks = {last_name(x) for x in getattr(found.node, "decorator_list", ())}
        if "classmethod" in marks:
            return replace(found, bound=(kind,))
        if "staticmethod" in marks or isinstance(owner, Class):
            return found
        method = replace(found, bound=(owner,))
        return self.call_value(method, []) if marks & {"property", "cached_property"} else method

    def _array_attribute(self, value: Any, name: str) -> Any:
        array = self.maths.array(value)
        if name in ("T", "NominalValue"):
            return transposed(self.run, value) if name == "T" else value
        if name in ("shape", "size", "ndim"):
            return {"shape": array.shape, "size": array.size, "ndim": array.ndim}[name]
        if name in ("I", "A") and isinstance(array, Matrix):
            return self.maths.inverse(array).view(Matrix) if name == "I" else np.asarray(array)
        if name in ("rows", "cols") and isinstance(array, SymbolicMatrix):
            return array.shape[name == "cols"]
        if name == "real":
            return self.builtin("real", value)
        raise NotUnderstood(f".{name:.60} is not supported")

    def _subscript(self, node: ast.Subscript) -> Any:
        container = known(self.value(node.value))
        if self.run.is_matlab:
            cells = self.indexed(container, getattr(node.slice, "elts", []))
            if not isinstance(cells, list) or len(cells) != 1:
                raise NotUnderstood("braces must pick one cell of a cell array")
            return cells[0]
        index = self.value(node.slice)
        if isinstance(container, Library) and container.path.endswith((".r_", ".c_")):
            return numpy.concatenated(self.run, container.path[-2:], index)
        self.run.pieces += isinstance(container, np.ndarray)
        return python_part(self.maths, container, index)

    def _brackets(self, node: Brackets) -> Any:
        entries = iter(node.args)
        rows: list[list[Any]] = []
        for length in node.lengths:
            rows.append([])
            for _, part in zip(range(length), entries, strict=False):
                faults, entry = self.run.faults, self.value(part)
                if isinstance(entry, Unusable) and not node.is_cell:
                    why = getattr(entry, "why", "at row")
                    if faults == self.run.faults or why.startswith("at row") or _calls(part):
                        return entry
                    self.run.line = part.lineno
                    return self.run.unknown(
                        f"at row {len(rows)}, column {len(rows[-1]) + 1}, {why}"
                    )
                rows[-1].append(entry)
        flat = [entry for row in rows for entry in row]
        if node.is_cell and len(rows) > 1 and max(node.lengths) > 1:
            raise NotUnderstood("a cell array must be one row or one column")
        if node.is_cell or (flat and all(isinstance(entry, str) for entry in flat)):
            return flat
        return self.maths.joined([self.maths.joined(row, 1) for row in rows], 0)

    def _compared(self, operator: ast.cmpop, a: Any, b: Any) -> Any:
        if type(operator) in SIGNS:
            return self.builtin(SIGNS[type(operator)], a, b)
        if isinstance(operator, ast.Is | ast.IsNot) and (b is None or isinstance(b, bool)):
            return (a is b) == isinstance(operator, ast.Is)
        if isinstance(operator, ast.In | ast.NotIn) and isinstance(b, dict | list | tuple):
            self.maths.spend(len(b))
            is_in = any(self.maths.truth(self.builtin("==", a, x)) for x in b)
            return is_in == isinstance(operator, ast.In)
        raise NotUnderstood("this comparison is not supported")

    def _dictionary(self, node: ast.Dict) -> dict[Any, Any]:
        found: dict[Any, Any] = {}
        for key_node, part in zip(node.keys, node.values, strict=True):
            if key_node is None:
                found |= known(self.value(part))
                continue
            key = known(self.value(key_node))
            name = key if isinstance(key, str) else getattr(key, "name", "")
            if not name or getattr(key, "operation", "") == "parameter":
                key, name = self.maths.number(key), ""
            found[key] = self.labelled(name, part)
        return found

    def _rounds(self, loops: Sequence[ast.comprehension]) -> Iterator[None]:
        if not loops:
            yield
            return
        for item in numpy.items(self.run, self.value(loops[0].iter)):
            self.assign(loops[0].target, item)
            if all(self.maths.truth(self.value(test)) for test in loops[0].ifs):
                yield from self._rounds(loops[1:])


def _constant(value: Any) -> Any:
    if value is ...:
        raise NotUnderstood("'...' stands for numbers left out; print A.tolist() instead")
    if isinstance(value, int) and abs(value) > 2**53:
        return math.inf if value.bit_length() > 1023 else float(value)
    return value


def _calls(node: ast.expr) -> bool:
    """Whether a fault within `node` may lie on some other line."""
    return any(isinstance(part, ast.Call) for part in ast.walk(node))
