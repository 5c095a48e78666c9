"""Moves: the loop rests at some setpoints, which then step to others."""

from collections.abc import Mapping, Sequence
from typing import Any

from dash import html
from dash.development.base_component import Component

from core import InputError, Plant, Scenario

from ....common.signals import signals
from ....common.text import exact, number
from ...fields import Fields, hint, part, row, table
from ...rows import adder, card, places, remover
from ...values import MOST_BOXES, Values, quantity, read_quantity, text_of

# Each output that takes part, by its row of C, with where it is first and where it goes.
Move = Sequence[tuple[Any, Any]]


def _card(fields: Fields, plant: Plant, place: int) -> Component:
    name, title = f"move:{place}", f"Move {place + 1}"
    if plant.p > MOST_BOXES:
        example = (
            f"Name each output with its two setpoints, like {plant.outputs[0]} = 0:1. Put commas "
            "between outputs."
        )
        boxes = fields.box(f"{name}:outputs", title, hint=example)
    else:
        rows = [
            row(
                html.Span(each.title, className="field-label"),
                fields.cell(
                    f"{name}:from:{each.index}", f"{each.name} from", number(each.level, 6)
                ),
                fields.cell(f"{name}:to:{each.index}", f"{each.name} to"),
            )
            for each in signals(plant, "output")
        ]
        boxes = table(("", "From", "To"), rows)
    foot = [fields.tick(f"{name}:back", "And back"), remover("move", place, title.lower())]
    return card(title, boxes, html.Div(foot, className="form-card-foot"))


def controls(fields: Fields, plant: Plant) -> Component:
    cards = [_card(fields, plant, place) for place in places(fields.values, "move")]
    about = [] if cards else [hint("Go from one setpoint to another.")]
    return part("Moves", *about, *cards, adder("move", "Add a move"))


def _typed(plant: Plant, values: Values, name: str) -> Move:
    if plant.p > MOST_BOXES:
        return text_of(values, f"{name}:outputs")  # type: ignore[return-value]
    move = []
    for each in signals(plant, "output"):
        first, second = (
            read_quantity(values, f"{name}:{end}:{each.index}", each.unit) for end in ("from", "to")
        )
        if first is not None or second is not None:
            first = each.level if first is None else first
            move.append((each.index, (first, first if second is None else second)))
    return move


def _reversed(move: Move) -> Move:
    return tuple((output, ends[::-1]) for output, ends in move)


def read(plant: Plant, values: Values) -> list[Move]:
    found: list[Move] = []
    for name in (f"move:{place}" for place in places(values, "move")):
        if not (typed := _typed(plant, values, name)):
            continue
        try:
            move = Scenario(moves=[typed]).resolve(plant).moves[0]
        except InputError as error:
            if plant.p > MOST_BOXES or any(first != second for _, (first, second) in typed):
                raise InputError(str(error), name) from None
            message = "Nothing moves yet. Type a new setpoint under To, or remove this move."
            raise InputError(message, f"{name}:to") from None
        found += [move, _reversed(move)] if values.get(f"{name}:back") else [move]
    return found


def with_returns(moves: Sequence[Move]) -> list[tuple[Move, bool]]:
    """Each move, and whether the next one only goes back."""
    found: list[tuple[Move, bool]] = []
    for move in moves:
        if found and found[-1] == (_reversed(move), False):
            found[-1] = found[-1][0], True
        else:
            found.append((tuple(move), False))
    return found


def write(plant: Plant, moves: Sequence[Move]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    outputs = signals(plant, "output")
    for place, (move, back) in enumerate(with_returns(moves)):
        values[f"move:{place}:back"] = back
        if plant.p > MOST_BOXES:
            each = (f"{plant.outputs[i]} = {exact(a)}:{exact(b)}" for i, (a, b) in move)
            values[f"move:{place}:outputs"] = ", ".join(each)
            continue
        for i, (first, second) in move:
            values[f"move:{place}:from:{i}"] = "" if first == outputs[i].level else exact(first)
            values[f"move:{place}:to:{i}"] = exact(second)
    return values


def by_steps(plant: Plant, steps: Mapping[int, float]) -> dict[str, Any]:
    """The values for one move of these sizes from the operating point."""
    outputs = signals(plant, "output")
    return write(
        plant, [[(i, (outputs[i].level, outputs[i].absolute(x))) for i, x in steps.items()]]
    )


def describe(plant: Plant, moves: Sequence[Move]) -> list[str]:
    def step(i: int, first: float, second: float) -> str:
        end = quantity(second, plant.output_units[i])
        return f"{plant.outputs[i]} from {quantity(first)} to {end}"

    return [
        f"move {' and '.join(step(i, *ends) for i, ends in move)}{' and back' * back}"
        for move, back in with_returns(moves)
    ]


def automatic(plant: Plant, values: Values) -> dict[str, str]:
    return {
        f"move:{place}:from:{each.index}": number(each.level, 6)
        for place in places(values, "move")
        for each in signals(plant, "output")
    }
