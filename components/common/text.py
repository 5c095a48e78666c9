"""Numbers and names as people read them."""

import html
import math
import re
from collections.abc import Iterable


def number(value: float | None, digits: int = 4) -> str:
    """Round to significant digits, in a form that can be pasted into code. None is a dash."""
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    rounded = float(f"{value:.{digits}g}") + 0.0  # adding zero drops the sign of -0
    if 10**digits <= abs(rounded) < 1e6:
        return f"{value:.0f}"
    mantissa, _, exponent = f"{rounded:.{digits}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def exact(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value)).removesuffix(".0")


def pole(value: complex, discrete: bool = False) -> str:
    """A pole, or the pair that it belongs to. A discrete one keeps its distance from 1."""
    gap = abs(1 - abs(value))
    digits = max(4, 2 - math.floor(math.log10(gap))) if discrete and gap > 1e-12 else 4
    real = number(value.real, digits)
    return f"{real} ± {number(abs(value.imag))}j" if value.imag else real


def listed(names: Iterable[str], values: Iterable[float] | None, zeros: bool = False) -> str:
    """Such as 'angle = 0.1, rate = 2'."""
    pairs = zip(names, () if values is None else values, strict=False)
    return ", ".join(f"{name} = {number(x, 6)}" for name, x in pairs if x or zeros)


def between(low: float, high: float, unit: str = "", digits: int = 6) -> str:
    """Such as '0 to 10 V', '±2 N' or 'at most 12 V'. An open end is infinite."""
    least, most = number(low, digits), number(high, digits)
    if math.isinf(low) or math.isinf(high):
        text = f"at most {most}" if math.isinf(low) else f"at least {least}"
    else:
        text = f"±{most}" if low == -high else f"{least} to {most}"
    return f"{text} {unit}".rstrip()


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def count(size: int, noun: str) -> str:
    return f"{size:,} {noun}{'' if size == 1 else 's'}"


def first_sentence(text: str) -> str:
    """Of a finding: what is wrong, without the advice that follows."""
    return re.split(r"(?<=\.) (?=[A-Z])", text, maxsplit=1)[0]


def escape(text: str, most: int = 60) -> str:
    """Make a user's text inert, and short enough, for a Plotly title, legend or hover label."""
    text = text if len(text) <= most else text[: most - 1] + "…"
    return html.escape(text, quote=False).replace("%{", "%&#123;").replace("$", "&#36;")
