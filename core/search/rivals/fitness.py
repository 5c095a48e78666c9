"""What the rivals share: the one number they minimise, their start and their budget."""

from typing import Any

import numpy as np
from numpy.random import Generator

from ...support.arrays import Array
from ..session import Scores, Session

_INFEASIBLE = 1e3  # above the logarithm of any finite number


def rank(scores: Scores) -> Array:
    """Order vectors as eq. 19 does at equal weights, the feasible ones first.

    The others follow in order of violation, so no penalty has to suit the plant's units. The
    result is log(1 + fitness) for a feasible vector, and always finite.
    """
    assert scores.terms is not None
    fitness = np.log1p(scores.terms.mean(1))
    order = np.where(scores.feasible, fitness, _INFEASIBLE + np.log1p(scores.violation))
    return np.minimum(order, 2 * _INFEASIBLE)


def scatter(session: Session, size: int, rng: Generator) -> Array:
    """Points drawn uniformly from the box."""
    return rng.uniform(session.lower, session.upper, (size, len(session.lower)))


def population_budget(options: Any) -> int:
    """The first population, and one more each iteration."""
    return int(options.swarm_size * (1 + options.iterations))
