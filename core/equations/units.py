"""Recognising a unit after a number, and converting between the usual ones."""

import math
import re

from .syntax import CONSTANTS, NAME, NUMBER, normalised

_COHERENT = "m kg s A K mol rad N Nm Ns Nms Pa J W V Vs C F H T Wb S Hz Ω ohm Ohm ohms kgm sec"
_SCALED = "g deg degree degrees ° rpm rev min h hr L l bar psi in ft lb lbf"
_PREFIXES = "pnμumcdkMG"
_FACTORS = {"": 1.0, "k": 1e3, "c": 1e-2, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6}
_BASES = ("m", "s", "g", "A", "V", "N", "W", "Pa", "Nm", "rad", "m/s", "rad/s")
# Each unit as a multiple of its base.
UNITS = {p + base: (size, base) for p, size in _FACTORS.items() for base in _BASES}
UNITS |= dict.fromkeys(("deg", "degree", "degrees", "°"), (math.pi / 180, "rad"))
UNITS |= dict.fromkeys(("deg/s", "°/s"), (math.pi / 180, "rad/s"))
UNITS |= dict.fromkeys(("radian", "radians"), (1.0, "rad")) | {"rad/sec": (1.0, "rad/s")}
UNITS |= {"N·m": (1.0, "Nm"), "min": (60.0, "s"), "km/h": (1 / 3.6, "m/s")}
UNITS |= {"rev": (math.tau, "rad"), "rpm": (math.tau / 60, "rad/s")}


def conversion(typed: str, unit: str) -> tuple[float, float] | None:
    """The sizes of two units of one kind, or None. An angle with no `unit` is in radians."""
    size, base = UNITS.get(typed, (0.0, ""))
    own = "".join(unit.split())
    wanted, kind = UNITS.get(own, (1.0, base if base.startswith("rad") and not own else None))
    return (size, wanted) if base == kind else None


def _kind(word: str) -> str | None:
    if word in _COHERENT.split():
        return "coherent"
    prefixed = word[0] in _PREFIXES and word[1:] in (*_COHERENT.split(), "g", "L", "l")
    return "scaled" if prefixed or word in _SCALED.split() else None


def words(unit: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|°", normalised(unit))


def is_scaled(unit: str) -> bool:
    """Whether a unit, like cm or rpm, is a multiple of the SI one."""
    return "%" in unit or any(_kind(word) == "scaled" for word in words(unit))


def is_unit(text: str) -> bool:
    """Whether text is made of the usual units' symbols alone."""
    return all(map(_kind, words(text)))


def split_unit(text: str) -> tuple[str, str, bool]:
    """Split '9.81 [m/s²]' or '9.81 m/s²' into value and unit, and say if brackets marked it."""
    text = text.strip()
    if text.endswith("]") and (start := text.rfind("[")) > 0:
        value = text[:start].rstrip()
        is_apart = text[start - 1].isspace() or re.fullmatch(rf"[-+−]?{NUMBER}", value)
        if is_apart and _ends_in_number(normalised(value)):
            return value, text[start + 1 : -1].strip(), True
    bare = re.fullmatch(rf"([-+−]?{NUMBER})\s++((?:1/|\(|°(?=.)|[^\W\d_])[^+=,']{{0,40}})", text)
    if bare and words(bare[2]) and is_unit(bare[2]):
        return bare[1], re.sub(r"^\(([^()]*)\)$", r"\1", bare[2]), False
    return text, "", False


def _ends_in_number(value: str) -> bool:
    """As '2', 'm*l^2', '2*pi' and 'sqrt(2)' do, but not 'h' or 'x1'."""
    tokens = re.findall(rf"{NUMBER}|{NAME} *+\(?", value)
    is_number = [not re.match(NAME, x) or x.strip() in CONSTANTS for x in tokens if x[-1] != "("]
    is_raised = bool(re.search(r"\^\(-?\d++\)$", value))
    return bool(is_number) and (
        all(is_number) or (is_number[-1] and (value[-1] != ")" or is_raised))
    )
