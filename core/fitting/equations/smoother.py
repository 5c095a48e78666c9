"""The path of the states that best agrees with both the readings and the model.

Every row's state is an unknown, and the model links it to the next but for some process noise. Much
noise lets the path follow the readings, however wrong or unstable the model is. With next to none,
the path is a free simulation from the best start. All rows are stepped at once, and one banded
solve then corrects them all: this is multiple shooting, or the iterated Kalman smoother (Bell,
1994).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dgbtrf, dgbtrs

from ...support.arrays import Array
from ..progress import Watch
from .motion import Rig, Stepper
from .rows import Rows
from .unknowns import Unknowns, Values

NUDGE = 1e-6


@dataclass(frozen=True, eq=False)
class Experiment:
    """A rig, what is unknown of it, and its rows. `scale` says how far each state moves."""

    rig: Rig
    unknowns: Unknowns
    rows: Rows
    scale: Array
    stepper: Stepper
    watch: Watch

    def advance(self, values: Values, x: Array, push: Array | float = 0.0) -> Array:
        """The next state, for x of shape (n, probes, rows). `push` is added to the inputs."""
        self.watch.check()
        rows, motion = self.rows, self.rig.at(values.parameters, self.rows.log)
        u = rows.inputs(values.delay)[1] + push
        if self.rig.plant.dt:
            return motion.rates(x, u, rows.span)
        return self.stepper(motion, x, u, rows.span, self.scale)

    def readings(self, values: Values, x: Array) -> Array:
        rows, motion = self.rows, self.rig.at(values.parameters, self.rows.log)
        u, settling = rows.inputs(values.delay)[0], rows.span / (2 * self.stepper.steps)
        return motion.readings(x, u, settling) + values.offsets[:, None, None]

    def misfit(self, values: Values, x: Array, push: Array | float = 0.0) -> tuple[Array, Array]:
        """The next state, in its `scale`, and the readings' errors. What has no bearing is zero."""
        rows, following, readings = (
            self.rows,
            self.advance(values, x, push),
            self.readings(values, x),
        )
        errors = np.where(rows.read[:, None], rows.clipped(readings) - rows.y[:, None], 0.0)
        return np.where(rows.last, 0.0, following / self.scale[:, None, None]), errors


class Slopes:
    """A path x (n, rows), and the model linearised along it, with the states in their scales.

    `errors` is (rows, sensors), and `defects` (rows, n) is how far the path leaves the model at
    each step. F and H are the slopes of the next state and of the readings.
    """

    def __init__(self, experiment: Experiment, z: Array, x: Array) -> None:
        self.experiment, self.z, self.x = experiment, z, x
        n, scale = len(x), experiment.scale[:, None]
        probes = x[:, None] + (NUDGE * scale * np.eye(n, n + 1, 1))[..., None]
        following, errors = experiment.misfit(experiment.unknowns.values(z), probes)
        self.F, self.H = (
            (each[:, 1:] - each[:, :1]).transpose(2, 0, 1) / NUDGE for each in (following, errors)
        )
        self.following, self.errors = following[:, 0].T, errors[:, 0].T
        self.defects = np.roll(x / scale, -1, 1).T * ~experiment.rows.last[:, None] - self.following
        self.finite = bool(np.isfinite(following.sum() + errors.sum()))

    @cached_property
    def by_unknowns(self) -> tuple[Array, Array]:
        """The slopes of the errors and the defects by each unknown, along a last axis."""
        experiment, unknowns = self.experiment, self.experiment.unknowns
        errors = np.zeros((*self.errors.shape, len(unknowns.all)))
        defects = np.zeros((*self.defects.shape, len(unknowns.all)))
        for i, unknown in enumerate(unknowns.all):
            values = unknowns.values(unknowns.nudged(self.z, unknown, NUDGE))
            following, own = experiment.misfit(values, self.x[:, None])
            errors[..., i] = (own[:, 0].T - self.errors) / NUDGE
            defects[..., i] = (self.following - following[:, 0].T) / NUDGE
        return np.nan_to_num(errors, nan=0.0), np.nan_to_num(defects, nan=0.0)


@dataclass(frozen=True, eq=False)
class Noises:
    """The sizes of the noises, up to a common factor.

    `sensors` has standard deviations, and `process` the covariance of one step of the scaled
    states. Each stretch is believed to start near the path `anchor`, as firmly as `firmness`.
    """

    sensors: Array
    process: Array
    anchor: Array
    firmness: float


class Smoothing:
    """The best correction to a path, to first order: `x` is the new path, and `cost` its cost.

    The cost is the sum of the squared `residuals`: the sensors' errors, then the process noise.
    """

    def __init__(self, slopes: Slopes, noises: Noises) -> None:
        self.slopes, self.noises, experiment = slopes, noises, slopes.experiment
        self._H = slopes.H / noises.sensors[:, None]
        self._root = np.linalg.cholesky(noises.process)
        self._first, scale = experiment.rows.first, experiment.scale[:, None]
        self._factors, self._pivots = self._factored()
        astray = ((slopes.x - noises.anchor) / scale).T[self._first]
        given = (slopes.errors, slopes.defects, astray)
        step, residuals = self._solved(*(part[..., None] for part in given))
        self.step, self.residuals = step[..., 0], residuals[..., 0]
        self.x = slopes.x + self.step.T * scale
        self.cost = float(np.sum(self.residuals**2)) + 1e-22 * len(step)
        self.moved = float(np.sum((self._H @ step) ** 2))

    def _factored(self) -> tuple[Array, Array]:
        """The conditions for the least cost, in each row's state and then its multiplier."""
        F, H, (size, n) = self.slopes.F, self._H, self.slopes.defects.shape
        band, last = 2 * n - 1, self.slopes.experiment.rows.last
        table, (i, j), own = np.zeros((size, 2 * n, 3 * band + 1)), np.indices((n, n)), np.arange(n)
        table[:, j, 2 * band + i - j] = np.einsum("rki,rkj->rij", H, H)
        table[self._first, :n, 2 * band] += self.noises.firmness
        table[:, j, 2 * band + n + i - j] = table[:, n + i, 2 * band - n + j - i] = -F
        table[:, n + j, 2 * band + i - j] = -self.noises.process
        table[last, n:] = -np.eye(3 * band + 1)[2 * band]
        table[:, n + own, 2 * band + n] = ~last[:, None]
        table[:, own, 2 * band - n] = ~self._first[:, None]
        factors, pivots, _ = dgbtrf(table.reshape(-1, 3 * band + 1).T, band, band, overwrite_ab=1)
        return factors, pivots

    def _solved(self, errors: Array, defects: Array, astray: Array) -> tuple[Array, Array]:
        n, firmness = defects.shape[1], self.noises.firmness
        errors = errors / self.noises.sensors[:, None]
        right = -np.concatenate([self._H.transpose(0, 2, 1) @ errors, defects], 1)
        right[self._first, :n] -= firmness * astray
        flat = right.reshape(-1, right.shape[-1])
        solution = dgbtrs(self._factors, 2 * n - 1, 2 * n - 1, flat, self._pivots)[0]
        step, multipliers = np.split(solution.reshape(right.shape), 2, 1)
        start = np.zeros(step.shape)
        start[self._first] = firmness**0.5 * (astray + step[self._first])
        return step, np.concatenate([errors + self._H @ step, self._root.T @ multipliers, start], 1)

    def effect(self, defects: Array) -> float:
        """What these defects alone would cost."""
        errors, astray = 0 * self.slopes.errors, 0 * defects[self._first]
        residuals = self._solved(*(part[..., None] for part in (errors, defects, astray)))[1]
        return float(np.sum(residuals**2))

    @cached_property
    def sensitivities(self) -> tuple[Array, Array]:
        """The slopes of the scaled path and of the residuals, by each entry of z."""
        experiment, unknowns = self.slopes.experiment, self.slopes.experiment.unknowns
        if not unknowns.all:
            return np.zeros((*self.step.shape, 0)), np.zeros((*self.residuals.shape, 0))
        errors, defects = self.slopes.by_unknowns
        found = self._solved(errors, defects, 0 * defects[self._first])
        if unknowns.size == len(unknowns.all):
            return found
        # The logs do not bear on each other, so one solve serves for a parameter in all of them.
        path, residuals = (np.zeros((*part.shape[:2], unknowns.size)) for part in found)
        rows = np.arange(len(path))
        for i, unknown in enumerate(unknowns.all):
            places = unknown.places[experiment.rows.log]
            path[rows, :, places], residuals[rows, :, places] = found[0][..., i], found[1][..., i]
        return path, residuals

    @cached_property
    def readings(self) -> int:
        return max(int(self.slopes.experiment.rows.read.sum()), 1)

    @cached_property
    def volume(self) -> float:
        """The log determinant of the readings' covariance, but for a constant."""
        diagonal = self._factors[2 * (2 * len(self.x) - 1)]
        counts = self.slopes.experiment.rows.read.sum(1)
        return float(np.log(abs(diagonal)).sum() + 2 * counts @ np.log(self.noises.sensors))

    @property
    def deviance(self) -> float:
        """Minus twice the log likelihood, with the noises' common factor at its best."""
        deviance = self.readings * np.log(self.cost) + self.volume
        return float(deviance) if np.isfinite(deviance) else np.inf

    @property
    def errors(self) -> Array:
        """The readings' errors on the new path, (sensors, rows); NaN where there is no reading."""
        errors = (self.residuals[:, : len(self.noises.sensors)] * self.noises.sensors).T
        return np.where(self.slopes.experiment.rows.read, errors, np.nan)


def smoothed(
    experiment: Experiment, z: Array, x: Array, noises: Noises, tries: int = 6, anyhow: bool = False
) -> Smoothing | None:
    """The best path near x, by Gauss and Newton's method.

    If that does not converge there is none, unless the last one will do `anyhow`.
    """
    before, found = x, None
    for attempt in range(tries):
        if not (slopes := Slopes(experiment, z, x)).finite:
            if not attempt:
                return None
            x = (x + before) / 2
            continue
        found = Smoothing(slopes, noises)
        size = float(np.sqrt(np.mean(found.step**2, 0).max()))
        if not np.isfinite(found.cost + size):
            return None
        # At a corner of the model the steps may go to and fro, so later ones may be longer.
        if size < 1e-7 or (size < 0.02 and found.moved < 3e-4 * 3 ** min(attempt, 5) * found.cost):
            return found
        before, x = x, x + (found.x - x) * min(1, 1 / size) * (0.5 if attempt % 4 == 3 else 1)
    return found if anyhow else None
