"""What every design must meet: requirements, and the checks that the search guards."""

import math
from typing import Any

from dash.development.base_component import Component

from core import CHECKS, METRICS, InputError, Plant, Requirement, Settings

from ...common.text import exact, with_unit
from ..fields import Fields, explained, grid, hint
from ..values import Values, in_sentence, lines_of, quantity, read_number, read_time, text_of

TITLE = "Limits"
EMPTY = "no requirements; the usual guards"
GUARDS = tuple(name for name, check in CHECKS.items() if check.guard)
_UNITS = {"overshoot": "%", "phase_margin": "°"}
_MOST_ACTUATORS = 6
# These have a box each. Any other limit is typed as a line.
_BOXED = (
    "settling_time",
    "overshoot",
    "peak_input",
    "input_noise",
    "phase_margin",
    "gain_margin",
    "disk_margin",
    "delay_margin",
)


def _actuators(plant: Plant) -> range:
    """The inputs that have a box of their own, beside the one for them all."""
    return range(plant.m if 1 < plant.m <= _MOST_ACTUATORS else 0)


def _own_range(plant: Plant, i: int) -> str:
    """What a blank box stands for."""
    most = math.inf if plant.input_ranges is None else plant.input_ranges[i]
    return f"{quantity(most)}, its range" if most < math.inf else "any"


def controls(fields: Fields, plant: Plant) -> list[Component]:
    boxes = []
    for name in _BOXED:
        metric = METRICS[name]
        blank = _own_range(plant, 0) if name == "peak_input" and plant.m == 1 else "any"
        title = "Peak of any input" if name == "peak_input" and plant.m > 1 else metric.label
        label = with_unit(title, _UNITS.get(name) or metric.unit(plant))
        boxes.append(fields.box(f"limit:{name}", f"{label}\xa0{'≤≥'[metric.maximised]}", blank))
        for i in _actuators(plant) if name == "peak_input" else ():
            label = with_unit(f"Peak {plant.inputs[i]}", plant.input_units[i])
            boxes.append(fields.box(f"limit:input:{i}", f"{label}\xa0≤", _own_range(plant, i)))
    example = f"One to a line, on any metric or signal: |{plant.inputs[-1]}|<=10, or iae<=2."
    guards = explained({name: CHECKS[name] for name in GUARDS})
    return [
        hint("Every design on the front meets these."),
        grid(boxes),
        fields.area("requirements", "Other requirements", "none", example),
        fields.checks("guards", "Guards: required too, if they can be met", guards, GUARDS),
    ]


def _boxed(name: str, text: str) -> str:
    """The requirement that a metric's box stands for."""
    metric, field = METRICS[name], f"limit:{name}"
    if metric.dimension == "time":
        bound = read_time(text, name, field)
    else:
        units = {"overshoot": "%", "phase_margin": "°deg", "gain_margin": "dbB"}.get(name, "")
        bound = read_number(text.rstrip(f"{units} ") or text, metric.label, field)
    if bound is None or bound < 0:
        raise InputError(f"{metric.label} cannot be negative. Give zero or more.", field)
    if name == "overshoot":
        bound = float(f"{bound / 100:.15g}")
    return f"{name}{'>=' if metric.maximised else '<='}{exact(bound)}"


def _for_actuator(plant: Plant, i: int, text: str) -> str:
    name, field = plant.inputs[i], f"limit:input:{i}"
    bound = read_number(text, f"The peak of {name!r}", field)
    if bound is None or bound < 0:
        raise InputError(f"The peak of {name!r} is a size. Give zero or more.", field)
    shared = name in plant.states + plant.outputs
    return f"|{'input:' * shared}{name}|<={exact(bound)}"


def read(plant: Plant, values: Values) -> dict[str, Any]:
    boxed = [_boxed(name, text) for name in _BOXED if (text := text_of(values, f"limit:{name}"))]
    typed = {i: text_of(values, f"limit:input:{i}") for i in _actuators(plant)}
    boxed += [_for_actuator(plant, i, text) for i, text in typed.items() if text]
    guards = values.get("guards", GUARDS)
    return {
        "requirements": boxed + lines_of(values, "requirements"),
        "guards": None if set(guards) == set(GUARDS) else guards,
    }


def write(plant: Plant, settings: Settings) -> dict[str, Any]:
    values: dict[str, Any] = {}
    lines = []
    for line in settings.requirements:
        need = Requirement.parse(line, plant)
        field = f"limit:{need.key}"
        text = f"{100 * need.bound:.15g}" if need.key == "overshoot" else exact(need.bound)
        boxed = need.key in _BOXED and _boxed(need.key, text) == str(need)
        if need.signal and need.signal[0] == "input" and (i := need.signal[1]) in _actuators(plant):
            field, boxed = f"limit:input:{i}", _for_actuator(plant, i, text) == str(need)
        if boxed and field not in values:
            values[field] = text
        else:
            lines.append(line)
    guards = list(GUARDS if settings.guards is None else settings.guards)
    return values | {"requirements": "\n".join(lines), "guards": guards}


def doubts(plant: Plant, values: Values) -> list[str]:
    """Lines that probably do not mean what was intended."""
    needs = (Requirement.parse(line, plant) for line in lines_of(values, "requirements"))
    return [doubt for need in needs if (doubt := need.doubt())]


def describe(plant: Plant, settings: Settings) -> list[str]:
    phrases = []
    for line in settings.requirements:
        need = Requirement.parse(line, plant)
        name, bound = need.key, quantity(need.bound)
        if metric := METRICS.get(need.key):
            name = in_sentence(metric.label)
            bound = quantity(need.bound, metric.unit(plant))
        if need.key == "overshoot":
            bound = f"{quantity(100 * need.bound)}%"
        phrases.append(f"{name} {'≥≤'[need.at_most]} {bound}")
    kept = GUARDS if settings.guards is None else settings.guards
    dropped = [f"unguarded: {CHECKS[n].label.lower()}" for n in GUARDS if n not in kept]
    return phrases + (dropped if kept else ["no guards"])
