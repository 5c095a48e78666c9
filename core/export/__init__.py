"""Controllers and fronts as files: to run, to analyse, and to open again."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from ..front.design import Design, examine
from ..front.front import Front
from ..support.errors import InputError
from .code import source_code
from .controller_file import Deployment
from .front_csv import front_csv
from .matlab import mat_file
from .reopen import open_export
from .text import identifier

__all__ = ["EXPORT_FORMATS", "Export", "export_design", "export_front", "open_export"]


@dataclass(frozen=True)
class Export:
    """A file to save or download. Its name is safe on every system."""

    filename: str
    content: bytes = field(repr=False)
    media_type: str


@dataclass(frozen=True)
class ExportFormat:
    """A kind of file that one controller can be written as."""

    label: str
    suffix: str
    media_type: str
    _write: Callable[[Deployment], bytes] = field(repr=False)


def _json(data: Mapping[str, Any]) -> bytes:
    """Strict JSON, with one line for each top-level key."""
    lines = [f"  {json.dumps(k)}: {json.dumps(v, allow_nan=False)}" for k, v in data.items()]
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


EXPORT_FORMATS: Mapping[str, ExportFormat] = {
    "json": ExportFormat("JSON", ".json", "application/json", lambda c: _json(c.to_dict())),
    "c": ExportFormat("C header", ".h", "text/x-c", partial(source_code, "controller.h")),
    "python": ExportFormat(
        "Python module", ".py", "text/x-python", partial(source_code, "controller.py")
    ),
    "matlab": ExportFormat(
        "MATLAB script", ".m", "text/x-matlab", partial(source_code, "controller.m")
    ),
    "mat": ExportFormat("MATLAB data", ".mat", "application/x-matlab-data", mat_file),
}


def export_design(
    front: Front,
    design: Design,
    format: str = "json",
    *,
    run_id: str | None = None,
    limits: Sequence[float] | None = None,
) -> Export:
    """Write one design's whole control law in one of the `EXPORT_FORMATS`.

    The controller clips each input to ±limit (infinity: not at all). The limits default to the
    front's requirements on its inputs. `design` need not be on the front.
    """
    if format not in EXPORT_FORMATS:
        raise InputError(
            f"A controller has no format {format!r:.30}. Choose from: {', '.join(EXPORT_FORMATS)}.",
            "format",
        )
    kind, controller = EXPORT_FORMATS[format], Deployment(front, design, run_id, limits)
    return Export(controller.stem + kind.suffix, kind._write(controller), kind.media_type)


def export_front(front: Front, format: str = "json") -> Export:
    """Write a whole front: as a front file ('json'), or as a table with a row a design ('csv')."""
    stem = f"front_{identifier(front.plant.name)}"
    examine(front.designs + front.closest)
    if format == "json":
        return Export(f"{stem}.json", _json(front.to_dict()), "application/json")
    if format == "csv":
        return Export(f"{stem}.csv", front_csv(front), "text/csv")
    raise InputError(f"A front has no format {format!r:.30}. Choose json or csv.", "format")
