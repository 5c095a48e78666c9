"""Searches over a full Q: around one design, or along a whole front."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from ...control.loops.design_model import Weights
from ...front.design import Design, weights_of
from ...problem.metrics import METRICS
from ...search.cma import CmaEs, descend, shortfalls
from ...search.indicators import normalise, spread_order
from ...search.session import Session
from ...support.arrays import Array
from ..question.neighbourhood import Neighbourhood
from ..question.problem import Problem

BATCH = 48
TRACE = 1e-12  # a violation that keeps a design out of the archive, and means nothing more
_ANCHORS = 7
_BLENDING = 0.2  # of a whole front's budget


class FullProblem(Problem):
    """A point is all the entries of Q, R and any W. Its optimiser improves a given front."""

    def weights_at(self, X: Array) -> Weights:
        k, m, n = self.model.order, self.model.plant.m, self.model.plant.n
        Q, R, W = np.split(X, [k * k, k * k + m * m], axis=1)
        return Weights(
            Q.reshape(-1, k, k), R.reshape(-1, m, m), W.reshape(-1, n, n) if W.size else None
        )

    def points_of(self, designs: Sequence[Design]) -> Array:
        return _flat(weights_of(designs))

    def optimise(self, session: Session, rng: Generator) -> None:
        """Improve designs from along the front, then fill in between them."""
        while session.archive.feasible:
            archive = session.archive
            # The knee and its surroundings first: the front's ends are seldom what is wanted.
            order = spread_order(archive.F)
            anchors = np.r_[order[:1], order[1 + archive.F.shape[1] :], order[1:]][:_ANCHORS]
            share = int((1 - _BLENDING) * max(session.remaining, 20 * BATCH) / (len(anchors) + 1))
            for place, (X, F) in enumerate(
                zip(archive.X[anchors], archive.F[anchors], strict=True)
            ):
                self.descend(session, rng, X, F, 0, share * (1 + (not place)))
            for _ in range(session.budget // BATCH):
                session.evaluate(_blends(session.archive.X, session.archive.F, rng))

    def descend(
        self, session: Session, rng: Generator, centre: Array, bar: Array, goal: int, budget: int
    ) -> None:
        """Lower one objective from a centre, with the others no worse than the `bar`.

        Whenever that converges early it starts again with longer steps, to find other hollows.
        """
        around = Neighbourhood(self.model, self.weights_at(centre[None]).select(0))
        scales, end = self.scales(bar), session.spent + budget

        def evaluate(Z: Array) -> tuple[Array, Array]:
            scores = session.evaluate(_flat(around.weights(Z)))
            return shortfalls(
                scores.objectives, self.guards.softened(scores.violation), bar, scales, goal
            )

        for spread in itertools.cycle((1.0, 4.0, 2.0)):
            if (batches := (end - session.spent) // BATCH) < 1:
                return
            strategy = CmaEs(np.zeros(around.size), np.full(around.size, spread), BATCH)
            descend(evaluate, strategy, rng, batches)

    def scales(self, bar: Array) -> Array:
        """What counts as a whole unit of change in each objective: about its own size."""
        metrics = [METRICS[name] for name in self.settings.objectives]
        floors = [0.1 * (metric.name == "overshoot") + 1e-300 for metric in metrics]
        return np.where([metric.logarithmic for metric in metrics], 0.7, abs(bar) + floors)


def _flat(weights: Weights) -> Array:
    return np.hstack([M.reshape(len(M), -1) for M in weights if M is not None])


def _blends(X: Array, F: Array, rng: Generator) -> Array:
    """Weights between near designs of a front. A blend of semi-definite matrices is one too."""
    N = normalise(F)
    first = rng.integers(len(X), size=BATCH)
    near = np.argsort(np.linalg.norm(N - N[first, None], axis=-1), axis=1)
    second = near[np.arange(BATCH), rng.integers(min(len(X), 40), size=BATCH)]
    share = rng.random((BATCH, 1))
    return X[first] * share + X[second] * (1 - share)
