"""A schedule's range: where in it the plant cannot be controlled, and where to design."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ...control.loops.design_model import DesignModel
from ...control.metrics.scales import natural_rate, probe_weights
from ...control.solvers.riccati import Accuracy
from ...plants.diagnosis import require_stabilisable
from ...plants.plant import Plant
from ...problem.measured import plant_at, variable_named
from ...problem.scenario import Scenario
from ...support.errors import InputError

_SCANNED = 17
_LOST = 300.0  # times the usual cost of control, at a value where it is lost
_DEAR = 3.0  # times that cost, at the edges of the gap around such a value
_NARROWEST = 0.05  # of the range, on either side: any nearer, and that value decides every figure
_CLOSER = 30  # steps of the search for the dearest value


def stretches(scenario: Scenario) -> list[tuple[float, float]]:
    """The parts of a resolved scenario's schedule in which the plant can be controlled."""
    ends: Any = scenario.schedule[0][1]
    edges = [ends[0], *(edge for gap in scenario.schedule_gaps for edge in gap), ends[1]]
    return [(low, high) for low, high in zip(edges[::2], edges[1::2], strict=True) if low < high]


def within_the_schedule(plant: Plant, scenario: Scenario) -> tuple[Plant, Scenario]:
    """The plant at a value that suits its schedule, and the scenario with the schedule's gaps.

    That is where the first move ends, if the table follows a reference; or else the plant's own
    value; or else the middle of the range.
    """
    if not scenario.schedule:
        return plant, scenario
    stated: Any = scenario.resolve(plant)
    variable, ends = variable_named(stated.schedule[0][0], plant), stated.schedule[0][1]
    if not stated.schedule_gaps:
        stated = stated.replace(schedule_gaps=_gaps(plant, stated, variable.name, ends))
    if not (parts := stretches(stated)):
        raise _nowhere(variable.name, "")
    moved = [to for move in stated.moves for row, (_, to) in move if row == variable.output]
    widest = max(parts, key=lambda part: part[1] - part[0])
    wishes = [*np.clip(moved[:1], *ends).tolist(), variable.value, float(f"{np.mean(widest):.6g}")]
    value = next(x for x in wishes if any(low <= x <= high for low, high in parts))
    scenario = scenario.replace(schedule_gaps=stated.schedule_gaps, uncertain=stated.uncertain)
    return plant_at(plant, variable.name, value), scenario


def _gaps(
    plant: Plant, stated: Scenario, name: str, ends: tuple[float, float]
) -> list[tuple[float, float]]:
    """The bands around values at which some mode is beyond the inputs, or hidden from the sensors.

    The optimal cost grows without bound toward such a value, whatever the weights.
    """
    values = np.linspace(*ends, _SCANNED).tolist()
    cost = _cost_along(plant, stated, name, values)
    costs, gaps = np.array([cost(x) for x in values]), list[tuple[float, float]]()
    usual = float(np.median(costs[np.isfinite(costs)]))
    around = np.r_[0, costs, 0]
    for i in np.flatnonzero((costs >= around[:-2]) & (costs >= around[2:])).tolist():
        if gaps and values[i] < gaps[-1][1]:
            continue
        beside = values[max(i - 1, 0)], values[min(i + 1, _SCANNED - 1)]
        if (peak := _lost_at(cost, values[i], beside, _LOST * usual)) is not None:
            sides = [x for x in values[::-1] if x < peak], [x for x in values if x > peak]
            least = _NARROWEST * (ends[1] - ends[0])
            low, high = (_edge(cost, peak, side, _DEAR * usual, least) for side in sides)
            joined = gaps and low <= gaps[-1][1]
            gaps.append((gaps.pop()[0] if joined else low, high))
    return gaps


def _cost_along(
    plant: Plant, stated: Scenario, name: str, values: list[float]
) -> Callable[[float], float]:
    """The optimal cost at a value, against that at the first usable one from the middle out."""
    bare = Scenario(x0=np.ones(plant.n), sample_time=stated.sample_time, pace=stated.pace)

    def model_at(value: float) -> DesignModel:
        try:
            return DesignModel(plant_at(plant, name, value), bare)
        except InputError as error:
            raise InputError(f"{error} Or narrow the schedule.", "schedule") from None

    fault = ""
    for value in sorted(values, key=lambda x: abs(x - 0.4 * values[0] - 0.6 * values[-1])):
        model = model_at(value)
        try:
            require_stabilisable(model.plant)
        except InputError as error:
            fault = f" {error}"
            continue
        Q, R = (M[1::2] for M in probe_weights(model, natural_rate(model)))
        Q, R = Q[[len(Q) // 2]], R[[len(R) // 2]]
        if (usual := model.gains(Q, R, Accuracy.SEARCH)).ok[0]:
            break
    else:
        raise _nowhere(name, fault)

    @cache
    def cost(value: float) -> float:
        found = model_at(value).gains(Q, R, Accuracy.SEARCH)
        ratios = found.P[0].diagonal() / (usual.P[0].diagonal() + 1e-300)
        return float(ratios.max()) if found.ok[0] else np.inf

    return cost


def _lost_at(
    cost: Callable[[float], float], peak: float, beside: tuple[float, float], lost: float
) -> float | None:
    """Close in on the dearest value nearby. None if the cost levels off before it is `lost`."""
    low, high = beside
    for _ in range(_CLOSER):
        tried = sorted({low, (low + peak) / 2, peak, (peak + high) / 2, high})
        costs = [cost(x) for x in tried]
        best = int(np.argmax(costs))
        low, peak, high = tried[max(best - 1, 0)], tried[best], tried[: best + 2][-1]
        steepness = max(costs) / min(cost(low), cost(high))
        if not steepness > 1.3:
            return None
        if max(costs) > lost * 100:
            return peak
    return peak if cost(peak) > lost else None


def _edge(
    cost: Callable[[float], float], peak: float, side: list[float], dear: float, least: float
) -> float:
    """Where the cost first falls to `dear`, going at `least` so far from the peak along a side."""

    def clear(value: float) -> bool:
        return abs(value - peak) >= least and cost(value) <= dear

    for outside in side:
        if clear(outside):
            inside = peak
            for _ in range(8):
                middle = (inside + outside) / 2
                inside, outside = (inside, middle) if clear(middle) else (middle, outside)
            digits = 1 - int(np.floor(np.log10(abs(outside - peak))))
            return sorted((peak, round(outside, digits), side[-1]))[1]
    return side[-1] if side else peak


def _nowhere(name: str, fault: str) -> InputError:
    return InputError(
        f"The plant cannot be controlled at any value of {name!r} in the schedule.{fault}",
        "schedule",
    )
