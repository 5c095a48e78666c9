"""The artificial bee colony: half employed bees, half onlookers, and one scout."""

import numpy as np
from numpy.random import Generator

from ...support.arrays import Array, Indices
from .. import fields
from ..session import Algorithm, Options, Session
from .fitness import population_budget, rank, scatter


class ColonyOptions(Options):
    swarm_size: int = fields.size(30, "Colony size")
    iterations: int = fields.iterations(175)


class _Sources:
    """The food sources, and how often each has been visited in vain."""

    def __init__(self, session: Session, size: int, rng: Generator) -> None:
        self._session, self._rng = session, rng
        self.X = scatter(session, size, rng)
        self.ranks = rank(session.evaluate(self.X))
        self.failures = np.zeros(size, int)

    def neighbours(self, rows: Indices) -> Array:
        """Move one entry of each of these sources towards, or away from, another source's."""
        (size, D), rng = self.X.shape, self._rng
        others = (rows + rng.integers(1, size, len(rows))) % size
        entries, X = rng.integers(D, size=len(rows)), self.X[rows]
        gaps = self.X[rows, entries] - self.X[others, entries]
        X[np.arange(len(rows)), entries] += rng.uniform(-1, 1, len(rows)) * gaps
        return np.clip(X, self._session.lower, self._session.upper)

    def visit(self, rows: Indices, X: Array) -> None:
        """Try the points X, each of which replaces its source if it is better."""
        for row, x, found in zip(rows, X, rank(self._session.evaluate(X)), strict=True):
            if found < self.ranks[row]:
                self.X[row], self.ranks[row], self.failures[row] = x, found, 0
            else:
                self.failures[row] += 1


def run(session: Session, rng: Generator, options: ColonyOptions) -> None:
    employed = np.arange(options.swarm_size // 2)
    sources = _Sources(session, len(employed), rng)
    while True:
        X, stalest = sources.neighbours(employed), sources.failures.argmax()
        if sources.failures[stalest] > sources.X.size:  # its bee turns scout
            X[stalest], sources.ranks[stalest] = scatter(session, 1, rng)[0], np.inf
        sources.visit(employed, X)
        nectar = np.exp(sources.ranks.min() - sources.ranks)  # in proportion to 1 / (1 + fitness)
        chosen = rng.choice(employed, options.swarm_size - len(employed), p=nectar / nectar.sum())
        sources.visit(chosen, sources.neighbours(chosen))


ABC = Algorithm(
    "abc",
    "Artificial bee colony",
    "Bees refine food sources one weight at a time; a scout replaces an exhausted one.",
    ColonyOptions,
    run,
    population_budget,
)
