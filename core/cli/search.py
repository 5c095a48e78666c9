"""The `run` and `lqr` commands."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .console import progress_bar, say, stop_on_signals, tell
from .flags import Out, require_writable
from .plants import PlantFlags
from .settings import BoundFlags, RigFlags, SearchFlags

if TYPE_CHECKING:
    from ..front.front import Front

NO_DESIGN = 1
INTERRUPTED = 130


def run(plant: PlantFlags, out: Out, how: SearchFlags, bounds: BoundFlags, job: RigFlags) -> None:
    """Search the weights and write the Pareto front. Ctrl-C keeps the front so far."""
    from ..problem.settings import Settings
    from ..tuning.search import Search

    require_writable(out, plant.sources)
    model = plant.read().plant
    search = Search(
        model, Settings(**job.settings(model), **how.settings(model), **bounds.settings())
    )

    def halt() -> None:
        search.stop()
        # Not through the progress bar, whose lock this handler may have interrupted.
        os.write(2, b"\nStopping, and keeping the front so far.\n")

    with stop_on_signals(halt) as stop:
        with progress_bar("Searching", search.settings.evaluations or 0) as show:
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
    q: Annotated[str, typer.Option("--q", help="Q: its diagonal (1,1,1,1) or all ('2 1; 1 2').")],
    r: Annotated[str, typer.Option("--r", help="R, likewise.")],
    job: RigFlags,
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
    Q, R = parse_matrix(q, "--q"), parse_matrix(r, "--r")
    W = None if w is None else parse_matrix(w, "--w")
    front = typed_weights.lqr(model, Q, R, W=W, **job.settings(model))
    front.save(out)
    _report(front, out)
    if not front.designs:
        raise typer.Exit(NO_DESIGN)


def _report(front: "Front", out: Path) -> None:
    from ..problem.metrics import METRICS
    from ..support.arrays import count

    for note in front.notes:
        tell(f"Note: {note}")
    if out.is_char_device() or out.is_fifo():  # the file itself may be going to standard output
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
    say(f"{'Balanced design' if len(front) > 1 else 'Design'} {design.id}, for {design.law}:")
    sensed = ("input_noise", "gain_margin", "phase_margin") if front.scenario.sensors else ()
    for name in dict.fromkeys([*front.objectives, *sensed]):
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
