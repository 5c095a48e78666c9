"""The plant's parameters and its actuators' strengths, each with its uncertainty."""

import re
from typing import Any

from dash import html
from dash.development.base_component import Component

from core import BUILTIN_PLANTS, InputError, Plant, Scenario, Settings

from ...common.text import count, exact, number, with_unit
from ..fields import Fields, hint, only_if, readout, row, table, taking
from ..values import (
    Values,
    in_order,
    in_sentence,
    in_unit,
    order_text,
    quantity,
    read_quantity,
    text_of,
)
from . import schedule

TITLE = "Parameters and uncertainty"
EMPTY = "as given, with no uncertainty"
_ROBUST = {
    "performance": (
        "Worst-case performance",
        "Each metric is that of the worst plant within the uncertainty.",
    ),
    "stability": (
        "Stability only",
        "The metrics are the nominal plant's. The others need only be stable.",
    ),
}
_HOW = "Write an uncertainty as 20%, as ±0.1, or as its two ends, 0.5:2."
_SCHEDULING = " To schedule the gains on a parameter that you measure, type its range there."


def _labels(plant: Plant) -> dict[str, str]:
    """Whatever can take a range, by its name."""
    entry = BUILTIN_PLANTS.get((plant.builtin or {}).get("name", ""))
    known = {p.name: p.label for p in entry.parameters} if entry else {}
    labels = {name: known.get(name, name) for name in plant.parameters}
    return labels | {name: f"Gain of {name}" for name in plant.inputs if name not in labels}


def _phrased(plant: Plant) -> dict[str, str]:
    """The labels for use in a phrase. A user's own names stay as they are."""
    return {name: x if x == name else in_sentence(x) for name, x in _labels(plant).items()}


def controls(fields: Fields, plant: Plant) -> list[Component]:
    rows, own, units = [], plant.parameters, plant.parameter_units
    for name, label in _labels(plant).items():
        title = with_unit(label, units.get(name, ""))
        value: Component = html.Span("1", className="fixed")
        if name in own:
            value = fields.cell(f"parameter:{name}", title, number(own[name], 6))
        spread = fields.cell(f"range:{name}", f"Uncertainty of {label}", " ")
        known = [schedule.choice(fields, name, label)] if name in own else []
        rows.append(row(html.Span(title, className="field-label"), value, spread, *known))
    ends = [readout(f"range:{name}", label) for name, label in _labels(plant).items()]
    rows += schedule.setpoint_rows(fields, plant)
    ends += schedule.setpoint_readouts(plant)
    parts = [
        taking("uncertain schedule", table(("", "Value", "Uncertainty"), rows, ends)),
        hint(_HOW + _SCHEDULING * bool(own)),
        only_if("uncertain", fields.either("robust", "Despite the uncertainty, ask for", _ROBUST)),
        fields.kept("order:ranges"),
    ]
    if fields.values.get("variants_of"):
        listed = fields.switch(
            "use_variants", "Also suit the other plants that the original run was given", True
        )
        parts.insert(3, taking("variants", listed, fields.kept("variants_of")))
    return parts


def changed_plant(plant: Plant, values: Values) -> Plant:
    """The plant with the parameters that were typed."""
    given = {}
    for name, usual in plant.parameters.items():
        value = read_quantity(values, f"parameter:{name}", plant.parameter_units.get(name, ""))
        if value is not None and value != usual:
            given[name] = value
    if not given:
        return plant
    entry = BUILTIN_PLANTS.get((plant.builtin or {}).get("name", ""))
    try:
        if entry and entry.build(plant.parameters).to_dict() == plant.to_dict():
            return entry.build(plant.parameters | given)  # its actuators' ranges follow too
        return plant.with_parameters(given)
    except InputError as error:
        name = error.field if error.field in given else next(iter(given))
        raise InputError(str(error), f"parameter:{name}") from None


def _without_units(plant: Plant, name: str, text: str) -> str:
    """A range such as '40 cm:1 m' or '±5 mm', in plain numbers of the parameter's own unit."""
    sign = re.match(r"±|\+/?-|", text)[0]  # type: ignore[index]
    parts = re.split(r":|\.\.| to ", text.removeprefix(sign))
    if text.endswith("%") or not any(re.search(r"[^\d\s.e+−-]", part) for part in parts):
        return text
    unit = plant.parameter_units.get(name, "")
    return sign + ":".join(exact(in_unit(part, unit, f"range:{name}")) for part in parts)


def _ends(plant: Plant, name: str, text: str) -> tuple[float, float]:
    field = f"range:{name}"
    if re.fullmatch(r"[\d.]{1,12}(e-?\d+)?", text):
        unit = plant.parameter_units.get(name) or "in its own unit"
        raise InputError(
            (
                f"Is {text} a percentage or an amount? Write {text}%, or ±{text} to mean {text} "
                f"{unit}."
            ),
            field,
        )
    try:
        pair = Scenario(uncertain={name: text}).resolve(plant).uncertain[0][1]
    except InputError as error:
        raise InputError(str(error), field) from None
    ends = float(pair[0]), float(pair[1])
    if ends[0] <= 0 <= ends[1] and name in plant.parameters:  # as a mass, say, cannot
        for end in ends:
            try:
                plant.with_parameters({name: end})
            except InputError as error:
                raise InputError(f"At {end:g}: {error} Narrow the uncertainty.", field) from None
    return ends


def read(plant: Plant, values: Values) -> dict[str, Any]:
    typed = {name: text_of(values, f"range:{name}") for name in _labels(plant)}
    texts = {
        name: _without_units(plant, name, text)
        for name, text in typed.items()
        if text and not schedule.is_measured(plant, values, name)
    }
    for name, text in texts.items():
        _ends(plant, name, text)
    return {
        "uncertain": in_order(texts, values, "order:ranges"),
        "schedule": schedule.read(plant, values),
        "robust": values.get("robust"),
        "variants": values.get("variants") if values.get("use_variants", True) else None,
    }


def readouts(plant: Plant, values: Values) -> dict[str, str]:
    """The ends of each range."""
    found = schedule.readouts(plant, values)
    for name, text in read(plant, values)["uncertain"].items():
        low, high = _ends(plant, name, text)
        unit = plant.parameter_units.get(name, "")
        found[f"range:{name}"] = f"{number(low)} to {number(high)} {unit}".rstrip()
    return found


def _range_text(given: str | tuple[float, float]) -> str:
    return given if isinstance(given, str) else ":".join(map(exact, given))


def write(plant: Plant, settings: Settings) -> dict[str, Any]:
    scenario = settings.scenario
    values: dict[str, Any] = {f"parameter:{n}": exact(x) for n, x in plant.parameters.items()}
    values |= {f"range:{name}": _range_text(given) for name, given in scenario.uncertain}
    values["order:ranges"] = order_text(dict(scenario.uncertain), list(_labels(plant)))
    if scenario.variants:
        values |= {"variants": list(scenario.variants), "use_variants": True}
    return values | schedule.write(plant, scenario) | {"robust": scenario.robust}


def stated(plant: Plant) -> list[str]:
    """Each parameter's value, as `describe` gives it."""
    labels, units = _phrased(plant), plant.parameter_units
    return [f"{labels[n]} = {quantity(x, units.get(n, ''))}" for n, x in plant.parameters.items()]


def describe(plant: Plant, settings: Settings) -> list[str]:
    scenario, labels, phrases = settings.scenario, _phrased(plant), stated(plant)
    for name, given in scenario.uncertain:
        if isinstance(given, str) and given.endswith("%"):
            phrases.append(f"{labels[name]} ±{given.lstrip('±+/- ')}")
        else:
            low, high = _ends(plant, name, _range_text(given))
            phrases.append(f"{labels[name]} from {quantity(low)} to {quantity(high)}")
    phrases += schedule.describe(plant, scenario)
    if scenario.variants:
        phrases.append(count(len(scenario.variants), "other plant"))
    return phrases + ["stability only"] * (scenario.robust == "stability")
