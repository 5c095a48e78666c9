"""The `export` command."""

import math
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..support.errors import InputError
from ..support.writing import write_file
from .console import tell, with_patience
from .flags import require_writable
from .shells import matching_file

if TYPE_CHECKING:
    from ..export.reopen import Opened
    from ..front.design import Design
    from ..front.front import Front
    from ..problem.limits import Limit

FileArgument = Annotated[
    Path,
    typer.Argument(
        metavar="FILE",
        help="A front file, or a controller exported as JSON.",
        callback=matching_file,
    ),
]
DesignOption = Annotated[
    str | None,
    typer.Option(
        "--design",
        metavar="ID|NAME",
        help="An id; or gentlest, gentler, stiffer, stiffest or baseline. Default: the recommended "
        "design.",
    ),
]
SaturateOption = Annotated[
    str | None,
    typer.Option(
        "--saturate",
        metavar="LIMIT,...",
        help="Clip the inputs this far either side of the operating point: one limit for all, or "
        "one each (inf for none). Default: the file's own limits.",
    ),
]


def export(
    file: FileArgument,
    design: DesignOption = None,
    format: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="FORMAT",
            help="json, c, python, matlab, mat or arduino; html, for a report; or csv, for the "
            "whole front. Default: by the ending of --out, or json.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE", help="Default: standard output.")
    ] = None,
    saturate: SaturateOption = None,
    precision: Annotated[
        str | None,
        typer.Option(
            "--precision",
            metavar="double|float",
            help="The numbers of a C header. Float is checked in closed loop. Default: double.",
        ),
    ] = None,
) -> None:
    """Write one design as a controller or a report, or the front as a table."""
    from ..export import EXPORT_FORMATS, PRECISIONS, export_design, export_front

    suffixes = {kind.suffix: name for name, kind in EXPORT_FORMATS.items()} | {".csv": "csv"}
    format = (format or suffixes.get(out.suffix.lower() if out else "", "json")).lower()
    if format not in suffixes.values():
        raise InputError(
            f"There is no format {format!r:.30}. Choose from: {', '.join(suffixes.values())}."
        )
    precision = None if precision is None else precision.lower()
    if precision not in (None, *PRECISIONS):
        raise InputError(f"--precision {precision!r:.30} must be {' or '.join(PRECISIONS)}.")
    own = (EXPORT_FORMATS[format].precisions if format != "csv" else ()) or ("double",)
    if precision and precision not in own:
        tell(f"Note: --precision is for the format c. The format {format} is always {own[0]}.")
    if out:
        require_writable(out)
        if os.path.exists(out) and os.path.exists(file) and out.samefile(file):
            raise InputError(f"--out {out} is the file being read. Choose another name.")
    elif format == "mat" and sys.stdout.isatty():
        raise InputError("A .mat file is not text. Name a file for it with --out.")
    opened = open_file(file)
    if format == "csv":
        if design is not None:
            _named(opened.front, design)
            tell("Note: The table lists every design, whatever --design says.")
        result = export_front(opened.front, format)
    else:
        chosen, limits = choose(opened, design), read_limits(saturate) or opened.limits
        with with_patience("Writing"):
            result = export_design(
                opened.front,
                chosen,
                format,
                run_id=opened.run_id,
                limits=limits,
                precision=precision or own[0],
            )
        _tell_limits(limits or opened.front.input_limits, chosen, typed=bool(saturate))
    for sentence in result.warnings:
        tell(f"Warning: {sentence}")
    _write(result.content, out)


def open_file(path: Path) -> "Opened":
    """Read a front or controller file, and pass on its notes."""
    from ..export.reopen import MAX_EXPORT_BYTES, read_export

    try:
        with path.open("rb") as file:
            content = file.read(MAX_EXPORT_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    opened = read_export(content)
    for note in opened.findings:
        tell(f"Note: {note}")
    return opened


def choose(opened: "Opened", name: str | None) -> "Design":
    """The design that --design names; by default the recommended one, or the file's only one."""
    from ..report.commands import with_remedy

    front = opened.front
    every = front.designs + front.closest
    if name is not None:
        design = _named(front, name)
        if not _is_id(name):
            tell(f"Using design {design.id}. {_against_the_recommended(front, design)}".rstrip())
    elif len(every) == 1:
        design = every[0]
    elif front.closest and not front.designs:
        raise InputError(
            "No design in this file meets the requirements. Choose one of the closest with "
            f"--design: {', '.join(str(design.id) for design in every[:8])}."
        )
    else:
        design = front.knee
        tell(
            f"Using design {design.id}, the recommended one. {front.knee_reason} "
            "Choose another with --design."
        )
    for text in design.unmet:
        tell(f"Warning: Design {design.id} does not meet the requirement {text}.")
    for sentence in filter(None, design.checks.values()):
        tell(f"Warning: {with_remedy(sentence, front.plant)}")
    return design


def neighbours(front: "Front") -> dict[str, "Design"]:
    """The designs on either side of the recommended one, by the names that --design takes."""
    ladder = front.gentle_to_stiff
    if front.recommended not in ladder:
        return {}
    at, found = ladder.index(front.recommended), dict[str, int]()
    if at > 0:
        found |= {"gentlest": ladder[0], "gentler": ladder[at - 1]}
    if at + 1 < len(ladder):
        found |= {"stiffer": ladder[at + 1], "stiffest": ladder[-1]}
    return {name: front.design(id) for name, id in found.items()}


def _is_id(name: str) -> bool:
    return bool(re.fullmatch(r"\s*[-+]?\d{1,18}\s*", name))


def _named(front: "Front", name: str) -> "Design":
    if _is_id(name):
        return front.design(int(name))
    known = neighbours(front) | ({"baseline": front.baseline} if front.baseline else {})
    if name.lower() not in known:
        options = f", or one of: {', '.join(known)}" * bool(known)
        beyond = name.lower() in ("gentlest", "gentler", "stiffer", "stiffest")
        lacking = "no design on that side of the recommended one that passes the same checks"
        raise InputError(
            f"This file has {lacking if beyond else f'no design {name!r:.30}'}. Give --design an "
            f"id{options}. To list the ids, export the file as csv."
        )
    return known[name.lower()]


def _against_the_recommended(front: "Front", design: "Design") -> str:
    from ..front.comparison import against_in_words

    if not front.designs or design.id == front.knee.id:
        return ""
    return against_in_words(design.metrics, front.knee.metrics, "the recommended design")


def read_limits(text: str | None) -> list[float] | None:
    """Read --saturate."""
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError as error:
        raise InputError(
            f"--saturate {text!r:.60} must be numbers with commas between, such as 20 or 20,inf."
        ) from error


def _tell_limits(entries: "Sequence[Limit]", design: "Design", typed: bool) -> None:
    """Say what each largest deviation comes to, if it was typed or is not about zero."""
    from ..problem.limits import checked_limits
    from ..problem.signals import levels

    plant = design.plant
    limits = checked_limits(entries, plant)
    for i, (entry, level) in enumerate(zip(limits.entries(), levels(plant, "input"), strict=True)):
        if not isinstance(entry, tuple) and entry < math.inf and (typed or level):
            about = f", which is {entry:g} either side of its operating value" * bool(level)
            moves = " That range moves with the schedule's operating point."
            tell(
                f"Note: {plant.inputs[i]!r} is clipped to {limits.in_words(plant, i)}{about}."
                + moves * bool(level and design.scenario.schedule)
            )


def _write(content: bytes, out: Path | None) -> None:
    if out is None:
        sys.stdout.flush()
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
        return
    write_file(out, content)
    tell(f"Wrote {out}.")
