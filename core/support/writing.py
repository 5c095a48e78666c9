"""Writing a file so that it is always whole: the old one, or the new one.

Windows refuses to replace a file that any program has open, and indexers, virus scanners and
synchronised folders open new files for a moment unasked.
"""

import errno
import os
import shutil
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import TypeVar

from .errors import InputError

PATIENCE = 3.0  # seconds

T = TypeVar("T")


def write_file(
    path: str | os.PathLike[str], content: bytes, *, wait: float = 1.0, only_copy: bool = True
) -> None:
    """Put `content` at `path`, waiting for up to `wait` times `PATIENCE` while it is in use.

    If the old file will not go and this is the `only_copy` of the new one, it is left beside the
    old one, under a name that the error gives.
    """
    target = Path(path)
    try:
        if _replaceable(target):
            _replace(target, content, wait * PATIENCE, only_copy)
        else:
            target.write_bytes(content)
    except OSError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror}. Choose another place, or free some space."
        ) from error


def patiently(action: Callable[[], T], seconds: float) -> T:
    """Do `action`, again and again for `seconds` while its file is in use."""
    deadline, pause = time.monotonic() + seconds, 0.005
    while True:
        try:
            return action()
        except OSError as error:
            if not _in_use(error) or time.monotonic() + pause > deadline:
                raise
        time.sleep(pause)
        pause = min(2 * pause, 0.1)


def _in_use(error: OSError) -> bool:
    return isinstance(error, PermissionError) or error.errno == errno.EBUSY


def _replaceable(target: Path) -> bool:
    """A pipe, a device and a file in a read-only folder can only be written into."""
    return not target.exists() or (target.is_file() and os.access(target.resolve().parent, os.W_OK))


def _replace(named: Path, content: bytes, seconds: float, only_copy: bool) -> None:
    target = named.resolve()
    draft, keep = target.with_name(f".{uuid.uuid4().hex}.tmp"), False
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        keep = only_copy
        if os.name == "posix":
            with suppress(OSError):
                shutil.copymode(target, draft)
        try:
            patiently(lambda: os.replace(draft, target), seconds)
        except OSError as error:
            message = f"Cannot replace {named}: {error.strerror or error}."
            if _in_use(error):
                message += " Is it open in another program, or read-only?"
            if keep:
                message += f" The new file is kept as {_set_aside(draft, target)}."
            raise InputError(message) from error
    finally:
        if not keep:
            with suppress(OSError):
                draft.unlink()


def _set_aside(draft: Path, target: Path) -> Path:
    """Give the draft a name that a person would find, if it can be renamed at all."""
    names = (target.with_stem(f"{target.stem}.new{n if n > 1 else ''}") for n in count(1))
    try:
        return draft.rename(next(name for name in names if not os.path.lexists(name)))
    except OSError:
        return draft
