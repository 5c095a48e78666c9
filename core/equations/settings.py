"""The values given to signals, such as '45 deg' or '0:1', in each signal's own unit."""

import math
import re
from dataclasses import replace

from .definition import Definition, Quantity, checked_quantity
from .syntax import NUMBER, fault, normalised
from .units import UNITS, conversion, is_scaled, split_unit, words

Ends = tuple[Quantity | None, Quantity | None]

_ANGLES = {"deg", "degree", "degrees", "°", "rpm", "rev"}


def value_and_unit(text: str) -> tuple[str, str]:
    """Split '45 deg', '45deg', 'pi/4 rad' or '2 [m]'. The unit may be blank."""
    value, unit, _ = split_unit(text)
    if not unit and len(value) <= 1000:
        spaced = re.fullmatch(r"(.*[\w.)]) ++(\S++)", value)
        for parts in (re.fullmatch(rf"([-+−]?{NUMBER}) *+(\S++)", value), spaced):
            if parts and normalised(parts[2]) in UNITS:
                return parts[1], normalised(parts[2])
    return value, unit


def ends_of(low: str, high: str, name: str) -> Ends:
    """A range's ends, None where blank. A unit after one plain number holds for the other too."""
    parts = [value_and_unit(end) for end in (low, high)]
    shared = parts[0][1] or parts[1][1]
    ends: list[Quantity | None] = []
    for side, (value, unit) in zip(("-", r"\+?"), parts, strict=True):
        if not value or re.fullmatch(rf"{side}(?i:inf|∞)", normalised(value)):
            ends.append(None)
        else:
            unit = unit or shared * bool(re.fullmatch(rf"[-+−]?{NUMBER}", value))
            ends.append(checked_quantity(with_unit(value, unit), name))
    return ends[0], ends[1]


def with_unit(value: str, unit: str) -> str:
    """The text that `value_and_unit` splits into these."""
    return f"{value} {unit}" if unit in UNITS else f"{value} [{unit}]" if unit else value


def in_unit(quantity: Quantity, name: str, unit: str, line: int, warnings: list[str]) -> Quantity:
    """`quantity` with no unit after it, in the `unit` of the signal `name`."""
    if not isinstance(quantity, str):
        return quantity
    text, typed = value_and_unit(quantity)
    value = checked_quantity(text, name)
    if not typed or _spelling(typed) == _spelling(unit):
        return value
    if typed == "°" and unit not in UNITS:  # as in the equations, where the sign gives radians
        unit = ""
    if sizes := conversion(typed, unit):
        if isinstance(value, str):
            return f"({value})*{sizes[0] / sizes[1]!r}"
        if math.isfinite(value := value * sizes[0] / sizes[1]):
            return value
    if {typed, unit} <= UNITS.keys() or _ANGLES & {*words(typed)}:
        known = f"in {unit:.30}" if unit else "in the equations' own unit"
        raise fault(line, f"Cannot convert {quantity!r:.40}. Give {name} as a number, {known}.")
    if is_scaled(typed) or is_scaled(unit):
        warnings.append(unconverted(name, typed, line))
    return value


def unconverted(name: str, unit: str, line: int) -> str:
    return (
        f"Line {line}: "
        * bool(line)
        + f"{name} is in {unit:.30}. Units are only labels, so its value is used as it "
        "stands. Convert it if the equations are in SI units."
    )


def converted(definition: Definition, units: dict[str, str], warnings: list[str]) -> Definition:
    """`definition` with its held values, guesses and valid ranges in their signals' `units`."""

    def plain(section: str, name: str, value: Quantity) -> Quantity:
        return in_unit(value, name, units[name], definition.line(section, name), warnings)

    def end(name: str, value: Quantity | None) -> Quantity | None:
        return None if value is None else plain("valid", name, value)

    return replace(
        definition,
        held={name: plain("held", name, x) for name, x in definition.held.items()},
        guess={name: plain("guess", name, x) for name, x in definition.guess.items()},
        valid={name: (end(name, a), end(name, b)) for name, (a, b) in definition.valid.items()},
    )


def _spelling(unit: str) -> str:
    return re.sub(r"[\s*()]", "", normalised(unit))
