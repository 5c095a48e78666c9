"""Source code for a controller, from the files in templates/."""

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..support.arrays import Array
from . import matlab
from .description import description
from .program import Program
from .sketch import Sketch
from .text import comment

if TYPE_CHECKING:
    from jinja2 import Environment


def source_code(template: str, c: Program) -> bytes:
    """Fill in a template. Users' text reaches it only through `comment` and the literals."""
    values = {"c": c, "tables": c.tables, "p": c.prefix, "P": c.prefix.upper()}
    values |= {"timed": c.integral and not c.dt, "offset": "operating_inputs" in c.tables}
    return _templates().get_template(f"{template}.jinja").render(values).encode("ascii")


def _row(values: Array, infinity: str) -> str:
    return ", ".join(_number(x) if np.isfinite(x) else infinity for x in values)


def _number(value: np.floating) -> str:
    """The shortest literal that gives this number back."""
    if isinstance(value, np.float32):
        return f"{float(np.format_float_scientific(value))!r}f"
    return repr(float(value))


@cache
def _templates() -> "Environment":
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"comment": comment, "row": _row, "ascii": ascii}
    environment.filters["single"] = lambda value: _number(np.float32(value))
    environment.filters |= {"matlab": matlab.literal, "variables": matlab.variables}
    environment.globals |= {"description": description, "Sketch": Sketch}
    return environment
