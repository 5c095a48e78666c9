"""Weights, and the stacks of gains that belong to a schedule."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ...support.arrays import Array
from ..solvers.riccati import Accuracy, Gains
from .controller import Controller


class Weights(NamedTuple):
    """Q and R, and an observer's process noise W: for one design, or stacks of each."""

    Q: Array
    R: Array
    W: Array | None = None

    def select(self, rows: Any) -> "Weights":
        """Index each matrix: a row picks one design, and None makes a stack of one."""
        return Weights(self.Q[rows], self.R[rows], None if self.W is None else self.W[rows])


@dataclass(kw_only=True)
class ScheduledGains(Gains):
    """The nominal gains with their `weights`. `solved` gathers those at the table's points."""

    weights: Weights
    accuracy: Accuracy
    solved: dict[float, Gains] = field(default_factory=dict)

    def __getitem__(self, rows: Any) -> "ScheduledGains":
        return ScheduledGains(
            **vars(super().__getitem__(rows)),
            weights=self.weights.select(rows),
            accuracy=self.accuracy,
            solved={value: gains[rows] for value, gains in self.solved.items()},
        )


@dataclass(kw_only=True)
class TabledGains(Gains):
    """Gains that were not solved for the model that they run on, so they bring their controller."""

    controller: Controller

    def __getitem__(self, rows: Any) -> "TabledGains":
        return TabledGains(**vars(super().__getitem__(rows)), controller=self.controller[rows])
