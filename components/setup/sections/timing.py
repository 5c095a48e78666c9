"""How often the controller runs, and how late it acts."""

from typing import Any

from dash.development.base_component import Component

from core import Plant, Settings

from ...common.text import exact
from ..fields import Fields, grid, hint, only_if
from ..values import Values, duration, quantity, read_time, text_of, typed

TITLE = "Sampling and delay"
EMPTY = "continuous, with no delay"


def controls(fields: Fields, plant: Plant) -> list[Component]:
    boxes = [
        fields.box("sample_time", "Sample time or rate", rate(plant.dt) or "continuous"),
        fields.box("delay", "Delay", "none"),
    ]
    parts = [
        grid(boxes),
        hint(
            "Write them like 100 Hz or 5 ms. The delay, from reading to acting, can also be 1 "
            "sample."
        ),
    ]
    between = fields.switch("between_samples", "Measure the response between samples too", True)
    return [*parts, between if plant.dt else only_if("sampled", between)]


def read(plant: Plant, values: Values) -> dict[str, Any]:
    period = read_time(text_of(values, "sample_time"), "sample_time", "sample_time")
    delay = read_time(text_of(values, "delay"), "delay", "delay", plant.dt or period)
    return {"sample_time": period, "delay": delay, "between_samples": values.get("between_samples")}


def rate(period: float | None) -> str:
    """A sample time for its box: as a rate, where that is a whole number."""
    if period and 1e-9 < period < 1 and 1 / round(1 / period) == period:
        return f"{round(1 / period)} Hz"
    return exact(period) if period else ""


def write(plant: Plant, settings: Settings) -> dict[str, Any]:
    scenario = settings.scenario
    return {
        "sample_time": rate(scenario.sample_time),
        "delay": typed(scenario.delay or None),
        "between_samples": scenario.between_samples,
    }


def describe(plant: Plant, settings: Settings) -> list[str]:
    scenario, phrases = settings.scenario, []
    if period := plant.dt or scenario.sample_time:
        whole = rate(period).endswith("Hz")
        phrases.append(quantity(1 / period, "Hz") if whole else f"every {duration(period)}")
    if scenario.delay:
        phrases.append(f"delay {duration(scenario.delay)}")
    return phrases + ["measured at the samples only"] * (not scenario.between_samples)
