"""What a POSIX shell does to arguments, and cmd and PowerShell leave to the program."""

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path

from ..support.errors import InputError

_OPENS_QUOTE = re.compile(r"(--[\w-]+=)?'")


def as_meant(arguments: Sequence[str]) -> list[str]:
    """Expand ~, and take off single quotes, which cmd passes on and splits at spaces within."""
    meant, rest = [], list(arguments)
    while rest:
        word = rest.pop(0)
        if (opened := _OPENS_QUOTE.match(word)) and not os.path.lexists(word):
            parts = [word[opened.end() :], *rest]
            last = next((i for i, part in enumerate(parts) if part.endswith("'")), None)
            if last is not None:
                word, rest = (opened[1] or "") + " ".join(parts[: last + 1])[:-1], rest[last:]
        meant.append(os.path.expanduser(word) if word.startswith(("~/", "~\\")) else word)
    return meant


def matching_files(names: list[str] | None) -> list[str]:
    """Replace each name that has * or ?, and is not itself a file, by the files that it matches."""
    found = []
    for name in names or ():
        if not set(name) & set("*?") or os.path.lexists(name):
            found.append(name)
        elif matches := sorted(filter(os.path.isfile, glob.glob(name.replace("[", "[[]")))):
            found += matches
        else:
            raise InputError(f"No file matches {name:.300}. Check the folder and the spelling.")
    return found


def matching_file(name: Path) -> Path:
    """`matching_files`, for a command that reads only one."""
    first, *others = matching_files([str(name)])
    if others:
        raise InputError(f"{name} matches {len(others) + 1} files, such as {first}. Name one.")
    return Path(first)
