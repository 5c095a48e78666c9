"""Controllers and fronts as files: to run, to analyse, and to open again."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ..front.design import Design, run_checks
from ..front.front import Front
from ..problem.limits import Limit
from ..support.errors import InputError
from .code import source_code
from .front_csv import front_csv
from .matlab import mat_file
from .program import Program
from .reopen import open_export
from .text import identifier

__all__ = ["EXPORT_FORMATS", "Export", "export_design", "export_front", "open_export"]

PRECISIONS = ("double", "float")


@dataclass(frozen=True)
class Export:
    """A file to save or download. Its name is safe on every system.

    `warnings` are those that writing the code gave rise to, such as a loss of accuracy in float.
    The file holds them too, with the design's own.
    """

    filename: str
    content: bytes = field(repr=False)
    media_type: str
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class ExportFormat:
    """A kind of file that one controller can be written as. Code has one or more `precisions`."""

    label: str
    suffix: str
    media_type: str
    _write: Callable[[Program], bytes] = field(repr=False)
    precisions: tuple[str, ...] = ()
    _self_timed: bool = field(default=False, repr=False)


def _json(data: Mapping[str, Any]) -> bytes:
    """Strict JSON, with one line for each top-level key."""
    lines = [f"  {json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in data.items()]
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def _report(c: Program) -> bytes:
    from ..report.page import report  # slow to load, and seldom needed

    return report(c.front, c.design, c.requirements, c.limits, c.findings)


EXPORT_FORMATS: Mapping[str, ExportFormat] = {
    "json": ExportFormat("JSON", ".json", "application/json", lambda c: _json(c.to_dict())),
    "c": ExportFormat("C header", ".h", "text/x-c", partial(source_code, "header.h"), PRECISIONS),
    "python": ExportFormat(
        "Python module", ".py", "text/x-python", partial(source_code, "module.py"), ("double",)
    ),
    "matlab": ExportFormat(
        "MATLAB script", ".m", "text/x-matlab", partial(source_code, "script.m"), ("double",)
    ),
    "mat": ExportFormat("MATLAB data", ".mat", "application/x-matlab-data", mat_file, ("double",)),
    "arduino": ExportFormat(
        "Arduino sketch", ".ino", "text/x-c", partial(source_code, "sketch.ino"), ("float",), True
    ),
    "html": ExportFormat("Report", ".html", "text/html", _report),
}


def export_design(
    front: Front,
    design: Design,
    format: str = "json",
    *,
    run_id: str | None = None,
    limits: Sequence[Limit] | None = None,
    precision: str = "double",
) -> Export:
    """Write one design's whole control law in one of the `EXPORT_FORMATS`.

    Each input's limit is an absolute pair (low, high), or else its largest deviation from the
    operating point; infinity is no limit. They default to `front.input_limits`. `design` need not
    be on the front. `precision` is that of a C header, 'double' or 'float'; the other formats have
    one each.
    """
    if format not in EXPORT_FORMATS:
        raise InputError(
            f"A controller has no format {format!r:.30}. Choose from: {', '.join(EXPORT_FORMATS)}.",
            "format",
        )
    if precision not in PRECISIONS:
        raise InputError(
            f"There is no precision {precision!r:.30}. Choose {' or '.join(PRECISIONS)}.",
            "precision",
        )
    kind = EXPORT_FORMATS[format]
    if precision not in kind.precisions:
        precision = (kind.precisions or PRECISIONS)[0]
    program = Program(front, design, run_id, limits, precision, kind._self_timed)
    content = kind._write(program)
    warnings = tuple(program.code_findings) if kind.precisions else ()
    return Export(program.stem + kind.suffix, content, kind.media_type, warnings)


def export_front(front: Front, format: str = "json") -> Export:
    """Write a whole front: as a front file ('json'), or as a table with a row a design ('csv')."""
    stem = f"front_{identifier(front.plant.name)}"
    run_checks(front.designs + front.closest)
    if format == "json":
        return Export(f"{stem}.json", _json(front.to_dict()), "application/json")
    if format == "csv":
        return Export(f"{stem}.csv", front_csv(front), "text/csv")
    raise InputError(f"A front has no format {format!r:.30}. Choose json or csv.", "format")
