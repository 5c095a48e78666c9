"""Validated, frozen records whose complaints are `InputError`s."""

import re
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError

from .errors import InputError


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
        """Return a validated copy with some fields changed."""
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
    rule = str(cause) if cause else fault["msg"].split(", unable to")[0].split(", got a")[0]
    rule = re.sub(r"\b0\.0{4}\d+|\b\d{10,}", lambda long: f"{float(long[0]):g}", rule)
    rule = rule.removeprefix("Input ").replace("should", "must").replace(" valid ", " ")
    rule = rule.replace("a integer", "a whole number")
    joint = " " if rule.startswith("must") else ": "
    return InputError(f"{title}{joint}{rule}; found {fault['input']!r:.40}.", name or None)
