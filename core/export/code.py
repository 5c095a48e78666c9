"""Source code for a controller, from the files in templates/."""

from functools import cache
from pathlib import Path
from textwrap import indent
from typing import TYPE_CHECKING

import numpy as np

from ..support.arrays import Array
from . import matlab
from .c_code import c_fields, in_c
from .description import description
from .program import Program
from .scripts import in_matlab, in_python
from .sketch import Sketch
from .text import comment

if TYPE_CHECKING:
    from jinja2 import Environment


def source_code(template: str, c: Program) -> bytes:
    """Fill in a template. Users' text reaches it only through `comment` and the literals."""
    tables = c.script_tables if template in ("module.py", "script.m") else c.tables
    step = c.step(tables, matlab=template == "script.m")
    values = {"c": c, "tables": tables, "p": c.prefix, "P": c.prefix.upper(), "step": step}
    return _templates().get_template(f"{template}.jinja").render(values).encode("ascii")


def _array(values: Array, brackets: str, infinity: str) -> str:
    """A number, a vector on one line, or a matrix with a line for each row."""
    if not values.ndim:
        return _number(values.flat[0])
    if values.ndim == 1:
        inside = ", ".join(
            _number(x) if np.isfinite(x) else "-" * int(x < 0) + infinity for x in values
        )
    else:
        rows = "".join(f"{_array(row, brackets, infinity)},\n" for row in values)
        inside = "\n" + indent(rows, "    ")
    return brackets[0] + inside + brackets[1]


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
    environment.filters |= {"comment": comment, "array": _array, "ascii": ascii}
    environment.filters["single"] = lambda value: _number(np.float32(value))
    environment.filters |= {"matlab": matlab.literal, "variables": matlab.variables}
    environment.filters["filter_tables"] = matlab.filter_tables
    helpers = (description, Sketch, c_fields, in_c, in_python, in_matlab)
    environment.globals |= {helper.__name__: helper for helper in helpers}
    return environment
