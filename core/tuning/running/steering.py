"""Changing a search's test as it goes: giving up guards, arming one, and taking on plants."""

import contextlib
from collections.abc import Sequence

import numpy as np

from ...front.design import Design
from ...front.front import Front, objective_table
from ...problem.requirements import Requirement
from ...search.archive import Archive
from ...search.session import Finished, Session
from ...support.arrays import Array, Indices
from ..question.problem import Problem

_PATIENCE = 0.5  # of the budget, or _MOST_PATIENCE evaluations, before guards are given up
_MOST_PATIENCE = 4000
_AFRESH_AT, _NEAR = 0.3, 0.5  # a share of that patience, and a violation
_PROBE_AT, _PROBED, _PASSING = 0.5, 24, 4  # when the nonlinear guard is armed, if too few pass
_ROUNDS = (0.03, 0.12, 0.25, 0.45, 0.65, 0.85)  # when a robust search looks for further plants


class Steering:
    """Looks after one session, whose archive it starts from a front and may make anew."""

    def __init__(self, problem: Problem, session: Session, start: Front) -> None:
        self._problem, self._session, self._guards = problem, session, problem.guards
        self._probed, self._afresh, self._rounds = False, False, list(_ROUNDS)
        self.dropped = start.dropped_guards
        self._guards.spent = session.spent
        if self.dropped:
            self._guards.drop(self.dropped)
        self._adopt(start)

    def begin(self) -> None:
        """A search from earlier designs starts on the plants that matter to them."""
        archive = self._session.archive
        with contextlib.suppress(Finished):
            for _ in range(2 if len(archive) and self._problem.plants.family else 0):
                self._problem.enlist(archive.X[_sample(archive)])
            if len(archive) and "margin" in self.dropped and "margin" in self._guards.names:
                excess = self._problem.measure(archive.X[_sample(archive)])["guards"]
                self._guards.ease_margin(np.fmax.reduce(excess))

    def steer(self) -> bool:
        """Call this after each batch. Returns whether the archive was made anew."""
        return self._enlist_plants() or self._give_up_guards() or self._arm_nonlinear_guard()

    def archive(self) -> tuple[Archive, tuple[str, ...]]:
        """The archive to show now, and the guards that it does without."""
        archive, hopeless = self._session.archive, self._guards.hopeless()
        if hopeless:
            archive = self._guards.archive_without(hopeless, archive.capacity)
        return archive, tuple(dict.fromkeys(self.dropped + hopeless))

    def _give_up_guards(self) -> bool:
        guards, session = self._guards, self._session
        patience = min(_PATIENCE * (guards.tried + session.remaining), _MOST_PATIENCE)
        if guards.tried < patience:
            return self._start_afresh(guards.tried / patience)
        dropped = guards.hopeless()
        session.archive = guards.archive_without(dropped, session.archive.capacity)
        guards.drop(dropped)
        self.dropped = tuple(dict.fromkeys(self.dropped + dropped))
        return True

    def _start_afresh(self, waited: float) -> bool:
        """A swarm that is still far from any sound design may be in the wrong basin."""
        archive = self._session.archive
        if self._afresh or waited < _AFRESH_AT or archive.violation.min(initial=np.inf) < _NEAR:
            return False
        self._afresh, self._session.archive = True, Archive(archive.capacity)
        return True

    def _arm_nonlinear_guard(self) -> bool:
        """Try a sample of the front on the equations. If too few pass, seek more that do."""
        guards, archive, problem = self._guards, self._session.archive, self._problem
        due = (
            self._session.progress >= _PROBE_AT and archive.feasible and "nonlinear" in guards.names
        )
        if self._probed or not due or problem.model.plant.dynamics is None:
            return False
        self._probed = True
        gains = problem.gains_at(archive.X[_sample(archive)])
        if guards.recover(gains[gains.ok], min(_PASSING, len(gains.ok)), problem.interrupt):
            return False
        guards.armed = True
        self._score_again()
        return True

    def _enlist_plants(self) -> bool:
        """From time to time, try a sample of the front on every plant that the rig might be."""
        problem, archive = self._problem, self._session.archive
        if not (problem.plants.family and self._rounds and len(archive)):
            return False
        if self._session.progress < self._rounds[0]:
            return False
        self._rounds = [share for share in self._rounds if share > self._session.progress]
        if not problem.enlist(archive.X[_sample(archive)]):
            return False
        self._score_again()
        return True

    def _score_again(self) -> None:
        """Make the archive anew from its own members, after the test has become harder."""
        archive = self._session.archive
        self._guards.forget()
        scores = self._problem.evaluate(archive.X, archive.ids)
        self._session.archive = Archive(archive.capacity)
        self._session.archive.add(archive.X, scores.objectives, scores.violation, archive.ids)

    def _adopt(self, start: Front) -> None:
        """Seed the archive with an earlier front's designs."""
        designs = start.designs or start.closest
        if not designs:
            return
        X = self._problem.points_of(designs)
        F = objective_table(designs, self._problem.settings.objectives)
        violation = np.where(np.isfinite(F).all(1), 0.0, 1e3)
        for requirement in self._problem.requirements:
            violation += _excess(requirement, designs)
        self._guards.met = bool((violation == 0).any())
        violation = self._guards.behind(violation)
        self._session.archive.add(X, F, violation, np.array([d.id for d in designs]))


def _sample(archive: Archive) -> Indices:
    """Some rows from all along the first objective."""
    return np.argsort(archive.F[:, 0])[:: -(-len(archive) // _PROBED)]


def _excess(requirement: Requirement, designs: Sequence[Design]) -> Array:
    values = np.array([design.metrics.get(requirement.key) for design in designs], float)
    return np.nan_to_num(np.log1p(requirement.excess(values)), nan=1e3)
