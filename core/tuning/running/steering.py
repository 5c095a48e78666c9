"""Changing a search's problem as it goes: giving up guards, arming one, and taking on plants."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...checks.nonlinear import enough_recover
from ...control.loops.family import family
from ...front.design import Design
from ...front.front import Front, objective_table
from ...problem.requirements import Requirement
from ...search.archive import Archive
from ...search.session import Finished, Scores, Session
from ...support.arrays import Array
from ..question.guards import Guards
from ..question.problem import Problem
from ..question.worst_plants import with_worst_plants
from .finalists import Finalists
from .near_misses import NearMisses

# Guards are given up once this share of the budget finds no sound design, which leaves the rest
# for a front without them. A long search need not wait for as long.
_PATIENCE, _MOST_PATIENCE = 0.5, 4000
# A swarm that is this far from sound, after this share of that wait, is in the wrong basin.
_FAR, _AFRESH_AT = 0.5, 0.3
# Halfway, a sample of the front runs on the equations. The costly guard is armed if few pass.
_PROBE_AT, _PROBED, _PASSING = 0.5, 24, 4
# When to look for further plants: often at first, while the front still moves far.
_ROUNDS = (0.03, 0.12, 0.25, 0.45, 0.65, 0.85)


class Steering:
    """Stands between one session and its `problem`, which it alone replaces.

    The session's archive starts from a front, and is made anew when the problem has changed.
    """

    def __init__(
        self, problem: Problem, start: Front, budget: int, after_batch: Callable[[], None]
    ) -> None:
        self.problem, self.dropped, self.box = problem, start.dropped_guards, problem.box
        self.lower, self.upper = problem.lower, problem.upper
        capacity, spent = problem.settings.max_designs, start.evaluations
        self.session = Session(self, budget, capacity, spent=spent, after_batch=after_batch)
        self.finalists, self._beating = Finalists(problem.box.dimensions), False
        self._probed, self._afresh, self._rounds = False, False, list(_ROUNDS)
        self._guards = self._guards.without(self.dropped)
        sound = (
            self._adopt(start.designs or start.closest) if start or start.closest else self.dropped
        )
        self.misses = NearMisses(bool(sound or problem.original))

    @property
    def _guards(self) -> Guards:
        return self.problem.constraints.guards

    @_guards.setter
    def _guards(self, guards: Guards) -> None:
        constraints = replace(self.problem.constraints, guards=guards)
        self.problem = replace(self.problem, constraints=constraints)

    def evaluate(self, X: Array) -> Scores:
        # What beats the baseline may lie behind the front, so those candidates are not screened.
        front, spent = None if self._beating else self.session.archive.front, self.session.spent
        judged, ids = self.problem.judge(X, front), spent + np.arange(len(X))
        self.misses.add(X, ids, judged, spent)
        self.finalists.add(X, ids, judged.scores)
        return judged.scores

    def begin(self) -> None:
        """A search from earlier designs starts on the plants that matter to them."""
        if not len(self.session.archive):
            return
        with contextlib.suppress(Finished):
            for _ in range(2 if family(self.problem.model) else 0):
                self._add_worst_plants()
            if {*self.dropped} & {*self._guards.names}:
                excess = self.problem.judge(self._sample()).measured.excess
                self._guards = self._guards.eased(self.dropped, np.fmax.reduce(excess))

    def steer(self) -> bool:
        """Call this after each batch. Returns whether the optimiser must start again."""
        changed = self._take_on_plants() or self._give_up_guards() or self._arm_nonlinear_guard()
        problem, session = self.problem, self.session
        if problem.beat_from is None or not problem.advice():
            return changed
        if changed and len(session.archive):
            self.finalists.rescore(problem, session.archive)
        due = session.progress >= problem.beat_from and len(self.finalists.X) > 0
        changed, self._beating = changed or due != self._beating, due
        if changed:
            session.seeds = self.finalists.X if due else self.finalists.X[:0]
        return changed

    def archive(self) -> tuple[Archive, tuple[str, ...]]:
        """The archive to show now, and the guards that it does without."""
        archive, relaxed = self.session.archive, self.misses.guards_to_relax()
        if relaxed:
            archive = self.misses.archive_without(relaxed, archive.capacity)
        return archive, tuple(dict.fromkeys(self.dropped + relaxed))

    def _give_up_guards(self) -> bool:
        session, misses = self.session, self.misses
        waited = misses.waited(session.spent)
        patience = min(_PATIENCE * (waited + session.remaining), _MOST_PATIENCE)
        if waited < patience:
            return self._start_afresh(waited / patience)
        if relaxed := misses.guards_to_relax():
            self._guards = self._guards.eased(relaxed, misses.allowances(relaxed))
        session.archive, self.dropped = self.archive()
        self._guards, self.misses = self._guards.without(relaxed), NearMisses(sound=True)
        return True

    def _start_afresh(self, waited: float) -> bool:
        archive = self.session.archive
        if self._afresh or waited < _AFRESH_AT or archive.violation.min(initial=np.inf) < _FAR:
            return False
        self._afresh, self.session.archive = True, Archive(archive.capacity)
        return True

    def _arm_nonlinear_guard(self) -> bool:
        guards, problem, session = self._guards, self.problem, self.session
        due = session.progress >= _PROBE_AT and session.archive.feasible and not self._probed
        if not due or "nonlinear" not in guards.names or problem.model.plant.dynamics is None:
            return False
        self._probed, X = True, self._sample()
        controller, least = guards.controller(problem.gains_at(X)), min(_PASSING, len(X))
        best = (
            guards.controller(problem.gains_at(self.finalists.X[:1]))
            if len(self.finalists.X)
            else None
        )
        recover = partial(enough_recover, problem.model)
        if recover(controller, least) and (best is None or recover(best, 1)):
            return False
        self._guards = replace(guards, armed=True)
        return self._score_again()

    def _take_on_plants(self) -> bool:
        """From time to time, try a sample of the front on every plant that the rig might be."""
        progress = self.session.progress
        due = self._rounds and progress >= self._rounds[0] and len(self.session.archive)
        if not (due and family(self.problem.model)):
            return False
        self._rounds = [share for share in self._rounds if share > progress]
        return self._add_worst_plants() and self._score_again()

    def _add_worst_plants(self) -> bool:
        before = self.problem.evaluator
        gains = self.problem.gains_at(self._sample())
        evaluator = with_worst_plants(before, gains, len(self._rounds))
        self.problem = replace(self.problem, evaluator=evaluator)
        return evaluator.active != before.active

    def _score_again(self) -> bool:
        """Make the archive anew from its own members, after the test has become harder."""
        old, self.misses = self.session.archive, NearMisses(bool(self.problem.original))
        judged = self.problem.judge(old.X)
        self.misses.add(old.X, old.ids, judged, self.session.spent)
        self.session.archive = Archive(old.capacity)
        self.session.archive.add(old.X, judged.scores.objectives, judged.scores.violation, old.ids)
        return True

    def _adopt(self, designs: Sequence[Design]) -> bool:
        """Seed the archive with an earlier front's designs. Returns whether any is acceptable."""
        problem = self.problem
        F = objective_table(designs, problem.settings.objectives)
        unmet = np.where(np.isfinite(F).all(1), 0.0, 1e3)
        for requirement in problem.constraints.requirements:
            unmet += _excess(requirement, designs)
        violation = replace(problem.constraints, bar=None).total(F, unmet)
        ids = np.array([design.id for design in designs])
        self.session.archive.add(problem.space.points_of(designs), F, violation, ids)
        return bool((unmet == 0).any())

    def _sample(self) -> Array:
        """Some of the archive, from all along the first objective, and the best finalists."""
        archive = self.session.archive
        X = archive.X[np.argsort(archive.F[:, 0])[:: -(-len(archive) // _PROBED)]]
        return np.vstack([X, self.finalists.X[:2]]) if len(self.finalists.X) else X


def _excess(requirement: Requirement, designs: Sequence[Design]) -> Array:
    values = np.array([design.metrics.get(requirement.key) for design in designs], float)
    return np.nan_to_num(np.log1p(requirement.excess(values)), nan=1e3)
