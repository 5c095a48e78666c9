"""What the designer should be told. A failed check, a warning and a note are all one record."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from string import Formatter
from typing import Any, Literal

from .formats import plain

Severity = Literal["failure", "warning", "note"]


class _Words(Formatter):
    """Adds two formats: 'round' keeps three digits, and 'unit' puts a space before any unit."""

    def format_field(self, value: Any, spec: str) -> str:
        if spec == "round":
            return f"{float(f'{value:.3g}'):g}"
        return f" {value}".rstrip() if spec == "unit" else format(value, spec)


@dataclass(frozen=True)
class Finding:
    """Programs read the `code` and the `numbers`; `str` makes the sentence from them.

    A failed check has the check's name as its code. A `remedy` is a change that would mend the
    finding, for `Settings.remedied`. Users' text belongs in `numbers`, never in the `wording`.
    """

    severity: Severity
    code: str
    wording: str = field(repr=False)
    numbers: Mapping[str, Any] = field(default_factory=dict)
    remedy: Mapping[str, Any] | None = None

    def __str__(self) -> str:
        return _Words().vformat(self.wording, (), self.numbers)

    def to_dict(self) -> dict[str, Any]:
        kept = {key: getattr(self, key) for key in ("severity", "code", "numbers", "remedy")}
        return plain(kept | {"text": str(self)})

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Finding":
        """A stored finding keeps its sentence. Earlier releases stored nothing else."""
        wording = str(data["text"]).replace("{", "{{").replace("}", "}}")
        numbers, remedy = dict(data.get("numbers", {})), dict(data.get("remedy") or {}) or None
        return cls(
            data.get("severity", "note"), str(data.get("code", "")), wording, numbers, remedy
        )


def _finding(
    severity: Severity, code: str, wording: str, remedy: Any = None, /, **numbers: Any
) -> Finding:
    return Finding(severity, code, wording, numbers, remedy)


failure = partial(_finding, "failure")
warning = partial(_finding, "warning")
note = partial(_finding, "note")


def sentences(findings: Iterable[Finding]) -> tuple[str, ...]:
    return tuple(map(str, findings))
