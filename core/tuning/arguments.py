"""The looser forms in which `tune` takes its arguments."""

import numbers
from collections.abc import Mapping
from typing import Any

from ..support.errors import InputError


def by_name(value: Any, name: str, example: str) -> dict[Any, Any]:
    """An argument that maps names to values; None is an empty one."""
    if value is None or isinstance(value, Mapping):
        return dict(value or {})
    if not isinstance(value, str | numbers.Number):
        try:
            return dict(value)
        except (TypeError, ValueError):
            pass
    raise InputError(
        f"{name} must give each value with its name, such as {name}={example}; found "
        f"{value!r:.40}.",
        name,
    )
