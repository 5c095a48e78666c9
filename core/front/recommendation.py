"""Which design of a front to offer first, and why."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from ..checks.registry import CHECKS
from ..search.indicators import knee
from ..support.arrays import Array, count
from .design import Design, known_failures

_WILD_OVERSHOOT = 5.0  # many overshoots of 500% say only that some output starts near zero
# Only these choose for a front that names no design. A further check would change what old
# files recommend, so never add one.
_DECIDING_CHECKS = frozenset(
    ("slow_mode", "fast_poles", "swing", "margin", "noise", "ringing", "input_limits", "nonlinear")
)


def default_row(F: Array, objectives: Sequence[str], failed: Iterable[Iterable[str]]) -> int:
    """The design for a front that names none, given each one's objectives and failed checks."""
    faults = [[name for name in names if name in _DECIDING_CHECKS] for names in failed]
    return _most_balanced(F, objectives, faults)[0]


def explain(designs: Sequence[Design], F: Array, objectives: Sequence[str], chosen: int) -> str:
    """Why the design in row `chosen` is recommended. The designs must have been checked."""
    faults = [[n for n in known_failures(d) or () if not CHECKS[n].of_plant] for d in designs]
    best, peers = _most_balanced(F, objectives, faults)
    every = "every check" + " that weights can change" * bool(known_failures(designs[chosen]))
    if chosen == best:
        return _reason(every, peers, faults[chosen], faults)
    kept = "This front recommended it when it was made"
    if not faults[chosen]:
        return f"{kept}, and it passes {every}."
    other = "" if faults[best] else f", or take design {designs[best].id}, which passes"
    return f"{kept}, but it now fails a check. Read its warnings before you use it{other}."


def _most_balanced(F: Array, objectives: Sequence[str], faults: list[list[str]]) -> tuple[int, int]:
    """The most balanced row among those with the fewest faults, and how many those are."""
    # Whatever fails on the plant's own equations is no design at all.
    blame = np.array([len(own) + len(CHECKS) * ("nonlinear" in own) for own in faults])
    rows = np.flatnonzero(blame == blame.min())
    telling = [
        i
        for i, name in enumerate(objectives)
        if name != "overshoot" or np.quantile(F[:, i], 0.85) < _WILD_OVERSHOOT
    ]
    return int(rows[knee(F[rows][:, telling])]), len(rows)


def _reason(every: str, peers: int, own: list[str], faults: list[list[str]]) -> str:
    total = len(faults)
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
