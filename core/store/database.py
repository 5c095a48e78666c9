"""The SQLite file: its tables, its version, and what to tell the user when it fails.

It uses a rollback journal, not a write-ahead log, so that the store is a single file that can be
read from a full disk, a read-only folder or a network share.
"""

import errno
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ..support.errors import InputError

FILE_NAME = "paretolqr.sqlite3"
VERSION = 2
FITS_VERSION = 2  # the first with logs and fits
APPLICATION_ID = int.from_bytes(b"PLQR")
_BUSY_SECONDS = 15
_CHECKED_BYTES = 500_000_000  # reading more would delay the start; damage is then told when met

# Bulky values have tables of their own, so that polling and progress touch only small rows.
_SCHEMA = (
    """CREATE TABLE runs (
        number INTEGER PRIMARY KEY AUTOINCREMENT,
        id TEXT NOT NULL UNIQUE,
        name TEXT NOT NULL,
        created REAL NOT NULL,
        plant_name TEXT NOT NULL,
        algorithm TEXT NOT NULL,
        objectives TEXT NOT NULL,
        status TEXT NOT NULL,
        message TEXT NOT NULL DEFAULT '',
        budget INTEGER NOT NULL,
        evaluations INTEGER NOT NULL DEFAULT 0,
        kept INTEGER NOT NULL DEFAULT 0,  -- the evaluations behind the stored front
        designs INTEGER NOT NULL DEFAULT 0,
        revision INTEGER NOT NULL DEFAULT 0,
        focus TEXT NOT NULL DEFAULT '[]',
        ticket INTEGER,  -- the order in the queue
        server TEXT,  -- who is running it
        stopping INTEGER NOT NULL DEFAULT 0
    )""",
    "CREATE INDEX runs_by_status ON runs (status, ticket)",
    """CREATE TABLE requests (
        run TEXT PRIMARY KEY REFERENCES runs (id) ON DELETE CASCADE, content BLOB NOT NULL
    )""",
    """CREATE TABLE fronts (
        run TEXT PRIMARY KEY REFERENCES runs (id) ON DELETE CASCADE, content BLOB NOT NULL
    )""",
    "CREATE TABLE plants (id TEXT PRIMARY KEY, name TEXT NOT NULL UNIQUE, content BLOB NOT NULL)",
    f"PRAGMA application_id = {APPLICATION_ID}",
)
# What each later version adds to the one before.
_UPGRADES = {
    FITS_VERSION: (
        """CREATE TABLE logs (
            id TEXT PRIMARY KEY, name TEXT NOT NULL, added REAL NOT NULL, content BLOB NOT NULL
        )""",
        """CREATE TABLE fits (
            number INTEGER PRIMARY KEY AUTOINCREMENT,
            id TEXT NOT NULL UNIQUE,
            status TEXT NOT NULL,
            message TEXT NOT NULL DEFAULT '',
            progress REAL NOT NULL DEFAULT 0,
            server TEXT,
            stopping INTEGER NOT NULL DEFAULT 0
        )""",
        """CREATE TABLE fit_contents (
            fit TEXT PRIMARY KEY REFERENCES fits (id) ON DELETE CASCADE,
            request BLOB NOT NULL,
            result BLOB
        )""",
        """CREATE TABLE fit_logs (
            fit TEXT NOT NULL REFERENCES fits (id) ON DELETE CASCADE,
            log TEXT NOT NULL REFERENCES logs (id),
            PRIMARY KEY (fit, log)
        )""",
        """CREATE TABLE plant_fits (
            plant TEXT PRIMARY KEY REFERENCES plants (id) ON DELETE CASCADE,
            fit TEXT NOT NULL REFERENCES fits (id)
        )""",
    ),
}


class Database:
    """The store's file. Each transaction has its own connection, so any thread may use it."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.path = folder, folder / FILE_NAME
        with self.explained():
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with closing(self._connect("rwc")) as db:
                db.execute("BEGIN")
                blank = _is_blank(db)
                db.execute("COMMIT")
                if blank:
                    _create(db)
                self._check_version(db)

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        with self._transaction("BEGIN") as db:
            yield db

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """A transaction that no other writer, in any process, overlaps."""
        with self._transaction("BEGIN IMMEDIATE") as db:
            yield db

    def upgrade(self) -> None:
        """Bring the store to the present version, which earlier releases then refuse to open.

        Only what needs the newer tables calls this, so a store is not upgraded by being used.
        """
        with self.writing() as db:
            _upgrade(db, version_of(db))

    def require_sound(self) -> None:
        """Refuse a store that is damaged or cannot be written, before anything relies on it."""
        with self.reading() as db:
            small = self.path.stat().st_size < _CHECKED_BYTES
            if small and db.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
                raise self._damaged()
        with self.writing() as db:
            db.execute(f"PRAGMA user_version = {VERSION}")
            db.rollback()  # it has had to write its journal, which is proof enough

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Turn a failure of the data folder into its cause and remedy."""
        try:
            yield
        except (sqlite3.ProgrammingError, sqlite3.IntegrityError):
            raise
        except sqlite3.DatabaseError as error:
            raise self._sqlite_fault(error) from error
        except OSError as error:
            raise self._system_fault(error) from error

    def _connect(self, mode: str) -> sqlite3.Connection:
        return connect(self.path, mode, _BUSY_SECONDS)

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[sqlite3.Connection]:
        with self.explained(), closing(self._connect("rw")) as db:
            db.row_factory = sqlite3.Row
            db.execute("PRAGMA foreign_keys = ON")
            db.execute("PRAGMA secure_delete = FAST")
            db.execute(begin)
            self._check_version(db)  # a newer release may have upgraded it meanwhile
            yield db
            db.commit()

    def _check_version(self, db: sqlite3.Connection) -> None:
        version = version_of(db)
        if version > VERSION:
            raise InputError(
                f"The store {self.path} is from a newer version of Pareto LQR (format {version}; "
                f"this release reads up to {VERSION}). It was left as it is. Upgrade Pareto LQR, "
                "or choose another folder with --data-dir."
            )
        if version < 1 or db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
            raise self._damaged()

    def _sqlite_fault(self, error: sqlite3.DatabaseError) -> InputError:
        code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
        if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
            return InputError(
                f"The store {self.path} is locked by another program. Close that, and try again."
            )
        if code == sqlite3.SQLITE_FULL:
            return self._full("is full")
        if code == sqlite3.SQLITE_IOERR:
            return self._full("is full, over its quota, or on a failing disk")
        if code in (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_PERM):
            return self._read_only()
        if code == sqlite3.SQLITE_CANTOPEN:
            if os.path.isdir(self.folder) and not os.access(self.folder, os.W_OK):
                return self._read_only()
            return InputError(
                f"The store {self.path} cannot be opened: it was moved, access is denied, or the "
                "disk is full. Mend that, or start with another --data-dir."
            )
        return self._damaged()

    def _system_fault(self, error: OSError) -> InputError:
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            return self._full("is full")
        if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
            return self._read_only()
        cause = "a file is in the way" if error.errno == errno.EEXIST else error.strerror
        return InputError(
            f"{self.folder} cannot be the data folder: {cause}. Choose another with --data-dir."
        )

    def _full(self, state: str) -> InputError:
        return InputError(
            f"The data folder {self.folder} {state}. What was stored before is safe. Free some "
            "space, or choose another folder with --data-dir."
        )

    def _read_only(self) -> InputError:
        return InputError(
            f"The data folder {self.folder} is read-only, or the store in it is. Nothing was "
            "changed. Make both writable, or choose another folder with --data-dir."
        )

    def _damaged(self) -> InputError:
        return InputError(
            f"The store {self.path} is damaged, or is not Pareto LQR's. It was left as it is. "
            "Restore it from a backup, move it aside to start afresh, or choose another folder "
            "with --data-dir."
        )


def connect(path: Path, mode: str, timeout: float) -> sqlite3.Connection:
    """Open a file with manual transactions. Only the mode 'rwc' creates it."""
    address = path.as_uri()
    if not address.startswith("file:///"):  # a Windows share: SQLite wants no host in the URI
        address = address.replace("file://", "file:////", 1)
    return sqlite3.connect(
        f"{address}?mode={mode}",
        timeout=timeout,
        uri=True,
        isolation_level=None,
        check_same_thread=False,
    )


def version_of(db: sqlite3.Connection) -> int:
    return db.execute("PRAGMA user_version").fetchone()[0]


def _upgrade(db: sqlite3.Connection, version: int) -> None:
    for later in range(version + 1, VERSION + 1):
        for statement in (*_UPGRADES[later], f"PRAGMA user_version = {later}"):
            db.execute(statement)


def _is_blank(db: sqlite3.Connection) -> bool:
    tables = db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]
    return not tables and not version_of(db)


def _create(db: sqlite3.Connection) -> None:
    db.execute("PRAGMA auto_vacuum = FULL")  # deleting a run gives its space back
    db.execute("BEGIN IMMEDIATE")
    if _is_blank(db):  # another server may have come first
        for statement in _SCHEMA:
            db.execute(statement)
        _upgrade(db, 1)
    db.execute("COMMIT")
