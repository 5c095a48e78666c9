"""The few plants that a robust search is run on, and how it finds more that matter."""

from collections.abc import Callable, Collection, Mapping

import numpy as np

from ...control.loops.design_model import DesignModel
from ...control.loops.family import Member, family
from ...control.metrics.evaluator import Metrics
from ...control.metrics.worst_case import WorstCase, as_cost
from ...control.solvers.riccati import Gains

_WORSE = 0.01  # a plant breaks a design if a metric is this much worse on it than was thought
_ADDED = 3  # plants in one round
_MOST = 12


class ActivePlants:
    """Starts with no plant but the nominal one, and takes on those that break designs."""

    def __init__(
        self, model: DesignModel, wanted: Collection[str], limited: Mapping[str, int], robust: bool
    ) -> None:
        self.family, self.worst = family(model), WorstCase(model, wanted, limited, robust)
        self.indices: list[int] = []

    @property
    def members(self) -> list[Member]:
        return [self.family[index] for index in self.indices]

    def counted(self, gains: Gains, found: Metrics) -> Metrics:
        if not self.indices:
            return found
        return self.worst.counted(found, self.worst.table(gains, self.members))

    def enlist(self, gains: Gains, found: Metrics, interrupt: Callable[[], None]) -> bool:
        """Try designs on the whole family, and add the plants that most worsen what was `found`."""
        table = self.worst.table(gains, self.family, interrupt=interrupt)
        before = len(self.indices)
        for _ in range(_ADDED):
            known = (
                self.worst.counted(found, {k: v[self.indices] for k, v in table.items()})
                if self.indices
                else found
            )
            harm = self._harm(table, known)
            unstable = harm.max() >= 100 and len(self.indices) < 3 * _MOST
            if not harm.max() > 0 or (len(self.indices) >= _MOST and not unstable):
                break
            self.indices.append(int(harm.argmax()))
        return len(self.indices) > before

    def _harm(self, table: Metrics, known: Metrics) -> np.ndarray:
        """How much each plant adds to the designs' faults. Instability outweighs all else."""
        steady = known["growth"] == 0
        growth = np.where(table["growth"] > known["growth"], 1 + np.tanh(table["growth"]), 0)
        harm = 100 * growth * np.where(steady, 1, 1e-3)
        with np.errstate(all="ignore"):
            for name in self.worst.names:
                size = abs(known[name]) + (0.1 if name == "overshoot" else 0)
                excess = (as_cost(name, table[name]) - as_cost(name, known[name])) / size
                harm += np.where(excess > _WORSE, np.minimum(excess, 1), 0)
        return harm.sum(1)
