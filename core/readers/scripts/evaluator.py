"""Reading a script from top to bottom, with the helper files that were given with it.

The script is never run: its syntax tree is walked, within a budget, and only the functions of
`library` are applied. Whatever is not understood makes the variables that it may change unknown.
"""

import ast
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...support.errors import InputError
from ..reading import SAMPLE_TIME_NAMES, Exhausted, located, simple_name
from .calls import Return
from .library import numpy
from .library.commands import GIVE_IT, HARMLESS, stem
from .library.table import MATLAB
from .run import Run
from .statements import LEAVING, Statements
from .syntax.matlab import parse_matlab
from .syntax.nodes import Literal, assigned, mentioned
from .syntax.python import parse_python
from .values import Class, Function, Instance, Scope, Source, Unknown

# Their functions are taken to mean what `library` says, and to change no argument unless listed.
_LIBRARIES = {"numpy", "scipy", "math", "cmath", "control", "sympy", "pylab", "copy", "types"}
_LIBRARIES |= {"jax", "autograd", "matplotlib", "sys", "dataclasses", "__future__"}
_STEPPING = re.compile(r"c2d|sample|discrete|lqrd|arange|linspace|expm")


class Evaluator(Statements):
    def __init__(self, run: Run, helpers: Sequence[Source]) -> None:
        super().__init__(run)
        self.helpers = {stem(helper.name): helper for helper in helpers}
        self.trees: dict[Source, list[ast.stmt]] = {}
        self._files: dict[Source, Scope] = {}
        self._open: list[Source] = []
        self._has_period = False
        self.halt: Unknown | None = None

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Read on until the script ends or cannot be followed. What was noted by then is kept."""
        try:
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                yield
        except LEAVING:
            pass
        except (Exhausted, RecursionError) as error:
            reason = str(error) if isinstance(error, Exhausted) else "It is nested too deep."
            self.halt = self.halt or Unknown(reason, reason)
            self.run.top.variables.update(dict.fromkeys(self.run.top.variables, self.halt))
            self.run.findings.locals.clear()

    def read(self, source: Source) -> None:
        """Read a script into the top scope. A file that is a function gives that function's."""
        run = self.run
        run.top.source = source
        body = self._tree(source)
        with self.guarded():
            self.hoist(body)
            if source.is_matlab and body and isinstance(first := body[0], ast.FunctionDef):
                is_function_file = all(isinstance(x, ast.FunctionDef) for x in body)
                body = self._entered(first) if is_function_file else body
            for node in body:
                faults = run.maths.faults
                self.statement(node)
                self._take_note(node, run.maths.faults > faults)
        with self.guarded():
            for cause, _ in run.top.early[:1]:
                run.spoil_writes(run.top.since, cause, keeps_new=True)

    def _entered(self, node: ast.FunctionDef) -> list[ast.stmt]:
        variables, function = self.run.top.variables, self.run.top.functions[node.name]
        self.called.add(node)
        if not {"nargin", "exist"} & mentioned(node):  # which supply defaults
            for argument in node.args.args:
                variables.setdefault(argument.arg, self.argument(argument.arg, function))
        variables |= {"nargin": 0, "nargout": 0}
        self.hoist(node.body)
        return node.body

    def _take_note(self, node: ast.stmt, has_fault: bool) -> None:
        findings = self.run.findings
        findings.pinned_at |= dict.fromkeys(assigned(node), self.maths.pinned)
        self._has_period |= any(simple_name(x) in SAMPLE_TIME_NAMES for x in assigned(node))
        if self._has_period:
            names = mentioned(node)
            steps = any(getattr(x, "name", "") == "colon" for x in ast.walk(node))
            is_plain = isinstance(node, ast.Assign) and not (has_fault or steps)
            if not is_plain or any(map(_STEPPING.search, names)):
                findings.incidental |= names

    def try_uncalled(self) -> None:
        """Read the functions and classes that a file defines but does not use itself."""
        top = self.run.top
        used = {x for y in top.functions.values() for x in mentioned(y.node)}
        mains = [
            x for name, x in top.functions.items() if name not in used and not x.node.args.args
        ]
        for value in [*mains, *top.variables.values()]:
            if not isinstance(value, Function | Class) or value.node in self.called:
                continue
            last = self.run.findings.designs[-1:]
            members = value.members if isinstance(value, Class) else {}
            methods = [x for x, y in members.items() if isinstance(y, Function) and x[:2] != "__"]
            for method in ["", *methods]:
                with self.guarded(), suppress(InputError):
                    result = self.call_value(value, [])
                    if (
                        method
                        and isinstance(result, Instance)
                        and self.run.findings.designs[-1:] == last
                    ):
                        self.call_value(self.member(result.kind, result, method), [])

    def _tree(self, source: Source) -> list[ast.stmt]:
        if source not in self.trees:
            with located("" if source is self.run.main else f"{source.name:.100}: "):
                self.trees[source] = (
                    parse_matlab(source.text, source.nested_rows)
                    if source.is_matlab
                    else parse_python(source.text)
                )
        return self.trees[source]

    def _helper(self, name: str) -> Source | None:
        source = self.helpers.get(stem(name))
        return source if source and source.is_matlab == self.run.is_matlab else None

    def function_named(self, name: str) -> Function | None:
        if function := self.run.scope.functions.get(name):
            return function
        source = self._helper(name) if self.helpers and self.run.is_matlab else None
        if not source or not (tree := self._tree(source)):
            return None
        if not isinstance(tree[0], ast.FunctionDef):
            return None
        if source not in self._files:
            outer, self.run.scope = self.run.scope, self._files.setdefault(source, Scope(source))
            self.hoist(tree)
            self.run.scope = outer
        return self._files[source].functions[tree[0].name]

    def command(self, node: ast.expr) -> None:
        """A statement that is only an expression. In MATLAB it may be another script's name."""
        run = self.run
        args = node.args if isinstance(node, ast.Call) else []
        head = node.func if isinstance(node, ast.Call) else node
        name = head.id if isinstance(head, ast.Name) else ""
        if run.is_matlab and run.holder("ans") and not run.holder(name):
            run.store("ans", run.unknown("it may set ans"))
        if not run.is_matlab or not name or run.holder(name):
            self.value(node, 0)
        elif name in ("run", "source"):
            self._script(args[0].value if args and isinstance(args[0], Literal) else name)
        elif args or name in MATLAB or name in HARMLESS or self.function_named(name):
            self.value(ast.Call(head, args, [], lineno=node.lineno), 0)
        elif name not in ("ans", "pi"):
            self._script(name)

    def _script(self, name: Any) -> None:
        run, source = self.run, self._helper(str(name))
        if not source or source in self._open:
            why = f"{name!s:.60} may be another script, which may set any variable"
            run.spoil_all(run.unknown(why, GIVE_IT))
            return
        scope, outer = run.scope, run.scope.source
        self._open.append(source)
        scope.source = source
        try:
            with suppress(Return):
                self.block(self._tree(source))
        finally:
            scope.source = outer
            self._open.pop()

    def bring_in(self, node: ast.Import | ast.ImportFrom) -> None:
        run = self.run
        for alias in node.names:
            origin = getattr(node, "module", None) or ""
            path = f"{origin}.{alias.name}".strip(".")
            is_whole = isinstance(node, ast.Import) and not alias.asname
            name = alias.asname or alias.name.split(".")[0]
            owner = self._module(origin) if origin else None
            if owner is not None and name == "*":
                for key, value in list(owner.items()):
                    run.store(key, value)
            elif owner is not None:
                absent = f"{origin:.60} has no {alias.name:.60}"
                run.store(name, owner[alias.name] if alias.name in owner else run.unknown(absent))
            elif (package := path.split(".")[0]) in _LIBRARIES:
                if name != "*":
                    run.store(name, numpy.constant(package if is_whole else path))
                else:
                    run.scope.starred.append(origin)
                    if origin in ("math", "numpy"):
                        run.store("e", math.e)
            elif (module := self._module(name if is_whole else path)) is not None:
                run.store(name, module)
            else:
                cause = run.unknown(f"{origin or path:.60} is another module", GIVE_IT)
                cause = replace(cause, is_foreign=True)
                if name == "*":
                    run.spoil_all(cause)
                else:
                    run.store(name, replace(cause, imported=alias.name))

    def _module(self, path: str) -> dict[str, Any] | None:
        source = self._helper(path.rpartition(".")[2])
        if not source:
            return None
        if source not in self._files:
            run, scope = self.run, self._files.setdefault(source, Scope(source, Instance()))
            outer, run.scope = run.scope, scope
            try:
                self.block(self._tree(source))
            finally:
                run.scope = outer
        return self._files[source].variables
