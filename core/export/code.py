"""Source code for a controller, from the files in templates/."""

import math
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from ..support.arrays import Array
from . import matlab
from .controller_file import Deployment
from .text import comment

if TYPE_CHECKING:
    from jinja2 import Environment


def source_code(template: str, c: Deployment) -> bytes:
    """Fill in a template. Users' text reaches it only through `comment` and the literals."""
    gains = c.gains()
    values = {"c": c, "gains": gains, "p": c.prefix, "P": c.prefix.upper()}
    values |= {"timed": bool(c.controller.size) and not c.dt, "direct": "D" in gains}
    return _templates().get_template(f"{template}.jinja").render(values).encode("ascii")


def _row(values: Array, infinity: str) -> str:
    return ", ".join(repr(x) if math.isfinite(x) else infinity for x in values.tolist())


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
    environment.filters |= {"matlab": matlab.literal, "variables": matlab.variables}
    environment.globals["infinity"] = math.inf
    return environment
