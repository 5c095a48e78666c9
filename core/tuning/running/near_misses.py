"""Candidates that only guards stood against, kept for as long as no design is sound."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from ...checks.registry import GUARDS
from ...front.recommendation import blame
from ...search.archive import Archive
from ...support.arrays import Array, Indices
from ..question.guards import EASED, guard_violation
from ..question.problem import Judged

_REMEMBERED = 2_000_000  # numbers, which bounds the memory


class NearMisses:
    """From these the front can be made again, without the guards that nothing meets.

    `quickest` has the least settling time among all such candidates, and the guards that it fails.
    """

    def __init__(self, sound: bool) -> None:
        self._sound, self._since = sound, 0
        self._batches: list[tuple[Array, Array, Array, Indices]] = []
        self.quickest: tuple[float, tuple[str, ...]] = (np.inf, ())

    def waited(self, spent: int) -> int:
        """The evaluations since the first of them."""
        return spent - self._since if self._batches else 0

    def add(self, X: Array, ids: Indices, judged: Judged, spent: int) -> None:
        (metrics, excess), scores = judged.measured, judged.scores[judged.rows]
        X, ids = X[judged.rows], ids[judged.rows]
        if scores.feasible.any():
            self._sound, self._batches = True, []
        if not len(held := np.flatnonzero((scores.violation < 1) & (excess > 0).any(1))):
            return
        best = held[metrics["settling_time"][held].argmin()]
        self.quickest = min(self.quickest, (metrics["settling_time"][best], _named(excess[best])))
        if not self._sound and X.shape[1] * self.waited(spent) < _REMEMBERED:
            self._since = self._since if self._batches else int(ids[-1]) + 1
            self._batches.append((X[held], scores.objectives[held], excess[held], ids[held]))

    def guards_to_relax(self) -> tuple[str, ...]:
        """The least to give up so that a design is sound; none if one is already."""
        if not self._batches:
            return ()
        tally = Counter(map(tuple, (self._excess() > 0).tolist()))
        # Among equals, give up a model's nicety before an actuator or the plant itself.
        return _named(min(tally, key=lambda p: (blame([_named(p)])[0], p[::-1], -tally[p])))

    def archive_without(self, dropped: Collection[str], capacity: int) -> Archive:
        """The archive that the candidates so far would have made, had some guards been dropped."""
        archive = Archive(capacity)
        X, F, excess, ids = (np.concatenate(part) for part in zip(*self._batches, strict=True))
        violation = guard_violation((excess - self.allowances(dropped)).clip(0))
        archive.add(X, F, violation, ids.astype(np.intp))
        return archive

    def allowances(self, dropped: Collection[str]) -> Array:
        """The excess that each guard is to allow: any, but for a margin near the least seen."""
        gone, excess = np.isin(GUARDS, list(dropped)), self._excess()
        allowances, rows = np.where(gone, 1e9, 0.0), ~excess[:, ~gone].any(1)
        margins = [GUARDS.index(name) for name in EASED if name in dropped]
        best = excess[rows][excess[rows][:, margins].sum(1).argmin()]
        allowances[margins] = best[margins] + np.log([EASED[GUARDS[i]] for i in margins])
        return allowances

    def _excess(self) -> Array:
        return np.vstack([batch[2] for batch in self._batches])


def _named(fails: Collection[float]) -> tuple[str, ...]:
    return tuple(name for name, over in zip(GUARDS, fails, strict=True) if over)
