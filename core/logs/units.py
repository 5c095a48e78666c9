"""Units as loggers spell them, and conversion between any two of one kind."""

import math
import re
import unicodedata

# Each symbol's size in SI, and its dimensions. Sizes must not depend on who wrote the log.
_Unit = tuple[float, dict[str, int]]
_NEWTON = {"kg": 1, "m": 1, "s": -2}
_PASCAL = _NEWTON | {"m": -1}
_PREFIXES = {"": 1.0, "k": 1e3, "h": 100.0, "c": 0.01, "m": 1e-3, "u": 1e-6, "n": 1e-9}
_PREFIXED: dict[str, _Unit] = {
    **{symbol: (1.0, {symbol: 1}) for symbol in ("m", "s", "rad", "V", "A", "W", "mol")},
    **{"g": (1e-3, {"kg": 1}), "N": (1.0, _NEWTON), "Nm": (1.0, _NEWTON | {"m": 2})},
    **{"Pa": (1.0, _PASCAL), "bar": (1e5, _PASCAL), "L": (1e-3, {"m": 3}), "l": (1e-3, {"m": 3})},
}
_SYMBOLS = {
    prefix + symbol: (factor * size, kind)
    for prefix, factor in _PREFIXES.items()
    for symbol, (size, kind) in _PREFIXED.items()
}
_WORDS: dict[str, _Unit] = {
    word: unit
    for words, unit in {
        "s sec second sek": _SYMBOLS["s"],
        "ms msec milli millisecond": _SYMBOLS["ms"],
        "us usec micro microsecond": _SYMBOLS["us"],
        "nsec nano nanosecond": _SYMBOLS["ns"],
        "min minute": (60.0, {"s": 1}),
        "h hr hour": (3600.0, {"s": 1}),
        "day": (86400.0, {"s": 1}),
        "rad radian": _SYMBOLS["rad"],
        "deg degree °": (math.pi / 180, {"rad": 1}),
        "rev revolution rot rotation turn": (math.tau, {"rad": 1}),
        "rpm": (math.tau / 60, {"rad": 1, "s": -1}),
        "dps": (math.pi / 180, {"rad": 1, "s": -1}),
        "meter metre": _SYMBOLS["m"],
        "mm": _SYMBOLS["mm"],
        "cm": _SYMBOLS["cm"],
        "in inch inches": (0.0254, {"m": 1}),
        "ft foot feet": (0.3048, {"m": 1}),
        "mph": (0.44704, {"m": 1, "s": -1}),
        "kph kmh": (1 / 3.6, {"m": 1, "s": -1}),
        "mps": (1.0, {"m": 1, "s": -1}),
        "mpa": (1e6, _PASCAL),
        "psi": (6894.757293168, _PASCAL),
        "lbf": (4.4482216152605, _NEWTON),
        "v volt": _SYMBOLS["V"],
        "amp ampere": _SYMBOLS["A"],
        "watt": _SYMBOLS["W"],
        "% percent pct": (0.01, {}),
    }.items()
    for word in words.split()
}
# Kelvins in a degree, and at its zero.
_TEMPERATURES = {
    word: scale
    for words, scale in {
        "c °c degc celsius": (1.0, 273.15),
        "f °f degf fahrenheit": (5 / 9, 459.67 * 5 / 9),
        "k kelvin": (1.0, 0.0),
    }.items()
    for word in words.split()
}
_FACTOR = re.compile(r"([/*·.]?) ?([^\W\d_]+|[°%])(?:\^?(-?\d))? ?")


def _plain(unit: str) -> str:
    unit = unicodedata.normalize("NFKC", unit.replace("º", "°")).strip()
    return re.sub("[ _]per[ _]", "/", unit.replace("μ", "u").replace("−", "-"))


def _parsed(unit: str) -> _Unit | None:
    text = _plain(unit)
    if text in ("1", "-"):
        return 1.0, {}
    if not text or len(text) > 40 or _FACTOR.sub("", text):
        return None
    size, kind = 1.0, dict[str, int]()
    for sign, word, exponent in _FACTOR.findall(text):
        lower = word.lower()
        factor = _SYMBOLS.get(word) or _WORDS.get(lower) or _WORDS.get(lower.removesuffix("s"))
        if not factor:
            return None
        power = int(exponent or 1) * (-1 if sign == "/" else 1)
        size *= factor[0] ** power
        for base, n in factor[1].items():
            kind[base] = kind.get(base, 0) + n * power
    return size, {base: n for base, n in kind.items() if n}


def _temperature(unit: str) -> tuple[float, float] | None:
    return _TEMPERATURES.get(re.sub(r"[ _]|rees?", "", _plain(unit).lower()))


def is_known(unit: str) -> bool:
    return bool(_parsed(unit) or _temperature(unit))


def conversion(unit: str, wanted: str) -> tuple[float, float] | None:
    """The factor and then the offset that turn a value in `unit` into `wanted`, if any do."""
    if _plain(unit) == _plain(wanted):
        return 1.0, 0.0
    if (old := _temperature(unit)) and (new := _temperature(wanted)):
        return old[0] / new[0], (old[1] - new[1]) / new[0]
    if unit in ("g", "G") and (change := conversion("m/s^2", wanted)):  # an accelerometer's
        return 9.80665 * change[0], 0.0
    given, asked = _parsed(unit), _parsed(wanted)
    return (given[0] / asked[0], 0.0) if given and asked and given[1] == asked[1] else None


def seconds_in(unit: str) -> float | None:
    """The length of a unit of time, or None for any other unit."""
    found = conversion(unit, "s")
    return found[0] if found else None
