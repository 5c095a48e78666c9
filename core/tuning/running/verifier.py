"""Turning a search's archive into verified designs, in pieces that a stop can cut short."""

import time
from collections.abc import Callable, Sequence

import numpy as np

from ...front.design import Design
from ...front.verification import build_designs
from ...problem.requirements import Requirement
from ...search.archive import Archive
from ...search.indicators import spread_order
from ...search.session import Finished
from ...support.arrays import Array, Indices
from ..question.problem import Problem


class Verifier:
    """Remembers the designs that it has verified, so that a stop finds most of its front ready.

    What it has seen depends on the clock, so a search that runs to its end verifies afresh.
    """

    def __init__(
        self, problem: Problem, earlier: Sequence[Design], deadline: Callable[[], float]
    ) -> None:
        self._problem, self._earlier = problem, {design.id: design for design in earlier}
        self._seen: dict[int, Design | None] = {}
        self._deadline = deadline

    def designs(self, archive: Archive, afresh: bool) -> tuple[list[Design], int, int]:
        """The archive's designs, how many failed the careful solution, and how many had no time."""
        rows = archive.best()
        ids = archive.ids[rows].tolist()
        fresh = self._verify(archive, rows, set() if afresh else set(self._seen))
        known = self._seen | fresh | self._earlier
        late = sum(id not in known for id in ids)
        lost = sum(known.get(id, id) is None for id in ids)
        # Designs that have since been beaten stand in for those that there was no time for.
        self._seen = self._seen | fresh if late else {id: known[id] for id in ids}
        found = known.values() if late else map(known.get, ids)
        return [design for design in found if design], lost if archive.feasible else 0, late

    def verified(self, X: Array, ids: Indices) -> list[Design]:
        """The designs at these points, but for any that fail the careful solution."""
        problem = self._problem
        model, settings = problem.model, problem.settings
        needs = [Requirement.parse(text, model.plant) for text in settings.requirements]
        return build_designs(model, problem.space.weights_at(X), ids, settings.objectives, needs)

    def work_ahead(self, archive: Archive) -> None:
        """Verify one piece of the most useful members that are not known yet."""
        if archive.feasible:
            self._seen |= self._verify(archive, archive.best(), set(self._seen), most=1)
            for id in list(self._seen)[: -2 * archive.capacity]:
                del self._seen[id]

    def _verify(
        self, archive: Archive, rows: Indices, known: set[int], most: int | None = None
    ) -> dict[int, Design | None]:
        problem = self._problem
        if archive.feasible and len(problem.evaluator.pieces(len(rows), fine=True)) > 1:
            rows = rows[spread_order(archive.F[rows])]
        rows = rows[~np.isin(archive.ids[rows], [*known, *self._earlier])]

        def work(piece: slice) -> dict[int, Design | None]:
            if piece.start and time.perf_counter() > self._deadline():
                return {}
            ids = archive.ids[rows[piece]]
            try:
                found = self.verified(archive.X[rows[piece]], ids)
            except Finished:
                return {}
            return dict.fromkeys(ids.tolist()) | {design.id: design for design in found}

        parts = problem.evaluator.share(work, problem.evaluator.pieces(len(rows), fine=True)[:most])
        return {id: design for part in parts for id, design in part.items()}
