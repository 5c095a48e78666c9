"""Runs in the database, and the queue among them. Each method is one transaction."""

import json
import sqlite3
import time
from typing import TYPE_CHECKING

from ..support.errors import InputError
from .database import Database
from .messages import Job, Outcome, Progress, Snapshot
from .names import key, new_id, one_line, with_suffix
from .run import NO_SOUND_DESIGN, Run

if TYPE_CHECKING:
    from ..front.settings import Settings

MAX_QUEUED = 50
STOPPED = "Stopped. The front so far is kept; continue the run to search further."
CANCELLED = "Stopped before it started. Continue the run to queue it again."
INTERRUPTED = (
    "The server stopped during this run. The front so far is kept; continue the run to search "
    "further."
)

_SUMMARY = """
    SELECT id, name, created, plant_name, algorithm, objectives, status, evaluations, budget,
        designs, revision, message, stopping, CASE status WHEN 'queued' THEN (
            SELECT count(*) FROM runs AS other
            WHERE other.status = 'queued' AND other.ticket <= runs.ticket
        ) END AS queue_position
    FROM runs
"""
_NEXT = "SELECT id, budget - kept, focus FROM runs WHERE status = 'queued' ORDER BY ticket LIMIT 1"
_END = """
    UPDATE runs SET status = ?, message = ?, evaluations = kept, server = NULL, stopping = 0
"""


def _no_such_run() -> InputError:
    return InputError("There is no such run; it may have been deleted. Choose or start another.")


class RunStore:
    def __init__(self, database: Database) -> None:
        self._database = database

    def run(self, run_id: str) -> Run | None:
        with self._database.reading() as db:
            row = db.execute(f"{_SUMMARY} WHERE id = ?", [key(run_id)]).fetchone()
        return _run(row) if row else None

    def runs(self, limit: int) -> list[Run]:
        with self._database.reading() as db:
            rows = db.execute(f"{_SUMMARY} ORDER BY number DESC LIMIT ?", [limit]).fetchall()
        return [_run(row) for row in rows]

    def request(self, run_id: str) -> bytes:
        with self._database.reading() as db:
            content = _content(db, "requests", key(run_id))
        if content is None:
            raise _no_such_run()
        return content

    def front(self, run_id: str) -> tuple[int, bytes] | None:
        """The front's revision and packed content."""
        with self._database.reading() as db:
            row = db.execute(
                "SELECT revision, content FROM runs JOIN fronts ON run = id WHERE id = ?",
                [key(run_id)],
            ).fetchone()
        return tuple(row) if row else None

    def add(
        self,
        name: str | None,
        plant_name: str,
        settings: "Settings",
        request: bytes,
        front: Snapshot | None = None,
        message: str = "",
    ) -> str:
        """Queue a run or, given its front, store a finished one."""
        from ..front.settings import budget_factor

        run_id, plant_name = new_id(), one_line(plant_name)
        objectives = ",".join(settings.objectives)
        budget = (
            front.evaluations if front else (settings.evaluations or 0) * budget_factor(settings)
        )
        with self._database.writing() as db:
            number = db.execute(
                "INSERT INTO runs (id, name, created, plant_name, algorithm, objectives, budget, "
                "status) VALUES (?, '', ?, ?, ?, ?, ?, 'finished')",
                [run_id, time.time(), plant_name, one_line(settings.algorithm), objectives, budget],
            ).lastrowid
            name = name or with_suffix(plant_name, f" #{number}")
            db.execute(
                "UPDATE runs SET name = ?, message = ? WHERE id = ?", [name, message, run_id]
            )
            db.execute("INSERT INTO requests VALUES (?, ?)", [run_id, request])
            if front:
                _store_front(db, run_id, front)
            else:
                _enqueue(db, run_id)
        return run_id

    def extend(self, run_id: str, evaluations: int, focus: tuple[str, ...]) -> None:
        with self._database.writing() as db:
            _require_idle(db.execute("SELECT status FROM runs WHERE id = ?", [run_id]).fetchone())
            db.execute(
                "UPDATE runs SET budget = kept + ?, focus = ? WHERE id = ?",
                [evaluations, json.dumps(focus), run_id],
            )
            _enqueue(db, run_id)

    def stop(self, run_id: str) -> None:
        with self._database.writing() as db:
            run_id = key(run_id)
            db.execute(f"{_END} WHERE id = ? AND status = 'queued'", ["stopped", CANCELLED, run_id])
            db.execute("UPDATE runs SET stopping = 1 WHERE id = ? AND status = 'running'", [run_id])

    def rename(self, run_id: str, name: str) -> None:
        with self._database.writing() as db:
            changed = db.execute("UPDATE runs SET name = ? WHERE id = ?", [name, key(run_id)])
            if not changed.rowcount:
                raise _no_such_run()

    def delete(self, run_id: str) -> None:
        with self._database.writing() as db:
            db.execute("DELETE FROM runs WHERE id = ?", [key(run_id)])

    def claim(self, server: str) -> Job | None:
        """Take the oldest queued run. Of all who try, in any process, exactly one gets it."""
        with self._database.reading() as db:
            if not db.execute(_NEXT).fetchone():
                return None
        with self._database.writing() as db:
            if not (row := db.execute(_NEXT).fetchone()):
                return None
            run_id, evaluations, focus = row
            db.execute(
                "UPDATE runs SET status = 'running', server = ? WHERE id = ?", [server, run_id]
            )
            request, start = _content(db, "requests", run_id), _content(db, "fronts", run_id)
        return Job(run_id, request or b"", start, evaluations, tuple(json.loads(focus)))

    def stopping(self, run_id: str, server: str) -> bool | None:
        """Whether the run was asked to stop; None if it is no longer this server's."""
        with self._database.reading() as db:
            return _stopping(db, run_id, server)

    def publish(self, run_id: str, server: str, progress: Progress) -> None:
        with self._database.writing() as db:
            if _stopping(db, run_id, server) is None:
                return
            if progress.front:
                _store_front(db, run_id, progress.front)
            db.execute(
                "UPDATE runs SET evaluations = ? WHERE id = ?", [progress.evaluations, run_id]
            )

    def finish(self, run_id: str, server: str, outcome: Outcome) -> None:
        with self._database.writing() as db:
            if _stopping(db, run_id, server) is None:
                return
            if outcome.front:
                _store_front(db, run_id, outcome.front)
            db.execute(f"{_END} WHERE id = ?", [outcome.status, one_line(outcome.message), run_id])

    def servers(self) -> list[str]:
        """The servers that have runs in hand."""
        with self._database.reading() as db:
            rows = db.execute("SELECT DISTINCT server FROM runs WHERE status = 'running'")
            return [server for (server,) in rows]

    def interrupt(self, server: str) -> None:
        """End the runs of a server that is gone."""
        with self._database.writing() as db:
            db.execute(
                f"{_END} WHERE status = 'running' AND server = ?",
                ["interrupted", INTERRUPTED, server],
            )


def _require_idle(row: sqlite3.Row | None) -> None:
    if row is None:
        raise _no_such_run()
    if row["status"] in ("queued", "running"):
        raise InputError(f"This run is still {row['status']}. Wait for it to end, or stop it.")


def _run(row: sqlite3.Row) -> Run:
    fields = dict(row)
    fields["objectives"] = tuple(row["objectives"].split(","))
    fields["stopping"] = bool(row["stopping"]) and row["status"] == "running"
    if row["message"] == NO_SOUND_DESIGN:
        fields |= {"message": "", "doubtful": True}
    return Run(**fields)


def _content(db: sqlite3.Connection, table: str, run_id: str) -> bytes | None:
    row = db.execute(f"SELECT content FROM {table} WHERE run = ?", [run_id]).fetchone()
    return row[0] if row else None


def _stopping(db: sqlite3.Connection, run_id: str, server: str) -> bool | None:
    query = "SELECT stopping FROM runs WHERE id = ? AND server = ?"
    row = db.execute(query, [run_id, server]).fetchone()
    return bool(row[0]) if row else None


def _enqueue(db: sqlite3.Connection, run_id: str) -> None:
    query = "SELECT count(*), coalesce(max(ticket), 0) FROM runs WHERE status = 'queued'"
    waiting, last = db.execute(query).fetchone()
    if waiting >= MAX_QUEUED:
        raise InputError(
            f"The queue is full: {waiting} runs are waiting. Please try again when some have "
            "finished, or stop one that is no longer needed."
        )
    db.execute(
        "UPDATE runs SET status = 'queued', message = '', ticket = ? WHERE id = ?",
        [last + 1, run_id],
    )


def _store_front(db: sqlite3.Connection, run_id: str, front: Snapshot) -> None:
    db.execute("INSERT OR REPLACE INTO fronts VALUES (?, ?)", [run_id, front.content])
    db.execute(
        "UPDATE runs SET kept = :spent, evaluations = :spent, designs = :designs, "
        "revision = revision + 1 WHERE id = :id",
        {"spent": front.evaluations, "designs": front.designs, "id": run_id},
    )
