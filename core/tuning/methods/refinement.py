"""The search for designs that beat one design: no worse on any objective, requirement or check."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.random import Generator

from ...control.solvers.riccati import Accuracy
from ...front.design import Design, run_checks
from ...front.front import objective_table, original_of
from ...front.settings import REFINE, Settings
from ...plants.plant import Plant
from ...problem.checks import GUARDS
from ...problem.requirements import Requirement
from ...search.session import Scores, Session
from ...support.arrays import Array, Indices
from .full_weights import BATCH, TRACE, FullProblem

BUDGET = 8000
_FIRST = 0.9  # of the budget, for the first objective
_SLACK = 1e-3  # of each objective, so that finer measurement agrees


class Refinement(FullProblem):
    """`settings.origin` is the design to beat. What it already misses must only get no worse."""

    def __init__(self, plant: Plant, settings: Settings) -> None:
        self.original = original = original_of(plant, settings)
        needs = [Requirement.parse(text, plant) for text in settings.requirements]
        held = [_no_worse(need, original.metrics[need.key]) for need in needs]
        searched: dict[str, Any] = {
            "algorithm": Settings().algorithm,
            "options": {},
            "lower": None,
            "upper": None,
        }
        searched |= {"guards": GUARDS, "requirements": [str(need) for need in held if need]}
        super().__init__(plant, settings.replace(**searched), as_given=True)
        self.requirements_shown = needs
        self.settings = settings.replace(
            algorithm=REFINE, evaluations=settings.evaluations or BUDGET, guards=()
        )
        gains = self.model.solve(self.weights_at(self.points_of([original])), Accuracy.FRONT)
        found = self._meter(gains)
        if self.guards.throughout:
            own = {name: values.copy() for name, values in found.items()}  # `verified` writes in it
            found = self.guards.over_the_ranges(found, self.plants.worst.verified(own, gains))
        self.guards.allow(gains, found, original.checks["nonlinear"] is None)
        bar = objective_table([original], settings.objectives)[0]
        bar = np.where(np.isfinite(bar), bar, 2 * self.horizon)
        floors = np.array([name == "overshoot" for name in settings.objectives])
        self._bar = bar - _SLACK * np.where(floors, bar, self.scales(bar))

    def evaluate(self, X: Array, ids: Indices | None = None) -> Scores:
        scores = super().evaluate(X, ids)
        worse = ~(scores.objectives <= self._bar).all(1)
        return Scores(scores.objectives, scores.violation + TRACE * worse)

    def optimise(self, session: Session, rng: Generator) -> None:
        """Spend most on the first objective, and a little on each of the others."""
        origin, others = self.points_of([self.original])[0], len(self._bar) - 1
        self.descend(session, rng, origin, self._bar, 0, int(_FIRST * session.remaining))
        for goal in range(1, others + 1):
            archive, share = session.archive, session.remaining // (others + 1 - goal)
            centre = archive.X[archive.F[:, goal].argmin()] if archive.feasible else origin
            self.descend(session, rng, centre, self._bar, goal, share + BATCH)

    def acceptable(self, designs: Sequence[Design]) -> list[Design]:
        """Those that, measured finely and checked, really are no worse."""
        names, original = self.settings.objectives, self.original
        own = objective_table([original], names, log=False)
        F = objective_table(designs, names, log=False)
        better = np.asarray((own >= F).all(1) & (own > F).any(1))
        kept = [
            design
            for design, beats in zip(designs, better, strict=True)
            if beats and all(need.met(design.metrics[need.key]) for need in self.requirements)
        ]
        run_checks(kept)
        failing = {name for name, text in original.checks.items() if text}
        return [d for d in kept if failing.issuperset(d._findings[0])]


def _no_worse(need: Requirement, value: float | None) -> Requirement | None:
    if value is None:
        return None
    return need if need.met(value) else replace(need, bound=value)
