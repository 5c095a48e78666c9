"""From weights to finished designs: solved with care, measured finely, held to requirements."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..control.loops.design_model import DesignModel, Weights
from ..control.metrics.evaluator import MetricEvaluator
from ..control.metrics.worst_case import WorstCase
from ..control.solvers.riccati import Accuracy, Gains
from ..control.solvers.stacks import largest
from ..problem.requirements import Requirement
from ..support.arrays import Array, Indices, Mask
from .design import Design, reported_metrics

_COMPARED = {"settling_time": 0.0, "overshoot": 1e-5, "rise_time": 0.0, "control_energy": 0.0}


def build_designs(
    model: DesignModel,
    weights: Weights,
    ids: Indices | Sequence[int],
    asked: Sequence[str],
    requirements: Sequence[Requirement],
    accuracy: Accuracy = Accuracy.FRONT,
) -> list[Design]:
    """Return a design for each pair of weights whose gain is verified and stable as it will run."""
    gains = model.solve(weights, accuracy)
    rows, gains = np.flatnonzero(gains.ok), gains[gains.ok]
    names = reported_metrics(model, asked, requirements)
    found = MetricEvaluator(model, names, requirements, fine=True)(gains)
    shaky = _at_the_mercy_of_rounding(model, gains, found)
    found = WorstCase(model, names, requirements).verified(found, gains)
    table = np.column_stack([found[name] for name in names])
    table[shaky | (found["growth"] > 0)] = np.nan
    designs, texts = [], tuple(map(str, requirements))
    for i, (row, values) in enumerate(zip(rows.tolist(), table, strict=True)):
        if np.isnan(values).any():
            continue
        metrics = {
            k: None if np.isinf(v) else v for k, v in zip(names, values.tolist(), strict=True)
        }
        unmet = tuple(str(r) for r in requirements if not r.met(metrics[r.key]))
        (Q, R, W), L = weights.select(row), None if gains.L is None else gains.L[i]
        designs.append(Design(int(ids[row]), Q, R, metrics, unmet, gains.K[i], model, texts, W, L))
    return designs


def _at_the_mercy_of_rounding(model: DesignModel, gains: Gains, found: Mapping[str, Array]) -> Mask:
    """Mark the designs whose metrics change when K moves in its last digits.

    That happens when inputs barely tell two modes apart, and huge gains nearly cancel. Only loops
    whose entries dwarf their poles, in whatever units, are tried.
    """
    loops = model.A - model.B @ gains.K
    suspects = np.flatnonzero(largest(loops * loops.mT) > 1e3 * abs(gains.poles).max(1) ** 2)
    shaky = np.zeros(len(loops), bool)
    meter = MetricEvaluator(model, _COMPARED, fine=True)
    for nudge in (1e-14, -1e-14) if len(suspects) else ():
        nudged = gains[suspects]
        nudged.K *= 1 + nudge
        again = meter(nudged)
        for name, floor in _COMPARED.items():
            shaky[suspects] |= ~np.isclose(again[name], found[name][suspects], 1e-3, floor)
    return shaky
