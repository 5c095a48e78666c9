"""A time or a transfer function, as people type them."""

import math
import re

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from .decoding import plain_text
from .reading import Budget, System
from .scripts.script import expression_value

_SECONDS = {"": 1.0, "s": 1.0, "sec": 1.0, "secs": 1.0, "second": 1.0, "seconds": 1.0}
_PER_SECOND = {"ms": 1e3, "msec": 1e3, "us": 1e6, "µs": 1e6, "μs": 1e6, "ns": 1e9}
_HERTZ = {"hz": 1.0, "khz": 1e3}
_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_NUMBER = r"(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?\d++)?+"
_MAX_LENGTH = 10_000


def parse_time(text: str, name: str, sample_time: float | None = None) -> float:
    """Read a time, or the period of a rate.

    Parameters
    ----------
    text : str
        Such as '0.01', '5 ms', '1/200', '100 Hz' or '1.5 samples'.
    name : str
        What to call it in an error, such as 'delay'.
    sample_time : float, optional
        The length of one sample in seconds, for a text that counts samples.

    Returns
    -------
    float
        Seconds.

    Raises
    ------
    InputError
        If the text is not a time, or counts samples when there is no `sample_time`.
    """
    typed = plain_text(str(text)[:100]).strip().lower()
    number = r"(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?"
    match = re.fullmatch(rf"\+?({number})(?: */ *({number}))? *([^\W\d]*)", typed)
    seconds = math.nan
    if match and not re.search(r"(?<!\d)[1-9]\d{0,2},\d{3}(?!\d)", typed):  # 1,000 may be either
        top, bottom = (float(x.replace(",", ".")) for x in (match[1], match[2] or "1"))
        if (unit := match[3]) in _HERTZ:
            top, bottom = bottom, top * _HERTZ[unit]
        elif unit in ("sample", "samples"):
            if not sample_time:
                raise InputError(
                    f"The {name.replace('_', ' ')} is {str(text)!r:.30}, but there is no sample "
                    "time to count by. Give a sample time, or give seconds, such as 5 ms.",
                    name,
                )
            top *= sample_time
        elif unit != "min":
            bottom *= (_SECONDS | _PER_SECOND).get(unit, math.nan)
        seconds = top * (60 if unit == "min" else 1) / bottom if bottom else math.nan
    if not math.isfinite(seconds):
        raise InputError(
            f"The {name.replace('_', ' ')} is {str(text)!r:.30}. Give seconds or a rate, such as "
            "0.01, 5 ms, 1/200 or 100 Hz.",
            name,
        )
    return seconds


def variable_of(text: str) -> str | None:
    """'s' or 'z', if `text` is a formula in one of them."""
    found = re.search(r"(?<![^\W\d])([sz])(?![^\W\d⁰¹²³⁴⁵⁶⁷⁸⁹])(?!\) *=)", text[:_MAX_LENGTH])
    return found[1] if found else None


def parse_fraction(text: str, name: str) -> tuple[Array, Array]:
    """Read a formula such as 0.01/(0.005 s^2 + 0.06 s + 0.1) as a numerator and a denominator."""
    code = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda x: f"^({x[0].translate(_RAISED)})", plain_text(text))
    code = re.sub(r"^\s*+\w++(?:\([sz]\))? *+=", "", code.replace("**", "^"))
    code = " ".join(code.translate(str.maketrans("·×[]", "**()")).split()).rstrip(";")
    try:
        if len(code) > _MAX_LENGTH:
            raise InputError("it is too long")
        tokens = re.findall(rf"{_NUMBER}|[sz](?![^\W\d])|[^\W\d]\w*+|\S", code)
        variable = f"{variable_of(code) or 's'} = tf('s')"
        value = expression_value(_with_products(tokens), True, Budget(), variable)
    except InputError as error:
        raise InputError(
            f"The {name} cannot be read: {str(error).rstrip('.')}. Write it like "
            "(s + 2)/(s^2 + 3 s + 5), or give coefficients like 1 3 5.",
            name,
        ) from None
    if not isinstance(value, System):
        return np.ravel(value), np.ones(1)
    return value["num"].ravel(), value["den"].ravel()


def _with_products(tokens: list[str]) -> str:
    """Put a sign between factors that stand side by side, as in 2 s (s + 1).

    They bind more tightly than a slash: 1/s(s + 1) is what a textbook means by it.
    """
    levels: list[list[str]] = [[]]
    dividing = [False]  # whether, at each depth, a divisor's bracket is open
    last = ""

    def close() -> None:
        levels[-1] += ")" * dividing[-1]
        dividing[-1] = False

    for token in tokens:
        is_factor = token == "(" or token[0].isalpha()
        if is_factor and (last in (")", "s", "z", "pi") or re.fullmatch(_NUMBER, last)):
            if dividing[-1] and re.fullmatch(_NUMBER, last) and levels[-1][-2] == "(":
                raise InputError(f"/{last} {token} can be read in two ways; add brackets")
            levels[-1].append("*")
        elif token in ("+", "-", "*", "/", ")") and last not in ("^", "/"):
            close()
        if token == ")" and levels[1:]:
            dividing.pop()
            inner = " ".join(levels.pop())
            levels[-1].append(f"({inner})")
        elif token == "(":
            levels.append([])
            dividing.append(False)
        else:
            levels[-1] += [token, "("] if token == "/" else [token]
            dividing[-1] |= token == "/"
        last = token
    if levels[1:]:
        raise InputError("a bracket is never closed")
    close()
    return " ".join(levels[0])
