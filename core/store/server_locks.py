"""Which servers on a data folder are alive.

Each holds a lock on a file of its own, which the system releases however the process ends. Unlike
a process id or a heartbeat, that is misled by neither containers, reboots nor a sleeping laptop.
SQLite takes the lock, since it knows how on every system.
"""

import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path

from .database import connect
from .names import key, new_id

_NEW_SECONDS = 60  # a younger file may be about to be locked


def _lock_file(folder: Path, server: str) -> Path:
    return folder / f"server-{key(server)}.lock"


class ServerLock:
    """This server's lock, held until `release`."""

    def __init__(self, folder: Path) -> None:
        self.id = new_id()
        self._path = _lock_file(folder, self.id)
        self._lock = connect(self._path, "rwc", timeout=5)
        try:
            self._lock.execute("PRAGMA journal_mode = OFF")
            self._lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error:
            self.release()
            raise

    def release(self) -> None:
        self._lock.close()
        with suppress(OSError):
            self._path.unlink()


def is_alive(folder: Path, server: str) -> bool:
    path = _lock_file(folder, server)
    try:
        with closing(connect(path, "ro", timeout=0)) as db:
            db.execute("PRAGMA user_version")
    except sqlite3.Error:
        return path.exists()  # locked, or unreadable: in doubt, leave its runs alone
    return False


def sweep(folder: Path) -> None:
    """Remove the lock files that killed servers left."""
    for path in folder.glob("server-*.lock"):
        server = key(path.stem.removeprefix("server-"))
        with suppress(OSError):
            old = time.time() - path.stat().st_mtime > _NEW_SECONDS
            if server and old and not is_alive(folder, server):
                path.unlink()
