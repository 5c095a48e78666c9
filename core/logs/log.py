"""A log, and the table of raw columns that it is made from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..support.arrays import Array, Indices, count
from ..support.findings import Finding

MAX_LOG_BYTES = 200_000_000
MAX_ROWS = 2_000_000
MAX_COLUMNS = 500
MAX_CELLS = 20_000_000
MAX_PIECES = 200
MIN_ROWS = 3
TOO_LONG = (
    f"It is past the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS} columns or {MAX_CELLS:,} numbers. "
    "Keep only the test and the signals that you need."
)


@dataclass(frozen=True, eq=False)
class Column:
    """A column as the file has it.

    `spellings` are its whole header and its number in the file. `borrowed` are those of the same
    signal in the tests beside this one. A column of clock stamps holds seconds, and `clock` is the
    period after which they start again, which is infinite if they have a date.
    """

    name: str
    values: Array
    unit: str = ""
    spellings: tuple[str, ...] = ()
    borrowed: tuple[str, ...] = ()
    clock: float = 0.0


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of one length. `breaks` are the rows before which the header was printed again."""

    columns: tuple[Column, ...]
    piece: str = ""
    sample_time: float | None = None
    breaks: tuple[int, ...] = ()
    findings: tuple[Finding, ...] = ()

    @property
    def rows(self) -> int:
        return len(self.columns[0].values)

    def take(self, rows: Indices | slice) -> "Table":
        columns = tuple(replace(column, values=column.values[rows]) for column in self.columns)
        return replace(self, columns=columns, breaks=())

    def noting(self, *findings: Finding) -> "Table":
        return replace(self, findings=(*self.findings, *findings))


@dataclass(frozen=True, eq=False, repr=False)
class Log:
    """One unbroken test of a rig, as `read_logs` returns it.

    Attributes
    ----------
    name : str
        The file's name, followed by `@` and the piece if the file has several.
    time : array or None
        Seconds, always rising but not always evenly. None if the file does not give the time.
    columns : mapping of str to array
        The other columns, by their headers without units. A missing value is NaN.
    units : mapping of str to str
        Each column's unit, which may be blank.
    findings : tuple of Finding
        What was assumed or left out in reading it.
    piece : str
        Which of the file's tests this is.
    held_out : bool
        Whether the file itself names this piece as one to validate on.
    table : Table or None
        Every column as it was read, the time included, in case you name another as the time.
    choices : mapping of str to str
        The answers that it was read with.
    """

    name: str
    time: Array | None
    columns: Mapping[str, Array]
    units: Mapping[str, str] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()
    piece: str = ""
    held_out: bool = False
    choices: Mapping[str, str] = field(default_factory=dict)
    table: Table | None = None  # with the time column too, in case the user names another

    @property
    def rows(self) -> int:
        """The number of samples."""
        return len(next(iter(self.columns.values())))

    def __repr__(self) -> str:
        span = "no time" if self.time is None else f"{np.ptp(self.time):g} s"
        return f"<Log {self.name!r}: {count(self.rows, 'row')}, {span}, {', '.join(self.columns)}>"
