"""A scheduled design's table, as the ordinary design that it gives at each value."""

from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from ..checks.schedule import about_interpolation, about_the_sweep
from ..control.loops.controller import Controller
from ..control.loops.gains import TabledGains
from ..control.loops.schedule import (
    checked_values,
    frozen,
    gains_at,
    in_a_gap,
    nominal_point,
    variable_of,
)
from ..control.metrics.evaluator import MetricEvaluator
from ..control.metrics.worst_case import WorstCase
from ..control.responses.sweep import Sweep, sweep
from ..control.solvers.riccati import Accuracy
from ..support.errors import InputError
from ..support.findings import Finding
from .design import Design, controller_of, gains_of, limits_of, model_of, needs_of


def row_design(design: Design, value: float) -> Design:
    """What a scheduled design's table gives at a value, not yet measured."""
    model = model_of(design)
    variable, points = variable_of(model), design.scenario.schedule_points
    if not points[0] <= value <= points[-1] or in_a_gap(model, value):
        raise InputError(
            f"The schedule does not cover {variable.at(value)}. It runs from {points[0]:.4g} to "
            f"{variable.shown(points[-1])}"
            + "".join(
                f", but not from {a:.4g} to {b:.4g}" for a, b in design.scenario.schedule_gaps
            )
            + ".",
            "schedule",
        )
    gains = gains_at(model, gains_of([design]), value)
    if not gains.ok[0]:
        raise InputError(f"With {variable.at(value)}, these weights give no gain.", "schedule")
    return replace(
        design,
        L=None if gains.L is None else gains.L[0],
        _gain=gains.K[0],
        _model=frozen(model, value),
        _checked=[],
        _table={},
        _tabled=gains.controller if isinstance(gains, TabledGains) else None,
    )


def table_of(design: Design) -> list[Controller]:
    """A scheduled design's controller at each point of its table, with its limits there."""
    rows = (row_design(design, value) for value in design.scenario.schedule_points)
    return [controller_of(row).limited(limits_of(row)) for row in rows]


def measured_row(design: Design, value: float) -> Design:
    """`row_design`, with that value's own metrics."""
    there = row_design(design, value)
    model, gains, needs, names = (
        model_of(there),
        gains_of([there]),
        needs_of(there),
        [*design.metrics],
    )
    gains.P = model.gains(design.Q[None], design.R[None], Accuracy.SEARCH).P
    found = MetricEvaluator(model, names, needs, fine=True)(gains)
    if found["growth"][0]:
        where = variable_of(model).at(value)
        raise InputError(f"With {where}, the loop is unstable.", "schedule")
    found = WorstCase(model, names, needs).verified(found, gains)
    metrics = {k: float(found[k][0]) if np.isfinite(found[k][0]) else None for k in names}
    unmet = tuple(str(need) for need in needs if not need.met(metrics[need.key]))
    return replace(there, metrics=metrics, unmet=unmet)


@lru_cache(maxsize=16)
def swept(design: Design) -> tuple[Sweep, Finding]:
    """The fastest sweep that holds, and that in words."""
    model = model_of(design)
    found = sweep(model, table_of(design), design.metrics["settling_time"] or model.horizon / 2)
    return found[0], about_the_sweep(model, *found)


@lru_cache(maxsize=16)
def schedule_findings(design: Design) -> tuple[Finding, ...]:
    """What interpolation costs a design, and how fast its variable may move. Both take a moment."""
    model = model_of(design)
    if not model.task.scheduled:
        return ()
    return about_interpolation(model, gains_of([design])), swept(design)[1]


def checked_rows(design: Design) -> list[Design]:
    """The design itself, and if it is scheduled, what its table gives at each end."""
    model = model_of(design)
    ends = checked_values(model) if model.task.scheduled else []
    return [design, *(row_design(design, value) for value in ends)]


def at_its_value(design: Design, sentence: str) -> str:
    """Put before a sentence the value of the scheduled variable at which it holds, if any."""
    variable = model_of(design).task.variable
    return f"At {variable.at(variable.value)}: {sentence}" if variable and sentence else sentence


def row_for_job(design: Design, place: int) -> Design:
    """The design where one of its jobs really happens: a scheduled output's move, at its end."""
    task, moves = model_of(design).task, design.scenario.moves
    places = [i for i, job in enumerate(task.shown) if job.kind == "move"]
    if not task.scheduled or task.followed is None or place not in places:
        return design
    ends: Any = dict(moves[places.index(place)]).get(task.tracked[task.followed])
    if ends is None:
        return design
    value = min(design.scenario.schedule_points, key=lambda point: abs(point - ends[1]))
    return design if value == nominal_point(model_of(design)) else row_design(design, value)
