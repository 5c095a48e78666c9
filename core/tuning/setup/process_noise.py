"""A process noise for typed weights, so that the designer need not guess one."""

from collections.abc import Sequence

import numpy as np

from ...checks.evidence import Evidence, metrics_read
from ...checks.registry import ratios
from ...control.loops.design_model import DesignModel, Weights
from ...control.metrics.evaluator import MetricEvaluator
from ...control.metrics.scales import noise_bounds
from ...control.solvers.riccati import Accuracy
from ...problem.requirements import Requirement
from ...search import rmo_qpso
from ...search.session import Scores, Session
from ...support.arrays import Array

_EVALUATIONS = 600
_PATIENCE = 1.1  # times the least settling time: within this, the quietest filter is taken


class _Filters:
    """One gain behind many filters, scored on settling time and input noise."""

    def __init__(
        self, model: DesignModel, Q: Array, R: Array, needs: Sequence[Requirement]
    ) -> None:
        self.model, self._Q, self._R, self._needs = model, Q, R, needs
        self._least, self._most = noise_bounds(model, model.horizon)
        self.lower, self.upper = np.zeros(len(self._least)), np.ones(len(self._least))
        names = metrics_read(model) | {need.key for need in needs}
        self._meter = MetricEvaluator(model, names, needs, fine=False)

    def weights(self, X: Array) -> Weights:
        ones = np.ones((len(X), self.model.order + self.model.plant.m))
        W = self.model.matrices(np.hstack([ones, self._least ** (1 - X) * self._most**X])).W
        Q, R = (np.repeat(M[None], len(X), 0) for M in (self._Q, self._R))
        return Weights(Q, R, W)

    def evaluate(self, X: Array) -> Scores:
        gains = self.model.solve(self.weights(X), Accuracy.SEARCH)
        F, violation = np.zeros((len(X), 2)), np.full(len(X), np.inf)
        found = self._meter(solved := gains[gains.ok])
        checks = Evidence(self.model, self._needs, solved, found)
        # Only the filter's own checks: it cannot mend the gain's, and must not try by being slow.
        own = ratios(checks, ("margin", "noise")).values()
        excess = (
            sum(np.log(np.clip(1.02 * ratio, 1, 1e9)) for ratio in own) + 10 * found["unsettled"]
        )
        for need in self._needs:
            excess += 10 * np.log1p(np.minimum(need.excess(found[need.key], 2e-3), 1e9))
        F[gains.ok] = np.column_stack([checks.settling, np.log(found["input_noise"] + 1e-300)])
        violation[gains.ok] = np.where(found["growth"] > 0, 1e6 + found["growth"], excess)
        return Scores(F, np.nan_to_num(violation, nan=np.inf, posinf=np.inf))


def chosen_noise(
    model: DesignModel, Q: Array, R: Array, needs: Sequence[Requirement]
) -> Array | None:
    """The W of the quietest sound filter that is nearly as quick as any; None if none is solved."""
    filters = _Filters(model, Q, R, needs)
    session = Session(filters, _EVALUATIONS)
    session.run(lambda own: rmo_qpso.run(own, np.random.default_rng(0), rmo_qpso.DefaultOptions()))
    archive = session.archive
    if not len(archive):
        return None
    quick = archive.F[:, 0] <= _PATIENCE * archive.F[:, 0].min()
    best = np.where(quick, archive.F[:, 1], np.inf).argmin() if archive.feasible else 0
    return filters.weights(archive.X[best][None]).select(0).W
