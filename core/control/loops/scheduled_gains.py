"""Gains that belong to a schedule: a stack that can be solved along it, and one read from it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ..solvers.riccati import Accuracy, Gains
from .controller import Controller

if TYPE_CHECKING:
    from .design_model import Weights


@dataclass(kw_only=True)
class ScheduledGains(Gains):
    """The nominal gains with their `weights`. `solved` gathers those at the table's points."""

    weights: "Weights"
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
