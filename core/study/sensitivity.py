"""The full factorial grids of the paper's section 6.2."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

from .plan import Plan

REPEATS = 5
FIRST_SEED = 2**52  # above every run's, so that settings are not judged on the seeds they won on

Cell = dict[str, Any]


def _steps(first: float, last: float, step: float) -> tuple[float, ...]:
    return tuple(round(first + i * step, 4) for i in range(round((last - first) / step) + 1))


_ITERATIONS = {"iterations": _steps(25, 150, 25)}
_POPULATION = _ITERATIONS | {"swarm_size": _steps(10, 100, 10)}
_OFTEN, _SELDOM = _steps(0.3, 0.9, 0.1), _steps(0.05, 0.3, 0.05)
_SWARM = _POPULATION | dict.fromkeys(("cognitive", "social"), _steps(0.5, 2.0, 0.1))
# The paper searches g up to 1 in multiples of ln √2. Half steps include the 1.5 that it chose.
_QUANTUM = _POPULATION | {"g": tuple(k / 2 * math.log(math.sqrt(2)) for k in range(1, 6))}

_RANGES = {
    "rmo-qpso-paper": _QUANTUM,
    "lm": _ITERATIONS | {"damping": _steps(5, 15, 1)},
    "ga": _POPULATION | {"crossover": _OFTEN, "mutation": _SELDOM},
    "de": _POPULATION | {"crossover": _SELDOM, "mutation": _OFTEN},
    "abc": _POPULATION,
    "pso": _SWARM,
    "qpso": _QUANTUM,
    "cpso": _SWARM,
    "aiwpso": _SWARM,
}
_LEVELS = {"coarse": 2, "medium": 3}


def grid(plan: Plan, method: str) -> list[Cell]:
    """Every combination of a method's levels; none for a method that the paper does not tune."""
    if not plan.sensitivity or method not in _RANGES:
        return []
    factors = {
        name: _levels(values, _LEVELS.get(plan.sensitivity, len(values)))
        for name, values in _RANGES[method].items()
        if not (name == "iterations" and plan.evaluations)  # the budget then fixes them
    }
    return [dict(zip(factors, cell, strict=True)) for cell in itertools.product(*factors.values())]


def _levels(values: Sequence[float], count: int) -> list[float]:
    """The middle value of each of `count` equal parts of a range."""
    return [values[(2 * part + 1) * len(values) // (2 * count)] for part in range(count)]


def standing(fitness: Sequence[float | None]) -> tuple[int, float]:
    """What cells are ranked by: the repeats that found no design, then the others' mean fitness."""
    found = [value for value in fitness if value is not None]
    return len(fitness) - len(found), sum(found) / len(found) if found else math.inf
