"""The JSON form of a model: the keys of a plant file that has equations."""

import math
from collections.abc import Mapping
from typing import Any

from .definition import Definition, Quantity, checked_name, checked_number, checked_quantity
from .graph import constant
from .syntax import MAX_CHARACTERS, fault
from .text_format import MAX_LINES, Page, read_text
from .units import split_unit


def read_keys(data: Mapping[str, Any]) -> Page:
    """Read a file's model. Its `equations` may hold anything that the text form does."""
    page = read_text(_text(data["equations"]))
    definition = page.definition
    for section in ("states", "inputs", "outputs"):
        _signals(definition, data, section)
    for name, value in _named(data, "parameters").items():
        if name in definition.parameters:
            line = definition.line("parameters", name)
            raise fault(line, f"{name} also has a value under parameters. Keep one.")
        definition.parameters[name], unit = _parameter(name, value)
        if unit:
            definition.units[name] = unit
    for name, unit in _named(data, "parameter_units").items():
        definition.units[name] = _unit(unit, "parameter_units")
    # A stored file lists the whole operating point, and says apart which values were held.
    held = "held" if data.get("held") is not None else "operating_point"
    for key, values in ((held, definition.held), ("guess", definition.guess)):
        for name, value in _named(data, key).items():
            values[name] = checked_quantity(value, f"In {key}, {name}")
    for name, ends in _named(data, "valid").items():
        if not isinstance(ends, list | tuple) or len(ends) != 2:
            raise fault(0, f"In valid, {name} needs its lowest and highest value, as in [-1, 1].")
        definition.valid[name] = _end(ends[0], name), _end(ends[1], name)
    if isinstance(text := data.get("text"), str) and len(text) <= MAX_CHARACTERS:
        definition.text = text
    return page


def _text(equations: Any) -> str:
    lines = [equations] if isinstance(equations, str) else equations
    if not isinstance(lines, list | tuple) or not all(isinstance(line, str) for line in lines):
        raise fault(0, """equations must be a list of texts, such as ["x' = -x + u"].""")
    return "\n".join(lines).encode("utf-8", "replace").decode()


def _named(data: Mapping[str, Any], key: str) -> dict[str, Any]:
    values = data.get(key)
    if values is None or (isinstance(values, list) and not values):
        return {}
    if not isinstance(values, Mapping) or len(values) > MAX_LINES:
        raise fault(0, f'{key} must give up to {MAX_LINES:,} values by name, as in {{"a": 1}}.')
    return {checked_name(name, key): value for name, value in values.items()}


def _signals(definition: Definition, data: Mapping[str, Any], section: str) -> None:
    names, key = data.get(section), f"{section[:-1]}_units"
    names = [name.strip() for name in names.split(",")] if isinstance(names, str) else names
    if names is not None and (not isinstance(names, list | tuple) or len(names) > MAX_LINES):
        raise fault(0, f'{section} must be a short list of names, such as ["a", "b"].')
    if names:
        names = [checked_name(name, section) for name in names]
        if getattr(definition, section) not in ([], names):
            raise fault(0, f"The {section} are listed twice, and differently. Keep one list.")
        setattr(definition, section, names)
    names, units = getattr(definition, section), data.get(key)
    if names and units:
        units = [units] if isinstance(units, str) else units
        if not isinstance(units, list | tuple) or len(units) != len(names):
            raise fault(0, f"{key} needs one text for each of the {len(names)} {section}.")
        for name, unit in zip(names, units, strict=True):
            if _unit(unit, key):
                definition.units.setdefault(name, unit)


def _unit(unit: Any, key: str) -> str:
    if not isinstance(unit, str) or len(unit) > 200:
        raise fault(0, f"In {key}, {unit!r:.30} must be a short text, such as kg.")
    return unit.encode("utf-8", "replace").decode()


def _parameter(name: str, value: Any) -> tuple[float, str]:
    """Read 0.5, "0.5 kg" or {"value": 0.5, "unit": "kg"}."""
    unit: Any = ""
    if isinstance(value, Mapping):
        value, unit = value.get("value"), value.get("unit", "")
    elif isinstance(value, str) and len(value) < 200:
        text, unit, _ = split_unit(value)
        try:
            value = constant(text, {})
        except ValueError:
            raise fault(
                0,
                f"The parameter {name} must be a number; found {value!r:.40}. Define what depends "
                "on other parameters among the equations.",
            ) from None
    return checked_number(value, f"The parameter {name}"), _unit(unit, "parameters")


def _end(value: Any, name: str) -> Quantity | None:
    if value is None or (isinstance(value, float) and math.isinf(value)):
        return None
    return checked_quantity(value, f"In valid, each end for {name}")
