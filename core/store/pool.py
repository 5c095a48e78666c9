"""The server's side of running: a thread for each worker takes jobs and stores what comes back."""

import logging
import math
import multiprocessing
import threading
import time
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

from ..support.errors import InputError
from ..support.machine import available_cores
from .fit_store import FitStore
from .messages import FitJob, FitProgress, Job, Outcome, Progress, Snapshot
from .process import WorkerDied, WorkerProcess
from .runs import INTERRUPTED, STOPPED, RunStore
from .server_locks import ServerLock, is_alive, sweep
from .worker import STOP, unexpected

_TICK_SECONDS = 0.1
_IDLE_SECONDS = 0.5  # how soon a job queued by another process is noticed
_STOP_SECONDS = 2.7  # for a stopped search to hand in its front, before its worker is killed
_HURRY_SECONDS = 3.0  # the same when the run is deleted or the server is closing
_START_ATTEMPTS = 3

_log = logging.getLogger(__name__)


def recover(store: RunStore | FitStore, folder: Path, own: str | None = None) -> None:
    """Mark the runs or fits of dead servers as interrupted, if the store can be written."""
    with suppress(InputError):
        for server in store.servers():
            if server != own and not is_alive(folder, server):
                store.interrupt(server)


class WorkerPool:
    """Warm workers serving the store's queues: that of fits first, and then that of runs.

    `unsaved` holds the outcomes that the store would not take, as on a full disk, with the reason.
    They are offered to it again until it does. `queue_error` says why queued runs cannot start.
    """

    def __init__(self, store: RunStore, fits: FitStore, folder: Path, size: int) -> None:
        if getattr(multiprocessing.current_process(), "_inheriting", False):
            raise RuntimeError(
                "Workers import the main script again. Put its `with Workspace(...)` under "
                '`if __name__ == "__main__":`.'
            )
        self._store, self._fits, self._folder = store, fits, folder
        self._server_lock = ServerLock(folder)
        self._threads_each = max(1, available_cores() // size)
        self._closing = threading.Event()
        self._wakers = [threading.Event() for _ in range(size)]
        self.unsaved: dict[str, tuple[Outcome, str]] = {}
        self.queue_error = ""
        self._saving = threading.RLock()
        sweep(folder)
        self._threads = [
            threading.Thread(target=self._recover_and_save, daemon=True),
            *(
                threading.Thread(target=self._keep_worker_alive, args=[w], daemon=True)
                for w in self._wakers
            ),
        ]
        for thread in self._threads:
            thread.start()

    def wake(self) -> None:
        """Tell idle workers that a job was queued."""
        for waker in self._wakers:
            waker.set()

    def close(self) -> None:
        """Store the front so far of every running job, and end the workers."""
        self._closing.set()
        self.wake()
        for thread in self._threads:
            thread.join()
        self.save_again()
        self._server_lock.release()

    def save_again(self) -> None:
        with self._saving:
            for run_id, (outcome, _) in list(self.unsaved.items()):
                self._finish(run_id, outcome)

    def _recover_and_save(self) -> None:
        while not self._closing.wait(1):
            self.save_again()
            for store in (self._store, self._fits):
                recover(store, self._folder, self._server_lock.id)

    def _keep_worker_alive(self, waker: threading.Event) -> None:
        """Keep one worker alive and busy."""
        failed_starts = 0
        while not self._closing.is_set():
            ready = False
            try:
                with closing(WorkerProcess(self._threads_each)) as worker:
                    while not (ready or self._closing.is_set()):
                        ready = worker.receive(_TICK_SECONDS) is not None
                    failed_starts = 0
                    self._hand_out_jobs(worker, waker)
            except (WorkerDied, OSError) as error:
                if not ready:
                    failed_starts += 1
                    if failed_starts >= _START_ATTEMPTS:
                        self._fail_queue(error)
                    self._closing.wait(min(0.1 * failed_starts**2, 5))

    def _fail_queue(self, error: Exception) -> None:
        """No worker can start: say so, rather than leave runs waiting for ever."""
        message = (
            f"No worker process could start ({error}). The server's log has the cause. Mend it, "
        )
        while job := self._claim():
            remedy = "and fit again." if isinstance(job, FitJob) else "and continue the run."
            self._finish(job.run_id, Outcome("failed", message + remedy))

    def _hand_out_jobs(self, worker: WorkerProcess, waker: threading.Event) -> None:
        """Hand jobs to a worker for as long as it is fit for them."""
        while not self._closing.is_set():
            waker.clear()
            worker.receive(0)  # one that died while idle must not take a run with it
            if job := self._claim():
                try:
                    if not self._supervise(job, worker):
                        return
                except Exception as error:  # whatever it is, no run may stay 'running' for ever
                    self._finish(job.run_id, unexpected(job, error))
                    return
            elif not self._closing.is_set():
                waker.wait(_IDLE_SECONDS)

    def _claim(self) -> Job | FitJob | None:
        try:
            job = self._fits.claim(self._server_lock.id) or self._store.claim(self._server_lock.id)
        except InputError as error:
            self.queue_error = str(error)
            return None
        self.queue_error = ""
        return job

    def _supervise(self, job: Job | FitJob, worker: WorkerProcess) -> bool:
        """See a job to its end, and return whether the worker is fit for another."""
        store = self._fits if isinstance(job, FitJob) else self._store
        server = self._server_lock.id
        early: Outcome | None = None  # why the search was told to stop
        unstored: Snapshot | None = None
        deadline = math.inf

        def stop(reason: Outcome, seconds: float) -> None:
            nonlocal early, deadline
            if early is None:
                early = reason
                worker.send(STOP)
            deadline = min(deadline, time.monotonic() + seconds)

        worker.send(job)
        while True:
            try:
                report = worker.receive(_TICK_SECONDS)
            except WorkerDied as death:
                self._finish(job.run_id, replace(early or self._death(death, job), front=unstored))
                return False
            if isinstance(report, Outcome):
                ending = early if early and report.status == "stopped" else report
                self._finish(job.run_id, replace(ending, front=report.front or unstored))
                return True
            if early and time.monotonic() > deadline:
                self._finish(job.run_id, replace(early, front=unstored))
                return False
            if self._closing.is_set():
                stop(Outcome("interrupted", INTERRUPTED), _HURRY_SECONDS)
            try:
                if isinstance(report, Progress):
                    unstored = report.front or unstored
                    self._store.publish(job.run_id, server, replace(report, front=unstored))
                    unstored = None
                elif isinstance(report, FitProgress):
                    self._fits.publish(job.run_id, server, report)
                if (asked := store.stopping(job.run_id, server)) is not False:
                    stop(Outcome("stopped", STOPPED), _STOP_SECONDS if asked else _HURRY_SECONDS)
            except InputError as error:
                work = "fit" if isinstance(job, FitJob) else "search"
                message = f"The {work} ended because it could not be stored. {error}"
                stop(Outcome("failed", message), _STOP_SECONDS)

    def _death(self, death: WorkerDied, job: Job | FitJob) -> Outcome:
        if self._closing.wait(0.3):  # a service manager signals the server and its workers at once
            return Outcome("interrupted", INTERRUPTED)
        cause = f"The worker process was killed or crashed ({death}); memory may have run out."
        if isinstance(job, FitJob):
            return Outcome("failed", f"{cause} Fit again, perhaps with shorter logs.")
        return Outcome(
            "failed", f"{cause} The last front is kept. Continue the run, or start another."
        )

    def _finish(self, run_id: str, outcome: Outcome) -> None:
        with self._saving:
            try:
                store = self._fits if self._fits.fit(run_id) else self._store
                store.finish(run_id, self._server_lock.id, outcome)
            except InputError as error:
                if run_id not in self.unsaved:
                    _log.error("A run could not be stored. %s", error)
                self.unsaved[run_id] = outcome, str(error)
            else:
                self.unsaved.pop(run_id, None)
