"""The matrices and settings among rows of cells, from a text file or a sheet."""

import re
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from ...support.arrays import count
from ...support.errors import InputError
from ..reading import SAMPLE_TIME_NAMES, Context, Unusable, Variables, listing, simple_name
from .cells import Cell, Row

_LABEL = re.compile(
    r"(?:(?:\w+[ _])?matrix[ _]?)?((?-i:[A-E][dc]?)|[a-e]|x_?0|num|den|numerator|denominator)"
    r"(?:[ _-]?matrix)?(?: ?\(.*\))? ?[=:]?",
    re.IGNORECASE,
)
_NAME_LISTS = ("states", "inputs", "outputs", "stateunits", "inputunits", "outputunits")
# A failed number is never passed over as if it were a heading.
_FAILED_NUMBER = re.compile(
    r"(?!\d+([-/.])\d+\1\d+\b)"  # a date is a title
    r"(?:[-+]?(?:nan|inf|infinity|n/?a|null|none|true|false)|#\S.*|=.+|[-?]"
    r"|[^\w\s]?\s?[-+]?[.,]?\d[\d\W]*+(?:[a-z][\d\W]*+){0,3})",
    re.IGNORECASE,
)
_SECONDS = {"s": 1.0, "sec": 1.0, "second": 1.0, "seconds": 1.0, "ms": 1e-3}


@dataclass
class _Block:
    """A matrix being collected. `pages` are the column groups that MATLAB prints a wide one in."""

    name: str | None
    pages: list[list[Row]] = field(default_factory=lambda: [[]])
    headings: list[Row] = field(default_factory=list)
    factor: float = 1.0


def read_table(rows: list[Row], name: str, context: Context, alone: bool = False) -> Variables:
    """Return the labelled matrices, and the one without a label as `name`.

    `alone` says that `name` is a matrix's own file or sheet, so its labels are only headings.
    """
    variables: Variables = {}
    skipped: list[int] = []
    for strip in _strips(rows):
        settings, blocks = _scan(strip, alone)
        filled = [block for block in blocks if any(block.pages)]
        if alone and len(filled) == 1:
            filled[0].name = None
        for block in filled:
            key = block.name or name
            try:
                settings.append((key, _matrix(block, key, skipped, context)))
            except InputError as error:
                settings.append((key, Unusable(str(error))))
        skipped += [
            row.line for block in blocks for row in block.headings if not _label(_filled(row)[0])
        ]
        for key, value in settings:
            twice = Unusable(f"{key:.60} is given twice. Keep one.")
            variables[key] = twice if key in variables else value
    if skipped:
        lines = listing(map(str, sorted(set(skipped))), 6)
        context.notes.append(f"In {name:.60}, lines of text were passed over: {lines}.")
    return variables


def _filled(row: Row) -> list[Cell]:
    return [cell for cell in row.cells if cell != ""]


def _label(cell: Cell) -> str | None:
    match = _LABEL.fullmatch(cell) if isinstance(cell, str) and len(cell) < 80 else None
    return match[1] if match else None


def _is_setting(cell: Cell) -> bool:
    return isinstance(cell, str) and _setting_name(cell) in SAMPLE_TIME_NAMES


def _setting_name(cell: str) -> str:
    return simple_name(re.sub(r"[(\[](?:s|sec|seconds)[)\]]", "", cell))


def _numeric(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(_FAILED_NUMBER.fullmatch(cell))


def _strips(rows: list[Row]) -> list[list[Row]]:
    """Cut the table at each row of labels with gaps between them, as in 'A', '', '', 'B'."""
    bands: list[tuple[list[int], list[Row]]] = [([0], [])]
    for row in rows:
        starts = [i for i, cell in enumerate(row.cells) if _label(cell) or _is_setting(cell)]
        if any(b - a > 1 for a, b in pairwise(starts)) and len(starts) <= 10:
            bands.append(([0, *starts[1:]], []))
        bands[-1][1].append(row)
    return [
        [Row(row.line, row.cells[start:stop]) for row in band]
        for starts, band in bands
        for start, stop in pairwise([*starts, None])
    ]


def _scan(rows: list[Row], alone: bool) -> tuple[list[tuple[str, Any]], list[_Block]]:
    settings: list[tuple[str, Any]] = []
    blocks = [_Block(None)]
    rows = [row for row in rows if _filled(row)]
    counts_from_x0 = any(_filled(row)[0] == "x1" for row in rows)
    for at, row in enumerate(rows):
        first, *rest = cells = _filled(row)
        block, words = blocks[-1], " ".join(map(str, cells[:8]))
        key = first.rstrip("=: ") if isinstance(first, str) else ""
        label = _label(first) or (key if first == f"{key}=" and not rest else None)
        if not any(map(_numeric, cells)) and (whole := _label(words)):
            blocks.append(_Block(whole))
        elif (label or _is_setting(first)) and not rest:
            blocks.append(_Block(label or "dt"))
        elif _is_setting(first) or _is_setting(" ".join(map(str, cells[:2]))):
            value = rest if _is_setting(first) else rest[1:]
            settings.append((_setting_name(key) if value is rest else "dt", _seconds(value, row)))
        elif re.match(r"(?i)sampl\w+ (time|period)|(dt|ts) ?[(\[]", words):
            settings.append(("dt", _seconds([], row)))
        elif simple_name(key) in (*_NAME_LISTS, "name") and rest and not any(map(_numeric, rest)):
            names = [x.strip() for cell in rest for x in str(cell).split(",")]
            if first == f"{key}=" or block.name or any(block.pages):
                settings.append((key, ", ".join(names) if simple_name(key) == "name" else names))
            else:
                block.headings.append(row)
        elif isinstance(first, float) and rest == ["*"] and not any(block.pages):
            block.factor = first
        elif words.startswith("Common scale factor"):
            raise InputError(f"Line {row.line} scales the numbers. Print them with mat2str.")
        elif re.match(r"Columns? \d", words):
            block.pages.append([])
        elif label and not (alone and block.name) and _is_corner(cells, rows[at + 1 : at + 3]):
            blocks.append(_Block(label, headings=[row]))
        elif (
            label
            and _numeric(rest[0])
            and not (counts_from_x0 and label.lower() == "x0")
            and not (alone and len(label) == 1 and first == label)
        ):
            values = ["" if i <= row.cells.index(first) else x for i, x in enumerate(row.cells)]
            if block.name != label:  # a label may be repeated on each of its rows
                blocks.append(_Block(label))
            blocks[-1].pages[-1].append(Row(row.line, values))
        elif first == f"{key}=" and len(rest) == 1:
            settings.append((key, rest[0]))
        elif _is_text(cells) or (set(cells) == {"-"} and block.headings and not any(block.pages)):
            block.headings.append(row)
        else:
            block.pages[-1].append(row)
    return settings, blocks


def _is_corner(cells: list[Cell], below: list[Row]) -> bool:
    """Whether a matrix's name is followed by the headings of columns, above labelled rows."""
    under = next((x for x in map(_filled, below) if any(map(_numeric, x))), None)
    if not under or any(map(_numeric, [*cells, under[0]])):
        return False
    return len(under) == len(cells) or not _label(under[0])


def _is_text(cells: list[Cell]) -> bool:
    """Whether a row is words alone, or a sentence with a number in it."""
    numbers = sum(map(_numeric, cells))
    if numbers < len(cells) and not any(isinstance(cell, float) for cell in cells):
        numbers -= sum(bool(re.fullmatch(r"-|\W?1/\w+\W?", str(x))) and _numeric(x) for x in cells)
    return not numbers or (len(cells) > 2 * numbers + 1 and not _numeric(cells[0]))


def _seconds(cells: list[Cell], row: Row) -> Any:
    words = " ".join(map(str, cells)).lstrip("=: ").replace(",", ".")
    if match := re.fullmatch(r"(-?[\d.]{1,30}(?:e[-+]?\d+)?) ?([a-z]*)", words):
        try:
            return float(match[1]) * _SECONDS[match[2] or "s"]
        except (ValueError, KeyError):
            pass
    return Unusable(f"Line {row.line} must give the sample time as one number of seconds.")


def _matrix(block: _Block, name: str, skipped: list[int], context: Context) -> np.ndarray:
    pages = [_page(page, block.headings, name, skipped, context) for page in block.pages if page]
    if len({len(page) for page in pages}) > 1:
        raise InputError(f"The column groups of {name:.60} differ in length. Paste all of it.")
    with np.errstate(all="ignore"):
        return np.hstack(pages) * block.factor


def _page(
    rows: list[Row], headings: list[Row], name: str, skipped: list[int], context: Context
) -> np.ndarray:
    rows = _without_titles(rows, {row.line for row in headings}, skipped)
    above = [row.cells for row in headings if row.line < rows[0].line]
    for text in headings:
        if rows[0].line < text.line < rows[-1].line and text.cells not in above:
            raise InputError(
                f"Line {text.line} ({_filled(text)[0]!r:.30}) interrupts the numbers of "
                f"{name:.60}. Remove it, or label each matrix with a line such as A or B."
            )
    start = min(row.cells.index(_filled(row)[0]) for row in rows)
    grid = [_trimmed(row.cells[start:]) for row in rows]
    if len(grid) > 1 and grid[0][0] == "" and _counts(grid[0][1:]):  # a data frame's column numbers
        skipped.append(rows[0].line)
        above, rows, grid = [[""] * (start + 1)], rows[1:], grid[1:]
    firsts = [cells[0] for cells in grid]
    corner = above[-1][start] if above and len(above[-1]) > start else None
    indexed = corner in ("", "index", "#", "row") and _counts(firsts) and len(grid[0]) > 1
    down: list[str] = []
    if indexed or all(cell != "" and not _numeric(cell) for cell in firsts):
        grid = [cells[1:] for cells in grid]
        down = [] if indexed else [str(cell) for cell in firsts]
    across = [str(cell) for cell in _filled(Row(0, above[-1]))] if above else []
    spare = len(across) - len(grid[0])
    if spare not in (0, bool(down) or indexed):
        across = []
    labels = context.labels.setdefault(name, [down, []])
    labels[1] += across[-len(grid[0]) :]
    for i, (row, cells) in enumerate(zip(rows, grid, strict=True), 1):
        for j, cell in enumerate(cells, 1):
            if not isinstance(cell, float):
                raise InputError(
                    f"{name:.60} at row {i}, column {j} (line {row.line}) is "
                    f"{repr(cell)[:30] if cell else 'empty'}. Every entry must be a finite real "
                    "number, all with the same decimal mark."
                )
        if len(cells) != len(grid[0]):
            raise InputError(
                f"Row {i} of {name:.60} (line {row.line}) has {count(len(cells), 'number')} but "
                f"row 1 has {len(grid[0])}. Every row needs the same length; label each matrix if "
                "there are several."
            )
    return np.array(grid, dtype=float)


def _without_titles(rows: list[Row], headings: set[int], skipped: list[int]) -> list[Row]:
    """Drop lines such as 'Table 1' above a heading, or beside plain rows of another width."""
    plain = [i for i, row in enumerate(rows) if _numeric(_filled(row)[0])]
    if not plain:
        return rows
    top = max((line for line in headings if line < rows[plain[0]].line), default=0)
    preamble = [row.line for row in rows if row.line < top]
    skipped += preamble
    rows, plain = rows[len(preamble) :], [i - len(preamble) for i in plain]
    if len(plain) < len(rows) / 2:
        return rows
    width = len(_filled(rows[plain[0]]))
    kept = []
    for i, row in enumerate(rows):
        if not plain[0] <= i <= plain[-1] and len(_filled(row)) not in (width, width + 1):
            skipped.append(row.line)
        else:
            kept.append(row)
    return kept


def _trimmed(cells: list[Cell]) -> list[Cell]:
    return cells[: max(i for i, cell in enumerate(cells) if cell != "") + 1]


def _counts(cells: list[Cell]) -> bool:
    return any(cells == list(range(first, first + len(cells))) for first in (0, 1))
