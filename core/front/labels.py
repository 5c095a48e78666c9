"""A design's metrics as people read them: labels, units and percentages.

`Design` shows itself through this module, which therefore takes one without importing its class.
"""

from typing import Any

from ..display import html
from ..problem.metrics import METRICS
from ..problem.signals import levels, signal_named

_UNBOUNDED = ("disk_margin", "gain_margin", "phase_margin", "delay_margin", "input_noise")


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def unit_of(design: Any, key: str) -> str:
    return "%" if key == "overshoot" else METRICS[key].unit(design.plant, design.scenario.outputs)


def label_of(design: Any, key: str) -> str:
    """A peak is a deviation, so about an operating value other than zero it is called a change."""
    if key in METRICS:
        shifted = key == "peak_input" and levels(design.plant, "input").any()
        label = "Peak change of input" if shifted else METRICS[key].label
        return with_unit(label, unit_of(design, key))
    end = {"min(": "Lowest", "max(": "Highest"}.get(key[:4])
    name = key[4:-1] if end else key[1:-1]
    signal = signal_named(name, design.plant, "requirements")
    peak = f"Peak change of {name}" if signal.level else f"Peak {key}"
    return with_unit(f"{end} {name}" if end else peak, signal.unit)


def value_of(design: Any, key: str) -> float | None:
    return in_own_scale(key, design.metrics.get(key))


def in_own_scale(key: str, value: float | None) -> float | None:
    return 100 * value if key == "overshoot" and value is not None else value


def text_of(design: Any, key: str) -> str:
    return number_of(key, design.metrics.get(key))


def number_of(key: str, value: float | None) -> str:
    missing = "unbounded" if key in _UNBOUNDED else "not reached"
    return html.number(in_own_scale(key, value), missing)


def figure_in_words(design: Any, key: str, value: float | None) -> str:
    """Such as '1.25 s', '4.1%' or 'not reached'."""
    unit = "" if value is None else unit_of(design, key)
    return f"{number_of(key, value)}{' ' * (unit != '%')}{unit}".rstrip()
