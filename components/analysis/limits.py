"""The input limits that the responses, the trials and the exported controllers share.

`LIMITS` holds what was typed, by run: the texts of the low and the high ends. The browser keeps it,
so that a reload cannot take the clipping out of an export. Where nothing was typed, a run's own
limits decide. An earlier release kept one text, of the largest deviations.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from core import Front, InputError, Plant, Requirement, Workspace

from ..common.signals import signals
from ..common.state import RUN_SHOWN
from ..common.text import between, number
from ..common.widgets import inline, script, text_box
from ..figures.guides import Ends
from ..setup.values import in_unit

LIMITS = "limits"
_BOXES = ("limits-low", "limits-high")


def layout() -> Component:
    hover: dict[str, Any] = {"title": "One number for all the inputs, or one for each, with commas"}
    labels = ("Clip inputs from", "to")
    boxes = [inline(label, text_box(id)) for label, id in zip(labels, _BOXES, strict=True)]
    return html.Div([*boxes, dcc.Store(LIMITS, storage_type="local")], id="limits-field", **hover)


def _absolute(plant: Plant, limits: Sequence[Any]) -> list[tuple[float, float]]:
    """The library's limits are pairs already, or else largest deviations."""
    return [
        limit if isinstance(limit, tuple) else (each.absolute(-limit), each.absolute(limit))
        for each, limit in zip(signals(plant, "input"), limits, strict=True)
    ]


def _each(plant: Plant, text: str) -> list[str]:
    """The entry for each input."""
    words = [word.strip() for word in text.split(",")]
    if len(words) == 1 and len(text.split()) == plant.m and not text.strip()[-1].isalpha():
        words = text.split()
    if len(words) not in (1, plant.m):
        each = f", or one for each of {', '.join(plant.inputs)}" * (plant.m > 1)
        raise InputError(f"Give one number{each}.")
    return words * (plant.m // len(words))


def _pairs(front: Front, lows: str, highs: str) -> list[Any]:
    plant, found = front.plant, []
    every = signals(plant, "input"), _absolute(plant, front.input_limits)
    for each, own, *texts in zip(*every, _each(plant, lows), _each(plant, highs), strict=True):
        low, high = (
            side if text in ("none", "inf", "-inf") else in_unit(text, each.unit, "") if text else x
            for text, x, side in zip(texts, own, (-math.inf, math.inf), strict=True)
        )
        if not (low <= each.level <= high and low < high):
            raise InputError(
                f"The low end for {each.name} must lie below its operating value, "
                f"{each.shown(each.level)}, and the high end above it."
            )
        found.append(math.inf if math.isinf(low) and math.isinf(high) else (low, high))
    return found


def _sizes(plant: Plant, text: str) -> list[Any]:
    with suppress(ValueError):
        if (
            min(sizes := list(map(float, _each(plant, ",".join(text.replace(",", " ").split())))))
            > 0
        ):
            return sizes
    raise InputError("Type the low and the high end again.")


def in_force(front: Front, run: str, typed: Any) -> list[Any]:
    """One limit for each input, as the library takes them; infinity is none."""
    given = typed.get(run) if isinstance(typed, dict) else None
    texts = [str(text).strip() for text in (given if isinstance(given, list) else [given or ""])]
    if not any(texts):
        return front.input_limits
    try:
        return _pairs(front, *texts) if len(texts) == 2 else _sizes(front.plant, texts[0])
    except InputError as error:
        raise InputError(f"Cannot use the input limits under Trials. {error}") from None


def of_inputs(plant: Plant, limits: Sequence[Any]) -> Ends:
    """The absolute ends of each input that has any."""
    every = zip(signals(plant, "input"), _absolute(plant, limits), strict=True)
    return {each.key: ends for each, ends in every if min(map(abs, ends)) < math.inf}


def of_every_signal(front: Front, limits: Sequence[Any]) -> Ends:
    """Those of the inputs, and what the run requires of states and outputs."""
    plant, found = front.plant, dict(of_inputs(front.plant, limits))
    for need in (Requirement.parse(text, plant) for text in front.settings.requirements):
        if not need.signal or need.signal[0] == "input":
            continue
        signal = signals(plant, need.signal[0])[need.signal[1]]
        ends = (-math.inf, need.bound) if need.at_most else (need.bound, math.inf)
        if need.key.startswith("|"):
            ends = signal.absolute(-need.bound), signal.absolute(need.bound)
        low, high = found.get(signal.key, ends)
        found[signal.key] = max(low, ends[0]), min(high, ends[1])
        if signal.key not in need.key:  # an output of that name is this very signal
            found[f"output:{signal.name}"] = found[signal.key]
    return found


def worded(plant: Plant, limits: Sequence[Any]) -> str:
    """Such as 'v1 at 0 to 10 V'; empty if nothing is limited."""
    ends = of_inputs(plant, limits)
    limited = (each for each in signals(plant, "input") if each.key in ends)
    return ", ".join(f"{each.name} ({between(*ends[each.key], each.unit)})" for each in limited)


def _texts(plant: Plant, limits: Sequence[Any], digits: int) -> list[str]:
    """What the two boxes say for these limits."""
    sides = zip(*_absolute(plant, limits), strict=True)
    words = [[number(x, digits) if math.isfinite(x) else "none" for x in side] for side in sides]
    return [", ".join(side if len(set(side)) > 1 else side[:1]) for side in words]


def register(app: Dash, workspace: Workspace) -> None:
    @app.callback(
        [Output(id, prop) for prop in ("value", "placeholder") for id in _BOXES],
        Input(RUN_SHOWN, "data"),
        State(LIMITS, "data"),
        prevent_initial_call=True,
    )
    def show(run: str, typed: Any) -> Any:
        if (front := workspace.front(run)) is None:
            return no_update
        given = (typed.get(run) if isinstance(typed, dict) else None) or ["", ""]
        if not isinstance(given, list):
            try:
                given = _texts(front.plant, in_force(front, run, typed), 15)
            except InputError:
                given = ["", str(given)]
        return [*given, *_texts(front.plant, front.input_limits, 6)]

    app.clientside_callback(
        script("keepLimits"),
        Output(LIMITS, "data"),
        *(Input(id, "value") for id in _BOXES),
        State(RUN_SHOWN, "data"),
        State(LIMITS, "data"),
        prevent_initial_call=True,
    )
