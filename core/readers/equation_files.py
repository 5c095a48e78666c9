"""Plants given as differential equations: in a text file, in JSON, or in the editor's field."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ..equations.linearisation import Equations, linearise
from ..equations.physics import agree
from ..equations.roles import NO_INPUT, UNDRIVEN
from ..equations.syntax import MAX_CHARACTERS, NAME, normalised
from ..equations.text_format import read_text, write_text
from ..plants.builtin.entry import Builtin
from ..plants.physics_keys import equation_arguments
from ..plants.plant import MAX_NAME_LENGTH, Plant
from ..support.errors import InputError
from .decoding import check_code_page
from .pasted import pasted_matrix
from .reading import Context, Reading

_NO_START = (
    "There is no x0, so every state starts 1 away from the operating point. That may be far for a "
    "nonlinear model: give a start, as in x0: {} = 0.1."
)
_FIXED_COLUMNS = (
    "The disturbances' columns do not follow the parameters. If they depend on one that was "
    "changed, change it in the file instead."
)
# What a script or a table has, and equations do not: a matrix, a system, or a row of numbers.
_MATRICES = re.compile(
    r"^[ \t]*+(?!(?:x0|states|inputs|outputs)\b)[\w.]++[ \t]*+=[ \t]*+(?:[\w.]++\()?\["
    r"|\b(?:d?ss|tf|zpk|zeros|ones|eye|diag)\(|^[ \t\[]*+[-+]?\.?\d[-+\d.,;|eE \t\]]*+$",
    re.MULTILINE,
)


def is_equations(text: str) -> bool:
    """Whether text holds differential equations, rather than matrices with a transpose or title."""
    code = re.sub(r"(?:#|%|//).*", "", text[: 2 * MAX_CHARACTERS].replace("\r", "\n"))
    if re.search(r"(?mi)^[ \t]*+(?:states|inputs|equations) *+:", code) and "=" in code:
        declared = True
    else:
        lines = (normalised(line) for line in code.split("\n") if "=" in line)
        declared = any(
            re.search(rf"(?<![\w'\"]){NAME}(?:'++(?!\w)|(?<=\wdot) *+=)", line) for line in lines
        )
    return declared and not _MATRICES.search(code)


def read_equation_text(
    text: str, context: Context, dt: float | None, name: str, given: Mapping[str, Any] | None = None
) -> Reading:
    """Read the text form. `given` are arguments of `Plant` that replace what the text says."""
    text = "\n".join(text.encode("utf-8", "replace").decode().splitlines()).rstrip("\n") + "\n"
    page, given = read_text(text), dict(given or {})
    check_code_page(text, context)
    page.settings.setdefault("name", name[:MAX_NAME_LENGTH])
    labels = {
        key: given.pop(key) for key in list(given) if key.endswith(("states", "puts", "units"))
    }
    outputs = {key: given.pop(key) for key in "CD" if key in given}
    arguments = equation_arguments({}, given | {"dt": dt}, page)
    model = arguments["_physics"]
    if text != write_text(replace(model.definition, guess=page.definition.guess)):
        model.definition.text = text
    if outputs:
        arguments |= dict.fromkeys(("C", "D", "outputs", "output_units", "watched")) | given
    plant = Plant(**(arguments | outputs | labels))
    return _reading(plant, context, bool(page.definition.inputs), "x0" in arguments)


def read_equation_keys(
    data: Mapping[str, Any], context: Context, dt: float | None, name: str
) -> Reading:
    """Read the content of a plant file that has equations."""
    data = {"name": name[:MAX_NAME_LENGTH]} | {k: v for k, v in data.items() if v is not None}
    for key in (*"ABCD", "x0"):
        if isinstance(data.get(key), str):
            data[key] = pasted_matrix(data[key], key, context) if data[key].strip() else None
    plant = Plant.from_dict(data if dt is None else data | {"dt": dt})
    check_code_page(str(data), context)
    lines = str(data["equations"]).lower()
    return _reading(
        plant, context, "inputs" in data or "inputs" in lines, "x0" in data or "x0" in lines
    )


def with_stored_physics(reading: Reading, data: Mapping[str, Any]) -> Reading:
    """Give matrices the operating point, model and suggestion that their file records."""
    plant, warnings = reading.plant, reading.warnings
    if data.get("equations") is not None:
        warnings += ("The file's equations are not a whole model, so its matrices were used.",)
    if stated := {key: data[key] for key in ("limits", "disturbances") if data.get(key)}:
        plant = plant.replace(**stated)
    plant = plant._with_stored(data)
    if data.get("formulas") is not None and not plant.parameters:
        warnings += ("The file's formulas do not give its matrices, so it has no parameters.",)
    return Reading(plant, reading.notes, warnings)


def with_parameters(reading: Reading, parameters: Mapping[str, float]) -> Reading:
    """Change a plant's parameters, and say afresh how its equilibrium was chosen."""
    old, plant = reading.plant._physics, reading.plant.with_parameters(parameters)
    notes, new = reading.notes, plant._physics
    if isinstance(old, Equations) and isinstance(new, Equations) and old.choices and new.point:
        notes = tuple(note for note in notes if note not in old.choices)
        with suppress(InputError):
            notes += tuple(
                linearise(replace(new.definition, guess=dict(new.point.named()))).choices
            )
    if plant.disturbances and plant.parameters != reading.plant.parameters:
        return Reading(plant, notes, (*reading.warnings, _FIXED_COLUMNS))
    return Reading(plant, notes, reading.warnings)


def equation_text(plant: Plant) -> str:
    """The text that gives a plant's equations and operating point back; blank if it has none."""
    model = plant._physics
    if isinstance(model, Builtin):
        return model.text()
    if not isinstance(model, Equations):
        return ""
    *plainer, surest = _texts(model)
    return next((text for text in plainer if _gives(text, model)), surest)


def _texts(model: Equations) -> Iterator[str]:
    """As it was typed; as it is defined; and with a guess that leads to its own equilibrium."""
    definition = model.definition
    assert model.point
    if definition.text:
        yield definition.text
    yield write_text(definition)
    guess = {k: v for k, v in model.point.named().items() if v and k not in definition.held}
    yield write_text(replace(definition, guess=dict(guess)))


def _gives(text: str, model: Equations) -> bool:
    try:
        other = linearise(read_text(text).definition)
    except InputError:
        return False
    assert model.point and other.point
    first, second = (
        (m.definition.to_dict(), m.definition.states, m.definition.inputs, m.definition.outputs)
        for m in (model, other)
    )
    points = (np.r_[point.states, point.inputs] for point in (model.point, other.point))
    return first == second and agree(*points)


def _reading(plant: Plant, context: Context, inputs_listed: bool, has_start: bool) -> Reading:
    model = plant._physics
    assert isinstance(model, Equations)
    if plant.inputs == (NO_INPUT,):
        context.notes.append(UNDRIVEN)
    elif not inputs_listed and plant.m == 1:
        context.notes.append(f"{plant.inputs[0]} has no value, so it was taken as the input.")
    elif not inputs_listed:
        context.warnings.append(
            f"{', '.join(plant.inputs):.300} have no values, so they were taken as the inputs. If "
            "one is a parameter or a slip, give it a value or correct it; to confirm them, list "
            "them after 'inputs:'."
        )
    context.notes += [*model.notes, *model.choices]
    context.warnings += model.warnings
    if not has_start and not model.model.is_linear:
        context.notes.append(_NO_START.format(plant.states[0]))
    return context.reading(plant)
