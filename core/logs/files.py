"""From a file to its logs. Content decides the format."""

import io
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path, PureWindowsPath

from ..readers.binary.archives import archive_kind, read_npy, read_npz, read_sheets
from ..readers.binary.mat_files import is_mat_file, read_mat
from ..readers.foreign import refuse_other_file
from ..readers.reading import Ambiguous, Context, located
from ..support.errors import InputError
from ..support.findings import note
from .formats.grid import read_grid
from .formats.text import read_text
from .formats.variables import read_variables
from .log import MAX_CELLS, MAX_LOG_BYTES, Log, Table
from .pieces import logs_of, picked

OPTIONS = ("decimal", "encoding", "time-unit")
_MAX_SHEET_CELLS = 500_000
_LARGE_WORKBOOK = f"It is past a workbook's limit of {_MAX_SHEET_CELLS:,} cells. Save it as CSV."
_SAVE_VECTORS = "Save the time and the signals alone, as vectors: save('log.mat', 't', 'u', 'y')."


def read_logs(
    source: str | os.PathLike[str] | bytes,
    name: str = "",
    *,
    choices: Mapping[str, str] | None = None,
) -> list[Log]:
    """Read every test in a CSV, text, Excel, MAT or NumPy file.

    Parameters
    ----------
    source : path or bytes
        The file, or its content. A path may end in `@` and the pieces to keep: `tanks.csv@Val`,
        `log.csv@1,3-4`, or `log.csv@10s:25s` for a span of time.
    name : str, optional
        What to call the file. With bytes, it is this that may end in `@` and the pieces.
    choices : mapping, optional
        Answers to `Ambiguous` errors, under 'decimal', 'encoding' or 'time-unit'.

    Returns
    -------
    list of Log
        One for each test: a sheet, a cell of a cell array, a group of columns, or the rows
        between two restarts of the time.

    Raises
    ------
    Ambiguous
        If the file can be read in more than one way.
    InputError
        If it cannot be read, or is past a limit.
    """
    context = Context({k.replace("_", "-"): x for k, x in (choices or {}).items()}, OPTIONS)
    if isinstance(source, bytes | bytearray):
        own, mark, pick = name.rpartition("@")
        if not mark or (PureWindowsPath(pick).suffix[1:].isalpha() and ":" not in pick):
            own, pick = name, ""
        name, content = own or "log", bytes(source)
    else:
        path, pick = _path_and_pick(os.fspath(source))
        name, content = name or path.name, _content(path)
    name = name.encode("utf-8", "replace").decode()[:200]
    try:
        with located(f"{name:.100}: "):
            logs = logs_of(_tables(content, context), name, context)
            return picked(logs, pick) if pick else logs
    except Ambiguous as error:
        raise Ambiguous(error.option, f"{name:.100}: {error.question}", error.answers) from None


def _path_and_pick(text: str) -> tuple[Path, str]:
    path, mark, pick = text.rpartition("@")
    return (
        (Path(path), pick)
        if mark and not os.path.exists(text) and os.path.isfile(path)
        else (Path(text), "")
    )


def _content(path: Path) -> bytes:
    if os.path.isdir(path):
        raise InputError(f"{path!s:.300} is a folder. Name the logs in it.")
    try:
        _check_size(path.stat().st_size, f"{path.name:.100}: ")
        with path.open("rb") as file:
            return file.read(MAX_LOG_BYTES + 1)
    except InputError:
        raise
    except (FileNotFoundError, ValueError):
        raise InputError(f"There is no file {str(path)!r:.300}.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path!s:.300}: {error.strerror}.") from None


def _check_size(size: int, place: str = "") -> None:
    if size > MAX_LOG_BYTES:
        raise InputError(
            f"{place}It is past the limit of {MAX_LOG_BYTES // 10**6} MB. Keep only the test and "
            "the signals that you need."
        )


def _tables(content: bytes, context: Context) -> list[Table]:
    _check_size(len(content))
    if content.startswith(b"%PDF"):
        raise InputError("It is a PDF. Save the log's numbers as CSV.")
    refuse_other_file(content)
    if content.startswith(b"PK\3\4"):
        if archive_kind(content, "log") == "xlsx":
            return _read_workbook(content, context)
        return read_variables(read_npz(content, MAX_CELLS))
    if content.startswith(b"\x93NUMPY"):
        return read_variables({"column": read_npy(io.BytesIO(content), "It", MAX_CELLS)})
    if is_mat_file(content):
        return read_variables(read_mat(content, context, MAX_CELLS, _SAVE_VECTORS))
    return read_text(content, context)


def _read_workbook(content: bytes, context: Context) -> list[Table]:
    """Each sheet is a test. One that holds no log, such as a sheet of notes, is passed over."""
    tables, failures = list[Table](), dict[str, InputError]()
    sheets = read_sheets(content, _MAX_SHEET_CELLS, _MAX_SHEET_CELLS, _LARGE_WORKBOOK)
    for title, rows in sheets.items():
        if not (width := max((len(row.cells) for row in rows), default=0)):
            continue
        if width * len(rows) > MAX_CELLS:
            raise InputError(_LARGE_WORKBOOK)
        try:
            with located(f"Sheet {title:.40}: "):
                cells = [row.cells + [""] * (width - len(row.cells)) for row in rows]
                tables += [replace(x, piece=title) for x in read_grid(cells, list, context)]
        except Ambiguous:
            raise
        except InputError as error:
            failures[title] = error
    if failures and not tables:
        raise next(iter(failures.values()))
    wording = "A sheet was passed over. {reason}"
    remarks = [note("log_unused_sheet", wording, reason=x.message) for x in failures.values()]
    return [table.noting(*remarks) for table in tables]
