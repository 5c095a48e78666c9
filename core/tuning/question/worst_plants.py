"""The few plants that a robust search is run on, and how it finds more that matter."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...control.loops.family import family
from ...control.metrics.evaluator import Metrics
from ...control.solvers.riccati import Gains
from ...problem.metrics import as_cost
from .evaluator import Evaluator

_WORSE = 0.01  # a plant breaks a design if a metric is this much worse on it than was thought
_AMPLE = 1.2  # times a margin that is sufficient
_TURNS = 3  # the points inside the ranges are tried in so many parts, one in each round
_ADDED = 3  # plants in one round
_MOST = 12  # each one costs as much as the nominal plant; only instability earns more
_ALONG, _INSIDE = 12, 2  # values of a schedule: tried in one round, and taken on besides its ends


def with_worst_plants(evaluator: Evaluator, gains: Gains, turn: int = 0) -> Evaluator:
    """Try designs on the family, and make active the plants that most worsen them.

    Each `turn` tries another part of a long schedule, and of the points inside the ranges, for
    neighbours among those are much alike.
    """
    if not len(gains.K):
        return evaluator
    worst, nominal, active = evaluator.worst, evaluator.nominal(gains), list(evaluator.active)
    members = family(evaluator.model)
    along = [i for i, member in enumerate(members) if member.at is not None and not member.values]
    stride = -(-len(along) // _ALONG) | 1  # odd, so that it meets points and middles in turn
    places = sorted({*range(len(members))} - {*along} | {*along[turn % stride :: stride], *active})
    size = len(evaluator.model.scenario.uncertain)
    corners = 2 ** min(size, 6) + 2 * size  # these come first, with each parameter's own ends
    inside = [i for i in places if members[i].at is None and i not in active][corners:]
    inside = [i for i in inside if members[i].values]  # a listed plant is always tried
    places = sorted({*places} - {*inside} | {*inside[turn % _TURNS :: _TURNS]})
    table = worst.table(gains, [members[i] for i in places])
    most = evaluator.ends + _INSIDE if len(along) == len(members) else _MOST
    if worst.sufficient:  # a plant does no harm by lowering a margin that stays ample
        settling = worst.counted(nominal, table).get("settling_time", np.zeros(len(gains.K)))
        for name, enough in worst.sufficient.given(settling, evaluator.model.horizon).items():
            for found in (found for found in (table, nominal) if name in found):
                found[name] = np.minimum(found[name], _AMPLE * enough)
    for _ in range(_ADDED):
        rows = [places.index(i) for i in active]
        tried = {name: values[rows] for name, values in table.items()} if active else {}
        harm = _harm(table, worst.counted(nominal, tried), worst.names)
        unstable = harm.max() >= 100 and len(active) < 3 * _MOST
        if not harm.max() > 0 or (len(active) >= most and not unstable):
            break
        active.append(places[harm.argmax()])
    return replace(evaluator, active=tuple(active))


def _harm(table: Metrics, known: Metrics, names: Sequence[str]) -> np.ndarray:
    """How much each plant adds to the designs' faults. Instability outweighs all else."""
    growth = np.where(table["growth"] > known["growth"], 1 + np.tanh(table["growth"]), 0)
    harm = 100 * growth * np.where(known["growth"] == 0, 1, 1e-3)
    with np.errstate(all="ignore"):
        for name in names:
            size = abs(known[name]) + (0.1 if name == "overshoot" else 0)
            excess = (as_cost(name, table[name]) - as_cost(name, known[name])) / size
            harm += np.where(excess > _WORSE, np.minimum(excess, 1), 0)
    return harm.sum(1)
