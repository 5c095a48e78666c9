"""The form fields that keep a script's design and parameters with its plant."""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..equations.formulas import Formulas
from ..plants.plant import Plant
from ..support.errors import InputError
from .equation_files import with_parameters
from .json_files import parse_json
from .pasted import matrix_text, pasted_matrix
from .reading import Context, Reading
from .typed_values import parse_time

_EDITED = (
    "The matrices were changed, so the script's parameters no longer give them and are left out."
)


def author_fields(plant: Plant) -> dict[str, str]:
    fields = {}
    if stored := plant.to_dict().get("formulas"):
        fields["formulas"] = json.dumps(stored, separators=(",", ":"))
        fields["parameters"] = ", ".join(
            f"{k} = {number_text(x)}" for k, x in plant.parameters.items()
        )
    if not (suggested := plant.suggested):
        return fields
    for name, weight in (("Q", suggested.Q), ("R", suggested.R)):
        if weight is not None and np.array_equal(weight, np.diag(weight.diagonal())):
            fields[f"suggested_{name}"] = f"diag({', '.join(map(number_text, weight.diagonal()))})"
        elif weight is not None:
            fields[f"suggested_{name}"] = matrix_text(weight)
    if suggested.sample_time:
        fields["suggested_sample_time"] = number_text(suggested.sample_time)
    if suggested.integral:
        fields["suggested_integral"] = ", ".join(map(str, suggested.integral))
    if ranges := suggested.ranges.items():
        fields["suggested_ranges"] = ", ".join(
            f"{k} = {number_text(a)}:{number_text(b)}" for k, (a, b) in ranges
        )
    return fields


def with_author_fields(reading: Reading, texts: Mapping[str, str]) -> Reading:
    plant, notes, warnings = reading.plant, reading.notes, reading.warnings
    is_stale, context = False, Context()
    if "formulas" in texts and not plant.parameters:
        stored = parse_json(texts["formulas"])
        if formulas := Formulas.giving((plant.A, plant.B, plant.C, plant.D), stored):
            plant = plant._with_physics(formulas)
        elif "parameters" in texts:
            warnings, is_stale = (*warnings, _EDITED), True
    if "parameters" in texts and not is_stale:
        typed = {
            name: _one(text, "parameters", context) for name, text in named(texts, "parameters")
        }
        if changed := {k: x for k, x in typed.items() if plant.parameters.get(k) != x}:
            redone = with_parameters(Reading(plant, notes, warnings), changed)
            plant, notes, warnings = redone.plant, redone.notes, redone.warnings
            notes += (f"The matrices were worked out again for the new {', '.join(changed):.200}.",)
    given = plant.suggested.to_dict() if plant.suggested else {}
    return Reading(plant.replace(suggested=given | _suggestion(texts, context)), notes, warnings)


def _suggestion(texts: Mapping[str, str], context: Context) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name in ("Q", "R", "integral"):
        if (key := f"suggested_{name}") in texts:
            matrix = pasted_matrix(texts[key], key, context)
            found[name] = matrix.ravel().tolist() if name == "integral" else matrix
    if (key := "suggested_sample_time") in texts:
        found["sample_time"] = parse_time(texts[key], key)
    if (key := "suggested_ranges") in texts:
        found["ranges"] = {
            k: [_one(x, key, context) for x in y.split(":")] for k, y in named(texts, key)
        }
    return found


def named(texts: Mapping[str, str], key: str, separator: str = "[,;\n]") -> list[tuple[str, str]]:
    pairs = [x.partition("=") for x in re.split(separator, texts[key], maxsplit=2000) if x.strip()]
    for name, sign, _ in pairs:
        if not sign:
            example = {"parameters": "k = 2", "disturbances": "wind = [0 1]"}.get(key, "k = 1:3")
            raise InputError(f"{name.strip()!r:.40} must be written like {example}.", key)
    return [(name.strip(), value) for name, _, value in pairs]


def _one(text: str, key: str, context: Context) -> float:
    if (matrix := pasted_matrix(text, key, context)).size != 1:
        raise InputError(f"{text.strip()!r:.40} must be one number.", key)
    return float(matrix.item())


def number_text(value: float) -> str:
    return repr(float(value)).removesuffix(".0")
