"""What a fitted model simulates for whole logs, also for those that it was not fitted to."""

from dataclasses import replace

import numpy as np

from ...support.arrays import Array, Mask
from .descent import descended
from .estimation import Estimate
from .noises import free_noises, loose_noises
from .paths import first_path, readings_along, simulated
from .rows import Rows
from .smoother import Experiment, Smoothing, smoothed

_OPENING = 0.05  # of a stretch: the rows from which its start is found
_MOST_PREDICTED = 20_000  # rows


def followed(estimate: Estimate, z: Array, rows: Rows) -> Smoothing | None:
    """The path that the model takes through other rows, when it is allowed to follow them."""
    experiment, x = first_path(replace(estimate.experiment, rows=rows), z)
    experiment = replace(experiment, stepper=estimate.experiment.stepper)
    noises = loose_noises(experiment, x)
    if estimate.horizon:
        noises = replace(estimate.found.noises, anchor=x)
    return smoothed(experiment, z, x, noises, 10, anyhow=True)


def with_own_values(estimate: Estimate, found: Smoothing) -> Smoothing:
    """Fit only the parameters that differ from log to log, to logs that were held out."""
    experiment, unknowns = found.slopes.experiment, estimate.experiment.unknowns
    logs = np.unique(experiment.rows.log)
    places = [x.places[logs] for x in unknowns.parameters if x.name in unknowns.each]
    if not places:
        return found
    along = np.eye(unknowns.size)[:, np.concatenate(places)]
    found = descended(found, 5, along=along)
    if estimate.horizon:
        return found
    noises = free_noises(experiment, found.x, estimate.found)
    free = smoothed(experiment, found.slopes.z, found.x, noises, 20)
    return descended(free, 10, along=along) if free else found


def from_openings(estimate: Estimate, found: Smoothing) -> Array:
    """The path, with the start of each stretch fitted to its first few rows alone."""
    experiment, x = found.slopes.experiment, found.x.copy()
    opening = np.concatenate(
        [
            own[: max(int(_OPENING * len(own)), min(30, len(own) // 3), 1)]
            for own in experiment.rows.stretches
        ]
    )
    experiment = replace(experiment, rows=experiment.rows[opening])
    noises = free_noises(experiment, x[:, opening], estimate.found)
    if start := smoothed(experiment, found.slopes.z, x[:, opening], noises, 20, anyhow=True):
        x[:, opening] = start.x
    return x


def free_run(experiment: Experiment, z: Array, x: Array, rows: Rows) -> Array:
    """The readings of a free simulation of `rows`, from where the experiment's path x starts."""
    known, guess = experiment.rows, np.empty((len(x), len(rows)))
    for log in np.unique(rows.log):
        own, given = rows.log == log, known.log == log
        guess[:, own] = [np.interp(rows.t[own], known.t[given], state[given]) for state in x]
    whole = replace(experiment, rows=rows)
    return readings_along(whole, z, simulated(whole, z, guess))


def predictions(estimate: Estimate, found: Smoothing) -> tuple[Array, Mask]:
    """Free simulations over the horizon, each from the readings before it; and their rows."""
    experiment, ahead, z = found.slopes.experiment, estimate.horizon, found.slopes.z
    rows, past = experiment.rows, max(3 * estimate.horizon, 30)
    windows = [
        (own[max(start - past, 0) : start + ahead], own[start])
        for own in rows.stretches
        for start in range(min(past, len(own) // 4), len(own), ahead)
    ]
    windows = windows[: max(1, 4 * _MOST_PREDICTED // len(found.x) // (past + ahead))]
    chosen = np.concatenate([own for own, _ in windows])
    unread = np.concatenate([own >= start for own, start in windows])
    last = np.concatenate([own == own[-1] for own, _ in windows])
    batch = replace(experiment, rows=replace(rows[chosen], last=last).without(unread))
    x = found.x[:, chosen]
    result = smoothed(batch, z, x, replace(found.noises, anchor=x), anyhow=True)
    readings, covered = np.full(rows.y.shape, np.nan), np.zeros(len(rows), bool)
    covered[chosen[unread]] = True
    if result:
        readings[:, chosen[unread]] = readings_along(batch, z, result.x)[:, unread]
    return readings, covered
