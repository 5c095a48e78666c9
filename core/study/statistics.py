"""Hypervolume on a common scale, and the t-tests."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..search.indicators import hypervolume, nondominated
from ..support.arrays import Array
from .plan import DEFAULT_SEARCH, PAPER_SEARCH

LEVEL = 0.05
CHALLENGERS = (DEFAULT_SEARCH, PAPER_SEARCH)


def hypervolumes(fronts: Sequence[Array]) -> list[float]:
    """Each front's hypervolume, on the scale of the points that none of the fronts dominates."""
    if not fronts:
        return []
    pooled = np.vstack(fronts)
    basis = pooled[nondominated(pooled)]
    return [hypervolume(front, basis) for front in fronts]


def welch(ours: Sequence[float], theirs: Sequence[float]) -> tuple[float, float] | None:
    """Welch's t and its degrees of freedom; None without two runs a side, or any variation."""
    if min(len(ours), len(theirs)) < 2 or not (np.ptp(ours) or np.ptp(theirs)):
        return None
    unit = max(np.ptp(ours), np.ptp(theirs))  # t has no unit, and squares must not overflow
    a, b = (np.subtract(sample, ours[0]) / unit for sample in (ours, theirs))
    va, vb = a.var(ddof=1) / len(a), b.var(ddof=1) / len(b)
    if not va + vb:
        return None
    freedom = (va + vb) ** 2 / (va**2 / (len(a) - 1) + vb**2 / (len(b) - 1))
    return float(a.mean() - b.mean()) / math.sqrt(va + vb), float(freedom)


def holm(p: Sequence[float]) -> list[float]:
    """Holm's step-down correction of a family of p-values."""
    order = np.argsort(p, kind="stable")
    corrected = np.maximum.accumulate(np.take(p, order) * np.arange(len(p), 0, -1))
    return np.minimum(corrected, 1)[np.argsort(order)].tolist()


def t_tests(samples: Mapping[str, Mapping[str, Sequence[float]]]) -> list[dict[str, Any]]:
    """Test each RMO-QPSO against every other method, on every measure in `samples[method]`.

    A study with neither tests its first method.
    """
    challengers = [name for name in CHALLENGERS if name in samples] or list(samples)[:1]
    return [test for method in challengers for test in _family(method, samples)]


def _family(
    method: str, samples: Mapping[str, Mapping[str, Sequence[float]]]
) -> list[dict[str, Any]]:
    """One method's tests, which are corrected together. `p` is for its being the better."""
    from scipy.special import stdtr

    tests: list[dict[str, Any]] = []
    made: list[dict[str, Any]] = []
    better, worse = [], []
    for other in (name for name in samples if name != method):
        for metric, ours in samples[method].items():
            test = {"method": method, "against": other, "metric": metric}
            tests.append(test | dict.fromkeys(("t", "df", "p", "p_holm")) | {"verdict": "untested"})
            if found := welch(ours, samples[other][metric]):
                t, freedom = found
                lead = t if metric == "hypervolume" else -t
                made.append(tests[-1])
                better.append(float(stdtr(freedom, -lead)))
                worse.append(float(stdtr(freedom, lead)))
                tests[-1].update(t=t, df=freedom, p=better[-1])
    for entry, wins, loses in zip(made, holm(better), holm(worse), strict=True):
        verdict = "better" if wins < LEVEL else "worse" if loses < LEVEL else "undecided"
        entry.update(p_holm=wins, verdict=verdict)
    return tests
