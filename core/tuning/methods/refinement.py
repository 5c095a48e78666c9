"""The search for designs that beat one design: no worse on any objective, requirement or check."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from ...checks.registry import GUARDS
from ...front.design import Design, gains_of, run_checks
from ...front.front import objective_table, original_of
from ...front.settings import REFINE, Settings
from ...plants.plant import Plant
from ...problem.requirements import Requirement
from ...search.session import Session
from ...support.arrays import Array
from ..question.constraints import Constraints
from ..question.problem import Problem
from .diagonal import diagonal_problem
from .full_weights import BATCH, improve, objective_scales, with_full_weights

BUDGET = 8000
_FIRST = 0.9  # of the budget, for the first objective
_SLACK = 1e-3  # of each objective, so that finer measurement agrees


def refinement_problem(plant: Plant, settings: Settings) -> Problem:
    """`settings.origin` is the design to beat. What it already misses must only get no worse."""
    original, names = original_of(plant, settings), settings.objectives
    needs = [Requirement.parse(text, plant) for text in settings.requirements]
    held = [own for need in needs if (own := _no_worse(need, original.metrics[need.key]))]
    searched = settings.replace(algorithm=Settings().algorithm, options={}, lower=None, upper=None)
    searched = searched.replace(guards=GUARDS, requirements=[str(need) for need in held])
    problem = with_full_weights(diagonal_problem(plant, searched, as_given=True))
    guards, gains = problem.constraints.guards, gains_of([original])
    found = problem.evaluator.nominal(gains)
    if guards.throughout:
        found = guards.over_the_ranges(found, problem.evaluator.worst.verified(found, gains))
    guards = guards.held_to(gains, found, original.checks["nonlinear"] is None)
    bar = objective_table([original], names)[0]
    bar = np.where(np.isfinite(bar), bar, 2 * problem.model.horizon)
    bar -= _SLACK * np.where(np.equal(names, "overshoot"), bar, objective_scales(names, bar))
    return replace(
        problem,
        settings=settings.replace(
            algorithm=REFINE, evaluations=settings.evaluations or BUDGET, guards=()
        ),
        constraints=Constraints(held, guards, bar),
        optimiser=partial(_refine, original, bar),
        original=original,
        acceptable=partial(_beating, original, names, held),
    )


def _refine(
    original: Design, bar: Array, problem: Problem, session: Session, rng: Generator
) -> None:
    """Spend most on the first objective, and a little on each of the others."""
    origin = problem.space.points_of([original])[0]
    improve(problem, session, rng, origin, bar, 0, int(_FIRST * session.remaining))
    for goal in range(1, len(bar)):
        archive, share = session.archive, session.remaining // (len(bar) - goal)
        centre = archive.X[archive.F[:, goal].argmin()] if archive.feasible else origin
        improve(problem, session, rng, centre, bar, goal, share + BATCH)


def _beating(
    original: Design, names: Sequence[str], needs: Sequence[Requirement], designs: Sequence[Design]
) -> list[Design]:
    """Those that, measured finely and checked, really are no worse."""
    own, F = (objective_table(each, names, log=False) for each in ([original], designs))
    kept = [designs[i] for i in np.flatnonzero((own >= F).all(1) & (own > F).any(1)).tolist()]
    kept = [d for d in kept if all(need.met(d.metrics[need.key]) for need in needs)]
    run_checks(kept)
    failing = {name for name, fault in original.checks.items() if fault}
    return [d for d in kept if all(name in failing for name in d.checks if d.checks[name])]


def _no_worse(need: Requirement, value: float | None) -> Requirement | None:
    if value is None:
        return None
    return need if need.met(value) else replace(need, bound=value)
