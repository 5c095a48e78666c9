"""The server's handle on one worker process."""

import multiprocessing
from contextlib import suppress

from .worker import work


class WorkerDied(Exception):
    """The worker's process ended."""


class WorkerProcess:
    """A spawned worker. Forking is no choice: OpenBLAS can deadlock after it."""

    def __init__(self, threads: int) -> None:
        context = multiprocessing.get_context("spawn")
        orders, self._orders = context.Pipe(duplex=False)
        self._reports, reports = context.Pipe(duplex=False)
        self._process = context.Process(
            target=work, args=(orders, reports, threads), name="paretolqr-worker", daemon=True
        )
        with orders, reports:  # with our copies closed, each side sees the other's death
            self._process.start()

    def send(self, order: object) -> None:
        with suppress(OSError):  # `receive` tells of a death
            self._orders.send(order)

    def receive(self, timeout: float) -> object:
        """Return the next report, or None if none comes in time."""
        try:
            return self._reports.recv() if self._reports.poll(timeout) else None
        except (EOFError, OSError) as error:
            self._process.join(1)
            code = self._process.exitcode or 0
            raise WorkerDied(f"signal {-code}" if code < 0 else f"exit status {code}") from error

    def close(self) -> None:
        self._process.kill()
        self._process.join()
        self._orders.close()
        self._reports.close()
