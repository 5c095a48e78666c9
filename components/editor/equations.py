"""The editor's form for equations, and how it shows them and their operating point."""

from dash import html
from dash.development.base_component import Component

from core import Plant, typeset

from ..common.widgets import Drawn, Table, fold

_MOST_SHOWN = 12  # columns of [A B]
_SYNTAX = (
    ("m = 0.5 [kg]", "A parameter. Its unit is only a label."),
    ("drag = c*v^2", "A named expression, for use on other lines"),
    ("m*x'' = u - drag", "An equation. The same derivative may appear in several."),
    ("states: x [m], v", "Optional: the states, in order. inputs: and outputs: work the same way."),
    (
        "at: x = 0.1",
        "The operating point. The other values are found from it. The default is zero.",
    ),
    ("guess: u = -1", "Chooses among several equilibria"),
    ("valid: -1 < x < 1", "Where the model holds"),
    ("x0: x = 0.01", "The start, as a deviation from the operating point"),
    ("limits: u = 0:10", "The lowest and highest value. Values may have units, like 45 deg."),
)


def syntax() -> Component:
    rows = [[written, {"text": meaning, "className": "words"}] for written, meaning in _SYNTAX]
    return fold("How to write them", Table("Syntax of equations", [], rows), id="editor-syntax")


def typeset_equations(text: str) -> list[Component]:
    """As much of the text as can be read, so that it is there to see beside an error too."""
    lines = typeset(text)
    return [Drawn("Equations", lines=lines)] if lines else []


def linearisation(plant: Plant) -> list[Component]:
    """The operating point, and the matrices there if they are small."""
    if plant.operating_point is None:
        return []
    values, units = plant.operating_point.named(), (*plant.state_units, *plant.input_units)
    items = [
        html.Li(f"{name} = {value:.5g} {unit}".rstrip())
        for (name, value), unit in zip(values.items(), units, strict=False)
    ]
    parts = [html.H3("Operating point"), html.Ul(items, id="editor-point")]
    if plant.n + plant.m <= _MOST_SHOWN:
        rows = [
            [f"{name}′", *(f"{entry:.4g}" for entry in (*a, *b))]
            for name, a, b in zip(plant.states, plant.A, plant.B, strict=True)
        ]
        table = Table("A and B", ["Rate", *plant.states, *plant.inputs], rows)
        parts += [html.H3("A and B at the operating point"), table]
    return parts
