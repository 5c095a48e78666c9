"""How much noise a fit assumes: on the sensors, and on the model's own steps."""

from itertools import product

import numpy as np

from ...support.arrays import Array
from .descent import descended
from .smoother import NUDGE, Experiment, Noises, Slopes, Smoothing, smoothed


def noises_for(
    experiment: Experiment, x: Array, memory: float, last: Smoothing | None = None
) -> Noises:
    """Process noise with which the path forgets the model in about `memory` rows."""
    spread, sensors, firmness = experiment.rows.spread, experiment.rows.spread, 1e-4
    if last:
        shares = rms_errors(last) / spread
        sensors = spread * np.minimum(shares / shares.min(), 1e3)
        firmness = 0.1 * max(shares.min() ** 2, 1e-12)
    # That one state is the rate of another is no assumption, and so has next to no noise.
    process = np.where(experiment.rig.rate_of >= 0, 1e-4, 1) / memory**2
    return Noises(sensors, np.diag(process), x, firmness)


def loose_noises(experiment: Experiment, x: Array) -> Noises:
    return noises_for(experiment, x, 10)


def free_noises(experiment: Experiment, x: Array, last: Smoothing | None) -> Noises:
    """So little process noise that the path is a free simulation."""
    return noises_for(experiment, x, 300 * max(map(len, experiment.rows.stretches)), last)


def with_likeliest_noises(found: Smoothing) -> Smoothing:
    """Fit the noise of each sensor, on each state and on each input, and the unknowns with them.

    Under feedback, the input is made of past noise. The fit is unbiased only if the noises are
    right.
    """
    experiment, k = found.slopes.experiment, len(found.noises.sensors)
    driven = experiment.rig.rate_of < 0
    own = found.noises.process.diagonal()[driven]
    sizes = np.log(np.r_[found.noises.sensors**2, own, np.full(experiment.rig.plant.m, own.max())])
    for _ in range(8):
        columns = np.vstack([np.eye(len(driven))[driven], _input_columns(found.slopes)])

        def tried(sizes: Array, found: Smoothing = found, columns: Array = columns) -> Smoothing:
            experiment.watch.check()
            process = columns.T * np.exp(sizes[k:]) @ columns
            process += (1e-14 + 1e-8 * process.max()) * np.eye(len(driven))
            return Smoothing(found.slopes, Noises(np.exp(sizes[:k] / 2), process, found.x, 1e-6))

        best, before = tried(sizes), found.slopes.z
        together = np.r_[np.zeros(k), np.ones(len(columns))]
        for stride, direction in product((3, 1), (together, *np.eye(len(sizes))[1:])):
            for step in (-stride * direction, stride * direction):
                start = best
                while (other := tried(sizes + step)).deviance < best.deviance - 0.5:
                    best, sizes = other, sizes + step
                if best is not start:
                    break
        start = smoothed(experiment, before, best.x, best.noises, anyhow=True) or best
        found = descended(start, 5, likelihood=True, enough=1e-3)
        if abs(found.slopes.z - before).max() < 0.01:
            break
    return found


def _input_columns(slopes: Slopes) -> Array:
    """The direction in which each input moves the scaled states."""
    experiment = slopes.experiment
    values, rows = experiment.unknowns.values(slopes.z), experiment.rows
    inputs, columns = rows.inputs(values.delay)[1], []
    for push in np.diag(NUDGE * inputs.std((1, 2))):
        following = experiment.misfit(values, slopes.x[:, None], push[:, None, None])[0]
        column = np.nanmean(following[:, 0].T - slopes.following, 0)
        columns.append(np.nan_to_num(column / abs(column).max()))
    return np.array(columns)


def rms_errors(found: Smoothing) -> Array:
    """Each sensor's RMS error."""
    rows = found.slopes.experiment.rows
    sizes = np.sqrt(np.nansum(found.errors**2, 1) / np.maximum(rows.read.sum(1), 1))
    return np.where(rows.read.any(1), np.maximum(sizes, 1e-9 * rows.spread), rows.spread)
