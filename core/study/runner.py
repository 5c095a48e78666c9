"""One task of a study. Tasks and results are plain data, so any process can carry one out."""

import time
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

import numpy as np

from ..front.design import Design, reported_metrics, weights_of
from ..front.front import objective_table
from ..front.settings import Settings
from ..front.verification import build_designs
from ..plants.plant import Plant
from ..search.archive import Archive
from ..search.indicators import nondominated, normalise, thin
from ..search.session import Scores, Session
from ..support.arrays import Array, Indices
from ..support.formats import plain
from ..support.machine import one_blas_thread
from ..tuning.methods.algorithms import algorithm_named
from ..tuning.methods.diagonal import diagonal_problem
from ..tuning.question.problem import Problem

FRONT_SIZE = 100
_CHECKPOINTS = 24


class Stopped(Exception):
    """The study was told to stop; the run in hand is dropped."""


def fitness(metrics: Mapping[str, Any], objectives: tuple[str, ...]) -> Any:
    """Eq. 19 at equal weights, from the paper's five objectives. It is what the rivals minimise."""
    cost, *others = (metrics[name] for name in objectives)
    return (np.log10(1 + np.maximum(cost, 0)) + sum(others)) / 2


class RecordingProblem:
    """A problem that keeps all it evaluates, so that no archive's thinning favours a method."""

    def __init__(self, plant: Plant, settings: Settings) -> None:
        self.problem = problem = diagonal_problem(plant, settings)
        self.box, self.lower, self.upper = problem.box, problem.lower, problem.upper
        self._batches: list[tuple[Array, Array, Array]] = []

    def evaluate(self, X: Array) -> Scores:
        scores, _, measured = self.problem.judge(X)  # unscreened: all methods are measured alike
        own = fitness(measured.metrics, self.problem.settings.objectives)
        self._batches.append(
            (X.copy(), scores.objectives.copy(), np.where(scores.feasible, own, np.inf))
        )
        return scores

    def record(self) -> list[Array]:
        """Every point, its objectives, and its fitness, which is infinite if it is infeasible."""
        return [np.concatenate(column) for column in zip(*self._batches, strict=True)]


class _NoArchive(Archive):
    """For scalar methods, which never read theirs."""

    def add(self, *_: Any, **__: Any) -> None:
        pass


def perform(task: Mapping[str, Any], stopping: Callable[[], bool] = lambda: False) -> Any:
    """Return a run's record or, for a task with several `seeds`, just the fitness each reaches."""
    import_module("scipy.optimize")  # now, so that no method's time includes loading it
    with one_blas_thread():
        plant, settings = Plant.from_dict(task["plant"]), Settings(**task["settings"])
        if "seeds" in task:
            searches = (_run_method(plant, settings, seed, stopping) for seed in task["seeds"])
            return plain([search.record()[2].min() for search in searches])
        wall, cpu = time.perf_counter(), time.thread_time()
        search = _run_method(plant, settings, task["seed"], stopping)
        times = {"seconds": time.perf_counter() - wall, "cpu_seconds": time.thread_time() - cpu}
        return plain({"seed": task["seed"], **times, **_summary(search)})


def _run_method(
    plant: Plant, settings: Settings, seed: int, stopping: Callable[[], bool]
) -> RecordingProblem:
    def check() -> None:
        if stopping():
            raise Stopped

    recorder = RecordingProblem(plant, settings)
    settings, algorithm = recorder.problem.settings, algorithm_named(settings.algorithm)
    session = Session(recorder, settings.evaluations or 0, settings.max_designs, after_batch=check)
    if algorithm.scalar:
        session.archive = _NoArchive(0)
    rng, options = np.random.default_rng([seed, 0]), algorithm.options(**settings.options)
    session.run(lambda own: algorithm.run(own, rng, options))
    return recorder


def _summary(recorder: RecordingProblem) -> dict[str, Any]:
    (X, F, found), problem = recorder.record(), recorder.problem
    names = problem.settings.objectives
    rows = np.flatnonzero(np.isfinite(found))
    rows = rows[nondominated(F[rows])]
    if len(rows) > FRONT_SIZE:
        rows = np.union1d(rows[_thinned(F[rows], FRONT_SIZE - 1)], found.argmin())
    designs = _verified(problem, X, rows)
    pick = min(designs, key=lambda design: fitness(design.metrics, names), default=None)
    steps = np.unique(np.ceil(len(X) * np.linspace(0, 1, _CHECKPOINTS + 1)[1:] ** 2).astype(int))
    so_far = np.minimum.accumulate(found)[steps - 1]
    nothing = dict.fromkeys(
        reported_metrics(problem.model, names, problem.constraints.requirements)
    )
    return {
        "evaluations": len(X),
        "fitness": fitness(pick.metrics, names) if pick else None,
        "metrics": pick.metrics if pick else nothing,
        "weights": problem.model.vector(weights_of([pick]).select(0)) if pick else None,
        "front": [[_six_digits(design.metrics[name]) for name in names] for design in designs],
        "convergence": [[n, _six_digits(value)] for n, value in zip(steps, so_far, strict=True)],
    }


def _thinned(F: Array, size: int) -> Indices:
    """Thin a front. A converged method leaves thousands of near twins, which a grid drops fast."""
    N, rows = normalise(F), np.arange(len(F))
    for cells in 2 ** np.arange(12, 4, -1):
        if len(rows) <= 4 * size:
            break
        rows = np.union1d(rows[nondominated(np.floor(N[rows] * cells))], N.argmin(0))
    return rows[thin(F[rows], size)]


def _verified(problem: Problem, X: Array, rows: Indices) -> list[Design]:
    """The designs that are still acceptable and non-dominated when measured finely."""
    names = problem.settings.objectives
    designs = []
    for piece in problem.evaluator.pieces(len(rows), fine=True):
        weights = problem.space.weights_at(X[rows[piece]])
        designs += build_designs(
            problem.model, weights, rows[piece], names, problem.constraints.requirements
        )
    designs = [d for d in designs if not d.unmet and None not in map(d.metrics.get, names)]
    kept = nondominated(objective_table(designs, names))
    return [design for design, on_front in zip(designs, kept, strict=True) if on_front]


def _six_digits(value: float | None) -> float:
    return float(f"{value:.6g}")
