"""The state of one reading of a script: its variables, and what is no longer known of them."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..reading import System, Unusable, Variables
from .arithmetic import Arithmetic, Exhausted
from .findings import Findings
from .terms import Term
from .values import Library, Scope, Source, Unknown

MAX_VARIABLES = 2000
_REMEDY = (
    "Scripts are parsed, never run: write the numbers out, or run the script and save its matrices."
)

# What has been written to, by identity: an array, a list, or one key of a dictionary.
Writes = dict[tuple[int, Any], Any]


class Run:
    """`data` has the content of the other files that were given, by lower-case stem."""

    def __init__(self, source: Source, data: Mapping[str, Variables]) -> None:
        self.maths, self.findings = Arithmetic(), Findings()
        self.main, self.data = source, data
        self.top = self.scope = Scope(source)
        self.globals = Scope(source)
        self.callers: list[Scope] = []
        self.line = 1
        self.wanted = 1  # how many results the present call is to give
        self.labels: list[str] = []  # of the present call's arguments
        self.symbols: dict[str, Term] = {}
        self.loaded: set[str] = set()
        self.call: Callable[[Any, list[Any]], Any]  # one of the script's own functions
        self.faults = 0
        self.pieces = 0  # how often part of a matrix has been taken
        self._journals: list[Writes] = []

    @property
    def is_matlab(self) -> bool:
        return self.scope.source.is_matlab

    @property
    def outermost(self) -> Scope:
        """The scope of the present Python file."""
        scope = self.scope
        while scope.parent:
            scope = scope.parent
        return scope

    def place(self) -> str:
        """'line 3', with its cell or its file where that is needed."""
        source, line = self.scope.source, self.line
        place = f"line {line}"
        for first, number in source.cells:
            if first <= line:
                place = f"line {line - first + 1} of cell {number}"
        return place if source is self.main else f"{place} of {source.name:.60}"

    def unknown(self, why: str, remedy: str = _REMEDY) -> Unknown:
        self.faults += 1
        return Unknown(f"L{self.place()[1:]} cannot be read: {why}. {remedy}", why)

    def home(self, name: str) -> Scope:
        return self.scope.homes.get(name, self.scope)

    def holder(self, name: str) -> Scope | None:
        """The scope in which a variable is found."""
        scope: Scope | None = self.home(name)
        while scope and name not in scope.variables:
            scope = scope.parent
        return scope

    def store(self, name: str, value: Any) -> None:
        self.put(self.home(name).variables, name, value)

    def put(self, container: dict[Any, Any], key: Any, value: Any) -> None:
        self.touch(container, key)
        container[key] = value
        if len(container) > MAX_VARIABLES:
            raise Exhausted(f"It sets more than {MAX_VARIABLES} variables. Keep only the plant.")

    def touch(self, container: Any, key: Any = None) -> None:
        for writes in self._journals:
            writes[id(container), key] = container

    @contextmanager
    def journal(self) -> Iterator[Writes]:
        """Collect what a block writes to, so that it can be spoiled."""
        self._journals.append({})
        try:
            yield self._journals[-1]
        finally:
            self._journals.pop()

    def spoil_writes(self, writes: Writes, cause: Unusable) -> None:
        self.maths.spend(len(writes))
        for (_, key), container in list(writes.items()):
            if key is None:
                self.spoil(container, cause)
            else:
                container[key] = spoiled(container.get(key), cause)

    def spoil(self, value: Any, cause: Unusable) -> None:
        """Make the content of something that can be changed in place unknown."""
        if isinstance(value, np.ndarray):
            self.maths.spend(value.size / 200)
            value[...] = cause
        elif isinstance(value, list):
            value[:] = [cause]
        elif isinstance(value, dict):
            value.update(dict.fromkeys(value, cause))

    def spoil_all(self, cause: Unknown) -> None:
        """Give up every variable, and blame `cause` for names that turn out to have no value."""
        self.maths.spend(len(self.scope.variables))
        for name, value in self.scope.variables.items():
            if not isinstance(value, Library) and name != "nargin":
                self.put(self.scope.variables, name, cause)
        self.scope.missing = self.scope.missing or cause

    def parameter(self, name: str, value: float) -> Any:
        """A number that the plant may turn out to depend on."""
        parameters = self.findings.parameters
        if len(parameters) >= MAX_VARIABLES:
            return value
        parameters.append(Term("parameter", (), value, 1 << len(parameters), name=name))
        return parameters[-1]


def spoiled(old: Any, cause: Unusable) -> Any:
    """What replaces a value that may have changed. A system stays one, and is then refused."""
    return System(old | {System.CHANGED: cause}) if isinstance(old, System) else cause
