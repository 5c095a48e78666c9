"""Setpoints and input offsets that apply from the moment of a start.

The commands and earlier releases can ask for these. The form shows them only where a run has them.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from dash.development.base_component import Component

from core import Plant

from ....common.signals import Signal, signals
from ....common.text import exact
from ...fields import Fields, grid, part
from ...values import Values, quantity, read_vector, text_of


def controls(fields: Fields, plant: Plant) -> list[Component]:
    def boxes(name: str, kind: str, label: str) -> list[Component]:
        named = ((f"{name}:{each.index}", each.title) for each in signals(plant, kind))
        typed = (each for each in named if text_of(fields.values, each[0]))
        return [fields.box(field, f"{label} {title}", "none") for field, title in typed]

    found = boxes("reference", "output", "Setpoint of") + boxes("disturbance", "input", "Offset on")
    return [part("During each start", grid(found))] if found else []


def setpoints(plant: Plant, values: Values) -> dict[int, float]:
    """As deviations, by row of C."""
    outputs = signals(plant, "output")
    return {
        i: outputs[i].deviation(x) for i, x in read_vector(values, "reference", outputs).items()
    }


def offsets(plant: Plant, values: Values) -> list[float] | None:
    typed = read_vector(values, "disturbance", signals(plant, "input"))
    return [typed.get(i, 0.0) for i in range(plant.m)] if typed else None


def _pushed(plant: Plant, sizes: Sequence[float] | None) -> list[tuple[Signal, float]]:
    return [(each, x) for each, x in zip(signals(plant, "input"), sizes or (), strict=False) if x]


def write(
    plant: Plant, steps: Mapping[int, float], sizes: Sequence[float] | None
) -> dict[str, Any]:
    outputs = signals(plant, "output")
    values = {f"reference:{i}": outputs[i].text(step) for i, step in steps.items()}
    return values | {f"disturbance:{each.index}": exact(x) for each, x in _pushed(plant, sizes)}


def describe(plant: Plant, steps: Mapping[int, float], sizes: Sequence[float] | None) -> list[str]:
    outputs = signals(plant, "output")
    return [
        *(
            f"step {outputs[i].name} to {quantity(outputs[i].absolute(x), outputs[i].unit)}"
            for i, x in steps.items()
        ),
        *(f"offset of {quantity(x, s.unit)} on {s.name}" for s, x in _pushed(plant, sizes)),
    ]
