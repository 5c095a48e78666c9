"""The `stress` command."""

import math
from collections.abc import Sequence
from typing import Annotated

import typer

from ..support.errors import InputError
from .console import say
from .export import DesignOption, FileArgument, SaturateOption, choose, open_file, read_limits

FAILED = 1
_DEFAULT_SPREAD = 0.1
_MOST_JOBS = 8


def stress(
    file: FileArgument,
    design: DesignOption = None,
    saturate: SaturateOption = None,
    spread: Annotated[
        float | None,
        typer.Option(metavar="ERROR", help="Vary the plant by up to this fraction, such as 0.1."),
    ] = None,
    samples: Annotated[int, typer.Option(metavar="N", help="How many plants to try.")] = 20,
    seed: Annotated[int, typer.Option(metavar="S", help="Chooses those plants.")] = 0,
    nonlinear: Annotated[
        bool, typer.Option("--nonlinear", help="Run the plant's nonlinear equations.")
    ] = False,
) -> None:
    """Give a design's margins, and try it beyond its linear model. Exits 1 if a trial fails.

    Every job is tried, within the file's limits. With no trial named, all that apply are run.
    """
    from ..front.table import row_for_job, swept
    from ..problem.limits import Limit, checked_limits
    from ..stress import largest_start, nonlinear_trial, range_trial, saturated_trial, spread_trial
    from ..stress.actual import in_full
    from ..stress.load import load_verdicts
    from ..stress.saturation import UNTOUCHED

    opened, typed = open_file(file), read_limits(saturate)
    chosen, front = choose(opened, design), opened.front
    everything = saturate is None and spread is None and not nonlinear
    limits: Sequence[Limit] = typed or opened.limits or front.input_limits
    # Of many jobs, only the first that fails is told.
    jobs = range(len(chosen.jobs)) if len(chosen.jobs) <= _MOST_JOBS else [None]
    rows = [(chosen if job is None else row_for_job(chosen, job), job) for job in jobs]
    results: list[tuple[str, bool, str]] = []
    if everything:
        results += [("Giving way", True, f"{job}. {words}") for job, words in load_verdicts(chosen)]
    if saturate is not None or (everything and checked_limits(limits, front.plant).finite):
        trials = ((row, saturated_trial(row, limits, job=job)) for row, job in rows)
        clipped = [(row, trial) for row, trial in trials if not trial.verdict.endswith(UNTOUCHED)]
        results += [("Saturation", trial.ok, in_full(row, trial)) for row, trial in clipped]
        results += [("Saturation", True, UNTOUCHED)] * (not clipped)
    if spread is not None or everything:
        found = spread_trial(chosen, _DEFAULT_SPREAD if spread is None else spread, samples, seed)
        results.append(("Spread", not found.unstable, found.verdict))
    if everything and (ranged := range_trial(chosen)):
        label = "Schedule" if chosen.scenario.schedule else "Uncertainty"
        results.append((label, not ranged.unstable, ranged.verdict))
    if chosen.scenario.schedule and (nonlinear or everything):
        sweep, finding = swept(chosen)
        results.append(("Sweep", sweep.seconds is not None, finding))
    if nonlinear or everything:
        swings = [(row, t) for row, job in rows if (t := nonlinear_trial(row, limits, job=job))]
        if nonlinear and not (swings or chosen.scenario.schedule):
            raise InputError(
                "This plant has no nonlinear model. Give its equations, or drop --nonlinear."
            )
        results += [("Nonlinear", trial.ok, in_full(row, trial)) for row, trial in swings]
        if (scale := largest_start(chosen, limits)) is not None:
            reach = f"up to {scale:.3g}" if scale < math.inf else "even 1,000"
            results.append(("Start", True, f"It recovers from {reach} times the start."))
    margins = chosen.margins()
    capped = "at least " * (margins["delay_margin"] == chosen.scenario.horizon)
    say(
        f"{'Margins':12}Disk margin {margins['disk_margin']:.3g}; delay margin "
        f"{capped}{margins['delay_margin']:.3g} s; gain margin {margins['gain_margin']:.3g} dB; "
        f"phase margin {margins['phase_margin']:.3g} degrees."
    )
    for name, _, verdict in results:
        say(f"{name:12}{verdict}")
    if not all(ok for _, ok, _ in results):
        raise typer.Exit(FAILED)
