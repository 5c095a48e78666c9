"""How long a study's remaining runs will take, from timing two small batches here."""

import math
import time
from collections.abc import Container

import numpy as np

from ..plants.plant import Plant
from ..support.machine import one_blas_thread
from ..tuning.methods.algorithms import algorithm_named
from ..tuning.methods.diagonal import diagonal_problem
from ..tuning.question.problem import Problem
from .plan import Plan
from .results import Key
from .runner import FRONT_SIZE
from .sensitivity import REPEATS, Cell, grid

_PROBE_SECONDS = 0.05
_FINE = 4  # measuring a front's design takes about this many evaluations' time


def core_seconds(plant: Plant, plan: Plan, finished: Container[Key] = ()) -> float:
    """The processor time for all the tasks that are not `finished`."""
    problem = diagonal_problem(plant, plan.settings(plant, plan.methods[0], {}))
    with one_blas_thread():
        per_batch, per_evaluation = _costs(problem)

    def seconds(method: str, cell: Cell) -> float:
        algorithm = algorithm_named(method)
        options = algorithm.options(**(plan.options[method] | cell))
        evaluations = plan.evaluations or algorithm.budget(options)
        batch = getattr(options, "swarm_size", len(problem.lower) + 1)
        return math.ceil(evaluations / batch) * per_batch + evaluations * per_evaluation

    total = 0.0
    for method in plan.methods:
        runs = sum(("run", method, seed) not in finished for seed in plan.seeds)
        total += runs * (seconds(method, {}) + _FINE * FRONT_SIZE * per_evaluation)
        for place, cell in enumerate(grid(plan, method)):
            if ("cell", method, place) not in finished:
                total += REPEATS * seconds(method, cell)
    return total


def _costs(problem: Problem) -> tuple[float, float]:
    """The seconds that a batch takes, and that each vector in it adds."""

    def timed(size: int) -> float:
        X = np.random.default_rng(0).random((size, len(problem.lower)))
        wall, cpu = time.perf_counter(), time.thread_time()
        problem.evaluate(X)
        # Processor time ignores a passing load, but on Windows is too coarse to stand alone.
        return min(time.perf_counter() - wall, time.thread_time() - cpu or math.inf)

    one = timed(1)
    if one > 10 * _PROBE_SECONDS:
        return 0.0, one
    one = min(one, timed(1), timed(1))
    size = min(max(int(2 * _PROBE_SECONDS / one), 2), 50)
    each = max(min(timed(size), timed(size)) - one, 0) / (size - 1)
    return max(one - each, 0), each


def duration(seconds: float) -> str:
    """A rough time in the unit that suits it."""
    for unit, size in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{max(seconds, 2):.0f} seconds"
