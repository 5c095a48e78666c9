"""Running a search from start to finish."""

import contextlib
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ..front.design import Design
from ..front.front import Front, objective_table
from ..front.verification import appraise
from ..plants.plant import Plant
from ..problem.requirements import Requirement
from ..problem.settings import MAX_DESIGNS, Settings
from ..search.indicators import hypervolume, nondominated, thin
from ..search.session import Finished, Session
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.machine import available_cores, one_blas_thread
from .evaluation import Problem
from .notes import notes_on

_MAX_THREADS = 8


class Search:
    """One search. Making it checks the settings; `run` does the work.

    With `start`, it continues that front for `settings.evaluations` more. `focus` then holds
    requirements that confine the new search only: the earlier designs stay.
    """

    def __init__(
        self,
        plant: Plant,
        settings: Settings,
        *,
        start: Front | None = None,
        focus: Sequence[str] = (),
    ) -> None:
        began = time.perf_counter()
        with one_blas_thread():
            self._problem = self._searched = Problem(plant, settings)
        self.settings = settings = self._problem.settings
        if focus:
            narrowed = settings.replace(requirements=(*settings.requirements, *focus))
            self._searched = Problem(plant, narrowed)
        self._start = Front(plant, settings, ())
        if start is not None:
            _require_same_problem(start, plant, settings)
            self._start = start
        self._on_batch: Callable[[Search], object] | None = None
        self._session = Session(
            self._searched,
            settings.evaluations or 0,
            settings.max_designs,
            spent=self._start.evaluations,
            after_batch=self._after_batch,
        )
        self._seconds = self._start.search_seconds + time.perf_counter() - began
        self._began: float | None = None
        self._stopping = False
        self._adopt(self._start)

    @property
    def evaluations(self) -> int:
        """The evaluations spent, those of the front it started from included."""
        return self._session.spent

    @property
    def progress(self) -> float:
        """The share of this search's budget that is spent."""
        return self._session.progress

    def stop(self) -> None:
        """End the search after the current batch. Safe from a signal handler or a thread."""
        self._stopping = True

    def run(
        self, on_batch: "Callable[[Search], object] | None" = None, *, threads: int | None = None
    ) -> Front:
        """Search, calling `on_batch` with this search after each batch, and return the front.

        A large plant's batches are shared among `threads` (by default, the cores), with the same
        result whatever their number.
        """
        self._on_batch, self._began = on_batch, time.perf_counter()
        # Freeing one large block stops glibc from handing every batch's arrays back to the
        # system and faulting them in again, which costs a large plant up to a fifth of its time.
        np.empty(30_000_000, np.uint8)
        problem = self._searched
        rng = np.random.default_rng([self.settings.seed, self.evaluations])
        threads = threads or min(available_cores(), _MAX_THREADS)
        with one_blas_thread(), ThreadPoolExecutor(threads) as pool:
            problem.pool = pool if threads > 1 else None
            try:
                with contextlib.suppress(Finished):
                    problem.algorithm.run(self._session, rng, problem.options)
                return self.front()
            finally:
                problem.pool = None

    def front(self) -> Front:
        """The front so far, every design verified and measured as finely as at the end."""
        problem, session, start = self._problem, self._session, self._start
        found, lost = self._appraised()
        if self._searched is not problem:
            found = list({d.id: d for d in (*start.designs, *found)}.values())
        designs = self._nondominated(found)
        closest = () if designs else tuple(found)
        failures = start.failures + session.failures + lost
        convergence = self._convergence(designs)
        running = time.perf_counter() - self._began if self._began else 0.0
        return Front(
            start.plant,
            self.settings.replace(max_designs=max(self.settings.max_designs, len(designs))),
            designs,
            closest,
            self.evaluations,
            self._seconds + running,
            failures,
            convergence,
            notes_on(problem, designs, closest, failures),
        )

    def _after_batch(self) -> None:
        if self._on_batch:
            self._on_batch(self)
        if self._stopping:
            raise Finished

    def _adopt(self, start: Front) -> None:
        """Seed the archive with an earlier front's designs."""
        designs = start.designs or start.closest
        if not designs:
            return
        X = self._searched.encode(np.array([d._weights for d in designs]))
        F = objective_table(designs, self.settings.objectives)
        violation = np.where(np.isfinite(F).all(1), 0.0, 1e3)
        for requirement in self._searched.requirements:
            violation += _excess(requirement, designs)
        self._session.archive.add(X, F, violation, np.array([d.id for d in designs]))

    def _appraised(self) -> tuple[list[Design], int]:
        """The archive's members as designs, and how many of them failed the careful solution."""
        problem, archive = self._problem, self._session.archive
        known = {design.id: design for design in self._start.designs + self._start.closest}
        rows = archive.best()
        new = rows[~np.isin(archive.ids[rows], list(known))]

        def work(piece: slice) -> list[Design]:
            Q, R = problem.model.matrices(problem.decode(archive.X[new[piece]]))
            ids, asked = archive.ids[new[piece]], self.settings.objectives
            return appraise(problem.model, Q, R, ids, asked, problem.requirements)

        share = self._searched.pool.map if self._searched.pool else map
        known |= {d.id: d for part in share(work, problem.pieces(len(new))) for d in part}
        found = [known[id] for id in archive.ids[rows].tolist() if id in known]
        return found, len(rows) - len(found) if archive.feasible else 0

    def _nondominated(self, found: Sequence[Design]) -> tuple[Design, ...]:
        names = self.settings.objectives
        F = objective_table(found, names, log=False)
        rows = np.flatnonzero(np.isfinite(F).all(1) & np.array([not d.unmet for d in found], bool))
        rows = rows[nondominated(F[rows])]
        rows = rows[thin(objective_table(found, names)[rows], MAX_DESIGNS)]
        return tuple(found[i] for i in rows[np.lexsort(F[rows].T[::-1])])

    def _convergence(self, designs: Sequence[Design]) -> tuple[tuple[int, float], ...]:
        """Hypervolume against evaluations, all on the scale of the present front."""
        if len(designs) < 2:
            return ()
        basis = objective_table(designs, self.settings.objectives)
        before = objective_table(self._start.designs, self.settings.objectives)
        earlier = self._start.convergence
        # An earlier run's curve is on its own scale: stretch it to meet this one.
        stretch = hypervolume(before, basis) / earlier[-1][1] if earlier and earlier[-1][1] else 0
        curve = [(spent, volume * stretch) for spent, volume in earlier[:: -1 - len(earlier) // 64]]
        points = [
            (spent, hypervolume(np.vstack([before, F]), basis))
            for spent, F in self._session.checkpoints
            if spent < self.evaluations
        ]
        return tuple(
            dict([*curve[::-1], *points, (self.evaluations, hypervolume(basis, basis))]).items()
        )


def _excess(requirement: Requirement, designs: Sequence[Design]) -> Array:
    values = np.array([design.metrics.get(requirement.key) for design in designs], float)
    return np.nan_to_num(np.log1p(requirement.excess(values)), nan=1e3)


def _require_same_problem(start: Front, plant: Plant, settings: Settings) -> None:
    keys = ("scenario", "objectives", "requirements")
    same = all(getattr(start.settings, key) == getattr(settings, key) for key in keys)
    if not same or start.plant.to_dict() != plant.to_dict():
        raise InputError(
            "A front can be continued only with its own plant, scenario, objectives and "
            "requirements. Start a new run to change them."
        )
