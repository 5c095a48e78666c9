"""What the form says back as it is filled in: summaries, automatic values, advice and faults."""

import math
from typing import Any

import numpy as np
from dash import html
from dash.development.base_component import Component

from core import BUILTIN_PLANTS, InputError, Plant, Settings, Workspace, least_overshoot, resolve

from ..common.text import count, number
from ..common.widgets import button, notice, sends
from .diagnosis import brief_diagnosis
from .examples import EXAMPLES
from .fields import offer
from .sections import ends, job, limits, objectives, parameters, sensors
from .settings import changed_fields, nominal, read_settings, written
from .sources import run_setup, usual_plant, with_variants
from .summaries import Setup, differences, gists, listed, same_plant
from .values import Values

COMMAND = "setup-command"
_NAMED = 3  # more outputs are counted
_WILD_OVERSHOOT = 2.0
_MOST_TRIED = 40  # states
_SAMPLES = 500  # in a horizon, at the rate that is offered


def about(key: str, plant: Plant) -> tuple[list[Component], str, list[Component]]:
    """The plant's description, its poles in a line, and their table."""
    kind, _, name = key.partition(":")
    text = "Your own plant. Press Edit to see or change its model."
    if plant.fit:
        text = "Fitted to logs of your rig. Press Edit to see or change its model."
    if kind in ("builtin", "example"):
        text = (BUILTIN_PLANTS[name] if kind == "builtin" else EXAMPLES[name]).description
    head, poles, modes = brief_diagnosis(plant)
    return [html.P(text, className="hint plant-story"), *head], poles, modes


def fault(error: InputError) -> dict[str, Any]:
    return {"field": error.field, "message": str(error)}


def _automatic(plant: Plant, values: Values, settings: Settings, full: Settings) -> dict[str, str]:
    """What the blank fields stand for."""
    found = job.automatic(plant, values, settings) | ends.automatic(plant, settings)
    if settings.scenario.horizon is None:
        found["horizon"] = f"{number(full.scenario.horizon, 3)} (automatic)"
    if settings.evaluations is None:
        found["evaluations"] = str(full.evaluations)
    for name in ("lower", "upper"):
        if getattr(settings, name) is None:
            found[name] = ", ".join(number(bound, 2) for bound in getattr(full, name))
    return found


def _automatic_objectives(plant: Plant, settings: Settings, full: Settings) -> tuple[str, ...]:
    """A range that moves the operating point is a load, which only the slower check finds."""
    ranged = settings.scenario.uncertain and plant.operating_point and plant.n <= _MOST_TRIED
    if ranged and "load_error" not in full.objectives:
        return resolve(plant, settings).objectives
    return full.objectives


def _with_actions(text: str, *actions: Component, tone: str = "info") -> Component:
    return notice([html.P(text), html.Div(list(actions), className="row-of")], tone)


def _sensor_advice(plant: Plant, full: Settings) -> Component | None:
    scenario = full.scenario
    if not scenario.sensors and (plant.p < plant.n or plant.canonical):
        noises = dict(enumerate(sensors.guessed_noises(plant)[: plant.p]))
        text = f"The gain needs all {plant.n} states, and there is only {count(plant.p, 'output')}."
        if plant.canonical:
            text = "The gain needs the model's internal states, which no sensor can measure."
        label = f"Measure only the output{'s' * (plant.p > 1)}"
        text = text.replace("there is", "there are") if plant.p > 1 else text
        text += " Unless your firmware supplies the rest, a Kalman filter must estimate them." * (
            not plant.canonical
        )
        return _with_actions(text, offer(label, sensors.measuring(plant, noises)))
    if scenario.sensors and not (plant.dt or scenario.sample_time):
        wanted = _SAMPLES / (scenario.horizon or 1.0)
        decade = 10.0 ** math.floor(math.log10(wanted))
        rate = next(step * decade for step in (1, 2, 5, 10) if step * decade >= wanted)
        text = (
            "Give the rate at which the sensors are read. The effect of their noise depends on it."
        )
        typed = f"{rate:g} Hz"
        return _with_actions(text, offer(f"Sample at {typed}", {"sample_time": typed}))
    return None


def _objective_advice(plant: Plant, full: Settings) -> list[Component]:
    asked = "overshoot" in full.objectives and plant.n <= _MOST_TRIED
    if not asked or (least := least_overshoot(plant, full.scenario)) < _WILD_OVERSHOOT:
        return []
    text = (
        f"In every design, some watched output swings at least {least:.0f} times as far as it "
        "starts from its target. That makes overshoot a poor objective."
    )
    swapped = dict.fromkeys(
        "peak_input" if name == "overshoot" else name for name in full.objectives
    )
    if len(swapped) < 2:
        return [notice(text)]
    return [_with_actions(text, offer("Use peak input in its place", {"objectives": [*swapped]}))]


def _watching_advice(key: str, plant: Plant, full: Settings) -> list[Component]:
    """Where the user has not chosen, an output that only reacts would set the figures."""
    test, watched = full.scenario, [int(i) for i in full.scenario.outputs or ()]
    if tuple(watched) != tuple(range(plant.p)) or not key.startswith("saved:"):
        return []
    starts = abs(plant.C @ np.array([test.x0, *test.other_starts]).T).max(1)
    moved = [i for i in watched if starts[i] or i in test.tracked]
    if not moved or moved == watched or not (test.loads or "overshoot" in full.objectives):
        return []
    main, others = (
        ", ".join(names[:_NAMED]) + f" and {len(names) - _NAMED} more" * (len(names) > _NAMED)
        for names in (
            [plant.outputs[i] for i in watched if (i in moved) == side] for side in (1, 0)
        )
    )
    text = f"The figures count every output, so they may be set by {others}, and not by {main}."
    return [_with_actions(text, offer(f"Watch only {main}", {"outputs": moved}))]


def _guesses(key: str, plant: Plant, values: Values) -> list[Component]:
    names = sensors.guessed(plant, values) if key.startswith("saved:") else []
    text = f"The noise of {listed(names, 3)} is only a guess. Type the real one under Sensors."
    return [notice(text, "warning")] if names else []


def _command(label: str, verb: str) -> Component:
    return button(label, kind="link", **sends(COMMAND, {"do": verb}))


def _since(
    workspace: Workspace, run: str | None, plant: Plant, now: Setup | None
) -> tuple[Any, list[str]]:
    """How the form differs from the open run: in words, and as the fields to mark."""
    if not (run and (found := workspace.run(run))):
        return None, []
    before = run_setup(workspace, run)
    if not same_plant(before[0], plant):
        text = f"The results are of another plant: {found.name}."
        return _with_actions(text, _command("Show its set-up", "follow")), []
    if now is None or not (phrases := differences(before, now)):
        return None, []
    text = f"Changed since {found.name}: {listed(phrases, 3)}"
    fields = changed_fields(written(*before), written(*now))
    return _with_actions(text, _command("Undo these changes", "follow")), fields


def preview(workspace: Workspace, typed: Any) -> tuple[Any, ...]:
    """Check {"plant", "values", "run", "aside"}.

    Returns the marks for form.js, advice on sensors, the remarks above Run, and all that `about`
    gives.
    """
    key, values = typed["plant"], typed["values"]
    marks: dict[str, Any] = {}
    remarks: list[Any] = []
    try:
        plant = usual = usual_plant(workspace, key)
    except InputError as error:
        return marks | fault(error), *[None] * 5
    now, advice = None, []
    try:
        plant = parameters.changed_plant(usual, values)
        values = with_variants(workspace, values)
        marks["automatic"] = job.loads.automatic(plant, values)  # also while its To is missing
        settings = read_settings(plant, values)
        marks["readouts"] = parameters.readouts(plant, values) | sensors.readouts(plant, values)
        full = nominal(plant, settings)
        marks["automatic"] = _automatic(plant, values, settings, full)
        if not settings.fixed_objectives:
            marks["objectives"] = _automatic_objectives(plant, settings, full)
        remarks += [notice(doubt, "warning") for doubt in limits.doubts(plant, values)]
        remarks += _watching_advice(key, plant, full) or _objective_advice(plant, full)
        now, advice = (plant, settings), _guesses(key, plant, values)
        advice += filter(None, [_sensor_advice(plant, full)])
    except InputError as error:
        marks |= fault(error)
    marks["gists"] = gists(usual, plant, values)
    if "objectives" in marks:
        marks["gists"]["objectives"] += f": {objectives.in_words(marks['objectives'])}"
    since, marks["changed"] = _since(workspace, typed.get("run"), plant, now)
    if typed.get("aside"):
        actions = _command("Bring them back", "restore"), _command("Discard", "discard")
        remarks.append(
            _with_actions(
                "The form had changes that you had not run. They have been set aside.", *actions
            )
        )
    return (
        marks,
        advice or None,
        remarks + [since] * (since is not None),
        *about(key, plant),
    )
