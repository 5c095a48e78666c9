"""Numbers as engineers type them, such as '45 deg' or '12 mm', in a signal's own unit."""

import math
import re
from collections.abc import Sequence
from typing import Any

from ..equations.units import conversion
from ..support.errors import InputError

# Letters after a number, unless they are its exponent or pi.
_UNIT_TYPED = re.compile(r"(?:(?<![\w.])[\d.]+(?:[eE][-+]?\d+)?+|\)|pi) *(?!pi\b)(?:[^\W\d]|°)")


def has_unit(text: str) -> bool:
    return bool(_UNIT_TYPED.search(text))


def parse_quantity(value: Any, unit: str = "", field: str = "value") -> float:
    """Read a number that may be a formula or carry a unit.

    Parameters
    ----------
    value : float or str
        A number, or a text such as 'pi/4' or '45 deg'.
    unit : str
        The unit to convert it to. If this is blank, only angles are converted, to radians.
    field : str
        The `field` of any error.

    Returns
    -------
    float
        The value in `unit`.

    Raises
    ------
    InputError
        If the text is not a number, or its unit cannot be converted.
    """
    if not isinstance(value, str):
        return float(value)
    text = value.strip().replace("−", "-")[:100]
    before = r"\s$" if unit[:1].isdigit() else r"[\d.\s)]$"  # 21 is not 2, in the unit 1
    if unit and text.endswith(unit) and re.search(before, rest := text[: -len(unit)]):
        return _number(rest, value, field)
    if not (parts := _number_and_unit(text)):
        return _number(text, value, field)
    if not (sizes := conversion(parts[2], unit)):
        known = f"in {unit}" if unit else "in the plant's own unit, which it does not name"
        raise InputError(f"Cannot convert {value!r:.40}. Give a plain number, {known}.", field)
    return _number(parts[1], value, field) * sizes[0] / sizes[1]


def _number_and_unit(text: str) -> re.Match[str] | None:
    parts = re.fullmatch(r"(.*[\d.)]|.*pi(?= ))\s*((?:[^\W\d]|[°·])+(?:/[a-z]+)?)", text)
    return None if not parts or parts[2].endswith("pi") or parts[2].startswith("pi/") else parts


def sharing_a_unit(first: str, second: str) -> tuple[str, str]:
    """Two ends. In '20:40 deg', the unit holds for both, unless the first is a formula."""
    parts = _number_and_unit(second.strip())
    bare = re.fullmatch(r"[-+−]?[0.]*[1-9][\d.]*([eE][-+]?\d+)?", first.strip())
    return f"{first} {parts[2]}" if parts and bare else first, second


def parse_quantities(text: str, units: Sequence[str], field: str) -> list[float]:
    """Read a list such as '0, 45 deg, 0', which has an entry in each of the `units`.

    Without units it may have any length, and any form that `parse_matrix` reads.
    """
    from ..readers import parse_matrix

    if not has_unit(text):
        return [float(x) for x in parse_matrix(text, field).ravel()]
    entries = re.split(r" *[,;] *| +(?=[-+−]?[\d.])", text.strip("[] "))
    if len(entries) != len(units):
        raise InputError(
            f"Cannot match {text!r:.40} to the units of {field}, which takes {len(units)} values. "
            "Put commas between them, as in 0,45deg.",
            field,
        )
    return [parse_quantity(entry, unit, field) for entry, unit in zip(entries, units, strict=True)]


def parse_noise(text: str, unit: str, period: float | None, field: str = "sensors") -> float:
    """A standard deviation in `unit`: '0.1 deg', or an encoder's '2 mm step' or '2048cpr'.

    A speed from an encoder is the difference of two counts, a `period` apart.
    """
    parts = re.fullmatch(r"(.+?) *(steps?|cpr|°)", text.strip(), re.IGNORECASE)
    if not parts:
        return parse_quantity(text, unit, field)
    if (kind := parts[2].lower()).startswith("step"):
        return parse_quantity(parts[1], unit, field) / math.sqrt(12)
    size = _number(parts[1], text, field)
    try:  # for a rate, these stand for so much each second
        turn = parse_quantity("1 rev", re.sub("/s(ec)?$", "", unit), field)
    except InputError:
        raise InputError(
            f"{text!r:.40} is an angle, but this sensor reads {unit}. Give its noise in {unit}, or "
            "its resolution, such as 0.003step.",
            field,
        ) from None
    if kind == "°":
        return size * (turn / 360)
    noise = turn / (size or math.inf) / math.sqrt(12)
    if not re.search("/s(ec)?$", unit):
        return noise
    if not period:
        raise InputError(
            f"A speed from an encoder of {text:.40} is noisier the more often it is read. Give the "
            "sample time, or name the angle as the sensor.",
            field,
        )
    return noise * math.sqrt(2) / period


def _number(text: str, typed: str, field: str) -> float:
    from ..readers import parse_matrix

    try:
        number = float(text)
    except ValueError:
        try:
            number = parse_matrix(f"({text})", field).item()
        except (InputError, ValueError):
            number = math.nan
    if math.isnan(number):
        raise InputError(f"Cannot read {typed!r:.40} as a number, such as 0.5 or 45 deg.", field)
    return number
