"""Calls: of the listed functions, and of the script's own, which are read like the rest of it."""

import ast
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..reading import Exhausted, System, Unusable
from .expressions import Expressions
from .indexing import kind_of, matlab_part
from .library import numpy
from .library.designs import note_other_solver
from .library.matlab import sizes_of
from .library.python import CHANGERS, CHANGING_METHODS, IN_PLACE, VIEWS, WITH_OUTPUT
from .library.symbolic import applied
from .library.systems import part_of, subsystem
from .library.table import MATLAB, MISUSE, PURE, PYTHON, invoke
from .run import Run
from .syntax.nodes import Literal, last_name
from .terms import Term, value_of
from .values import (
    Class,
    Formula,
    Function,
    Instance,
    Library,
    NotUnderstood,
    Scope,
    Stop,
    Unknown,
    known,
)

_MAX_DEPTH = 12
STOPPERS = {"error", "exit", "quit", "rethrow"}
_OPERATOR = r"__(?!(init|post_init|new|del|call|setattr|enter|exit|repr|str)__)\w+__"
_SHOWERS = re.compile(r"(?i)print|plot|show|save|display|draw|log|write|dump|animat")
_READERS = re.compile(
    r"p?print|display|dumps?|info|debug|warn(ing)?|plot|write|DataFrame|log(info|warn)?"
)


class Return(Exception):
    def __init__(self, value: Any = None) -> None:
        self.value = value


class Calls(Expressions):
    block: Callable[..., None]

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self.called: set[ast.AST] = set()
        self._calling_back: set[ast.AST] = set()
        run.call = self.call_value

    def call(self, node: ast.Call, wanted: int) -> Any:
        run, name = self.run, last_name(node.func)
        receiver: list[Any] = []
        if run.is_matlab and isinstance(node.func, ast.Name) and not run.holder(name):
            function = self.function_named(name) or Library(name)
        elif run.is_matlab:
            function = self.value(node.func)
            if not isinstance(function, Function | Library | Formula | Unusable):
                return self.indexed(function, node.args)
        elif isinstance(node.func, ast.Attribute):
            function, receiver = self._method(node.func)
        elif name in ("print", "exit", "quit") and not run.holder(name):
            function = Library(name)
        else:
            function = self.value(node.func)
        args, options = receiver[:], dict[str, Any]()
        try:
            args += self._arguments(name, node.args)
            for keyword in node.keywords:
                value = self.labelled(keyword.arg or "", keyword.value)
                options |= {keyword.arg: value} if keyword.arg else known(value)
            run.line, run.wanted = node.lineno, wanted
            run.labels = [last_name(getattr(node.func, "value", node))] * len(receiver)
            run.labels += map(last_name, node.args)
            result = self.call_value(function, args, options)
            if isinstance(function, Function | Class) or not isinstance(result, Unusable):
                return result
        except MISUSE as error:
            result = self.fault(error, node)
        run.line = node.lineno
        self._called_back([function, *args, *options.values()], result)
        if run.is_matlab:
            return result
        name = getattr(function, "path", name).rpartition(".")[2]  # whatever the script calls it
        if name == "resize" and receiver:
            self.assign(getattr(node.func, "value", node), run.aliased(result, *receiver))
        self._lent(function, name, args, options, result, wanted)
        is_view = re.fullmatch(VIEWS, name)
        return run.aliased(result, *([function, *args] if is_view else []))

    def _called_back(self, values: list[Any], cause: Unusable) -> None:
        """A function that is not followed may call those that it is given, any number of times."""
        run, findings = self.run, self.run.findings
        if run.is_matlab:  # which may give a function by its name
            names = (str(getattr(x, "path", x)) for x in values[1:] if type(x) in (Library, str))
            values = [*values, *map(self.function_named, names)]
        for function in (x for x in run.reached(*values, deep=False) if isinstance(x, Function)):
            if function.node in self._calling_back:  # as a timer's function asks for itself again
                continue
            self._calling_back.add(function.node)
            before = findings.designs[:], dict(findings.locals), set(self.called)
            for _ in range(2):  # the second time, what the first changed is not known
                with run.doubted(cause), suppress(NotUnderstood):
                    self._own(
                        function, [*function.bound, *[cause] * len(function.node.args.args)], {}
                    )
            findings.designs = before[0] or findings.designs  # its own count only if none other do
            findings.locals, self.called = before[1:]
            self._calling_back.remove(function.node)

    def _lent(
        self,
        function: Any,
        name: str,
        args: list[Any],
        options: dict[str, Any],
        cause: Unusable,
        wanted: int,
    ) -> None:
        """Give up whatever a Python function that is not followed may have changed in place."""
        run, package = self.run, getattr(function, "path", "").partition(".")[0]
        given, is_foreign = [*args, *options.values()], getattr(function, "is_foreign", False)
        changed = [options.get("out"), *given * any(re.match(IN_PLACE, key) for key in options)]
        if package in ("numpy", "pylab", "method"):
            inputs = getattr(vars(np).get(name), "nin", len(args))
            changed += args[2 if re.fullmatch(WITH_OUTPUT, name) else inputs :]
        is_command = not wanted and not _SHOWERS.search(name)  # called for what it does
        is_foreign &= not _READERS.fullmatch(name)
        if is_foreign:  # an array of zeros is surely there to be filled
            changed += [*args[:1], *filter(_is_blank, given)] if is_command else []
        elif package in ("method", "") and (is_command or re.fullmatch(CHANGING_METHODS, name)):
            changed += args[:1] if package else [function]
        paths = (x.path for x in (function, *given) if isinstance(x, Library))  # as for partial
        if re.fullmatch(CHANGERS, name) or any(
            re.search(rf"\.({CHANGERS})$|ndarray\.", x) for x in paths
        ):
            changed += [x for x in args if not isinstance(x, Library)][:1]
        for value in (x for x in changed if not isinstance(x, System)):
            run.spoil(value, cause)
        if is_foreign:
            run.remark(
                given,
                f"hands numbers behind this plant to {name:.60}, whose code was not given. They "
                "were taken as unchanged. If it changes its arguments, give its file too",
                is_doubt=True,
            )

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
        shaped = part_of(self.run, target, "D") if isinstance(target, System) else target
        sizes, found = sizes_of(self.run, shaped), []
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
        if isinstance(function, Instance):
            function = self.member(function.kind, function, "__call__")
        if isinstance(function, Class):
            return self._instance(function, args, options)
        if isinstance(function, Function):
            last, state = run.findings.designs[-1:], (run.line, run.labels)
            result = function.doubt
            with run.doubted(function.doubt) if function.doubt else nullcontext():
                value = self._own(function, [*function.bound, *args], options)
                result = run.aliased(function.doubt, value, *args) if function.doubt else value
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
        if name in STOPPERS and package != "method":
            raise Stop
        keys = [f"{package}.{name}", f".{name}" if package == "method" else name]
        table, run.package = MATLAB if run.is_matlab else PYTHON, package
        if (found := next(filter(None, map(table.get, keys)), None)) and path != "numpy.place":
            if found in PURE and not run.is_matlab:
                return numpy.applied(run, path, found, args, options)
            if run.is_matlab:  # many of its functions refuse cells and truth values
                kinds = (kind_of(x) if type(x) is np.ndarray else type(value_of(x)) for x in args)
                self.maths.risks += any(issubclass(kind, list | bool) for kind in kinds)
            return invoke(run, name, found, args, options)
        if not run.is_matlab:
            raise NotUnderstood(f"{name:.60}(...) is not supported")
        note_other_solver(run, name, list(args))
        is_matrix = len(name) < 3  # more likely than not
        return (
            run.scope.cleared.get(name)
            or (is_matrix and run.scope.missing)
            or run.unknown(
                f"{name:.60} is not in the files given, nor a function that is understood",
                f"If it is your own function, give {name:.60}.m together with this file.",
            )
        )

    def _instance(self, kind: Class, args: Sequence[Any], options: Mapping[str, Any]) -> Instance:
        self.called.add(kind.node)
        if name := self._busy_operator(kind):
            raise Exhausted(
                f"L{self.run.place()[1:]} cannot be read: the {name:.60} of {kind.node.name:.60} "
                "may change other values, and overloaded operators are not followed."
            )
        instance = Instance()
        instance.kind = kind
        if kind.has("__init__"):
            self.call_value(self.member(kind, instance, "__init__"), args, options)
            return instance
        if (args or options) and kind.base:
            raise NotUnderstood("a derived data class is not supported")
        fields = [last_name(x.target) for x in kind.node.body if isinstance(x, ast.AnnAssign)]
        instance.update({name: kind.members[name] for name in fields if name in kind.members})
        instance.update(zip(fields, args, strict=False), **options)
        if kind.has("__post_init__"):
            self.call_value(self.member(kind, instance, "__post_init__"), [])
        return instance

    def _busy_operator(self, kind: Class) -> str:
        """The name of a special method that does more than work out its result."""
        self.maths.spend(len(kind.members))
        for name, method in kind.members.items():
            is_operator = isinstance(method, Function) and re.fullmatch(_OPERATOR, name)
            for node in ast.walk(method.node) if is_operator else ():
                self.maths.spend(0.1)
                called = last_name(node.func) if isinstance(node, ast.Call) else ""
                own = kind.has(called) or self.run.outermost.variables.get(called)
                is_write = isinstance(node, ast.Attribute | ast.Subscript) and not isinstance(
                    node.ctx, ast.Load
                )
                if (
                    is_write
                    or isinstance(node, ast.AugAssign | ast.Global | ast.Nonlocal)
                    or isinstance(own, Function)
                    or re.fullmatch(f"{CHANGERS}|{CHANGING_METHODS}", called)
                    or getattr(node, "arg", "") == "out"
                ):
                    return name
        return self._busy_operator(kind.base) if kind.base else ""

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
            for name in run.scope.homes:
                run.store(name, cause)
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
            inner = run.findings.locals  # of its first call, and of its last
            inner[f"{node.name}_last" if node.name in inner else node.name] = scope.variables
            return self._result(node, result)
        finally:
            run.journals.pop(id(scope.since), None)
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
        values = [x for _, x in run.scope.early]
        is_guard = result is not None and all(x is None for x in values)  # the caller would fail
        if values and is_guard:
            text = "is in a function that may return nothing instead, which was taken not to happen"
            result = run.remark([result], text, is_doubt=True)[0]
        elif values:
            run.spoil_writes(run.scope.since, cause := run.scope.early[0][0], keeps_new=True)
            if any(x is not None for x in values):
                return run.aliased(cause, result, *values)
        names = result_names(node) if run.is_matlab else []
        results = [self.value(ast.Name(x, lineno=node.lineno)) for x in names]
        if names[-1:] == ["varargout"] and isinstance(results[-1], list):
            results[-1:] = results[-1]
        return (tuple(results) or None) if run.is_matlab else result


def _is_blank(value: Any) -> bool:
    return isinstance(value, np.ndarray) and not any(x == x != 0 for x in map(value_of, value.flat))


def result_names(node: ast.AST) -> list[str]:
    return [last_name(x) for x in getattr(getattr(node, "returns", None), "elts", ())]
