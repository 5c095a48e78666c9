"""Plants and matrices as the text of form fields."""

import json
from collections.abc import Mapping

from ...arrays import Array, as_matrix
from ...errors import InputError
from ..model import Plant
from .reading import Reading


def parse_matrix(text: str, name: str) -> Array:
    """Read one pasted matrix or vector."""
    try:
        rows = text.strip("[] ").split(";")
        value = (
            json.loads(text)
            if "[[" in text
            else [[float(x) for x in row.replace(",", " ").split()] for row in rows]
        )
    except ValueError as error:
        raise InputError(f"{name}: {error}", name) from None
    return as_matrix(value, name)


def plant_from_text(fields: Mapping[str, str]) -> Reading:
    """Build a plant from the editor's fields."""
    keys = ("A", "B", "C", "D", "x0")
    data = {key: parse_matrix(fields[key], key) for key in keys if fields.get(key)}
    return Reading(Plant.from_dict(data))


def plant_to_text(plant: Plant) -> dict[str, str]:
    """Return the editor's fields for `plant`."""
    return {key: json.dumps(getattr(plant, key).tolist()) for key in ("A", "B", "C", "D", "x0")}
