"""A worker's side of a fit, and the reading of stored logs that it shares with the server."""

import logging
import threading
import time
import zlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from ..support.errors import InputError
from .fit_packing import pack_fit, unpack_fit_request
from .messages import FitJob, FitProgress, Outcome

if TYPE_CHECKING:
    from ..logs import Log

_PROGRESS_SECONDS = 0.2


def read_stored(files: Iterable[tuple[str, bytes]], choices: Mapping[str, str]) -> "list[Log]":
    """Every test in some files, each given as its name and its compressed content."""
    from ..logs import read_logs

    logs = []
    for name, packed in files:
        try:
            content = zlib.decompress(packed)
        except zlib.error:
            raise InputError(f"The stored copy of {name} is damaged. Give it again.") from None
        logs += read_logs(content, name, choices=choices)
    return logs


def carry_out_fit(
    job: FitJob, stop: threading.Event, report: Callable[[FitProgress], None]
) -> Outcome:
    from ..fitting.equations import fit
    from ..fitting.linear import fit_linear
    from ..fitting.progress import FitStopped

    due = 0.0

    def progress(share: float, doing: str) -> None:
        nonlocal due
        if time.monotonic() >= due:
            report(FitProgress(share, doing))
            due = time.monotonic() + _PROGRESS_SECONDS

    try:
        report(FitProgress(0, "Reading the logs"))
        asked = unpack_fit_request(job.request)
        logs = read_stored((job.files[id] for id in asked.files), asked.choices)
        if not {*asked.fitted, *asked.held_out} <= {*range(len(logs))}:
            raise InputError(f"The files hold {len(logs)} tests, which are numbered from 0.")
        fitted = [replace(logs[i], held_out=False) for i in asked.fitted]
        held_out = [logs[i] for i in asked.held_out]
        options = {**asked.options, "validate": held_out, "progress": progress, "stop": stop.is_set}
        found = (
            fit(asked.model, fitted, **options) if asked.model else fit_linear(fitted, **options)
        )
        return Outcome("finished", fit=pack_fit(found))
    except FitStopped:
        return Outcome("stopped")
    except InputError as error:
        return Outcome("failed", str(error))
    except Exception as error:
        return unexpected_in_fit(job, error)


def unexpected_in_fit(job: FitJob, error: Exception) -> Outcome:
    """Log a fault that is not the user's, and say what they can do about it."""
    logging.getLogger(__name__).error("Fit %s failed", job.run_id, exc_info=error)
    if isinstance(error, MemoryError):
        return Outcome("failed", "The fit ran out of memory. Fit fewer logs, or shorter ones.")
    return Outcome(
        "failed",
        f"The fit failed unexpectedly ({type(error).__name__}: {error!s:.200}). The server's log "
        "has the details.",
    )
