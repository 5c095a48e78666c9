"""Fitting a scenario to an operating point that moves, with a schedule or with feedforward."""

from typing import Any

import numpy as np

from ...control.loops.design_model import DesignModel
from ...control.loops.feedforward import feedforward_of
from ...plants.plant import Plant
from ...problem.scenario import Scenario
from ...problem.signals import levels
from ...support.findings import Finding, note
from .schedule_range import within_the_schedule

_CANCELLED = 1e-4  # of a load: what is left of it is rounding


def with_a_moving_point(plant: Plant, scenario: Scenario) -> tuple[Plant, Scenario, list[Finding]]:
    """The plant to design on, its scenario, and notes on any load that was left out."""
    if not (scenario.schedule or scenario.feedforward):
        return plant, scenario, []
    stated = scenario.resolve(plant)
    scenario = scenario.replace(limits=[*stated.limits, *_absolute_ranges(plant, stated)])
    plant, scenario = within_the_schedule(plant, scenario)
    gone = _cancelled(plant, scenario)
    wording = (
        "Feedforward cancels a step in {name!r} exactly on this model, so that load is not among "
        "the jobs."
    )
    scenario = scenario.replace(loads=[load for load in stated.loads if load[0] not in gone])
    return plant, scenario, [note("cancelled_load", wording, name=name) for name in gone]


def _absolute_ranges(plant: Plant, stated: Scenario) -> list[tuple[str, tuple[float, float]]]:
    """An actuator's range stays where it is when the operating point moves."""
    if plant.input_ranges is None or plant.builtin:
        return []
    given = {name.removeprefix("input:") for name in (*dict(stated.limits), *plant.limits)}
    each = zip(
        plant.inputs, levels(plant, "input").tolist(), plant.input_ranges.tolist(), strict=True
    )
    shared = {*plant.states, *plant.outputs}
    return [
        ("input:" * (name in shared) + name, (level - size, level + size))
        for name, level, size in each
        if name not in given
    ]


def _cancelled(plant: Plant, scenario: Scenario) -> list[str]:
    """The loads that leave no response to judge a design by."""
    loaded = [name for name in scenario.feedforward if name in dict(scenario.loads)]
    if not loaded or scenario.delay or scenario.uncertain or scenario.variants:
        return []
    model = DesignModel(plant, scenario.replace(schedule_points=()))
    forward, (pushes, told) = (
        feedforward_of(model, model.steady),
        np.split(model.loads, [plant.n + plant.p]),
    )
    left = pushes + np.vstack([plant.B, plant.D]) @ forward.inputs @ told
    still = ~(forward.states @ told).any(0) & (abs(left).max(0) <= _CANCELLED * abs(pushes).max(0))
    names: Any = np.array([name for name, _ in model.task.loads])
    return [name for name in loaded if still[names == name].all()]
