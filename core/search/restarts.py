"""Fresh swarms for a long search that has stalled, in case a better basin lies elsewhere."""

import itertools
from collections.abc import Callable, Iterator

import numpy as np

from ..support.arrays import Array
from .archive import Archive
from .indicators import hypervolume
from .session import Scores, Session

_PERIOD = 280  # evaluations in which a front must grow
LEAST_BUDGET = 5000
_RESERVE = 4 * _PERIOD  # no swarm is sent out with less than this left


class Island:
    """What one swarm knows. The main one has the session's archive; all feed that.

    Any other seeks one objective with the rest turned round. That takes it to where the front so
    far would never lead: the designs that give up everything else for that objective.
    """

    def __init__(self, session: Session, goal: int | None = None) -> None:
        self._session, self.main = session, goal is None
        self.archive = session.archive if self.main else Archive(session.archive.capacity)
        self._signs = 1 if self.main else 2 * np.eye(session.archive.F.shape[1])[goal] - 1

    @property
    def front(self) -> Array:
        return self.archive.front * self._signs if self.archive.feasible else self.archive.front

    def evaluate(self, X: Array) -> Scores:
        first, scores = self._session.spent, self._session.evaluate(X)
        if not self.main:
            scores = Scores(scores.objectives * self._signs, scores.violation)
            self.archive.add(X, scores.objectives, scores.violation, first + np.arange(len(X)))
        return scores


def with_restarts(session: Session, start: Callable[[Island], Iterator[None]]) -> None:
    """`start` launches a swarm on an island, and yields after each batch."""
    home = Island(session)
    main, gained = start(home), True
    for turn in itertools.count():
        if gained or session.remaining < _RESERVE:
            _until_stalled(session, home, main)
        # The first objective is the one that matters most, so it has three turns in four.
        others, first = session.archive.F.shape[1] - 1, session.spent
        island = Island(session, 0 if turn % 4 < 3 else 1 + turn // 4 % others)
        _until_stalled(session, island, start(island))
        gained = bool((session.archive.ids >= first).mean() > 0.2)


def _until_stalled(session: Session, island: Island, batches: Iterator[None]) -> None:
    before, began, due = island.front, session.spent, session.spent + _PERIOD
    for _ in batches:
        if not island.main and session.remaining < _PERIOD:
            return
        if session.spent < due or session.remaining < _RESERVE or session.budget < LEAST_BUDGET:
            continue
        now, best = island.front, session.archive.front
        if len(before):
            # Each objective's own size counts too, or a speck of a front would never stall.
            basis = np.vstack([best, now, now.max(0) + 0.2 * abs(now).max(0)])
            volume, lead = hypervolume(now, basis), hypervolume(best, basis)
            # A swarm that trails is given up unless it would soon catch up at its present rate.
            if volume - hypervolume(before, basis) < max(0.01 * volume, (lead - volume) / 2):
                return
        elif not len(now) and len(best) and session.spent > began + 3 * _PERIOD:
            return
        before, due = now, session.spent + _PERIOD
