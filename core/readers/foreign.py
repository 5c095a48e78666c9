"""Files that people offer as a plant but which are something else, named for what they are."""

import re

from ..support.errors import InputError
from .tables.cells import Row

_FILES = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Office file. Save it as .xlsx or CSV",
    b"%PDF": "a PDF. Paste its matrices into the editor or a text file",
    b"\x89HDF": "plain HDF5, not a MAT-file. Save it as .mat or .npz",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"{\\rtf": "rich text. Save it as plain text",
}
_TEXTS = {
    r"\A\s*+<(?s:.{0,5000}?)(?<=<)(?:robot|mujoco|sdf)\b": "a robot's description for a simulator "
    "(URDF, MJCF or SDF), which has no matrices. Linearise it there, and save A and B",
    r"(?m)^(?=.*(?:=|matrix\}))[^#%'\"\n]*?\\(?:d?frac|d?dot|begin) ?\{": "LaTeX, which is "
    "not read. Write equations in plain text, like x'' = u - k*x, and matrices like [0 1; -2 -3]",
}


def refuse_other_file(content: bytes) -> None:
    for advice in (x for signature, x in _FILES.items() if content.startswith(signature)):
        raise InputError(f"It is {advice}.")


def refuse_other_text(text: str) -> None:
    for advice in (x for pattern, x in _TEXTS.items() if re.search(pattern, text[:100_000])):
        raise InputError(f"It is {advice}.")


def refuse_log(rows: list[Row]) -> None:
    """A log is longer than it is wide, and has a column of times that only rise."""
    for at, row in enumerate(rows[:30]):
        for i, cell in enumerate(row.cells[:100] if row.cells[1:] else ()):
            if not re.match(r"(?i)(?:t|time\w*|seconds|millis)(?:$|[\s_(\[])", str(cell)):
                continue
            times = [y for x in rows[at + 1 :] for y in x.cells[i : i + 1] if isinstance(y, float)]
            if len({*times}) > max(len(row.cells), 4) and times == sorted(times):
                raise InputError(
                    f"It is a log of signals over time (the column {cell!r:.30}), not a plant. "
                    "Fit a model to it first, with the command fit."
                )
