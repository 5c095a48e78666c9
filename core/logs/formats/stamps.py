"""Clock stamps, with or without a date, as seconds."""

import math
import re
from collections.abc import Sequence
from datetime import date

import numpy as np

from ...readers.reading import Context
from ...support.arrays import Array

DATE = (
    r"(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d{1,4}[-/. ][A-Za-z]{3,9}[-/. ]\d{1,4}"
    r"|[A-Za-z]{3,9} \d\d?,? \d{4})"
)
_STAMP = re.compile(
    rf"[#\[]?(?:({DATE})[ T_,]*)?(?:(\d{{1,3}}):(\d\d)(?::(\d\d))?(?:[.,:](\d+))?"
    r" ?([AaPp][Mm])? ?(?:Z|UTC|([-+]\d\d):?(\d\d)?)?)?\]?"
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DAY = 86400.0


def is_stamp(cell: object) -> bool:
    return isinstance(cell, str) and ":" in cell and bool(_STAMP.fullmatch(cell.strip()))


class Clock:
    """Reads a column of stamps, a part at a time. Dates wait until all of them have been seen."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._dates: dict[str | None, int] = {None: 0}
        self._date_of_row: list[int] = []
        self.period = _DAY

    def read(self, cells: Sequence[object]) -> Array:
        """The seconds since midnight, or NaN."""
        return np.array([self._seconds(str(cell).strip()) for cell in cells])

    def _seconds(self, cell: str) -> float:
        match = _STAMP.fullmatch(cell)
        day, first, second, third, fraction, half, zone, zone_minutes = (
            match.groups() if match else (None,) * 8
        )
        self._date_of_row.append(self._dates.setdefault(day, len(self._dates)))
        if not first or not second:
            return 0.0 if day else math.nan
        part = float("." + fraction) if fraction else 0.0
        if not (third or day or half) and (fraction or self._counts_seconds(cell)):
            self.period = 3600.0
            return 60 * int(first) + int(second) + part
        hours = int(first) % 12 + 12 * (half[0] in "Pp") if half else int(first)
        minutes = 60 * hours + int(second)
        if zone:
            minutes -= 60 * int(zone) + int(zone[0] + (zone_minutes or "0"))
        return 60 * minutes + int(third or 0) + part

    def _counts_seconds(self, cell: str) -> bool:
        question = f"Does the time {cell:.20} end in seconds or in minutes?"
        return self._context.choose("time-unit", question, ("s", "min")) == "s"

    def dated(self, seconds: Array) -> Array:
        """Add the days. Of the orders of day and month, take the one that keeps the log short."""
        texts = [text for text in self._dates if text]
        if not texts:
            return seconds
        self.period = math.inf
        orders = [np.array([_day(text, first) for text in texts]) for first in (True, False)]
        if np.isnan(orders).all():
            return seconds * math.nan
        days = min(orders, key=lambda x: (np.isnan(x).sum(), np.nansum(np.abs(np.diff(x)))))
        return seconds + _DAY * np.r_[math.nan, days - np.nanmin(days)][self._date_of_row]


def _day(text: str, day_first: bool) -> float:
    a, b, c = re.split("[-/., ]+", text)
    if a.isalpha():
        a, b = b, a
    year, month, day = (a, b, c) if len(a) > 2 else (c, b, a) if day_first else (c, a, b)
    try:
        number = _MONTHS.index(month[:3].lower()) + 1 if month.isalpha() else int(month)
        return date(int(year) + 2000 * (len(year) < 3), number, int(day)).toordinal()
    except ValueError:
        return math.nan
