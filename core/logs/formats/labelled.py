"""Lines in which each number follows its name, such as 'angle:0.1, u=3'."""

import math
import re
from collections import defaultdict

import numpy as np

from ...readers.reading import Context
from ...support.errors import InputError
from ..headers import split_header
from ..log import MAX_CELLS, MAX_COLUMNS, TOO_LONG, Column, Table
from ..units import is_known
from .grid import lines_left_out, spread
from .stamps import Clock

# A number that is not part of a name, as the 1 of T1 is, nor of a unit or an index.
_VALUE = {
    mark: re.compile(
        rf"(?<![\w.^\[(])((?:[-+]?(?:\d+(?:{sign}\d+)?|\.\d+)(?:[eE][-+]?\d+)?)"
        r"|-?(?:nan|NaN|inf|ovf)\b)"
    )
    for mark, sign in (("point", r"\."), ("comma", ","))
}
_LABEL = re.compile(r"[^\W\d][\w'\])]* ?[:=]\s*[-+]?\.?\d")
_LEAST_REPEATS = 3

_Labels = list[tuple[str, str]]  # the header and the unit of each number on a line


def is_labelled(sample: list[str]) -> bool:
    plain = (re.sub(r"\dT\d", "", line) for line in sample)
    return 2 * sum(bool(_LABEL.search(line)) for line in plain) > len(sample)


def read_labelled(lines: list[str], stamps: list[str], context: Context) -> Table:
    """A sample may take several lines. It ends where one of its names comes round again."""
    mark = _decimal_mark([lines[at] for at in spread(len(lines))], context)
    places: dict[tuple[str, ...], list[int]] = defaultdict(list)  # by the text between numbers
    numbers: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for at, line in enumerate(lines):
        parts = _VALUE[mark].split(line)
        places[shape := tuple(parts[::2])].append(at)
        numbers[shape].append(" ".join(parts[1::2]))
    labels = {shape: _labels(shape) for shape in places}
    seen: dict[tuple[str, str], int] = defaultdict(int)
    for shape, found in labels.items():
        for label in found:
            seen[label] += len(places[shape])
    usual = [label for label, times in seen.items() if times >= _LEAST_REPEATS]
    good = {shape: found for shape, found in labels.items() if found and {*found} <= {*usual}}
    others = sorted(at for shape in places.keys() - good.keys() for at in places[shape])
    headers = {header for header, _ in usual}
    damaged = [
        at for at in others if any(x in lines[at] for x in headers) and _LABEL.search(lines[at])
    ]
    if not good or len(damaged) > len(lines) / 5:
        raise InputError(
            f"Line {(damaged or others)[0] + 1} cannot be read as names and values. Print each "
            "sample like this: angle:0.12, u:3.5"
        )
    row_of, firsts = _rows({shape: places[shape] for shape in good}, good, damaged, len(lines))
    if len(usual) > MAX_COLUMNS or len(usual) * len(firsts) > MAX_CELLS:
        raise InputError(TOO_LONG)
    values = {label: np.full(len(firsts), math.nan) for label in usual}
    for shape, found in good.items():
        text = " ".join(numbers[shape]).replace(",", ".").replace("ovf", "nan")
        block = np.array(text.split(), dtype=float).reshape(-1, len(found))
        for label, column in zip(found, block.T, strict=True):
            values[label][row_of[places[shape]]] = column
    columns = []
    for i, ((header, unit), column) in enumerate(values.items(), 1):
        name, own = split_header(header)
        columns.append(Column(name, column, unit or own, (header, str(i))))
    if any(stamps):
        clock = Clock(context)
        seconds = clock.dated(clock.read([stamps[at] for at in firsts]))
        columns.append(Column("clock", seconds, "s", clock=clock.period))
    remarks = [at + 1 for at in sorted({*others} - {*damaged}) if lines[at].strip()]
    findings = lines_left_out([at + 1 for at in damaged], remarks)
    return Table(tuple(columns), findings=tuple(findings))


def _decimal_mark(sample: list[str], context: Context) -> str:
    text = "\n".join(sample)
    pair = re.search(r"[^\s,]+ ?[:=] ?-?\d+,\d+", text)
    if not pair or re.search(r"\d\.\d|\d,\d+,\d", text):
        return "point"
    question = (
        f"{pair[0]:.40} is two numbers if the decimal mark is a point, and one if it is a comma. "
        "Which is it?"
    )
    return context.choose("decimal", question, ("point", "comma"))


def _labels(shape: tuple[str, ...]) -> _Labels:
    """Read the texts around a line's numbers. There are no labels if any of them is garbled."""
    names, units = list[str](), list[str]()
    for i, text in enumerate(shape):
        text = text[:200]
        first = re.match(r" ?([^\s,;|:=]+)(?=[\s,;|]+[^\s:=]|[\s,;|]*$)", text) if i else None
        is_last = i == len(shape) - 1
        is_unit = first and (
            is_known(first[1])
            or (is_last and first[1].isalpha())
            or text[first.end() :][:1] in (",", ";", "|")
        )
        units.append(first[1] if first and is_unit else "")
        rest = text[first.end() :] if first and is_unit else text
        if is_last:
            if rest.strip(" \t,;|"):
                return []
        elif match := re.fullmatch(r"[\s,;|>]*(?:([^\W\d][^,;|=\t]*?) ?[:=]\s*)?", rest):
            if i and not text:
                return []
            names.append(match[1] or "")
        else:
            return []
    if not any(names):
        return []
    headers, stem, run = [], "", 0
    for name, following in zip(names, [*names[1:], "end"], strict=True):
        stem, run = (name, 1) if name else (stem, run + 1)
        headers.append(name if name and following else f"{stem}{run}")  # 'gyro: 1, 2, 3'
    return list(zip(headers, units[1:], strict=True)) if len({*headers}) == len(headers) else []


def _rows(
    places: dict[tuple[str, ...], list[int]],
    labels: dict[tuple[str, ...], _Labels],
    damaged: list[int],
    length: int,
) -> tuple[np.ndarray, list[int]]:
    """The row of each line, and the first line of each row."""
    names: list[frozenset[str] | None] = [None] * length
    for shape, lines in places.items():
        own = frozenset(header for header, _ in labels[shape])
        for at in lines:
            names[at] = own
    leader = next(x for x in names if x)
    commonest = max(places, key=lambda shape: len(places[shape]))
    if 2 * len(places[commonest]) > 1.5 * sum(map(len, places.values())):
        leader = frozenset(header for header, _ in labels[commonest])
        for at in damaged:  # it was a sample, so later ones must not move up
            names[at] = leader
    row_of, firsts, filled = np.zeros(length, np.intp), list[int](), frozenset[str]()
    for at, own_names in enumerate(names):
        if own_names:
            if not firsts or own_names == leader or own_names & filled:
                firsts.append(at)
                filled = own_names
            else:
                filled |= own_names
            row_of[at] = len(firsts) - 1
    return row_of, firsts
