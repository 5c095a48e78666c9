"""Telling logs from plants, among files that could not be read as a plant."""

from collections.abc import Mapping, Sequence

from core import Ambiguous, InputError, read_logs

_FEWEST_ROWS = 20  # of a table with no time; it must also be far longer than it is wide


def are_logs(files: Sequence[tuple[str, bytes]], choices: Mapping[str, str]) -> bool:
    """Whether some file is a log, and any other is a text that might hold its equations."""
    found = [_is_log(name, content, choices) for name, content in files]
    others = (name for (name, _), is_log in zip(files, found, strict=True) if not is_log)
    return any(found) and all(name.lower().endswith(".txt") for name in others)


def _is_log(name: str, content: bytes, choices: Mapping[str, str]) -> bool:
    own = {key: choices[key] for key in ("decimal", "encoding") if key in choices}
    try:
        logs = read_logs(content, name, choices=own)
    except Ambiguous as error:
        return error.option == "time-unit"
    except InputError:
        return False
    return all(
        log.rows
        > (
            len(log.columns) + 3
            if log.time is not None
            else max(_FEWEST_ROWS, 3 * len(log.columns))
        )
        and len(log.columns) > (log.time is None)
        for log in logs
    )
