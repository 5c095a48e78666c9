"""Logs and fits in the database, and the queue among the fits. Each method is one transaction."""

import hashlib
import sqlite3
import time
import zlib
from collections.abc import Sequence
from dataclasses import dataclass

from ..support.errors import InputError
from .database import FITS_VERSION, Database, version_of
from .messages import FitJob, FitProgress, Outcome
from .names import key, new_id, one_line
from .run import Status

MAX_QUEUED = 10
_KEPT_FITS = 20  # that no saved plant came from
_KEPT_LOG_SECONDS = 24 * 3600  # for a log that no fit uses
_ENDINGS = {
    "stopped": "The fit was stopped.",
    "interrupted": "The server stopped during this fit. Start it again.",
}
_NEXT = "SELECT id FROM fits WHERE status = 'queued' ORDER BY number LIMIT 1"
_END = "UPDATE fits SET status = ?, message = ?, server = NULL, stopping = 0"


@dataclass(frozen=True)
class FitRun:
    """A stored fit at one moment.

    Attributes
    ----------
    id, status : str
    progress : float
        The share that is done.
    message : str
        What a running fit is doing, or why one ended with no result.
    """

    id: str
    status: Status
    progress: float
    message: str

    @property
    def active(self) -> bool:
        """Whether the fit is queued or running."""
        return self.status in ("queued", "running")


class FitStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def _rows(self, query: str, *values: str) -> list[sqlite3.Row]:
        """A store from before there were fits is upgraded only when it is given a log."""
        with self._database.reading() as db:
            return db.execute(query, values).fetchall() if version_of(db) >= FITS_VERSION else []

    def add_log(self, name: str, content: bytes) -> str:
        name = one_line(name)[:200] or "log"
        log_id = hashlib.sha256(name.encode() + b"\0" + content).hexdigest()[:24]
        packed = zlib.compress(content, 1)
        self._database.upgrade()
        with self._database.writing() as db:
            _prune(db)
            db.execute(
                "INSERT INTO logs VALUES (?, ?, ?, ?) "
                "ON CONFLICT (id) DO UPDATE SET added = excluded.added",
                [log_id, name, time.time(), packed],
            )
        return log_id

    def log_name(self, log_id: str) -> str | None:
        rows = self._rows("SELECT name FROM logs WHERE id = ?", key(log_id))
        return rows[0][0] if rows else None

    def log(self, log_id: str) -> tuple[str, bytes]:
        """A file's name and its compressed content."""
        if not (rows := self._rows("SELECT name, content FROM logs WHERE id = ?", key(log_id))):
            raise _no_such_log()
        return tuple(rows[0])

    def add(self, request: bytes, files: Sequence[str]) -> str:
        if not files or not all(map(self.log_name, files)):
            raise _no_such_log()
        fit_id = new_id()
        with self._database.writing() as db:
            waiting = db.execute("SELECT count(*) FROM fits WHERE status = 'queued'").fetchone()[0]
            if waiting >= MAX_QUEUED:
                raise InputError(f"{waiting} fits are waiting. Try again when some have finished.")
            db.execute("INSERT INTO fits (id, status) VALUES (?, 'queued')", [fit_id])
            db.execute("INSERT INTO fit_contents VALUES (?, ?, NULL)", [fit_id, request])
            db.executemany("INSERT INTO fit_logs VALUES (?, ?)", [(fit_id, x) for x in {*files}])
            _prune(db)
        return fit_id

    def fit(self, fit_id: str) -> FitRun | None:
        query = "SELECT id, status, progress, message FROM fits WHERE id = ?"
        return next((FitRun(*row) for row in self._rows(query, key(fit_id))), None)

    def request(self, fit_id: str) -> bytes | None:
        rows = self._rows("SELECT request FROM fit_contents WHERE fit = ?", key(fit_id))
        return rows[0][0] if rows else None

    def result(self, fit_id: str) -> bytes | None:
        rows = self._rows("SELECT result FROM fit_contents WHERE fit = ?", key(fit_id))
        return rows[0][0] if rows else None

    def keep_with(self, fit_id: str, plant_id: str) -> None:
        with self._database.writing() as db:
            db.execute("INSERT OR REPLACE INTO plant_fits VALUES (?, ?)", [plant_id, key(fit_id)])

    def behind(self, plant_id: str) -> str | None:
        rows = self._rows("SELECT fit FROM plant_fits WHERE plant = ?", key(plant_id))
        return rows[0][0] if rows else None

    def stop(self, fit_id: str) -> None:
        if self.fit(fit_id):
            with self._database.writing() as db:
                ending = ["stopped", _ENDINGS["stopped"], fit_id]
                db.execute(f"{_END} WHERE id = ? AND status = 'queued'", ending)
                db.execute(
                    "UPDATE fits SET stopping = 1 WHERE id = ? AND status = 'running'", [fit_id]
                )

    def claim(self, server: str) -> FitJob | None:
        """Take the oldest queued fit. Of all who try, in any process, exactly one gets it."""
        if not self._rows(_NEXT):
            return None
        with self._database.writing() as db:
            if not (row := db.execute(_NEXT).fetchone()):
                return None
            db.execute(
                "UPDATE fits SET status = 'running', server = ? WHERE id = ?", [server, *row]
            )
            request = db.execute("SELECT request FROM fit_contents WHERE fit = ?", row).fetchone()
            files = db.execute(
                "SELECT id, name, content FROM logs JOIN fit_logs ON log = id WHERE fit = ?", row
            )
            return FitJob(row[0], request[0], {id: (name, packed) for id, name, packed in files})

    def stopping(self, fit_id: str, server: str) -> bool | None:
        """Whether the fit was asked to stop; None if it is no longer this server's."""
        rows = self._rows("SELECT stopping FROM fits WHERE id = ? AND server = ?", fit_id, server)
        return bool(rows[0][0]) if rows else None

    def publish(self, fit_id: str, server: str, progress: FitProgress) -> None:
        with self._database.writing() as db:
            db.execute(
                "UPDATE fits SET progress = ?, message = ? WHERE id = ? AND server = ?",
                [progress.share, one_line(progress.doing), fit_id, server],
            )

    def finish(self, fit_id: str, server: str, outcome: Outcome) -> None:
        message = _ENDINGS.get(outcome.status, one_line(outcome.message))
        with self._database.writing() as db:
            values = [outcome.status, message, fit_id, server]
            if db.execute(f"{_END} WHERE id = ? AND server = ?", values).rowcount:
                db.execute(
                    "UPDATE fit_contents SET result = ? WHERE fit = ?", [outcome.fit, fit_id]
                )

    def servers(self) -> list[str]:
        """The servers that have fits in hand."""
        rows = self._rows("SELECT DISTINCT server FROM fits WHERE status = 'running'")
        return [server for (server,) in rows]

    def interrupt(self, server: str) -> None:
        """End the fits of a server that is gone."""
        with self._database.writing() as db:
            values = ["interrupted", _ENDINGS["interrupted"], server]
            db.execute(f"{_END} WHERE status = 'running' AND server = ?", values)


def _no_such_log() -> InputError:
    return InputError("That log is no longer stored. Drop its file here again.", "logs")


def _prune(db: sqlite3.Connection) -> None:
    """Logs are large, so only those behind a saved plant are kept for good."""
    db.execute(
        """DELETE FROM fits WHERE id IN (
            SELECT id FROM fits
            WHERE status NOT IN ('queued', 'running') AND id NOT IN (SELECT fit FROM plant_fits)
            ORDER BY number DESC LIMIT -1 OFFSET ?
        )""",
        [_KEPT_FITS],
    )
    db.execute(
        "DELETE FROM logs WHERE added < ? AND id NOT IN (SELECT log FROM fit_logs)",
        [time.time() - _KEPT_LOG_SECONDS],
    )
