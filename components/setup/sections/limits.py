"""What every design must meet: limits, requirements, and the checks that the search requires."""

from typing import Any

from dash.development.base_component import Component

from core import CHECKS, METRICS, InputError, Plant, Requirement, Settings

from ...common.text import exact, with_unit
from ..fields import Fields, explained, grid, part, seldom
from ..values import Values, in_sentence, lines_of, quantity, read_number, read_time, text_of
from . import ends

TITLE = "Limits and requirements"
EMPTY = "none given"
GUARDS = tuple(name for name, check in CHECKS.items() if check.guard)
_UNITS = {"overshoot": "%", "phase_margin": "°"}
# These have a box each. Any other limit is typed as a line.
_BOXED = (
    "settling_time",
    "overshoot",
    "input_noise",
    "phase_margin",
    "gain_margin",
    "disk_margin",
    "delay_margin",
)
_ON_CHECKS = (
    "The search avoids designs that fail a ticked check. Every check is reported, ticked or not."
)


def controls(fields: Fields, plant: Plant) -> list[Component]:
    boxes = []
    for name in _BOXED:
        metric = METRICS[name]
        label = with_unit(metric.label, _UNITS.get(name) or metric.unit(plant))
        boxes.append(fields.box(f"limit:{name}", f"{label}\xa0{'≤≥'[metric.maximised]}", "any"))
    example = "One to a line, like rise_time<=0.5. Help lists the metrics."
    others = fields.area("requirements", "Other requirements", "none", example)
    guards = explained({name: CHECKS[name] for name in GUARDS})
    changed = set(fields.values.get("guards", GUARDS)) != set(GUARDS)
    return [
        ends.controls(fields, plant),
        part("Requirements", grid(boxes), others),
        seldom(
            "Required checks", fields.checks("guards", _ON_CHECKS, guards, GUARDS), used=changed
        ),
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


def read(plant: Plant, values: Values) -> dict[str, Any]:
    boxed = [_boxed(name, text) for name in _BOXED if (text := text_of(values, f"limit:{name}"))]
    guards = values.get("guards", GUARDS)
    return {
        "limits": ends.read(plant, values),
        "requirements": boxed + lines_of(values, "requirements"),
        "guards": None if set(guards) == set(GUARDS) else guards,
    }


def _own_requirements(plant: Plant, settings: Settings) -> list[tuple[str, Requirement]]:
    needs = ((line, Requirement.parse(line, plant)) for line in settings.requirements)
    return [each for each in needs if not ends.implied(plant, settings.scenario, each[1])]


def write(plant: Plant, settings: Settings) -> dict[str, Any]:
    values, lines = ends.write(plant, settings.scenario), []
    for line, need in _own_requirements(plant, settings):
        field = f"limit:{need.key}"
        text = f"{100 * need.bound:.15g}" if need.key == "overshoot" else exact(need.bound)
        boxed = need.key in _BOXED and _boxed(need.key, text) == str(need)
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
    phrases = ends.describe(plant, settings.scenario)
    for _, need in _own_requirements(plant, settings):
        name, bound = need.key, quantity(need.bound)
        if metric := METRICS.get(need.key):
            name = in_sentence(metric.label)
            bound = quantity(need.bound, metric.unit(plant))
        if need.key == "overshoot":
            bound = f"{quantity(100 * need.bound)}%"
        phrases.append(f"{name} {'≥≤'[need.at_most]} {bound}")
    kept = GUARDS if settings.guards is None else settings.guards
    dropped = [f"check not required: {CHECKS[n].label.lower()}" for n in GUARDS if n not in kept]
    return phrases + (dropped if kept else ["no check is required"])
