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
            note("authored", "The sample time is the file's, {dt:g} s.", dt=given.sample_time)
        )
    if given.ranges and not scenario.uncertain:
        changes["uncertain"] = given.ranges
        names = ", ".join(given.ranges)
        notes.append(note("authored", "The ranges of {names} are the file's.", names=names))
    if integral and given.integral:
        steps = (
            {}
            if scenario.tracked
            else {"tracked": given.integral, "reference": [1] * len(given.integral)}
        )
        changes |= {"integral": True, **steps}
        judged = ", judged on a unit step" * bool(steps)
        notes.append(note("authored", f"The file's design has integral action{judged}."))
    return scenario.replace(**changes), notes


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
