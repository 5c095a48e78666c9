"""The low and high limits of the actuators, and of any state or output."""

import math
from functools import lru_cache
from typing import Any

from dash import html
from dash.development.base_component import Component

from core import InputError, Plant, Requirement, Scenario, Settings

from ...common.signals import Signal, signals
from ...common.text import between, exact, number
from ..fields import Fields, grid, part, row, table, taking
from ..rows import adder, card, chosen, places, remover
from ..values import Values, read_quantity, text_of

Ends = tuple[float, float]
_OPEN = (-math.inf, math.inf)
_BOXES = ("low", "high")
_NONE = "none"


@lru_cache(8)
def _limitable(plant: Plant) -> dict[str, Signal]:
    """Each signal by the name that a limit takes. An output that is just a state is that state."""
    every = [each for kind in ("input", "output", "state") for each in signals(plant, kind)]
    states = {state.name: state.index for state in signals(plant, "state")}

    def is_a_state(each: Signal) -> bool:
        if each.kind != "output" or each.name not in states or plant.D[each.index].any():
            return False
        return plant.C[each.index].tolist() == [i == states[each.name] for i in range(plant.n)]

    every = [each for each in every if not is_a_state(each)]
    names = [each.name for each in every]
    return {each.key if names.count(each.name) > 1 else each.name: each for each in every}


def _by_name(plant: Plant, limits: Any) -> dict[str, Ends]:
    """Resolved limits under the names of `_limitable`, with infinity for an open end."""
    known, found = _limitable(plant), {}
    for name, (low, high) in limits:
        own = name if name in known else name.partition(":")[2]
        found[own] = (-math.inf if low is None else low, math.inf if high is None else high)
    return found


def _own(plant: Plant) -> dict[str, Ends]:
    """The limits that the plant has of itself."""
    found = {}
    for name, each in _limitable(plant).items():
        if each.kind == "input":
            size = math.inf if plant.input_ranges is None else plant.input_ranges[each.index]
            found[name] = each.absolute(-size), each.absolute(size)
    return found | _by_name(plant, plant.limits.items())


def _fixed(plant: Plant) -> dict[str, str]:
    """The signals that always have a row, and the names of those rows."""
    known = _limitable(plant)
    return {name: f"ends:{known[name].kind}:{known[name].index}" for name in _own(plant)}


def _blank(end: float) -> str:
    return number(end, 6) if math.isfinite(end) else _NONE


def controls(fields: Fields, plant: Plant) -> Component:
    known, own, fixed = _limitable(plant), _own(plant), _fixed(plant)
    rows = [
        row(
            html.Span(known[name].title, className="field-label"),
            *(
                fields.cell(f"{field}:{box}", f"{box.capitalize()} limit of {name}", _blank(end))
                for box, end in zip(_BOXES, own[name], strict=True)
            ),
        )
        for name, field in fixed.items()
    ]
    others = {
        name: each.title + f", the {each.kind}" * (name != each.name)
        for name, each in known.items()
        if name not in fixed
    }
    cards = [
        card(
            f"Limit {place + 1}",
            fields.menu(f"bound:{place}:name", "Keep this signal within limits", others),
            grid([fields.box(f"bound:{place}:{box}", box.capitalize(), _NONE) for box in _BOXES]),
            html.Div(remover("bound", place, f"limit {place + 1}"), className="form-card-foot"),
        )
        for place in places(fields.values, "bound")
    ]
    more = [adder("bound", "Limit a state or output")] * bool(others)
    return taking("limits", part("Limits", table(("", "Low", "High"), rows), *cards, *more))


def _typed(values: Values, row: str, signal: Signal, own: Ends) -> Ends | None:
    """A blank end is the plant's own, and 'none' opens it."""
    if not any(text_of(values, f"{row}:{box}") for box in _BOXES):
        return None
    ends = []
    for box, usual, side in zip(_BOXES, own, _OPEN, strict=True):
        opened = text_of(values, f"{row}:{box}").lower() in (_NONE, "inf", "-inf")
        end = side if opened else read_quantity(values, f"{row}:{box}", signal.unit)
        ends.append(usual if end is None else end)
    low, high = ends
    if not low < high:
        raise InputError(f"The low limit of {signal.name} must be below its high limit.", row)
    slack = 1e-9 * abs(signal.level)
    if signal.kind == "input" and not low - slack <= signal.level <= high + slack:
        raise InputError(
            f"Holding the operating point takes {signal.shown(signal.level)} of {signal.name}, "
            "which is outside these limits. Widen them, or change the operating point.",
            row,
        )
    return low, high


def read(plant: Plant, values: Values) -> list[tuple[str, Any]]:
    known, own, rows = _limitable(plant), _own(plant), _fixed(plant)
    for field in (f"bound:{place}" for place in places(values, "bound")):
        if (name := chosen(values, field, known, _BOXES)) in rows:
            raise InputError(f"{name} has limits already. Remove these.", f"{field}:name")
        rows |= {name: field} if name else {}
    found = []
    for name, field in rows.items():
        ends = _typed(values, field, known[name], own.get(name, _OPEN))
        if ends == _OPEN and own.get(name, _OPEN) != _OPEN:
            raise InputError(f"The plant itself limits {name}. Press Edit to remove that.", field)
        if ends and ends != _OPEN:
            found.append((name, tuple(end if math.isfinite(end) else None for end in ends)))
    return found


def stated(plant: Plant, scenario: Scenario) -> dict[str, Ends]:
    return _by_name(plant, Scenario(limits=scenario.limits).resolve(plant).limits)


def write(plant: Plant, scenario: Scenario) -> dict[str, Any]:
    values: dict[str, Any] = {}
    own, fixed = _own(plant), _fixed(plant)
    for name, ends in stated(plant, scenario).items():
        field = fixed.get(name) or f"bound:{len(places(values, 'bound'))}"
        values |= {} if name in fixed else {f"{field}:name": name}
        for box, end, usual in zip(_BOXES, ends, own.get(name, _OPEN), strict=True):
            values[f"{field}:{box}"] = exact(end) if math.isfinite(end) else _NONE * (end != usual)
    return values


def implied(plant: Plant, scenario: Scenario, need: Requirement) -> bool:
    """Whether a requirement only repeats a limit, as those of a finished run do."""
    if need.key[:4] not in ("min(", "max("):
        return False
    limits = _by_name(plant, plant.limits.items()) | stated(plant, scenario)
    (name,) = _by_name(plant, [(need.key[4:-1], _OPEN)])
    return limits.get(name, _OPEN)[need.at_most] == need.bound


def describe(plant: Plant, scenario: Scenario) -> list[str]:
    known = _limitable(plant)
    limits = _by_name(plant, plant.limits.items()) | stated(plant, scenario)
    return [f"{known[name].name} {between(*x, known[name].unit)}" for name, x in limits.items()]


def automatic(plant: Plant, settings: Settings) -> dict[str, str]:
    """What the blank boxes stand for. A required peak takes the place of an actuator's range."""
    known, own, found = _limitable(plant), _own(plant), dict[str, str]()
    needs = [Requirement.parse(text, plant) for text in settings.requirements]
    absolute = _by_name(plant, plant.limits.items()) | stated(plant, settings.scenario)
    for name, field in _fixed(plant).items():
        each, ends = known[name], own[name]
        peaks = [
            need.bound
            for need in needs
            if (need.key == "peak_input" and need.at_most)
            or (need.key[0] == "|" and need.signal == ("input", each.index))
        ]
        if peaks and name not in absolute:
            ends = each.absolute(-min(peaks)), each.absolute(min(peaks))
        found |= {f"{field}:{box}": _blank(end) for box, end in zip(_BOXES, ends, strict=True)}
    return found
