"""What the loop has to do: move between setpoints, hold them under loads, and return to rest."""

from typing import Any

from dash.development.base_component import Component

from core import Plant, Scenario, Settings

from ....common.signals import signals
from ....common.widgets import options
from ...fields import Fields, part, taking
from ...values import Values, in_order, text_of
from . import feedforward, loads, moves, starts, steps

TITLE = "The job"
EMPTY = "at rest: nothing moves"


def controls(fields: Fields, plant: Plant) -> list[Component]:
    outputs = options({signal.index: signal.name for signal in signals(plant, "output")})
    holding = taking(
        "reference tracked moves",
        fields.checks("holds", "Hold these at their operating values", outputs, ()),
        fields.switch(
            "integral",
            "Integral action",
            hint="Removes the steady-state error of each output that is moved or held.",
        ),
    )
    return [
        moves.controls(fields, plant),
        loads.controls(fields, plant),
        part("Held outputs", holding),
        starts.controls(fields, plant),
        *steps.controls(fields, plant),
        *feedforward.controls(fields, plant),
        fields.kept("order:steps"),
    ]


def tracked(plant: Plant, values: Values) -> list[int]:
    """The outputs that have a setpoint, in the order that exported code takes them."""
    moved = (row for move in moves.read(plant, values) for row, _ in move)
    usual = [*steps.setpoints(plant, values), *sorted({*moved, *(values.get("holds") or ())})]
    return list(in_order(dict.fromkeys(usual), values, "order:steps"))


def read(plant: Plant, values: Values) -> dict[str, Any]:
    setpoints, offsets = steps.setpoints(plant, values), steps.offsets(plant, values)
    jobs = {"moves": moves.read(plant, values), "loads": loads.read(plant, values)}
    driven = any(setpoints.values()) or any(offsets or ()) or any(jobs.values())
    rows = tracked(plant, values) if text_of(values, "order:steps") else list(setpoints)
    return {
        **jobs,
        **starts.read(plant, values, at_rest=driven),
        "feedforward": feedforward.read(plant, values),
        "holds": sorted(values.get("holds") or ()),
        "tracked": rows,
        "reference": [setpoints.get(row, 0) for row in rows],
        "integral": bool(values.get("integral")),
        "disturbance": offsets,
    }


def _as_shown(plant: Plant, scenario: Scenario) -> Scenario:
    """The resolved scenario. A step from rest is a move, and a step to zero is a held output."""
    full = scenario.resolve(plant)
    if any(full.reference) and not any(
        (*(full.x0 or ()), *(full.disturbance or ()), *full.other_starts)
    ):
        outputs = signals(plant, "output")
        move = [
            (row, (outputs[int(row)].level, outputs[int(row)].absolute(step)))
            for row, step in zip(full.tracked, full.reference, strict=True)
            if step
        ]
        full = full.replace(moves=[move, *full.moves], reference=[0] * len(full.tracked))
    if any(full.reference):
        return full
    moved = {row for move in full.moves for row, _ in move}
    return full.replace(holds=[x for x in full.tracked if x in full.holds or x not in moved])


def _stepped(full: Scenario) -> dict[int, float]:
    """The setpoints that apply from the start, as deviations."""
    others = {*full.holds, *(row for move in full.moves for row, _ in move)}
    pairs = zip(full.tracked, full.reference, strict=True)
    return {int(row): step for row, step in pairs if step or row not in others}


def write(plant: Plant, settings: Settings) -> dict[str, Any]:
    full = _as_shown(plant, settings.scenario)
    no_job = (full.moves or full.loads) and not any(full.x0 or ())
    x0 = None if no_job else settings.scenario.x0
    values = {
        **moves.write(plant, full.moves),
        **loads.write(plant, full.loads),
        **feedforward.write(full.feedforward),
        **starts.write(plant, x0, full.other_starts),
        **steps.write(plant, _stepped(full), full.disturbance),
        "holds": sorted(full.holds),
        "integral": full.integral,
    }
    usual = tuple(tracked(plant, values)) == full.tracked
    return values | {"order:steps": "" if usual else "\t".join(map(str, full.tracked))}


def describe(plant: Plant, settings: Settings) -> list[str]:
    full = _as_shown(plant, settings.scenario)
    held = ", ".join(plant.outputs[int(row)] for row in full.holds)
    return [
        *moves.describe(plant, full.moves),
        *steps.describe(plant, _stepped(full), full.disturbance),
        *loads.describe(plant, full.loads),
        *(f"{name} fed forward" for name in full.feedforward),
        *[f"hold {held}"] * bool(held),
        *["integral action"] * full.integral,
        *starts.describe(plant, full),
    ]


def automatic(plant: Plant, values: Values, settings: Settings) -> dict[str, str]:
    """What its blank boxes stand for."""
    x0 = settings.scenario.replace(x0=None).resolve(plant).x0 or ()
    blanks = moves.automatic(plant, values) | loads.automatic(plant, values)
    return blanks | starts.automatic(plant, x0)
