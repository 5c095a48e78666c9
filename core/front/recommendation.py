"""Which design of a front to offer first, and why."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ..checks.registry import CHECKS
from ..control.metrics.scales import unaided_settling_time
from ..search.indicators import knee
from ..support.arrays import Array, count
from .comparison import against_in_words
from .design import Design, known_failures, model_of

_WILD_OVERSHOOT = 5.0  # many overshoots of 500% say only that some output starts near zero
# Whatever fails on the plant's own equations is no design at all, and a wild swing can break a rig.
_GRAVITY = {"nonlinear": 100.0, "swing": 2.5}
# Only these choose for a front that names no design. A further check would change what old
# files recommend, so never add one.
_DECIDING_CHECKS = frozenset(
    ("slow_mode", "fast_poles", "swing", "margin", "noise", "ringing", "input_limits", "nonlinear")
)


def default_row(F: Array, objectives: Sequence[str], failed: Iterable[Iterable[str]]) -> int:
    """The design for a front that names none, given each one's objectives and failed checks."""
    faults = [[name for name in names if name in _DECIDING_CHECKS] for names in failed]
    return _most_balanced(F, objectives, faults, {"nonlinear": 100.0})[0]


def faults_of(design: Design) -> list[str]:
    """The failed checks that other weights might pass."""
    return [name for name in known_failures(design) or () if not CHECKS[name].of_plant]


def knee_row(designs: Sequence[Design], F: Array, objectives: Sequence[str]) -> int:
    """With no baseline: the most balanced sound design that is no slower than no feedback."""
    faults = [faults_of(design) for design in designs]
    times = np.nan_to_num(
        np.array([d.metrics["settling_time"] for d in designs], float), nan=np.inf
    )
    quickest = times[blame(faults) == blame(faults).min()].min()
    rows = np.flatnonzero(times <= max(unaided_settling_time(model_of(designs[0])), quickest))
    table = np.nan_to_num(F[rows], posinf=1e100)
    return int(rows[_most_balanced(table, objectives, [faults[i] for i in rows])[0]])


def explain(designs: Sequence[Design], F: Array, objectives: Sequence[str], chosen: int) -> str:
    """Why the design in row `chosen` is recommended. The designs must have been checked."""
    faults = [faults_of(design) for design in designs]
    best, peers = _most_balanced(F, objectives, faults)
    every = "every check" + " that weights can change" * bool(known_failures(designs[chosen]))
    if chosen == best:
        return _reason(every, peers, faults[chosen], faults)
    if chosen == knee_row(designs, F, objectives):
        unaided = unaided_settling_time(model_of(designs[0]))
        among = "most balanced of the designs that settle sooner than"
        if (designs[chosen].metrics["settling_time"] or np.inf) > unaided:
            among = "quickest, though it is slower than"
        doubt = " It fails a check: read its warnings before you use it." * bool(faults[chosen])
        words = f"It is the {among} the plant with no feedback, which takes {unaided:.3g} s."
        return words + (doubt or _others(peers, faults))
    kept = "This front recommended it when it was made"
    if not faults[chosen]:
        return f"{kept}, and it passes {every}."
    other = "" if faults[best] else f", or take design {designs[best].id}, which passes"
    return f"{kept}, but it now fails a check. Read its warnings before you use it{other}."


def against_the_baseline(
    designs: Sequence[Design], chosen: int, baseline: Design, name: str
) -> str:
    """How the design in row `chosen` compares with the baseline, and any doubt about either."""
    design = designs[chosen]
    if design.id == baseline.id:
        words = (
            f"It is {name}. The search found no design that is better without being worse in some "
            "other way."
        )
    else:
        words = against_in_words(design.metrics, baseline.metrics, name)
        faults = [
            name for name in baseline.checks if baseline.checks[name] and not design.checks[name]
        ]
        if faults or baseline.unmet:
            fault = CHECKS[faults[0]].fault if faults else f"breaks {baseline.unmet[0]}"
            words += f" {name[0].upper()}{name[1:]} {fault}."
    if faults_of(design):
        return f"No design passes every check, so read its warnings before you use it. {words}"
    return words


def blame(faults: Sequence[Sequence[str]], weights: Mapping[str, float] = _GRAVITY) -> Array:
    """How badly each design fails, from the names of its failed checks."""
    return np.array([sum(weights.get(name, 1) for name in own) for own in faults])


def _most_balanced(
    F: Array,
    objectives: Sequence[str],
    faults: list[list[str]],
    weights: Mapping[str, float] = _GRAVITY,
) -> tuple[int, int]:
    """The most balanced row among those with the fewest faults, and how many those are."""
    rows = np.flatnonzero(blame(faults, weights) == blame(faults, weights).min())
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
    among = (
        f"most balanced of the {peers} designs that pass"
        if peers > 1
        else "only design that passes"
    )
    return f"It is the {among} {every}.{_others(peers, faults)}"


def _others(peers: int, faults: list[list[str]]) -> str:
    if not (others := len(faults) - peers):
        return ""
    common = Counter(name for each in faults for name in each).most_common(1)[0][0]
    verb = "fails" if others == 1 else "fail"
    cause = f"most often because the design {CHECKS[common].fault}"
    return f" {count(others, 'other').capitalize()} {verb}, {cause}."
