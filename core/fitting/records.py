"""The logs that a caller names, read and matched: those to fit, and those to validate on."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..logs import Log, Record, match_logs, read_logs
from ..support.errors import InputError
from ..support.findings import Finding, note

MAX_LOGS = 100


def gathered(
    logs: Any,
    validate: Any,
    inputs: Mapping[str, str] | Sequence[str],
    outputs: Mapping[str, str] | Sequence[str],
    columns: Any = None,
    sample_time: float | None = None,
) -> tuple[list[Record], list[Record], list[Finding]]:
    """Each of `logs` and `validate` is a path or a `Log`, or a list of those.

    With nothing to `validate` on, the tests that a file itself marks for that are held out.
    """
    given, spare = _read(logs), _read(validate)
    if not given:
        raise InputError("There is no log to fit. Give at least one.", "logs")
    if len(given) + len(spare) > MAX_LOGS:
        raise InputError(f"There are over {MAX_LOGS} logs. Choose fewer.", "logs")
    fitted, held_out = (
        match_logs(own, inputs, outputs, columns, sample_time) for own in (given, spare)
    )
    findings = list[Finding]()
    marked = [record for record in fitted if record.held_out]
    if marked and len(marked) < len(fitted):
        fitted = [record for record in fitted if not record.held_out]
        if not held_out:
            held_out = marked
            wording = "Held out, because the file marks them for validation: {logs}."
            findings.append(note("held_out", wording, logs=", ".join(r.name for r in marked)))
    for record in held_out:
        if any(_same(record, other) for other in fitted):
            raise InputError(
                f"{record.name} is both fitted and held out, which would prove nothing. Give it "
                "in one place only.",
                "validate",
            )
    records = _named_apart([*fitted, *held_out])
    findings += dict.fromkeys(finding for record in records for finding in record.findings)
    return records[: len(fitted)], records[len(fitted) :], findings


def _read(sources: Any) -> list[Log]:
    sources = sources if isinstance(sources, list | tuple) else [sources] * (sources is not None)
    return [log for x in sources for log in ([x] if isinstance(x, Log) else read_logs(x))]


def _same(first: Record, second: Record) -> bool:
    return all(
        getattr(first, k).tobytes() == getattr(second, k).tobytes() for k in ("outputs", "inputs")
    )


def _named_apart(records: list[Record]) -> list[Record]:
    """Files in different folders may share a name."""
    names = [record.name for record in records]
    return [
        replace(record, name=f"{name} ({names[: i + 1].count(name)})")
        if names.count(name) > 1
        else record
        for i, (name, record) in enumerate(zip(names, records, strict=True))
    ]
