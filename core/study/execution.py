"""Carrying a study from where it stands to its end."""

import itertools
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from typing import Any

from ..problem.scenario import Scenario
from ..readers import load_plant
from ..support.errors import InputError
from .cluster import ClusterFailure, cluster_pool
from .journal import Journal
from .plan import DEFAULT_RUNS, Plan
from .pools import TaskPool, checked_workers, local_pool
from .results import Key, Study, best_cell, total_runs
from .runner import Stopped
from .sensitivity import FIRST_SEED, REPEATS, Cell, grid

_TICK_SECONDS = 0.2
_ATTEMPTS = 3  # pools in a row that may break without finishing anything
_KEPT = "The finished runs are kept; start the study again to resume it."

Tasks = Iterator[tuple[Key, dict[str, Any]]]


def run_study(
    plant: Any,
    out: str | os.PathLike[str] | None = None,
    *,
    runs: int = DEFAULT_RUNS,
    evaluations: int | None = None,
    methods: Sequence[str] | None = None,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    sensitivity: str | None = None,
    scenario: Scenario | None = None,
    requirements: Sequence[str] = (),
    seed: int = 0,
    lower: Sequence[float] | None = None,
    upper: Sequence[float] | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    on_progress: Callable[[int, int], object] | None = None,
) -> Study:
    """Compare optimisers, by running each of them many times on one plant.

    Parameters
    ----------
    plant : Plant, system, str or path
        Anything that `load_plant` takes.
    out : str or path, optional
        A JSON file to which each finished run is saved. A study that is already there is resumed.
    runs : int
        How many times to run each optimiser.
    evaluations : int, optional
        One budget for every run, which also gives all the same logarithmic bounds. By default each
        optimiser runs as in Table 1 of the paper.
    methods : sequence of str, optional
        Keys of `ALGORITHMS`. The default is all of them.
    options : mapping, optional
        Optimisers' own parameters, as {method: {option: value}}.
    sensitivity : {'coarse', 'medium', 'full'}, optional
        First choose each optimiser's options on the paper's grid, at this fineness.
    scenario : Scenario, optional
        The rig and its jobs.
    requirements : sequence of str
        Bounds such as 'overshoot<=5%'.
    seed : int
        Run i of every optimiser has the seed `seed + i`.
    lower, upper : sequence of float, optional
        Bounds on Q's diagonal and then R's.
    workers : int
        How many processes to use. With more than one, call this under `if __name__ == "__main__"`.
    scheduler : str, optional
        The address of a Dask cluster to use instead.
    on_progress : callable, optional
        It is called with the number of runs done and the total.

    Returns
    -------
    Study

    Raises
    ------
    InputError
        If a setting is not valid, `out` holds something else or is in use, or the cluster is lost.
    """
    plant, workers = load_plant(plant), checked_workers(workers)
    asked = {
        "runs": runs,
        "evaluations": evaluations,
        "methods": (methods,) if isinstance(methods, str) else methods,
        "options": options,
        "sensitivity": sensitivity,
        "scenario": scenario,
        "requirements": (requirements,) if isinstance(requirements, str) else requirements,
        "seed": seed,
        "lower": lower,
        "upper": upper,
    }
    with Journal(plant, plan_from(asked).resolve(plant), out) as journal:
        execution = Execution(journal, on_progress)
        if scheduler is None:
            execution.run_locally(workers)
        else:
            with cluster_pool(scheduler) as pool:
                execution.run_on_cluster(pool)
    return journal.study()


def plan_from(fields: Mapping[str, Any]) -> Plan:
    """A plan in which whatever is None takes its default."""
    return Plan(**{name: value for name, value in fields.items() if value is not None})


class Execution:
    """Hands out the tasks that a journal lacks, and enters their results, until `stopping`."""

    def __init__(
        self,
        journal: Journal,
        on_progress: Callable[[int, int], object] | None = None,
        stopping: Callable[[], bool] = lambda: False,
    ) -> None:
        self._journal, self._on_progress, self._stopping = journal, on_progress, stopping
        self._plant, self._total = journal.plant.to_dict(), total_runs(journal.plan)

    def run_locally(self, workers: int) -> None:
        """Use local processes, replacing them if one is killed."""
        attempts = 0
        while not self._stopping():
            before = self._journal.done
            try:
                with local_pool(workers, self._stopping) as pool:
                    return self._run(pool, lambda future: future.result())
            except BrokenExecutor as error:
                attempts = attempts + 1 if self._journal.done == before else 0
                if attempts == _ATTEMPTS:
                    raise InputError(
                        "The worker processes keep dying. If memory is short, use fewer. A script "
                        f'must start the study under `if __name__ == "__main__"`. {_KEPT}',
                        "workers",
                    ) from error

    def run_on_cluster(self, pool: TaskPool) -> None:
        def result(future: Future[Any]) -> Any:
            if future.cancelled():
                raise ClusterFailure("the scheduler is gone, or dropped the tasks")
            if error := future.exception():
                raise ClusterFailure(f"{type(error).__name__}: {error!s:.300}") from error
            return future.result()

        try:
            self._run(pool, result)
        except ClusterFailure as error:
            raise InputError(
                f"The cluster failed ({error}). Check that it is up, and that every worker has "
                f"Pareto LQR's dependencies. {_KEPT}",
                "scheduler",
            ) from error

    def _run(self, pool: TaskPool, result: Callable[[Future[Any]], Any]) -> None:
        self._report()
        with suppress(Stopped):
            for tasks in (self._cells(), self._runs()):  # the runs use the options the cells chose
                self._drain(tasks, pool, result)

    def _drain(self, tasks: Tasks, pool: TaskPool, result: Callable[[Future[Any]], Any]) -> None:
        running: dict[Future[Any], Key] = {}
        while not self._stopping():
            for key, task in itertools.islice(tasks, pool.window - len(running)):
                running[pool.submit(task)] = key
            if not running:
                return
            ended = wait(running, _TICK_SECONDS, FIRST_COMPLETED).done
            # Results first, so that none is lost to another task's failure.
            for future in sorted(ended, key=lambda f: f.cancelled() or bool(f.exception())):
                self._journal.add(running.pop(future), result(future))
                self._report()
        raise Stopped

    def _report(self) -> None:
        if self._on_progress:
            self._on_progress(self._journal.done, self._total)

    def _cells(self) -> Tasks:
        plan = self._journal.plan
        seeds = [FIRST_SEED + plan.seed % 2**40 + repeat for repeat in range(REPEATS)]
        for method in plan.methods:
            for place, cell in enumerate(grid(plan, method)):
                if (key := ("cell", method, place)) not in self._journal.results:
                    yield key, self._task(method, cell) | {"seeds": seeds}

    def _runs(self) -> Tasks:
        """Seed by seed, so that an unfinished study has as many runs of each method."""
        plan, results = self._journal.plan, self._journal.results
        tasks = {name: self._task(name, best_cell(plan, name, results)) for name in plan.methods}
        for seed, method in itertools.product(plan.seeds, plan.methods):
            if (key := ("run", method, seed)) not in results:
                yield key, tasks[method] | {"seed": seed}

    def _task(self, method: str, changes: Cell) -> dict[str, Any]:
        settings = self._journal.plan.settings(self._journal.plant, method, changes)
        return {"plant": self._plant, "settings": settings.model_dump()}
