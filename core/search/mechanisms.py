"""The pieces of RMO-QPSO (Hassani and Lee, 2016), shared by both variants.

Equation and algorithm numbers are the paper's. docs/method.md lists where its printed formulas
are read differently. Rows are particles throughout.
"""

import numpy as np
from numpy.random import Generator

from ..support.arrays import Array, Indices, Mask


def attractors(personal: Array, leader: Array, rng: Generator) -> Array:
    """Eq. 12: a random point between each particle's best and its leader."""
    own, social = 1 - rng.random((2, len(personal), 1))
    return (own * personal + social * leader) / (own + social)


def quantum_well(centre: Array, length: Array, rng: Generator) -> Array:
    """Eq. 13: measure a particle in a delta well. `centre` ± length ln(1/u) is a Laplace draw."""
    return centre + length * rng.laplace(size=length.shape)


def violation_share(X: Array, lower: Array) -> Array:
    """The share of each particle's weights that are negative, that is, below their bounds."""
    return (lower > X).mean(1)


def chosen_for_repair(share: Array, rng: Generator) -> Mask:
    """Eq. 15: an infeasible particle is repaired with a chance that falls with its violation."""
    return (share > 0) & (rng.random(len(share)) < 1 - share)


def tournament(fitness: Array, picks: int, size: int, rng: Generator) -> Indices:
    """The fittest (lowest) of `size` random entrants, `picks` times over."""
    entrants = rng.integers(len(fitness), size=(picks, size))
    return entrants[np.arange(picks), fitness[entrants].argmin(1)]


def repair(X: Array, bad: Mask, donors: Array, fitness: Array, size: int, rng: Generator) -> Array:
    """Algorithm 3: replace each `bad` entry with a random blend of two tournament winners'."""
    first, second = (donors[tournament(fitness, len(X), size, rng)] for _ in range(2))
    return np.where(bad, second + rng.random(X.shape) * (first - second), X)


def domination_reward(F: Array, swarm: Array) -> Array:
    """Eq. 16: how many of the swarm each row of F dominates, less how many dominate it."""
    better = np.zeros((len(F), len(swarm)), bool)
    worse = better.copy()
    for own, others in zip(F.T, swarm.T, strict=True):
        better |= own[:, None] < others
        worse |= own[:, None] > others
    return (better & ~worse).sum(1) - (worse & ~better).sum(1).astype(float)


def penalty_reward(reward: Array, swarm_size: int, share: Array | float, phi: float) -> Array:
    """Eq. 17: a positive factor that falls smoothly with the reward and grows with violation."""
    return (1 + phi * share) / (1 + np.exp(reward / swarm_size))


def dynamic_weights(iteration: int, period: float) -> Array:
    """Eq. 18: two weights that sweep between the two groups of objectives."""
    first = abs(np.sin(2 * np.pi * iteration / period))
    return np.array([first, 1 - first])


def aggregate(terms: Array, weights: Array) -> Array:
    """Eq. 19's bracket: the weighted sum of the terms, infinite for a failed particle."""
    failed = np.isinf(terms)
    return np.where(failed.any(1), np.inf, (np.where(failed, 0, terms) * weights).sum(1))


def gaussian_neighbours(X: Array, sigma: Array | float, chance: float, rng: Generator) -> Array:
    """Algorithm 2's successors: each entry takes a Gaussian step by `chance`, and one surely."""
    moved = rng.random(X.shape) < chance
    idle = np.flatnonzero(~moved.any(1))
    moved[idle, rng.integers(X.shape[1], size=len(idle))] = True
    return X + moved * sigma * rng.normal(size=X.shape)


def accepted(current: Array, proposed: Array, step: int, cooling: float, rng: Generator) -> Mask:
    """Algorithm 2's rule: a worse successor passes with chance exp(-rise / T), T = exp(-a t)."""
    allowance = np.exp(-cooling * step) * rng.exponential(size=len(current))
    return proposed <= current + allowance
