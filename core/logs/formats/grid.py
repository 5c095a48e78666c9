"""Rows of cells, from text or a sheet, as columns of numbers."""

import math
import re
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ...readers.reading import SAMPLE_TIME_NAMES, Context, listing
from ...readers.tables.cells import Cell, Row, as_number, decimal_mark, is_number
from ...support.arrays import Array, count
from ...support.errors import InputError
from ...support.findings import Finding, note, warning
from ..headers import plain_name, split_header
from ..log import MAX_CELLS, MAX_COLUMNS, MAX_PIECES, TOO_LONG, Column, Table
from ..units import seconds_in
from .layout import MISSING, SWITCHES, Layout, find_layout, has_values, kind_of, with_unit
from .stamps import Clock

_HEAD, _SAMPLE, _CHUNK = 300, 300, 5000
_MOST_DAMAGED = 0.2
_SETTING = re.compile(r"\W*([^\W\d][\w ()\[\]]*?)[\s:=]+(\d[\d.,]*(?:e-?\d+)?) *([^\W\d]*)\s*")

Split = Callable[[Any], list[Cell]]


def spread(length: int) -> range:
    """Places all through a file. The stride is odd, so that it meets rows that alternate."""
    return range(0, length, length // _SAMPLE | 1)


def read_grid(
    lines: Sequence[Any], split: Split, context: Context, delimiter: str = "", offset: int = 0
) -> list[Table]:
    """Read `lines`, which `split` turns into cells. A header with other columns starts a table."""

    def rows(places: range) -> list[Row]:
        found = [Row(offset + at + 1, [_trimmed(x) for x in split(lines[at])]) for at in places]
        return [row for row in found if any(cell != "" for cell in row.cells)]

    if _lies_on_its_side(lines, split):
        turned = list(zip(*(row.cells for row in rows(range(len(lines)))), strict=False))
        remark = note("log_transposed", "Each row of the file was read as one signal.")
        return [table.noting(remark) for table in read_grid(turned, list, context, delimiter)]
    tables: list[Table] = []
    start = 0
    while start < len(lines):
        head = rows(range(start, min(start + _HEAD, len(lines))))
        if tables and not any(has_values(row.cells) for row in head):
            break
        widest = max((len(row.cells) for row in head), default=0)
        if widest > MAX_COLUMNS or len(tables) > MAX_PIECES:
            raise InputError(TOO_LONG)
        sample = rows(range(start, len(lines))[:: spread(len(lines) - start).step])
        layout = find_layout(head, head if tables else head + sample, delimiter == " ")
        if len(layout.kinds) * len(lines) > MAX_CELLS:
            raise InputError(TOO_LONG)
        body = [row for row in head + sample if row.line >= layout.first_line]
        reader = _Body(layout, body, context, delimiter)
        start = reader.read(lines, split, offset)
        titles = [row.cells for row in head if row.line < layout.first_line]
        tables.append(replace(reader.table(), sample_time=_stated_sample_time(titles)))
    return tables


def _trimmed(cell: Cell) -> Cell:
    """Without spaces, Python's quotes, or the apostrophe that marks text in a spreadsheet."""
    if not isinstance(cell, str):
        return cell
    cell = cell.strip()
    return cell[1:].removesuffix("'") if cell.startswith("'") else cell


def _starts_as_a_value(cell: Cell) -> bool:
    """Whether a row's first value shows that it is neither a header nor a remark."""
    return not isinstance(cell, str) or (cell.lstrip(" -+.")[:1].isdigit() and cell[-1].isdigit())


def _lies_on_its_side(lines: Sequence[Any], split: Split) -> bool:
    if len(lines) > 30:
        return False
    widths = {len(cells) for cells in map(split, lines) if len(cells) > 1}
    return len(widths) == 1 and min(widths) > 60


def _stated_sample_time(titles: list[list[Cell]]) -> float | None:
    """From a line such as 'Sample time: 10 ms'. Without a unit it is not relied on."""
    for cells in titles:
        if match := _SETTING.fullmatch(" ".join(map(str, cells))[:200]):
            name, unit = split_header(match[1])
            size = seconds_in(match[3] or unit)
            value = as_number(match[2], "point" if "." in match[2] else "comma")
            if plain_name(name) in SAMPLE_TIME_NAMES and size and value:
                return value * size
    return None


class _Body:
    """The rows below a header. A damaged row is kept as missing values, so that none moves up."""

    def __init__(self, layout: Layout, sample: list[Row], context: Context, delimiter: str) -> None:
        self.layout, self.context, self.delimiter = layout, context, delimiter
        kinds = layout.kinds
        self.sample = [x.cells for x in sample if len(x.cells) == layout.least]
        self.numeric = [i for i, kind in enumerate(kinds) if kind == "number"]
        bare = [
            Row(x.line, [(with_unit(y) or (y,))[0] for y in x.cells])
            for x in sample
            if len(x.cells) >= layout.least
        ]
        self.mark = decimal_mark(bare, context, delimiter)
        self.has_commas = any("," in str(y) and is_number(str(y)) for x in bare for y in x.cells)
        self.has_groups = any(
            re.search(r"\d[.,]\d{3}[.,]\d", str(y)) for x in bare for y in x.cells
        )
        self.suffixes = {i: self._suffix(i) for i in self.numeric}
        self.clocks = {i: Clock(context) for i, kind in enumerate(kinds) if kind == "stamp"}
        self.parts: dict[int, list[Array]] = {i: [] for i in sorted([*self.numeric, *self.clocks])}
        self.names = {plain_name(header) for header in layout.headers} - {""}
        self.rows, self.example = 0, ""
        self.breaks: list[int] = []
        self.damaged: list[int] = []
        self.remarks: list[int] = []

    def _suffix(self, i: int) -> str:
        units = Counter(x[1] for row in self.sample if row[i:] and (x := with_unit(row[i])))
        return units.most_common(1)[0][0] if 2 * units.total() > len(self.sample) else ""

    def read(self, lines: Sequence[Any], split: Split, offset: int) -> int:
        """Read on to the end, or to a header of other columns, and return that place."""
        for start in range(self.layout.first_line - offset - 1, len(lines), _CHUNK):
            chunk = lines[start : start + _CHUNK]
            if self._add_plain(chunk):
                continue
            rows = list(map(split, chunk))
            numbers = list(range(offset + start + 1, offset + start + 1 + len(rows)))
            kept, places, stop = self._sift(rows, numbers)
            self._add(kept, places)
            if stop:
                return stop - offset - 1
        return len(lines)

    def _add_plain(self, lines: Sequence[Any]) -> bool:
        """The quick way, for lines of text that are all numbers."""
        if not isinstance(lines[0], str) or len(self.numeric) < len(self.layout.kinds):
            return False
        if self.mark == "comma":
            if self.delimiter == "," or "." in (text := "\n".join(lines)):
                return False
            lines = text.replace(",", ".").split("\n")
        try:
            with warnings.catch_warnings(action="ignore"):  # of lines that are all blank
                delimiter = self.delimiter.strip(" ") or None
                block = np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
        except ValueError:
            return False
        if block.shape[1] != len(self.parts):
            return False
        for parts, values in zip(self.parts.values(), block.T, strict=True):
            parts.append(values)
        self.rows += len(block)
        return True

    def _sift(
        self, rows: list[list[Cell]], lines: list[int]
    ) -> tuple[list[list[Cell]], list[int], int]:
        """Rows of the right width and their lines, and the line of a new header or 0."""
        width, least = len(self.layout.kinds), self.layout.least
        first = next(iter(self.parts))
        kept, places = list[list[Cell]](), list[int]()
        for line, row in zip(lines, rows, strict=True):
            if len(row) == width and _starts_as_a_value(row[first]):
                kept.append(row)
                places.append(line)
                continue
            cells = [_trimmed(cell) for cell in row]
            if not has_values(cells) or str(cells[0]).startswith(("# ", "% ", "//")):
                names = [plain_name(str(cell)) for cell in cells if cell != ""]
                if names and names == [plain_name(x) for x in self.layout.headers if x]:
                    self.breaks.append(self.rows + len(kept))
                    continue
                if len(names) > 1 and 2 * len(self.names & {*names}) >= len(names):
                    return kept, places, line
                if len(cells) < least or any(map(kind_of, cells)):
                    self.remarks += [line] * bool(names)
                    continue
            if len(cells) < least or any(cell != "" for cell in cells[width:]):
                if kind_of(cells[0]) == "text" != self.layout.kinds[0]:
                    self.remarks.append(line)
                    continue
                self.damaged.append(line)
                cells = []
            kept.append((cells + [""] * width)[:width])
            places.append(line)
        return kept, places, 0

    def _add(self, rows: list[list[Cell]], lines: list[int]) -> None:
        if not rows:
            return
        columns = list(zip(*rows, strict=True))
        spoilt: set[int] = set()
        for i, parts in self.parts.items():
            if i in self.clocks:
                parts.append(self.clocks[i].read(columns[i]))
            elif (values := self._quickly(columns[i])) is not None:
                parts.append(values)
            else:
                pairs = zip(columns[i], lines, strict=True)
                read = [self._value(cell, i, line) for cell, line in pairs]
                if None in read and not self.example:
                    at = read.index(None)
                    self.example = f" On line {lines[at]}, {columns[i][at]!r:.40} is not a number."
                spoilt.update(at for at, value in enumerate(read) if value is None)
                parts.append(np.array(read, dtype=float))
        for parts in self.parts.values():
            parts[-1][list(spoilt)] = math.nan
        self.damaged += [lines[at] for at in spoilt]
        self.rows += len(rows)

    def _quickly(self, cells: Sequence[Any]) -> Array | None:
        with suppress(ValueError, TypeError):
            if self.mark == "comma":
                if "." in (text := "\n".join(cells)):
                    return None
                cells = text.replace(",", ".").split("\n")
            return np.array(
                [x if x != "" else "nan" for x in cells] if "" in cells else cells, float
            )
        return None

    def _value(self, cell: Cell, column: int, line: int) -> float | None:
        """A cell's number, NaN if it says that it has none, or None if it cannot be read."""
        if not isinstance(cell, str):
            return cell
        try:
            if self.mark == "point" or "." not in cell:
                return float(cell if self.mark == "point" else cell.replace(",", "."))
        except ValueError:
            pass
        cell = str(_trimmed(cell))
        if suffix := self.suffixes[column]:
            cell = cell.removesuffix(suffix).rstrip()
        value = as_number(cell, self.mark)
        if value is None and is_number(cell):
            raise InputError(
                f"{cell:.30} on line {line} does not have the decimal {self.mark} that other "
                "numbers have. Use one decimal mark throughout."
            )
        if value is None:
            return math.nan if MISSING.fullmatch(cell) else SWITCHES.get(cell.lower().lstrip("#"))
        group = "," if self.mark == "point" else "."
        if group in cell and not self.has_groups and re.fullmatch(r"\W?\d+[.,]\d{3}", cell):
            question = (
                f"{cell} on line {line} depends on the decimal mark. Is it a point or a comma?"
            )
            self.context.choose("decimal", question, ("point", "comma"))
        return value

    def table(self) -> Table:
        layout, columns = self.layout, []
        if len(self.damaged) > max(2, _MOST_DAMAGED * self.rows):
            raise InputError(
                f"{len(self.damaged):,} of its {self.rows:,} rows, from line {min(self.damaged)} "
                f"on, are not {count(layout.least, 'column')} of numbers like the others. Give "
                "every row the same columns, and leave a cell empty where a value is missing."
                + self.example
            )
        for i, parts in self.parts.items():
            values, clock = np.concatenate(parts), self.clocks.get(i)
            name, unit = split_header(header := layout.headers[i])
            unit = self.suffixes.get(i) or layout.units[i] or unit
            column = Column(name or str(i + 1), values, unit, (header, str(i + 1)))
            if clock:
                column = replace(column, values=clock.dated(values), unit="s", clock=clock.period)
            columns.append(column)
        return Table(tuple(columns), breaks=tuple(self.breaks), findings=tuple(self._findings()))

    def _findings(self) -> list[Finding]:
        found = lines_left_out(self.damaged, self.remarks)
        if self.mark == "comma" and self.has_commas:
            found.append(note("log_decimal_comma", "Commas in numbers were read as decimal marks."))
        texts = [i for i, kind in enumerate(self.layout.kinds) if kind == "text"]
        for i in texts:
            self._refuse_mixed_rows(i)
        if texts:
            names = listing(self.layout.headers[i] or f"column {i + 1}" for i in texts)
            wording = "These columns hold text, and were left out: {names}."
            found.append(note("log_text_columns", wording, names=names))
        return found

    def _refuse_mixed_rows(self, i: int) -> None:
        """A label that keeps changing, at the start or at one time, says what its row measures."""
        rows = self.sample[:100]
        changes = [(a, b) for a, b in pairwise(rows) if a[i] != b[i] and a[i] and b[i]]
        labels = sorted({str(row[i]) for row in rows})
        same_time = sum(a[0] == b[0] for a, b in changes)
        is_label = plain_name(self.layout.headers[i]) in ("", "name", "signal", "key", "channel")
        is_mixed = 2 * len(changes) > len(rows) > 3 * len(labels)
        if is_mixed and (is_label or 2 * same_time > len(changes)):
            raise InputError(
                f"Its rows take turns to hold different signals ({listing(labels, 4)}). Give each "
                "signal a column of its own, with one row for each time."
            )


def lines_left_out(damaged: list[int], remarks: list[int]) -> list[Finding]:
    found = []
    if damaged:
        wording = "These lines are cut short or garbled, so their values count as missing: {lines}."
        lines = listing(map(str, sorted(damaged)), 6)
        found.append(warning("log_damaged_lines", wording, lines=lines, count=len(damaged)))
    if remarks:
        wording = "These lines of text among the numbers were passed over: {lines}."
        lines = listing(map(str, remarks), 6)
        found.append(note("log_text_lines", wording, lines=lines, count=len(remarks)))
    return found
