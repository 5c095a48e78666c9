"""The default search: the paper's four mechanisms, led by an archive of the best designs."""

import itertools

import numpy as np
from numpy.random import Generator
from pydantic import Field

from . import mechanisms as paper
from .indicators import contributions, normalise
from .session import Algorithm, Options, Session


class DefaultOptions(Options):
    swarm_size: int = Field(50, ge=4, le=1000, title="Swarm size", description="Particles.")


def run(session: Session, rng: Generator, options: DefaultOptions) -> None:
    size, D, archive = options.swarm_size, len(session.lower), session.archive
    while len(archive) < 3:
        session.evaluate(np.clip(rng.random((size, 1)) + 0.15 * rng.normal(size=(size, D)), 0, 1))
        if len(archive):
            break
    for _ in itertools.count():
        worth = contributions(normalise(archive.F)) if archive.feasible else -archive.violation
        centre = archive.X[paper.tournament(-worth, size, 2, rng)]
        a, b = archive.X[rng.integers(len(archive), size=(2, size))]
        X = paper.quantum_well(centre, (0.02 + abs(a - b) / 2) * (rng.random(a.shape) < 0.4), rng)
        session.evaluate(np.clip(X, 0, 1))


RMO_QPSO = Algorithm(
    "rmo-qpso",
    "RMO-QPSO",
    "The paper's mechanisms on log weights, led by an archive of the best designs.",
    DefaultOptions,
    run,
    lambda options: 3000,
    scale="log",
    scalar=False,
)
