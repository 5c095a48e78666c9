"""The quantum wells that the default search measures its particles in, and the choice among them.

Every move is eq. 13: a Laplace draw around an attractor. They differ in the attractor and in the
well's shape, because no one shape suits both a front's smooth stretches and its isolated pockets.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ..support.arrays import Array, Indices
from . import mechanisms as paper

_JITTER = 0.003  # the narrowest well, as a share of the box: no coordinate ever freezes
_MEMORY = 0.85  # of a move's record, kept from one iteration to the next
_RESERVED = 0.3  # of the particles, dealt out regardless of the record


@dataclass(frozen=True)
class Guides:
    """For each particle: its own best, its leader, and two designs near the leader on the front."""

    personal: Array
    leader: Array
    neighbour: Array
    other: Array


def _few(shape: tuple[int, ...], rng: Generator) -> Array:
    """Mark one coordinate of each particle, and about two more."""
    marked = rng.random(shape) < 4 / shape[1] * rng.random((shape[0], 1))
    marked[np.arange(shape[0]), rng.integers(shape[1], size=shape[0])] = True
    return marked.astype(float)


def _any_width(count: int, rng: Generator) -> Array:
    return 10 ** rng.uniform(-1.7, -0.2, (count, 1))


def _on_line(centre: Array, direction: Array, rng: Generator) -> Array:
    """A one-dimensional well along `direction`."""
    return centre + direction * paper.quantum_well(np.zeros(1), np.ones((len(centre), 1)), rng)


def wells(guides: Guides, rng: Generator) -> list[tuple[Array, Array]]:
    """Return each move's attractors and well lengths."""
    personal, leader = guides.personal, guides.leader
    count, few = len(leader), _few(leader.shape, rng)
    gap, width = guides.neighbour - guides.other, _any_width(count, rng)
    donor = np.where(rng.random((count, 1)) < 0.3, personal, guides.neighbour)
    between = paper.attractors(personal, leader, rng)
    return [
        # along the front
        (_on_line(leader, 0.6 * gap, rng), np.zeros(leader.shape)),
        # in a few weights, by as much as the neighbours differ
        (leader, few * (0.7 * abs(gap) + 0.02)),
        # in a few weights, by any amount
        (leader, few * width),
        # from a mixture of two good designs' weights
        (np.where(rng.random(leader.shape) < 0.4, donor, leader), 0.1 * abs(gap)),
        # along the box's diagonal, where all weights grow together
        (_on_line(leader, 0.2 * width, rng), 0.03 * width * np.ones(leader.shape)),
        # around the particle's own best, which may lie in a pocket that the front has not reached
        (personal, 0.2 * few),
        # as in the paper, between that best and the leader
        (between, 0.5 * abs(personal - between)),
    ]


class Moves:
    """Deals out the moves, favouring those that have lately added most to the front."""

    PRIOR = np.array([1, 1, 1.5, 1, 0.3, 0.4, 0.4])

    def __init__(self, g: float) -> None:
        self._g = g
        self._won, self._tried = np.ones((2, len(self.PRIOR)))
        self._dealt: Indices = np.zeros(0, np.intp)

    @property
    def chances(self) -> Array:
        merit = self.PRIOR * self._won / self._tried
        return (1 - _RESERVED) * merit / merit.sum() + _RESERVED * self.PRIOR / self.PRIOR.sum()

    def draw(self, guides: Guides, rng: Generator) -> Array:
        """Return the particles' next positions."""
        count = len(guides.leader)
        self._dealt = np.searchsorted(self.chances.cumsum()[:-1], rng.random(count))
        centres, lengths = np.array(wells(guides, rng))[self._dealt, :, np.arange(count)].swapaxes(
            0, 1
        )
        return paper.quantum_well(centres, (lengths + _JITTER) / self._g, rng)

    def credit(self, gains: Array) -> None:
        """Record what each particle of the last draw added to the front."""
        shares, kinds = np.sqrt(gains), len(self.PRIOR)
        won = np.bincount(self._dealt, shares / (shares.sum() or 1), kinds)
        tried = np.bincount(self._dealt, minlength=kinds) / len(gains)
        self._won = _MEMORY * self._won + won + 1e-4
        self._tried = _MEMORY * self._tried + tried + 1e-3
