"""Starts: the controller is switched on with the plant away from its operating point."""

from collections.abc import Sequence
from typing import Any

from dash import html
from dash.development.base_component import Component

from core import InputError, Plant, Scenario

from ....common.signals import signals
from ....common.text import count, number
from ....common.widgets import button
from ...fields import Fields, part, seldom
from ...values import MOST_BOXES, Values, lines_of, quantity, read_quantities, read_vector, text_of

Start = Sequence[float]  # as deviations


def controls(fields: Fields, plant: Plant) -> Component:
    label = f"Return to rest from these {'internal ' * plant.canonical}states"
    each = button("Add a start for each state", kind="link", id="each-state")
    return part(
        "Starts",
        fields.vector("x0", label, signals(plant, "state"), ""),
        seldom(
            "More starts",
            fields.area("other_starts", "One start to a line, with a value for each state", "none"),
            html.Div(each, className="row-of form-add"),
            used=bool(text_of(fields.values, "other_starts")),
        ),
    )


def _deviations(plant: Plant, text: str, field: str) -> list[float]:
    states = signals(plant, "state")
    typed = read_quantities(text, plant.state_units, "A start", field)
    if len(typed) != plant.n:
        raise InputError(
            f"Found {count(len(typed), 'number')} in the start {text!r:.40}. Give one for each of "
            f"the plant's {count(plant.n, 'state')}.",
            field,
        )
    return [state.deviation(x) for state, x in zip(states, typed, strict=True)]


def read(plant: Plant, values: Values, at_rest: bool) -> dict[str, Any]:
    """A blank box is the plant's own start, or its operating point if the job begins `at_rest`."""
    states, x0 = signals(plant, "state"), None
    if plant.n > MOST_BOXES:
        x0 = _deviations(plant, text, "x0") if (text := text_of(values, "x0")) else None
    elif typed := read_vector(values, "x0", states):
        usual = [0.0] * plant.n if at_rest else plant.x0.tolist()
        x0 = [s.deviation(typed[s.index]) if s.index in typed else usual[s.index] for s in states]
    others = [_deviations(plant, line, "other_starts") for line in lines_of(values, "other_starts")]
    return {"x0": x0, "other_starts": others}


def _texts(plant: Plant, start: Start) -> list[str]:
    return [state.text(x) for state, x in zip(signals(plant, "state"), start, strict=True)]


def as_lines(plant: Plant, starts: Sequence[Start]) -> str:
    return "\n".join(", ".join(_texts(plant, start)) for start in starts)


def _boxes(texts: Sequence[str]) -> dict[str, str]:
    if len(texts) > MOST_BOXES:
        return {"x0": ", ".join(texts)}
    return {f"x0:{i}": text for i, text in enumerate(texts)}


def write(plant: Plant, x0: Start | None, others: Sequence[Start]) -> dict[str, Any]:
    return _boxes(_texts(plant, x0) if x0 else ()) | {"other_starts": as_lines(plant, others)}


def describe(plant: Plant, full: Scenario) -> list[str]:
    moved = [
        f"{state.name} = {quantity(state.absolute(x), state.unit)}"
        for state, x in zip(signals(plant, "state"), full.x0 or (), strict=True)
        if x
    ]
    if len(moved) > 2:
        moved[1:] = [count(len(moved) - 1, "more state")]
    several = [f"{len(full.other_starts) + 1} starts"] * bool(full.other_starts)
    return several + [f"return from {' and '.join(moved)}"] * bool(moved)


def automatic(plant: Plant, x0: Start) -> dict[str, str]:
    states = signals(plant, "state")
    return _boxes([number(state.absolute(x), 6) for state, x in zip(states, x0, strict=True)])
