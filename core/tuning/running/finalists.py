"""The candidates that beat the baseline by the most. The archive might thin them away."""

import numpy as np

from ...search.archive import Archive
from ...search.session import Scores
from ...support.arrays import Array, Indices
from ..question.problem import Problem

_KEPT = 8
_APART = 0.01  # in merit: a near twin would be no stand-in for one that fails its final checks


class Finalists:
    """Acceptable points `X` and their `ids`, the best first."""

    def __init__(self, dimensions: int) -> None:
        self.X: Array = np.zeros((0, dimensions))
        self.ids: Indices = np.zeros(0, np.intp)
        self._merit: Array = np.zeros(0)

    def add(self, X: Array, ids: Indices, scores: Scores) -> None:
        if scores.merit is None:
            return
        good = scores.feasible & np.isfinite(scores.merit)
        X, ids = np.vstack([self.X, X[good]]), np.r_[self.ids, ids[good]]
        merit = np.r_[self._merit, scores.merit[good]]
        order = np.argsort(merit, kind="stable")
        kept = order[np.unique(np.floor(merit[order] / _APART), return_index=True)[1][:_KEPT]]
        self.X, self.ids, self._merit = X[kept], ids[kept], merit[kept]

    def rescore(self, problem: Problem, archive: Archive) -> None:
        """Judge them again after the problem has changed; if none is left, judge the archive."""
        for X, ids in ((self.X, self.ids), (archive.X, archive.ids)):
            self.X, self.ids, self._merit = X[:0], ids[:0], np.zeros(0)
            if len(X):
                self.add(X, ids, problem.evaluate(X))
            if len(self.X):
                return
