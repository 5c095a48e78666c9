"""Where a grid's numbers start, what its columns hold, and which lines above them name them."""

import re
from collections import Counter
from dataclasses import dataclass

from ...readers.tables.cells import Cell, Row, is_number
from ...support.errors import InputError
from ..headers import is_time_name, split_header
from ..units import is_known
from .stamps import is_stamp

MISSING = re.compile(
    r"(?i)|[-+]?(?:nan|inf|infinity)|-?nan\(\w*\)|#?n/?a|<na>|null|none|ovf|err(?:or)?|missing"
    r"|#[a-z/0]+[!?]|-{1,3}|\?|\."
)
SWITCHES = {"true": 1.0, "false": 0.0, "on": 1.0, "off": 0.0, "high": 1.0, "low": 0.0}
# Negatives as accountants write them. They are not read, but must not pass for a column of text.
_ACCOUNTING = re.compile(r"\(\d*[.,]?\d+\)|\d*[.,]?\d+-")
_WITH_UNIT = re.compile(r"([-+]?[\d.,]*\d(?:[eE][-+]?\d+)?) ?([^\d\s.,+-].{0,11})")


@dataclass(frozen=True)
class Layout:
    """`kinds` has 'number', 'stamp' or 'text' for each column. Rows have `least` cells or more."""

    kinds: list[str]
    least: int
    first_line: int
    headers: list[str]
    units: list[str]


def with_unit(cell: Cell) -> tuple[str, str] | None:
    """'12.5 V' as its number and its unit."""
    match = _WITH_UNIT.fullmatch(cell) if isinstance(cell, str) else None
    return (match[1], match[2]) if match and is_known(match[2]) else None


def kind_of(cell: Cell) -> str:
    """'number', 'stamp', 'text', or blank for a missing value."""
    if not isinstance(cell, str) or is_number(cell) or with_unit(cell):
        return "number"
    if cell.lower().lstrip("#") in SWITCHES or _ACCOUNTING.fullmatch(cell):
        return "number"
    return "" if MISSING.fullmatch(cell) else "stamp" if is_stamp(cell) else "text"


def has_values(cells: list[Cell]) -> bool:
    return any(kind_of(cell) in ("number", "stamp") for cell in cells)


def find_layout(head: list[Row], sample: list[Row], is_spaced: bool) -> Layout:
    """`head` is the top of the file, and `sample` has rows from all through it."""
    filled = [row.cells for row in sample if has_values(row.cells)]
    if not filled:
        raise InputError("No columns of numbers were found in it. Is it the right file?")
    width = Counter(map(len, filled)).most_common(1)[0][0]
    usual = [cells for cells in filled if len(cells) == width]
    found = [Counter(filter(None, map(kind_of, cells))) for cells in zip(*usual, strict=True)]
    kinds = [max(("number", "stamp", "text"), key=x.__getitem__) for x in found]
    used = [i for i in range(width) if found[i] and kinds[i] != "text"]

    def is_data(row: Row) -> bool:
        if len(row.cells) < width or not has_values([row.cells[i] for i in used]):
            return False
        return all(kind_of(row.cells[i]) in ("", kinds[i]) for i in used)

    data = [at for at, row in enumerate(head) if is_data(row)]
    if not data:
        raise InputError(
            f"No columns of numbers start in its first {len(head)} lines. Is it the right file?"
        )
    # A few lines of numbers above a header that names the time are settings, and not samples.
    timed = [
        at for at, row in enumerate(head) if _names_time(row.cells) and len(row.cells) >= width
    ]
    start = data[0]
    if timed and sum(at < timed[0] for at in data) < 20 and data[-1] > timed[0]:
        start = next(at for at in data if at > timed[0])
    above = [_as_headings(row.cells, width, is_spaced) for row in head[:start]]
    if not above and _only_counts(head[0].cells, usual):
        start += 1
    widest = max(len(row.cells) for row in head[start:] if is_data(row))
    headers, units = _headings(above, used, width, widest, is_spaced)
    extra = max(0, len(headers) - width)
    blanks = [""] * (width + extra)
    return Layout(
        kinds + ["number"] * extra,
        width,
        head[start].line,
        (headers + blanks)[: len(blanks)],
        (units + blanks)[: len(blanks)],
    )


def _names_time(cells: list[Cell] | list[str]) -> bool:
    names = [split_header(str(cell))[0] for cell in cells]
    return any(map(is_time_name, names)) and not any(kind_of(x) == "number" for x in cells)


def _only_counts(cells: list[Cell], usual: list[list[Cell]]) -> bool:
    """Whether a first row is the 0, 1, 2 that pandas writes over columns without names."""
    written = [cell for cell in cells if cell != ""]
    counts = len(written) > 1 and written == [str(i) for i in range(len(written))]
    return counts and all(re.search("[.,]", str(row[-1])) for row in usual[1:])


def _as_headings(cells: list[Cell], width: int, is_spaced: bool) -> list[str]:
    texts = [f"{cell:g}" if isinstance(cell, float) else cell for cell in cells]
    if texts:
        texts[0] = re.sub(r"^(?:#+|%|//) *(?=.)", "", texts[0])
    if is_spaced and len(texts) != width:  # a unit in brackets belongs to the word before it
        line = " ".join(texts).lstrip("#%/ ")
        texts = re.findall(r"[^\s(\[]+(?: ?[(\[][^)\]]*[)\]])?|\S+", line)
        if len(texts) != width:
            texts = [x.strip() for x in re.findall(r"[^(\[]+[(\[][^)\]]*[)\]]|.+", line)]
    while len(texts) > width and not texts[-1]:
        texts.pop()
    return texts


def _unit(cell: str) -> str:
    return cell.strip("()[]{} ")


def _is_units(cells: list[str]) -> bool:
    written = [cell for cell in cells if cell]
    return 2 * sum(is_known(x) or x != _unit(x) == x[1:-1] for x in written) >= len(written) > 0


def _headings(
    above: list[list[str]], used: list[int], width: int, widest: int, is_spaced: bool
) -> tuple[list[str], list[str]]:
    """The names and the units, from the lines above the numbers."""

    def fits(cells: list[str]) -> bool:
        if not used[-1] < len(cells) <= widest:
            return False
        return 2 * sum(kind_of(cells[i]) == "text" for i in used) > len(used) - (len(used) == 2)

    fitting = [at for at, cells in enumerate(above) if fits(cells)]
    names = [at for at in fitting if not _is_units(above[at])] or fitting[:1]
    timed = [at for at in names if _names_time(above[at])]
    if timed or (names and (not is_spaced or names[-1] >= len(above) - 2)):
        at = (timed or names)[-1]
        below = (x for x in above[at + 1 :] if len(x) <= widest and _is_units(x))
        units = next((x for x in below if len(x) == width or not is_spaced), [])
        return above[at], [_unit(cell).strip("-") for cell in units]
    for cells in above[-2:]:
        named = [cell for cell in cells if cell]
        if len(named) > 1 and _names_time(named) and not is_spaced:
            raise InputError(
                f"Its header names {len(named)} columns, but its rows have {width}. Give each "
                "column a name. If the numbers have decimal commas, put semicolons between them."
            )
    return [], []
