"""The state of one reading of a script: its variables, and what is no longer known of them."""

from collections import defaultdict
from collections.abc import Callable, ItemsView, Iterator, Mapping, ValuesView
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..reading import Budget, Exhausted, System, Unusable, Variables
from .arithmetic import Arithmetic
from .findings import Findings
from .terms import SCALARS, Algebra, Term, value_of
from .values import OPEN, Function, Library, Scope, Source, Stop, Unknown, Writes

MAX_VARIABLES = 2000


class Run:
    """`data` has the content of the other files that were given, by lower-case stem."""

    def __init__(self, source: Source, data: Mapping[str, Variables], budget: Budget) -> None:
        self.maths = Arithmetic(budget, not source.is_matlab)
        self.algebra, self.findings = Algebra(), Findings()
        self.main, self.data = source, data
        self.top = self.scope = Scope(source)
        self.globals = Scope(source)
        self.callers: list[Scope] = []
        self.line = 1
        self.wanted = 1  # how many results the present call is to give
        self.labels: list[str] = []  # of the present call's arguments
        self.package = ""  # of the present call's function
        self.symbols: dict[str, Term] = {}
        self.assumed: dict[str, Any] = {}  # what tells each SymPy symbol from its namesakes
        self.loaded: set[str] = set()
        self.call: Callable[[Any, list[Any]], Any]  # one of the script's own functions
        self.latest: Unknown | None = None
        self.pieces = 0  # how often part of a matrix has been taken
        self.swept: Term | None = None  # stands for the variable of its name, at its value
        self.journals: dict[int, Writes] = {}
        self._bits: dict[Any, int] = defaultdict(lambda: 1 << len(self._bits))
        self.maybe_whole = self._bits[None]  # marks an array that may be one of integers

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
        return self.scope.source.place(self.line, self.main)

    def unknown(self, why: str, remedy: str = "") -> Unknown:
        self.maths.faults += 1
        reason = f"L{self.place()[1:]} cannot be read: {why}. {remedy}"
        self.latest = Unknown(reason.strip(), why)
        return self.latest

    def holder(self, name: str) -> Scope | None:
        """The scope in which a variable is found."""
        scope: Scope | None = self.scope.homes.get(name, self.scope)
        while scope and name not in scope.variables:
            scope = scope.parent
        return scope

    def store(self, name: str, value: Any) -> None:
        if (swept := self.swept) and name == swept.name:
            if isinstance(value, np.ndarray) and not self.is_matlab:
                value.flat[:] = [swept if value_of(x) == swept.value else x for x in value.flat]
            elif isinstance(value, (np.ndarray, list, *SCALARS)):
                new = np.frompyfunc(lambda x: swept if value_of(x) == swept.value else x, 1, 1)(
                    value
                )
                value = new.tolist() if isinstance(value, list) else new
        self.put(self.scope.homes.get(name, self.scope).variables, name, value)

    def put(self, container: dict[Any, Any], key: Any, value: Any) -> None:
        self.touch(container, key)
        container[key] = value
        if len(container) > MAX_VARIABLES:
            raise Exhausted(f"It sets more than {MAX_VARIABLES} variables. Keep only the plant.")

    def touch(self, container: Any, key: Any = None) -> None:
        """Note that one key of a dictionary, or else a whole container, is about to change."""
        for writes in self.journals.values():
            writes.setdefault((id(container), key), (container, key and container.get(key, OPEN)))

    @contextmanager
    def journal(self) -> Iterator[Writes]:
        """Collect what a block writes to, so that it can be spoiled."""
        writes: Writes = {}
        try:
            yield self.journals.setdefault(id(writes), writes)
        finally:
            del self.journals[id(writes)]

    @contextmanager
    def doubted(self, cause: Unusable) -> Iterator[None]:
        """Read what may or may not be run, and give up whatever it changes."""
        with self.journal() as writes, suppress(Stop):
            yield
        self.spoil_writes(writes, cause)

    def spoil_writes(self, writes: Writes, cause: Unusable, keeps_new: bool = False) -> None:
        """With `keeps_new`, a variable that was first set there stays: it is that, or nothing."""
        self.maths.spend(len(writes))
        for (_, key), (container, old) in list(writes.items()):
            if key is None:
                self.spoil(container, cause, deep=False)
                continue
            new = container.get(key)
            is_kept = keeps_new and old is OPEN and container is self.scope.variables
            if not is_kept and not (
                isinstance(new, Library) and isinstance(old, Library) and new == old
            ):
                container[key] = spoiled(new, self.aliased(cause, old, new))

    def reached(self, *values: Any, deep: bool = True) -> list[Any]:
        """The containers and functions among `values`; if `deep`, also those within them."""
        found: dict[int, Any] = {}
        waiting = list(values)
        while waiting:
            self.maths.spend(0.05)
            if isinstance(value := waiting.pop(), Unknown):
                waiting += value.aliases
            elif isinstance(value, ValuesView | ItemsView):
                waiting += value.mapping.values()  # type: ignore[union-attr]
            elif (
                isinstance(value, np.ndarray | list | tuple | dict | Function)
                and id(value) not in found
            ):
                found[id(value)] = value
                if deep and isinstance(value, list | tuple | dict):
                    waiting += value.values() if isinstance(value, dict) else value
        return list(found.values())

    def aliased(self, cause: Unusable, *values: Any) -> Unknown:
        """An unknown value that may be one of `values`, or a part of one."""
        cause = cause if isinstance(cause, Unknown) else Unknown(cause.reason)
        return replace(cause, aliases=tuple(self.reached(*values, deep=False)))

    def spoil(self, value: Any, cause: Unusable, deep: bool = True) -> None:
        """Make the content of whatever Python may change in place through `value` unknown."""
        for part in self.reached(value, deep=deep or isinstance(value, Unknown)):
            self.touch(part)
            if isinstance(part, np.ndarray) and part.flags.writeable:
                self.maths.spend(part.size / 200)
                part[...] = self.aliased(cause)
            elif isinstance(part, list):
                part[:] = [self.aliased(cause, *part)]
            elif isinstance(part, dict):
                part.update({key: self.aliased(cause, x) for key, x in part.items()})
                part[System.CHANGED if isinstance(part, System) else OPEN] = self.aliased(cause)

    def spoil_all(self, cause: Unknown, everywhere: bool = False) -> None:
        """Give up every variable, and blame `cause` for names that turn out to have no value."""
        others = [*self.callers, self.outermost, self.globals] * everywhere
        for scope in (self.scope, *others):
            self.maths.spend(len(scope.variables))
            for name, value in scope.variables.items():
                if not isinstance(value, Library) and name != "nargin":
                    self.put(scope.variables, name, cause)
            scope.missing = scope.missing or cause

    def parameter(self, name: str, value: float) -> Any:
        """A number that the plant may turn out to depend on."""
        is_full = len(self._bits) >= MAX_VARIABLES
        return value if is_full else self.algebra.leaf(name, value, self._bits[len(self._bits)])

    def remark(self, value: Any, text: str, is_doubt: bool = False) -> Any:
        """Mark the numbers in a container, so that `text` is said if the plant depends on them."""
        text = f"L{self.place()[1:]} {text}."
        self.findings.remarks[bit := self._bits[text]] = text, is_doubt
        return self.marked(value, bit)

    def marked(self, value: Any, bit: int) -> Any:
        for part in self.reached(value):
            entries = part.flat if isinstance(part, np.ndarray) else part
            if isinstance(part, list | dict) or (
                isinstance(part, np.ndarray) and part.flags.writeable
            ):
                for key, x in list(part.items() if isinstance(part, dict) else enumerate(entries)):
                    self.maths.spend(0.1)
                    if isinstance(x, SCALARS) and not getattr(x, "symbolic", False):
                        term = x if isinstance(x, Term) else Term(x)
                        entries[key] = replace(term, sources=term.sources | bit)
        return value


def spoiled(old: Any, cause: Unusable) -> Any:
    """What replaces a value that may have changed. A system stays one, and is then refused."""
    return System(old | {System.CHANGED: cause}) if isinstance(old, System) else cause
