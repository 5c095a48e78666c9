"""The `replay` command."""

from pathlib import Path
from typing import Annotated

import typer

from ..support.errors import InputError
from .console import say, tell
from .export import DesignOption, SaturateOption, choose, open_file, read_limits
from .flags import pairs, require_writable, seconds
from .logs import ReadingFlags
from .shells import matching_file

DISAGREES = 1


def replay(
    controller: Annotated[
        Path,
        typer.Argument(
            metavar="CONTROLLER",
            help="A controller exported as JSON, or a front file.",
            callback=matching_file,
        ),
    ],
    log: Annotated[
        str,
        typer.Argument(
            metavar="LOG",
            help="A log of that controller running. Add @2 for one piece, or @10s:25s for a span.",
        ),
    ],
    reading: ReadingFlags,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE", help="An HTML page with the plots.")
    ] = None,
    design: DesignOption = None,
    target: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE", help="A constant absolute reference that the log leaves out."
        ),
    ] = None,
    saturate: SaturateOption = None,
) -> None:
    """Set a log of the running controller against its design. Exits 1 if they differ."""
    from ..replaying import replay as replayed

    if out:
        require_writable(out)
        sources = (controller, Path(log), Path(log.rpartition("@")[0]))
        if out.exists() and any(x.is_file() and out.samefile(x) for x in sources):
            raise InputError(f"--out {out} is a file being read. Choose another name.")
    opened = open_file(controller)
    found = replayed(
        opened.front,
        reading.read([log]),
        design=choose(opened, design),
        limits=read_limits(saturate) or opened.limits,
        columns=reading.column,
        targets=dict(pairs(target, "--target", "speed=120")),
        sample_time=seconds(reading.sample_time, "sample_time"),
        files=(str(controller), log),
    )
    for finding in found.findings:
        tell(f"{finding.severity.title()}: {finding}")
    for line in (found.verdict, *found.reasons):
        say(line)
    if found.fit_command:
        say("  " + found.fit_command)
    if out:
        found.save(out)
        tell(f"Wrote {out}.")
    if found.outcome not in ("agrees", "quiet"):
        raise typer.Exit(DISAGREES)
