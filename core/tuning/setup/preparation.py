"""From a plant and a scenario to the model that is designed on."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np

from ...control.loops.design_model import DesignModel
from ...control.loops.family import family, sampled, trim_moves
from ...control.responses.transient import BAND
from ...plants.diagnosis import require_stabilisable
from ...plants.plant import Plant
from ...problem.limits import known_ranges
from ...problem.requirements import Requirement
from ...problem.scenario import Scenario
from ...problem.uncertainty import fitted_sets, middle_of
from ...readers import load_plant
from ...support.arrays import count
from ...support.errors import InputError
from ...support.findings import Finding, note
from .schedule_points import with_table
from .starts import near_zero
from .time_scale import timed

_NEAR = 0.15  # of the way from the middle of a range to its end: such a value is left as it is
_WHITE = (
    "In continuous time and with no observer, white noise goes straight into the commands, so "
    "input_noise is unbounded. Give the sample time to judge it."
)


def nominal_and_others(source: Any, scenario: Scenario) -> tuple[Plant, Scenario]:
    """Load a plant. Of a list of plants the first is nominal, and the rest join the scenario."""
    if not isinstance(source, list | tuple) or not source:
        return load_plant(source), scenario
    nominal, *others = map(load_plant, source)
    return nominal, scenario.replace(variants=(*scenario.variants, *others))


def centred(plant: Plant, scenario: Scenario) -> tuple[Plant, list[Finding]]:
    """The plant to design on, with each parameter near the middle of its range.

    The worst plant counts, so the result should not hang on which value was typed as the usual one.
    A plant with its author's own design stays as they had it.
    """
    ranges: Any = scenario.resolve(plant).uncertain if scenario.robust == "performance" else ()
    together = fitted_sets(plant, ranges)  # the middles of their ranges need not go together
    values, ranges = {}, [entry for entry in ranges if entry[0] not in together]
    for name, (low, high) in (
        ranges if not (plant.suggested and plant.suggested.Q is not None) else ()
    ):
        middle, own = middle_of((low, high)), plant.parameters.get(name)
        if own is not None and not _NEAR * (low - middle) <= own - middle <= _NEAR * (
            high - middle
        ):
            values[name] = float(f"{middle:.3g}") if low < float(f"{middle:.3g}") < high else middle
    if not values:
        return plant, []
    wording = "The gains are designed for {values}, which lies well inside the uncertainty."
    named = ", ".join(f"{name} = {value:g}" for name, value in values.items())
    try:
        return plant.with_parameters(values), [note("centred", wording, values=named)]
    except InputError:  # the family says which plant cannot be built
        return plant, []


def scenario_model(
    plant: Plant, scenario: Scenario, needs: Sequence[Requirement] = ()
) -> tuple[DesignModel, list[Finding]]:
    """Check a plant and a scenario, and choose the horizon if it is open. Also returns notes."""
    require_stabilisable(plant)
    model = DesignModel(plant, scenario)
    if scenario.sample_time and not plant.dt:
        _require_sampled_stabilisable(model)
    points = model.scenario.schedule_points
    model, notes = timed(model.restated(schedule_points=()) if points else model, needs)
    if model.task.variable:
        model = with_table(model, points)
    return model, [*filter(None, (need.doubt() for need in needs)), *notes]


def require_measurable(
    model: DesignModel, wanted: Collection[str], needs: Sequence[Requirement]
) -> None:
    """Refuse to judge a metric where it has no finite value."""
    scenario = model.scenario
    sized = np.isfinite(known_ranges(model.plant, scenario, needs).sizes).any()
    loaded = scenario.loads or sized or model.task.frictions
    if "load_error" in wanted and not (loaded or trim_moves(model)):
        raise InputError(
            "load_error needs a load. Give one, or give the actuators' limits, of which it then "
            "takes 5%.",
            "loads",
        )
    if "bias_error" in wanted and not scenario.sensor_biases:
        raise InputError("bias_error needs a bias. Give one for a sensor.", "sensor_biases")
    if "input_noise" in wanted and not model.estimator:
        raise InputError(
            "input_noise comes from the sensors, and none is named. Give each sensor's noise.",
            "sensors",
        )
    if "input_noise" in wanted and _white(model):
        raise InputError(_WHITE, "sample_time")


def _white(model: DesignModel) -> bool:
    return not (model.observed or model.dt) and bool(model.task.noise.any())


def about_sensors(model: DesignModel) -> list[Finding]:
    plant = model.plant
    if model.estimator or plant.p >= plant.n or plant.canonical:
        return [note("white_noise", _WHITE)] * _white(model)
    wording = (
        "The gain needs all {states} states, but the plant has {outputs}. If only the outputs are "
        "measured, name them as sensors to design an observer with the gain."
    )
    return [note("unmeasured_states", wording, states=plant.n, outputs=count(plant.p, "output"))]


def about_family(model: DesignModel) -> list[Finding]:
    """Which plants were tried."""
    claim = "Each metric is the worst over"
    if model.task.scheduled and model.scenario.uncertain and model.scenario.robust == "stability":
        claim = "Each metric is the worst along the schedule, and each design is stable on"
    if not model.task.worst_case:
        claim = "The metrics are nominal, and each design is stable on"
    return (
        [note("plants_tried", claim + " {plants}", plants=sampled(model))] if family(model) else []
    )


def about_guesses(model: DesignModel, needs: Sequence[Requirement]) -> Iterator[Finding]:
    """What had to be guessed of a user's rig."""
    plant, task = model.plant, model.task
    if task.only_loads and not task.noise.any():
        wording = (
            "The only job is a load, and the sensors have no noise, so a higher gain would "
            "always do better. The recommended gain is therefore a guess. Give the sensors' "
            "noise, or add a start or a move."
        )
        yield note("guessed_stiffness", wording)
    if plant.builtin:
        return
    if not task.stepping and (task.starts == 1).all() and (plant.x0 == 1).all():
        wording = (
            "No start was given, so every state starts at 1. That is a guess, and every figure "
            "depends on it. Give the start, move or load that the rig really meets."
        )
        yield note("guessed_start", wording)
    if not known_ranges(plant, model.scenario, needs).finite:
        wording = (
            "No actuator limits were given, so how hard to drive the rig is a guess. Give them, "
            "and the recommendation will keep within them and resist loads."
        )
        yield note("guessed_limits", wording)


def with_sound_scales(model: DesignModel, asked: Scenario) -> tuple[DesignModel, list[Finding]]:
    """Stop watching outputs that only happen to start near zero, where the user chose neither."""
    plant, small = model.plant, near_zero(model.ideal)
    if not small:
        return model, []
    names = ", ".join(repr(plant.outputs[row]) for row in small)
    fact = ("Output" if len(small) == 1 else "Each of") + (
        " {outputs} starts near zero, at {percent:.2g}% of its peak. Overshoot and the settling "
        "band are measured against the start, so they would mislead. "
    )
    numbers = {"outputs": names, "percent": 100 * max(small.values())}
    kept = [row for row in model.task.watched if small.get(row, 1) > BAND]
    usual = model.task.watched == list(plant.watched) and (model.task.starts == plant.x0).all()
    if (
        kept
        and len(kept) + len(small) == len(model.task.watched)
        and usual
        and not model.scenario.bands
        and not model.task.tracked
    ):
        scenario = model.scenario.replace(outputs=kept, horizon=asked.horizon, pace=asked.pace)
        remedy = "So it is not watched. To watch it, start it at zero or further out."
        return timed(DesignModel(plant, scenario), [])[0], [
            note("near_zero", fact + remedy, **numbers)
        ]
    remedy = "The search ignores that overshoot. Start it at zero, or give it an absolute band."
    return model, [note("near_zero", fact + remedy, **numbers)]


def _require_sampled_stabilisable(model: DesignModel) -> None:
    n = model.plant.n
    try:
        require_stabilisable(Plant(model.A[:n, :n], model.B[:n], dt=model.dt))
    except InputError as error:
        raise InputError(
            f"Sampled every {model.dt:g} s, the plant cannot be stabilised: a mode runs away or "
            "swings unseen between samples. Choose a shorter sample time.",
            "sample_time",
        ) from error
