"""Statements, in order. Where the way through is not known, what it may change becomes unknown."""

import ast
from abc import abstractmethod
from collections.abc import Iterator, Sequence

from ..reading import Unusable
from .arithmetic import MAX_STEPS, Exhausted
from .assignments import Assignments
from .calls import Return, Stop
from .library import numpy
from .library.table import MISUSE
from .run import Run
from .syntax.nodes import Halt, mentioned
from .values import Class, Function, Scope

_LOOP_STEPS = 120_000
_SIMULATION_STEPS = 8000  # for a loop that meets unknown values, such as the gain


class _Break(Exception):
    pass


class _Continue(Exception):
    pass


class Statements(Assignments):
    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._may_have_left: Unusable | None = None  # why the present loop may have been left

    @abstractmethod
    def command(self, node: ast.expr) -> None: ...

    @abstractmethod
    def bring_in(self, node: ast.Import | ast.ImportFrom) -> None: ...

    def block(self, body: Sequence[ast.stmt]) -> None:
        self.hoist(body)
        for node in body:
            self.statement(node)

    def hoist(self, body: Sequence[ast.stmt]) -> None:
        """MATLAB knows a file's functions before it comes to them."""
        for node in body if self.run.is_matlab else ():
            if isinstance(node, ast.FunctionDef):
                function = self.run.scope.functions[node.name] = self.define(node)
                function.is_nested = "nargin" in self.run.scope.variables

    def statement(self, node: ast.stmt) -> None:
        run = self.run
        run.line = node.lineno
        self.maths.spend(1)
        match node:
            case ast.Assign():
                self.assignment(node.targets, node.value)
            case ast.AnnAssign() if node.value:
                self.assignment([node.target], node.value)
            case ast.AugAssign():
                self.augmented(node)
            case ast.Expr():
                self.command(node.value)
            case ast.If():
                self._condition(node)
            case ast.For() | ast.While():
                self._loop(node)
            case ast.Break():
                raise _Break
            case ast.Continue():
                raise _Continue
            case ast.Return():
                raise Return(node.value and self.value(node.value))
            case ast.Raise():
                raise Stop
            case Halt():
                raise Exhausted(node.reason)
            case _:
                self._rarer_statement(node)

    def _rarer_statement(self, node: ast.stmt) -> None:
        run = self.run
        match node:
            case ast.FunctionDef() if not run.is_matlab:
                run.store(node.name, self.define(node))
            case ast.ClassDef():
                run.store(node.name, self._class(node))
            case ast.Import() | ast.ImportFrom():
                self.bring_in(node)
            case ast.Global():
                home = run.globals if run.is_matlab else run.outermost
                run.scope.homes |= dict.fromkeys(node.names, home)
            case ast.Nonlocal():
                run.scope.homes |= {name: run.holder(name) or run.scope for name in node.names}
            case ast.With():
                for item in node.items:
                    self.assignment(
                        [item.optional_vars] if item.optional_vars else [], item.context_expr
                    )
                self.block(node.body)
            case ast.Try():
                self._attempt(node)
            case ast.Delete():
                for target in node.targets:
                    cause = run.unknown("it deletes a variable, or part of one")
                    if isinstance(target, ast.Subscript):
                        run.spoil(self.value(target.value), cause)
                    else:
                        self.assign(target, cause)
            case ast.Match():
                cause = run.unknown("match is not supported")
                self._doubt([case.body for case in node.cases], cause)
            case ast.AsyncFor() | ast.AsyncWith() | ast.TryStar():
                self._doubt([node.body], run.unknown("this kind of statement is not supported"))

    def _class(self, node: ast.ClassDef) -> Class:
        run, outer = self.run, self.run.scope
        bases = [x for x in self.values(node.bases) if isinstance(x, Class)]
        run.scope = Scope(outer.source, parent=outer)
        kind = Class(node, run.scope.variables, bases[0] if bases else None)
        try:
            self.block(node.body)
        finally:
            run.scope = outer
        for member in kind.members.values():
            if isinstance(member, Function) and member.node in node.body:
                member.scope, member.owner = outer, kind
        return kind

    def _attempt(self, node: ast.Try) -> None:
        faults = self.run.faults
        try:
            self.block([*node.body, *node.orelse])
        except Stop:
            self.run.faults += 1
        if self.run.faults > faults:
            self.run.line = node.lineno
            cause = self.run.unknown("whether it fails is not known")
            self._doubt([x.body for x in node.handlers if not _imports(x)], cause)
        self.block(node.finalbody)

    def _condition(self, node: ast.If) -> None:
        pinned = self.maths.pinned
        try:
            is_met = self.maths.truth(self.value(node.test))
        except MISUSE as error:
            cause = self._undecided(error, node)
        else:
            if all(isinstance(x, ast.Expr | ast.Raise | ast.Pass) for x in node.body + node.orelse):
                self.maths.pinned = pinned  # a check of the values, which changes none
            self.block(node.body if is_met else node.orelse)
            return
        self._doubt([node.body, node.orelse], cause)

    def _undecided(self, error: Exception, node: ast.If | ast.For | ast.While) -> Unusable:
        cause = self.fault(error, node)
        self.run.line = node.lineno
        kind = "condition" if isinstance(node, ast.If) else "loop"
        return self.run.unknown(
            f"the {kind} is not known ({getattr(cause, 'why', '') or 'see above'})"
        )

    def _doubt(self, blocks: Sequence[Sequence[ast.stmt]], cause: Unusable) -> None:
        """Read blocks that may or may not run, and give up whatever they change."""
        run = self.run
        for body in blocks:
            with run.journal() as writes:
                try:
                    self.block(body)
                except (_Break, _Continue):
                    self._may_have_left = cause
                except Return as early:
                    self.maths.afford(len(run.scope.variables))
                    run.scope.early_results.append((cause, early.value, dict(run.scope.variables)))
                except Stop:
                    pass
            run.spoil_writes(writes, cause)

    def _loop(self, node: ast.For | ast.While) -> None:
        run, outer = self.run, self._may_have_left
        self._may_have_left = None
        with run.journal() as writes:
            cause, is_broken = self._repeat(node)
        run.findings.looped.update(key for _, key in writes if isinstance(key, str))
        if cause:
            run.spoil_writes(writes, cause)
            if isinstance(node, ast.For):
                self.assign(node.target, cause)
            # With those unknown, a pass takes every branch that later rounds might take.
            self._doubt([node.body, node.body, node.orelse], cause)
        self._may_have_left = outer
        if not (cause or is_broken):
            self.block(node.orelse)

    def _repeat(self, node: ast.For | ast.While) -> tuple[Unusable | None, bool]:
        """Return why a loop could not be followed to its end, and whether a break ended it."""
        run, start, faults = self.run, self.maths.steps, self.run.faults
        try:
            for _ in self._turns(node):
                try:
                    self.block(node.body)
                except _Continue:
                    pass
                except _Break:
                    return self._may_have_left, True
                allowed = _SIMULATION_STEPS if run.faults > faults else _LOOP_STEPS
                if self._may_have_left:
                    break
                if self.maths.steps - start > min(allowed, (MAX_STEPS - start) / 2):
                    run.line = node.lineno
                    return run.unknown("the loop is too long to follow"), False
        except MISUSE as error:
            return self._undecided(error, node), False
        return self._may_have_left, False

    def _turns(self, node: ast.For | ast.While) -> Iterator[None]:
        if isinstance(node, ast.For):
            for item in numpy.items(self.run, self.value(node.iter)):
                self.assign(node.target, self.tidied(item))
                yield
        else:
            while self.maths.truth(self.value(node.test)):
                yield


def _imports(handler: ast.ExceptHandler) -> bool:
    """Whether a handler is there for a missing package. The author had theirs."""
    is_import = any(isinstance(node, ast.Import | ast.ImportFrom) for node in handler.body)
    return is_import or bool({"ImportError", "ModuleNotFoundError"} & mentioned(handler))


LEAVING = (Return, Stop, _Break, _Continue)
