"""Which design of a front to offer first, and why."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..problem.checks import CHECKS
from ..search.indicators import knee
from ..support.arrays import Array, count
from .design import Design, run_checks

_WILD_OVERSHOOT = 5.0  # many overshoots of 500% say only that some output starts near zero


def recommend(designs: Sequence[Design], F: Array, objectives: Sequence[str]) -> tuple[Design, str]:
    """The most balanced design among those that fail the fewest checks, given their objectives."""
    run_checks(designs)
    faults = [[n for n in d._findings[0] if not CHECKS[n].of_plant] for d in designs]
    # Whatever fails on the plant's own equations is no design at all.
    blame = np.array([len(own) + len(CHECKS) * ("nonlinear" in own) for own in faults])
    rows = np.flatnonzero(blame == blame.min())
    telling = [
        i
        for i, name in enumerate(objectives)
        if name != "overshoot" or np.quantile(F[:, i], 0.85) < _WILD_OVERSHOOT
    ]
    chosen = int(rows[knee(F[rows][:, telling])])
    return designs[chosen], _reason(designs[chosen], len(rows), faults[chosen], faults)


def _reason(design: Design, peers: int, own: list[str], faults: list[list[str]]) -> str:
    total = len(faults)
    every = "every check" + " that weights can change" * bool(design._findings[0])
    if total == 1:
        return "It is the only design" + ("." if own else f", and it passes {every}.")
    if own:
        return (
            f"No design passes {every}. This is the most balanced of the {peers} that come "
            "nearest: read its warnings before you use it."
        )
    if peers == total:
        return f"It is the most balanced of the {total} designs, which all pass {every}."
    common = Counter(name for each in faults for name in each).most_common(1)[0][0]
    among = (
        f"most balanced of the {peers} designs that pass"
        if peers > 1
        else "only design that passes"
    )
    return (
        f"It is the {among} {every}. {count(total - peers, 'other').capitalize()} "
        f"{'fails' if total - peers == 1 else 'fail'}, most often '{CHECKS[common].label}'."
    )
