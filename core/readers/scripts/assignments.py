"""Assignment: to a name, to several, to a field, or to part of a matrix."""

import ast
from typing import Any

import numpy as np

from ..reading import System, Unusable
from .calls import Calls
from .expressions import SIGNS
from .indexing import fitted, kind_of, matlab_changed, python_change
from .library import numpy
from .library.python import items
from .library.systems import with_part
from .library.table import MISUSE
from .run import spoiled
from .syntax.nodes import Chain, last_name, mentioned
from .terms import SCALARS, value_of
from .values import (
    OPEN,
    Class,
    Column,
    Function,
    Instance,
    Matrix,
    NotUnderstood,
    Sparse,
    SymbolicMatrix,
    known,
)

_JOINERS = {"series", "parallel", "pade", "append", "connect", "interconnect"}


def _numbers(value: Any) -> Any:
    if isinstance(value, list | System):
        return list(map(_numbers, value.values() if isinstance(value, System) else value))
    return list(map(value_of, value.flat)) if isinstance(value, np.ndarray) else value_of(value)


class Assignments(Calls):
    def assignment(self, targets: list[ast.expr], source: ast.expr) -> None:
        first = targets[0] if targets else source
        parts, pieces = getattr(first, "elts", None), self.run.pieces
        if isinstance(source, ast.GeneratorExp) and not parts:
            value: Any = self.perhaps([source], self.run.unknown("a generator is not followed"))
        elif parts and isinstance(source, ast.Tuple) and len(parts) == len(source.elts):
            value = tuple(map(self.labelled, map(last_name, parts), source.elts))
        else:
            value = self.labelled(last_name(first), source, len(parts or [first]))
        if self.run.pieces > pieces and isinstance(value, np.ndarray):
            self.run.findings.mark_derived(value)
        for target in targets:
            self.run.line = target.lineno
            if isinstance(target, ast.Name):
                self._note(target.id, source, value)
            self.assign(target, value)

    def _note(self, name: str, source: ast.expr, value: Any) -> None:
        """Keep what shows that the plant, if it is found by name, is only one among several."""
        run, findings = self.run, self.run.findings
        run.maths.risks += self._is_outer(name) and name in mentioned(source)
        if isinstance(value, np.ndarray | list | System):
            is_again = findings.set_at.get(name, ("", None))[1] is source
            old = run.scope.variables.get(name)
            if is_again and name not in mentioned(source) and _numbers(old) != _numbers(value):
                findings.varied[name] = run.place()
            findings.set_at[name] = run.place(), source
        elif isinstance(value, Unusable) and run.scope is run.top:
            is_model = isinstance(source, Chain | ast.BinOp) or _JOINERS & mentioned(source)
            if is_model and any(
                isinstance(run.top.variables.get(x), System) for x in mentioned(source)
            ):
                findings.rivals[name] = value

    def _is_outer(self, name: str) -> bool:
        """Whether Python, seeing this name assigned here, would take it as a local not yet set."""
        scope = self.run.scope
        return self.run.holder(name) not in (None, scope, scope.homes.get(name))

    def assign(self, target: ast.expr, value: Any) -> None:
        if isinstance(target, ast.Name):
            self.run.store(target.id, value)
        elif isinstance(target, ast.Tuple | ast.List):
            for part, entry in zip(target.elts, self._unpacked(target, value), strict=True):
                self.assign(
                    getattr(part, "value", part) if isinstance(part, ast.Starred) else part, entry
                )
        elif not isinstance(target, ast.Attribute | ast.Subscript | ast.Call):
            return
        elif self.run.is_matlab:
            self._replace(target, value)
        elif not isinstance(target, ast.Call):
            self._change(target, value)

    def _unpacked(self, target: ast.Tuple | ast.List, value: Any) -> list[Any]:
        count = len(target.elts)
        try:
            if self.run.is_matlab:
                entries = list(value[:count]) if isinstance(value, tuple) else [known(value)]
            else:
                entries = items(self.run, value)
            starred = [i for i, x in enumerate(target.elts) if isinstance(x, ast.Starred)]
            if starred and len(entries) >= count - 1:
                rest = slice(starred[0], starred[0] + len(entries) - count + 1)
                entries[rest] = [entries[rest]]
            if len(entries) != count:
                raise NotUnderstood(f"its {count} results are not known")
            return entries
        except MISUSE as error:
            return [self.run.aliased(self.fault(error, target), value)] * count

    def _replace(self, target: ast.Attribute | ast.Subscript | ast.Call, value: Any) -> None:
        """MATLAB changes a copy, and puts that in the place of the original."""
        whole = target.func if isinstance(target, ast.Call) else target.value
        old = self._existing(whole)
        try:
            new = self._changed(old if isinstance(old, dict) else known(old), target, value)
        except MISUSE as error:
            new = spoiled(old, self.fault(error, target))
        self.assign(whole, self.tidied(new))

    def _existing(self, node: ast.expr) -> Any:
        """The value of what is being changed, or None if the change creates it."""
        if isinstance(node, ast.Name) and not self.run.holder(node.id):
            return None
        if isinstance(node, ast.Attribute):
            owner = self._existing(node.value)
            if owner is None or (type(owner) is dict and not {node.attr, OPEN} & owner.keys()):
                return None
        return self.value(node)

    def _changed(self, old: Any, target: ast.Attribute | ast.Subscript | ast.Call, new: Any) -> Any:
        if isinstance(target, ast.Attribute):
            if isinstance(old, np.ndarray) and not old.size:
                old = None
            if not isinstance(old, dict | None):
                raise NotUnderstood("it gives a field to a matrix")
            self.maths.afford(len(old or ()))
            if isinstance(old, System):
                return with_part(self.run, old, target.attr, new)
            missing = self.run.scope.missing if old is None else None  # it may have other fields
            return (old or ({OPEN: missing} if missing else {})) | {target.attr: new}
        if isinstance(target, ast.Subscript):
            cells = (known(self.run.scope.missing) or []) if old is None else [*old]
            (index,) = self.indices(cells, getattr(target.slice, "elts", []))
            place = range(1, len(cells) + 2).index(self.maths.whole(index))
            self.maths.afford(len(cells))
            return (Column if type(old) is Column else list)(
                [*cells[:place], new, *cells[place + 1 :]]
            )
        if old is None:
            old = known(self.run.scope.missing) or np.zeros((0, 0), object)
        if not isinstance(old, (np.ndarray, *SCALARS)):
            raise NotUnderstood("only part of a matrix can be changed")
        return matlab_changed(self.maths, old, self.indices(old, target.args), new)

    def _change(self, target: ast.Attribute | ast.Subscript, value: Any) -> None:
        """Python changes the object itself."""
        run, owner = self.run, self.value(target.value)
        owner = owner.members if isinstance(owner, Class) else owner
        try:
            if isinstance(target, ast.Attribute):
                kind = owner.kind if isinstance(owner, Instance) else None
                is_caught = kind and (
                    kind.has("__setattr__") or isinstance(kind.has(target.attr), Function)
                )
                if is_caught or not isinstance(owner, dict):
                    raise NotUnderstood(f"setting .{target.attr:.60} is not supported")
                is_period = isinstance(owner, System) and target.attr == "dt"
                run.put(owner, "Ts" if is_period else target.attr, value)
            elif type(owner) is dict and isinstance(key := self.value(target.slice), str):
                run.put(owner, key, value)
            else:
                python_change(run, owner, self.value(target.slice), value)
        except MISUSE as error:
            run.spoil(owner, cause := self.fault(error, target), deep=False)
            if isinstance(owner, np.ndarray) and getattr(target, "attr", "") == "shape":
                self.assign(target.value, run.aliased(cause, owner))

    def augmented(self, node: ast.AugAssign) -> None:
        """x += y, which changes an array or a list in place."""
        old, step = self.value(node.target), self.value(node.value)
        self.maths.risks += isinstance(node.target, ast.Name) and self._is_outer(node.target.id)
        in_place = isinstance(old, np.ndarray | list) and not isinstance(old, SymbolicMatrix)
        try:
            if type(node.op) not in SIGNS:
                raise NotUnderstood("this operator is not supported")
            new = numpy.binary(self.run, SIGNS[type(node.op)], known(old), known(step))
            if isinstance(old, np.ndarray) and in_place:
                is_matrix = isinstance(step, Matrix) and not isinstance(old, Matrix)
                if is_matrix or isinstance(old, Sparse) or kind_of(old) is not kind_of(new):
                    raise NotUnderstood("the result is not of the array's own kind")
                old[...], new = fitted(self.run, old, new), old
            elif in_place and isinstance(new, list):
                self.run.touch(old)
                old[:], new = new, old
        except MISUSE as error:
            new = self.run.aliased(self.fault(error, node), old)
            if not isinstance(old, System | SymbolicMatrix):
                self.run.spoil(old, new, deep=False)
        self.assign(node.target, self.tidied(new))
