"""Running a search from start to finish."""

import contextlib
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ..front.design import Design, examine
from ..front.front import Front, objective_table
from ..plants.plant import Plant
from ..problem.requirements import Requirement
from ..problem.settings import MAX_DESIGNS, Settings
from ..search.archive import Archive
from ..search.indicators import hypervolume, nondominated, thin
from ..search.session import Finished, Session
from ..support.arrays import Array, Indices, count
from ..support.errors import InputError
from ..support.machine import available_cores, one_blas_thread
from .evaluation import Problem
from .notes import notes_on
from .verifier import Verifier

_MAX_THREADS = 8
_STOP_SECONDS = 1.0  # after a stop, no further piece of the front is begun
_AHEAD_SHARE = 0.1  # of a long run's time, spent verifying designs in case it is stopped
_PATIENCE = 0.4  # of the budget, or _MOST_PATIENCE evaluations, before guards are given up
_MOST_PATIENCE = 4000
_PROBE_AT, _PROBED, _PASSING = 0.5, 24, 4  # when the nonlinear guard is armed, if too few pass
_ROUNDS = (0.03, 0.12, 0.25, 0.45, 0.65, 0.85)  # when a robust search looks for further plants


class _Restart(Exception):
    """The archive was made again, so what the optimiser remembers is out of date."""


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
        if start is not None:  # an earlier release measured a sampled plant at its samples alone
            between = start.scenario.between_samples
            settings = settings.replace(scenario=settings.scenario.replace(between_samples=between))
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
        self._stopping = self._probed = False
        self._ahead_due, self._rounds = 0.0, list(_ROUNDS)
        self._dropped = self._start.dropped_guards
        self._guards = self._searched.guards
        self._guards.spent = self.evaluations
        if self._dropped:
            self._guards.drop(self._dropped)
        self._verifier = Verifier(self._problem, self._start.designs + self._start.closest)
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
        """End the search within moments, keeping the front. Safe from any thread or signal."""
        if not self._stopping:
            self._verifier.deadline = time.perf_counter() + _STOP_SECONDS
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
            problem.pool = self._problem.pool = pool if threads > 1 else None
            problem.interrupt = self._interrupt
            try:
                self._session.seeds = problem.seeds()
                self._resume_family()
                self._ahead_due = time.perf_counter() + 1
                with contextlib.suppress(Finished):
                    while not self._optimise(rng):
                        pass
                return self._front(afresh=not self._stopping, checked=True)
            finally:
                problem.pool = self._problem.pool = None

    def front(self, *, checked: bool = True) -> Front:
        """The front so far, every design verified and measured as finely as at the end.

        Unless it is `checked` now, its designs are when their checks are first asked for.
        """
        return self._front(afresh=False, checked=checked)

    def _front(self, afresh: bool, checked: bool) -> Front:
        problem, session, start = self._problem, self._session, self._start
        archive, dropped = session.archive, self._guards.hopeless()
        if dropped:
            archive = self._guards.archive_without(dropped, archive.capacity)
        found, lost, late = self._verifier.designs(archive, afresh)
        if self._searched is not problem or late:
            found = list({d.id: d for d in (*start.designs, *found)}.values())
        designs = self._nondominated(found)
        closest = () if designs else tuple(found)
        if checked:
            with contextlib.suppress(Finished):
                examine(designs or closest, self._out_of_time)
        failures = start.failures + session.failures + lost
        dropped = (*self._dropped, *dropped)
        notes = notes_on(problem, designs, closest, failures, dropped)
        if not self.evaluations:
            notes = ("The search was stopped before its first designs.",)
        if late:
            notes += (
                f"The stop left no time to verify {count(late, 'further design')}. Continue the "
                "search to fill the front in.",
            )
        convergence = self._convergence(designs)
        running = time.perf_counter() - self._began if self._began else 0.0
        return Front(
            start.plant,
            self._as_found(designs or closest),
            designs,
            closest,
            self.evaluations,
            self._seconds + running,
            failures,
            convergence,
            notes,
            dropped,
        )

    def _as_found(self, designs: Sequence[Design]) -> Settings:
        """The settings, with room for these designs: a seed may lie outside automatic bounds."""
        settings = self.settings.replace(max_designs=max(self.settings.max_designs, len(designs)))
        if not self._problem.automatic:
            return settings
        own = (np.r_[design.Q.diagonal(), design.R.diagonal()] for design in designs)
        weights = np.array([*self._problem.bounds, *own])
        return settings.replace(lower=weights.min(0), upper=weights.max(0))

    def _optimise(self, rng: np.random.Generator) -> bool:
        """Run the optimiser. Returns False if it must start again from a new archive."""
        try:
            self._searched.algorithm.run(self._session, rng, self._searched.options)
        except _Restart:
            return False
        return True

    def _interrupt(self) -> None:
        """End a batch midway. The first may go on for a moment, so that there is a front."""
        begun = len(self._session.archive) or time.perf_counter() > self._verifier.deadline
        if self._stopping and begun:
            raise Finished

    def _out_of_time(self) -> None:
        if time.perf_counter() > self._verifier.deadline + _STOP_SECONDS / 2:
            raise Finished

    def _after_batch(self) -> None:
        if self._on_batch:
            self._on_batch(self)
        if self._stopping:
            raise Finished
        if self._on_batch and (now := time.perf_counter()) > self._ahead_due:
            if len(self._problem.pieces(len(self._session.archive), fine=True)) > 4:
                self._verifier.work_ahead(self._session.archive)
            self._ahead_due = now + (time.perf_counter() - now) / _AHEAD_SHARE
        if self._session.remaining and (
            self._enlist_plants() or self._give_up_guards() or self._arm_nonlinear_guard()
        ):
            raise _Restart

    def _give_up_guards(self) -> bool:
        guards, session = self._guards, self._session
        if guards.tried < min(_PATIENCE * (guards.tried + session.remaining), _MOST_PATIENCE):
            return False
        dropped = guards.hopeless()
        session.archive = guards.archive_without(dropped, session.archive.capacity)
        guards.drop(dropped)
        self._dropped += dropped
        return True

    def _arm_nonlinear_guard(self) -> bool:
        """Try a sample of the front on the equations. If too few pass, seek more that do."""
        guards, archive, problem = self._guards, self._session.archive, self._searched
        due = self.progress >= _PROBE_AT and archive.feasible and "nonlinear" in guards.names
        if self._probed or not due or problem.model.plant.dynamics is None:
            return False
        self._probed = True

        def fall(rows: Indices) -> Array:
            gains, fails = problem.gains_at(archive.X[rows]), np.ones(len(rows))
            fails[gains.ok] = guards.fall(gains[gains.ok], self._interrupt)
            return fails

        sample = _sample(archive)
        if (fall(sample) == 0).sum() >= min(_PASSING, len(sample)):
            return False
        guards.armed = True
        self._score_again()
        return True

    def _resume_family(self) -> None:
        """A continued search starts on the plants that matter to the front that it has."""
        archive = self._session.archive
        with contextlib.suppress(Finished):
            for _ in range(2 if len(archive) and self._searched.plants.family else 0):
                self._searched.enlist(archive.X[_sample(archive)])

    def _enlist_plants(self) -> bool:
        """From time to time, try a sample of the front on every plant that the rig might be."""
        problem, archive = self._searched, self._session.archive
        if not (problem.plants.family and self._rounds and len(archive)):
            return False
        if self.progress < self._rounds[0]:
            return False
        self._rounds = [share for share in self._rounds if share > self.progress]
        if not problem.enlist(archive.X[_sample(archive)]):
            return False
        self._score_again()
        return True

    def _score_again(self) -> None:
        """Make the archive anew from its own members, after the test has become harder."""
        archive = self._session.archive
        self._guards.forget()
        scores = self._searched.evaluate(archive.X, archive.ids)
        self._session.archive = Archive(archive.capacity)
        self._session.archive.add(archive.X, scores.objectives, scores.violation, archive.ids)

    def _adopt(self, start: Front) -> None:
        """Seed the archive with an earlier front's designs."""
        designs = start.designs or start.closest
        if not designs:
            return
        X = self._searched.encode(np.array([d._weights for d in designs]), outside=True)
        F = objective_table(designs, self.settings.objectives)
        violation = np.where(np.isfinite(F).all(1), 0.0, 1e3)
        for requirement in self._searched.requirements:
            violation += _excess(requirement, designs)
        self._guards.met = bool((violation == 0).any())
        violation = np.where(violation > 0, bool(self._guards.names) + violation, 0)
        self._session.archive.add(X, F, violation, np.array([d.id for d in designs]))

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


def _sample(archive: Archive) -> Indices:
    """Some rows from all along the first objective."""
    return np.argsort(archive.F[:, 0])[:: -(-len(archive) // _PROBED)]


def _excess(requirement: Requirement, designs: Sequence[Design]) -> Array:
    values = np.array([design.metrics.get(requirement.key) for design in designs], float)
    return np.nan_to_num(np.log1p(requirement.excess(values)), nan=1e3)


def _require_same_problem(start: Front, plant: Plant, settings: Settings) -> None:
    keys = ("scenario", "objectives", "requirements")
    same = all(getattr(start.settings, key) == getattr(settings, key) for key in keys)
    if not same or not start.plant.matches(plant):
        raise InputError(
            "A front can be continued only with its own plant, scenario, objectives and "
            "requirements. Start a new run to change them."
        )
