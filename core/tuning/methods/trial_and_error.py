"""The `manual` method: a scripted stand-in for a designer's trial and error.

It starts from Bryson's rule and thinks in weights. That takes control knowledge, so it does not
stand among the optimisers.
"""

from typing import cast

import numpy as np
from numpy.random import Generator
from pydantic import Field

from ...control.loops.design_model import DesignModel
from ...control.responses.linear import respond
from ...control.solvers.riccati import Accuracy
from ...search.rivals.fitness import rank
from ...search.session import Algorithm, Options, Session
from ...support.arrays import Array
from ..question.problem import Problem
from ..question.weight_box import WeightBox

_FINEST_FACTOR = 1.05
_SECOND_THOUGHTS = 2.0  # the deviation of log weights about Bryson's, on starting over


class ManualOptions(Options):
    trials: int = Field(
        100, ge=20, le=100_000, title="Trials", description="The budget, if none is given."
    )
    factor: float = Field(
        10, ge=1.1, le=1e3, title="First factor", description="By which a weight is changed."
    )


def bryson_weights(box: WeightBox) -> Array:
    """Weigh each signal by 1 / tolerated², scaled together to lie amid the bounds.

    What is tolerated is how far the signal swings under the weights in the middle of the bounds.
    """
    middle = np.sqrt(box.least) * np.sqrt(box.most)
    model = DesignModel(box.model.plant, box.model.ideal.scenario.replace(delay=0.0))
    k = model.order
    gains = model.gains(np.diag(middle[:k])[None], np.diag(middle[k:])[None], Accuracy.SEARCH)
    if not gains.ok[0]:
        return middle
    response = respond(model, model.controller(gains.K), model.task.jobs[0])
    integrated = model.task.integrated
    errors = response.outputs[integrated] - response.targets[integrated, None]
    areas = np.trapezoid(abs(errors), response.t)
    swings = np.r_[np.ptp(response.states, axis=1), areas, np.ptp(response.inputs, axis=1)]
    moving = swings > 1e-12 * swings.max()
    if not moving.any():
        return middle
    shifts = -2 * np.log(swings[moving]) - np.log(middle[moving])
    middle[moving] *= np.exp(np.clip(shifts - (shifts.max() + shifts.min()) / 2, -100, 100))
    return middle


def adjust(session: Session, weights: Array, factor: float, rng: Generator) -> None:
    """Each round, try every weight up and down by a factor, and keep the best change.

    When none helps, the factor shrinks; this returns once it is too fine to matter.
    """
    box = cast(Problem, session.objective).box
    best = box.encode(weights[None])
    standing = rank(session.evaluate(best))[0]
    changes = rng.permutation(np.vstack([np.eye(len(weights)), -np.eye(len(weights))]))
    while factor > _FINEST_FACTOR:
        X = box.encode(box.decode(best) * factor**changes)
        ranks = rank(session.evaluate(X))
        if ranks.min() < standing:
            best, standing = X[[ranks.argmin()]], ranks.min()
        else:
            factor **= 0.5


def run(session: Session, rng: Generator, options: ManualOptions) -> None:
    box = cast(Problem, session.objective).box
    start = weights = np.r_[bryson_weights(box), np.sqrt(box.noise[0] * box.noise[1])]
    while True:
        adjust(session, weights, options.factor, rng)
        weights = start * rng.lognormal(0, _SECOND_THOUGHTS, len(start))


MANUAL = Algorithm(
    "manual",
    "Trial and error (scripted)",
    "A scripted stand-in for a designer: Bryson's rule, then one weight changed each round.",
    ManualOptions,
    run,
    lambda options: options.trials,
)
