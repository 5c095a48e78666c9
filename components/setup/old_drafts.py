"""Forms that a browser kept from an earlier release, brought up to date.

Version 1 had no mark. Its starts and setpoints were deviations from the operating point, and its
actuators had one limit for both ways.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from core import InputError, Plant

from ..common.signals import Signal, signals
from .sections import job
from .sections.parameters import changed_plant
from .settings import read_settings
from .values import VERSION, Values, lines_of, read_list, text_of

_FIRST_OBJECTIVES = ["settling_time", "overshoot", "control_energy"]


def is_old(values: Values) -> bool:
    return bool(values) and not values.get("version")


def _absolute(text: str, among: Sequence[Signal]) -> str:
    """Deviations as absolute values. A faulty text stays, to be refused at its field as before."""
    with suppress(InputError):
        if len(typed := read_list(text, "", "") or []) == len(among):
            return ", ".join(each.text(x) for each, x in zip(among, typed, strict=True))
    return text


def _peaks(plant: Plant, values: dict[str, Any]) -> list[str]:
    """Take out the boxes for the inputs' peaks, and return the requirements that they were."""
    keys = {"limit:peak_input": "peak_input"}
    for i, name in enumerate(plant.inputs):
        keys[f"limit:input:{i}"] = f"|{'input:' * (name in plant.states + plant.outputs)}{name}|"
    typed = {key: str(values.pop(field, None) or "").strip() for field, key in keys.items()}
    return [f"{key}<={text}" for key, text in typed.items() if text]


def upgraded(plant: Plant, old: Values) -> Values:
    if not is_old(old):
        return old
    with suppress(InputError):
        plant = changed_plant(plant, old)
    values, states = dict(old) | {"version": VERSION}, signals(plant, "state")
    for entry in re.split(r"\n|;", str(values.pop("reference", None) or "")):
        name, _, text = (each.strip() for each in entry.rpartition("="))
        values |= {f"reference:{plant.outputs.index(name)}": text} if name in plant.outputs else {}
    with suppress(InputError):
        offsets = read_list(str(values.pop("disturbance", None) or ""), "", "") or []
        values |= {f"disturbance:{i}": repr(x) for i, x in enumerate(offsets)}
    boxes = {f"x0:{each.index}": [each] for each in states} | {"x0": states}
    boxes |= {f"reference:{each.index}": [each] for each in signals(plant, "output")}
    values |= {
        name: _absolute(text_of(values, name), boxes[name]) for name in boxes.keys() & values
    }
    values["other_starts"] = "\n".join(_absolute(x, states) for x in lines_of(old, "other_starts"))
    values["requirements"] = "\n".join(_peaks(plant, values) + lines_of(old, "requirements"))
    if values.get("objectives") == _FIRST_OBJECTIVES:
        values["objectives"] = []
    with suppress(InputError):  # a plain step becomes a move
        shown = job.write(plant, read_settings(plant, values, [job]))
        values = {k: x for k, x in values.items() if not k.startswith("reference:")} | shown
    return values
