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
    """A note, a warning or a failed check. It is a string that keeps what it was made from.

    Programs should read the `code` and the `numbers`, because the wording may change. A finding
    that an early release stored has only its sentence.

    Parameters
    ----------
    text : str
        The sentence.
    severity : {'note', 'warning', 'failure'}
        How much it matters.
    code : str
        What kind of finding it is. For a failed check, this is the check's name.
    numbers : mapping, optional
        The values that the sentence quotes, by name.
    remedy : mapping, optional
        A change of settings that would mend it. `Settings.remedied` applies that.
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
