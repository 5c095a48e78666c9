"""Searches over a full Q: around one design, or along a whole front."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from ...control.loops.design_model import DesignModel, Weights
from ...front.design import Design, weights_of
from ...problem.metrics import METRICS
from ...search.cma import CmaEs, descend, shortfalls
from ...search.indicators import normalise, spread_order
from ...search.session import Session
from ...support.arrays import Array
from ..question.neighbourhood import Neighbourhood
from ..question.problem import Problem

BATCH = 48  # enough for CMA-ES to learn from, and to amortise the calls
_ANCHORS = 7  # designs that are improved; more would leave each too small a budget
_BLENDING = 0.2  # of a whole front's budget


class FullWeights:
    """A point is all the entries of Q, R and any W."""

    def __init__(self, model: DesignModel) -> None:
        self._sizes = model.order, model.plant.m, model.plant.n

    def weights_at(self, X: Array) -> Weights:
        k, m, n = self._sizes
        Q, R, W = np.split(X, [k * k, k * k + m * m], axis=1)
        return Weights(
            Q.reshape(-1, k, k), R.reshape(-1, m, m), W.reshape(-1, n, n) if W.size else None
        )

    def points_of(self, designs: Sequence[Design]) -> Array:
        return _flat(weights_of(designs))


def with_full_weights(problem: Problem) -> Problem:
    """The same question, asked of a front's full weights."""
    return replace(
        problem, space=FullWeights(problem.model), optimiser=_along_the_front, beat_from=None
    )


def _along_the_front(problem: Problem, session: Session, rng: Generator) -> None:
    """Improve designs from along the front, then fill in between them."""
    while session.archive.feasible:
        archive = session.archive
        # The knee and its surroundings first: the front's ends are seldom what is wanted.
        order = spread_order(archive.F)
        anchors = np.r_[order[:1], order[1 + archive.F.shape[1] :], order[1:]][:_ANCHORS]
        share = int((1 - _BLENDING) * max(session.remaining, 20 * BATCH) / (len(anchors) + 1))
        for place, (X, F) in enumerate(zip(archive.X[anchors], archive.F[anchors], strict=True)):
            improve(problem, session, rng, X, F, 0, share * (1 + (not place)))
        for _ in range(session.budget // BATCH):
            session.evaluate(_blends(session.archive.X, session.archive.F, rng))


def improve(
    problem: Problem, session: Session, rng: Generator, X: Array, bar: Array, goal: int, budget: int
) -> None:
    """Lower one objective from the point X, with the others no worse than the `bar`.

    Whenever that converges early it starts again with longer steps, to find other hollows.
    """
    around = Neighbourhood(problem.model, problem.space.weights_at(X[None]).select(0))
    scales, end = objective_scales(problem.settings.objectives, bar), session.spent + budget

    def evaluate(Z: Array) -> tuple[Array, Array]:
        scores = session.evaluate(_flat(around.weights(Z)))
        violation = problem.constraints.smoothed(scores.violation)
        return shortfalls(scores.objectives, violation, bar, scales, goal)

    for spread in itertools.cycle((1.0, 4.0, 2.0)):
        if (batches := (end - session.spent) // BATCH) < 1:
            return
        strategy = CmaEs(np.zeros(around.size), np.full(around.size, spread), BATCH)
        descend(evaluate, strategy, rng, batches)


def objective_scales(names: Sequence[str], bar: Array) -> Array:
    """What counts as a whole unit of change in each objective: about its own size."""
    floors = [0.1 * (name == "overshoot") + 1e-300 for name in names]
    return np.where([METRICS[name].logarithmic for name in names], 0.7, abs(bar) + floors)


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
