"""What is typed into the set-up form, and how single fields are read and written.

Values are a flat mapping from field names to what was typed. A blank or missing one is automatic.
An entry of a vector is named like 'x0:2', a parameter 'parameter:length', and an algorithm's option
'option:rmo-qpso:swarm_size'.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

from core import InputError, parse_matrix, parse_time

from ..common.text import exact, number

Values = Mapping[str, Any]
Item = TypeVar("Item")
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


def read_time(text: str, name: str, field: str) -> float | None:
    """The seconds in '0.01', '5 ms' or '100 Hz', or None for a blank."""
    try:
        return parse_time(text, name) if text else None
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
