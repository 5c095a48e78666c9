"""Assignment: to a name, to several, to a field, or to part of a matrix."""

import ast
from typing import Any

import numpy as np

from ..reading import System, Unusable
from .calls import Calls
from .expressions import SIGNS
from .indexing import fitted, matlab_changed, python_change
from .library import numpy
from .library.systems import with_part
from .library.table import MISUSE
from .run import spoiled
from .syntax.nodes import last_name
from .terms import SCALARS
from .values import Class, NotUnderstood, SymbolicMatrix, known


class Assignments(Calls):
    def assignment(self, targets: list[ast.expr], source: ast.expr) -> None:
        first = targets[0] if targets else source
        parts, pieces = getattr(first, "elts", None), self.run.pieces
        if parts and isinstance(source, ast.Tuple) and len(parts) == len(source.elts):
            value: Any = tuple(map(self.labelled, map(last_name, parts), source.elts))
        else:
            value = self.labelled(last_name(first), source, len(parts or [first]))
        if self.run.pieces > pieces and isinstance(value, np.ndarray):
            self.run.findings.mark_derived(value)
        for target in targets:
            self.run.line = target.lineno
            if isinstance(value, np.ndarray | list) and isinstance(target, ast.Name):
                self.run.findings.set_at[target.id] = self.run.place(), source
            self.assign(target, value)

    def assign(self, target: ast.expr, value: Any) -> None:
        self.run.faults += isinstance(value, Unusable)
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
                entries = numpy.items(self.run, value)
            starred = [i for i, x in enumerate(target.elts) if isinstance(x, ast.Starred)]
            if starred and len(entries) >= count - 1:
                rest = slice(starred[0], starred[0] + len(entries) - count + 1)
                entries[rest] = [entries[rest]]
            if len(entries) != count:
                raise NotUnderstood(f"its {count} results are not known")
            return entries
        except MISUSE as error:
            return [self.fault(error, target)] * count

    def _replace(self, target: ast.Attribute | ast.Subscript | ast.Call, value: Any) -> None:
        """MATLAB changes a copy, and puts that in the place of the original."""
        whole = target.func if isinstance(target, ast.Call) else target.value
        old = self._existing(whole)
        try:
            new = self._changed(known(old), target, value)
        except MISUSE as error:
            new = spoiled(old, self.fault(error, target))
        self.assign(whole, self.tidied(new))

    def _existing(self, node: ast.expr) -> Any:
        """The value of what is being changed, or None if the change creates it."""
        if isinstance(node, ast.Name) and not self.run.holder(node.id):
            return None
        if isinstance(node, ast.Attribute):
            owner = self._existing(node.value)
            if owner is None or (type(owner) is dict and node.attr not in owner):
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
                return with_part(old, target.attr, new)
            return (old or {}) | {target.attr: new}
        if isinstance(target, ast.Subscript):
            cells = [] if old is None else [*old]
            (index,) = self.indices(cells, getattr(target.slice, "elts", []))
            place = range(1, len(cells) + 2).index(self.maths.whole(index))
            self.maths.afford(len(cells))
            return [*cells[:place], new, *cells[place + 1 :]]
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
                if not isinstance(owner, dict):
                    raise NotUnderstood(f"setting .{target.attr:.60} is not supported")
                is_period = isinstance(owner, System) and target.attr == "dt"
                run.put(owner, "Ts" if is_period else target.attr, value)
            elif isinstance(owner, dict) and isinstance(key := self.value(target.slice), str):
                run.put(owner, key, value)
            elif isinstance(owner, np.ndarray | list | dict):
                run.touch(owner)
                python_change(self.maths, owner, self.value(target.slice), value)
        except MISUSE as error:
            run.spoil(owner, self.fault(error, target))

    def augmented(self, node: ast.AugAssign) -> None:
        """x += y, which changes an array or a list in place."""
        old, step = self.value(node.target), self.value(node.value)
        in_place = isinstance(old, np.ndarray | list) and not isinstance(old, SymbolicMatrix)
        try:
            new = numpy.binary(self.run, SIGNS[type(node.op)], known(old), known(step))
            if in_place:
                self.run.touch(old)
                old[:] = new if isinstance(old, list) else fitted(self.maths, old, new)
                new = old
        except MISUSE as error:
            new = self.fault(error, node)
            if in_place:
                self.run.spoil(old, new)
        self.assign(node.target, self.tidied(new))
