"""What is typed into the set-up form, and how single fields are read and written.

Values are a flat mapping from field names to what was typed. A blank or missing one is automatic.
An entry of a vector is named like 'x0:2', a parameter 'parameter:length', and an algorithm's option
'option:rmo-qpso:swarm_size'. A signal's value is absolute, and may be typed with a unit.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

from core import InputError, parse_matrix, parse_quantity, parse_time

from ..common.signals import Signal
from ..common.text import exact, number

Values = Mapping[str, Any]
Item = TypeVar("Item")
VERSION = "2"  # of the values that a browser keeps
MOST_BOXES = 12  # a longer vector is typed in one box


def text_of(values: Values, field: str) -> str:
    value = values.get(field)
    return "" if value is None else str(value).strip()


def lines_of(values: Values, field: str) -> list[str]:
    return [line.strip() for line in text_of(values, field).splitlines() if line.strip()]


def read_number(text: Any, label: str, field: str) -> float | None:
    """The number typed, an int if it is whole, or None for a blank."""
    typed = "" if text is None else str(text).strip().replace("−", "-")
    if not typed:
        return None
    try:
        value = float(typed)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        advice = " Use a point for decimals, and no separators." if "," in typed else ""
        raise InputError(f"{label} must be a number; found {typed!r:.30}.{advice}", field)
    return int(value) if value.is_integer() and abs(value) <= 2**53 else value


def in_unit(text: str, unit: str, field: str) -> float:
    """The number in '0.5', 'pi/4' or '45 deg', converted to `unit`."""
    if "," in text:
        raise InputError(f"Cannot read {text!r:.30}. Use a point for decimals, not a comma.", field)
    if not math.isfinite(value := parse_quantity(text, unit, field)):
        raise InputError(f"Give a finite number; found {text!r:.30}.", field)
    return value


def read_quantity(values: Values, field: str, unit: str) -> float | None:
    return in_unit(text, unit, field) if (text := text_of(values, field)) else None


def read_vector(values: Values, name: str, entries: Sequence[Signal]) -> dict[int, float]:
    """The boxes that are filled in, of those that each signal has."""
    found = {
        each.index: read_quantity(values, f"{name}:{each.index}", each.unit) for each in entries
    }
    return {i: value for i, value in found.items() if value is not None}


def read_quantities(text: str, units: Sequence[str], label: str, field: str) -> list[float]:
    """A list of numbers. With commas between them, each may have a unit."""
    parts = text.strip("[] ").split(",")
    if len(parts) == len(units):
        return [in_unit(part, unit, field) for part, unit in zip(parts, units, strict=True)]
    return read_list(text, label, field) or []


def read_time(text: str, name: str, field: str, period: float | None = None) -> float | None:
    """The seconds in '0.01', '5 ms', '100 Hz' or, with a `period`, '1 sample'; None for a blank."""
    try:
        return parse_time(text, name, period) if text else None
    except InputError as error:
        raise InputError(str(error), field) from None


def read_list(text: str, label: str, field: str) -> list[float] | None:
    try:
        return parse_matrix(text, label).ravel().tolist() if text else None
    except InputError as error:
        raise InputError(str(error), field) from None


def in_order(found: Mapping[Item, Any], values: Values, field: str) -> dict[Item, Any]:
    """Put entries in the order that a run had them, which is that of its exported code."""
    order = text_of(values, field).split("\t")
    places = {key: order.index(str(key)) if str(key) in order else len(order) for key in found}
    return {key: found[key] for key in sorted(found, key=places.__getitem__)}


def order_text(keys: Iterable[Any], usual: Sequence[Any]) -> str:
    """What `in_order` needs: nothing, if the keys are in the form's own order."""
    keys = list(keys)
    return "" if keys == sorted(keys, key=usual.index) else "\t".join(map(str, keys))


def typed(value: Any) -> Any:
    """The value of a field that reads back as this."""
    return "" if value is None else value if isinstance(value, bool | str) else exact(value)


def joined(vector: Sequence[float] | None) -> str:
    return ", ".join(map(exact, vector or ()))


def quantity(value: float, unit: str = "") -> str:
    return f"{number(value, 6)} {unit}".rstrip()


def duration(seconds: float) -> str:
    return quantity(1000 * seconds, "ms") if 0 < seconds < 0.1 else quantity(seconds, "s")


def in_sentence(label: str) -> str:
    """A catalogue's label without its capital, unless it is an abbreviation."""
    return label if label[:2].isupper() else label[:1].lower() + label[1:]
