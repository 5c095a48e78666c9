"""What the designer should be told. A failed check, a warning and a note are all one record."""

from collections.abc import Iterable, Mapping
from functools import partial
from string import Formatter
from typing import Any, Literal

Severity = Literal["failure", "warning", "note"]


class _Words(Formatter):
    """Adds two formats: 'round' keeps three digits, and 'unit' puts a space before any unit."""

    def format_field(self, value: Any, spec: str) -> str:
        if spec == "round":
            return f"{float(f'{value:.3g}'):g}"
        return f" {value}".rstrip() if spec == "unit" else format(value, spec)


class Finding(str):
    """A sentence that keeps what it was made from. Programs read the `code` and the `numbers`.

    A failed check has the check's name as its code. A `remedy` is a change of settings that would
    mend the finding, for `Settings.remedied`. Earlier releases stored the sentence alone.
    """

    def __new__(cls, text: str, *_: Any, **__: Any) -> "Finding":
        return super().__new__(cls, text)

    def __init__(
        self,
        text: str,
        severity: Severity = "note",
        code: str = "",
        numbers: Mapping[str, Any] | None = None,
        remedy: Mapping[str, Any] | None = None,
    ) -> None:
        self.severity, self.code, self.remedy = severity, code, dict(remedy) if remedy else None
        self.numbers = dict(numbers or {})


def _finding(
    severity: Severity, code: str, wording: str, remedy: Any = None, /, **numbers: Any
) -> Finding:
    """Users' text belongs among the `numbers`, never in the `wording` that formats them."""
    return Finding(_Words().vformat(wording, (), numbers), severity, code, numbers, remedy)


failure = partial(_finding, "failure")
warning = partial(_finding, "warning")
note = partial(_finding, "note")


def sentences(findings: Iterable[Finding]) -> tuple[str, ...]:
    return tuple(map(str, findings))
