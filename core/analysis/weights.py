"""Which weights matter: how a design's metrics move when each weight doubles."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..control.loops.design_model import Weights
from ..control.solvers.riccati import Accuracy
from ..front.design import Design, model_of, needs_of
from ..front.verification import build_designs
from ..problem.metrics import DEFAULT_OBJECTIVES, METRICS
from ..support.errors import InputError


@dataclass(frozen=True)
class WeightEffect:
    """What doubling the weight on `signal` in `matrix` ('Q', 'R' or 'W') does.

    Each of the `changes` is a share of the metric's present value, so -0.1 is 10% less. Overshoot
    is a share already, so its change is the plain difference. A change is None where the metric
    is not reached within the horizon, before or after. Unless `stable`, they all are.
    """

    matrix: str
    signal: str
    changes: Mapping[str, float | None]
    stable: bool


def weight_effects(
    design: Design, metrics: Sequence[str] = DEFAULT_OBJECTIVES
) -> tuple[WeightEffect, ...]:
    """Show which weights matter, by doubling each in turn and measuring the design again.

    The weight's row and column grow by the root of 2, so a full matrix stays positive semidefinite.
    Weights of zero are left out.

    Parameters
    ----------
    design : Design
        The design to examine, such as `front.knee`.
    metrics : sequence of str
        The keys of `METRICS` to measure.

    Returns
    -------
    tuple of WeightEffect
        The largest effect comes first. Each names its `matrix` and `signal`, and says whether the
        loop stays `stable`. Its `changes` are fractions of each metric, so -0.1 is 10% less. For
        overshoot, the change is the plain difference.

    Raises
    ------
    InputError
        If there is no such metric.
    """
    for name in set(metrics) - METRICS.keys():
        raise InputError(f"{name!r:.40} is not one of: {', '.join(METRICS)}.", "metrics")
    own = {"Q": design.Q, "R": design.R} | ({} if design.W is None else {"W": design.W})
    signals = {"Q": design.weighted_states, "R": design.plant.inputs, "W": design.plant.states}
    doubled = [(key, i) for key, M in own.items() for i in np.flatnonzero(M.diagonal()).tolist()]
    stacks = {key: np.repeat(M[None], 1 + len(doubled), 0) for key, M in own.items()}
    for row, (key, i) in enumerate(doubled, 1):
        stacks[key][row, i] *= math.sqrt(2)
        stacks[key][row, :, i] *= math.sqrt(2)
    weights, rows = Weights(**stacks), np.arange(1 + len(doubled))
    found: dict[int, Mapping[str, float | None]] = {}
    for accuracy in (Accuracy.FRONT, Accuracy.UTMOST):
        if len(rows):
            tried = build_designs(
                model_of(design), weights.select(rows), rows, metrics, needs_of(design), accuracy
            )
            found |= {each.id: each.metrics for each in tried}
        rows = np.setdiff1d(rows, list(found))
    before, effects = found.get(0, design.metrics), []
    for row, (key, i) in enumerate(doubled, 1):
        after = found.get(row, {})
        changes = {name: _change(name, before.get(name), after.get(name)) for name in metrics}
        effects.append(WeightEffect(key, signals[key][i], changes, row in found))

    def size(effect: WeightEffect) -> float:
        known = [effect.changes[name] for name in metrics if before.get(name) is not None]
        return max((math.inf if x is None else abs(x) for x in known), default=0)

    return tuple(sorted(effects, key=size, reverse=True))


def _change(name: str, before: float | None, after: float | None) -> float | None:
    if before is None or after is None:
        return None
    if name == "overshoot" or before == after:
        return after - before
    return after / before - 1 if before else math.inf
