"""The default search: the paper's mechanisms, led by an archive of the best designs seen.

It works on the unit box and on any number of objectives, each normalised by the archive's range.
"""

import itertools
from collections.abc import Callable, Iterator

import numpy as np
from numpy.random import Generator
from pydantic import Field

from ..support.arrays import Array, Indices, Mask
from . import fields
from . import mechanisms as paper
from .archive import Archive
from .indicators import normalise
from .moves import Guides, Moves
from .polish import LEAST_DIMENSIONS, Polisher
from .restarts import LEAST_BUDGET, Island, with_restarts
from .session import Algorithm, Options, Scores, Session

_INFEASIBLE = 1e6  # added to the violation, which ranks infeasible particles behind all others
_NEIGHBOURS = 10
_WORTH_SCATTERING = 20  # batches left
_FULL_FRONT = 200  # designs
_DISTANT = 0.15  # the share of particles that take their two neighbours from the whole front


class DefaultOptions(Options):
    swarm_size: int = Field(
        60,
        ge=4,
        le=1000,
        title="Swarm size",
        description="Particles evaluated in one batch. With up to five weights, it doubles once "
        "the front is full. From 5,000 evaluations on, the default is 40.",
    )
    annealing_steps: int = fields.annealing(2, "For each particle, at the start.")
    g: float = fields.well(1.0, "Larger means smaller moves.")
    period: float = fields.period(
        "How many iterations the objectives' weights take to go through one cycle."
    )
    weighted_share: float = fields.share(
        0.3,
        "Share led by weights",
        "These particles follow the best design under their dynamic weights; the "
        "rest follow the designs that add most to the front.",
    )
    tournament: int = fields.tournament(
        3, "How many particles compete to be a leader, or to repair another."
    )
    repair: float = fields.share(
        0.5,
        "Repair rate",
        "Scales the chance that a weight out of bounds is repaired, not clipped.",
    )
    reward: float = Field(
        1.0,
        ge=0,
        le=10,
        title="Domination reward",
        description="How much dominating other particles counts in a particle's fitness.",
    )
    polish: bool = Field(
        True,
        title="Polish the middle of the front",
        description="Late in the search, some particles refine the balanced design.",
    )


def rotating_weights(iteration: int, period: float, phases: Array) -> Array:
    """Eq. 18 for any number of objectives: each has its own phase in each particle.

    The high power makes a particle dwell on one objective at a time, which extends the front.
    """
    weights = np.sin(2 * np.pi * iteration / period + phases) ** 8
    return weights / weights.max(1, keepdims=True) + 0.01


def scalarise(N: Array, weights: Array) -> Array:
    """The augmented Chebyshev distance from the ideal, which also reaches a concave front."""
    shifted = np.maximum(N, 0) + 0.05
    weighted = np.array([shifted[..., i] * weights[..., i] for i in range(N.shape[-1])])
    return weighted.max(0) + 0.2 * weighted.sum(0)


class Swarm:
    """Each particle's personal best, and the phases of its weights."""

    def __init__(self, X: Array, scores: Scores, options: DefaultOptions, rng: Generator) -> None:
        self.X, self.F, self.violation = X, scores.objectives, scores.violation
        self._phases = rng.uniform(0, np.pi, self.F.shape)
        self._options = options

    def weights(self, iteration: int) -> Array:
        return rotating_weights(iteration, self._options.period, self._phases)

    def compare(self, scores: Scores, archive: Archive, iteration: int) -> tuple[Array, Array]:
        """Eq. 19: the fitness of the personal bests and of new positions, under today's weights."""
        F = np.vstack([self.F, scores.objectives])
        violation = np.concatenate([self.violation, scores.violation])
        fitness = _INFEASIBLE + violation
        if archive.feasible:
            F = np.where(violation[:, None] == 0, F, archive.F.max(0))
            reward = self._options.reward * paper.domination_reward(F, F[len(self.F) :])
            factor = paper.penalty_reward(reward, len(self.F), 0, 0)
            distance = scalarise(normalise(F, archive.F), np.tile(self.weights(iteration), (2, 1)))
            fitness = np.where(violation == 0, np.minimum(factor * distance, _INFEASIBLE), fitness)
        return fitness[: len(self.F)], fitness[len(self.F) :]

    def doubled(self, rng: Generator) -> "Swarm":
        twice = np.tile(np.arange(len(self.X)), 2)
        return Swarm(self.X[twice], Scores(self.F, self.violation)[twice], self._options, rng)

    def take(self, X: Array, scores: Scores, rows: Mask) -> None:
        self.X[rows], self.F[rows] = X[rows], scores.objectives[rows]
        self.violation[rows] = scores.violation[rows]


def scatter(count: int, dimensions: int, rng: Generator) -> Array:
    """Starting points: most near the box's diagonal, the rest anywhere.

    The largest weight governs a design, so among many uniform weights no gentle design appears.
    """
    spread = 0.4 * rng.random((count, 1)) * rng.normal(size=(count, dimensions))
    near = np.clip(rng.random((count, 1)) + spread, 0, 1)
    return np.where(rng.random((count, 1)) < 0.3, rng.random((count, dimensions)), near)


def annealed_start(
    evaluate: Callable[[Array], Scores],
    archive: Archive,
    seeds: Array,
    rng: Generator,
    options: DefaultOptions,
) -> Swarm:
    """Algorithm 2, from the most nearly feasible of three swarms' worth of scattered points."""
    size, dimensions = options.swarm_size, seeds.shape[1]
    X = scatter(3 * size, dimensions, rng)
    X[: len(seeds)] = seeds
    batches = [evaluate(part) for part in np.split(X, 3)]
    scores = Scores(
        np.vstack([s.objectives for s in batches]), np.concatenate([s.violation for s in batches])
    )
    kept = np.argsort(scores.violation, kind="stable")[:size]
    swarm = Swarm(X[kept], scores[kept], options, rng)
    for step in range(1, options.annealing_steps + 1):
        X = np.clip(paper.gaussian_neighbours(swarm.X, 0.25, min(0.5, 3 / dimensions), rng), 0, 1)
        scores = evaluate(X)
        current, proposed = swarm.compare(scores, archive, 0)
        # A twentieth of the front's extent counts as one unit of energy.
        swarm.take(X, scores, paper.accepted(20 * current, 20 * proposed, step, 0.5, rng))
    return swarm


def choose_leaders(
    archive: Archive, weights: Array, rng: Generator, options: DefaultOptions
) -> Indices:
    """Give each particle a member of the archive to follow."""
    leaders = paper.tournament(-archive.worth, len(weights), options.tournament, rng)
    led = np.flatnonzero(rng.random(len(weights)) < options.weighted_share)
    if archive.feasible:
        leaders[led] = scalarise(archive.normalised, weights[led, None]).argmin(1)
    return leaders


def choose_neighbours(archive: Archive, leaders: Indices, rng: Generator) -> Indices:
    """Two different members near each leader on the front, as a (2, particles) array."""
    count, size = len(leaders), len(archive)
    near = min(_NEIGHBOURS, size)
    first = rng.integers(near, size=count)
    pairs = np.array([first, (first + rng.integers(1, max(near, 2), size=count)) % near])
    if archive.feasible:
        N = archive.normalised
        distances = np.einsum("ij,ij->i", N, N) - 2 * N[leaders] @ N.T
        pairs = np.argpartition(distances, near - 1, axis=1)[np.arange(count), pairs]
    return np.where(rng.random(count) < _DISTANT, rng.integers(size, size=(2, count)), pairs)


def into_bounds(X: Array, archive: Archive, rng: Generator, options: DefaultOptions) -> Array:
    """Eq. 15 and Algorithm 3. What is not repaired is clipped: many good designs lie on a bound."""
    bad = (X < 0) | (X > 1)
    chosen = paper.chosen_for_repair(bad.mean(1), rng) & (rng.random(len(X)) < options.repair)
    X = paper.repair(X, bad & chosen[:, None], archive.X, -archive.worth, options.tournament, rng)
    return np.clip(X, 0, 1)


def swarm_batches(
    session: Session, island: Island, rng: Generator, options: DefaultOptions
) -> Iterator[None]:
    """Algorithm 4, a batch at a time, led by an island's archive."""
    archive, evaluate, moves = island.archive, island.evaluate, Moves(options.g)
    seeds = session.seeds[: options.swarm_size // 2 * island.main]
    brief = session.remaining < _WORTH_SCATTERING * options.swarm_size
    if archive.feasible or (brief and len(archive)):  # a continued run starts from what it has
        members = rng.integers(len(archive), size=options.swarm_size)
        scores = Scores(archive.F, archive.violation)[members]
        swarm = Swarm(archive.X[members], scores, options, rng)
    else:  # near misses alone are too much alike to start from
        swarm = annealed_start(evaluate, archive, seeds, rng, options)
    while not len(archive):
        swarm = annealed_start(evaluate, archive, seeds, rng, options)
    polisher = Polisher(options.swarm_size)
    for iteration in itertools.count(1):
        # A full front of few weights needs breadth more than turns, and large batches cost less.
        filled = len(archive) >= _FULL_FRONT and len(session.lower) < LEAST_DIMENSIONS
        if filled and len(swarm.X) == options.swarm_size:
            swarm = swarm.doubled(rng)
        leaders = choose_leaders(archive, swarm.weights(iteration), rng, options)
        neighbour, other = archive.X[choose_neighbours(archive, leaders, rng)]
        X = moves.draw(Guides(swarm.X, archive.X[leaders], neighbour, other), rng)
        X, first = into_bounds(X, archive, rng, options), session.spent
        polishing = np.zeros(0, np.intp)
        if options.polish and island.main and polisher.wanted(session):
            polishing = rng.permutation(len(X))[: polisher.size]
            X[polishing] = polisher.draw(archive, rng)
        scores = evaluate(X)
        if len(polishing):
            polisher.learn(scores[polishing], archive)
        current, proposed = swarm.compare(scores, archive, iteration)
        swarm.take(X, scores, proposed < current)
        gains, new = np.zeros(len(X)), archive.ids >= first
        gains[archive.ids[new] - first] = archive.worth[new]
        gains[polishing] = 0
        moves.credit(gains)
        yield


def run(session: Session, rng: Generator, options: DefaultOptions) -> None:
    """The session's box must be the unit box."""
    with_restarts(session, lambda island: swarm_batches(session, island, rng, options))


RMO_QPSO = Algorithm(
    "rmo-qpso",
    "RMO-QPSO",
    "The paper's mechanisms on log weights, led by an archive of the best designs.",
    DefaultOptions,
    run,
    lambda options: 3000,
    scale="log",
    scalar=False,
    # A search with restarts does better to afford more swarms than larger ones.
    suited=lambda evaluations: {"swarm_size": 40} if evaluations >= LEAST_BUDGET else {},
)
