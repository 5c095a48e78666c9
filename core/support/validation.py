"""Validated, frozen records whose complaints are `InputError`s."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from .errors import InputError

_RULES = {
    "greater_than": "must be more than {gt}",
    "greater_than_equal": "must be at least {ge}",
    "less_than": "must be less than {lt}",
    "less_than_equal": "must be at most {le}",
    "finite_number": "must be a finite number",
    "too_short": "must list at least {min_length}",
    "too_long": "must list at most {max_length}",
    "string_too_short": "must have at least {min_length} characters",
    "string_too_long": "must have at most {max_length} characters",
    "literal_error": "must be {expected}",
    "enum": "must be {expected}",
    "int": "must be a whole number",
    "float": "must be a number",
    "bool": "must be true or false",
    "string": "must be text",
    **dict.fromkeys(("list", "tuple", "set", "frozen"), "must be a list"),
    **dict.fromkeys(("dict", "mapping", "model"), "must give its values by name"),
}


class Record(BaseModel):
    """A frozen pydantic model that raises `InputError`, naming the field, for a bad value."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init__(self, /, **data: Any) -> None:
        data = {k: v.ravel().tolist() if isinstance(v, np.ndarray) else v for k, v in data.items()}
        try:
            super().__init__(**data)
        except ValidationError as error:
            raise _complaint(type(self), error) from None

    def replace(self, **changes: Any) -> Self:
        """Return a validated copy with some fields changed.

        Parameters
        ----------
        **changes
            The fields to change, by name.

        Returns
        -------
        Self
            The changed copy.

        Raises
        ------
        InputError
            If a value has the wrong form or is out of bounds.
        """
        return type(self)(**(dict(self) | changes))


def _complaint(kind: type[BaseModel], error: ValidationError) -> InputError:
    fault = error.errors()[0]
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return cause
    name = str(fault["loc"][0]) if fault["loc"] else ""
    field = kind.model_fields.get(name)
    if field is None and name:
        known = ", ".join(kind.model_fields) or "none"
        return InputError(f"There is no setting {name!r:.40}. The settings are: {known}.", name)
    title = (field.title if field else None) or name or "A setting"
    rule = str(cause) if cause else _rule(fault["type"], fault.get("ctx", {}))
    if fault["type"] == "missing":
        return InputError(f"{title} is missing.", name or None)
    joint = ": " if cause and not rule.startswith("must") else " "
    return InputError(f"{title}{joint}{rule}; found {fault['input']!r:.40}.", name or None)


def _rule(kind: str, limits: Mapping[str, Any]) -> str:
    """What a value must be, for one of pydantic's kinds of fault."""
    shown = {
        key: f"{value:,.0f}" if abs(value) < 1e10 and value == int(value) else f"{value:g}"
        for key, value in limits.items()
        if isinstance(value, int | float)
    }
    rule = _RULES.get(kind) or _RULES.get(kind.partition("_")[0], "is not of the kind needed")
    return rule.format_map({**limits, **shown})
