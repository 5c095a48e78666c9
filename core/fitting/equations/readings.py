"""The sensors' readings as a fit needs them: side by side, unwrapped, and with their limits."""

import math
from collections.abc import Sequence

import numpy as np

from ...logs import Record
from ...support.arrays import Array, Mask
from ...support.findings import Finding, note

_TURNS = {"rad": math.tau, "": math.tau, "deg": 360.0, "°": 360.0}
_PLATEAU = 0.004  # of the readings: at least so many at one extreme may be clipped
_SPIKE = 8  # standard deviations


def readings_of(
    records: Sequence[Record], sensors: dict[str, str]
) -> tuple[list[Array], list[Finding]]:
    """For each log, (sensors, rows). A sensor that the log lacks is missing throughout."""
    readings, wrapping = [], dict[str, None]()
    for record in records:
        y = np.full((len(sensors), len(record.time)), np.nan)
        for name, column in zip(record.output_names, record.outputs.T, strict=True):
            if name in sensors:
                row, read = list(sensors).index(name), np.isfinite(column)
                y[row] = column
                if (turn := _TURNS.get(sensors[name])) and _wraps(column[read], turn):
                    y[row, read], wrapping[name] = np.unwrap(column[read], period=turn), None
        readings.append(y)
    wording = "The readings of {name} wrap round at a whole turn, so they were unwrapped."
    return readings, [note("unwrapped", wording, name=name) for name in wrapping]


def _wraps(y: Array, turn: float) -> bool:
    jumps = abs(np.diff(y)) / turn
    if not (jumps > 0.7).any() or not 0.85 * turn < np.ptp(y) < 1.02 * turn:
        return False
    at_ends = abs(y.max() - turn / 2) < 0.15 * turn or abs(y.max() - turn) < 0.15 * turn
    return bool(at_ends and not ((jumps > 0.3) & (jumps <= 0.7)).any())


def plateaus(readings: Sequence[Array]) -> Array:
    """For each sensor, its lowest and highest reading, where it stays so long that it may clip."""
    limits = np.tile([-np.inf, np.inf], (len(readings[0]), 1))
    for row, logs in enumerate(zip(*readings, strict=True)):
        read = [y[np.isfinite(y)] for y in logs]
        if not len(y := np.concatenate(read)):
            continue
        for side, extreme in enumerate((y.min(), y.max())):
            # It must get there from well away: a rig that starts at rest has not clipped.
            away = [np.logical_or.accumulate(abs(x - extreme) > y.std() / 2) for x in read]
            on = np.concatenate(away) & (y == extreme)
            if _PLATEAU < on.mean() < 0.7 and (on[2:] & on[1:-1] & on[:-2]).any():
                limits[row, side] = extreme
    return limits


def spikes(errors: Array, spread: Array) -> Mask:
    """The readings (sensors, rows) whose errors stand far from those on both sides of them."""
    found = np.zeros(errors.shape, bool)
    for row, own in enumerate(errors):
        read = np.flatnonzero(np.isfinite(own))
        if len(read) < 20:
            continue
        rise, fall = np.diff(own[read])[:-1], -np.diff(own[read])[1:]
        height = np.where(rise * fall > 0, np.minimum(abs(rise), abs(fall)), 0)
        usual = max(np.percentile(abs(rise), 90), np.percentile(abs(own[read]), 90)) / 1.6
        found[row, read[1:-1]] = height > max(_SPIKE * usual, 0.01 * spread[row])
    return found
