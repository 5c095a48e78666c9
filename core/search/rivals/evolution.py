"""The genetic algorithm and differential evolution."""

import numpy as np
from numpy.random import Generator
from pydantic import Field

from .. import fields
from ..mechanisms import tournament
from ..session import Algorithm, Options, Session
from .fitness import population_budget, rank, scatter


class GeneticOptions(Options):
    swarm_size: int = fields.size(70, "Population")
    iterations: int = fields.iterations(150)
    crossover: float = fields.share(0.9, "Crossover p_c", "The chance that two parents mix.")
    mutation: float = fields.share(0.1, "Mutation p_m", "The chance that a weight mutates.")
    tournament: int = fields.tournament(5, "Entrants for each parent.")
    sigma: float = fields.step(
        0.2,
        "Mutation step σ",
        ("As a share of the distance between a weight's bounds. It shrinks to zero over the run."),
    )


class DifferentialOptions(Options):
    swarm_size: int = fields.size(50, "Population", least=5)
    iterations: int = fields.iterations(150)
    crossover: float = fields.share(
        0.15, "Crossover p_c", "The chance that a weight is taken from the mutant."
    )
    mutation: float = Field(
        0.8, gt=0, lt=2, title="Mutation p_m", description="The factor on the difference, F."
    )


def run_ga(session: Session, rng: Generator, options: GeneticOptions) -> None:
    """Tournaments, single-point crossover and Gaussian mutation; the best always survives."""
    size, lower, upper = options.swarm_size, session.lower, session.upper
    X = scatter(session, size, rng)
    ranks = rank(session.evaluate(X))
    while True:
        mothers, fathers = (X[tournament(ranks, size, options.tournament, rng)] for _ in range(2))
        cuts = rng.integers(1, max(len(lower), 2), (size, 1))
        crossed = (rng.random((size, 1)) < options.crossover) & (np.arange(len(lower)) >= cuts)
        steps = options.sigma * (1 - session.progress) * (upper - lower) * rng.normal(size=X.shape)
        mutated = rng.random(X.shape) < options.mutation
        children = np.clip(np.where(crossed, fathers, mothers) + mutated * steps, lower, upper)
        new = rank(session.evaluate(children))
        worst, elite = new.argmax(), ranks.argmin()
        children[worst], new[worst] = X[elite], ranks[elite]
        X, ranks = children, new


def run_de(session: Session, rng: Generator, options: DifferentialOptions) -> None:
    """SciPy's DE/rand/1/bin, started afresh if the whole population comes to score the same."""
    from scipy.optimize import Bounds, differential_evolution

    while True:
        differential_evolution(
            lambda columns: rank(session.evaluate(columns.T)),
            Bounds(session.lower, session.upper),
            strategy="rand1bin",
            maxiter=session.remaining,
            tol=0,
            mutation=options.mutation,
            recombination=options.crossover,
            rng=rng,
            polish=False,
            init=scatter(session, options.swarm_size, rng),
            updating="deferred",
            vectorized=True,
        )


GA = Algorithm(
    "ga",
    "Genetic algorithm",
    "Tournament selection, single-point crossover and Gaussian mutation.",
    GeneticOptions,
    run_ga,
    population_budget,
)
DE = Algorithm(
    "de",
    "Differential evolution",
    "SciPy's DE/rand/1/bin.",
    DifferentialOptions,
    run_de,
    population_budget,
)
