"""Ids and names of stored things."""

import re
import secrets

from ..support.errors import InputError

MAX_NAME_LENGTH = 200


def new_id() -> str:
    return secrets.token_hex(12)


def key(id: object) -> str:
    """Return an id that came from outside, or one that matches nothing if it is malformed."""
    return id if isinstance(id, str) and re.fullmatch("[0-9a-f]{24}", id) else ""


def one_line(text: str) -> str:
    """Return text that can be stored and shown on one line."""
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", text).split())


def checked_name(name: object) -> str:
    text = one_line(name) if isinstance(name, str) else ""
    if not text:
        raise InputError("The name is empty. Type one.", "name")
    if len(text) > MAX_NAME_LENGTH:
        raise InputError(
            f"The name has {len(text)} characters; the limit is {MAX_NAME_LENGTH}. Shorten it.",
            "name",
        )
    return text


def with_suffix(name: str, suffix: str) -> str:
    return name[: MAX_NAME_LENGTH - len(suffix)] + suffix
