"""The `run` and `lqr` commands."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..support.errors import InputError
from .console import progress_bar, say, stop_on_signals, tell
from .export import DesignOption, FileArgument, choose, open_file
from .flags import Out, require_writable
from .plants import PlantFlags
from .settings import BoundFlags, RigFlags, SearchFlags

if TYPE_CHECKING:
    from ..front.front import Front
    from ..tuning.running.search import Search

NO_DESIGN = 1
INTERRUPTED = 130


def run(plant: PlantFlags, out: Out, how: SearchFlags, bounds: BoundFlags, job: RigFlags) -> None:
    """Search the weights and write the Pareto front. Ctrl-C keeps the front so far."""
    from ..front.settings import Settings
    from ..tuning.running.search import Search
    from ..tuning.setup.authored import as_authored

    require_writable(out, plant.sources)
    model = plant.read().plant
    asked = job.settings(model)
    if job.sample_time is None:
        asked["scenario"], notes = as_authored(model, asked["scenario"], integral=False)
        for note in notes:
            tell(f"Note: {note}")
    _search(Search(model, Settings(**asked, **how.settings(model), **bounds.settings())), out)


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


def _search(search: "Search", out: Path) -> None:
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
    _report(front, out)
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
        typer.Option("--w", help="An observer's process noise W, likewise. Default: searched for."),
    ] = None,
) -> None:
    """Solve for weights of your own, and write a front of that one design."""
    from ..readers import parse_matrix
    from ..tuning import typed_weights

    require_writable(out, plant.sources)
    model = plant.read().plant
    typed = {"--q": q, "--r": r, "--w": w}
    Q, R, W = (None if x is None else parse_matrix(x, flag) for flag, x in typed.items())
    front = typed_weights.lqr(model, Q, R, W=W, **job.settings(model))
    front.save(out)
    _report(front, out)
    if not front.designs:
        raise typer.Exit(NO_DESIGN)


def _report(front: "Front", out: Path) -> None:
    from ..front.compact import STEPS, steps_needed
    from ..front.front import file_outline
    from ..problem.metrics import METRICS
    from ..support.arrays import count

    piped = out.is_char_device() or out.is_fifo()  # the file may be going to standard output
    for note in front.notes:
        say(note) if front.settings.origin and not piped else tell(f"Note: {note}")
    if steps := steps_needed(file_outline(front), front.designs + front.closest):
        tell(
            f"Note: In full the file would be too large to open, so it "
            f"{'; '.join(STEPS[step] for step in steps)}. `export` gives a design in full."
        )
    if piped:
        return
    near = f", and the {len(front.closest)} closest," if front.closest else ""
    say(
        f"Wrote {count(len(front), 'design')}{near} to {out} "
        f"({count(front.evaluations, 'evaluation')}, {front.search_seconds:.2f} s, horizon "
        f"{front.scenario.horizon:g} s)."
    )
    if not front.designs or len(front.failed_checks) < len(front):  # a stop cut the checks short
        return
    design = front.knee
    law = design.law + ", where e is the estimated state" * (design.L is not None)
    say(f"{'Balanced design' if len(front) > 1 else 'Design'} {design.id}, for {law}:")
    sensed = ("input_noise", "gain_margin", "phase_margin") if front.scenario.sensors else ()
    for name in dict.fromkeys([*front.objectives, *(n for n in sensed if n in design.metrics)]):
        value, unit = design.metrics[name], METRICS[name].unit(front.plant, front.scenario.outputs)
        if name == "overshoot" and value is not None:
            value, unit = 100 * value, "%"
        say(
            f"  {name:19}"
            + (
                ("unbounded" if name in sensed else "not reached")
                if value is None
                else f"{value:.4g} {unit}".rstrip()
            )
        )
    for label, gain in (
        ("K", design.K),
        ("Ki", design.Ki),
        ("F", design.prefilter),
        ("L", design.L),
    ):
        if gain is not None and gain.size <= 48:
            say(f"  {label:19}[{'; '.join(' '.join(f'{x:.6g}' for x in row) for row in gain)}]")
    if len(front) > 1:
        say(front.knee_reason)
    for caution in design.cautions():
        say(f"Warning: {caution}")
