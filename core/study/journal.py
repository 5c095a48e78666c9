"""Keeping a study on disk while it runs.

A large study file takes longer to write than a run takes, so each result goes at once to a
journal beside it, and the file catches up as often as is cheap. The journal is an SQLite database,
whose lock also keeps a second process off the same study.
"""

import hashlib
import json
import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

from ..plants.plant import Plant
from ..support.errors import InputError
from ..support.formats import write_json
from .plan import Plan
from .results import Key, Study, read_study, runs_in

_VERSION = 1
_SAVING_SHARE = 0.03  # of the study's time
_LAST_WAIT = 3.0  # times the usual, for a reader to close the file
_REMEDY = "Choose another file, or delete this one to start afresh."


class Journal:
    """A study's plan and results. Entering it takes up whatever `path` already holds of them."""

    def __init__(self, plant: Plant, plan: Plan, path: str | os.PathLike[str] | None) -> None:
        self.plant, self.plan = plant, plan
        self.results: dict[Key, Any] = {}
        self.done = 0
        self._path = None if path is None else Path(path)
        self._journal: sqlite3.Connection | None = None
        self._study: Study | None = None
        self._save_due = 0.0
        self._saved = self._resumed = False

    def read(self) -> None:
        """Adopt the study in the file, if there is one, refusing any other content."""
        path = self._path
        if path is None or not os.path.exists(path):
            return
        if not path.is_file():
            raise InputError(f"{path} is not an ordinary file, which a study needs to resume from.")
        if not path.stat().st_size:
            return
        try:
            plant, plan, results = read_study(path)
        except InputError as error:
            raise InputError(f"{error} It is left as it is. {_REMEDY}", "out") from error
        if same := plant.matches(self.plant):
            self.plant = plant  # as stored, which is what the journal beside it knows
        if difference := plan.difference(self.plan) if same else "the plant":
            raise InputError(
                f"{path} holds another study: it differs in {difference}. Repeat its settings to "
                f"resume it. {_REMEDY}",
                "out",
            )
        self.plan, self._resumed = plan.joined(self.plan), True
        for key, result in results.items():
            self._note(key, result)

    def __enter__(self) -> Self:
        if self._path is None:
            return self
        if not os.path.isfile(self._path):
            self.read()  # refuse a folder or a device before putting a journal beside it
        with self._explained():
            self._journal = sqlite3.connect(self._journal_path, timeout=0.5, isolation_level=None)
        ours = False
        try:
            with self._explained():
                self._journal.executescript(
                    "PRAGMA locking_mode = EXCLUSIVE; PRAGMA synchronous = NORMAL; BEGIN EXCLUSIVE;"
                    "CREATE TABLE IF NOT EXISTS results (study TEXT, entry TEXT); COMMIT"
                )
                ours = not self._journal.execute("SELECT 1 FROM results").fetchone()
                self.read()
                self._replay(self._journal)
            self._save()
        except BaseException:
            self._close(remove=ours)
            raise
        return self

    def __exit__(self, *_: object) -> None:
        try:
            if self._journal and not self._saved:
                self._save(wait=_LAST_WAIT)
        except InputError as error:
            raise InputError(
                f"{error} Every finished run is safe in {self._journal_path}. Resume the study to "
                "bring its file up to date."
            ) from error
        finally:
            self._close(remove=self._saved)

    def add(self, key: Key, result: Any) -> None:
        self._note(key, result)
        if self._journal:
            with self._explained():
                entry = json.dumps([key, result], allow_nan=False)
                self._journal.execute("INSERT INTO results VALUES (?, ?)", (self._identity, entry))
            if time.monotonic() >= self._save_due:
                with suppress(InputError):  # the journal has it, and a later save catches up
                    self._save(wait=0)

    def study(self) -> Study:
        self._study = self._study or Study(self.plant, self.plan, self.results)
        return self._study

    def _note(self, key: Key, result: Any) -> None:
        self.done += runs_in(key) * (key not in self.results)
        self.results[key], self._study, self._saved = result, None, False

    def _replay(self, journal: sqlite3.Connection) -> None:
        """Recover what a killed process finished after it last wrote the file."""
        shared = self.plan.model_dump_json(exclude={"runs", "methods", "options"})
        plant = {k: v for k, v in self.plant.to_dict().items() if k != "operating_point"}
        text = json.dumps([_VERSION, plant, shared])
        self._identity = hashlib.sha256(text.encode()).hexdigest()
        if not self._resumed:  # the file was deleted, to start afresh
            journal.execute("DELETE FROM results")
        query = "SELECT entry FROM results WHERE study = ?"
        for (entry,) in journal.execute(query, (self._identity,)).fetchall():
            (kind, method, number), result = json.loads(entry)
            if method in self.plan.methods and (kind == "cell" or number in self.plan.seeds):
                self._note((kind, method, number), result)

    def _save(self, wait: float = 1.0) -> None:
        began = time.monotonic()
        try:
            write_json(self._path or "", self.study().to_dict(), wait=wait, only_copy=False)
        finally:
            self._save_due = began + (time.monotonic() - began) / _SAVING_SHARE
        self._saved = True

    def _close(self, remove: bool) -> None:
        if self._journal:
            self._journal.close()
            self._journal = None
            if remove:
                with suppress(OSError):
                    self._journal_path.unlink()

    @property
    def _journal_path(self) -> Path:
        return Path(f"{os.path.realpath(self._path or '')}.journal")

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            if "locked" in str(error):
                raise InputError(
                    f"Another process is running the study in {self._path}. Wait, or stop it."
                ) from error
            raise InputError(
                f"Cannot keep the journal {self._journal_path}: {error}. Choose a folder that can "
                "be written and has room, or delete the journal if it is damaged."
            ) from error
