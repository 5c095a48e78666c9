"""What a fit solves for, as one vector in which a change of 1 is a large one."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from ...support.arrays import Array, Indices


class Values(NamedTuple):
    """`parameters` has a column for each log, and `offsets` an entry for each sensor."""

    parameters: Array
    delay: float
    offsets: Array


@dataclass
class Unknown:
    """Its value is guess·exp(z), which keeps its sign; or, from a guess of zero, unit·z.

    `places` has its place in the vector for each log, and `row` its own among those of its `kind`.
    """

    name: str
    kind: Literal["parameter", "delay", "offset"]
    row: int
    guess: float
    places: Indices = field(default_factory=lambda: np.zeros(0, int))
    unit: float = 1.0

    def value(self, z: Array) -> Array:
        """Its value in each log."""
        return self.guess * np.exp(z[self.places]) if self.guess else self.unit * z[self.places]


class Unknowns:
    """The vector z is zero at the guesses. No entry may go below `lowest`."""

    def __init__(
        self,
        guesses: Mapping[str, float],
        each: Collection[str],
        logs: int,
        sensors: Sequence[str],
        offsets: Collection[str] = (),
        delay: bool = False,
        non_negative: Collection[str] = (),
    ) -> None:
        self.parameters = [
            Unknown(name, "parameter", i, guess) for i, (name, guess) in enumerate(guesses.items())
        ]
        self.all = self.parameters + [Unknown("the delay", "delay", 0, 0.0)] * delay
        self.all += [
            Unknown(f"the offset of {name}", "offset", i, 0.0)
            for i, name in enumerate(sensors)
            if name in offsets
        ]
        self.size, self.each, self._sensors, self.logs = 0, each, len(sensors), logs
        for unknown in self.all:
            unknown.places = self.size + np.arange(logs) * (unknown.name in each)
            self.size = int(unknown.places[-1]) + 1
        self.lowest = np.full(self.size, -np.inf)
        for unknown in self.all:
            if not unknown.guess and (unknown.kind == "delay" or unknown.name in non_negative):
                self.lowest[unknown.places] = 0

    def values(self, z: Array) -> Values:
        parameters, offsets = np.zeros((len(self.parameters), self.logs)), np.zeros(self._sensors)
        delay = 0.0
        for unknown in self.all:
            if unknown.kind == "parameter":
                parameters[unknown.row] = unknown.value(z)
            elif unknown.kind == "offset":
                offsets[unknown.row] = unknown.value(z)[0]
            else:
                delay = float(unknown.value(z)[0])
        return Values(parameters, delay, offsets)

    def nudged(self, z: Array, unknown: Unknown, step: float) -> Array:
        """z with one unknown moved in every log."""
        moved = z.copy()
        moved[unknown.places] += step
        return moved
