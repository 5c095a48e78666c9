"""JSON text, with limits checked before it is parsed."""

import json
import re
from typing import Any

import numpy as np

from ..support.errors import InputError
from .decoding import plain_text
from .reading import MAX_NESTING

_MAX_CONTAINERS = 500_000
_MAX_VALUES = 5_000_000  # a front file holds many matrices besides its plant
_STRING = re.compile(r'("(?:[^"\\]++|\\.)*+"?)')


def parse_json(text: str) -> Any:
    """Return the value in `text`. NaN is let through, so that its row and column can be named."""
    if text.count('"') > 4 * _MAX_CONTAINERS:
        raise InputError("It holds too many values for a plant file. Save the plant alone.")
    pieces = _STRING.split(text)
    if not text.isascii():
        pieces[::2] = [plain_text(piece) for piece in pieces[::2]]
    _check_size("".join(pieces[::2]))
    try:
        return json.loads("".join(pieces), object_pairs_hook=_object, parse_int=_integer)
    except json.JSONDecodeError as error:
        unfinished = error.pos >= len(error.doc.rstrip()) or "Unterminated" in error.msg
        remedy = (
            "The file seems cut short; save it again."
            if unfinished
            else "JSON needs double quotes and decimal points, and has no comments or last commas."
        )
        raise InputError(
            f"It is not valid JSON at line {error.lineno}, column {error.colno} ({error.msg}). "
            + remedy
        ) from None


def _check_size(structure: str) -> None:
    containers = structure.count("[") + structure.count("{")
    if containers > _MAX_CONTAINERS or structure.count(",") > _MAX_VALUES:
        raise InputError("It holds too many values for a plant file. Save the plant alone.")
    others = bytes(set(range(256)) - set(b"[]{}"))
    brackets = np.frombuffer(structure.encode("ascii", "ignore").translate(None, others), np.uint8)
    steps = np.where(np.isin(brackets[: 2 * containers], list(b"[{")), 1, -1)
    if steps.cumsum().max(initial=0) > MAX_NESTING:
        raise InputError(
            f"Its lists are nested more than {MAX_NESTING} deep. A matrix is a list of rows."
        )


def _integer(digits: str) -> int | float:
    return int(digits) if len(digits) < 18 else float(digits)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if found.setdefault(key, value) is not value and found[key] != value:
            raise InputError(f"It gives {key!r:.40} twice, with different values. Keep one.")
    return found
