"""The bookkeeping that MATLAB and Python scripts share: what is known, and what no longer is."""

from collections.abc import Iterable, Sequence
from typing import Any

from ...support.errors import InputError
from ..reading import Context, System, Unusable, Variables
from .arithmetic import SAMPLERS, SYSTEM_BUILDERS, Arithmetic, NotUnderstood, unusable

_MAX_VARIABLES = 2000
_DESIGNERS = {"lqr", "dlqr", "lqry", "lqi", "lqe", "dlqe", "care", "dare", "eig", "pole"}


class Script:
    """The variables of a script, part of the way through it."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.variables: Variables = {}
        self.arithmetic = Arithmetic()

    def store(self, path: Sequence[str], value: Any) -> None:
        """Set a variable, or a field of one, leaving copies of the old value as they were."""
        scope = self.variables
        for name in path[:-1]:
            inner = scope.get(name, {})
            if not isinstance(inner, dict):
                if not isinstance(inner, Unusable):
                    scope[name] = Unusable(f"{name:.60} is a matrix, but is later given a field.")
                return
            self.arithmetic.afford(len(inner))
            scope[name] = type(inner)(inner)
            scope = scope[name]
        if isinstance(scope, System):  # its properties ignore case
            for name in [name for name in scope if name.lower() == path[-1].lower()]:
                del scope[name]
        scope[path[-1]] = value
        if len(scope) > _MAX_VARIABLES:
            raise InputError(f"It sets more than {_MAX_VARIABLES} variables. Keep only the plant.")

    def spoil(self, names: Iterable[str], line: int, why: NotUnderstood | str) -> None:
        """Mark variables as unknown. A system stays one, so that its plant is still refused."""
        for name in list(names):
            is_system = isinstance(self.variables.get(name), System)
            self.store([name, System.CHANGED] if is_system else [name], unusable(name, line, why))

    def spoil_all(self, line: int, command: str) -> None:
        self.arithmetic.afford(len(self.variables) * 10)
        reason = Unusable(
            f"Line {line} ({command:.60}) may change any variable, and scripts are parsed, never "
            "run. Remove that line, or run the script and save its matrices."
        )
        self.variables.update(dict.fromkeys(self.variables, reason))

    def passed_over(self, names: Sequence[str], line: int, targets: Sequence[str]) -> None:
        """Take note of what a statement that was not understood mentions."""
        self.context.step_names.update(names)
        if _DESIGNERS & {*names} and "E" in targets:  # poles, as in [K, S, E] = lqr(...)
            self.variables.pop("E", None)
        if len(self.context.warnings) < 5 and (
            calls := (SAMPLERS | SYSTEM_BUILDERS).intersection(names)
        ):
            self.context.warnings.append(
                f"Line {line} ({min(calls)}) was not worked out, so the plant is not its result."
            )
