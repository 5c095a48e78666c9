"""The design that a script's author chose: its settings and its weights."""

from collections.abc import Sequence
from typing import Any

from ...control.loops.design_model import DesignModel, Weights
from ...front.design import Design, model_of
from ...front.verification import build_designs
from ...plants.plant import Plant
from ...problem.scenario import Scenario
from ...support.findings import Finding, note


def as_authored(plant: Plant, scenario: Scenario, integral: bool) -> tuple[Scenario, list[Finding]]:
    """Fill in what a scenario leaves open from the plant's file, and say so."""
    given, changes, notes = plant.suggested, dict[str, Any](), []
    if given is None:
        return scenario, []
    if given.sample_time and not scenario.sample_time:
        changes["sample_time"] = given.sample_time
        notes.append(
            note(
                "authored",
                "The sample time, {dt:g} s, is taken from the file.",
                dt=given.sample_time,
            )
        )
    if given.ranges and dict(scenario.uncertain).items() <= plant.uncertain.items():
        changes["uncertain"] = given.ranges | dict(scenario.uncertain)
        names = ", ".join(given.ranges)
        notes.append(
            note("authored", "The uncertainty of {names} is taken from the file.", names=names)
        )
    if integral and given.integral:
        job, judged = _integrating(plant, scenario, given.integral)
        changes |= {"integral": True, **job}
        notes.append(note("authored", f"The file's design has integral action{judged}."))
    return scenario.replace(**changes), notes


def tracks_other_outputs(plant: Plant, scenario: Scenario) -> bool:
    """Whether the scenario tracks an output that the file's design does not integrate."""
    own = plant.suggested.integral if plant.suggested else ()
    return bool(set(_references(plant, scenario)) - set(own))


def _references(plant: Plant, scenario: Scenario) -> dict[int, float]:
    stated = scenario.replace(integral=False).resolve(plant)
    return dict(zip(map(int, stated.tracked), stated.reference, strict=True))


def _integrating(
    plant: Plant, scenario: Scenario, rows: Sequence[int]
) -> tuple[dict[str, Any], str]:
    """The job in which the file's integrators are judged, in the order of its Q; and its words."""
    if tracks_other_outputs(plant, scenario):
        return {}, ""
    steps = _references(plant, scenario)
    if steps or scenario.loads or scenario.x0 is not None or scenario.disturbance:
        return {"tracked": rows, "reference": [steps.get(row, 0.0) for row in rows]}, ""
    return {"tracked": rows, "reference": [1] * len(rows)}, ", judged on a unit step"


def authors_weights(model: DesignModel) -> Weights | None:
    """The file's Q and R, if they fit this model."""
    given = model.plant.suggested
    if given is None or given.Q is None or given.R is None or len(given.Q) != model.order:
        return None
    return Weights(given.Q, given.R)


def authors_design(beside: Design, objectives: Sequence[str]) -> Design | None:
    """The file's own weights in another design's scenario, with its filter, if that is stable."""
    if (weights := authors_weights(model_of(beside))) is None:
        return None
    own = build_designs(
        model_of(beside), weights._replace(W=beside.W).select(None), [0], objectives, []
    )
    return own[0] if own else None
