"""From weights to finished designs: solved with care, measured finely, held to requirements."""

from collections.abc import Sequence

import numpy as np

from .arrays import Array, Indices
from .control.measure import Meter
from .control.model import Model
from .control.riccati import Care
from .design import Design, reported_metrics
from .problem import limited_rows
from .requirements import Requirement


def appraise(
    model: Model,
    Q: Array,
    R: Array,
    ids: Indices | Sequence[int],
    asked: Sequence[str],
    requirements: list[Requirement],
    care: Care = Care.FRONT,
) -> list[Design]:
    """Return a design for each pair of weights whose gain is verified and stable as it will run."""
    gains = model.gains(Q, R, care)
    rows, gains = np.flatnonzero(gains.ok), gains[gains.ok]
    names = reported_metrics(asked, requirements)
    horizon = model.scenario.horizon or 0.0
    found = Meter(model, horizon, names, limited_rows(model, requirements), fine=True)(gains)
    table = np.column_stack([found[name] for name in names])
    designs = []
    for row, gain, values in zip(rows.tolist(), gains.K, table, strict=True):
        if np.isnan(values).any():
            continue
        metrics = {
            k: None if np.isinf(v) else v for k, v in zip(names, values.tolist(), strict=True)
        }
        unmet = tuple(str(r) for r in requirements if not r.met(metrics[r.key]))
        designs.append(Design(int(ids[row]), Q[row], R[row], metrics, unmet, gain, model))
    return designs
