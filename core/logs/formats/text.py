"""Text files: finding the delimiter, and the stamps that a serial monitor puts before each line."""

import csv
import re
from dataclasses import replace
from functools import partial

from ...readers.decoding import ask_code_page, decode, plain_text
from ...readers.reading import Context
from ...readers.tables.cells import Cell, is_number
from ...support.errors import InputError
from ..log import MAX_ROWS, TOO_LONG, Table
from .grid import read_grid, spread
from .labelled import is_labelled, read_labelled
from .layout import kind_of
from .stamps import DATE

_CONTROLS = bytes([*range(9), *range(14, 26), *range(28, 32)])
_MONITOR = re.compile(
    rf"\s*(?:\[|(?=[^>]{{8,32}}>))((?:{DATE}[ T])?\d\d?:\d\d:\d\d(?:[.,:]\d+)?)(?:\] ?| -?> ?)"
)
_LISTED = re.compile(r"^\s*[(\[]([^()\[\]]*)[)\]],?\s*$")  # as Python prints a tuple or a list
_DATE_AND_TIME = re.compile(rf"({DATE}) +(?=\d\d?:)")
_LONGEST_LINE = 5_000_000


def read_text(content: bytes, context: Context) -> list[Table]:
    lines = _lines(content, context)
    stamps = [""] * len(lines)
    if _is_usual(_MONITOR, lines):
        for at, line in enumerate(lines):
            if match := _MONITOR.match(line):
                stamps[at], lines[at] = match[1], line[match.end() :]
    if _is_usual(_LISTED, lines):
        lines = [_LISTED.sub(r"\1", line) for line in lines]
    sample = [
        line for at in spread(len(lines)) if re.search(r"\d", line := lines[at][:2000].strip())
    ]
    if is_labelled(sample):
        tables = [read_labelled(lines, stamps, context)]
    else:
        tables = _read_delimited(lines, stamps, _delimiter(sample, lines, context), context)
    if not all(x.isascii() for table in tables for y in table.columns for x in y.spellings):
        ask_code_page(context)
    return tables


def _is_usual(pattern: re.Pattern[str], lines: list[str]) -> bool:
    sample = [line for at in spread(len(lines)) if (line := lines[at][:2000]).strip()]
    return 2 * sum(bool(pattern.match(line)) for line in sample) > len(sample)


def _lines(content: bytes, context: Context) -> list[str]:
    if max(content.count(b"\n"), content.count(b"\r")) > MAX_ROWS + 1000:
        raise InputError(TOO_LONG)
    is_wide = content[:2000].count(0) > len(content[:2000]) / 4  # UTF-16 or UTF-32
    if not is_wide:  # a board that resets sends a few bytes of noise, which spoil only their line
        content = content.rstrip(b"\0")
        noise = len(content) - len(content.translate(None, _CONTROLS))
        if noise > max(20, len(content) / 200):
            raise InputError(
                "It is not text, nor a kind of file that holds a log. Use CSV, text, .xlsx, .mat "
                "or .npz. If it came from a serial port, check the baud rate."
            )
        if noise:
            content = re.sub(rb"\x1b\[[\d;]*m", b"", content)
            content = content.translate(bytes.maketrans(_CONTROLS, b"~" * len(_CONTROLS)))
    text = decode(content, context)
    if not text.strip():
        raise InputError("It is empty.")
    if text.lstrip()[:1] in ("{", "<") and re.match(
        r'\s*(?:\{\s*"[^\n]*$|<[!?a-z])', text[:200], re.M
    ):
        raise InputError("It is JSON, XML or a web page. Save the log as CSV.")
    lines = re.sub("\r+\n?", "\n", text).split("\n") if "\r" in text else text.split("\n")
    if max(map(len, lines)) > _LONGEST_LINE:
        raise InputError("It has a line of over 5 MB. Put each sample on a line of its own.")
    if not text.isascii():
        lines = [line if line.isascii() else plain_text(line) for line in lines]
    if _is_cut_short(lines):
        lines[-1] += "~"  # which marks it as garbled
    return lines


def _is_cut_short(lines: list[str]) -> bool:
    """Whether the capture stopped inside a last number, whose decimals fall short."""
    ends = [re.search(r"\.(\d*)$|$", line[-40:]) for line in lines[-30:]]
    *others, last = [len(end[1] or "") if end else 0 for end in ends]
    return (
        len(others) > 20 and len(set(others)) == 1 and last < others[0] and lines[-1][-1:].isdigit()
    )


def _split(delimiter: str, line: str) -> list[Cell]:
    cells: list[str]
    if delimiter == " " and ":" in line:
        line = _DATE_AND_TIME.sub(r"\1T", line)
    if '"' in line:
        try:
            text = line.strip() if delimiter == " " else line
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    elif delimiter == "|":
        cells = line.strip().strip("|").split("|")
    else:
        cells = line.split(None if delimiter == " " else delimiter)
    return cells  # type: ignore[return-value]


def _delimiter(sample: list[str], lines: list[str], context: Context) -> str:
    """The mark that cuts most lines into values. A comma comes last, since numbers have them."""

    def cuts(mark: str) -> bool:
        rows = [[kind_of(str(cell).strip()) for cell in _split(mark, line)] for line in sample]
        return 2 * sum(len(row) > 1 and "number" in row for row in rows) > len(sample)

    for mark in filter(cuts, "\t;|"):
        return mark
    words = [line.split() for line in sample]
    spaced = sum(
        len(x) > 1 and all(is_number(y) and y[-1] != "," != y[0] for y in x) for x in words
    )
    if 2 * spaced > len(sample) or not cuts(","):
        return " " if cuts(" ") else ";"
    pairs = [line for line in sample if re.fullmatch(r"[-+]?\d+,\d+", line)]
    titles = [line for line in lines[:20] if line.strip() and not is_number(line.strip())]
    if 2 * len(pairs) > len(sample) and not any("," in line for line in titles):
        question = (
            f"{pairs[0]:.40} is two numbers if the decimal mark is a point, and one if it is a "
            "comma. Which is it?"
        )
        return "," if context.choose("decimal", question, ("point", "comma")) == "point" else ";"
    return ","


def _read_delimited(
    lines: list[str], stamps: list[str], delimiter: str, context: Context
) -> list[Table]:
    split = partial(_split, delimiter)
    if not any(stamps):
        return read_grid(lines, split, context, delimiter)

    def stamped(at: int) -> list[Cell]:
        """The monitor's stamp as a last column, so that the others keep their numbers."""
        cells = split(lines[at].rstrip(delimiter + " "))
        is_text = not lines[at].lstrip(" -+.")[:1].isdigit() and "number" not in map(kind_of, cells)
        return [*cells, "clock" if is_text else stamps[at]] if any(cells) else []

    tables = read_grid(range(len(lines)), stamped, context, delimiter)
    return [
        replace(x, columns=(*x.columns[:-1], replace(x.columns[-1], name="clock"))) for x in tables
    ]
