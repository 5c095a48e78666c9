"""Finding a table's time, in seconds, and cutting the table where the time starts again."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ..readers.reading import Context
from ..support.arrays import Array, count
from ..support.errors import InputError
from ..support.findings import Finding, note, warning
from .headers import is_time_name, unit_in_name
from .log import MAX_PIECES, MIN_ROWS, Column, Table
from .units import seconds_in

_TIME_UNITS = ("s", "ms", "us", "ns", "min", "h", "days")
_COUNTER_RANGES = (2.0**16, 2.0**24, 2.0**31, 2.0**32)
_GAP = 5  # usual steps
_FAR = 50  # usual steps, by which a lone time must be out to count as garbled

Timed = tuple[Table, Array | None]


def usual_step(time: Array) -> float:
    """The mean of the steps near the median, so that neither gaps nor rounding bias it."""
    steps = np.diff(time)
    steps = steps[steps > 0]
    if not steps.size:
        return 0.0
    middle = float(np.quantile(steps, 0.5, method="lower"))
    return float(steps[np.abs(steps - middle) <= 0.6 * middle].mean())


def rises(values: Array) -> bool:
    steps = np.diff(values[np.isfinite(values)])
    return bool((steps > 0).sum() > 3 * (steps < 0).sum())


def time_columns(table: Table) -> list[Column]:
    """The columns that may be the time, best first: a board's own before a monitor's stamps."""

    def is_time(column: Column) -> bool:
        if column.clock:
            return True
        if not is_time_name(column.name) or (column.unit and not _may_be_time(column)):
            return False
        values = column.values[np.isfinite(column.values)]
        if len(column.name) > 3 or column.unit:
            return values.size > 1 and (len(column.name) > 3 or rises(values) or rises(-values))
        if column.name.startswith("T") or column.name in ("s", "us"):  # perhaps a temperature
            steps = np.diff(values)
            return bool(
                steps.size > 1
                and np.mean(np.abs(steps / (usual_step(values) or 1) - 1) < 0.05) > 0.9
            )
        return rises(values) or rises(-values)

    found = [column for column in table.columns if is_time(column)]
    return sorted(found, key=lambda x: (not rises(x.values), bool(x.clock), not _stated_unit(x)))


def _may_be_time(column: Column) -> bool:
    return bool(seconds_in(column.unit)) or len(column.name) > 3


def _stated_unit(column: Column) -> str:
    return column.unit or unit_in_name(column.name)


def timed_pieces(table: Table, column: Column | None, context: Context) -> list[Timed]:
    """Each unbroken part of the table, with its time in seconds if that can be told."""
    if column is None:
        edges = list(pairwise([0, *table.breaks, table.rows]))
        return [_by_sample_time(table.take(slice(a, b))) for a, b in edges if b - a >= MIN_ROWS]
    rows = np.flatnonzero(np.isfinite(column.values))
    if rises(-column.values):
        rows = rows[::-1]
        table = table.noting(
            note("log_reversed", "The newest row came first, so the order was reversed.")
        )
    ticks, wraps = _unwrapped(column.values[rows], column.clock)
    if not usual_step(ticks):
        raise InputError(
            f"Its time, {column.name!r:.40}, never advances. Remove that column, and give "
            "the sample time."
        )
    stray = _strays(ticks)
    rows, ticks = rows[~stray], ticks[~stray]
    size, found = _tick_length(column, ticks, context)
    if wraps:
        wording = "The clock ran over and began again {times}, and the time was carried on."
        found.append(note("log_time_wraps", wording, times=count(wraps, "time")))
    if lost := int(stray.sum()):
        wording = "Rows whose time is far out of order were left out: {count}."
        found.append(warning("log_stray_times", wording, count=lost))
    restarts = np.flatnonzero(np.diff(ticks) < 0) + 1
    edges = [(a, b) for a, b in pairwise([0, *restarts, len(ticks)]) if b - a >= MIN_ROWS]
    if len(restarts) >= MAX_PIECES or len(restarts) > max(1, len(ticks) / 10):
        raise InputError(
            f"Its time, {column.name!r:.40}, goes backwards {count(len(restarts), 'time')}. Sort "
            "the rows by time, or save each test in a file of its own."
        )
    if short := len(ticks) - sum(b - a for a, b in edges):
        wording = "Rows that stand alone between restarts of the time were left out: {count}."
        found.append(note("log_short_pieces", wording, count=int(short)))
    table = table.noting(*found)
    return [_rising(table.take(rows[a:b]), ticks[a:b] * size) for a, b in edges]


def _by_sample_time(table: Table) -> Timed:
    filled = np.flatnonzero(np.isfinite([column.values for column in table.columns]).any(axis=0))
    if filled.size:
        table = table.take(slice(filled[0], filled[-1] + 1))
    if not table.sample_time:
        return table, None
    wording = "There is no time column, so the file's sample time of {step:g} s was used."
    remark = note("log_sample_time", wording, step=table.sample_time)
    return table.noting(remark), np.arange(table.rows, dtype=float) * table.sample_time


def _unwrapped(ticks: Array, clock: float) -> tuple[Array, int]:
    """Carry on past midnight, or past the end of a counter such as micros()."""
    steps, step = np.diff(ticks), usual_step(ticks)
    added = np.zeros(len(steps))
    is_counter = bool((ticks == np.round(ticks)).all())
    for period in [clock] if clock else _COUNTER_RANGES * is_counter:
        reach = period / 4 if clock else min(_FAR * step, period / 8)
        if period < math.inf:
            added[(steps < 0) & (steps + period > 0) & (steps + period <= reach)] = period
    return ticks + np.r_[0.0, np.cumsum(added)], int(np.count_nonzero(added))


def _strays(ticks: Array) -> np.ndarray:
    """Lone times that lost or gained a digit, a first line cut short, or a last row of totals."""
    stray, far = np.zeros(len(ticks), bool), _FAR * usual_step(ticks)
    if len(ticks) > 10:
        before, own, after = ticks[:-2], ticks[1:-1], ticks[2:]
        stray[1:-1] = (before < after) & (after - before < far) & ((own < before) | (own > after))
        steps = np.diff(ticks)
        if np.quantile(np.abs(steps[1:-1]), 0.99) < far:
            stray[[0, -1]] = np.abs(steps[[0, -1]]) > far
    return stray & (stray.sum() <= 2 + len(ticks) / 50)  # more are disorder, and not accidents


def _tick_length(column: Column, ticks: Array, context: Context) -> tuple[float, list[Finding]]:
    """Seconds in one unit of the column. Without a unit, only small steps are taken as seconds."""
    if size := seconds_in(_stated_unit(column)):
        return size, []
    step, steps = usual_step(ticks), np.diff(ticks)
    is_whole = bool((ticks == np.round(ticks)).all())
    is_jittered = is_whole and np.mean(steps != np.median(steps)) > 0.05
    dates = [x for x in _TIME_UNITS[:4] if 1e9 < ticks[0] * (seconds_in(x) or 0) < 4e9]
    # A spreadsheet's dates count days from 1900.
    is_serial = 2e4 < ticks[0] < 8e4 and step < 0.05 and (ticks != np.round(ticks, 6)).any()
    if "time-unit" not in context.choices and dates and (dates != ["s"] or step < 5):
        unit = dates[0]  # counted from 1970
    elif "time-unit" in context.choices or column.unit or step >= 5 or is_jittered or is_serial:
        question = f"The time, {column.name!r:.40}, rises by {step:.4g} a row. What is its unit?"
        unit = context.choose("time-unit", question, _TIME_UNITS)
        return seconds_in(unit) or 1.0, []
    else:
        unit = "s"
    size = seconds_in(unit) or 1.0
    wording = (
        "The time, {name!r:.40}, has no unit. It was read in {unit}, which makes a row every "
        "{step:round} s. If that is wrong, give --time-unit."
    )
    tell = warning if is_whole and not dates else note
    return size, [tell("log_time_unit", wording, name=column.name, unit=unit, step=step * size)]


def _rising(table: Table, time: Array) -> Timed:
    """Give rows that share a time one each, and tell of gaps."""
    is_last = np.r_[np.diff(time) > 0, True]
    if not is_last.all():
        values = np.array([column.values for column in table.columns])
        same = np.flatnonzero(~is_last)
        clash = (np.abs(values[:, same] - values[:, same + 1]) > 0).any(axis=0)
        if clash.sum() > max(2, 0.1 * len(time)):
            return _evenly(table, time)
        table, time = _merged(table, is_last), time[is_last]
    steps, step = np.diff(time), usual_step(time)
    if (gaps := steps > _GAP * step).any():
        at = int(np.argmax(steps))
        wording = (
            "The log has {gaps}. The longest lasts {length:round} s, from {start:g} s after the "
            "first row. Inputs are taken to hold their last value across a gap."
        )
        numbers = {"length": steps[at], "start": round(time[at] - time[0], 6)}
        table = table.noting(
            warning("log_gaps", wording, gaps=count(int(gaps.sum()), "gap"), **numbers)
        )
    return table, time


def _merged(table: Table, is_last: np.ndarray) -> Table:
    """One row for each time, with the last value that each column has at that time."""
    starts = np.flatnonzero(np.r_[True, is_last[:-1]])
    columns = []
    for column in table.columns:
        known = np.where(np.isfinite(column.values), np.arange(table.rows), -1)
        last = np.maximum.reduceat(known, starts)
        columns.append(replace(column, values=np.where(last < 0, np.nan, column.values[last])))
    wording = "Rows with the same time as the next were merged into it: {count}."
    remark = note("log_repeated_times", wording, count=int((~is_last).sum()))
    return replace(table, columns=tuple(columns)).noting(remark)


def _evenly(table: Table, time: Array) -> Timed:
    """A coarse clock, or a monitor that stamps lines in batches, over a steady loop."""
    rows = np.arange(len(time))
    ends = np.flatnonzero(np.diff(time) > 0)
    if len(ends) > 2:
        step, start = np.polyfit(ends, time[ends] - time[0], 1)
        if np.abs(start + step * ends - time[ends] + time[0]).max() <= 2 * usual_step(time):
            wording = (
                "Many rows share a time, so the rows were spaced evenly, {step:.4g} s apart. A "
                "finer time, printed by the board itself, would be safer."
            )
            remark = warning("log_coarse_time", wording, step=float(step))
            return table.noting(remark), time[0] + step * rows
    wording = (
        "Many rows share a time, and they do not come at a steady rate, so the time was not used."
    )
    return table.noting(warning("log_time_unusable", wording)), None
