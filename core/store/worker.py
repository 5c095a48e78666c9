"""A worker process: it searches or fits, and reports to its server, and never touches the store."""

import logging
import os
import queue
import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING

from ..support.errors import InputError
from ..support.stopping import stoppable
from .fitting import carry_out_fit, unexpected_in_fit
from .messages import FitJob, Job, Outcome, Progress
from .packing import closing_message, pack_front, unpack_front, unpack_request

if TYPE_CHECKING:
    from ..tuning.running.search import Search

READY, STOP = "ready", "stop"
_BLAS_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_PROGRESS_SECONDS = 0.2
_FRONT_SECONDS = 0.3
_PUBLISHING_SHARE = 0.1  # of a run's time
_FIRST_SHARE = 0.6  # of it, until there are points to show
_PATIENCE_SECONDS = 2.0  # before near misses are shown for want of an acceptable design
_SET_UP_SECONDS = 1.0  # a shorter set-up is finished in spite of a stop, so that there is a front


class _Stopped(Exception):
    """The run was stopped before its search was set up."""


def work(orders: Connection, reports: Connection, threads: int) -> None:
    """Carry out jobs until the server closes `orders`, or dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches us too; the server decides
    os.environ.update(dict.fromkeys(_BLAS_VARIABLES, "1"))
    jobs: queue.SimpleQueue[tuple[Job | FitJob, threading.Event]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(orders, jobs), daemon=True).start()
    _warm_up()
    if hasattr(os, "nice"):
        with suppress(OSError):
            os.nice(3)  # the page comes first

    def report(message: object) -> None:
        try:
            reports.send(message)
        except OSError:
            os._exit(0)

    report(READY)
    while True:
        job, stop = jobs.get()
        if isinstance(job, FitJob):
            report(carry_out_fit(job, stop, report))
        else:
            report(carry_out(job, stop, report, threads))


def _listen(
    orders: Connection, jobs: "queue.SimpleQueue[tuple[Job | FitJob, threading.Event]]"
) -> None:
    stop = threading.Event()
    try:
        while True:
            order = orders.recv()
            if order == STOP:
                stop.set()
            else:
                stop = threading.Event()
                jobs.put((order, stop))
    finally:
        os._exit(0)  # the server is gone, even if by SIGKILL: nothing here is worth finishing


def _warm_up() -> None:
    """Pay now for the imports and first calls that a search needs."""
    from ..front.settings import Settings
    from ..plants.plant import Plant
    from ..tuning.running.search import Search

    plant = Plant([[0, 1], [0, 0]], [[0], [1]])
    pack_front(Search(plant, Settings(evaluations=150)).run(threads=1))


def _search_for(job: Job) -> "Search":
    from ..front.settings import MIN_EVALUATIONS, budget_factor
    from ..tuning.running.search import Search

    start = unpack_front(job.start) if job.start else None
    plant, settings = (
        unpack_request(job.request) if start is None else (start.plant, start.settings)
    )
    stages = budget_factor(settings, continued=bool(start))
    settings = settings.replace(evaluations=max(job.evaluations // stages, MIN_EVALUATIONS))
    return Search(plant, settings, start=start, focus=job.focus)


def carry_out(
    job: Job, stop: threading.Event, report: Callable[[Progress], None], threads: int
) -> Outcome:
    publish, done, began = Publisher(report), threading.Event(), time.monotonic()

    def give_up_setting_up() -> None:
        if stop.is_set() and time.monotonic() > began + _SET_UP_SECONDS:
            raise _Stopped

    def on_batch(search: "Search") -> None:
        if stop.is_set():
            search.stop()
        elif search.progress < 1:
            publish(search)

    try:
        with stoppable(give_up_setting_up):
            search = _search_for(job)
        threading.Thread(target=_forward_stop, args=(stop, done, search), daemon=True).start()
        found = search.run(on_batch, threads=threads)
        front = pack_front(found)
    except _Stopped:
        return Outcome("stopped", "")
    except InputError as error:
        return Outcome("failed", str(error))
    except Exception as error:
        return unexpected(job, error)
    finally:
        done.set()
    if stop.is_set() and search.progress < 1:
        return Outcome("stopped", "", front)
    return Outcome("finished", closing_message(found), front)


def _forward_stop(stop: threading.Event, done: threading.Event, search: "Search") -> None:
    """Let a stop reach the search in the middle of a batch."""
    while not done.wait(0.05):
        if stop.is_set():
            return search.stop()


def unexpected(job: Job | FitJob, error: Exception) -> Outcome:
    """Log a fault that is not the user's, and say what they can do about it."""
    if isinstance(job, FitJob):
        return unexpected_in_fit(job, error)
    logging.getLogger(__name__).error("Run %s failed", job.run_id, exc_info=error)
    if isinstance(error, MemoryError):
        return Outcome(
            "failed",
            "The search ran out of memory. Its last front is kept. Run it again with a smaller "
            "front or swarm, or close other programs and continue it.",
        )
    return Outcome(
        "failed",
        f"The search failed unexpectedly ({type(error).__name__}: {error!s:.200}). Its last "
        "front is kept. Continue it, or try another seed; the server's log has the details.",
    )


class Publisher:
    """Reports the first design at once, and later fronts as often as their cost allows."""

    def __init__(
        self, report: Callable[[Progress], None], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._report, self._clock = report, clock
        self._began = self._front_due = self._progress_due = clock()
        self._shown = False

    def __call__(self, search: "Search") -> None:
        now = self._clock()
        if now >= self._front_due:
            front = search.front(checked=self._shown)  # the first points must not wait for that
            if front.designs or now - self._began >= _PATIENCE_SECONDS:
                self._report(Progress(search.evaluations, pack_front(front)))
                self._progress_due = now + _PROGRESS_SECONDS
                self._shown = True
            cost = self._clock() - now
            usual = max(cost / _PUBLISHING_SHARE, _FRONT_SECONDS)
            self._front_due = now + (usual if self._shown else cost / _FIRST_SHARE)
        if now >= self._progress_due:
            self._report(Progress(search.evaluations))
            self._progress_due = now + _PROGRESS_SECONDS
