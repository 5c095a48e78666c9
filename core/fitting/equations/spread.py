"""How far to trust the fitted values: what the logs leave open, and how their pieces differ."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from ...support.arrays import Array, Indices
from ..noise import correlation_time
from .descent import descended, moved, normal_equations
from .estimation import Estimate

_VAGUE = 0.5  # a standard deviation in z, beyond which a direction is undetermined
_NULL = 1e-9  # of the greatest curvature
_INVOLVED = 0.04  # the least part that an unknown plays in such a direction
_FAR = math.log(3)  # how far the guesses may be off
_PIECES = 6
# A few logs show only part of how a rig varies. A piece of a log is far noisier than the whole.
_LOG_MARGIN, _PIECE_MARGIN = 2.0, 1.2
_BORROWED = 0.1  # of an average piece's information, lent to one that lacks some
_FLOOR = 3  # standard deviations
_LEAST = 1e-3  # in z: the fit's own steps and averages are no finer


class Knowledge(NamedTuple):
    """What the logs say of z. `information` allows for errors that last for `memory` rows.

    `known` and `vague` have orthonormal columns. `combinations` span the same as `vague`, each with
    as few unknowns as can be, and with 1 as its largest entry.
    """

    information: Array
    memory: float
    known: Array
    vague: Array
    combinations: Array


def knowledge(estimate: Estimate) -> Knowledge:
    found, unknowns = estimate.found, estimate.experiment.unknowns
    logs = np.unique(estimate.experiment.rows.log)
    fitted = np.eye(unknowns.size)[:, np.unique([x.places[logs] for x in unknowns.all])]
    memory = 1.0 if estimate.horizon else max(map(correlation_time, found.errors))
    information = normal_equations(found)[0] / memory
    values, vectors = np.linalg.eigh(fitted.T @ information @ fitted)
    is_vague = values < max(_VAGUE**-2, _NULL * values.max())
    known, vague = fitted @ vectors[:, ~is_vague], fitted @ vectors[:, is_vague]
    combinations = vague
    if is_vague.any():
        leading = qr(vague.T, pivoting=True)[2][: is_vague.sum()]
        combinations = vague @ np.linalg.inv(vague[leading])
        combinations /= abs(combinations).max(0)
        combinations[abs(combinations) < _INVOLVED] = 0
    return Knowledge(information, memory, known, vague, combinations)


def nearest_the_guesses(estimate: Estimate) -> Estimate:
    """Of the values that fit equally well, those that are nearest the guesses."""
    limit = estimate.found.cost * (1 + 1e-3)
    for _ in range(10):
        known = knowledge(estimate)
        step = -known.vague @ (known.vague.T @ estimate.z)
        if not known.known.size or (length := abs(step).max()) < 0.05:
            break
        found = moved(estimate.found, step * min(1, 0.4 / length))
        if not found or (found := descended(found, 5, along=known.known)).cost > limit:
            break
        estimate = estimate._replace(found=found)
    return estimate


def members(estimate: Estimate, known: Knowledge) -> list[tuple[Array, int]]:
    """Other values of z that the rig might have, each with the log whose values it stands for."""
    rows, lowest = estimate.experiment.rows, estimate.experiment.unknowns.lowest
    shifts = _by_piece(estimate, known) if known.known.size else []
    found = [(estimate.z + sign * shift, log) for shift, log in shifts for sign in (1, -1)]
    for direction in (*known.combinations.T, *-known.combinations.T):
        found.append((_walked(estimate, known, direction), int(rows.log[0])))
    return [(np.maximum(z, lowest), log) for z, log in found]


def pieces(estimate: Estimate) -> list[Indices]:
    """The rows of each log; or if the logs are few, of each part of one."""
    log = estimate.experiment.rows.log
    whole = np.split(np.arange(len(log)), np.flatnonzero(np.diff(log)) + 1)
    parts = 1 if len(whole) >= _PIECES - 2 else math.ceil(_PIECES / len(whole))
    return [part for own in whole for part in np.array_split(own, parts) if len(part)]


def _by_piece(estimate: Estimate, known: Knowledge) -> list[tuple[Array, int]]:
    """How z would move if it were fitted to each piece alone, to first order."""
    found, basis, parts = estimate.found, known.known, pieces(estimate)
    logs = estimate.experiment.rows.log
    curvature, gradient = normal_equations(found)
    whole, shifts = len(parts) == len(np.unique(logs)), []
    margin = _LOG_MARGIN * (1 + _BORROWED) if whole else _PIECE_MARGIN
    for part in parts:
        own, slope = normal_equations(found, part)
        share = len(part) / len(logs)
        lent = _BORROWED * (share if whole else 1) * curvature
        step = np.linalg.solve(basis.T @ (own + lent) @ basis, basis.T @ (share * gradient - slope))
        shifts.append((margin * basis @ step, int(logs[part[0]])))
    # A few pieces can agree by chance, so no range is narrower than noise alone would make it.
    covariance = basis @ np.linalg.solve(basis.T @ known.information @ basis, basis.T)
    covariance += (_LEAST / _FLOOR) ** 2 * basis @ basis.T
    for unknown in estimate.experiment.unknowns.all:
        place = unknown.places[logs[0]]
        size = math.sqrt(max(covariance[place, place], 0))
        reach = max(abs(shift[place]) for shift, _ in shifts)
        if reach < _FLOOR * size and not known.combinations[place].any():
            shifts.append((_FLOOR * covariance[place] / size, int(logs[0])))
    return [(shift / max(1, abs(shift).max() / _FAR), log) for shift, log in shifts]


def _walked(estimate: Estimate, known: Knowledge, direction: Array) -> Array:
    """Go along an undetermined direction until the logs object, or the guesses are far behind."""
    found, strides = estimate.found, 4
    limit = found.cost * (1 + max(9 * known.memory / found.readings, 1e-3))
    length = _FAR + max(0, -float(direction @ estimate.z / (direction @ direction)))
    for stride in range(strides):
        if not (other := moved(found, direction * length / strides)):
            break
        if known.known.size:
            other = descended(other, 4, along=known.known, pull=0, enough=1e-3)
        if other.cost > limit and other.cost > found.cost + 1e-8 * found.readings:
            return found.slopes.z if stride else other.slopes.z
        found = other
    return found.slopes.z


def move_together(shifts: Array, information: Array) -> bool:
    """Whether corners of the box around the shifts (members, unknowns) fit far worse than they."""
    reach = abs(shifts).max(0)
    among = np.einsum("mi,ij,mj->m", shifts, information, shifts).max()
    signs = np.random.default_rng(0).choice([-1, 1], (256, len(reach))) * reach
    return bool(np.einsum("mi,ij,mj->m", signs, information, signs).max() > 9 * among)
