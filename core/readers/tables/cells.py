"""Delimited text as rows of cells: finding the delimiter and the decimal mark."""

import csv
import re
from dataclasses import dataclass

from ...support.arrays import MAX_ENTRIES
from ...support.errors import InputError
from ..reading import Context

MAX_ROWS = 10_000
MAX_CELLS = 2 * MAX_ENTRIES
TOO_MANY_CELLS = (
    f"It is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. Keep only the plant in it."
)

Cell = str | float


@dataclass
class Row:
    line: int
    cells: list[Cell]


def _number_pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{group}']\d{{3}})++|\d++)"
    return re.compile(
        rf"[-+]?(?:{whole}(?:[{mark}]\d*+)?|[{mark}]\d++)(?:[eEdD][-+]?\d++)?", re.ASCII
    )


_NUMBER = {"point": _number_pattern(".", ","), "comma": _number_pattern(",", ".")}
_DIGITS = {"point": str.maketrans("dD", "ee", ",'"), "comma": str.maketrans("dD,", "ee.", ".'")}
_SETTING = re.compile(r"([^\W\d][\w ()\[\]]{0,60}+)[=:][ \t]*+([^;\t=]*+)[;\t]*+")
_COMMENT = re.compile(r"(?:^|(?<=\s))(?:%|//|#(?![A-Z/0]+[!?]|N/A|#+(?:$|[,;\t])))")
_PROSE = re.compile(r"[^\W\d_]{2}")
_USUAL_MARK = {",": "point", ";": "comma"}
_DELIMITERS = ("\t", ";", "|", ",", " ")


def split_cells(text: str, context: Context, square: bool = False) -> list[Row]:
    """Return the rows of `text`, with numbers as floats. `square` says that it is A."""
    if text.count("\n") > MAX_ROWS or sum(map(text.count, "\t;|,")) > MAX_CELLS:
        raise InputError(TOO_MANY_CELLS)
    lines = {n: _content(line) for n, line in enumerate(text.split("\n"), 1)}
    lines = {n: line for n, line in lines.items() if line.strip()}
    declared = re.fullmatch(r'"?sep=(.)"?\W*', next(iter(lines.values()), ""), re.IGNORECASE)
    if declared:
        del lines[next(iter(lines))]
    if declared and declared[1] in _DELIMITERS:
        delimiter = declared[1]
    else:
        delimiter = _delimiter(list(lines.values()), context, square)
    rows, total = [], 0
    for n, line in lines.items():
        rows.append(Row(n, list(_split(line, delimiter))))
        total += len(rows[-1].cells)
        if total > MAX_CELLS:
            raise InputError(TOO_MANY_CELLS)
    if square and rows and all(str(cell).isdigit() for cell in rows[0].cells):
        below = (str(cell) for row in rows[1:] for cell in row.cells)
        context.numbered_columns = all(re.search("[.,e]", cell) for cell in below)
    convert_numbers(rows, context, delimiter)
    return rows


def convert_numbers(rows: list[Row], context: Context, delimiter: str = "") -> None:
    """Turn the cells that spell a number into floats, with one decimal mark for them all."""
    mark = decimal_mark(rows, context, delimiter)
    for row in rows:
        for i, cell in enumerate(row.cells):
            if isinstance(cell, str) and (value := as_number(cell, mark)) is not None:
                row.cells[i] = value


def as_number(cell: str, mark: str) -> float | None:
    """The number that a cell spells when the decimal mark is a 'point' or a 'comma'."""
    return float(cell.translate(_DIGITS[mark])) if _NUMBER[mark].fullmatch(cell) else None


def decimal_mark(rows: list[Row], context: Context, delimiter: str = "") -> str:
    """Return 'point' or 'comma', as the cells show or the user has chosen, or else ask."""
    cells = [(row, x) for row in rows for x in row.cells if isinstance(x, str)]
    marked = [(row, x) for row, x in cells if ("," in x or "." in x) and is_number(x)]
    proven = {
        mark
        for mark, other in (("point", "comma"), ("comma", "point"))
        if any(not _NUMBER[other].fullmatch(x) for _, x in marked)
    }
    mark = context.choices.get("decimal")
    if mark not in _NUMBER:
        mark = _decimal_mark(marked, proven, context, delimiter)
    if mark == "comma" and marked:
        context.notes.append("Commas in numbers were read as decimal marks.")
    if marked or any(len(row.cells) > 1 for row in rows):
        shown = mark if marked else _USUAL_MARK.get(delimiter)
        context.decimal_hint = context.decimal_hint or shown
    return mark


def _decimal_mark(
    marked: list[tuple[Row, str]], proven: set[str], context: Context, delimiter: str
) -> str:
    """Where a cell such as 1,234 or 1.234 could be either, let the others decide, or ask."""
    doubtful = [(row, x) for row, x in marked if all(p.fullmatch(x) for p in _NUMBER.values())]
    mark = "comma" if proven == {"comma"} else "point"
    if not doubtful or len(proven) == 2:
        return mark
    if not proven:
        commas = any("," in x for _, x in doubtful)
        if commas and (delimiter == ";" or context.decimal_hint == "comma"):
            mark = "comma"
        elif not commas and (context.decimal_hint or _USUAL_MARK.get(delimiter)) == "comma":
            mark = ""
    # Reading a mark as a digit group multiplies by a thousand, so it takes more than a hint.
    grouped = [(row, x) for row, x in doubtful if {"point": ",", "comma": ".", "": ""}[mark] in x]
    if not grouped or (proven and any("," in x and "." in x for _, x in marked)):
        return mark
    row, cell = grouped[0]
    question = f"{cell} on line {row.line} depends on the decimal mark. Is it a point or a comma?"
    return context.choose("decimal", question, tuple(_NUMBER))


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())


def _content(line: str) -> str:
    """Return a line without its comment. A comment such as '# A' may label the next matrix."""
    if comment := _COMMENT.search(line):
        remark = line[comment.end() :].strip()
        if not line[: comment.start()].strip():
            return remark if re.fullmatch(r"(?i)(?:matrix )?[a-e](?: matrix)?:?", remark) else ""
        if comment[0] != "%" or _PROSE.search(remark):  # but "5 %" is a percentage
            line = line[: comment.start()]
    return line.rstrip().rstrip(";")


def _split(line: str, delimiter: str) -> list[str]:
    if setting := _SETTING.fullmatch(line.strip().rstrip(",")):
        name, value = setting[1].strip(), setting[2].strip(" ,")
        if not value or is_number(value) or not re.search(r"[ ,][-+.]?\d", value):
            return [f"{name}=", value]
        return [f"{name}=", *_split(value, delimiter)]
    if delimiter == " ":
        return [cell.strip('"') for cell in line.split(None, MAX_CELLS)]
    if delimiter == "|":
        line = line.strip().strip("|")
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    return [cell.strip().removeprefix("'") for cell in cells]


def _delimiter(lines: list[str], context: Context, square: bool) -> str:
    """Return the delimiter that makes the most lines into numbers."""
    lines = [x for x in lines if re.search(r"\d", x) and not _SETTING.fullmatch(x.strip())]
    sample = [
        line if len(line) < 400 else re.sub(r"[^\t;| ]{0,40}$", "", line[:400]) for line in lines
    ]
    sample = sample[:300]
    scores = {}
    for delimiter in _DELIMITERS:
        rows = [[cell for cell in _split(line, delimiter) if cell] for line in sample]
        full = sum(all(map(is_number, row)) for row in rows)
        labelled = sum(len(row) > 1 and all(map(is_number, row[1:])) for row in rows)
        numbers = sum(is_number(cell) for row in rows for cell in row)
        scores[delimiter] = (full, labelled if not full else 0, numbers if not full else 0)
    best = [delimiter for delimiter, score in scores.items() if score == max(scores.values())]
    if "," in best and len(best) > 1:  # "0,5" is one number or two, unless another line tells
        bare = [line.strip() for line in sample if is_number(line.strip())]
        if (pairs := [line for line in bare if "," in line]) and _commas_delimit(
            pairs, len(bare), context, square
        ):
            return ","
        if pairs:
            return ";"
    # A damaged row must be reported in the terms of the delimiter that the file really has.
    if best[1:] and scores[best[0]][0]:  # one column: spaces belong to its title
        best = [mark for mark in best if mark != " "]
    return max(best, key=lambda mark: any(mark in line.strip() for line in sample))


def _commas_delimit(pairs: list[str], rows: int, context: Context, square: bool) -> bool:
    if any("." in line or line.count(",") > 1 for line in pairs):
        return context.choices.get("decimal") != "comma"
    if context.choices.get("decimal") not in _NUMBER:
        if square:
            return rows > 1
        if any(re.search(r",0\d", line) for line in pairs):
            return False
        if context.decimal_hint == "point":
            context.notes.append(f"Going by the other tables, {pairs[0]:.40} is two numbers.")
        if context.decimal_hint:
            return context.decimal_hint == "point"
    question = (
        f"{pairs[0]:.40} is two numbers if the decimal mark is a point, and one if it is a comma. "
        "Which is it?"
    )
    return context.choose("decimal", question, tuple(_NUMBER)) == "point"
