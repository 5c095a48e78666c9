"""A script once it has been read: its variables as plain numbers, and what it was seen to do."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..reading import Budget, Exhausted, System, Unusable, Variables
from .arithmetic import plain
from .evaluator import Evaluator
from .library.commands import imported, stem
from .library.symbolic import unresolved
from .run import Run
from .syntax.matlab import parse_matlab_value
from .syntax.python import parse_python_value
from .terms import SCALARS, Term, value_of
from .values import NotUnderstood, Source, Unknown, known

_MAX_DEPTH = 8
_READING_SHARE = 0.8  # of the budget; the rest is for what is done with the script afterwards


class Script:
    """One or more scripts, read. Those that no other one names are read in turn; the rest help."""

    def __init__(
        self,
        sources: Sequence[Source],
        budget: Budget,
        data: Mapping[str, Variables] | None = None,
        swept: tuple[str, float] | None = None,
    ) -> None:
        """`data` has other files by stem; under a blank one, variables that are set beforehand."""
        self.sources, mains = sources, main_scripts(sources)
        self.run = run = Run(mains[-1], data or {}, budget)
        self.source, self.findings, self.evaluator = run.main, run.findings, Evaluator(run, sources)
        run.swept = swept and run.parameter(*swept)
        run.top.variables |= imported(run, run.data.get("", {}))
        budget.share = _READING_SHARE
        for source in mains:
            self.evaluator.read(source)
        budget.share = 1.0
        self._traces: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        self._exported: dict[int, tuple[Any, Any]] = {}
        self.derived: set[int] = set()

    def variables(self) -> Variables:
        """The variables at the end of the script."""
        top = self.run.top
        shared = {name: x.variables[name] for name, x in top.homes.items() if name in x.variables}
        return self.workspace(top.cleared | top.variables | shared)

    def workspace(self, variables: dict[str, Any]) -> Variables:
        return dict(self.exported(variables))

    def try_uncalled(self) -> None:
        self.evaluator.try_uncalled()
        self._exported.clear()

    def trace(self, value: Any) -> np.ndarray | None:
        """The terms behind a matrix that `exported` gave."""
        return self._traces.get(id(value), (None, None))[1]

    def exported(self, value: Any, name: str = "", depth: int = 0) -> Any:
        """`value` as the other readers would give it; None for a function or a module."""
        if isinstance(value, Unusable | str | bool) or value is None:
            return value
        if id(value) not in self._exported:
            self._exported[id(value)] = value, None  # an object may hold itself
            result = self._converted(value, name, depth)
            self._exported[id(value)] = value, result
            if id(value) in self.findings.derived:
                self.derived.add(id(result))
        return self._exported[id(value)][1]

    def _converted(self, value: Any, name: str, depth: int) -> Any:
        if isinstance(value, dict):
            if depth > _MAX_DEPTH:
                return None
            names = (key for key in value if isinstance(key, str) and not key.startswith("narg"))
            found = {key: self.exported(value[key], key, depth + 1) for key in names}
            if isinstance(value, System):
                return System(found)
            return {key: x for key, x in found.items() if x is not None}
        if isinstance(value, list | tuple) and all(isinstance(x, str) for x in value):
            return list(map(str, value))
        if isinstance(value, list) and len(value) == 1 and self.source.is_matlab:
            return self.exported(value[0], name, depth + 1)
        if isinstance(value, list | tuple) and any(isinstance(x, dict) for x in value[:1]):
            return self._converted({f"{{{i}}}": x for i, x in enumerate(value, 1)}, name, depth)
        if not isinstance(value, (np.ndarray, list, tuple, *SCALARS)):
            return None
        place = self.findings.set_at.get(name, ("",))[0]
        try:
            return self._numbers(np.asarray(self.run.maths.array(value)))
        except (NotUnderstood, Exhausted) as error:
            where = f"L{place[1:]} sets {name:.60}, which" if place else f"{name or 'It':.60}"
            reason = f"{where} is not a matrix of numbers: {error}."
            return getattr(error, "value", Unknown(reason, str(error)))

    def _numbers(self, terms: np.ndarray) -> np.ndarray:
        terms = terms if terms.ndim else terms.reshape(1, 1)
        self.run.maths.spend(terms.size / 20)
        numbers = plain(terms)
        if numbers is None:
            entries = [known(x) for x in terms.flat]
            if any(isinstance(x, Term) and x.symbolic for x in entries):
                raise NotUnderstood(unresolved(self.run, entries))
            numbers = np.array([value_of(x) * 1.0 for x in entries]).reshape(terms.shape)
        self._traces[id(numbers)] = numbers, terms
        return numbers


def main_scripts(sources: Sequence[Source]) -> list[Source]:
    """The scripts that no other one names, those that set the others' variables first."""
    if len(sources) == 1:
        return list(sources)
    code = {x: re.sub(r"(?m)^\s*+%run\b|[%#].*", "", x.text) for x in sources}
    words = {x: set(re.findall(r"\w+", code[x])) for x in sources}
    sets = {x: set(re.findall(r"\b(\w++)[ \t]*+=(?!=)", code[x])) for x in sources}
    uses = {x: {word.lower() for word in words[x] - sets[x]} for x in sources}
    mains = [x for x in sources if not any(stem(x.name) in uses[y] for y in sources if y is not x)]

    def needs(source: Source) -> int:
        return sum(bool(sets[other] & (words[source] - sets[source])) for other in mains)

    return sorted(mains, key=needs) or [sources[0]]


def expression_value(text: str, is_matlab: bool, budget: Budget, definitions: str = "") -> Any:
    """Return the value of one expression, which may use what `definitions` assign."""
    script = Script([Source("", definitions, is_matlab)], budget)
    node = parse_matlab_value(text) if is_matlab else parse_python_value(text)
    value: Any = None
    with script.evaluator.guarded():
        value = script.evaluator.value(node)
    value = script.evaluator.halt or script.exported(value)
    if isinstance(value, Unusable):
        raise NotUnderstood(getattr(value, "why", "") or value.reason)
    return value
