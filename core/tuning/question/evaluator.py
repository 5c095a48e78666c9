"""From a swarm's weights to its metrics, in pieces that threads can share and a stop can cut."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...control.loops.design_model import DesignModel, Weights
from ...control.loops.family import family
from ...control.loops.schedule import checked_values, gains_at
from ...control.metrics.evaluator import MetricEvaluator, Metrics, scattered
from ...control.metrics.workload import piece_size
from ...control.metrics.worst_case import WorstCase, measured
from ...control.solvers.riccati import Accuracy
from ...support.arrays import Array
from .guards import Guards
from .screen import Screen


class Measured(NamedTuple):
    """The metrics of candidates, and each one's `excess` over the guards. NaN where none solved."""

    metrics: Metrics
    excess: Array


@dataclass(frozen=True)
class Evaluator:
    """Counts the worst among the nominal plant and those of its family that are `active`.

    `share` maps work over pieces.
    """

    model: DesignModel
    nominal: MetricEvaluator
    worst: WorstCase
    screen: Screen | None
    active: tuple[int, ...] = ()
    share: Callable[..., Iterable[Any]] = map

    @property
    def ends(self) -> int:
        """How many ends a schedule has. They come first in the family, and are always active."""
        return len(checked_values(self.model)) if self.model.task.scheduled else 0

    def __post_init__(self) -> None:
        if len(self.active) < self.ends:
            object.__setattr__(self, "active", tuple(range(self.ends)))

    def pieces(self, size: int, fine: bool = False, times: int = 1) -> list[slice]:
        """How a batch is split. It depends on the plant alone, so threads change no result."""
        piece = times * piece_size(self.model, fine)
        return [slice(start, start + piece) for start in range(0, size, piece)]

    def measure(self, weights: Weights, guards: Guards, rough: Array | None = None) -> Measured:
        """`rough` has the screen's Riccati solutions, which need not be found again."""

        def work(rows: slice) -> Measured:
            return self._measure(
                weights.select(rows), guards, rough if rough is None else rough[rows]
            )

        return Measured(*self._in_pieces(work, self.pieces(len(weights.Q))))

    def glance(self, weights: Weights, screen: Screen) -> tuple[Metrics, Array]:
        """The screen's rough metrics and Riccati solutions."""

        def work(rows: slice) -> tuple[Metrics, Array]:
            return screen.measure(weights.select(rows))

        return self._in_pieces(work, self.pieces(len(weights.Q), times=2))

    def _in_pieces(
        self, work: Callable[[slice], Any], pieces: list[slice]
    ) -> tuple[Metrics, Array]:
        if len(pieces) == 1:
            return work(pieces[0])
        metrics, arrays = zip(*self.share(work, pieces), strict=True)
        joined = {name: np.concatenate([part[name] for part in metrics]) for name in metrics[0]}
        return joined, np.concatenate(arrays)

    def _measure(self, weights: Weights, guards: Guards, rough: Array | None) -> Measured:
        gains = self.model.solve(weights, Accuracy.SEARCH, rough)
        solved = gains[gains.ok]
        worst = nominal = self.nominal(solved)
        members, elsewhere = [family(self.model)[index] for index in self.active], []
        for member in members[: self.ends if guards.names else 0]:
            assert member.at is not None
            own = gains_at(self.model, solved, member.at)
            table = measured(self.nominal.at(member.at), [member.rig], own)
            worst = self.worst.counted(worst, {k: table[k] for k in self.worst.columns})
            found = {name: values[0, own.ok] for name, values in table.items()}
            excess = guards.at(member.at).excess(own[own.ok], found)
            elsewhere.append(scattered(excess, own.ok))
        if members := members[len(elsewhere) :]:
            worst = self.worst.counted(worst, self.worst.table(solved, members))
        excess = guards.excess(solved, guards.over_the_ranges(nominal, worst))
        excess = np.fmax.reduce([excess, *elsewhere])
        metrics = {name: scattered(values, gains.ok) for name, values in worst.items()}
        return Measured(metrics, scattered(excess, gains.ok))
