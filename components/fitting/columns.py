"""Guesses at what a log's columns are, for the user to correct."""

import re
from collections.abc import Sequence

import numpy as np

from core import Log, Plant, found_columns

_INPUT = re.compile(r"(?i)^(u|q|v|in)\d*$|^u_|input|volt|pwm|duty|cmd|command|throttle|pump|heater")
_NEITHER = re.compile(r"(?i)^r\d*$|ref|set_? ?p|target|goal|desired|err|index|count$|battery")
_MOST_GUESSED = 3
_STILL = 0.6  # of its rows, in which a signal that is commanded hardly moves

Matches = dict[str, str | None]


def column_units(logs: Sequence[Log]) -> dict[str, str]:
    """Every column of any of the logs, with its unit."""
    return {name: log.units.get(name, "") for log in reversed(logs) for name in log.columns}


def _readings(logs: Sequence[Log], name: str) -> np.ndarray:
    values = np.concatenate([log.columns[name] for log in logs if name in log.columns])
    return values[np.isfinite(values)]


def _stillness(values: np.ndarray) -> float:
    return float(np.mean(abs(np.diff(values)) <= 1e-6 * np.ptp(values)))


def time_columns(logs: Sequence[Log]) -> list[str]:
    """The columns that could be the time of logs that name none."""
    untimed = [log for log in logs if log.time is None]
    return [
        name
        for name in column_units(untimed)
        if all(name in log.columns and (np.diff(log.columns[name]) > 0).all() for log in untimed)
    ]


def guessed_roles(logs: Sequence[Log]) -> tuple[list[str], list[str]]:
    """The inputs and the outputs. With no telling name, an input is what moves in steps."""
    moving, clocks = {}, time_columns(logs)
    for name in column_units(logs):
        values = _readings(logs, name)
        if len(values) > 1 and values.any() and name not in clocks and not _NEITHER.search(name):
            moving[name] = _stillness(values) if np.ptp(values) else np.inf
    inputs = [name for name in moving if _INPUT.search(name)]
    if any(moving[name] < np.inf for name in inputs):
        inputs = [name for name in inputs if moving[name] < np.inf]
    if len(moving) > 1 and len(inputs) in (0, len(moving)):
        stillest = max(moving, key=lambda name: moving[name] if moving[name] < np.inf else _STILL)
        inputs = [stillest if moving[stillest] > _STILL / 2 else next(iter(moving))]
    outputs = [name for name in moving if name not in inputs and moving[name] < np.inf]
    return inputs[:_MOST_GUESSED], outputs[:_MOST_GUESSED]


def guessed_matches(logs: Sequence[Log], plant: Plant) -> tuple[Matches, Matches]:
    """A column for the plant's inputs and outputs: by name or unit, or as the only one left."""
    inputs, outputs = found_columns(logs[0], plant)
    taken = {*inputs.values(), *outputs.values()}
    driving, measured = ([x for x in names if x not in taken] for names in guessed_roles(logs))
    lacking = [name for name, column in inputs.items() if not column]
    if len(lacking) == len(driving) == 1:
        inputs[lacking[0]] = driving[0]
    if measured and not any(outputs.values()):
        outputs[next(iter(outputs))] = measured[0]
    return inputs, outputs
