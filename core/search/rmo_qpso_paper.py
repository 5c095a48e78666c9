"""RMO-QPSO as the paper gives it: Algorithms 2 to 4, on the scalar fitness of eq. 19."""

import itertools
import math

import numpy as np
from numpy.random import Generator
from pydantic import Field

from ..support.arrays import Array, Mask
from . import fields
from . import mechanisms as paper
from .session import Algorithm, Options, Session


class PaperOptions(Options):
    swarm_size: int = Field(20, ge=4, le=1000, title="Swarm size", description="Particles, |S|.")
    iterations: int = fields.iterations(75, least=1, most=500)
    g: float = fields.well(1.5 * math.log(math.sqrt(2)))
    period: float = fields.period("The iterations in one cycle of the objectives' weights.")
    phi: float = Field(
        10, ge=0, le=1e6, title="Penalty φ", description="For negative weights left unrepaired."
    )
    tournament: int = fields.tournament(3, "How many particles compete to repair another.")
    annealing_steps: int = fields.annealing(10, "T_ini, for each particle.")
    sigma: float = fields.step(
        0.1, "Annealing step σ", "As a share of the distance between a weight's bounds."
    )
    step_chance: float = fields.step(
        0.5, "Step chance p_Succ", "The chance that a given weight moves."
    )
    cooling: float = Field(
        0.5, ge=0, le=100, title="Cooling rate α", description="The temperature is exp(-α t)."
    )


class _Swarm:
    """Positions with all that eq. 19 needs, so that they can be scored under any weights."""

    def __init__(self, session: Session, X: Array) -> None:
        # A negative weight has no LQR gain: the particle is measured at the bound, and penalised.
        scores = session.evaluate(np.maximum(X, session.lower))
        assert scores.terms is not None
        self.X, self.terms = X.copy(), scores.terms
        self.F = np.where(np.isnan(scores.objectives), np.inf, scores.objectives)
        self.violation = paper.violation_share(X, session.lower) + np.log1p(scores.violation)

    def fitness(self, weights: Array, among: "_Swarm", phi: float) -> Array:
        """Eq. 19, with the domination reward counted against the swarm `among`."""
        reward = paper.domination_reward(self.F, among.F)
        factor = paper.penalty_reward(reward, len(among.F), np.minimum(self.violation, 1e3), phi)
        return factor * paper.aggregate(self.terms, weights)

    def take(self, other: "_Swarm", rows: Mask) -> None:
        self.X[rows], self.terms[rows] = other.X[rows], other.terms[rows]
        self.F[rows], self.violation[rows] = other.F[rows], other.violation[rows]


def annealed_start(session: Session, rng: Generator, options: PaperOptions) -> _Swarm:
    """Algorithm 2: each particle anneals under its own random weights."""
    lower, upper, phi = session.lower, session.upper, options.phi
    swarm = _Swarm(session, rng.uniform(lower, upper, (options.swarm_size, len(lower))))
    weights = rng.random((options.swarm_size, 2))
    for step in range(1, options.annealing_steps + 1):
        sigma = options.sigma * (upper - lower)
        X = paper.gaussian_neighbours(swarm.X, sigma, options.step_chance, rng)
        successors = _Swarm(session, np.clip(X, lower, upper))
        current, proposed = (part.fitness(weights, swarm, phi) for part in (swarm, successors))
        swarm.take(successors, paper.accepted(current, proposed, step, options.cooling, rng))
    return swarm


def run(session: Session, rng: Generator, options: PaperOptions) -> None:
    """Algorithm 4."""
    lower, upper, phi = session.lower, session.upper, options.phi
    best = swarm = annealed_start(session, rng, options)
    for iteration in itertools.count(1):
        # Personal bests are scored again, because the weights have moved.
        weights = paper.dynamic_weights(iteration, options.period)
        fitness = swarm.fitness(weights, swarm, phi)
        best.take(swarm, fitness < best.fitness(weights, swarm, phi))
        leader = best.X[best.fitness(weights, swarm, phi).argmin()]
        centre = paper.attractors(best.X, leader, rng)
        X = paper.quantum_well(centre, abs(swarm.X - centre) / options.g, rng)
        X = np.clip(X, 2 * lower - upper, upper)  # the paper's g lets the well grow without end
        repaired = paper.chosen_for_repair(paper.violation_share(X, lower), rng)
        feasible = paper.violation_share(swarm.X, lower) == 0
        if feasible.any():
            bad, donors = (lower > X) & repaired[:, None], swarm.X[feasible]
            X = paper.repair(X, bad, donors, fitness[feasible], options.tournament, rng)
        swarm = _Swarm(session, X)


RMO_QPSO_PAPER = Algorithm(
    "rmo-qpso-paper",
    "RMO-QPSO, as published",
    "Hassani and Lee's Algorithms 2 to 4: linear weights and one scalar fitness.",
    PaperOptions,
    run,
    lambda options: options.swarm_size * (1 + options.annealing_steps + options.iterations),
)
