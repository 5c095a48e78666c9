"""What a candidate must meet, and how far it is from that."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...control.metrics.evaluator import Metrics
from ...problem.requirements import Requirement
from ...support.arrays import Array
from .guards import Guards, guard_violation

SLACK = 2e-3  # the search meets requirements by this much, so that finer measurement agrees
UNSTABLE = 1e6  # above any violation by a stable design
_TRACE = 1e-12  # a violation that keeps a design out of the archive, and means nothing more


@dataclass(frozen=True)
class Constraints:
    """A candidate is stable, settles, meets the requirements and guards, and is under any `bar`."""

    requirements: Sequence[Requirement]
    guards: Guards
    bar: Array | None = None

    def unmet(self, objectives: Array, metrics: Metrics) -> Array:
        """The violation of all but the guards and the bar."""
        # An unsettled design is judged by how near it comes, which leads the search to settle.
        unsettled = 10 * (1 + metrics["unsettled"])
        violation = np.where(np.isfinite(objectives).all(1), 0.0, unsettled)
        for need in (need for need in self.requirements if need.key in metrics):
            excess = np.log1p(need.excess(metrics[need.key], SLACK))
            violation += np.where(np.isinf(metrics[need.key]), unsettled, excess)
        violation = np.where(metrics["growth"] > 0, UNSTABLE + metrics["growth"], violation)
        return np.where(np.isnan(violation), np.inf, violation)

    def total(self, objectives: Array, unmet: Array, excess: Array | None = None) -> Array:
        """The whole violation, given the guards' `excess`. Whatever is `unmet` ranks behind it."""
        violation = unmet + (unmet > 0) * bool(self.guards.names)
        if excess is not None:
            violation = np.where(unmet == 0, guard_violation(excess), violation)
        if self.bar is None:
            return violation
        return violation + _TRACE * ~(objectives <= self.bar).all(1)

    def smoothed(self, violation: Array) -> Array:
        """A `total` without the step between guards and requirements."""
        return violation - (violation >= 1) if self.guards.names else violation
