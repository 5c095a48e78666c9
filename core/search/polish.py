"""Particles that polish the front's knee, which is the design that most people take."""

import numpy as np
from numpy.random import Generator

from ..support.arrays import Array
from .archive import Archive
from .cma import CmaEs
from .indicators import balanced, knee
from .session import Scores, Session

_NEIGHBOURS = 12
_HINTS = 2  # of the archive's best, which the swarm may have found meanwhile
_START_PROGRESS = 0.45  # of the budget
_SWARM_SHARE = 0.4  # of the swarm
LEAST_DIMENSIONS = 6  # with fewer, the swarm converges by itself


class Polisher:
    """CMA-ES on the distance from the ideal point, as part of each of the swarm's batches."""

    def __init__(self, swarm_size: int) -> None:
        self.size = int(_SWARM_SHARE * swarm_size)
        self._strategy: CmaEs | None = None

    def wanted(self, session: Session) -> bool:
        ready = session.progress > _START_PROGRESS and len(session.archive.front) >= 20
        return ready and self.size >= 6 and len(session.lower) >= LEAST_DIMENSIONS

    def draw(self, archive: Archive, rng: Generator) -> Array:
        N = balanced(archive.F, archive.F)
        if self._strategy is None or self._strategy.reach < 0.02:
            centre = knee(archive.F)
            near = np.argsort(np.linalg.norm(N - N[centre], axis=1))[:_NEIGHBOURS]
            spread = 0.5 * archive.X[near].std(0).clip(max=0.2) + 0.02
            self._strategy = CmaEs(archive.X[centre].clip(0, 1), spread, self.size)
        self._drawn = self._strategy.ask(rng, archive.X[np.argsort(_distance(N))[:_HINTS]])
        return self._drawn.clip(0, 1)

    def learn(self, scores: Scores, archive: Archive) -> None:
        assert self._strategy is not None
        known = np.asarray(np.isfinite(scores.objectives).all(1))
        N = balanced(np.where(known[:, None], scores.objectives, archive.F.max(0)), archive.F)
        outside = abs(self._drawn - self._drawn.clip(0, 1)).sum(1)
        self._strategy.tell(_distance(N) + 0.05 * outside + 3 * scores.violation)


def _distance(N: Array) -> Array:
    return np.linalg.norm(np.maximum(N, 0), axis=1) + 0.05 * N.sum(1)
