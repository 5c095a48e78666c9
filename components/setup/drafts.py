"""Decides what the form shows as plants are chosen and runs are opened, and loses nothing typed.

The browser keeps two records. The *draft*, {"plant": key, "values": {key: values}}, has each
plant's form. The *memory*, {"runs": {key: id}, "aside": {key: [values]}}, has the run that each
form last followed, and forms that were replaced before they were run.
"""

from dataclasses import dataclass
from typing import Any

from core import InputError, Workspace

from .old_drafts import is_old, upgraded
from .settings import changed_fields, written
from .sources import first_values, plant_key, read_setup, run_setup, run_values, usual_plant
from .values import Values

_MOST_ASIDE = 5


def _part(record: Any, name: str) -> dict[str, Any]:
    part = record.get(name) if isinstance(record, dict) else None
    return dict(part) if isinstance(part, dict) else {}


def drafted(draft: Any, key: str) -> dict[str, Any]:
    """What was last typed for a plant."""
    return _part(_part(draft, "values"), key)


@dataclass
class Drafts:
    """One browser's records. Its methods return the values to show, and update the memory."""

    workspace: Workspace
    draft: Any
    runs: dict[str, str]
    aside: dict[str, list[Values]]

    @classmethod
    def of(cls, workspace: Workspace, draft: Any, memory: Any) -> "Drafts":
        return cls(workspace, draft, _part(memory, "runs"), _part(memory, "aside"))

    def memory(self) -> dict[str, Any]:
        return {"runs": self.runs, "aside": {k: x for k, x in self.aside.items() if x}}

    def last_plant(self) -> str | None:
        return self.draft.get("plant") if isinstance(self.draft, dict) else None

    def first(self, key: str) -> Values:
        return first_values(key, usual_plant(self.workspace, key))

    def typed(self, key: str) -> Values:
        return self._up_to_date(key, drafted(self.draft, key))

    def current(self, key: str) -> Values:
        return self.typed(key) or self.first(key)

    def replace(self, key: str, values: Values) -> Values:
        """Show other values. What they replace is set aside, unless History or a reset has it."""
        if not (old := self.typed(key)):
            return values
        meaning = self._meaning(key, old)
        if meaning is not None and not changed_fields(meaning, self._meaning(key, values) or {}):
            return old  # as it was typed: '100 Hz' or '2048 cpr'
        known = [self.first(key)]
        if self.workspace.run(last := self.runs.get(key, "")):
            known.append(run_values(self.workspace, last))
        if meaning is None or all(
            changed_fields(meaning, self._meaning(key, x) or {}) for x in known
        ):
            self.aside[key] = [*self.aside.get(key, []), old][-_MOST_ASIDE:]
        return values

    def take_aside(self, key: str) -> Values | None:
        """Remove the form that was last set aside."""
        kept = self.aside.get(key, [])
        self.aside[key] = kept[:-1]
        return self._up_to_date(key, kept[-1]) if kept else None

    def key_of(self, run: str, preferred: str) -> str:
        return plant_key(self.workspace, run, run_setup(self.workspace, run)[0], preferred)

    def follow(self, key: str, run: str) -> Values:
        values = run_values(self.workspace, run)
        for name, value in usual_plant(self.workspace, key).parameters.items():
            if float(values.get(f"parameter:{name}", value)) == value:
                values.pop(f"parameter:{name}", None)
        shown = self.replace(key, values)
        self.runs[key] = run
        return shown

    def _up_to_date(self, key: str, values: Values) -> Values:
        return upgraded(usual_plant(self.workspace, key), values) if is_old(values) else values

    def _meaning(self, key: str, values: Values) -> Values | None:
        """The values in their standard form; None if they have a fault."""
        try:
            return written(*read_setup(self.workspace, key, values))
        except InputError:
            return None
