"""Metrics over a model's whole family of plants."""

from collections.abc import Collection, Sequence

import numpy as np

from ...problem.metrics import as_cost
from ...problem.requirements import Requirement
from ..loops.design_model import DesignModel
from ..loops.family import Member, family
from ..loops.generalised_plant import GeneralisedPlant
from ..loops.schedule import gains_at
from ..solvers.riccati import Gains
from .evaluator import DETAILS, PER_SIGNAL, MetricEvaluator, Metrics, scattered
from .stack_margins import Sufficient

_RUNS = 4000  # loops in one stack
_NO_SAY = np.array(np.inf)


def measured(meter: MetricEvaluator, rigs: Sequence[GeneralisedPlant], gains: Gains) -> Metrics:
    """`MetricEvaluator.on`, where a gain that could not be solved for counts as unstable."""
    if gains.ok.all():
        return meter.on(rigs, gains)
    found = meter.on(rigs, gains[gains.ok])
    found = {
        name: scattered(v.swapaxes(0, 1), gains.ok).swapaxes(0, 1) for name, v in found.items()
    }
    return found | {"growth": np.where(gains.ok, found["growth"], 1.0)}


def on_members(meter: MetricEvaluator, gains: Gains, members: Sequence[Member]) -> Metrics:
    """Each result with a row for each member. A schedule's members get its gains for them."""
    size = max(1, _RUNS // max(len(gains.K) * meter.model.loop_size // 4, 1))
    groups: dict[float | None, list[int]] = {}
    for i, member in enumerate(members):
        groups.setdefault(member.at, []).append(i)
    parts = []
    for value, places in groups.items():
        own = gains if value is None else gains_at(meter.model, gains, value)
        for first in range(0, len(places), size):
            rigs = [members[i].rig for i in places[first : first + size]]
            parts.append(measured(meter.at(value), rigs, own))
    order = np.argsort([i for places in groups.values() for i in places])
    # A delay in continuous time takes more steps on some plants, and so has more poles.
    names = parts[0].keys() - {"decays"}
    return {name: np.concatenate([part[name] for part in parts])[order] for name in names}


class WorstCase:
    """Measures gains on some members of the family, and counts the worst against them.

    Where only stability must be robust, that is all it measures over the uncertain values. A
    schedule's own range always counts in full.
    """

    def __init__(
        self,
        model: DesignModel,
        wanted: Collection[str],
        needs: Sequence[Requirement] = (),
        overshoot_from_peak: bool = False,
        sufficient: Sufficient | None = None,
    ) -> None:
        # The cost is that of the nominal plant's Riccati equation.
        self.names = sorted(
            {*wanted, *(n.key for n in needs if n.signal)} - {"cost", *DETAILS, *PER_SIGNAL}
        )
        self._per_signal = [name for name in PER_SIGNAL if name in wanted]
        if not model.task.worst_case:
            self.names, self._per_signal = [], []
        self.model, self.sufficient = model, sufficient
        self.columns = ["growth", *self.names, *self._per_signal, *["unsettled"] * bool(self.names)]
        self._meters = [
            MetricEvaluator(
                model,
                [*self.names, *self._per_signal],
                needs,
                fine=fine,
                overshoot_from_peak=overshoot_from_peak,
                sufficient=None if fine else sufficient,
            )
            for fine in (False, True)
        ]

    def table(self, gains: Gains, members: Sequence[Member], fine: bool = False) -> Metrics:
        """The metrics and growth, each with a row for each member."""
        found, names = on_members(self._meters[fine], gains, members), self.columns
        table = {name: found[name] for name in names}
        if self.model.scenario.robust == "stability":
            for name in names[1:]:
                table[name][[bool(member.values) for member in members]] = as_cost(name, -_NO_SAY)
        return table

    def counted(self, found: Metrics, table: Metrics) -> Metrics:
        """The nominal plant's results, made as bad as the table's worst."""
        return found | {
            name: as_cost(
                name, np.maximum(as_cost(name, values).max(0), as_cost(name, found[name]))
            )
            for name, values in table.items()
            if name in found
        }

    def verified(self, found: Metrics, gains: Gains) -> Metrics:
        """Count the whole family: all of it coarsely, and finely where a design does worst."""
        members = family(self.model)
        if not members or not len(gains.K):
            return found
        table = self.table(gains, members)
        found = {name: values.copy() for name, values in found.items()}
        found = self.counted(found, {name: table[name] for name in ("growth", *self._per_signal)})
        culprits = np.array([as_cost(name, table[name]).argmax(0) for name in self.names])
        for index in np.unique(culprits).tolist():
            rows = np.flatnonzero((culprits == index).any(0))
            own = self.table(gains[rows], members[index : index + 1], fine=True)
            worse = self.counted({name: found[name][rows] for name in own}, own)
            for name, values in worse.items():
                found[name][rows] = values
        return found
