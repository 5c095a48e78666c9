"""Where a study's tasks are carried out: here, in local processes, or on a cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection
from typing import Any

from ..support.errors import InputError
from .runner import perform

MAX_WORKERS = 61  # the most that Windows can wait on


@dataclass(frozen=True)
class TaskPool:
    """`submit` starts a task; `window` of them may be under way at once, on `cores` cores."""

    submit: Callable[[Mapping[str, Any]], Future[Any]]
    window: int
    cores: int


def checked_workers(workers: int) -> int:
    if not isinstance(workers, int) or not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"Choose 1 to {MAX_WORKERS} workers; found {workers!r:.30}.", "workers")
    return workers


def when_closed(lifeline: Connection, action: Callable[[], object]) -> None:
    """Call `action` once the other end of a pipe is closed, as it is however its owner dies."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        action()

    threading.Thread(target=watch, daemon=True).start()


def _start_worker(lifeline: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches us too; the parent decides
    when_closed(lifeline, lambda: os._exit(0))


@contextmanager
def local_pool(workers: int, stopping: Callable[[], bool]) -> Iterator[TaskPool]:
    """Spawned processes that end with the block or with this process; one worker is this one."""

    def here(task: Mapping[str, Any]) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(perform(task, stopping))
        return future

    if workers == 1:
        yield TaskPool(here, 1, 1)
        return
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    executor = ProcessPoolExecutor(workers, context, _start_worker, (lifeline,))
    with lifeline, executor, held:  # `held` closes first, so that nothing is waited for
        yield TaskPool(lambda task: executor.submit(perform, task), 4 * workers, workers)
