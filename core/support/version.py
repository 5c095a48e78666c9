"""The version: a release number, and a fingerprint of the program's own files.

The fingerprint needs no git, so the same source has the same version in a checkout, an archive,
a wheel and a Docker image. The build runs this file alone: it imports nothing from the project.
"""

import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path

RELEASE = "0.2.0"
_NOT_SOURCE = ("__pycache__", "__main__.py", "_app")  # the last two are in a wheel's package only


@cache
def version() -> str:
    """The version of the program that is running, such as '0.2.0+src3f9a2c1b'."""
    return f"{RELEASE}+{fingerprint(Path(__file__).resolve().parents[1])}"


def fingerprint(package: Path) -> str:
    """A digest of the library in `package`, and of the app that is beside it or inside it."""
    app = package / "_app" if (package / "_app").is_dir() else package.parent
    parts = {"core": package} | {name: app / name for name in ("app.py", "components", "assets")}
    digest = hashlib.sha256()
    for part, path in parts.items():
        for name, file in _files(part, path):
            content = file.read_bytes().replace(b"\r\n", b"\n")  # as git may check out on Windows
            digest.update(f"{name}\0{len(content)}\0".encode() + content)
    # Packaging tools would drop the leading zeros of a label that was all digits.
    return f"src{digest.hexdigest()[:8]}"


def _files(name: str, path: Path) -> Iterator[tuple[str, Path]]:
    if path.is_file():
        yield name, path
    elif path.is_dir():
        for entry in sorted(child.name for child in path.iterdir()):
            if entry not in _NOT_SOURCE and not entry.startswith(".") and not entry.endswith("~"):
                yield from _files(f"{name}/{entry}", path / entry)
