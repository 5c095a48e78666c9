"""What all stored JSON formats share: strictness, a version, and atomic writing."""

import json
import math
import os
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .errors import InputError


def plain(value: Any) -> Any:
    """Return `value` in JSON's own types, with None in place of NaN and infinity."""
    if isinstance(value, np.ndarray):
        return value.tolist() if np.isfinite(value).all() else plain(value.tolist())
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value


def check_version(data: Mapping[str, Any], kind: str, current: int) -> int:
    """Return the `format_version` of a stored `kind` of file, refusing a newer one."""
    version = data.get("format_version", 1)
    if not isinstance(version, int) or isinstance(version, bool) or version < 1:
        raise InputError(f"This {kind} has format_version {version!r:.30}; expected {current}.")
    if version > current:
        raise InputError(
            f"This {kind} has format version {version}, but this release reads up to {current}. "
            "Upgrade Pareto LQR to open it."
        )
    return version


def write_json(path: str | os.PathLike[str], data: Any) -> None:
    """Write `data`, already plain, so that `path` is always either the old file or the new one."""
    target = Path(path)
    text = json.dumps(data, allow_nan=False) + "\n"
    try:
        if target.exists() and not target.is_file():  # a pipe or a device cannot be replaced
            target.write_text(text, encoding="utf-8")
        else:
            _replace(target.resolve(), text)
    except OSError as error:
        raise InputError(
            f"Cannot write {target}: {error.strerror}. Choose another place, or free some space."
        ) from error


def _replace(target: Path, text: str) -> None:
    draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
