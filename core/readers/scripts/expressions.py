"""The value of an expression. What cannot be worked out is `Unknown`, with its line and cause."""

import ast
import builtins
import math
from collections.abc import Callable, Iterator, MappingView, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from ...support.errors import InputError
from ..reading import System, Unusable
from .indexing import python_part
from .library import matlab, numpy
from .library.native import starred_path
from .library.nonlinear import Nonlinear
from .library.python import items, lazily
from .library.shared import transposed
from .library.systems import part_of, system
from .library.table import MATLAB, MISUSE, PYTHON, invoke
from .run import Run
from .syntax.nodes import Brackets, Chain, Literal, Operation, Unreadable, last_name
from .terms import SCALARS, Term, converted, is_huge, value_of
from .values import (
    Boxed,
    Class,
    Column,
    Function,
    Inherited,
    Instance,
    Library,
    Matrix,
    NotUnderstood,
    Scope,
    SymbolicMatrix,
    Texts,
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


class Expressions:
    # What an expression needs of the classes that build on this one.
    call: Callable[..., Any]
    call_value: Callable[..., Any]
    function_named: Callable[..., Function | None]
    define: Callable[..., Function]
    indexed: Callable[..., Any]
    assign: Callable[..., None]

    def __init__(self, run: Run) -> None:
        self.run, self.maths = run, run.maths
        self.ends: list[Any] = []  # what `end` stands for, in each index being worked out
        self._parameters: dict[ast.expr, Any] = {}

    def value(self, node: ast.expr, wanted: int = 1) -> Any:
        """`wanted` is how many results a MATLAB call is to give; several come as a tuple."""
        self.maths.spend(1)
        try:
            result = self.call(node, wanted) if isinstance(node, ast.Call) else self._value(node)
        except MISUSE as error:
            return self.fault(error, node)
        self.maths.faults += isinstance(result, Unusable)
        return self.tidied(result, wanted)

    def perhaps(self, nodes: Sequence[ast.AST], cause: Unusable, *others: Any) -> Unknown:
        """Read expressions that may or may not be worked out. The result may be any of them."""
        found = list(others)
        for node in nodes:
            with self.run.doubted(cause):
                parts = [node] if isinstance(node, ast.expr) else ast.iter_child_nodes(node)
                found += [self.value(x) for x in parts if isinstance(x, ast.expr)]
        return self.run.aliased(cause, *found)

    def fault(self, error: Exception, node: ast.expr | ast.stmt) -> Unusable:
        """The unknown value that an error at `node` leaves."""
        if isinstance(error, Inherited):
            self.maths.faults += 1
            is_new = isinstance(node, ast.BinOp | ast.UnaryOp | ast.Compare)
            return self.run.aliased(error.value) if is_new else error.value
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
        if not isinstance(value, np.ndarray) or isinstance(value, Boxed):
            return converted(value, float) if self.run.is_matlab and is_huge(value) else value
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
        return term if (term := self._parameters[node]) and value_of(term) == value else value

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
                if isinstance(operand := known(self.value(node.operand)), list | tuple | str):
                    raise NotUnderstood("lists have no such arithmetic")
                return numpy.binary(self.run, "*", 1 - 2 * isinstance(node.op, ast.USub), operand)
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
                cause = self.fault(NotUnderstood(node.why), node)
                for name in node.changes:
                    self.run.store(name, cause)
                return cause
        return self._rarer_value(node)

    def _rarer_value(self, node: ast.expr) -> Any:
        match node:
            case ast.Slice():
                ends = [x and self.value(x) for x in (node.lower, node.upper, node.step)]
                return slice(*(x if x is None else self.maths.whole(x) for x in ends))
            case ast.BoolOp():
                for i, part in enumerate(node.values, 1):
                    result = self.value(part)
                    if i == len(node.values) and not self.run.is_matlab:
                        return result
                    if isinstance(truth := self.truth(result, part), Unusable):
                        return self.perhaps(node.values[i:], truth, result)
                    if truth == isinstance(node.op, ast.Or):
                        break
                return truth if self.run.is_matlab else result
            case ast.Compare():
                sides = list(map(known, self.values([node.left, *node.comparators])))
                results = list(map(self._compared, node.ops, sides, sides[1:]))
                return all(map(self.maths.truth, results)) if results[1:] else results[0]
            case ast.IfExp():
                if isinstance(is_met := self.truth(self.value(node.test), node), Unusable):
                    return self.perhaps([node.body, node.orelse], is_met)
                return self.value(node.body if is_met else node.orelse)
            case ast.Dict():
                return self._dictionary(node)
            case ast.Lambda():
                return self.define(node)
            case ast.ListComp() | ast.GeneratorExp() | ast.SetComp() | ast.DictComp():
                return self._comprehension(node)
            case ast.NamedExpr():
                self.assign(node.target, value := self.value(node.value))
                return value
        cause = self.fault(NotUnderstood("this kind of expression is not supported"), node)
        cause = self.perhaps(list(ast.iter_child_nodes(node)), cause)
        return self.run.aliased(cause)

    def truth(self, value: Any, node: ast.expr) -> bool | Unusable:
        try:
            return self.maths.truth(value)
        except MISUSE as error:
            return self.fault(error, node)

    def values(self, nodes: Sequence[ast.expr]) -> list[Any]:
        found: list[Any] = []
        for node in nodes:
            if isinstance(node, ast.Starred):
                found += items(self.run, self.value(node.value))
            else:
                found.append(self.value(node))
        return found

    def builtin(self, name: str, *args: Any) -> Any:
        return invoke(self.run, name, MATLAB[name], args, {})

    def named(self, name: str) -> Any:
        run = self.run
        if holder := run.holder(name):
            return holder.variables[name]
        if run.is_matlab:
            if name == "end" and self.ends:
                return self.ends[-1]
            if function := self.function_named(name):
                run.wanted = 1
                return self.call_value(function, [])
            if name in matlab.CONSTANTS:
                return matlab.CONSTANTS[name]
        elif name in _USUAL_IMPORTS:
            return Library(_USUAL_IMPORTS[name])
        elif name == "__name__":
            return "__main__" if run.scope.source is run.main else run.scope.source.name
        elif name in ("pi", "inf", "nan"):
            return numpy.CONSTANTS[name]
        else:
            path = starred_path(run.outermost.starred, name)
            if {name, f"{path.partition('.')[0]}.{name}"} & PYTHON.keys() or name in ("r_", "c_"):
                return Library(path)
        if cause := run.scope.cleared.get(name) or run.scope.missing or run.outermost.missing:
            return cause
        if name == "open" and not run.is_matlab:
            raise NotUnderstood("its values come from a file, which was not read")
        is_builtin = hasattr(builtins, name) and not run.is_matlab
        raise NotUnderstood(f"{name!r:.60} {'is not supported' if is_builtin else 'has no value'}")

    def attribute(self, owner: Any, node: ast.Attribute) -> Any:
        name, self.run.line = node.attr, node.lineno
        if isinstance(owner, Unknown) and owner.imported:
            return replace(owner, imported=name)
        if isinstance(owner, dict) and not isinstance(owner, System) and name in owner:
            return owner[name]
        if name == "__dict__":
            return self.run.aliased(self.run.unknown("__dict__ is not supported"), owner)
        if isinstance(owner, Instance | Class):
            return self.member(owner if isinstance(owner, Class) else owner.kind, owner, name)
        if isinstance(known(owner), Library):
            if name == "s" and owner.path.endswith(("TransferFunction", "tf")):
                return system("tf", self.run, "s")
            return numpy.constant(f"{owner.path}.{name}")
        if isinstance(owner, System):
            try:
                return part_of(self.run, owner, name)
            except NotUnderstood as error:
                return self.run.aliased(
                    self.fault(error, node), *[owner] * (name in ("num", "den"))
                )
        if isinstance(owner, Nonlinear) and name == "params":
            return owner.options.get("params") or {}
        if isinstance(owner, (np.ndarray, *SCALARS)):
            self.run.labels = [last_name(node.value)]
            return self._array_attribute(owner, name)
        raise NotUnderstood(f"{last_name(node.value) or 'it':.60} has no field {name!r:.60}")

    def member(self, kind: Class | None, owner: Any, name: str) -> Any:
        """What a class, or one that it derives from, has under `name`, as `owner` sees it."""
        while kind and name not in kind.members:
            kind = kind.base
        if not kind:
            known(owner)
            return replace(
                self.run.unknown(f"the attribute {name!r:.60} has no value"), is_foreign=True
            )
        if not isinstance(found := kind.members[name], Function):
            known(owner)  # an object that is not wholly known may have its own
            return found
        marks = {last_name(x) for x in getattr(found.node, "decorator_list", ())}
        if "classmethod" in marks:
            return replace(found, bound=(getattr(owner, "kind", owner),))
        if "staticmethod" in marks or isinstance(owner, Class):
            return found
        method = replace(found, bound=(owner,))
        if not marks & {"property", "cached_property"}:
            return method
        value = self.call_value(method, [])
        if "cached_property" in marks:
            self.run.put(owner, name, value)
        return value

    def _array_attribute(self, value: Any, name: str) -> Any:
        array = self.maths.array(value)
        self.maths.risks += array is not value  # Python's own numbers have no such attributes
        if name in ("T", "NominalValue"):
            return transposed(self.run, value) if name == "T" else value
        if name in ("shape", "size", "ndim"):
            return {"shape": array.shape, "size": array.size, "ndim": array.ndim}[name]
        if name in ("I", "A") and isinstance(array, Matrix):
            return self.maths.inverse(array).view(Matrix) if name == "I" else np.asarray(array)
        if name in ("rows", "cols") and isinstance(array, SymbolicMatrix):
            return array.shape[name == "cols"]
        if name == "real":
            return PYTHON["real"](self.run, value)
        return self.run.aliased(self.run.unknown(f".{name:.60} is not supported"), value)

    def _subscript(self, node: ast.Subscript) -> Any:
        container = self.value(node.value)
        if self.run.is_matlab:
            cells = self.indexed(known(container), getattr(node.slice, "elts", []))
            if not isinstance(cells, list) or len(cells) != 1:
                raise NotUnderstood("braces must pick one cell of a cell array")
            return cells[0]
        index = self.value(node.slice)
        if isinstance(container, Library) and container.path.endswith((".r_", ".c_")):
            return numpy.concatenated(self.run, container.path[-2:], index)
        self.run.pieces += isinstance(container, np.ndarray)
        try:
            return python_part(self.maths, container, index)
        except MISUSE as error:
            return self.run.aliased(self.fault(error, node), container)

    def _brackets(self, node: Brackets) -> Any:
        rows: list[list[Any]] = []
        parts, faults = iter(node.args), list[Unusable]()
        for length in node.lengths:
            rows.append([])
            for part in islice(parts, length):
                latest = self.run.latest
                rows[-1].append(entry := self.value(part))
                if isinstance(entry, Unusable) and not node.is_cell and not faults:
                    why, self.run.line = getattr(entry, "why", "at row"), part.lineno
                    is_here = not (latest is self.run.latest or "at row" in why or _calls(part))
                    place = f"at row {len(rows)}, column {len(rows[-1])}"
                    faults.append(self.run.unknown(f"{place}, {why}") if is_here else entry)
        if faults:
            return faults[0]
        flat = [entry for row in rows for entry in row]
        if node.is_cell and len(rows) > 1 and max(node.lengths) > 1:
            raise NotUnderstood("a cell array must be one row or one column")
        if node.is_cell or (flat and all(isinstance(entry, str) for entry in flat)):
            return (Texts if not node.is_cell else Column if len(rows) > 1 else list)(flat)
        if any(isinstance(entry, list) for entry in flat):
            raise NotUnderstood("joining cell arrays is not supported")
        return self.maths.joined([self.maths.joined(row, 1) for row in rows], 0)

    def _compared(self, operator: ast.cmpop, a: Any, b: Any) -> Any:
        if type(operator) in SIGNS:
            return self.tidied(numpy.binary(self.run, SIGNS[type(operator)], a, b))
        is_flag = isinstance(b, bool) and not isinstance(a, Term)
        if isinstance(operator, ast.Is | ast.IsNot) and (b is None or is_flag):
            return (a is b) == isinstance(operator, ast.Is)
        b = items(self.run, b) if isinstance(b, MappingView) else b
        if isinstance(operator, ast.In | ast.NotIn) and isinstance(b, dict | list | tuple):
            self.maths.spend(len(b))
            known(b.get(value_of(a)) if isinstance(b, dict) else None)  # it may not have been set
            is_in = any(self.maths.truth(numpy.binary(self.run, "==", a, known(x))) for x in b)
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

    def _comprehension(self, node: Any) -> Any:
        outer = self.run.scope
        self.run.scope = Scope(outer.source, parent=outer)
        try:
            if isinstance(node, ast.SetComp | ast.DictComp):
                raise NotUnderstood("this kind of expression is not supported")
            found = [self.value(node.elt) for _ in self._rounds(node.generators)]
            return found if isinstance(node, ast.ListComp) else iter(found)
        except MISUSE as error:
            cause = self.fault(error, node)
            for loop in node.generators:
                self.assign(loop.target, self.perhaps([loop.iter], cause))
            return self.perhaps(
                [x for x in ast.iter_child_nodes(node) if isinstance(x, ast.expr)], cause
            )
        finally:
            self.run.scope = outer

    def _rounds(self, loops: Sequence[ast.comprehension]) -> Iterator[None]:
        for item in lazily(self.run, self.value(loops[0].iter)):
            self.assign(loops[0].target, item)
            if all(self.maths.truth(self.value(test)) for test in loops[0].ifs):
                yield from self._rounds(loops[1:]) if loops[1:] else [None]


def _constant(value: Any) -> Any:
    if value is ...:
        raise NotUnderstood("'...' stands for numbers left out; print A.tolist() instead")
    return math.inf if isinstance(value, int) and value.bit_length() > 1023 else value


def _calls(node: ast.expr) -> bool:
    """Whether a fault within `node` may lie on some other line."""
    return any(isinstance(part, ast.Call) for part in ast.walk(node))
