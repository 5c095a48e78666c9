"""A plant and its settings as something to optimise: vectors in, scores out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.random import Generator

from ...control.loops.design_model import DesignModel, Weights
from ...control.metrics.evaluator import Metrics
from ...control.solvers.riccati import Accuracy, Gains
from ...front.design import Design
from ...front.settings import Settings
from ...problem.metrics import minimised, paper_objectives
from ...search.session import Scores, Session
from ...support.arrays import Array, Indices
from ...support.findings import Finding
from .advice import PENALTY, Advice
from .constraints import Constraints
from .evaluator import Evaluator, Measured
from .weight_box import WeightBox


class Parametrisation(Protocol):
    """What a search's vectors stand for."""

    def weights_at(self, X: Array) -> Weights: ...

    def points_of(self, designs: Sequence[Design]) -> Array: ...


class Judged(NamedTuple):
    """A batch's scores, and what was `measured` of those `rows` that were not screened out."""

    scores: Scores
    rows: Indices
    measured: Measured


@dataclass(frozen=True)
class Problem:
    """`settings` has every default filled in, and `box` their bounds. A `scalar` method needs the
    paper's fitness. `acceptable` picks the verified designs that may be shown. `advice` compares
    designs with the baseline, if there is one. Unless `beat_from` is None, the optimiser turns to
    beating it once that share of the budget is spent.
    """

    settings: Settings
    box: WeightBox
    space: Parametrisation
    evaluator: Evaluator
    constraints: Constraints
    optimiser: Callable[["Problem", Session, Generator], None]
    scalar: bool
    findings: tuple[Finding, ...]
    original: Design | None = None
    acceptable: Callable[[Sequence[Design]], list[Design]] = list
    advice: Callable[[], Advice | None] = lambda: None
    beat_from: float | None = None

    @property
    def model(self) -> DesignModel:
        return self.box.model

    @property
    def lower(self) -> Array:
        return np.zeros(self.box.dimensions)

    @property
    def upper(self) -> Array:
        return np.ones(self.box.dimensions)

    def gains_at(self, X: Array) -> Gains:
        """The gains that could be solved for."""
        gains = self.model.solve(self.space.weights_at(X), Accuracy.SEARCH)
        return gains[gains.ok]

    def evaluate(self, X: Array) -> Scores:
        return self.judge(X).scores

    def judge(self, X: Array, front: Array | None = None) -> Judged:
        """Score a swarm. Given the `front` so far, those that cannot join it get rough scores."""
        weights, screen, rows = self.space.weights_at(X), self.evaluator.screen, np.arange(len(X))
        if not (screen and front is not None and screen.due()):
            measured = self.evaluator.measure(weights, self.constraints.guards)
            return Judged(self._scores(*measured), rows, measured)
        metrics, P = self.evaluator.glance(weights, screen)
        F = minimised(metrics, self.settings.objectives)
        rough = Scores(F, self.constraints.unmet(F, metrics))
        rows = rows[screen.doubtful(rough, front)]
        measured = self.evaluator.measure(weights.select(rows), self.constraints.guards, P[rows])
        full, violation = self._scores(*measured), self.constraints.total(F, rough.violation)
        screen.review(rough[rows], full, front, len(X))
        F[rows], violation[rows] = full.objectives, full.violation
        merit = None if full.merit is None else np.full(len(X), np.inf)
        if merit is not None:
            merit[rows] = full.merit
        return Judged(Scores(F, violation, merit=merit), rows, measured)

    def _scores(self, metrics: Metrics, excess: Array) -> Scores:
        F = minimised(metrics, self.settings.objectives)
        violation = self.constraints.total(F, self.constraints.unmet(F, metrics), excess)
        merit = None
        if self.beat_from is not None and (advice := self.advice()):
            broken = advice.excess(metrics) + self.constraints.smoothed(violation)
            merit = np.nan_to_num(advice.goal(metrics) + PENALTY * broken, nan=np.inf)
        return Scores(F, violation, self._terms(metrics) if self.scalar else None, merit)

    def _terms(self, metrics: Metrics) -> Array:
        """The brackets of eq. 19, with log10(1 + J) to stay positive and the rise time added."""
        cost, error, overshoot, *times = (metrics[n] for n in paper_objectives(self.model.plant))
        late = self.model.horizon * (1 + metrics["unsettled"])
        transient = overshoot + sum(np.where(np.isinf(t), late, t) for t in times)
        terms = np.column_stack([np.log10(1 + np.maximum(cost, 0)) + error, transient])
        return np.where(np.isnan(terms), np.inf, terms)
