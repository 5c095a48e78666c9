"""Plants and matrices as the text of form fields."""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..equations.physics import agree
from ..plants.plant import Plant
from ..plants.reduction import without_states
from ..support.arrays import Array
from ..support.errors import InputError
from .assembly import assemble
from .author_fields import author_fields, with_author_fields
from .decoding import plain_text, unfenced
from .equation_files import equation_text, read_equation_text
from .files import read_variables
from .fit_fields import fit_fields, with_fit_fields
from .json_files import parse_json
from .limit_fields import limit_fields, with_limit_fields
from .pasted import is_script, matrix_text, pasted_matrix, script_source
from .reading import MAX_FILE_BYTES, Ambiguous, Context, Reading
from .scripts.plants import script_plant
from .scripts.script import Script
from .tables.cells import split_cells
from .tables.labels import with_labels
from .tables.matrices import read_table
from .typed_values import parse_fraction, parse_time, variable_of

_MATRICES = ("A", "B", "C", "D", "numerator", "denominator", "x0", "iae_signal", "input_ranges")
_LISTS = ("states", "inputs", "outputs", "state_units", "input_units", "output_units")


def parse_matrix(text: str, name: str) -> Array:
    """Read one matrix from text.

    Parameters
    ----------
    text : str
        MATLAB, NumPy or JSON notation, cells copied from a spreadsheet, or one row such as '1,2,3'.
    name : str
        What to call the matrix in an error, such as 'Q'.

    Returns
    -------
    ndarray, shape (rows, columns)

    Raises
    ------
    InputError
        If the text is not a matrix of numbers.
    """
    return pasted_matrix(text, name, Context())


def plant_from_text(fields: Mapping[str, str]) -> Reading:
    """Build a plant from the texts of a form.

    Parameters
    ----------
    fields : mapping of str to str
        The fields that `plant_to_text` returns. A blank one takes its default. 'numerator' and
        'denominator' may replace 'A' to 'D'. 'A' may hold a whole script or plant file, and
        'equations' the text of a model; the other fields then change that plant. 'drop' names
        states to leave out.

    Returns
    -------
    Reading
        If the fields hold both equations and matrices that differ from them, the matrices are used,
        with a warning.

    Raises
    ------
    InputError
        If a text cannot be read. The error's `field` says which.
    """
    texts = {key: str(x) for key, x in fields.items() if x is not None and str(x).strip()}
    for key, text in texts.items():
        if len(text) > MAX_FILE_BYTES:
            raise InputError(f"{key} is past the limit of {MAX_FILE_BYTES // 10**6} MB.", key)
    reading = with_author_fields(with_limit_fields(_reading(dict(texts)), texts), texts)
    reading = with_fit_fields(reading, texts)
    if "drop" not in texts:
        return reading
    plant, notes = without_states(reading.plant, _names(texts["drop"]))
    return Reading(plant, (*reading.notes, *notes), reading.warnings)


def _reading(texts: dict[str, str]) -> Reading:
    context = Context()
    dt = _sample_time(texts["dt"]) if "dt" in texts else None
    whole = _whole_plant(unfenced(texts.get("A", "")), context, dt)
    if whole:
        del texts["A"]
    values: dict[str, Any] = {"name": texts["name"]} if "name" in texts else {}
    values |= _transfer_function(texts, dt)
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
    """Write a plant as the texts of a form.

    Parameters
    ----------
    plant : Plant
        The model of the rig.

    Returns
    -------
    dict of str to str
        Fields from which `plant_from_text` rebuilds the plant exactly. Those at their default are
        blank.
    """
    bare = Plant(plant.A, plant.B)
    default = Plant(  # outputs that are the states take their names and units
        plant.A, plant.B, plant.C, plant.D, states=plant.states, state_units=plant.state_units
    )
    fields = {"name": plant.name, "dt": repr(plant.dt) if plant.dt else ""}
    fields |= {key: matrix_text(getattr(plant, key)) for key in "AB"}
    fields["C"] = "" if np.array_equal(plant.C, bare.C) else matrix_text(plant.C)
    fields["D"] = matrix_text(plant.D) if plant.D.any() else ""
    fields["x0"] = "" if np.array_equal(plant.x0, bare.x0) else matrix_text(plant.x0[None])
    for key in _LISTS:
        names = getattr(plant, key)
        usual = getattr(bare if key.startswith("state") else default, key)
        fields[key] = "" if names == usual else _names_text(names)
    if plant.watched != default.watched:
        fields["watched"] = ", ".join(map(str, plant.watched))
    if plant.iae_signal is not None:
        fields["iae_signal"] = matrix_text(plant.iae_signal)
    if plant.input_ranges is not None:
        fields["input_ranges"] = matrix_text(plant.input_ranges[None])
    if plant.canonical:
        fields["canonical"] = "yes"
    own = None
    if text := equation_text(plant):
        fields["equations"] = text
        if not plant.builtin:
            own = read_equation_text(text, Context(), None, "plant").plant
            fields |= _beyond_equations(plant, own)
    return fields | limit_fields(plant, own) | author_fields(plant) | fit_fields(plant)


def _beyond_equations(plant: Plant, own: Plant) -> dict[str, str]:
    """The fields of a plant with equations: blank, unless they change what its text gives."""
    fields = dict.fromkeys("ABCD", "")
    if not (agree(plant.C, own.C) and agree(plant.D, own.D)):
        fields |= {key: matrix_text(getattr(plant, key)) for key in "CD"}
    for key in _LISTS:
        names, redefined = getattr(plant, key), key.startswith("output") and fields["C"]
        fields[key] = _names_text(names) if redefined or names != getattr(own, key) else ""
    for key in ("x0", "input_ranges"):
        vector = getattr(plant, key)
        same = vector is None or np.array_equal(vector, getattr(own, key))
        fields[key] = "" if same else matrix_text(vector[None])
    same = plant.watched == (tuple(range(plant.p)) if fields["C"] else own.watched)
    return fields | {"watched": "" if same else ", ".join(map(str, plant.watched))}


def _with_equations(reading: Reading, text: str) -> Reading:
    """Give a plant of matrices the equations in `text`, if those lead to its A and B."""
    plant, own = reading.plant, read_equation_text(text, Context(), None, "plant").plant
    if not plant.dt and agree(plant.A, own.A) and agree(plant.B, own.B):
        return Reading(
            plant._with_physics(own._physics).replace(limits=own.limits), (), reading.warnings
        )
    warning = (
        "The equations do not give these matrices, and were left out. To use them, clear A and B."
    )
    return Reading(plant, reading.notes, (*reading.warnings, warning))


def _whole_plant(text: str, context: Context, dt: float | None) -> Reading | None:
    try:
        if text.lstrip().startswith("{"):
            return read_variables(parse_json(text), context, dt)
        text = plain_text(text)
        script = Script([script_source(text)], context.budget) if is_script(text) else None
        if script and (script.findings.designs or script.findings.locals):
            return script_plant(script, {}, context, dt, "plant")
        if script:
            variables = script.variables()
        elif re.search(r"(?m)^[ \t]*+[Bb] *+(?:[=:,;\t]|$)", text):
            variables = with_labels(read_table(split_cells(text, context), "A", context), context)
        else:
            return None
        only_a = len(variables) < 2 or ("A" in variables and not {"B", "b"} & variables.keys())
        if only_a and not any(isinstance(x, dict) for x in variables.values()):
            return None
        if script:
            return script_plant(script, {}, context, dt, "plant")
        return assemble(variables, context, dt, "plant", exact=False)
    except Ambiguous as error:
        raise InputError(
            f"{error.question} Paste only the plant you want, or upload it as a file.", "A"
        ) from None
    except InputError as error:
        raise InputError(error.message, "dt" if error.field == "dt" else "A", error.code) from None


def _sample_time(text: str) -> float:
    if text.strip().lower() in ("continuous", "none"):
        return 0.0
    try:
        return parse_time(text, "sample_time")
    except InputError as error:
        raise InputError(f"{error} Leave it blank for a continuous plant.", "dt") from None


def _transfer_function(texts: dict[str, str], dt: float | None) -> dict[str, Any]:
    """Take out of `texts` a numerator and denominator that are formulas, and give coefficients."""
    keys = [key for key in ("numerator", "denominator") if key in texts]
    if "A" in texts and "B" not in texts and not keys and "/" in texts["A"]:
        if not variable_of(texts["A"]) or "[" in texts["A"]:
            return {}
        texts["numerator"], keys = texts.pop("A"), ["numerator"]
    letters = {variable_of(texts[key]) for key in keys} - {None}
    if not letters or "numerator" not in keys:
        return {}
    if letters != ({"z"} if dt else {"s"}):
        remedy = "leave the sample time blank" if dt else "give the sample time"
        raise InputError(f"For a transfer function in {'s' if dt else 'z'}, {remedy}.", "dt")
    parts = [
        parse_fraction(text, key) if variable_of(text) else (parse_matrix(text, key).ravel(), [1.0])
        for key in keys
        for text in [texts.pop(key)]
    ]
    (a, b), (c, d) = [*parts, ([1.0], [1.0])][:2]
    if keys == ["numerator"] and len(b) == 1:
        return {"numerator": np.divide(a, b)}
    return {"numerator": np.convolve(a, d), "denominator": np.convolve(b, c)}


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
