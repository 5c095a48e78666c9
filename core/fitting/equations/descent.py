"""Levenberg and Marquardt's method on the unknowns, with the path of the states solved out."""

import math

import numpy as np

from ...support.arrays import Array
from .smoother import Slopes, Smoothing, smoothed

WEAK_PULL = 0.1  # towards the guesses, which decides only what the logs do not

_LONGEST = 1.0  # step: a factor of e
_ROUNDING = 1e-9  # of the greatest curvature: differences resolve none below this
_VOLUME_STEP = 0.02  # long enough to step over the corners of a model


def descended(
    found: Smoothing,
    steps: int,
    *,
    pull: float = WEAK_PULL,
    likelihood: bool = False,
    along: Array | None = None,
    enough: float = 2e-5,
) -> Smoothing:
    """Lower the cost, or with process noise that matters raise the `likelihood`.

    The unknowns move only `along` the given columns. It stops when a step gains less than the share
    `enough` of the cost.
    """
    radius, size = _LONGEST, found.readings
    for _ in range(steps):
        z, lowest = found.slopes.z, found.slopes.experiment.unknowns.lowest
        curvature, gradient = normal_equations(found)
        tilt = _volume_slopes(found) if likelihood else 0 * z
        gradient += tilt / 2 + pull * z
        curvature += pull * np.eye(len(z))
        if not np.isfinite(curvature.sum() + gradient.sum()):
            break
        basis = np.eye(len(z)) if along is None else along
        basis = basis * ~((z <= lowest) & (gradient > 0))[:, None]
        for _ in range(5):
            step = np.maximum(z + _step(curvature, gradient, basis, radius), lowest) - z
            hoped = -step @ (2 * gradient + curvature @ step)
            if hoped < 0.1 * enough * size or abs(step).max() < 1e-8:
                return found
            if trial := moved(found, step):
                gain = size * math.log(found.cost / trial.cost) - step @ (
                    tilt + pull * (2 * z + step)
                )
                if gain > 0:
                    break
            radius = abs(step).max() / 4
        else:
            break
        found, length = trial, abs(step).max()
        if gain < enough * size and length < 0.5 * radius:
            break
        radius = length / 2 if gain < 0.25 * hoped else min(max(radius, 2 * length), _LONGEST)
    return found


def moved(found: Smoothing, step: Array) -> Smoothing | None:
    """The best path at other values of the unknowns."""
    experiment, change = found.slopes.experiment, found.sensitivities[0] @ step
    change /= max(1.0, 2 * np.sqrt(np.mean(change**2, 0).max()))
    x = found.x + change.T * experiment.scale[:, None]
    return smoothed(experiment, found.slopes.z + step, x, found.noises)


def normal_equations(
    found: Smoothing, rows: slice | np.ndarray = slice(None)
) -> tuple[Array, Array]:
    """J'J and J'r over some rows, with the residuals r in their own standard deviation."""
    J = found.sensitivities[1][rows].reshape(-1, len(found.slopes.z))
    variance = found.cost / found.readings
    return J.T @ J / variance, J.T @ found.residuals[rows].ravel() / variance


def _step(curvature: Array, gradient: Array, basis: Array, radius: float) -> Array:
    values, vectors = np.linalg.eigh(basis.T @ curvature @ basis)
    vectors = basis @ vectors
    damping = _ROUNDING * values.max() + 1e-12
    while abs(step := -vectors @ (gradient @ vectors / (abs(values) + damping))).max() > radius:
        damping *= 1.5
    return step


def _volume_slopes(found: Smoothing) -> Array:
    """Without these, a fit would favour models that make the most of their process noise."""
    experiment, z, x = found.slopes.experiment, found.slopes.z, found.slopes.x
    unknowns, slopes = experiment.unknowns, np.zeros(len(z))
    shares = np.bincount(experiment.rows.log, minlength=unknowns.logs) / len(experiment.rows)
    for unknown in unknowns.parameters:
        other = Slopes(experiment, unknowns.nudged(z, unknown, _VOLUME_STEP), x)
        if other.finite:
            rise = Smoothing(other, found.noises).volume - found.volume
            np.add.at(slopes, unknown.places, shares * rise / _VOLUME_STEP)
    return slopes
