"""Numbers as engineers type them, such as '45 deg' or '12 mm', in a signal's own unit."""

import math
import re
from typing import Any

from ..support.errors import InputError

_PREFIXES = {"": 1.0, "k": 1e3, "c": 1e-2, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6}
_BASES = ("m", "s", "g", "A", "V", "N", "W", "Pa", "Nm", "rad", "m/s", "rad/s")
# Each unit as a multiple of its base.
_UNITS = {p + base: (size, base) for p, size in _PREFIXES.items() for base in _BASES}
_UNITS |= dict.fromkeys(("deg", "degree", "degrees", "°"), (math.pi / 180, "rad"))
_UNITS |= dict.fromkeys(("deg/s", "°/s"), (math.pi / 180, "rad/s"))
_UNITS |= {"rev": (math.tau, "rad"), "rpm": (math.tau / 60, "rad/s")}


def parse_quantity(value: Any, unit: str = "", field: str = "value") -> float:
    """Read a number, or a text such as 'pi/4' or '45 deg', in `unit`.

    A typed unit is converted, or refused if it cannot be. An angle with no `unit` is in radians.
    The `InputError` names the `field`.
    """
    if not isinstance(value, str):
        return float(value)
    text, own = value.strip().replace("−", "-")[:100], "".join(unit.split())
    if unit and text.endswith(unit) and re.search(r"[\d.\s)]$", rest := text[: -len(unit)]):
        return _number(rest, value, field)
    parts = re.fullmatch(r"(.*[\d.)]|.*pi(?= ))\s*((?:[^\W\d]|°)+(?:/s)?)", text)
    if not parts or parts[2] == "pi":
        return _number(text, value, field)
    size, base = _UNITS.get(parts[2], (0.0, ""))
    wanted, kind = _UNITS.get(own, (1.0, base if base.startswith("rad") and not own else None))
    if base != kind:
        known = f"in {unit}" if unit else "in the plant's own unit, which it does not name"
        raise InputError(f"Cannot convert {value!r:.40}. Give a plain number, {known}.", field)
    return _number(parts[1], value, field) * size / wanted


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
