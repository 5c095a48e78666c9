"""The one interface between optimisers and what they optimise."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..support.arrays import Array, Indices, Mask
from ..support.validation import Record
from .archive import Archive

MAX_CHECKPOINTS = 32


@dataclass(frozen=True)
class Scores:
    """What a batch of N vectors scored.

    `objectives` (N, k) are minimised, and finite wherever `violation` (N) is zero. A positive
    violation measures how far a vector is from acceptable; it is infinite where the evaluation
    failed. `terms` (N, 2) are the two non-negative brackets that the paper's eq. 19 weighs
    (effort, then transient), infinite on failure; only scalar methods are given them.

    `merit` (N) is one figure to minimise, violation included, for seeking a single best vector.
    """

    objectives: Array
    violation: Array
    terms: Array | None = None
    merit: Array | None = None

    @property
    def feasible(self) -> Mask:
        return self.violation == 0

    def __getitem__(self, rows: Indices | Mask | slice) -> "Scores":
        parts = (self.terms, self.merit)
        terms, merit = (None if part is None else part[rows] for part in parts)
        return Scores(self.objectives[rows], self.violation[rows], terms, merit)


class Objective(Protocol):
    """A box of vectors and a function that scores a whole batch of them."""

    @property
    def lower(self) -> Array: ...

    @property
    def upper(self) -> Array: ...

    def evaluate(self, X: Array) -> Scores: ...


class Finished(Exception):
    """The budget is spent or the user stopped the run. Optimisers let this pass through."""


class Restart(Exception):
    """The archive was made again, so what the optimiser remembers is out of date."""


class Session:
    """One search: it counts the budget and archives everything that an optimiser evaluates.

    An optimiser calls `evaluate` for as long as it likes; `Finished` ends it. `spent` starts
    above zero when a run is continued, and numbers the evaluations, which gives designs their ids.
    `seeds` are vectors worth trying first.
    """

    def __init__(
        self,
        objective: Objective,
        budget: int,
        capacity: int = 200,
        *,
        spent: int = 0,
        after_batch: Callable[[], None] = lambda: None,
        seeds: Array | None = None,
    ) -> None:
        self.objective = objective
        self.lower, self.upper = objective.lower, objective.upper
        self.budget = budget
        self.seeds = np.zeros((0, len(self.lower))) if seeds is None else seeds
        self.archive = Archive(capacity)
        self.spent = self._first = spent
        self.failures = 0
        self.checkpoints: list[tuple[int, Array]] = []
        self._after_batch = after_batch

    @property
    def remaining(self) -> int:
        return self._first + self.budget - self.spent

    @property
    def progress(self) -> float:
        """The share of the budget spent so far."""
        return 1 - self.remaining / self.budget

    def run(self, optimiser: Callable[["Session"], None]) -> None:
        """Run an optimiser until it returns or is `Finished`, and anew after each `Restart`."""
        with suppress(Finished):
            while True:
                with suppress(Restart):
                    return optimiser(self)

    def evaluate(self, X: Array) -> Scores:
        """Score the rows of X in one call. Raises `Finished` once the budget is spent."""
        X = np.array(X[: self.remaining], float)
        if not self.remaining:
            raise Finished
        scores = self.objective.evaluate(X)
        before = int(self.progress * MAX_CHECKPOINTS)
        self.archive.add(X, scores.objectives, scores.violation, self.spent + np.arange(len(X)))
        self.spent += len(X)
        self.failures += int(np.isinf(scores.violation).sum())
        if not self.checkpoints or int(self.progress * MAX_CHECKPOINTS) > before:
            self.checkpoints.append((self.spent, self.archive.front))
        self._after_batch()
        if not self.remaining:
            raise Finished
        return scores


class Options(Record):
    """Base of an optimiser's parameters. Each field has a default, a title, a description and
    limits; the page builds its "Advanced" form from them."""


@dataclass(frozen=True)
class Algorithm:
    """An optimiser as the rest of the project sees it.

    `run(session, rng, options)` searches until `Finished` is raised, or returns early.
    `budget(options)` is its number of evaluations when the user gives none. `scale` is how it
    encodes weights unless told otherwise: 'log' or 'linear'. A `scalar` method needs `terms`.
    `suited(evaluations)` gives the options whose defaults change for that budget.
    """

    name: str
    title: str
    description: str
    options: type[Options]
    run: Callable[..., None]
    budget: Callable[..., int]
    scale: str = "linear"
    scalar: bool = True
    suited: Callable[[int], dict[str, int]] = lambda evaluations: {}
