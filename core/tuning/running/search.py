"""Running a search from start to finish."""

import contextlib
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import replace
from typing import Any

import numpy as np

from ...front.design import Design, known_failures, run_checks
from ...front.front import Front, objective_table
from ...front.settings import MAX_DESIGNS, Settings, budget_factor
from ...plants.plant import Plant
from ...search.archive import CLOSEST
from ...search.indicators import nondominated, thin
from ...search.session import Finished, Restart
from ...support.arrays import count
from ...support.errors import InputError
from ...support.findings import Finding, note
from ...support.machine import available_cores, one_blas_thread
from ...support.stopping import stoppable
from ..methods.algorithms import algorithm_named
from ..methods.diagonal import diagonal_problem
from ..methods.full_weights import with_full_weights
from ..methods.refinement import refinement_problem
from ..question.problem import Problem
from ..setup.holdable_starts import with_holdable_starts
from ..setup.moving_point import with_a_moving_point
from ..setup.preparation import centred
from .convergence import convergence
from .notes import about_the_knee, notes_on, refinement_notes
from .recommending import with_recommendation
from .slower_pace import at_a_slower_pace
from .steering import Steering
from .verifier import Verifier

_MAX_THREADS = 8
_STOP_SECONDS = 1.0  # after a stop, no further piece of the front is begun
_LAST_SECONDS = 20.0  # after that, even the first piece is given up
_AHEAD_SHARE = 0.1  # of a long run's time, spent verifying designs in case it is stopped


class Search:
    """One search, which can report its progress, be stopped, and continue an earlier front.

    Making it checks the settings, and `run` does the work. Its `budget` is how many evaluations it
    will spend in all.

    Parameters
    ----------
    plant : Plant
        The model of the rig.
    settings : Settings
        What to search for, and how.
    start : Front, optional
        A front to continue, for `settings.evaluations` more.
    focus : sequence of str
        Requirements that confine only the new search. The designs of `start` stay.

    Raises
    ------
    InputError
        If the settings do not fit the plant, or no gain can stabilise it.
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
        if start is not None:  # a front from an earlier release keeps how it was judged
            kept = {
                k: getattr(start.scenario, k) for k in ("between_samples", "start_from_reading")
            }
            settings = settings.replace(scenario=settings.scenario.replace(**kept))
        with one_blas_thread():
            plant, settings, moved = _to_design_on(plant, settings, start)
            problem = problem_of(plant, settings, continued=bool(start))
            problem = replace(problem, findings=(*problem.findings, *moved))
        self._asked, self.settings = settings, problem.settings
        self._retry = start is None and bool(self.settings.guards)
        settings = self.settings
        if start is not None:
            _require_same_problem(start, plant, settings)
        narrowed = settings.replace(requirements=(*settings.requirements, *focus))
        searched = problem_of(plant, narrowed, bool(start)) if focus else problem
        self._on_batch: Callable[[Search], object] | None = None
        self._stopping, self._ahead_due, self._deadline = False, 0.0, np.inf
        begun = Front(plant, settings, ()) if start is None else start
        self._seconds = begun.search_seconds + time.perf_counter() - began
        self._began: float | None = None
        self._first = begun.evaluations
        self.budget = (settings.evaluations or 0) * budget_factor(settings, continued=bool(start))
        self._pool: Executor | None = None
        self._inner: Search | None = None
        self._stage(problem, searched, begun, settings.evaluations or 0)

    def _stage(self, problem: Problem, searched: Problem, start: Front, budget: int) -> None:
        """Set up a session on a problem. `searched` is that problem, perhaps with a focus."""
        problem, searched = (
            replace(p, evaluator=replace(p.evaluator, share=self._share))
            for p in (problem, searched)
        )
        self._problem, self._start = problem, start
        self._steering = Steering(searched, start, budget, self._after_batch)
        self._session = self._steering.session
        self._verifier = Verifier(problem, start.designs + start.closest, lambda: self._deadline)

    def _share(self, work: Callable[[slice], Any], pieces: Iterable[slice]) -> Iterable[Any]:
        if not self._pool:
            return map(work, pieces)
        context = copy_context()
        return self._pool.map(lambda piece: context.copy().run(work, piece), pieces)

    @property
    def evaluations(self) -> int:
        """The evaluations spent, those of the front it started from included."""
        return self._session.spent

    @property
    def progress(self) -> float:
        """The share of this search's budget that is spent."""
        return (self.evaluations - self._first) / self.budget

    def stop(self) -> None:
        """End the search within moments, keeping the front. Safe from any thread or signal."""
        if not self._stopping:
            self._deadline = time.perf_counter() + _STOP_SECONDS
        self._stopping = True
        if self._inner:
            self._inner.stop()

    def run(
        self, on_batch: "Callable[[Search], object] | None" = None, *, threads: int | None = None
    ) -> Front:
        """Carry out the search.

        Parameters
        ----------
        on_batch : callable, optional
            It is called with this search after each batch of candidates.
        threads : int, optional
            How many threads share a large plant's batches. The default is the number of cores, and
            the result is the same for any number.

        Returns
        -------
        Front
        """
        self._on_batch, self._began = on_batch, time.perf_counter()
        # Freeing one large block stops glibc from handing every batch's arrays back to the
        # system and faulting them in again, which costs a large plant up to a fifth of its time.
        np.empty(30_000_000, np.uint8)
        threads = threads or min(available_cores(), _MAX_THREADS)
        with one_blas_thread(), ThreadPoolExecutor(threads) as pool:
            self._pool = pool if threads > 1 else None
            try:
                front = self._run_stage()
                if self.budget > self._session.budget and front.designs and not self._stopping:
                    full = problem_of(front.plant, self.settings, continued=True)
                    full = replace(full, findings=self._problem.findings)
                    self._stage(full, full, front, self._first + self.budget - self.evaluations)
                    front = self._run_stage()
                if self._retry:
                    front = at_a_slower_pace(front, self._asked, self._nested)
                    front = replace(
                        front, search_seconds=self._seconds + time.perf_counter() - self._began
                    )
                return front
            finally:
                self._pool = None

    def _nested(self, settings: Settings) -> Front | None:
        """Another search's front; None if this search is stopped before that one ends."""
        with contextlib.suppress(Finished), stoppable(self._interrupt):
            self._inner = None if self._stopping else Search(self._start.plant, settings)
        if self._stopping or not self._inner:
            return None
        self._inner._retry = False
        front = self._inner.run(lambda _: self._on_batch and self._on_batch(self))
        return None if self._stopping else front

    def _run_stage(self) -> Front:
        steering, rng = (
            self._steering,
            np.random.default_rng([self.settings.seed, self.evaluations]),
        )
        with stoppable(self._interrupt):
            steering.begin()
            self._ahead_due = time.perf_counter() + 1
            self._session.run(
                lambda session: steering.problem.optimiser(steering.problem, session, rng)
            )
        return self._front(afresh=not self._stopping, checked=True)

    def front(self, *, checked: bool = True) -> Front:
        """The front so far, every design verified and measured as finely as at the end.

        Unless it is `checked` now, its designs are when their checks are first asked for.

        Parameters
        ----------
        checked : bool
            Whether to run the checks now.

        Returns
        -------
        Front
        """
        return self._front(afresh=False, checked=checked)

    @stoppable(
        lambda: None
    )  # a stop must leave a front, so only some of its steps can be cut short
    def _front(self, afresh: bool, checked: bool) -> Front:
        problem, session, start = self._problem, self._session, self._start
        archive, dropped = self._steering.archive()
        with stoppable(lambda: self._out_of_time(_LAST_SECONDS)):
            found, lost, late = self._verifier.designs(archive, afresh)
        # Thinning must not cost a continued search anything that it already had.
        found = problem.acceptable(list({d.id: d for d in (*start.designs, *found)}.values()))
        designs = _nondominated(found, self.settings.objectives)
        closest = () if designs else tuple(found[:CLOSEST])
        if checked:
            with contextlib.suppress(Finished), stoppable(self._out_of_time):
                run_checks(designs or closest)
        failures = start.failures + session.failures + lost
        original, quickest = problem.original, self._steering.misses.quickest
        if not self.evaluations:
            notes = [note("stopped", "The search was stopped before its first designs.")]
        elif original:
            notes = refinement_notes(original, designs or closest, start.objectives)
        else:
            notes = notes_on(problem, designs, closest, failures, dropped, quickest)
        if late:
            wording = (
                "The search was stopped before it could verify {designs}. Continue the search to "
                "fill the front in."
            )
            notes.append(note("unverified", wording, designs=count(late, "further design")))
        running = time.perf_counter() - self._began if self._began else 0.0
        front = Front(
            start.plant,
            self._as_found(designs or closest),
            designs,
            closest,
            self.evaluations,
            self._seconds + running,
            failures,
            convergence(start, session, designs),
            tuple(notes),
            dropped,
        )
        if designs and checked and None not in map(known_failures, designs):
            with contextlib.suppress(Finished), stoppable(self._out_of_time):
                best = self._steering.finalists
                finalists = self._verifier.verified(best.X, best.ids) if len(best.X) else []
                steered = replace(problem, evaluator=self._steering.problem.evaluator)
                front = with_recommendation(front, steered, finalists)
                front = replace(front, settings=self._as_found(front.designs))
        if designs and checked and not self._stopping:
            own = tuple(about_the_knee(front, original))
            return replace(
                front, notes=(*notes[:1], *own, *notes[1:]) if original else (*own, *notes)
            )
        return front

    def _as_found(self, designs: Sequence[Design]) -> Settings:
        """The settings, with room for these designs: a seed may lie outside automatic bounds."""
        settings = self.settings
        if not self._problem.box.automatic or settings.origin:
            return settings
        own = (np.concatenate([d.Q.diagonal(), d.R.diagonal()]) for d in designs)
        weights = np.array([*self._problem.box.bounds, *own])
        return settings.replace(lower=weights.min(0).clip(1e-260), upper=weights.max(0))

    def _interrupt(self) -> None:
        """End a batch midway. The first may go on for a moment, so that there is a front."""
        begun = len(self._session.archive) or time.perf_counter() > self._deadline
        if self._stopping and begun:
            raise Finished

    def _out_of_time(self, grace: float = _STOP_SECONDS / 2) -> None:
        if time.perf_counter() > self._deadline + grace:
            raise Finished

    def _after_batch(self) -> None:
        if self._on_batch:
            self._on_batch(self)
        if self._stopping:
            raise Finished
        if self._on_batch and (now := time.perf_counter()) > self._ahead_due:
            if len(self._problem.evaluator.pieces(len(self._session.archive), fine=True)) > 4:
                self._verifier.work_ahead(self._session.archive)
            self._ahead_due = now + (time.perf_counter() - now) / _AHEAD_SHARE
        if self._session.remaining and self._steering.steer():
            raise Restart


def _to_design_on(
    plant: Plant, settings: Settings, start: Front | None
) -> tuple[Plant, Settings, list[Finding]]:
    """The `centred` plant, with ranges such as '20%' still about the values that were given."""
    plant, scenario, notes = with_a_moving_point(plant, settings.scenario)
    held, shortened = with_holdable_starts(plant, scenario, settings.requirements)
    if not settings.origin and (start is None or held.moves == start.scenario.moves):
        scenario, notes = held, notes + shortened
    settings = settings.replace(scenario=scenario)
    if (
        settings.origin
        or algorithm_named(settings.algorithm).scalar
        or (start is not None and start.plant.matches(plant))
    ):
        return plant, settings, notes
    middle, moved = centred(plant, settings.scenario)
    ranges = settings.scenario.resolve(plant).uncertain
    return middle, settings.replace(scenario=scenario.replace(uncertain=ranges)), notes + moved


def problem_of(plant: Plant, settings: Settings, continued: bool = False) -> Problem:
    if settings.origin:
        return refinement_problem(plant, settings)
    problem = diagonal_problem(plant, settings)
    return with_full_weights(problem) if continued and settings.weights == "full" else problem


def resolve(plant: Plant, settings: Settings) -> Settings:
    """Check a search's settings, and fill in every automatic value.

    Parameters
    ----------
    plant : Plant
        The model of the rig.
    settings : Settings
        The settings as you would give them to `Search`.

    Returns
    -------
    Settings
        With the horizon, the objectives and the weights' bounds that a search would use.

    Raises
    ------
    InputError
        If the settings do not fit the plant, or no gain can stabilise it.
    """
    return problem_of(*_to_design_on(plant, settings, None)[:2]).settings


def _nondominated(found: Sequence[Design], names: Sequence[str]) -> tuple[Design, ...]:
    F = objective_table(found, names, log=False)
    rows = np.flatnonzero(np.isfinite(F).all(1) & np.array([not d.unmet for d in found], bool))
    rows = rows[nondominated(F[rows])]
    rows = rows[thin(objective_table(found, names)[rows], MAX_DESIGNS)]
    return tuple(found[i] for i in rows[np.lexsort(F[rows].T[::-1])])


def _require_same_problem(start: Front, plant: Plant, settings: Settings) -> None:
    keys = ("scenario", "objectives", "requirements")
    same = all(getattr(start.settings, key) == getattr(settings, key) for key in keys)
    if not same or not start.plant.matches(plant):
        raise InputError(
            "A front can be continued only with its own plant, scenario, objectives and "
            "requirements. Start a new run to change them."
        )
