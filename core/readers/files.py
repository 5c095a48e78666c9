"""From the bytes of one or more files to a plant. Content decides the format; names only hint."""

import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PureWindowsPath
from typing import Any

import numpy as np

from ..plants.physics_keys import has_equations
from ..plants.plant import FORMAT_VERSION
from ..support.errors import InputError
from ..support.formats import check_version
from .assembly import assemble
from .binary.archives import archive_kind, read_live_script, read_npy, read_npz, read_sheets
from .binary.mat_files import is_mat_file, octave_text_as_script, read_mat
from .candidates import shape_of
from .decoding import ask_code_page, decode, plain_text
from .equation_files import (
    is_equations,
    read_equation_keys,
    read_equation_text,
    with_stored_physics,
)
from .foreign import refuse_log, refuse_other_file, refuse_other_text
from .json_files import parse_json
from .pasted import is_script, pasted_matrix, script_source
from .reading import MAX_FILE_BYTES, MAX_FILES, Context, Reading, Variables, located
from .scripts.library.commands import stem
from .scripts.plants import script_plant
from .scripts.script import Script, main_scripts
from .scripts.syntax.python import notebook_code
from .scripts.values import Source
from .scripts.way_out import MARK, saved_script, with_way_out
from .tables.cells import convert_numbers, split_cells
from .tables.labels import with_labels
from .tables.matrices import read_table

_ROLES = {name.lower(): name for name in (*"ABCDE", "x0", "dt", "Ts", "num", "den")}


def read_plant(
    files: Sequence[tuple[str, bytes]],
    *,
    choices: Mapping[str, str] | None = None,
    dt: float | None = None,
) -> Reading:
    """Read one plant from files that are already in memory, such as uploads.

    Parameters
    ----------
    files : sequence of (str, bytes)
        Each file's name and content: up to 16 files, of `MAX_FILE_BYTES` in all.
    choices : mapping of str to str, optional
        Answers to earlier `Ambiguous` errors, as {option: answer}.
    dt : float, optional
        The sample time of the matrices in seconds, or 0 if they are continuous. It overrides what
        the files say.

    Returns
    -------
    Reading

    Raises
    ------
    Ambiguous
        If the files can be read in several ways.
    InputError
        If they cannot be read, or do not describe a plant.
    """
    context = Context(choices)
    if not 0 < len(files) <= MAX_FILES:
        raise InputError(f"Give between 1 and {MAX_FILES} files: a plant, or its matrices.")
    if sum(len(content) for _, content in files) > MAX_FILE_BYTES:
        raise InputError(
            f"{_path(max(files, key=lambda file: len(file[1]))[0]).name:.100} is too large: the "
            f"limit is {MAX_FILE_BYTES // 10**6} MB in all. Save the plant alone."
        )
    paths = [(_path(name), content) for name, content in files]
    paths.sort(key=lambda file: _role(file[0].stem) != "A")  # A shows the others' decimal mark
    tables: list[tuple[PureWindowsPath, Variables]] = []
    sources: list[Source] = []
    exact = False
    for path, content in paths:
        with located(f"{path.name:.100}: "):
            found, exact = _read_file(path, content, context, several=len(files) > 1)
            if isinstance(found, str):
                return read_equation_text(found, context, dt, path.stem)
            if isinstance(found, Source):
                sources.append(found)
            elif found:
                tables.append((path, found))
            else:
                raise InputError("No numbers were found in it. Is it the right file?")
    if sources:
        return _read_scripts(sources, tables, context, dt)
    variables, first = _merged(tables, context, len(files) > 1), paths[0][0]
    if len(files) > 1:
        return assemble(variables, context, dt, _without_role(first.stem), exact=False)
    with located(f"{first.name:.100}: "):
        if MARK in variables and not exact:
            return script_plant(
                saved_script(variables, first.name, context), {}, context, dt, "plant"
            )
        if exact:
            return read_variables(variables, context, dt, first.stem)
        return assemble(with_labels(variables, context), context, dt, first.stem, exact=False)


def _without_role(name: str) -> str:
    return re.sub(r"(?i)(?:^|[\W_])a(?=$|[\W_])", "", name).strip("_-. ")


def _merged(
    tables: list[tuple[PureWindowsPath, Variables]], context: Context, several: bool
) -> Variables:
    variables: Variables = {}
    for path, found in tables:
        if several and list(found) == [path.stem] and not _role(path.stem):
            context.warnings.append(f"The name {path.name:.100} does not say which matrix it is.")
        with located(f"{path.name:.100}: "):
            _merge(variables, found)
    if several:
        _tidy_matrix_files(variables, context)
        return with_labels(variables, context)
    return variables


def _read_scripts(
    sources: list[Source],
    tables: list[tuple[PureWindowsPath, Variables]],
    context: Context,
    dt: float | None,
) -> Reading:
    """Read a script with its helpers. Files that it does not load add to its variables."""
    if twice := [x.name for x in sources if sum(stem(x.name) == stem(y.name) for y in sources) > 1]:
        raise InputError(f"{twice[0]:.100} is given twice. Give one plant, with each script once.")
    main = main_scripts(sources)[-1]
    with located(f"{main.name:.100}: "):
        try:
            script = Script(sources, context.budget, {stem(x.name): found for x, found in tables})
        except InputError as error:  # nothing of it can be parsed
            raise with_way_out(error, Script([replace(main, text="")], context.budget)) from None
        unused = [x for x in tables if stem(x[0].name) not in script.run.loaded]
        others = _merged(unused, context, several=True)
        for name in others.keys() & script.variables().keys() & {*"ABCD"}:
            raise InputError(f"{name} is given twice. Give one plant, with each matrix once.")
        name = _path(main.name).stem
        name = _without_role(_path(sources[0].name).stem) if _role(name) and sources[1:] else name
        return script_plant(script, others, context, dt, name)


def read_variables(
    data: Mapping[str, Any], context: Context, dt: float | None, name: str = "plant"
) -> Reading:
    """Read the content of a plant file, or of a front or controller file that holds one."""
    if isinstance(data.get("plant"), Mapping) and "A" not in data:
        data = data["plant"]
    check_version(data, "plant file", FORMAT_VERSION)
    if has_equations(data):
        return read_equation_keys(data, context, dt, name)
    variables = {str(key): value for key, value in data.items()}
    for key, value in variables.items():
        if isinstance(value, str) and key in (*"ABCD", "x0"):
            variables[key] = pasted_matrix(value, key, context) if value.strip() else None
    return with_stored_physics(assemble(variables, context, dt, name, exact=True), data)


def _path(name: str) -> PureWindowsPath:
    return PureWindowsPath(name.encode("utf-8", "replace").decode())  # it knows both slashes


def _role(name: str) -> str | None:
    """The matrix that a file or a sheet is named after: rig_A, A matrix, matA."""
    words = re.findall(r"[^\W_]+", name)
    roles = [_ROLES[word.lower()] for word in words if word.lower() in _ROLES]
    joined = re.search(r"[a-z]([A-E])$|(?:^|[\W_])([A-E])(?:[dc]|[Mm]at(?:rix)?)$", name)
    if joined:
        return joined[1] or joined[2]
    return roles[-1] if roles else None


def _merge(variables: Variables, more: Variables) -> None:
    for name in variables.keys() & more.keys():
        raise InputError(f"{name:.60} is given twice. Give one plant, with each matrix once.")
    variables.update(more)


def _read_file(
    path: PureWindowsPath, content: bytes, context: Context, several: bool
) -> tuple[Variables | Source | str, bool]:
    """Return a file's variables, script or equations, and whether it is a plant file in JSON."""
    role = _role(path.stem)
    name = role if role and several else path.stem
    refuse_other_file(content)
    if content.startswith(b"PK\3\4"):
        if (kind := archive_kind(content)) == "mlx":
            return Source(path.name, read_live_script(content), True), False
        context.is_workspace |= kind == "npz"
        found = read_npz(content) if kind == "npz" else _read_workbook(content, name, context)
    elif content.startswith(b"\x93NUMPY"):
        found = {name: read_npy(io.BytesIO(content), name)}
    elif is_mat_file(content):
        found, context.is_workspace = read_mat(content, context), True
    else:
        text = decode(content, context)
        if not text.strip():
            raise InputError("It is empty.")
        if text.lstrip().startswith("{"):
            if "\\" in text:  # it may be the second byte of a character
                ask_code_page(context)
            data = parse_json(text)
            if isinstance(data.get("cells"), list) and "A" not in data:
                code, is_matlab, cells = notebook_code(data)
                return Source(path.name, code, is_matlab, cells=cells), False
            return data, True
        if path.suffix.lower() not in (".m", ".py"):
            refuse_other_text(text)
            if not several and is_equations(text):
                return text, False
        text = plain_text(text)
        if source := _script(text, path):
            return source, False
        found = _read_text(text, path.suffix.lower(), name, context)
    if role and not several and list(found) == [name]:
        rows, columns = shape_of(found[name])
        if "states" not in context.choices and (role != "A" or rows >= columns):
            return {role: found[name]}, False
    return found, False


def _script(text: str, path: PureWindowsPath) -> Source | None:
    if text.startswith("# Created by Octave"):
        return None
    if text.lstrip().startswith("<"):
        raise InputError("It is a web page or XML, not a plant. Download the file itself.")
    if (suffix := path.suffix.lower()) in (".m", ".py"):
        return Source(path.name, text, suffix == ".m")
    return script_source(text, path.name) if is_script(text) else None


def _read_text(text: str, suffix: str, name: str, context: Context) -> Variables:
    if text.startswith("# Created by Octave"):
        context.is_workspace = True
        return Script([Source(name, octave_text_as_script(text), True)], context.budget).variables()
    if suffix == ".json":
        value = parse_json(text)
        if isinstance(value, list) and len(value) == 1 and isinstance(value[0], dict):
            return value[0]
        if name not in _ROLES.values():
            raise InputError('A plant file is an object such as {"A": [[0]], "B": [[1]]}.')
        return {name: value}
    if re.match(r"\s*+(?:\[\s*+[-+.\d\[]|(?:np\.)?array\()", text):
        return {name: pasted_matrix(text, name, context)}
    rows = split_cells(text, context, square=name == "A")
    refuse_log([] if name in _ROLES.values() else rows)
    return read_table(rows, name, context, alone=name in _ROLES.values())


def _read_workbook(content: bytes, name: str, context: Context) -> Variables:
    sheets = {
        title: rows
        for title, rows in read_sheets(content).items()
        if any(cell != "" for row in rows for cell in row.cells)
    }
    variables: Variables = {}
    roles = [_role(title) for title in sheets]
    for (title, rows), role in zip(sheets.items(), roles, strict=True):
        key = name if len(sheets) == 1 else role if role and roles.count(role) == 1 else title
        convert_numbers(rows, context)
        refuse_log(rows if len(sheets) == 1 and name not in _ROLES.values() else [])
        found = read_table(rows, key, context, alone=key in _ROLES.values())
        if not found and title.upper() in (*"ABCDE",):
            raise InputError(f"Sheet {title} has no numbers. Fill it or remove it.")
        if variables.keys() & found.keys() & {"A", "B"} or (
            len(sheets) > 1 and not role and {"A", "B"} <= found.keys() and roles.count(None) > 1
        ):
            found = {title: found}  # a plant to a sheet
        _merge(variables, found)
    _tidy_matrix_files(variables, context)
    return variables


def _tidy_matrix_files(variables: Variables, context: Context) -> None:
    """Undo what saving one matrix at a time does: numbered columns, and C as a column."""
    A = variables.get("A")
    if not isinstance(A, np.ndarray) or A.ndim != 2 or not A.size:
        return
    n = A.shape[1]
    if len(A) == n + 1 > 2 and A[0].tolist() in (list(range(n)), list(range(1, n + 1))):
        if not context.numbered_columns:  # an A that has lost a column can look the same
            question = (
                f"A has {n + 1} rows and {n} columns, but must be square. If its first row only "
                "numbers the columns, confirm the number of states."
            )
            context.choose("states", question, [str(n)])
        context.notes.append(
            "The first row of each matrix numbers its columns; it was passed over."
        )
        for key, M in variables.items():
            if isinstance(M, np.ndarray) and M.ndim == 2 and M.size:
                numbered = np.array_equal(M[0], A[0, 0] + np.arange(M.shape[1]))
                variables[key] = M[1:] if numbered and len(M) > 1 else M
    if n > 1 and shape_of(variables.get("C")) == (n, 1):
        context.notes.append("C is one column, so it was taken as the row of a single output.")
        variables["C"] = np.transpose(variables["C"])
