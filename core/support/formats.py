"""What all stored JSON formats share: strictness, a version, and atomic writing."""

import json
import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from .errors import InputError
from .writing import write_file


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


def write_json(
    path: str | os.PathLike[str], data: Any, *, wait: float = 1.0, only_copy: bool = True
) -> None:
    """Write `data`, already plain, as `write_file` does."""
    content = (json.dumps(data, allow_nan=False) + "\n").encode()
    write_file(path, content, wait=wait, only_copy=only_copy)
