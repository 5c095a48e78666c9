"""Plants and matrices as the text of form fields."""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..equations.physics import agree
from ..plants.plant import Plant
from ..support.arrays import Array
from ..support.errors import InputError
from .assembly import assemble
from .decoding import plain_text, unfenced
from .equation_files import equation_text, read_equation_text
from .files import read_variables
from .json_files import parse_json
from .pasted import is_script, pasted_matrix, read_script
from .reading import MAX_FILE_BYTES, Ambiguous, Context, Reading
from .tables.cells import split_cells
from .tables.matrices import read_table

_MATRICES = ("A", "B", "C", "D", "numerator", "denominator", "x0", "iae_signal", "input_ranges")
_LISTS = ("states", "inputs", "outputs", "state_units", "input_units", "output_units")


def parse_matrix(text: str, name: str) -> Array:
    """Read one matrix from MATLAB, NumPy or JSON text, spreadsheet cells, or '1,2,3' (one row)."""
    return pasted_matrix(text, name, Context())


def plant_from_text(fields: Mapping[str, str]) -> Reading:
    """Build a plant from the fields that `plant_to_text` returns; blank means the default.

    `numerator` and `denominator` may replace A to D. Field A may hold a whole script or plant
    file, and `equations` the text of a model; the other fields then change it. Given both
    equations and matrices that differ from them, the matrices are used, with a warning.
    """
    texts = {key: str(x) for key, x in fields.items() if x is not None and str(x).strip()}
    for key, text in texts.items():
        if len(text) > MAX_FILE_BYTES:
            raise InputError(f"{key} is past the limit of {MAX_FILE_BYTES // 10**6} MB.", key)
    context = Context()
    dt = _sample_time(texts["dt"]) if "dt" in texts else None
    whole = _whole_plant(unfenced(texts.get("A", "")), context, dt)
    if whole:
        del texts["A"]
    values: dict[str, Any] = {"name": texts["name"]} if "name" in texts else {}
    if "input_ranges" in texts:
        texts["input_ranges"] = texts["input_ranges"].replace("±", "")
    values |= {key: pasted_matrix(texts[key], key, context) for key in _MATRICES if key in texts}
    values |= {key: _names(texts[key]) for key in _LISTS if key in texts}
    if "canonical" in texts:
        answer = texts["canonical"].strip().lower()
        if answer not in ("yes", "true", "no", "false"):
            raise InputError(f"canonical must be yes or no; found {answer!r:.30}.", "canonical")
        if answer in ("yes", "true"):  # a transfer function's states are made up in any case
            values["canonical"] = True
    if "watched" in texts:
        rows = parse_matrix(texts["watched"], "watched").ravel().tolist()
        values["watched"] = [int(row) if row.is_integer() else row for row in rows]
    if "equations" in texts and not (whole or values.keys() & {*"AB", "numerator", "denominator"}):
        return read_equation_text(unfenced(texts["equations"]), context, dt, "plant", given=values)
    if whole:
        for key in values.keys() & {*"BCD", "numerator", "denominator"}:
            raise InputError(f"Field A holds a whole plant, so leave {key} blank.", key)
        return Reading(whole.plant.replace(**values), whole.notes, whole.warnings)
    needed = ("numerator", "denominator") if values.keys() & {"numerator", "denominator"} else "AB"
    if needed != "AB" and values.keys() & {*"ABCD"}:
        raise InputError("Give either A to D or a transfer function, not both.", "numerator")
    for key in needed:
        if key not in values:
            raise InputError(f"{key} is empty. A plant needs {' and '.join(needed)}.", key)
    reading = assemble(values | ({} if dt is None else {"dt": dt}), context, None, "plant", True)
    notes = (note.replace("The file gives", "There is") for note in reading.notes)
    reading = Reading(reading.plant, tuple(notes), reading.warnings)
    return _with_equations(reading, texts["equations"]) if "equations" in texts else reading


def plant_to_text(plant: Plant) -> dict[str, str]:
    """Return the fields that give `plant` back exactly; those at their default are blank."""
    bare = Plant(plant.A, plant.B)
    default = Plant(  # outputs that are the states take their names and units
        plant.A, plant.B, plant.C, plant.D, states=plant.states, state_units=plant.state_units
    )
    fields = {"name": plant.name, "dt": repr(plant.dt) if plant.dt else ""}
    fields |= {key: _matrix_text(getattr(plant, key)) for key in "AB"}
    fields["C"] = "" if np.array_equal(plant.C, bare.C) else _matrix_text(plant.C)
    fields["D"] = _matrix_text(plant.D) if plant.D.any() else ""
    fields["x0"] = "" if np.array_equal(plant.x0, bare.x0) else _matrix_text(plant.x0[None])
    for key in _LISTS:
        names = getattr(plant, key)
        usual = getattr(bare if key.startswith("state") else default, key)
        fields[key] = "" if names == usual else _names_text(names)
    if plant.watched != default.watched:
        fields["watched"] = ", ".join(map(str, plant.watched))
    if plant.iae_signal is not None:
        fields["iae_signal"] = _matrix_text(plant.iae_signal)
    if plant.input_ranges is not None:
        fields["input_ranges"] = _matrix_text(plant.input_ranges[None])
    if plant.canonical:
        fields["canonical"] = "yes"
    if text := equation_text(plant):
        fields["equations"] = text
        if not plant.builtin:
            fields |= _beyond_equations(plant, text)
    return fields


def _beyond_equations(plant: Plant, text: str) -> dict[str, str]:
    """The fields of a plant with equations: blank, unless they change what its text gives."""
    own = read_equation_text(text, Context(), None, "plant").plant
    fields = dict.fromkeys("ABCD", "")
    if plant._outputs_redefined:
        fields |= {key: _matrix_text(getattr(plant, key)) for key in "CD"}
    for key in _LISTS:
        names, redefined = getattr(plant, key), key.startswith("output") and fields["C"]
        fields[key] = _names_text(names) if redefined or names != getattr(own, key) else ""
    for key in ("x0", "input_ranges"):
        vector = getattr(plant, key)
        same = vector is None or np.array_equal(vector, getattr(own, key))
        fields[key] = "" if same else _matrix_text(vector[None])
    same = plant.watched == (tuple(range(plant.p)) if fields["C"] else own.watched)
    return fields | {"watched": "" if same else ", ".join(map(str, plant.watched))}


def _with_equations(reading: Reading, text: str) -> Reading:
    """Give a plant of matrices the equations in `text`, if those lead to its A and B."""
    plant, own = reading.plant, read_equation_text(text, Context(), None, "plant").plant
    if not plant.dt and agree(plant.A, own.A) and agree(plant.B, own.B):
        return Reading(plant._with_physics(own._physics), (), reading.warnings)
    warning = (
        "The equations do not give these matrices, and were left out. To use them, clear A and B."
    )
    return Reading(plant, reading.notes, (*reading.warnings, warning))


def _whole_plant(text: str, context: Context, dt: float | None) -> Reading | None:
    try:
        if text.lstrip().startswith("{"):
            return read_variables(parse_json(text), context, dt)
        text = plain_text(text)
        if is_script(text):
            variables = read_script(text, context)
        elif re.search(r"(?m)^[ \t]*+[Bb] *+(?:[=:,;\t]|$)", text):
            variables = read_table(split_cells(text, context), "A", context)
        else:
            return None
        only_a = len(variables) < 2 or ("A" in variables and not {"B", "b"} & variables.keys())
        if only_a and not any(isinstance(x, dict) for x in variables.values()):
            return None
        return assemble(variables, context, dt, "plant", exact=False)
    except Ambiguous as error:
        raise InputError(
            f"{error.question} Paste only the plant you want, or upload it as a file.", "A"
        ) from None
    except InputError as error:
        raise InputError(str(error), "dt" if error.field == "dt" else "A") from None


def _sample_time(text: str) -> float:
    text = plain_text(text).strip().lower()
    if text in ("continuous", "none"):
        return 0.0
    match = re.fullmatch(r"(.{1,40}?) ?(ms|s|)", text)
    try:
        value = parse_matrix(match[1].replace(",", ".") if match else "", "dt").item()
    except ValueError:
        value = -1
    if not match or value < 0:
        raise InputError(
            f"The sample time is {text!r:.30}. Give a positive number of seconds, or leave it "
            "blank for a continuous plant.",
            "dt",
        )
    return value / 1000 if match[2] == "ms" else value


def _matrix_text(matrix: Array) -> str:
    rows = (" ".join(repr(x).removesuffix(".0") for x in row) for row in matrix.tolist())
    return "[" + (";\n " if matrix.shape[1] > 1 else "; ").join(rows) + "]"


def _names(text: str) -> list[str]:
    """Read names between commas, tabs or lines, or a JSON, Python or MATLAB list of them."""
    text = text.strip(" \r\n")
    if text[:1] in ("[", "{") and len(text) < 1_000_000:
        try:
            if isinstance(names := parse_json(text), list):
                return names
        except InputError:
            if quoted := re.findall(r"""(['"])(.{0,200}?)\1""", text):
                return [name for _, name in quoted]
    return [name.strip() for name in re.split(r"[,;]?\r?\n|[,;\t]", text, maxsplit=1000)]


def _names_text(names: tuple[str, ...]) -> str:
    text = ", ".join(names)
    exact = text.strip() and _names(text) == list(names)
    return text if exact else json.dumps(names, ensure_ascii=False)
