"""NumPy files, workbooks and live scripts, whose sizes are checked before anything is unpacked."""

import io
import math
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import zip_longest
from typing import IO, Any
from xml.etree import ElementTree

import numpy as np

from ...support.arrays import MAX_ENTRIES
from ...support.errors import InputError
from ..decoding import plain_text
from ..reading import MAX_UNPACKED_BYTES, Unusable, Variables, too_large
from ..tables.cells import MAX_CELLS, MAX_ROWS, TOO_MANY_CELLS, Cell, Row

_MAX_MEMBERS = 1000
_LIVE_SCRIPT = "matlab/document.xml"
_MAX_WORKBOOK_BYTES = 30_000_000  # XML takes many times its size once parsed


@contextmanager
def _damage(kind: str) -> Iterator[None]:
    """Libraries raise errors of every type on a damaged file."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"It is a damaged or cut-short {kind}. Save it again.") from error


def archive_kind(content: bytes, subject: str = "plant") -> str:
    """Return 'xlsx', 'mlx' or 'npz' for a zip archive within the limits."""
    with _damage("archive (.xlsx or .npz)"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
    names = [member.filename for member in members]
    kind = "xlsx" if "xl/workbook.xml" in names else "mlx" if _LIVE_SCRIPT in names else "npz"
    limit = MAX_UNPACKED_BYTES if kind == "npz" else _MAX_WORKBOOK_BYTES
    # zipfile inflates no further than a member's declared size, for these two methods.
    bounded = all(x.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for x in members)
    if len(members) > _MAX_MEMBERS or sum(member.file_size for member in members) > limit:
        raise InputError(
            f"It unpacks to more than the limit of {limit // 10**6} MB or {_MAX_MEMBERS} parts. "
            f"Save the {subject} alone" + ("." if subject == "plant" else ", as CSV.")
        )
    if not bounded or (kind == "npz" and not any(name.endswith(".npy") for name in names)):
        raise InputError(
            f"It is an archive, but not an Excel workbook or a NumPy .npz. Save the {subject} as "
            ".xlsx or CSV, or unpack the archive."
        )
    return kind


def read_live_script(content: bytes) -> str:
    """Return the code of a MATLAB live script, whose lines it numbers in the same way."""
    with _damage("live script"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "<!DOCTYPE" in (document := archive.read(_LIVE_SCRIPT).decode()):  # entities may swell
            raise ValueError
        return plain_text(
            "\n".join(
                "".join(x.text or "" for x in part.iterfind("{*}r/{*}t"))
                for part in ElementTree.fromstring(document).iterfind(".//{*}p")
                if any("code" in x.attrib.values() for x in part.iterfind("{*}pPr/{*}pStyle"))
            )
        )


def read_npz(content: bytes, max_entries: int = MAX_ENTRIES) -> Variables:
    variables = {}
    with _damage(".npz file"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as file:
                    variables[member[:-4]] = read_npy(file, member[:-4], max_entries)
    return variables


def read_npy(file: IO[bytes], name: str, max_entries: int = MAX_ENTRIES) -> Any:
    with _damage("NumPy file"):
        npy = np.lib.format
        version = npy.read_magic(file)
        header = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = header(file)
        if dtype.kind not in "biufcUS":
            return Unusable(
                f"{name:.60} holds Python objects, which are never unpickled. Save it as an "
                "array of numbers."
            )
        if math.prod(max(size, 1) for size in shape) * max(dtype.itemsize, 16) > 16 * max_entries:
            return Unusable(too_large(name[:60], shape))
        file.seek(0)
        array = npy.read_array(file, allow_pickle=False)
        return array.astype(str).tolist() if dtype.kind in "US" else array


def read_sheets(
    content: bytes,
    max_rows: int = MAX_ROWS,
    max_cells: int = MAX_CELLS,
    refusal: str = TOO_MANY_CELLS,
) -> dict[str, list[Row]]:
    """Return the cells of each sheet, with the values that its formulas last had."""
    import openpyxl

    sheets: dict[str, list[Row]] = {}
    total = 0
    with _damage("workbook"):
        books = [
            openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)
            for values in (True, False)
        ]
        for pair in zip(*(book.worksheets for book in books), strict=True):
            rows = sheets[pair[0].title] = []
            for sheet in pair:
                sheet.reset_dimensions()  # the declared ones may be wrong, or huge
            lines = zip(*(sheet.iter_rows(values_only=True) for sheet in pair), strict=True)
            for line, (values, formulas) in enumerate(lines, 1):
                total += len(values)
                if total > max_cells or line > max_rows:
                    raise InputError(refusal)
                rows.append(Row(line, [_cell(*cell) for cell in zip_longest(values, formulas)]))
    return sheets


def _cell(value: Any, formula: Any) -> Cell:
    if value is None:
        return "" if formula is None else "#formula never calculated"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, str):
        return plain_text(value).strip()
    return f"#{value}"  # a date or a truth value: in a matrix, a number gone wrong
