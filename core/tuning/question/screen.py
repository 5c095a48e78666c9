"""A quick first look at candidates, which spares a larger plant most of the careful work.

Most candidates are beaten by the front so far. Single precision and a fixed time grid are enough to
see that, and need no eigenvalues. Whatever might join the front is measured again in full, so no
rough figure ever enters it.
"""

from collections.abc import Collection, Sequence

import numpy as np

from ...control.loops.design_model import DesignModel, Weights
from ...control.metrics.evaluator import MARGINS, MetricEvaluator, Metrics, scattered
from ...control.solvers.riccati import rough_lqr
from ...problem.requirements import Requirement
from ...search.session import Scores
from ...support.arrays import Array, Mask

_LEAST_ORDER = 10  # below this, calls cost more than arithmetic, and a second look doubles them
_CLEARLY = 0.02  # of the front's extent, or as a violation
# To a front of so many designs, one that gains under this share of its extent adds nothing.
_FULL, _TRIFLE = 100, 0.002
_AUDITED = 30  # one candidate in so many is measured in full whatever it seems
_WRONGED = 0.25  # the share of those measured twice that may have been clearly underrated
_BREAK_EVEN = 0.25  # the share of a batch that must be spared
_REST = 2  # batches without the screen, after one in which it was wrong or spared too little


def applies(model: DesignModel, objectives: Collection[str]) -> bool:
    """A first look leaves out margins, and cannot tell whether a delay or observer is stable."""
    plain = not (model.estimator or model.delay or {*MARGINS} & {*objectives})
    return plain and model.order >= _LEAST_ORDER


class Screen:
    """Checks itself against the full measurement, and steps aside where it is wrong or useless."""

    def __init__(
        self,
        model: DesignModel,
        wanted: Collection[str],
        needs: Sequence[Requirement],
        from_peak: bool,
    ) -> None:
        self._model, self._resting, self._failures = model, 0, 0
        self._meter = MetricEvaluator(
            model,
            {*wanted} - {*MARGINS},
            needs,
            fine=False,
            rough=True,
            overshoot_from_peak=from_peak,
        )

    def due(self) -> bool:
        """Call this once for each batch."""
        self._resting -= 1
        return self._resting < 0

    def measure(self, weights: Weights) -> tuple[Metrics, Array]:
        """The metrics, and each Riccati solution. All are NaN where that failed."""
        model = self._model
        gains = rough_lqr(model.A, model.B, *model.weights(weights.Q, weights.R), bool(model.dt))
        solved = gains[gains.ok]
        found = {name: scattered(values, gains.ok) for name, values in self._meter(solved).items()}
        return found, scattered(solved.P, gains.ok)

    def doubtful(self, rough: Scores, front: Array) -> Mask:
        """The candidates to measure in full. With no front, those include the nearest misses."""
        doubtful: Mask = rough.violation < _CLEARLY
        if len(front) >= _FULL:
            front = front - _TRIFLE * np.ptp(front, axis=0)
        if len(front):
            beaten = np.ones((len(doubtful), len(front)), bool)
            for own, others in zip(rough.objectives.T, front.T, strict=True):
                beaten &= others < own[:, None] + 1e-12
            doubtful &= ~beaten.any(1)
        else:
            doubtful[np.argsort(rough.violation)[: len(doubtful) // 6]] = True
        doubtful[::_AUDITED] = True
        return doubtful | np.isinf(rough.violation)

    def review(self, rough: Scores, full: Scores, front: Array, batch: int) -> None:
        """Compare the two measurements of the doubtful candidates of a batch."""
        spared = 1 - len(rough.violation) / batch
        rough, F = rough[full.feasible], full.objectives[full.feasible]
        extent = np.ptp(np.vstack([front.reshape(-1, F.shape[1]), F]), axis=0) if len(F) else 0
        underrated = (rough.objectives > F + _CLEARLY * extent + 1e-5).any(1)
        underrated |= rough.violation >= _CLEARLY
        if underrated.sum() > max(1, _WRONGED * len(F)):
            self._failures += 1
            self._resting = _REST * 2**self._failures
        elif spared < _BREAK_EVEN:
            self._resting = _REST
