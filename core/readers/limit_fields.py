"""The form fields for a plant's limits and disturbances."""

import json
import re
from collections.abc import Mapping
from typing import Any

from ..equations.graph import constant
from ..equations.settings import in_unit
from ..equations.text_format import limit_ends
from ..plants.plant import Plant
from ..support.errors import InputError
from .author_fields import named, number_text
from .json_files import parse_json
from .pasted import matrix_text, pasted_matrix
from .reading import Context, Reading


def limit_fields(plant: Plant, own: Plant | None) -> dict[str, str]:
    """`own` is what the plant's equations give, whose limits need no field."""
    fields, n = {}, plant.n
    if plant.limits != (own.limits if own else {}):
        ranges = {
            name: ":".join("" if x is None else number_text(x) for x in ends)
            for name, ends in plant.limits.items()
        }
        fields["limits"] = _text(ranges, ", ") or "none"
    if columns := {k: d if d[n:].any() else d[:n] for k, d in plant.disturbances.items()}:
        fields["disturbances"] = _text({k: matrix_text(d[None]) for k, d in columns.items()}, "\n")
    return fields


def with_limit_fields(reading: Reading, texts: Mapping[str, str]) -> Reading:
    plant, changes, warnings = reading.plant, dict[str, Any](), list(reading.warnings)
    if "limits" in texts:
        names = (*plant.outputs, *plant.states, *plant.inputs)
        units = plant.output_units + plant.state_units + plant.input_units
        unit_of, changes["limits"] = dict(zip(names, units, strict=True)), {}
        try:
            for name, text in _entries(texts, "limits", "[,;\n]"):
                if name not in unit_of:
                    raise InputError(f"{name!r:.40} is not one of {', '.join(unit_of):.300}.")
                ends = limit_ends(text, name) if text.strip() != ":" else (None, None)
                changes["limits"][name] = [
                    x
                    and constant(
                        str(in_unit(x, name, unit_of[name], 0, warnings)), plant.parameters
                    )
                    for x in ends
                ]
        except InputError as error:
            raise InputError(error.message, "limits") from None
    if "disturbances" in texts:
        changes["disturbances"] = {
            name: pasted_matrix(text, "disturbances", Context()).ravel()
            for name, text in _entries(texts, "disturbances", r"[,;\n](?=[^,;\n=]*+=)")
        }
    return Reading(plant.replace(**changes), reading.notes, tuple(warnings))


def _text(entries: Mapping[str, str], separator: str) -> str:
    """Names that would be misread among the others are written as JSON."""
    if any(re.search(r"[,;={\n]", name) for name in entries):
        return json.dumps(entries, ensure_ascii=False)
    return separator.join(f"{name} = {text}" for name, text in entries.items())


def _entries(texts: Mapping[str, str], key: str, separator: str) -> list[tuple[str, str]]:
    if (text := texts[key].strip()).startswith("{"):
        return [(name, str(value)) for name, value in parse_json(text).items()]
    return [] if text.lower() == "none" else named(texts, key, separator)
