"""Calls: of the listed functions, and of the script's own, which are read like the rest of it."""

import ast
import re
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..reading import System, Unusable
from .expressions import Expressions
from .indexing import matlab_part
from .library import MATLAB, PYTHON, invoke
from .library.designs import note_other_solver
from .library.matlab import sizes_of
from .library.numpy import with_kind
from .library.symbolic import applied
from .library.systems import subsystem
from .library.table import MISUSE
from .run import Run
from .syntax.nodes import Literal, last_name
from .terms import Term
from .values import (
    Class,
    Formula,
    Function,
    Instance,
    Library,
    NotUnderstood,
    Scope,
    Unknown,
    known,
)

_MAX_DEPTH = 12
_STOPPERS = {"error", "exit", "quit"}
_CHANGERS = {"put", "place", "putmask", "copyto", "shuffle", "put_along_axis", "at", "setattr"}
_SHOWERS = re.compile(r"(?i)print|plot|show|save|display|draw|log|write|dump|animat")


class Return(Exception):
    def __init__(self, value: Any = None) -> None:
        self.value = value


class Stop(Exception):
    """The script would end here, by an error or an exit."""


class Calls(Expressions):
    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.called: set[ast.AST] = set()
        run.call = self.call_value

    @abstractmethod
    def block(self, body: Sequence[ast.stmt]) -> None: ...

    def call(self, node: ast.Call, wanted: int) -> Any:
        run, name = self.run, last_name(node.func)
        receiver: list[Any] = []
        if run.is_matlab and isinstance(node.func, ast.Name) and not run.holder(name):
            function = self.function_named(name) or Library(name)
        elif run.is_matlab:
            function = self.value(node.func)
            if not isinstance(function, Function | Library | Formula):
                return self.indexed(known(function), node.args)
        elif isinstance(node.func, ast.Attribute):
            function, receiver = self._method(node.func)
        elif name in ("print", *_STOPPERS, "setattr") and not run.holder(name):
            function = Library(name)
        else:
            function = self.value(node.func)
        args = receiver + self._arguments(name, node.args)
        options: dict[str, Any] = {}
        for keyword in node.keywords:
            value = self.labelled(keyword.arg or "", keyword.value)
            options |= {keyword.arg: value} if keyword.arg else known(value)
        run.line, run.wanted = node.lineno, wanted
        run.labels = [last_name(getattr(node.func, "value", node))] * len(receiver)
        run.labels += map(last_name, node.args)
        try:
            result = self.call_value(function, args, options)
        except MISUSE as error:
            result = self.fault(error, node)
        if (
            isinstance(result, Unusable)
            and not run.is_matlab
            and not isinstance(function, Function)
        ):
            is_foreign = isinstance(function, Unknown) and function.imported
            changes = name in _CHANGERS or (not wanted and bool(receiver or is_foreign))
            changes |= name in ("fill_diagonal", "pop")
            for value in (*args[: changes and not _SHOWERS.search(name)], options.get("out")):
                if not isinstance(value, System):
                    run.spoil(value, result)
        return result

    def _arguments(self, name: str, nodes: Sequence[ast.expr]) -> list[Any]:
        if name != "struct":
            return self.values(nodes)
        keys = ["", *(x.value if isinstance(x, Literal) else "" for x in nodes)]
        return [
            self.labelled(x if isinstance(x, str) else "", y)
            for x, y in zip(keys, nodes, strict=False)
        ]

    def _method(self, node: ast.Attribute) -> tuple[Any, list[Any]]:
        """The function that owner.name stands for, and the owner if that is its first argument."""
        try:
            if isinstance(node.value, ast.Call) and last_name(node.value.func) == "super":
                owner = next(iter(self.run.scope.variables.values()))
                kind = self.run.scope.owner
                return self.member(kind.base if kind else None, owner, node.attr), []
            owner = self.value(node.value)
            if isinstance(owner, Library | Instance | Class | Unusable):
                return self.attribute(owner, node), []
        except (*MISUSE, StopIteration) as error:
            return self.fault(error, node), []
        return Library(f"method.{node.attr}"), [owner]

    def indexed(self, target: Any, nodes: Sequence[ast.expr]) -> Any:
        indices = self.indices(target, nodes)
        if len(indices) == 1 and isinstance(time := indices[0], Term) and time.symbolic:
            if any(x.time is time for x in self.run.symbols.values()):
                return target  # x(t) is x
            raise NotUnderstood("a symbol cannot be an index")
        if isinstance(target, System):
            return subsystem(self.run, target, *indices)
        self.run.pieces += 1
        return matlab_part(self.maths, target, indices)

    def indices(self, target: Any, nodes: Sequence[ast.expr]) -> list[Any]:
        """MATLAB's indices, in each of which `end` is the last place."""
        sizes, found = sizes_of(self.run, target), []
        for axis, node in enumerate(nodes):
            is_flat = len(nodes) == 1 or isinstance(target, list)
            self.ends.append(sizes[0] * sizes[1] if is_flat else sizes[axis])
            try:
                found.append(known(self.value(node)))
            finally:
                self.ends.pop()
        return found

    def call_value(
        self, function: Any, args: Sequence[Any], options: Mapping[str, Any] | None = None
    ) -> Any:
        run, options = self.run, options or {}
        if isinstance(function, Library):
            return self._library(function.path, args, options)
        if isinstance(function, Formula):
            return invoke(run, "a formula", applied, [function, *args], options)
        if isinstance(function, Class):
            return self._instance(function, args, options)
        if isinstance(function, Function):
            last, state = run.findings.designs[-1:], (run.line, run.labels)
            result = self._own(function, [*function.bound, *args], options)
            run.line, run.labels = state
            if last == run.findings.designs[-1:]:
                note_other_solver(run, getattr(function.node, "name", ""), list(args))
            return result
        if isinstance(function, Unknown) and function.imported:
            note_other_solver(run, function.imported, list(args))
            return replace(function, imported="")
        known(function)
        raise NotUnderstood("it calls something that is not a function")

    def _library(self, path: str, args: Sequence[Any], options: Mapping[str, Any]) -> Any:
        run, package, name = self.run, path.partition(".")[0], path.rpartition(".")[2]
        if run.is_matlab and (own := self.function_named(name)):
            return self.call_value(own, args)
        if name in _STOPPERS and package != "method":
            raise Stop
        keys = [f".{name}"] if package == "method" else [f"{package}.{name}", name]
        table = MATLAB if run.is_matlab else PYTHON
        if key := next((key for key in keys if key in table), None):
            if package != "numpy" or name != "place":
                result = invoke(run, name, table[key], args, options)
                return result if run.is_matlab else with_kind(path, args, result)
        elif run.is_matlab:
            note_other_solver(run, name, list(args))
            if cause := run.scope.cleared.get(name):
                return cause
            if run.scope.missing and len(name) < 3:  # it is a matrix, more likely than not
                return run.scope.missing
        raise NotUnderstood(f"{name:.60}(...) is not supported")

    def _instance(self, kind: Class, args: Sequence[Any], options: Mapping[str, Any]) -> Instance:
        self.called.add(kind.node)
        instance = Instance()
        instance.kind = holder = kind
        while "__init__" not in holder.members and holder.base:
            holder = holder.base
        if "__init__" in holder.members:
            self.call_value(self.member(kind, instance, "__init__"), args, options)
            return instance
        if (args or options) and kind.base:
            raise NotUnderstood("a derived data class is not supported")
        fields = [last_name(x.target) for x in kind.node.body if isinstance(x, ast.AnnAssign)]
        instance.update({name: kind.members[name] for name in fields if name in kind.members})
        instance.update(zip(fields, args, strict=False), **options)
        if "__post_init__" in kind.members:
            self.call_value(self.member(kind, instance, "__post_init__"), [])
        return instance

    def define(self, node: ast.FunctionDef | ast.Lambda) -> Function:
        scope, spec = self.run.scope, node.args
        if self.run.is_matlab and isinstance(node, ast.Lambda):  # it keeps the present values
            self.maths.afford(len(scope.variables))
            scope = Scope(
                scope.source, dict(scope.variables), scope.parent, functions=scope.functions
            )
        names = [x.arg for x in (*spec.posonlyargs, *spec.args)]
        pairs = [*zip(names[::-1], spec.defaults[::-1], strict=False)]
        pairs += [(x.arg, y) for x, y in zip(spec.kwonlyargs, spec.kw_defaults, strict=True) if y]
        defaults = {name: self.labelled(name, default) for name, default in pairs}
        return Function(node, scope, self.run.scope.source, defaults)

    def _own(self, function: Function, args: Sequence[Any], options: Mapping[str, Any]) -> Any:
        run, node, wanted = self.run, function.node, self.run.wanted
        if len(run.callers) >= _MAX_DEPTH:
            cause = run.unknown("its functions call each other too deep")
            for value in args if not run.is_matlab else ():
                run.spoil(value, cause)
            return cause
        self.called.add(node)
        self.maths.spend(5)
        scope = self._frame(function, args, options)
        run.callers.append(run.scope)
        run.scope, ends, self.ends = scope, self.ends, []
        try:
            if isinstance(node, ast.Lambda):
                return self.value(node.body, wanted)
            try:
                self.block(node.body)
                result = None
            except Return as finished:
                result = finished.value
            run.findings.locals[node.name] = scope.variables
            return self._result(node, result)
        finally:
            run.scope, self.ends = run.callers.pop(), ends

    def _frame(self, function: Function, args: Sequence[Any], options: Mapping[str, Any]) -> Scope:
        spec, outer = function.node.args, function.scope
        names = [x.arg for x in (*spec.posonlyargs, *spec.args)]
        variables = dict(zip(names, args, strict=False))
        scope = Scope(function.source, variables, outer, owner=function.owner)
        if function.source.is_matlab:
            if "varargin" in names:
                variables["varargin"] = list(args[len(names) - 1 :])
            variables |= {"nargin": len(args), "nargout": self.run.wanted}
            scope.functions = dict(outer.functions)
            if function.is_nested:
                shared = outer.variables.keys() - {*variables, *result_names(function.node)}
                scope.homes = {name: outer.homes.get(name, outer) for name in shared}
            elif isinstance(function.node, ast.FunctionDef):
                scope.parent = None
            return scope
        names += [x.arg for x in spec.kwonlyargs]
        variables |= {name: x for name, x in options.items() if name in names}
        for name in (name for name in names if name not in variables):
            is_optional = name in function.defaults
            variables[name] = (
                function.defaults[name] if is_optional else self.argument(name, function)
            )
        if spec.vararg:
            variables[spec.vararg.arg] = tuple(args[len(spec.posonlyargs) + len(spec.args) :])
        if spec.kwarg:
            variables[spec.kwarg.arg] = {k: x for k, x in options.items() if k not in names}
        return scope

    def argument(self, name: str, function: Function) -> Unknown:
        self.run.line = function.node.lineno
        remedy = "Give it a value, or give a script that calls the function together with this one."
        return self.run.unknown(f"{name:.60} is an argument of a function", remedy)

    def _result(self, node: ast.FunctionDef, result: Any) -> Any:
        run = self.run
        if not run.is_matlab:
            doubts = [cause for cause, x, _ in run.scope.early_results if x is not None]
            return doubts[0] if doubts else result
        results = []
        for name in result_names(node):
            value = self.value(ast.Name(name, lineno=node.lineno))
            for cause, _, then in run.scope.early_results:
                value = value if then.get(name, value) is value else cause
            results.append(value)
        return tuple(results) or None


def result_names(node: ast.AST) -> list[str]:
    return [last_name(x) for x in getattr(getattr(node, "returns", None), "elts", ())]
