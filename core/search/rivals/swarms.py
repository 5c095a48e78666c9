"""Particle swarms: plain, chaotic, with adaptive inertia, and quantum-behaved."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.random import Generator
from pydantic import Field

from ...support.arrays import Array
from .. import fields
from .. import mechanisms as paper
from ..session import Algorithm, Options, Session
from .fitness import population_budget, rank, scatter

_TOP_SPEED = 0.5  # of the box's width, an iteration


def _inertia_field(default: float, title: str) -> Any:
    return Field(
        default,
        ge=0,
        le=1.5,
        title=title,
        description="The share of its speed that a particle keeps.",
    )


class PsoOptions(Options):
    swarm_size: int = fields.size(40)
    iterations: int = fields.iterations(50)
    cognitive: float = Field(
        0.7, ge=0, le=4, title="Cognitive rate c_p", description="The pull of a particle's best."
    )
    social: float = Field(
        1.5, ge=0, le=4, title="Social rate c_g", description="The pull of the swarm's best."
    )
    inertia_min: float = _inertia_field(0.4, "Least inertia w_min")
    inertia_max: float = _inertia_field(0.9, "Most inertia w_max")


class ChaoticOptions(PsoOptions):
    swarm_size: int = fields.size(20)
    iterations: int = fields.iterations(175)


class AdaptiveOptions(PsoOptions):
    iterations: int = fields.iterations(70)
    inertia_min: float = _inertia_field(0.05, "Least inertia w_min")
    inertia_max: float = _inertia_field(0.95, "Most inertia w_max")


class QuantumOptions(Options):
    swarm_size: int = fields.size(20)
    iterations: int = fields.iterations(75)
    # Table 1 has no row for plain QPSO, and with RMO-QPSO's g of 0.52 its wells never contract.
    g: float = fields.well(1.0)


class _Swarm:
    """Positions, and the personal and global bests of eq. 10 and 11."""

    def __init__(self, session: Session, size: int, rng: Generator) -> None:
        self._session = session
        self.X = scatter(session, size, rng)
        self.best, self.ranks = self.X.copy(), rank(session.evaluate(self.X))
        self.success = 1.0  # the share of particles that the last move improved

    @property
    def leader(self) -> Array:
        return self.best[self.ranks.argmin()]

    def move(self, X: Array) -> None:
        self.X = np.clip(X, self._session.lower, self._session.upper)
        ranks = rank(self._session.evaluate(self.X))
        better = ranks < self.ranks
        self.best[better], self.ranks[better] = self.X[better], ranks[better]
        self.success = float(better.mean())


def _fly(
    session: Session,
    rng: Generator,
    options: PsoOptions,
    pulls: Callable[[], Array],
    momentum: Callable[[_Swarm], float],
) -> None:
    """Eq. 7 and 9. `pulls` draws r_p and r_g; `momentum` places the inertia in its range."""
    swarm = _Swarm(session, options.swarm_size, rng)
    limit = _TOP_SPEED * (session.upper - session.lower)
    V = (scatter(session, options.swarm_size, rng) - swarm.X) / 2
    while True:
        own, social = pulls()
        V *= options.inertia_min + (options.inertia_max - options.inertia_min) * momentum(swarm)
        V += options.cognitive * own * (swarm.best - swarm.X)
        V += options.social * social * (swarm.leader - swarm.X)
        V = np.clip(V, -limit, limit)
        aim = swarm.X + V
        swarm.move(aim)
        V[aim != swarm.X] *= -0.5  # a swarm that stopped dead at a wall would stick to it


def logistic_map(shape: tuple[int, ...], rng: Generator) -> Iterator[Array]:
    """Chaotic numbers in (0, 1): each entry follows z -> 4 z (1 - z)."""
    z = rng.random(shape)
    while True:
        z = 4 * z * (1 - z)
        stuck = (z <= 0) | (z >= 1) | (z == 0.75)  # rounding can land on a fixed point
        z[stuck] = rng.random(int(stuck.sum()))
        yield z


def run_pso(session: Session, rng: Generator, options: PsoOptions) -> None:
    shape = (2, options.swarm_size, len(session.lower))
    _fly(session, rng, options, lambda: rng.random(shape), lambda _: 1 - session.progress)


def run_cpso(session: Session, rng: Generator, options: ChaoticOptions) -> None:
    chaos = logistic_map((2, options.swarm_size, len(session.lower)), rng)
    _fly(session, rng, options, lambda: next(chaos), lambda _: 1 - session.progress)


def run_aiwpso(session: Session, rng: Generator, options: AdaptiveOptions) -> None:
    shape = (2, options.swarm_size, len(session.lower))
    _fly(session, rng, options, lambda: rng.random(shape), lambda swarm: swarm.success)


def run_qpso(session: Session, rng: Generator, options: QuantumOptions) -> None:
    """Algorithm 1."""
    swarm = _Swarm(session, options.swarm_size, rng)
    while True:
        centre = paper.attractors(swarm.best, swarm.leader, rng)
        swarm.move(paper.quantum_well(centre, abs(swarm.X - centre) / options.g, rng))


PSO = Algorithm(
    "pso",
    "Particle swarm",
    "A swarm with velocities, whose inertia falls steadily.",
    PsoOptions,
    run_pso,
    population_budget,
)
CPSO = Algorithm(
    "cpso",
    "Chaotic particle swarm",
    "A particle swarm whose random pulls come from the logistic map.",
    ChaoticOptions,
    run_cpso,
    population_budget,
)
AIWPSO = Algorithm(
    "aiwpso",
    "Adaptive-inertia particle swarm",
    "A particle swarm whose inertia follows the share of particles that have just improved.",
    AdaptiveOptions,
    run_aiwpso,
    population_budget,
)
QPSO = Algorithm(
    "qpso",
    "Quantum-behaved particle swarm",
    "The quantum-well move alone, without RMO-QPSO's reinforcements.",
    QuantumOptions,
    run_qpso,
    population_budget,
)
