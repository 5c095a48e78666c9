"""A scenario checked against its plant, as the arrays that the numerics use."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..plants.plant import Plant
from ..support.arrays import Array, Indices
from .scenario import Scenario
from .sensors import sensor_row


@dataclass(frozen=True, eq=False)
class Job:
    """One test of the loop: the plant's `start`, and the `steps` on its channels, by name."""

    start: Array
    steps: Mapping[str, Array]


class ResolvedScenario:
    """`stated` is the scenario with its defaults filled in. `horizon` is 0 until one is chosen.

    The controller measures the rows `sensed` of [outputs; states]: the scenario's sensors, or else
    every state and the outputs that are integrated. Those at the places `lagged` have `lags`.
    """

    def __init__(self, scenario: Scenario, plant: Plant) -> None:
        self.stated = stated = scenario.resolve(plant)
        self.horizon = stated.horizon or 0.0
        self.watched = [int(row) for row in stated.outputs or ()]
        self.tracked = [int(row) for row in stated.tracked]
        self.integrated = self.tracked if stated.integral else []
        self.starts = np.array([stated.x0, *stated.other_starts])
        self.reference = np.array(stated.reference)
        self.disturbance = np.array(stated.disturbance or np.zeros(plant.m))
        steps = {"reference": self.reference, "disturbance": self.disturbance}
        self.jobs = [Job(start, steps) for start in self.starts]
        named = [sensor_row(name, plant) for name, _ in stated.sensors]
        self.sensed: Indices = np.array(named or [*plant.p + np.arange(plant.n), *self.integrated])
        self.noise = np.array([noise for _, noise in stated.sensors])
        lags = {sensor_row(name, plant): lag for name, lag in stated.sensor_lags}
        self.lagged: Indices = np.flatnonzero([row in lags for row in named])
        self.lags = np.array([lags[named[i]] for i in self.lagged.tolist()])
        # Whether metrics and margins are the worst among several plants.
        self.worst_case = bool(stated.uncertain or stated.variants) and stated.robust != "stability"
