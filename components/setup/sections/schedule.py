"""What the gains are scheduled on: a parameter whose range is measured, or a held setpoint.

The table's points and gaps are never on the form, so each run finds those of its own range.
"""

import re
from typing import Any

from dash import html
from dash.development.base_component import Component

from core import InputError, Plant, Scenario, held_outputs

from ...common.signals import Signal, signals
from ...common.text import exact, number, with_unit
from ..fields import Fields, hint, readout, row
from ..values import Values, in_unit, quantity, text_of

_MEASURED = "measured"
_KNOWLEDGE = {
    "unknown": "Unknown: find one gain for all values",
    _MEASURED: "Measured: schedule the gains",
}


def _setpoints(plant: Plant) -> list[Signal]:
    held = set(held_outputs(plant)) - plant.parameters.keys()
    return [output for output in signals(plant, "output") if output.name in held]


def choice(fields: Fields, name: str, label: str) -> Component:
    """The style sheet shows it once the parameter has a range."""
    return fields.cell_choice(f"known:{name}", f"Is {label} unknown or measured?", _KNOWLEDGE)


def setpoint_rows(fields: Fields, plant: Plant) -> list[html.Div]:
    return [
        row(
            html.Span(with_unit(f"Setpoint of {x.name}", x.unit), className="field-label"),
            html.Span(number(x.level), className="fixed"),
            fields.cell(f"span:{x.name}", f"Range of the setpoint of {x.name}", " "),
            html.Div(
                hint("The gains are scheduled over this range of setpoints."), className="if-ranged"
            ),
        )
        for x in _setpoints(plant)
    ]


def setpoint_readouts(plant: Plant) -> list[html.Span]:
    return [readout(f"span:{x.name}", f"Setpoint of {x.name}") for x in _setpoints(plant)]


def is_measured(plant: Plant, values: Values, name: str) -> bool:
    return name in plant.parameters and values.get(f"known:{name}") == _MEASURED


def _variables(plant: Plant) -> dict[str, tuple[str, float, str]]:
    """The field of each one's range, its present value and its unit."""
    units = plant.parameter_units
    found = {n: (f"range:{n}", x, units.get(n, "")) for n, x in plant.parameters.items()}
    return found | {x.name: (f"span:{x.name}", x.level, x.unit) for x in _setpoints(plant)}


def _ends(text: str, field: str, value: float, unit: str) -> tuple[float, float]:
    """Unlike an unknown's range, it need not include the present value."""
    amount = re.sub(r"^(±|\+/?-)", "", text)
    if len(parts := re.split(r":|\.\.| to ", text)) == 2:
        low, high = (in_unit(part, unit, field) for part in parts)
    elif amount != text or text.endswith("%"):
        share = amount.endswith("%")
        reach = in_unit(amount[:-1], "", field) * abs(value) / 100 if share else None
        reach = in_unit(amount, unit, field) if reach is None else reach
        low, high = value - reach, value + reach
    else:
        raise InputError("Give both ends of the schedule's range, such as 4:25.", field)
    if not low < high:
        raise InputError("Give two different ends, the lower one first, such as 4:25.", field)
    return low, high


def read(plant: Plant, values: Values) -> dict[str, tuple[float, float]]:
    found: dict[str, tuple[float, float]] = {}
    for name, (field, value, unit) in _variables(plant).items():
        text = text_of(values, field)
        if not text or (name in plant.parameters and not is_measured(plant, values, name)):
            continue
        if found:
            raise InputError(
                f"The gains can be scheduled on only one variable, and {next(iter(found))} is "
                "scheduled already. Set one of the two to Unknown, or feed it forward in the "
                "section The job.",
                field,
            )
        found[name] = _ends(text, field, value, unit)
    return found


def readouts(plant: Plant, values: Values) -> dict[str, str]:
    variables = _variables(plant)
    return {
        variables[name][0]: f"{number(low)} to {number(high)} {variables[name][2]}".rstrip()
        for name, (low, high) in read(plant, values).items()
    }


def _resolved(plant: Plant, scenario: Scenario) -> Any:
    return scenario.schedule and Scenario(schedule=scenario.schedule).resolve(plant).schedule


def write(plant: Plant, scenario: Scenario) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, ends in _resolved(plant, scenario):
        values[_variables(plant)[name][0]] = ":".join(map(exact, ends))
        values |= {f"known:{name}": _MEASURED} if name in plant.parameters else {}
    return values


def describe(plant: Plant, scenario: Scenario) -> list[str]:
    return [
        f"scheduled on {name} from {quantity(low)} to {quantity(high, _variables(plant)[name][2])}"
        for name, (low, high) in _resolved(plant, scenario)
    ]
