"""Paths of the states: a first one from the readings, free simulations, and how errors grow."""

from dataclasses import replace

import numpy as np
from scipy.linalg.lapack import dtbtrs
from scipy.ndimage import gaussian_filter1d

from ...support.arrays import Array, Mask
from ...support.errors import InputError
from .motion import Rig
from .rows import Rows
from .smoother import Experiment, Noises, Slopes, Smoothing
from .stepping import with_stepper

_WIDEST = 4096  # rows that a simulation works on at once
_RUNAWAY = 1e6  # times a state's scale
_TRUSTED = 5  # times that an error may grow over a prediction


def from_readings(experiment: Experiment) -> Array:
    """The measured states as they were read, their rates, and the others at the operating point."""
    rig, rows = experiment.rig, experiment.rows
    x, every = np.tile(rig.rest[:, None], len(rows)), np.arange(len(rows))
    for state, y, read in zip(rig.measures, rows.y, rows.read, strict=True):
        if state >= 0 and read.any():
            x[state] = np.interp(every, every[read], y[read])
    for state in _differenced(rig):
        x[rig.rate_of[state]] = _rate(x[state], rows)
    return x


def _differenced(rig: Rig) -> list[int]:
    """The measured states whose rates are states that are not measured."""
    measured = rig.measures[rig.measures >= 0]
    return [i for i in measured if rig.rate_of[i] >= 0 and rig.rate_of[i] not in measured]


def _rate(values: Array, rows: Rows) -> Array:
    """Differences, smoothed until noise is no longer most of them."""
    rate = np.diff(values, append=0) / rows.span
    rate[rows.last] = np.where(rows.first, 0, np.roll(rate, 1))[rows.last]
    for width in (1, 2, 4, 8, 16):
        smoother = gaussian_filter1d(rate, width)
        if smoother.std() > 0.9 * rate.std():
            break
        rate = smoother
    return rate


def first_path(experiment: Experiment, z: Array) -> tuple[Experiment, Array]:
    """A path that follows the readings, along which the model drives the states that none shows."""
    x, rows = from_readings(experiment), experiment.rows
    anchor, rates = x, experiment.rig.rate_of[_differenced(experiment.rig)]
    for _ in range(4):
        experiment = with_stepper(experiment, z, x, 1e-2)
        if not (slopes := Slopes(experiment, z, x)).finite:
            if x is anchor:
                raise InputError(
                    "With these guesses the equations have no value at some of the logged "
                    "readings, or change too fast to follow. Check the guesses, and the columns' "
                    "units."
                )
            x = (x + anchor) / 2
            continue
        shown = np.sqrt(np.mean((slopes.H / rows.spread[:, None]) ** 2, 0).max(0))
        process = np.where(shown > 1e-9, 0.1 / np.maximum(shown, 1e-9) ** 2, 1e-12)
        process[rates] = np.maximum(anchor[rates].var(1) / experiment.scale[rates] ** 2, 1e-12)
        found = Smoothing(slopes, Noises(rows.spread, np.diag(process), anchor, 1e-2))
        if np.isfinite(found.x).all():
            x = found.x.copy()
            x[rates] = anchor[rates]
    return experiment, x


def rescaled(experiment: Experiment, x: Array) -> Experiment:
    scale = np.maximum(x.std(1), 1e-3 * abs(x).mean(1))
    return replace(experiment, scale=np.where(scale > 1e-12, scale, experiment.scale))


def carried(F: Array, pushes: Array, last: Mask) -> Array:
    """Solve d[k+1] = F[k] d[k] + pushes[k+1], (rows, n, columns), afresh after each `last` row."""
    size, n, _ = F.shape
    table, (i, j) = np.zeros((size, n, 2 * n)), np.indices((n, n))
    table[:, j, n + i - j] = -F * ~last[:, None, None]
    flat = pushes.reshape(size * n, -1)
    solution = dtbtrs(table.reshape(-1, 2 * n).T, flat, uplo="L", diag="U")[0]
    return solution.reshape(pushes.shape)


def growth(slopes: Slopes) -> tuple[float, int]:
    """How far a small error grows in a free simulation, and for how many rows it stays small."""
    rows, n = slopes.experiment.rows, len(slopes.x)
    most, horizons = 0.0, []
    for pieces in (1, 5):
        last = rows.last.copy()
        for stretch in rows.stretches:
            last[stretch[len(stretch) * np.arange(1, pieces) // pieces]] = True
        first = np.roll(last, 1)
        sizes = abs(carried(slopes.F, first[:, None, None] * np.eye(n), last)).max((1, 2))
        sizes = np.nan_to_num(sizes, nan=np.inf)
        most = max(most, float(sizes.max()))
        parts = np.split(sizes, np.flatnonzero(first)[1:])
        horizons = [np.logical_and.accumulate(part < _TRUSTED).sum() for part in parts]
    longest = max(map(len, rows.stretches)) // 20  # pushes that nobody logged add up meanwhile
    return most, max(min(int(np.median(horizons)), longest), 3)


def simulated(experiment: Experiment, z: Array, guess: Array) -> Array:
    """A free simulation from the `guess` at the start of each stretch; NaN once it has run away.

    Newton's method corrects a window of rows at once, and the window moves past those that are
    right.
    """
    x, scale = guess.copy(), experiment.scale[:, None]
    for stretch in experiment.rows.stretches:
        done, end, width, slow = int(stretch[0]), int(stretch[-1]) + 1, _WIDEST, 0
        while done + 1 < end:
            own = np.arange(done, min(done + width, end))
            slopes = Slopes(replace(experiment, rows=experiment.rows[own]), z, x[:, own])
            pushes = -np.roll(slopes.defects, 1, 0)[..., None]
            step = carried(slopes.F, pushes, own == own[-1])[..., 0].T
            right = int(np.logical_and.accumulate(abs(step).max(0) < 1e-4).sum())
            x[:, own] += np.clip(np.nan_to_num(step), -3, 3) * scale
            x[:, done + 1] = slopes.following[0] * scale[:, 0]
            done += max(right - 1, 1)
            if not (abs(x[:, done] - guess[:, done]) < _RUNAWAY * scale[:, 0]).all():
                x[:, done:end] = np.nan
                break
            slow = 0 if 8 * right > width else slow + 1
            if right == width or slow > 5:
                width, slow = min(2 * width, _WIDEST) if right == width else max(width // 4, 64), 0
    return x


def readings_along(experiment: Experiment, z: Array, x: Array) -> Array:
    """What the sensors would read along a path, (sensors, rows)."""
    values, rows = experiment.unknowns.values(z), experiment.rows
    return rows.clipped(experiment.readings(values, x[:, None]))[:, 0]
