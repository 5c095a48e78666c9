"""A gain schedule: one set of weights solved at each point of a table, and read between them.

At any one value of the variable, the rig is an ordinary model: the `frozen` one.
"""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ...problem.limits import input_limits
from ...problem.measured import Variable, plant_at
from ...support.errors import InputError
from ..solvers.riccati import Accuracy, Gains
from ..solvers.stacks import eigenvalues
from .controller import Controller
from .design_model import DesignModel
from .gains import ScheduledGains, TabledGains


def variable_of(model: DesignModel) -> Variable:
    assert model.task.variable is not None
    return model.task.variable


def frozen(model: DesignModel, value: float) -> DesignModel:
    """The model with its variable held at a value. Its scenario has that as its only point."""
    key, variable = (frozen, value), variable_of(model)
    if key not in model.known:
        try:
            plant = plant_at(model.plant, variable.name, value)
            input_limits(plant, model.scenario, ())  # they must be able to hold it there
            model.known[key] = DesignModel(plant, model.scenario.replace(schedule_points=[value]))
        except InputError as error:
            said = str(error).startswith(f"With {variable.name} =")
            where = f"With {variable.at(value)}: " * (not said)
            raise InputError(f"{where}{error} Or narrow the schedule.", "schedule") from None
    found: DesignModel = model.known[key]
    return found


def judged_values(model: DesignModel) -> list[float]:
    """The table's points and those halfway between them, but none where control is lost."""
    points = model.scenario.schedule_points
    return sorted([*points, *(x for x in middles(points) if not in_a_gap(model, x))])


def checked_values(model: DesignModel) -> list[float]:
    """Where every check is made besides the nominal value: the ends of each stretch."""
    points, gaps = model.scenario.schedule_points, model.scenario.schedule_gaps
    ends = {points[0], points[-1], *(end for gap in gaps for end in gap if end in points)}
    return sorted(ends - {nominal_point(model)})


def nominal_point(model: DesignModel) -> float:
    """The table's point at which the plant was given."""
    value = variable_of(model).value
    return min(model.scenario.schedule_points, key=lambda point: abs(point - value))


def middles(points: Sequence[float]) -> list[float]:
    return [(low + high) / 2 for low, high in pairwise(points)]


def in_a_gap(model: DesignModel, value: float) -> bool:
    return any(low < value < high for low, high in model.scenario.schedule_gaps)


def solved_at(model: DesignModel, gains: Gains, value: float) -> Gains:
    """The exact solution for the same weights at a value."""
    assert isinstance(gains, ScheduledGains)
    if value == nominal_point(model):
        return Gains(gains.K, gains.P, gains.poles, gains.ok, gains.L)
    if value not in gains.solved:
        found = frozen(model, value).solve(gains.weights, gains.accuracy)
        if gains.accuracy is Accuracy.FRONT and len(found.ok) == 1 and not found.ok[0]:
            found = frozen(model, value).solve(gains.weights, Accuracy.UTMOST)
        gains.solved[value] = found
    return gains.solved[value]


def gains_at(
    model: DesignModel, gains: Gains, value: float, points: Sequence[float] | None = None
) -> Gains:
    """What the table gives at a value, as firmware reads it: linearly, and clamped at its ends.

    The table has the model's own `points`, unless others are given.
    """
    points = points or model.scenario.schedule_points
    if value in points:
        return solved_at(model, gains, value)
    above = min(max(bisect_right(points, value), 1), len(points) - 1)
    low, high = points[max(above - 1, 0)], points[above]
    share = float(np.clip((value - low) / (high - low or 1.0), 0, 1))
    sides = [solved_at(model, gains, x) for x in (low, high)]
    ok = sides[0].ok & sides[1].ok
    with np.errstate(all="ignore"):
        # An unsolved row is given the nominal gain, so that the stack stays finite.
        first, second = (
            frozen(model, x).controller(*_finite(own, gains, ok))
            for x, own in zip((low, high), sides, strict=True)
        )
        controller, there = interpolated(model, first, second, share), frozen(model, value)
        K = np.concatenate([M for M in (controller.K, controller.Ki) if M is not None], -1)
        poles = eigenvalues(there.A - there.B @ K)
    return TabledGains(K, gains.P, poles, ok, controller.L, controller=controller)


def _finite(own: Gains, nominal: Gains, ok: np.ndarray) -> list[Any]:
    pairs = (own.K, nominal.K), (own.L, nominal.L)
    return [a if a is None or ok.all() else np.where(ok[:, None, None], a, b) for a, b in pairs]  # type: ignore[arg-type]


def interpolated(
    model: DesignModel, first: Controller, second: Controller, share: float
) -> Controller:
    """The controller whose every table lies a share of the way from one's to the other's."""

    def mixed(a: Any, b: Any) -> Any:
        if a is None or b is None:
            return a if b is None else b
        if isinstance(a, tuple):
            return type(a)(*map(mixed, a, b))
        return a + share * (b - a)

    names = ("K", "Ki", "F", "L", "start", "resting", "estimator", "point", "feedforward")
    return model.assembled(**{k: mixed(getattr(first, k), getattr(second, k)) for k in names})
