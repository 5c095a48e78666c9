"""The last part of a search: CMA-ES for the design that beats the baseline by the most."""

import itertools

import numpy as np
from numpy.random import Generator

from ...search.cma import CmaEs
from ...search.session import Session
from ...support.arrays import Array
from ..question.weight_box import BEYOND, WeightBox

_BATCH = 30  # small, for many generations; a smaller one would cost mostly calls
_FIRST_STEPS = (2.5, 6.0, 1.5)  # the factor by which each weight moves, at each fresh start
_FEW = 10  # weights; with more, each moves less, so that a step is as long in all
_WORTHWHILE = 0.01  # the gain for which it starts afresh
_CONVERGED = 0.03  # of those steps


def beat_the_baseline(box: WeightBox, session: Session, rng: Generator) -> None:
    """Lower the scores' `merit`, from the session's seed, which is the best point so far.

    It returns once a fresh start gains nothing, and leaves the rest of the budget to the front.
    """
    widths = (np.log(np.r_[box.most, box.noise[1]]) - np.log(np.r_[box.least, box.noise[0]])).clip(
        1
    )
    low, high = np.full(box.dimensions, BEYOND[0]), np.full(box.dimensions, BEYOND[1])
    if not box.automatic:  # the user's own bounds hold
        low[: len(box.least)], high[: len(box.least)] = 0, 1
    best: Array = session.seeds[0]
    least = np.inf
    moves = _moves(box) / widths
    for factor in itertools.cycle(_FIRST_STEPS):
        before = least
        centre, strategy = (
            best,
            CmaEs(np.zeros(len(moves)), np.full(len(moves), np.log(factor)), _BATCH),
        )
        while strategy.reach > _CONVERGED:
            drawn = centre + strategy.ask(rng) @ moves
            X = drawn.clip(np.minimum(low, best), np.maximum(high, best))
            merit = session.evaluate(X).merit
            assert merit is not None
            strategy.tell(merit + 0.1 * abs(drawn - X).sum(1))
            if merit.min() < least:
                best, least = X[merit.argmin()], merit.min()
        if least > before - _WORTHWHILE:
            return


def _moves(box: WeightBox) -> Array:
    """Each weight alone, and the groups that a designer would turn together.

    Those are the watched states, the other states, R, and the noise at the states and at the
    inputs. With many weights, a short search could not learn such moves by itself.
    """
    model = box.model
    plant, watched = model.plant, model.plant.C[model.task.watched].any(0)
    noises = [3] * plant.n + [4] * plant.m if model.observed else []
    groups = np.r_[~watched, [0] * model.integrators, [2] * plant.m, noises]
    together = [groups == group for group in np.unique(groups) if (groups == group).sum() > 1]
    alone = np.eye(box.dimensions) * min(1, (_FEW / box.dimensions) ** 0.5)
    return np.vstack([alone, *together])
