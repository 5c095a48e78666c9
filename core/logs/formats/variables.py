"""The arrays of a MAT or NumPy file, gathered into tests by their names, cells and lengths."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...readers.reading import SAMPLE_TIME_NAMES, Unusable, Variables, listing
from ...support.arrays import Array
from ...support.errors import InputError
from ...support.findings import note
from ..headers import is_time_name, plain_name, split_header, split_role
from ..log import MAX_COLUMNS, MAX_ROWS, MIN_ROWS, TOO_LONG, Column, Table


class _Entry(NamedTuple):
    structs: tuple[str, ...]
    cells: tuple[str, ...]
    name: str
    value: Any


def read_variables(variables: Variables) -> list[Table]:
    entries = list(_flattened(variables, (), (), ""))
    arrays = [x for x in entries if isinstance(x.value, np.ndarray) and x.value.dtype.kind != "c"]
    signals = [
        x
        for x in arrays
        if np.squeeze(x.value).ndim < 3
        and max(x.value.shape, default=0) >= MIN_ROWS
        and x.value.size
    ]
    if not signals:
        raise InputError(
            "It has no arrays of samples. Save the time and each signal as vectors, or as CSV."
        )
    roles = [split_role(x.name) for x in signals]
    paired = {
        stem for stem, role in roles if any(a == stem and role != b != "" != role for a, b in roles)
    }
    groups: dict[tuple[tuple[str, ...], str, int], list[Column]] = defaultdict(list)
    for entry, (stem, role) in zip(signals, roles, strict=True):
        stem, role = (stem, role) if stem in paired else (entry.name, "")
        piece = " ".join([role, *entry.cells]).strip()
        groups[entry.structs, piece, max(entry.value.shape)] += _columns(stem, entry)
    _join_structs(groups)
    longest: dict[tuple[tuple[str, ...], str], int] = defaultdict(int)
    for (structs, piece, rows), columns in groups.items():
        longest[structs, piece] = max(longest[structs, piece], rows * len(columns))
    tables, unused = [], [x.name for x in entries if isinstance(x.value, Unusable)]
    several = len({structs for structs, _, _ in groups}) > 1
    for (structs, piece, rows), columns in groups.items():
        if rows * len(columns) < longest[structs, piece] and not (
            _has_time(columns) and columns[1:]
        ):
            unused += [column.name for column in columns]
            continue
        label = " ".join([*structs * several, piece]).strip()
        tables.append(Table(tuple(columns), label, _sample_time(arrays, structs)))
    if unused:
        wording = (
            "These variables are not arrays as long as the others, and were left out: {names}."
        )
        remark = note("log_unused_variables", wording, names=listing(dict.fromkeys(unused)))
        tables = [table.noting(remark) for table in tables]
    return tables


def _flattened(
    value: Any, structs: tuple[str, ...], cells: tuple[str, ...], name: str
) -> Iterator[_Entry]:
    if not isinstance(value, dict):
        yield _Entry(structs, cells, name, value)
    elif name == "signals" and ("values" in value or "{1}" in value):  # as Simulink saves them
        for i, signal in enumerate([value] if "values" in value else value.values(), 1):
            if isinstance(signal, dict):
                label = signal.get("label")
                own = label if isinstance(label, str) and label else f"signal{i}"
                yield _Entry(structs, cells, own, signal.get("values"))
    else:
        for key, inner in value.items():
            if re.fullmatch(r"\{\d+\}", key):
                yield from _flattened(inner, structs, (*cells, key[1:-1]), name)
            else:
                yield from _flattened(inner, (*structs, name) if name else structs, cells, key)


def _columns(stem: str, entry: _Entry) -> list[Column]:
    """A matrix's longer side is time. Its signals are numbered: Y1, Y2."""
    matrix: Array = np.atleast_2d(np.squeeze(entry.value)).astype(float)
    matrix = matrix.T if matrix.shape[0] >= matrix.shape[1] else matrix
    if len(matrix) > MAX_COLUMNS or matrix.shape[1] > MAX_ROWS:
        raise InputError(TOO_LONG)
    if len(matrix) == 1:
        name, unit = split_header(stem)
        return [Column(name, matrix[0], unit, (entry.name,))]
    return [
        Column(f"{stem}{i}", values, "", (f"{entry.name}{i}", str(i)))
        for i, values in enumerate(matrix, 1)
    ]


def _has_time(columns: list[Column]) -> bool:
    return any(is_time_name(column.name) for column in columns)


def _join_structs(groups: dict[tuple[tuple[str, ...], str, int], list[Column]]) -> None:
    """A struct with no time of its own belongs with the one test of its length that has time."""
    for key in [key for key, columns in groups.items() if not _has_time(columns)]:
        hosts = [x for other, x in groups.items() if other[1:] == key[1:] and _has_time(x)]
        if len(hosts) == 1 and not {x.name for x in hosts[0]} & {x.name for x in groups[key]}:
            hosts[0] += groups.pop(key)


def _sample_time(arrays: list[_Entry], structs: tuple[str, ...]) -> float | None:
    stated = [
        x
        for x in arrays
        if x.value.size == 1
        and plain_name(x.name) in SAMPLE_TIME_NAMES
        and x.structs in ((), structs)
    ]
    values = {float(x.value.item()) for x in stated}
    return values.pop() if len(values) == 1 and 0 < min(values) < np.inf else None
