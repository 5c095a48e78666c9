"""MATLAB files of every version.

The compiled readers behind them can crash or hang on a damaged file, so they run in a process of
their own, `mat_worker.py`, which answers in JSON.
"""

import base64
import codecs
import json
import os
import re
import struct
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from ...support.arrays import MAX_ENTRIES
from ...support.errors import InputError
from ..reading import (
    MAX_NESTING,
    MAX_UNPACKED_BYTES,
    Context,
    System,
    Unusable,
    Variables,
    too_large,
)

_TIME_LIMIT = 30
_DAMAGED = "It is a damaged or cut-short MAT-file, or holds something unreadable."
_SAVE_ALONE = "Save the plant's matrices alone: save('plant.mat', 'A', 'B', 'C', 'D')."
_MODELS = ("ss", "tf", "zpk")
_NEEDS_MAT_IO = (
    "Reading objects needs the package mat-io, which is not installed. Save plain matrices in "
    "MATLAB: [A, B, C, D, Ts] = ssdata(sys); save('plant.mat', 'A', 'B', 'C', 'D', 'Ts'). Or run "
    "pip install mat-io, which may need a C compiler."
)
_REDIRECTED = codecs.BOM_UTF16_LE + "MATLAB 5.0 MAT-file".encode("utf-16-le")


def is_mat_file(content: bytes) -> bool:
    if content.startswith(_REDIRECTED):
        raise InputError(
            "It is a MAT-file that PowerShell's > has spoilt by treating it as text. Write it "
            "again with --out."
        )
    if content[124:128] in (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI"):
        return True
    if content.startswith(b"MATLAB ") and b"MAT-file" in content[:24]:
        return True
    # Version 4 has no signature, only the header of its first matrix.
    headers = [struct.unpack_from(order + "5I", content) for order in "<>" if len(content) > 20]
    return any(kind < 1053 and imag < 2 and 1 < name < 100 for kind, _, _, imag, name in headers)


def read_mat(
    content: bytes, context: Context, max_entries: int = MAX_ENTRIES, remedy: str = _SAVE_ALONE
) -> Variables:
    """Return the variables of a MAT-file, with structs as dicts."""
    worker = Path(__file__).with_name("mat_worker.py")
    limits = map(str, (MAX_UNPACKED_BYTES, max_entries, MAX_NESTING))
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    try:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "plant.mat")
            path.write_bytes(content)
            result = subprocess.run(
                [sys.executable, "-P", str(worker), str(path), *limits],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_TIME_LIMIT,
                env=os.environ | threads,
                check=True,
            )
    except subprocess.SubprocessError as error:
        raise InputError(f"{_DAMAGED} {remedy}") from error
    except OSError as error:
        raise InputError(f"It could not be unpacked: {error.strerror}. Try again.") from error
    answer = json.loads(result.stdout)
    if "refusal" in answer:
        raise InputError(answer["refusal"])
    if "past_limit" in answer:
        raise InputError(f"{answer['past_limit']} {remedy}")
    variables = _value(answer, "")
    models = sorted(set(answer["unread"]) & set(_MODELS))
    if models and not _has_matrices(variables):
        raise InputError(f"It holds a model as a MATLAB {models[0]} object. {_NEEDS_MAT_IO}")
    if models:
        context.warnings.append(
            f"The file's {models[0]} object was passed over for its matrices. {_NEEDS_MAT_IO}"
        )
    return variables


def _has_matrices(variables: Variables) -> bool:
    names = {name.lower() for name, value in variables.items() if isinstance(value, np.ndarray)}
    inner = (value for value in variables.values() if isinstance(value, dict))
    return names >= {"a", "b"} or names >= {"num", "den"} or any(map(_has_matrices, inner))


def _floats(packed: str) -> np.ndarray:
    return np.frombuffer(base64.b64decode(packed))


def _value(node: dict[str, Any], name: str) -> Any:
    if "real" in node:
        array = _floats(node["real"]).astype(complex if "imag" in node else float)
        if "imag" in node:
            array.imag = _floats(node["imag"])
        return array.reshape(node["shape"])
    if "shape" in node:
        return Unusable(too_large(name[:60], node["shape"]))
    if "text" in node:
        return node["text"]
    if "object" in node:
        return Unusable(f"{name:.60} is a MATLAB object. {_NEEDS_MAT_IO}")
    if "cells" in node:
        cells = [_value(cell, name) for cell in node["cells"]]
        if all(isinstance(cell, str) for cell in cells):
            return cells
        return cells[0] if len(cells) == 1 else {f"{{{i}}}": x for i, x in enumerate(cells, 1)}
    if "fields" not in node:
        return Unusable(f"{name:.60} is not a matrix. Save the plant's matrices as numbers.")
    fields = {key: _value(value, key) for key, value in node["fields"].items()}
    return _system(fields, name) if node.get("class") in _MODELS else fields


def _system(fields: Variables, name: str) -> Any:
    """Gather the properties of an LTI object from the inner objects that MATLAB keeps them in."""
    for key in ("Data_", "lti"):
        inner = fields.pop(key, {})
        if not isinstance(inner, dict) or "{1}" in inner:
            return Unusable(f"{name:.60} is an array of models. Save one: sys = {name:.60}(:,:,1).")
        fields |= inner
    fields.pop("x0", None)  # the operating point of a linearisation, not a departure from it
    fields.pop("UserData", None)
    return System({key.rstrip("_"): value for key, value in fields.items()})


def octave_text_as_script(text: str) -> str:
    """Rewrite Octave's default text format as assignments; other types get no value."""
    script = []
    for entry in re.split(r"(?m)^# name: ", text)[1:]:
        name, *lines = entry.split("\n")
        kind = lines[0].removeprefix("# type: ").strip() if lines else ""
        if "struct" in kind or kind in ("cell", "class", "object"):
            raise InputError(f"It holds an Octave {kind:.30}. Save it again with save -v7.")
        numbers = "[" + ";".join(line for line in lines if not line.startswith("#")) + "]"
        forms = {"scalar": numbers, "matrix": numbers, "diagonal matrix": f"diag({numbers})"}
        value = forms.get(kind, "[]" if kind == "null_matrix" else re.sub(r"\W", "_", kind) + "()")
        script.append(f"{name} = {value}" + "\n" * entry.count("\n"))
    return "\n" * text.count("\n", 0, text.find("# name: ")) + "".join(script)
