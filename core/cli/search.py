"""The `run` and `lqr` commands."""

import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..support.errors import InputError
from .console import progress_bar, stop_on_signals, tell
from .export import DesignOption, FileArgument, choose, open_file
from .flags import Out, require_writable
from .plants import PlantFlags
from .settings import BoundFlags, RigFlags, SearchFlags
from .summary import summarise, tell_deviations

if TYPE_CHECKING:
    from ..front.settings import Settings
    from ..plants.plant import Plant
    from ..problem.scenario import Scenario
    from ..tuning.running.search import Search

NO_DESIGN = 1
INTERRUPTED = 130


def run(plant: PlantFlags, out: Out, how: SearchFlags, bounds: BoundFlags, job: RigFlags) -> None:
    """Search the weights, write the Pareto front, and recommend a design.

    Each start, move and load is a job, and the worst counts. Values take units, as in 45deg.

    Ctrl-C keeps the front so far.
    """
    from ..front.settings import Settings
    from ..tuning.running.search import Search

    require_writable(out, plant.sources)
    model = plant.read(has_job=True).plant  # the search has its own note on a guessed start
    asked = job.settings(model, files_period=True)
    asked["scenario"] = _with_the_files_design(model, asked["scenario"], job)
    settings = Settings(**asked, **how.settings(model), **bounds.settings())
    _search(Search(model, settings), out, settings)


def _with_the_files_design(plant: "Plant", typed: "Scenario", job: RigFlags) -> "Scenario":
    """Keep a script's sample time, ranges and integral action, unless the flags say otherwise."""
    from ..tuning.setup.authored import as_authored, tracks_other_outputs

    if (given := plant.suggested) is None:
        return typed
    if job.sample_time is not None:  # which may be 0, for continuous time
        plant = plant.replace(suggested=replace(given, sample_time=None))
    conflict = bool(given.integral) and tracks_other_outputs(plant, typed)
    scenario, notes = as_authored(plant, typed, integral=job.integral is not False and not conflict)
    if conflict and job.integral is None:
        tell(
            "Note: The file's design has integral action, but not on the outputs that this job "
            "tracks, so it is left out. Add --integral to integrate them."
        )
    for note in notes:
        tell(f"Note: {note}")
    return scenario


def refine(
    file: FileArgument,
    out: Out,
    design: DesignOption = None,
    evaluations: Annotated[
        int | None, typer.Option(metavar="N", help="The budget. Default: 8000.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="S", help="The same seed repeats a run.")] = 0,
) -> None:
    """Search a full Q around one design, and write a front of those that beat it."""
    from ..tuning.refine import refinement_settings
    from ..tuning.running.search import Search

    require_writable(out)
    if out.exists() and file.exists() and out.samefile(file):
        raise InputError(f"--out {out} is the file being read. Choose another name.")
    opened = open_file(file)
    settings = refinement_settings(opened.front, choose(opened, design), evaluations, seed)
    _search(Search(opened.front.plant, settings), out)


def _search(search: "Search", out: Path, typed: "Settings | None" = None) -> None:
    def halt() -> None:
        search.stop()
        # Not through the progress bar, whose lock this handler may have interrupted.
        os.write(2, b"\nStopping, and keeping the front so far.\n")

    with stop_on_signals(halt) as stop:
        with progress_bar("Searching", search.budget) as show:
            front = search.run(lambda _: show(search.evaluations))
        front.save(out)
    interrupted = stop.is_set()
    if interrupted:
        tell("Interrupted: the front so far is kept.")
    if typed:  # only now, for with ranges a search may choose another operating point
        tell_deviations(front.plant, typed.scenario, typed.requirements)
    summarise(front, out, hurried=interrupted)
    if interrupted or not front.designs:
        raise typer.Exit(INTERRUPTED if interrupted else NO_DESIGN)


def lqr(
    plant: PlantFlags,
    out: Out,
    job: RigFlags,
    q: Annotated[
        str | None,
        typer.Option(
            "--q", help='Q: its diagonal, 1,1,1,1, or all, "2 1; 1 2". Default: the file\'s.'
        ),
    ] = None,
    r: Annotated[str | None, typer.Option("--r", help="R, likewise.")] = None,
    w: Annotated[
        str | None,
        typer.Option(
            "--w", help="The Kalman filter's process noise W, typed like Q. Default: searched for."
        ),
    ] = None,
) -> None:
    """Solve for weights of your own, and write a front of that one design."""
    from ..readers import parse_matrix
    from ..tuning import typed_weights

    require_writable(out, plant.sources)
    model = plant.read(job.stated).plant
    typed = {"--q": q, "--r": r, "--w": w}
    Q, R, W = (None if x is None else parse_matrix(x, flag) for flag, x in typed.items())
    if job.integral is False and Q is None and model.suggested and model.suggested.integral:
        raise InputError("The file's Q also weighs integrators. With --no-integral, give --q too.")
    asked = job.settings(model, files_period=Q is None or R is None, searched=False)
    tell_deviations(model, asked["scenario"], asked["requirements"])
    front = typed_weights.lqr(model, Q, R, W=W, **asked)
    front.save(out)
    summarise(front, out)
    if not front.designs:
        raise typer.Exit(NO_DESIGN)
