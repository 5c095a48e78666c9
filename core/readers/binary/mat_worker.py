"""A program that prints one MAT-file as JSON; `mat_files.py` starts it and reads the answer.

Usage: mat_worker.py PATH MAX_UNPACKED_BYTES MAX_ENTRIES MAX_NESTING
"""

import base64
import json
import math
import struct
import sys
import zlib
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

_MEMORY_LIMIT = 2**31
_MAX_CELLS = 1000
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _OBJECT, _SPARSE, _OPAQUE = 1, 2, 3, 5, 17


class PastLimit(Exception):
    pass


class Unread(NamedTuple):
    """An object, which only mat-io can look into."""

    kind: str


class MatReader:
    def __init__(self, path: str, max_bytes: int, max_entries: int, max_nesting: int) -> None:
        self.path, self.max_entries, self.max_nesting = path, max_entries, max_nesting
        self.max_bytes, self.unpacked = max_bytes, 0
        self.entries_left = 20 * max_entries
        self.objects: list[tuple[str, str]] = []  # names, blank within a struct, and classes

    def read(self) -> dict[str, Any]:
        content = Path(self.path).read_bytes()
        hdf5 = content[124:128] in (b"\0\2IM", b"\2\0MI")
        if hdf5:
            self._survey_hdf5()
        elif 0 not in content[:4]:
            self._survey(memoryview(content)[128:], "<" if content[126:128] == b"IM" else ">", 0)
        if (hdf5 or self.objects) and find_spec("matio"):
            from matio import load_from_mat

            variables = load_from_mat(self.path, raw_data=False, spmatrix=False)
        elif hdf5:
            variables = self._read_hdf5()
        else:
            from scipy.io import loadmat

            variables = loadmat(self.path, spmatrix=False)
            variables.pop("None", None)  # SciPy's name for any object
            variables |= {name: Unread(kind) for name, kind in self.objects if name}
        named = {key: value for key, value in variables.items() if not key.startswith("__")}
        unread = [] if find_spec("matio") else [kind for _, kind in self.objects]
        return self._describe(named, 0) | {"unread": unread}

    def _read_hdf5(self) -> dict[str, Any]:
        """Read all of version 7.3 but its objects."""
        import h5py
        from scipy import sparse

        def value(item: Any, depth: int) -> Any:
            self._spend(1000)  # references may lead to one item many times
            marks, kind = item.attrs, np.bytes_(item.attrs.get("MATLAB_class", b"")).decode()
            if "MATLAB_object_decode" in marks:
                self.objects.append(("", kind))
                return Unread(kind)
            if depth > self.max_nesting:
                return None
            if "MATLAB_sparse" in marks:
                shape = int(marks["MATLAB_sparse"]), len(item["jc"]) - 1
                if "data" not in item:
                    return sparse.csc_array(shape)
                parts = _real_or_complex(item["data"][()]), item["ir"][()], item["jc"][()]
                return sparse.csc_array(parts, shape)
            if isinstance(item, h5py.Group):
                fields = {key: value(item[key], depth + 1) for key in item if key[0] != "#"}
                lists = [x for key, x in fields.items() if "MATLAB_class" not in item[key].attrs]
                if not depth or not lists:
                    return fields
                rows = zip(*(x.ravel() for x in lists), strict=True)  # an array of structs
                return _cells([dict(zip(fields, row, strict=True)) for row in rows])
            if marks.get("MATLAB_empty"):
                return "" if kind == "char" else np.zeros((0, 0))
            self._spend(item.nbytes * (depth > 1))
            array = item[()].T
            if kind == "char":
                return np.array([row.astype("<u2").tobytes().decode("utf-16-le") for row in array])
            if array.dtype.kind != "O":
                return _real_or_complex(array)
            return _cells([value(file[link], depth + 1) for link in array.ravel(order="F")])

        with h5py.File(self.path, "r") as file:
            return value(file, 0)

    def _spend(self, size: int) -> None:
        self.unpacked += size
        if self.unpacked > self.max_bytes:
            raise PastLimit(f"It unpacks to more than the limit of {self.max_bytes // 10**6} MB.")

    def _survey(self, data: memoryview, order: str, depth: int) -> None:
        """Check the sizes that version 5 elements declare, before a reader allocates them."""
        if depth > self.max_nesting:
            raise PastLimit(f"Its structs or cells are nested more than {self.max_nesting} deep.")
        for kind, body in _elements(data, order):
            if kind == _COMPRESSED:
                inflated = zlib.decompressobj().decompress(body, self.max_bytes - self.unpacked + 1)
                self._spend(len(inflated))
                self._survey(memoryview(inflated), order, depth + 1)
            elif kind == _MATRIX and body:
                parts = _elements(body, order)
                array_class = struct.unpack_from(order + "I", next(parts)[1])[0] & 0xFF
                if array_class == _OPAQUE:
                    name, _, of = (bytes(next(parts)[1]).decode("latin-1") for _ in range(3))
                    self.objects.append((name, of))
                if array_class not in (_OPAQUE, _SPARSE):
                    shape = np.frombuffer(next(parts)[1], order + "u4").tolist()
                    self._spend(max(0, 8 * (math.prod(shape[:64]) - len(body))))
                if array_class in (_CELL, _STRUCT, _OBJECT):
                    self._survey(body, order, depth + 1)

    def _survey_hdf5(self) -> None:
        import h5py

        def check(name: str, link: Any) -> None:
            if not isinstance(link, h5py.HardLink):
                raise PastLimit("It links to data kept elsewhere.")
            item = file[name]
            if isinstance(item, h5py.Dataset):
                if item.external or item.is_virtual:
                    raise PastLimit("It links to data kept elsewhere.")
                self._spend(math.prod(item.chunks or ()) * item.dtype.itemsize + item.nbytes)
                if item.attrs.get("MATLAB_empty"):  # it holds a shape, not entries
                    self._spend(8 * math.prod(item[()].ravel()[:64].tolist()))

        with h5py.File(self.path, "r") as file:
            links: list[tuple[str, Any]] = []
            file.visititems_links(lambda name, link: links.append((name, link)))
            for name, link in links:
                check(name, link)

    def _describe(self, value: Any, depth: int) -> dict[str, Any]:
        self.entries_left -= 20
        if depth > self.max_nesting or self.entries_left < 0:
            return {}
        if isinstance(value, Unread):
            return {"object": value.kind}
        if type(value).__module__.startswith("scipy") and type(value).__name__ == "MatlabOpaque":
            return {"object": ""}
        kind = getattr(value, "classname", None)
        if hasattr(value, "properties"):
            return self._describe(value.properties, depth + 1) | {"class": kind}
        if isinstance(value, dict):
            return {"fields": {str(k): self._describe(x, depth + 1) for k, x in value.items()}}
        if isinstance(value, str):
            return {"text": value[:1000]}
        if hasattr(value, "toarray") or getattr(value, "dtype", np.dtype("O")).kind in "biufc":
            return self._numbers(value)
        if not isinstance(value, np.ndarray) or value.size > _MAX_CELLS:
            return {}
        names = value.dtype.names
        cells = [
            self._describe({name: cell[name] for name in names} if names else cell, depth + 1)
            for cell in np.asarray(value).ravel(order="F")
        ]
        if value.dtype.kind == "U" and len(cells) < 2:
            return cells[0] if cells else {"text": ""}
        return cells[0] | {"class": kind} if names and len(cells) == 1 else {"cells": cells}

    def _numbers(self, value: Any) -> dict[str, Any]:
        node: dict[str, Any] = {"shape": [int(size) for size in value.shape]}
        size = math.prod(max(size, 1) for size in node["shape"])
        if size > self.max_entries:
            return node
        self.entries_left -= size
        if hasattr(value, "toarray"):
            if hasattr(value, "check_format"):
                value.check_format()  # an index out of range would write outside the matrix
            value = value.toarray()
        node["real"] = _packed(value.real)
        if value.dtype.kind == "c":
            node["imag"] = _packed(value.imag)
        return node


def _packed(array: np.ndarray) -> str:
    return base64.b64encode(array.astype(float).tobytes()).decode()


def _real_or_complex(array: np.ndarray) -> np.ndarray:
    return array["real"] + 1j * array["imag"] if array.dtype.names else array


def _cells(values: list[Any]) -> np.ndarray:
    return np.fromiter(values, object, len(values))


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(order + "II", data, at)
        if kind >> 16:  # a small element shares eight bytes with its tag
            yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
            size = 0
        elif at + 8 + size > len(data):
            raise EOFError
        else:
            yield kind, data[at + 8 : at + 8 + size]
        at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def main() -> None:
    with suppress(ImportError, ValueError, OSError):  # not every system has these limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY_LIMIT, _MEMORY_LIMIT))
    try:
        answer = MatReader(sys.argv[1], *map(int, sys.argv[2:])).read()
    except PastLimit as error:
        answer = {"past_limit": str(error)}
    except ModuleNotFoundError as error:
        answer = {"refusal": f"Reading it needs the module {error.name}. Reinstall Pareto LQR."}
    print(json.dumps(answer))


if __name__ == "__main__":
    main()
