"""The tests in one file: telling them apart, and picking among them."""

import re
from dataclasses import replace

import numpy as np

from ..readers.reading import SAMPLE_TIME_NAMES, Context, listing
from ..support.errors import InputError
from ..support.findings import note
from .headers import is_held_out, plain_name, split_role
from .log import MAX_PIECES, MIN_ROWS, Column, Log, Table
from .timing import time_columns, timed_pieces, usual_step
from .units import seconds_in

_WINDOW = re.compile(r"(?:(\d*\.?\d+) *([a-z]*))? *: *(?:(\d*\.?\d+) *([a-z]*))?")


def logs_of(tables: list[Table], name: str, context: Context) -> list[Log]:
    parts = [part for table in tables for part in _side_by_side(_tidied(table))]
    logs = [log for part in parts for log in timed_logs(part, name, context)]
    if not logs:
        raise InputError(f"It has no signal with {MIN_ROWS} samples or more. Is it the right file?")
    if len(logs) > MAX_PIECES:
        raise InputError(f"It has more than {MAX_PIECES} separate tests. Keep those that you need.")
    return named_pieces(logs, name)


def named_pieces(logs: list[Log], name: str) -> list[Log]:
    """Number the pieces that share a label."""
    if len(logs) == 1:
        return [replace(logs[0], name=name, piece="", held_out=False)]
    labels, named = [log.piece for log in logs], []
    for i, log in enumerate(logs):
        number = labels[: i + 1].count(log.piece)
        piece = f"{log.piece} {number}".strip() if labels.count(log.piece) > 1 else log.piece
        piece = piece or str(i + 1)
        named.append(replace(log, name=f"{name}@{piece}", piece=piece))
    return named


def timed_logs(table: Table, name: str, context: Context, time: Column | None = None) -> list[Log]:
    """The logs in a table, by the `time` that the user names or else by the likeliest."""
    if time is None and (times := time_columns(table)):
        time = times[0]
        if times[1:]:
            wording = "Of the columns of time, {name!r:.40} was used."
            table = table.noting(note("log_time_column", wording, name=time.name))
    logs = []
    for part, seconds in timed_pieces(table, time, context):
        signals = [x for x in part.columns if not x.clock and not (time and x.name == time.name)]
        if signals and part.rows >= MIN_ROWS:
            columns = {column.name: column.values for column in signals}
            units = {column.name: column.unit for column in signals}
            held_out = is_held_out(part.piece)
            logs.append(
                Log(
                    name,
                    seconds,
                    columns,
                    units,
                    part.findings,
                    part.piece,
                    held_out,
                    context.choices,
                    part,
                )
            )
    return logs


def _tidied(table: Table) -> Table:
    """Drop empty columns, and take a column that only states the sample time as that."""
    columns = []
    for column in table.columns:
        is_known = np.isfinite(column.values)
        known = column.values[is_known]
        if plain_name(column.name) in SAMPLE_TIME_NAMES and known.size == 1 and known[0] > 0:
            table = replace(table, sample_time=known[0] * (seconds_in(column.unit) or 1.0))
        elif known.size:
            columns.append(replace(column, values=np.where(is_known, column.values, np.nan)))
    return replace(table, columns=tuple(columns))


def _side_by_side(table: Table) -> list[Table]:
    if not table.columns:
        return []
    groups = _by_role(table) or _by_time(table) or {"": list(table.columns)}
    parts = []
    for label, columns in groups.items():
        others = [x for key, group in groups.items() if key != label for x in group]
        borrowed = [
            tuple(y for x in others if x.name == own.name for y in x.spellings) for own in columns
        ]
        own = [replace(x, borrowed=y) for x, y in zip(columns, borrowed, strict=True)]
        parts.append(replace(table, columns=_distinct(own), piece=f"{table.piece} {label}".strip()))
    return parts


def _distinct(columns: list[Column]) -> tuple[Column, ...]:
    """Columns of one name go by their whole headers, or else by their numbers too."""
    names = [column.name for column in columns]
    headers = [(*column.spellings, column.name)[0] for column in columns]
    return tuple(
        column
        if names.count(column.name) == 1
        else replace(column, name=header if headers.count(header) == 1 else f"{header} #{i}")
        for i, (column, header) in enumerate(zip(columns, headers, strict=True), 1)
    )


def _by_role(table: Table) -> dict[str, list[Column]]:
    """uEst, uVal, yEst, yVal: the same signals, once to fit and once to validate."""
    groups: dict[str, list[Column]] = {}
    for column in table.columns:
        stem, role = split_role(column.name)
        groups.setdefault(role, []).append(replace(column, name=stem))
    shared = groups.pop("", [])
    stems = {frozenset(column.name for column in group) for group in groups.values()}
    if len(groups) < 2 or len(stems) > 1 or not any(map(is_held_out, groups)):
        return {}
    return {role: shared + group for role, group in groups.items()}


def _by_time(table: Table) -> dict[str, list[Column]]:
    """t1, y1, t2, y2: each test after a time column of its own."""
    times = time_columns(table)
    starts = [i for i, column in enumerate(table.columns) if column in times]
    groups = [list(table.columns[a:b]) for a, b in zip(starts, [*starts[1:], None], strict=False)]
    if len(groups) < 2 or starts[0] or min(map(len, groups)) < 2:
        return {}
    stems = [[re.sub(r"[ _.]?\d+$", "", column.name) or "?" for column in x] for x in groups]
    if all(x == stems[0] for x in stems) and len({*stems[0]}) == len(stems[0]):
        return {
            str(i): [
                replace(column, name=stem) for column, stem in zip(group, stems[0], strict=True)
            ]
            for i, group in enumerate(groups, 1)
        }
    if all([x.name for x in group] == [x.name for x in groups[0]] for group in groups):
        return {str(i): group for i, group in enumerate(groups, 1)}
    first = groups[0][0]
    for other in (group[0] for group in groups[1:]):
        is_alike = other.unit == first.unit and other.clock == first.clock
        apart = np.abs(np.nan_to_num(other.values - first.values, nan=0.0)).max()
        if is_alike and apart > usual_step(first.values):
            raise InputError(
                f"Its signals have different times, in {first.name!r:.40} and {other.name!r:.40}. "
                "Put them on one time column, and leave a cell empty where a value is missing."
            )
    return {}


def picked(logs: list[Log], pick: str) -> list[Log]:
    """The pieces that `pick` names, such as 'Val', '1,3-4' or '2,10s:25s'."""
    chosen: list[Log] = []
    windows = []
    for word in (word.strip() for word in pick.split(",")):
        if window := _WINDOW.fullmatch(word):
            windows.append(window)
        else:
            chosen += [log for log in _named(logs, word) if log not in chosen]
    chosen = [replace(log, held_out=False) for log in chosen] if chosen else logs
    return [_within(log, x) for log in chosen for x in windows] if windows else chosen


def _named(logs: list[Log], word: str) -> list[Log]:
    key = plain_name(word)
    found = [
        log
        for log in logs
        if key and plain_name(log.piece) == key and "-" not in word.strip("-")[:2]
    ]
    if not found and (span := re.fullmatch(r"(\d{1,6})(?:-(\d{1,6}))?", word)):
        first, last = int(span[1]), int(span[2] or span[1])
        found = logs[first - 1 : last] if 0 < first <= last <= len(logs) else []
    elif not found:
        found = [log for log in logs if key and plain_name(log.piece.rsplit(" ", 1)[0]) == key]
    if not found:
        pieces = (
            f"Its pieces are: {listing(log.piece for log in logs)}"
            if logs[1:]
            else "It is one test"
        )
        raise InputError(
            f"It has no piece {word!r:.40}. {pieces}. For a span of time, write @10s:25s."
        )
    return found


def _within(log: Log, window: re.Match[str]) -> Log:
    if log.time is None or log.table is None:
        raise InputError(f"It has no time column, so @{window[0]} cannot be picked from it.")
    start, start_unit, end, end_unit = window.groups()
    low = float(start or 0) * (seconds_in(start_unit or end_unit or "s") or np.nan)
    high = float(end or "inf") * (seconds_in(end_unit or "s") or np.nan)
    elapsed, slack = log.time - log.time[0], 1e-6 * usual_step(log.time)
    rows = np.flatnonzero((elapsed >= low - slack) & (elapsed <= high + slack))
    if len(rows) < MIN_ROWS:
        raise InputError(
            f"@{window[0]:.40} picks fewer than {MIN_ROWS} rows. Count from the log's first row: "
            f"it runs from 0s to {elapsed[-1]:g}s."
        )
    return replace(
        log,
        name=f"{log.name}{',' if log.piece else '@'}{window[0]}",
        time=log.time[rows],
        columns={name: values[rows] for name, values in log.columns.items()},
        findings=tuple(
            x
            for x in log.findings
            if x.code != "log_gaps" or np.diff(log.time[rows]).max() > 5 * usual_step(log.time)
        ),
        table=log.table.take(rows),
    )
