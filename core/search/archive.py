"""The best vectors seen so far, in bounded memory."""

import numpy as np

from ..support.arrays import Array, Indices
from .indicators import contributions, nondominated, normalise, thin

CLOSEST = 20
_ROOM = 1.5  # thinning is costly, so it waits until the archive is this much over capacity


class Archive:
    """The non-dominated feasible vectors, thinned back to `capacity` from time to time.

    Until one is feasible, it holds the `CLOSEST` vectors with the least violation instead.
    """

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.X: Array = np.zeros((0, 0))
        self.F: Array = np.zeros((0, 0))
        self.violation: Array = np.zeros(0)
        self.ids: Indices = np.zeros(0, np.intp)
        self._worth: Array | None = None
        self._normalised: Array | None = None

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def feasible(self) -> bool:
        return bool(len(self) and self.violation[0] == 0)

    @property
    def front(self) -> Array:
        """The objectives of the feasible members."""
        return self.F[self.violation == 0]

    @property
    def normalised(self) -> Array:
        """The members' objectives, each scaled to span 0 to 1."""
        if self._normalised is None:
            self._normalised = normalise(self.F)
        return self._normalised

    @property
    def worth(self) -> Array:
        """What each member adds to the front or, with no front yet, how near it comes to one."""
        if self._worth is None:
            feasible = self.feasible
            self._worth = contributions(self.normalised) if feasible else 1 / (1 + self.violation)
        return self._worth

    def best(self) -> Indices:
        """The rows that remain when it is thinned to its capacity."""
        return thin(self.F, self.capacity) if self.feasible else np.arange(len(self))

    def add(self, X: Array, F: Array, violation: Array, ids: Indices) -> None:
        if len(self):
            X, F = np.concatenate([self.X, X]), np.concatenate([self.F, F])
            violation = np.concatenate([self.violation, violation])
            ids = np.concatenate([self.ids, ids])
        kept = np.flatnonzero(violation == 0)
        if len(kept):
            kept = kept[nondominated(F[kept])]
            if len(kept) > _ROOM * self.capacity:
                kept = kept[thin(F[kept], self.capacity)]
        else:
            kept = np.unique(violation, return_index=True)[1][:CLOSEST]
            kept = kept[np.isfinite(violation[kept])]
        self.X, self.F, self.violation, self.ids = X[kept], F[kept], violation[kept], ids[kept]
        self._worth = self._normalised = None
