"""Statements, in order. Where the way through is not known, what it may change becomes unknown."""

import ast
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ..reading import Exhausted, Unusable
from .assignments import Assignments
from .calls import STOPPERS, Return
from .library.python import lazily
from .library.table import MISUSE
from .run import Run
from .syntax.nodes import Halt, last_name, mentioned
from .values import Class, Function, Instance, Scope, Stop

_LOOP_STEPS = 120_000
_SIMULATION_STEPS = 8000  # for a loop that meets unknown values, such as the gain
_PLAIN_MARKS = {"staticmethod", "classmethod", "property", "cached_property", "abstractmethod"}
_PLAIN_MARKS |= {"jit", "njit", "wraps", "override", "final", "cache", "lru_cache"}


class _Break(Exception):
    pass


class _Continue(Exception):
    pass


class Statements(Assignments):
    command: Callable[..., None]
    bring_in: Callable[..., None]

    def __init__(self, run: Run) -> None:
        super().__init__(run)
        self._may_have_left: Unusable | None = None  # why the present loop may have been left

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
                run.store(node.name, self._decorated(node))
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
                    if isinstance(manager := self.value(item.context_expr), Instance):
                        run.spoil_all(run.unknown("a context manager is not followed"), True)
                    if item.optional_vars:
                        self.assign(item.optional_vars, manager)
                hides = any("suppress" in mentioned(item) for item in node.items)
                self._attempt(node.body, [[]] * hides, node.lineno)
            case ast.Try():
                try:
                    self._attempt(
                        [*node.body, *node.orelse], [x.body for x in node.handlers], node.lineno
                    )
                finally:
                    self.block(node.finalbody)
            case ast.Assert():
                pinned = self.maths.pinned
                if self.truth(self.value(node.test), node.test) is False:
                    raise Stop
                self.maths.pinned = pinned
            case ast.Delete():
                for target in node.targets:
                    cause = run.unknown("it deletes a variable, or part of one")
                    if isinstance(target, ast.Subscript):
                        run.spoil(self.value(target.value), cause, deep=False)
                    else:
                        self.assign(target, cause)
            case ast.Match():
                cause = run.unknown("match is not supported")
                subject = self.perhaps([node.subject], cause)
                for part in (x for case in node.cases for x in ast.walk(case.pattern)):
                    run.store(getattr(part, "name", None) or "_", subject)
                self._doubt([case.body for case in node.cases], cause)
            case ast.TryStar():
                self._doubt(
                    [node.body, *(x.body for x in node.handlers), node.orelse, node.finalbody],
                    run.unknown("except* is not supported"),
                )

    def _decorated(self, node: ast.FunctionDef) -> Any:
        function: Any = self.define(node)
        if any(isinstance(x, ast.Yield | ast.YieldFrom) for x in ast.walk(node)):
            function.doubt = self.run.unknown("a generator is not followed")
        for mark in reversed(node.decorator_list):
            if last_name(getattr(mark, "func", mark)) in _PLAIN_MARKS:
                continue
            if isinstance(own := self.value(mark), Function):
                function = self.call_value(own, [function])
            elif isinstance(function, Function):
                function.doubt = self.run.unknown("what its decorator does is not known")
        return function

    def _class(self, node: ast.ClassDef) -> Class | Unusable:
        run, outer = self.run, self.run.scope
        bases = [x for x in self.values(node.bases) if isinstance(x, Class)]
        if bases[1:]:
            return run.unknown("a class with several bases is not supported")
        run.scope = Scope(outer.source, parent=outer)
        kind = Class(node, run.scope.variables, bases[0] if bases else None)
        try:
            self.block(node.body)
        finally:
            run.scope = outer
        if "Enum" in map(last_name, node.bases):  # a member equals only itself, and no number
            kind.members = {x: f"{node.name}.{x}" for x in kind.members}
        for member in kind.members.values():
            if isinstance(member, Function) and member.node in node.body:
                member.scope, member.owner = outer, kind
        return kind

    def _attempt(self, body: list[ast.stmt], handlers: list[list[ast.stmt]], line: int) -> None:
        """From the first thing that is not known, the rest of `body` may give way to a handler."""
        run, maths = self.run, self.maths
        doubts = maths.faults + maths.risks
        run.latest = None
        with run.journal() as writes:
            try:
                for node in body:
                    if maths.faults + maths.risks == doubts:
                        writes.clear()
                    self.statement(node)
            except Stop:
                if not handlers:
                    raise
                run.maths.faults += 1
            finally:
                if maths.faults + maths.risks > doubts and not all(map(_stops, handlers)):
                    run.line, why = line, getattr(run.latest, "why", "it may be an error")
                    cause = run.unknown(f"whether its try fails is not known ({why})")
                    run.spoil_writes(writes, cause, keeps_new=True)
                    self._doubt(handlers, cause)

    def _condition(self, node: ast.If) -> None:
        pinned = self.maths.pinned
        if isinstance(is_met := self.truth(self.value(node.test), node.test), Unusable):
            self._doubt([node.body, node.orelse], self._undecided(is_met, node))
            return
        if all(isinstance(x, ast.Expr | ast.Raise | ast.Pass) for x in node.body + node.orelse):
            self.maths.pinned = pinned  # a check of the values, which changes none
        self.block(node.body if is_met else node.orelse)

    def _undecided(self, cause: Unusable, node: ast.If | ast.For | ast.While) -> Unusable:
        self.run.line = node.lineno
        kind = "condition" if isinstance(node, ast.If) else "loop"
        return self.run.unknown(
            f"the {kind} is not known ({getattr(cause, 'why', '') or 'see above'})"
        )

    def _doubt(self, blocks: Sequence[Sequence[ast.stmt]], cause: Unusable) -> None:
        """Read blocks that may or may not run, and give up whatever they change."""
        run = self.run
        for body in blocks:
            with run.doubted(cause):
                try:
                    self.block(body)
                except (_Break, _Continue):
                    self._may_have_left = cause
                except Return as early:
                    run.scope.early.append((cause, early.value))
                    run.journals[id(run.scope.since)] = run.scope.since

    def _loop(self, node: ast.For | ast.While) -> None:
        run, outer = self.run, self._may_have_left
        self._may_have_left, last = None, run.findings.designs[-1:]
        values = self.value(node.iter) if isinstance(node, ast.For) else None
        with run.journal() as writes:
            cause, is_broken = self._repeat(node, values)
        run.findings.looped.update(key for _, key in writes if isinstance(key, str))
        if cause:
            run.spoil_writes(writes, cause)
            # With those unknown, a pass takes every branch that later rounds might take.
            counts = [-2, -1]
            while counts[-1] > counts[-2] or len(counts) < 4:
                if isinstance(node, ast.For):
                    self.assign(node.target, run.aliased(cause, values))
                else:
                    self.perhaps([node.test], cause)
                self._doubt([node.body], cause)
                counts.append(sum(isinstance(x, Unusable) for x in run.scope.variables.values()))
            self._doubt([node.orelse], cause)
            run.findings.cut |= {x.place for x in run.findings.designs[-1:] if [x] != last}
        self._may_have_left = outer
        if not (cause or is_broken):
            self.block(node.orelse)

    def _repeat(self, node: ast.For | ast.While, values: Any) -> tuple[Unusable | None, bool]:
        """Return why a loop could not be followed to its end, and whether a break ended it."""
        run, budget, faults = self.run, self.maths.budget, self.maths.faults
        start, used, designs = budget.steps, budget.used, run.findings.designs[-1:]
        try:
            for _ in self._turns(node, values):
                try:
                    self.block(node.body)
                except _Continue:
                    pass
                except _Break:
                    return self._may_have_left, True
                is_simulation = run.maths.faults > faults and run.findings.designs[-1:] == designs
                allowed = _SIMULATION_STEPS if is_simulation else _LOOP_STEPS
                if self._may_have_left:
                    break
                if budget.steps - start > allowed or budget.used > (used + budget.share) / 2:
                    run.line = node.lineno
                    return run.unknown("the loop is too long to follow"), False
        except MISUSE as error:
            return self._undecided(self.fault(error, node), node), False
        return self._may_have_left, False

    def _turns(self, node: ast.For | ast.While, values: Any) -> Iterator[None]:
        if isinstance(node, ast.For):
            if self.run.is_matlab and values == []:
                self.assign(node.target, self.run.unknown("its loop has no rounds"))
            for item in lazily(self.run, values):
                self.assign(node.target, self.tidied(item))
                yield
        else:
            while self.maths.truth(self.value(node.test)):
                yield


def _stops(body: list[ast.stmt]) -> bool:
    """Whether a handler ends the script, so that what comes after it need not reckon with it."""
    called = getattr(getattr(body[-1], "value", None), "func", body[-1]) if body else ast.Pass()
    return isinstance(called, ast.Raise) or last_name(called) in STOPPERS


LEAVING = (Return, Stop, _Break, _Continue)
