"""The variables that a NumPy script leaves behind, read from its syntax tree and never run."""

import ast
import re
import textwrap
import warnings
from itertools import islice
from typing import Any

import numpy as np

from ...support.errors import InputError
from ..reading import MAX_NESTING, Context, Variables
from .arithmetic import (
    CONSTANTS,
    MAX_TOKENS,
    SYSTEM_BUILDERS,
    NotUnderstood,
    known,
    numbers,
    system,
    unusable,
)
from .matlab import matlab_value
from .variables import Script

_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: ".*", ast.Div: "./", ast.Pow: ".^"}
_MODULES = {"np", "numpy", "math", "scipy", "control", "ct", "signal", "linalg"}
_ARRAYS = {"array", "asarray", "matrix", "mat", "float", "float64"}
_ALIASES = {"StateSpace": "ss", "TransferFunction": "tf", "identity": "eye"}
_HARMLESS = {"print", "plot", "save", "savez", "savetxt", "savemat", "display", "pprint"}


def looks_like_python(text: str) -> bool:
    pattern = r"^[^%#\n]*?\b(?:np\.|numpy\.|array\(|matrix\()|^(?:import \w|from \S+ import )"
    return bool(re.search(pattern, text, re.MULTILINE))


def read_python(text: str, context: Context) -> Variables:
    """Return the variables that the top level of a script sets."""
    script = _PythonScript(context)
    for statement in _parse(text):
        script.read(statement)
    return script.variables


def python_value(text: str) -> Any:
    """Return the value of one expression, which may be written as an assignment."""
    body = _parse(text)
    if len(body) != 1 or not isinstance(body[0], ast.Expr | ast.Assign):
        raise NotUnderstood("it must be a single matrix")
    return known(_PythonScript(Context()).value(body[0].value))


def _parse(text: str) -> list[ast.stmt]:
    tokens = re.finditer(r"[\w.]+|[^\s,]", text)
    if text.count(",") > MAX_TOKENS // 2 or next(islice(tokens, MAX_TOKENS // 2, None), None):
        raise InputError("It is too long for a script. Save the matrices with numpy.savez.")
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(textwrap.dedent(text)).body
    except SyntaxError as error:
        raise InputError(f"Line {error.lineno or 1} is not valid Python: {error.msg}.") from None
    except (ValueError, RecursionError, MemoryError):
        raise InputError("It is not Python that can be read: it is nested too deep.") from None


class _PythonScript(Script):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.modules = set(_MODULES)
        self.imported: dict[str, str] = {}
        self.lists: set[str] = set()  # for a list, + and * join and repeat
        self.shared: dict[str, set[str]] = {}  # names that may be views of one array
        self.exposed: dict[str, int] = {}  # names that a function may change when it is called

    def read(self, node: ast.stmt) -> None:
        if isinstance(node, ast.Import | ast.ImportFrom):
            self._import(node)
        elif isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
            for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                self._assign(target, node.value, node)
        else:
            self._pass_over(node)
        if self.exposed and any(self._calls_own(part) for part in ast.walk(node)):
            self.arithmetic.afford(len(self.exposed))
            for name in self.exposed.keys() & self.variables.keys():
                self.spoil([name], self.exposed[name], "a function may change it")

    def _import(self, node: ast.Import | ast.ImportFrom) -> None:
        for alias in node.names:
            name = alias.asname or alias.name.split(".")[0]
            origin = getattr(node, "module", None) or alias.name
            if origin.split(".")[0] in _MODULES:
                self.modules.add(name)
                self.imported[name] = alias.name
            elif name == "*":
                self.spoil_all(node.lineno, "import *")
            else:
                self.spoil([name], node.lineno, "it comes from another module")

    def _calls_own(self, node: ast.AST) -> bool:
        return isinstance(node, ast.Call) and _root(node.func) in self.variables

    def _assign(self, target: ast.expr, source: ast.expr, statement: ast.stmt) -> None:
        pairs = [(target, source)]
        if isinstance(target, ast.Tuple) and isinstance(source, ast.Tuple):
            pairs = list(zip(target.elts, source.elts, strict=False))
        try:
            if not all(isinstance(left, ast.Name) for left, _ in pairs):
                raise NotUnderstood("a call with several results is not supported")
            values = [self.value(part) for _, part in pairs]
        except NotUnderstood as error:
            self._pass_over(statement, error)
        else:
            for (left, _), value in zip(pairs, values, strict=True):
                self.store([_root(left)], value)
        for name, part, is_list in [(_root(a), b, self._is_list(b)) for a, b in pairs]:
            (self.lists.add if is_list else self.lists.discard)(name)
            origins = [_root(part)]
            if isinstance(part, ast.Call) and origins[0] in self.modules:
                origins = [_root(argument) for argument in part.args[:1]]
            if isinstance(statement, ast.Assign):
                origins += map(_root, statement.targets if len(statement.targets) > 1 else ())
            for origin in self.variables.keys() & origins:
                group = self.shared.setdefault(origin, {origin})
                group |= self.shared.get(name, {name})
                self.shared.update(dict.fromkeys(group, group))
                self.arithmetic.afford(len(group))

    def _pass_over(self, statement: ast.stmt, error: NotUnderstood | None = None) -> None:
        line, nodes = statement.lineno, list(ast.walk(statement))
        bound: list[str] = []
        altered: list[str] = []
        for node in nodes:
            if isinstance(getattr(node, "ctx", None), ast.Store | ast.Del):
                (bound if isinstance(node, ast.Name) else altered).append(_root(node))
            elif isinstance(node, ast.AugAssign):
                altered.append(_root(node.target))
            elif isinstance(node, ast.Global):
                altered += node.names
            elif isinstance(node, ast.keyword) and node.arg == "out":
                altered.append(_root(node.value))
            elif isinstance(node, ast.Call):
                own = self._calls_own(node) and isinstance(node.func, ast.Name)
                altered += map(_root, node.args if own and self.exposed else ())
            elif isinstance(node, ast.Expr) and isinstance(node.value, ast.Call):
                call = node.value
                if _last(call.func) not in _HARMLESS:  # A.fill(0), np.fill_diagonal(A, 0)
                    reached = map(_root, (call.func, *call.args[:1]))
                    altered += [x for x in reached if not isinstance(self.variables.get(x), dict)]
        names = [_last(node) for node in nodes if isinstance(node, ast.Name | ast.Attribute)]
        if isinstance(statement, ast.FunctionDef | ast.ClassDef):
            self.exposed |= dict.fromkeys(altered, line)
            self.spoil([statement.name], line, "it is a function")
            return
        for name in self.variables.keys() & altered:
            self.arithmetic.afford(len(group := self.shared.get(name, {name})))
            self.spoil(group, line, "changing a variable in place is not supported")
        for name in bound:
            why = error or "it depends on a loop or a condition"
            if name not in altered:
                self.store([name], unusable(name, line, why))
        self.passed_over([_ALIASES.get(name, name) for name in names], line, bound)
        if {"exec", "eval", "globals", "locals"} & {*names}:
            self.spoil_all(line, "exec")

    def _is_list(self, node: ast.expr) -> bool:
        named = isinstance(node, ast.Name) and node.id in self.lists
        return named or isinstance(node, ast.List | ast.Tuple)

    def value(self, node: ast.expr, depth: int = 0) -> Any:
        if depth > 4 * MAX_NESTING:
            raise NotUnderstood("it is nested too deep")
        match node:
            case ast.Constant(value=bool() | str() | None):
                return node.value
            case ast.Constant(value=int() | float() | complex() as number):
                huge = isinstance(number, int) and number.bit_length() > 1023
                return np.array(np.inf if huge else number * 1.0)
            case ast.Constant(value=value) if value is ...:
                raise NotUnderstood("'...' stands for numbers left out; print A.tolist() instead")
            case ast.Name(id=name) if name in self.variables:
                return self.variables[name]
            case ast.Name() | ast.Attribute() if _last(node) in CONSTANTS and (
                isinstance(node, ast.Name) or _root(node) in self.modules
            ):
                return np.array(CONSTANTS[_last(node)])
            case ast.Name(id=name):
                raise NotUnderstood(f"{name!r:.60} has no value")
            case ast.Attribute(attr="T"):
                return numbers(self.value(node.value, depth + 1)).T
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                sign = np.array(-1.0 if isinstance(node.op, ast.USub) else 1.0)
                return self.arithmetic.combine(".*", sign, self.value(node.operand, depth + 1))
            case ast.BinOp():
                return self._operation(node, depth + 1)
            case ast.List() | ast.Tuple():
                return self._list([self.value(entry, depth + 1) for entry in node.elts])
            case ast.Call():
                return self._call(node, depth + 1)
        raise NotUnderstood("only numbers, lists, arithmetic and a few functions are supported")

    def _list(self, entries: list[Any]) -> Any:
        if entries and all(isinstance(entry, str) for entry in entries):
            return entries
        ranks = {numbers(entry).ndim for entry in entries}
        if ranks not in ({0}, {1}, set()):
            raise NotUnderstood("a matrix is a list of rows, each a list of numbers")
        joined = self.arithmetic.joined(entries, axis=0 if ranks == {1} else 1)
        return joined if ranks == {1} else joined.ravel()

    def _operation(self, node: ast.BinOp, depth: int) -> np.ndarray:
        left, right = (numbers(self.value(side, depth)) for side in (node.left, node.right))
        if isinstance(node.op, ast.MatMult):
            return self.arithmetic.combine("*", left, right)
        operator = _OPERATORS.get(type(node.op))
        if not operator or self._is_list(node.left) or self._is_list(node.right):
            raise NotUnderstood("only + - * / ** and @ on numbers and arrays are supported")
        if left.size > 1 and (operator == ".^" or (operator == ".*" and right.size > 1)):
            raise NotUnderstood("* and ** mean one thing for arrays and another for np.matrix")
        return self.arithmetic.combine(operator, left, right)

    def _call(self, node: ast.Call, depth: int) -> Any:
        name = _last(node.func)
        name = self.imported.get(name, name)
        name = _ALIASES.get(name, name)
        root = _root(node.func)
        if name == "reshape" and isinstance(node.func, ast.Attribute) and not node.keywords:
            return self._reshaped(*(self.value(x, depth) for x in (node.func.value, *node.args)))
        if root in self.variables or (root not in self.modules and root != _last(node.func)):
            raise NotUnderstood(f"{name:.60}(...) is not supported")
        options = {str(keyword.arg): keyword.value for keyword in node.keywords}
        if name in SYSTEM_BUILDERS:
            fields = {
                "Ts" if key == "dt" else key: self._property(x, depth) for key, x in options.items()
            }
            return system(name, [self._property(x, depth) for x in node.args], fields)
        dtype = options.pop("dtype", None)
        if options or (dtype and _last(dtype) not in ("float", "float64", "float32", "double")):
            raise NotUnderstood(f"these options of {name:.60}(...) are not supported")
        if name in ("block", "hstack", "vstack") and len(node.args) == 1:
            return self._blocks(name, node.args[0], depth)
        arguments = [self.value(argument, depth) for argument in node.args]
        if name in _ARRAYS and len(arguments) == 1:
            value = arguments[0]
            if name in ("matrix", "mat"):
                text = isinstance(value, str)
                return (
                    numbers(matlab_value(f"[{value}]")) if text else np.atleast_2d(numbers(value))
                )
            return numbers(value)
        if name in ("zeros", "ones", "eye"):
            return self.arithmetic.filled(name, arguments)
        if name == "diag" and arguments and numbers(arguments[0]).ndim != 1:
            raise NotUnderstood("diag is supported only for a flat list")
        return self.arithmetic.call(name, arguments)

    def _property(self, node: ast.expr, depth: int) -> Any:
        """An argument of ss(...). If it is unknown, the system must still be there to refuse."""
        try:
            return self.value(node, depth)
        except NotUnderstood as error:
            return unusable("part of a system", node.lineno, error)

    def _reshaped(self, array: Any, *shape: Any) -> np.ndarray:
        try:
            sizes = [int(x) for size in shape for x in numbers(size).ravel().tolist()]
            if len(sizes) <= 2:
                return numbers(array).reshape(sizes)
        except (ValueError, TypeError, OverflowError):
            known(array)
        raise NotUnderstood("the new shape does not fit")

    def _blocks(self, name: str, node: ast.expr, depth: int) -> np.ndarray:
        if not isinstance(node, ast.List | ast.Tuple):
            raise NotUnderstood(f"{name} needs a list written out")
        if name == "block" and all(isinstance(row, ast.List) for row in node.elts):
            return self.arithmetic.joined([self._blocks("row", x, depth) for x in node.elts], 0)
        parts = [numbers(self.value(part, depth)) for part in node.elts]
        joined = self.arithmetic.joined(parts, axis=int(name != "vstack"))
        flat = name != "vstack" and all(part.ndim < 2 for part in parts)
        return joined.ravel() if flat else joined


def _root(node: ast.AST) -> str:
    """The variable that A, A.T, A[0] or A.reshape(...) starts from."""
    while isinstance(node, ast.Attribute | ast.Subscript | ast.Call | ast.Starred):
        node = node.func if isinstance(node, ast.Call) else node.value
    return node.id if isinstance(node, ast.Name) else ""


def _last(node: ast.AST) -> str:
    return getattr(node, "attr", None) or getattr(node, "id", "")
