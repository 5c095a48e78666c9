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
    """A file to save or download.

    Attributes
    ----------
    filename : str
        A name that is safe on every system.
    content : bytes
        What to write to the file.
    media_type : str
        Its type for a download, such as 'application/json'.
    warnings : tuple of str
        What came up in writing the code, such as a loss of accuracy in float. The file holds these
        too, along with the design's own warnings.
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
    """Write one design as code, as a controller file or as a report.

    Parameters
    ----------
    front : Front
        The search that the design belongs to. It supplies the requirements and the limits.
    design : Design
        The design to write. It need not be on the front.
    format : str
        A key of `EXPORT_FORMATS`, such as 'json', 'c', 'arduino', 'python' or 'html'.
    run_id : str, optional
        The id of a stored run, to record in the file.
    limits : sequence, optional
        One entry for each input, in its unit: an absolute pair (low, high), or the largest
        deviation from the operating point. Infinity means no limit. The default is
        `front.input_limits`.
    precision : {'double', 'float'}
        The type of a C header's numbers. The other formats ignore it.

    Returns
    -------
    Export
        The file's name and content. Nothing is written to disk.

    Raises
    ------
    InputError
        If the format, the precision or the limits are not valid, or the design cannot run as code.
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
    """Write every design of a front.

    Parameters
    ----------
    front : Front
        The result of a search.
    format : {'json', 'csv'}
        A front file, or a table with a row for each design.

    Returns
    -------
    Export
        The file's name and content. Nothing is written to disk.

    Raises
    ------
    InputError
        If there is no such format.
    """
    stem = f"front_{identifier(front.plant.name)}"
    run_checks(front.designs + front.closest)
    if format == "json":
        return Export(f"{stem}.json", _json(front.to_dict()), "application/json")
    if format == "csv":
        return Export(f"{stem}.csv", front_csv(front), "text/csv")
    raise InputError(f"A front has no format {format!r:.30}. Choose json or csv.", "format")
