"""The `study` command."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..support.errors import InputError
from . import flags
from .console import progress_bar, say, stop_on_signals, tell
from .plants import PlantFlags
from .search import INTERRUPTED
from .settings import BoundFlags, ScenarioFlags

if TYPE_CHECKING:
    from ..study import Study
    from ..study.journal import Journal


_flag = partial(flags.flag, panel="Study")

Runs = Annotated[int | None, _flag("--runs", "N", "Runs of each method. Default: 50.")]
Evaluations = Annotated[
    int | None,
    _flag(
        "--evaluations",
        "N",
        "Compare fairly: this budget and the same log bounds for every method. Default: the "
        "paper's budgets and linear weights.",
    ),
]
Methods = Annotated[str | None, _flag("--methods", "NAME,...", "Default: all of them.")]
MethodOptions = Annotated[
    list[str] | None,
    _flag("--option", "METHOD.NAME=VALUE", "A method's parameter. Repeat it for more."),
]
Sensitivity = Annotated[
    str | None,
    _flag("--sensitivity", "coarse|medium|full", "First choose parameters on the paper's grids."),
]
Seed = Annotated[int, _flag("--seed", "S", "The first run's seed. Default: 0.")]
Estimate = Annotated[bool, _flag("--estimate", None, "Only count the runs and estimate the time.")]
Workers = Annotated[int | None, _flag("--workers", "N", "Local processes. Default: the cores.")]
Scheduler = Annotated[
    str | None, _flag("--scheduler", "ADDRESS", "Run on this Dask cluster instead.")
]


def study(
    plant: PlantFlags,
    out: flags.Out,
    bounds: BoundFlags,
    job: ScenarioFlags,
    runs: Runs = None,
    evaluations: Evaluations = None,
    methods: Methods = None,
    option: MethodOptions = None,
    sensitivity: Sensitivity = None,
    seed: Seed = 0,
    estimate: Estimate = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Compare the methods over repeated runs. Repeat the command to resume it."""
    from ..study.cluster import cluster_pool
    from ..study.execution import Execution, plan_from
    from ..study.journal import Journal
    from ..study.pools import MAX_WORKERS, checked_workers
    from ..support.machine import available_cores

    flags.require_writable(out, plant.sources)
    if workers is not None and scheduler is not None:
        raise InputError("--workers counts local processes. Leave it out with --scheduler.")
    cores = checked_workers(min(available_cores(), MAX_WORKERS) if workers is None else workers)
    model = plant.read().plant
    asked = {
        "runs": runs,
        "evaluations": evaluations,
        "methods": None if methods is None else flags.names(methods),
        "options": _by_method(option),
        "sensitivity": sensitivity,
        "seed": seed,
        **bounds.settings(),
        **job.settings(model),
    }
    journal = Journal(model, plan_from(asked).resolve(model), out)
    with ExitStack() as stack:
        pool = None if scheduler is None else stack.enter_context(cluster_pool(scheduler))
        if estimate:
            journal.read()
            return say(_forecast(journal, pool.cores if pool else cores))
        stop = stack.enter_context(stop_on_signals())
        stack.enter_context(journal)
        tell(_forecast(journal, pool.cores if pool else cores))
        with progress_bar("Studying", journal.study().total) as show:
            execution = Execution(journal, lambda done, _: show(done), stop.is_set)
            execution.run_on_cluster(pool) if pool else execution.run_locally(cores)
    result = journal.study()
    if result.done < result.total:
        tell(f"Interrupted: {result.done} runs are kept in {out}. Repeat the command to resume.")
        raise typer.Exit(INTERRUPTED)
    for line in _report(result):
        say(line)
    say(f"Wrote {result.done} runs to {out}.")


def _by_method(texts: Sequence[str] | None) -> dict[str, dict[str, str]]:
    options: dict[str, dict[str, str]] = {}
    for path, value in flags.pairs(texts, "--option", "ga.mutation=0.2"):
        method, _, name = path.partition(".")
        if not name:
            raise InputError(f"--option {path!r:.40} must name its method, as in ga.mutation=0.2.")
        options.setdefault(method, {})[name] = value
    return options


def _forecast(journal: "Journal", cores: int) -> str:
    from ..study.estimate import core_seconds, duration
    from ..support.arrays import count

    total = journal.study().total
    if journal.done == total:
        return f"All {total:,} runs are done already."
    seconds = core_seconds(journal.plant, journal.plan, journal.results) / max(cores, 1)
    left = f"{total - journal.done:,} of {total:,} runs are left"
    left = left if journal.done else f"{total:,} runs"
    waiting = "" if cores else " The cluster has no workers yet; the study waits for one."
    return f"{left}: about {duration(seconds)} on {count(max(cores, 1), 'core')}.{waiting}"


def _report(result: "Study") -> Iterator[str]:
    summary = result.table("summary")
    names = (*result.objectives, "fitness", "hypervolume", "cpu_seconds")
    yield "Mean ± deviation over the runs, each represented by its design of least fitness:"
    yield from _aligned(
        [("method", "found", *names)]
        + [
            (row["method"], f"{row['found']}/{row['runs']}", *(_spread(row, n) for n in names))
            for row in summary
        ]
    )
    if not any(row["found"] for row in summary):
        tell("Note: no run found a design. Lengthen the horizon, or relax the requirements.")
    tests = result.table("tests")
    for method in dict.fromkeys(test["method"] for test in tests):
        yield ""
        yield f"{method} against the others, by Holm-corrected t-tests at 0.05:"
        for name in ("fitness", "hypervolume"):
            own = (t for t in tests if (t["method"], t["metric"]) == (method, name))
            tally = Counter(test["verdict"] for test in own)
            yield f"  {name:12}" + ", ".join(f"{n} {word}" for word, n in sorted(tally.items()))
    best = {row["method"]: row for row in reversed(result.table("sensitivity"))}
    if best:
        yield from ("", "Parameters chosen by the sensitivity analysis:")
        yield from _aligned(
            [
                (f"  {method}", ", ".join(f"{k}={v:g}" for k, v in list(row.items())[3:]))
                for method, row in reversed(best.items())
            ]
        )
    yield ""


def _spread(row: dict[str, Any], name: str) -> str:
    mean, deviation = row[f"{name}_mean"], row[f"{name}_sd"]
    if mean is None:
        return "-"
    return f"{mean:.4g}" + ("" if deviation is None else f" ± {deviation:.2g}")


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(map(str.ljust, row, widths)).rstrip()
