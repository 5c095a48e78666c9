"""Choosing the points of a schedule's table, so that reading between them costs little."""

import heapq
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ...control.loops.design_model import DesignModel, Weights
from ...control.loops.schedule import variable_of
from ...control.metrics.interpolation import interpolation_errors
from ...control.metrics.scales import natural_rate, noise_bounds, probe_weights
from ...control.solvers.riccati import Accuracy
from ...support.errors import InputError
from .schedule_range import stretches

MOST_POINTS = 33
_LEAST_STEPS = 4  # across the range: a curve may cross its chord at the very middle
_PROBES = slice(4, None, 3)  # of the trial designs, from gentle to stiff


def with_table(model: DesignModel, given: Sequence[float]) -> DesignModel:
    """The model with its table's points: those `given`, or else as many as its curves need.

    The ends, the nominal value and the end of each move are always among them.
    """
    variable, parts = variable_of(model), stretches(model.scenario)
    moves: Any = model.scenario.moves
    wanted = [to for move in moves for row, (_, to) in move if row == variable.output]
    points = [end for part in parts for end in part]
    span = points[-1] - points[0]
    ends: Any = model.scenario.schedule[0][1]
    for value in given:
        if not ends[0] <= value <= ends[1]:
            raise InputError(
                f"The table's point {variable.shown(value)} is outside the schedule of "
                f"{variable.name!r}. Widen the schedule, or leave that point out.",
                "schedule_points",
            )
    for value in (variable.value, *given, *wanted):
        inside = any(low < value < high for low, high in parts)
        if inside and min(abs(value - x) for x in points) > 1e-9 * span:
            points.append(value)
    model = model.restated(schedule_points=points)
    return model if given else model.restated(schedule_points=_refined(model, span))


def _refined(model: DesignModel, span: float) -> list[float]:
    """Halve whichever step is worst, until all are good enough."""
    gains = model.solve(_probes(model), Accuracy.SEARCH)
    gains, points = gains[gains.ok], list(model.scenario.schedule_points)

    def step(low: float, high: float) -> tuple[float, float, float]:
        wide = high - low > 1.3 * span / _LEAST_STEPS
        error = 1e9 if wide else interpolation_errors(model, gains, low, high).excess
        return -error, low, high

    steps = [step(*ends) for ends in pairwise(points) if ends not in model.scenario.schedule_gaps]
    heapq.heapify(steps)
    while -steps[0][0] > 1 and len(points) < MOST_POINTS:
        _, low, high = heapq.heappop(steps)
        points.append(middle := (low + high) / 2)
        heapq.heappush(steps, step(low, middle))
        heapq.heappush(steps, step(middle, high))
    return points


def _probes(model: DesignModel) -> Weights:
    Q, R = (M[_PROBES] for M in probe_weights(model.ideal, natural_rate(model.ideal)))
    if not model.observed:
        return Weights(Q, R)
    least, most = noise_bounds(model, model.horizon)
    noise = np.sqrt(least * most) * np.resize([0.01, 1, 100], (len(Q), 1))
    return Weights(
        Q, R, model.matrices(np.hstack([np.ones((len(Q), model.order + len(R[0]))), noise])).W
    )
