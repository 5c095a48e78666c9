"""Plants from files, pasted text, built-in names and python-control systems."""

from .files import read_plant
from .form_fields import parse_matrix, plant_from_text, plant_to_text
from .reading import MAX_FILE_BYTES, Ambiguous, Reading
from .sources import load_plant, open_plant
from .typed_values import parse_time

__all__ = [
    "MAX_FILE_BYTES",
    "Ambiguous",
    "Reading",
    "load_plant",
    "open_plant",
    "parse_matrix",
    "parse_time",
    "plant_from_text",
    "plant_to_text",
    "read_plant",
]
