"""Measuring designs again, when their recorded metrics cannot be taken on trust."""

import math
from collections.abc import Sequence
from dataclasses import replace

from ..control.metrics.evaluator import MetricEvaluator
from ..control.metrics.worst_case import WorstCase
from ..control.solvers.riccati import Accuracy
from ..problem.metrics import METRICS
from ..problem.requirements import Requirement
from ..support.errors import InputError
from .design import Design, gains_of, model_of, reported_metrics, weights_of

_AGREEMENT = 0.01


def remeasured(designs: Sequence[Design], needs: list[Requirement]) -> list[Design]:
    """Return designs of one model with true metrics and `unmet`; recorded values stay if right."""
    model = model_of(designs[0])
    recorded = [name for name in METRICS if any(name in design.metrics for design in designs)]
    names = reported_metrics(model, recorded, needs)
    meter = MetricEvaluator(model, names, needs, fine=True)
    result, texts = [], tuple(map(str, needs))
    for start in range(0, len(designs), 50):
        batch = designs[start : start + 50]
        accuracy, gains = Accuracy.UTMOST if len(designs) == 1 else Accuracy.FRONT, gains_of(batch)
        gains.P = model.gains(*weights_of(batch)[:2], accuracy).P
        found = WorstCase(model, names, needs).verified(meter(gains), gains)
        for i, design in enumerate(batch):
            if found["growth"][i]:
                raise InputError(
                    f"Design {design.id} is unstable in the file's scenario. The file was edited "
                    "or damaged; export it again."
                )
            metrics = {name: _kept(design, name, float(found[name][i])) for name in names}
            unmet = tuple(str(need) for need in needs if not need.met(metrics[need.key]))
            result.append(
                replace(design, metrics=metrics, unmet=unmet, _requirements=texts, _checked=[])
            )
    return result


def _kept(design: Design, name: str, value: float) -> float | None:
    old = design.metrics.get(name)
    if math.isnan(value):
        return old
    # Small fractions and final errors are only known to a share of the response's size.
    scale = {
        "overshoot": 1e-2,
        "steady_state_error": 1e-6 * (design.metrics.get("peak_output") or 0),
    }
    least = _AGREEMENT * scale.get(name, 0.0)
    if old is not None and math.isclose(old, value, rel_tol=_AGREEMENT, abs_tol=least):
        return old
    return value if math.isfinite(value) else None
