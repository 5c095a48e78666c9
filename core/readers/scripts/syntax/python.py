"""The tree of a Python script or a Jupyter notebook."""

import ast
import re
import textwrap
import warnings
from collections.abc import Mapping
from contextlib import suppress
from itertools import islice
from typing import Any

from ....support.errors import InputError
from ...decoding import plain_text
from ..values import NotUnderstood
from .matlab_tokens import MAX_TOKENS
from .nodes import Halt

_MAGIC = re.compile(
    r"(?m)^([ \t]*+)(?:%run +(?:-\w +)*(\w+)\S*+ *|%time +([^\n]++)"
    r"|(?:%{1,2}[a-z]|![ a-z]|\?)[^\n]*+|[\w.]++\?++ *)$"
)
_OLD_PRINT = re.compile(r"(?m)\bprint[ \t]++(?![(=])([^\n]*+)$")
_MAX_RETREATS = 5
_MAX_NOTEBOOK = 1_000_000  # characters of code


def looks_like_python(text: str) -> bool:
    pattern = r"^[^%#\n]*?\b(?:np\.|numpy\.|array\(|matrix\()|^(?:import \w|from \S+ import )"
    return bool(re.search(pattern, text, re.MULTILINE))


def parse_python(text: str) -> list[ast.stmt]:
    """Return the statements, as far as the text is valid."""
    _check_length(text)
    text = textwrap.dedent(text)
    try:
        return _tree(text)
    except SyntaxError:
        lines = _repaired(text).split("\n")
    fault: list[ast.stmt] = []
    for _ in range(_MAX_RETREATS):
        try:
            return _tree("\n".join(lines)) + fault
        except SyntaxError as error:
            line = error.lineno or 1
            fault = fault or [Halt(_invalid(error), line)]
            starts = [i for i, x in enumerate(lines[:line]) if x[:1].isidentifier()]
            lines = lines[: max(starts, default=0)]
    return fault


def parse_python_value(text: str) -> ast.expr:
    """Return one expression, which may be written as an assignment."""
    _check_length(text)
    try:
        body = _tree(textwrap.dedent(text))
    except SyntaxError as error:
        raise InputError(_invalid(error)) from None
    if len(body) != 1 or not isinstance(body[0], ast.Expr | ast.Assign):
        raise NotUnderstood("it must be a single matrix")
    return body[0].value


def notebook_code(notebook: Mapping[str, Any]) -> tuple[str, bool, tuple[tuple[int, int], ...]]:
    """Return a notebook's code, whether it is MATLAB, and each cell's first line and number."""
    metadata = notebook.get("metadata")
    kernel = str(metadata.get("kernelspec")).lower() if isinstance(metadata, dict) else ""
    is_matlab = "matlab" in kernel or "octave" in kernel
    code, starts, line, size = [], [], 1, 0
    for number, cell in enumerate(notebook["cells"], 1):
        if not isinstance(cell, dict) or cell.get("cell_type") != "code":
            continue
        source = cell.get("source", "")
        text = "".join(map(str, source)) if isinstance(source, list) else str(source)
        text, size = plain_text(text), size + len(text) + 100
        if size > _MAX_NOTEBOOK:
            raise InputError("It has too much code for a notebook. Keep only the plant's cells.")
        if re.match(r"%%(?!time|capture)", text):  # a cell in some other language
            continue
        code.append(text if is_matlab else _runnable(text))
        starts.append((line, number))
        line += text.count("\n") + 1
    return "\n".join(code), is_matlab, tuple(starts)


def _runnable(cell: str) -> str:
    """A cell as plain Python. One with a syntax error does nothing in Jupyter, and nothing here."""
    _check_length(cell)
    for text in (textwrap.dedent(cell), _repaired(textwrap.dedent(cell))):
        with suppress(SyntaxError):
            _tree(text)
            return text
    return "\n" * cell.count("\n")


def _repaired(text: str) -> str:
    """Text without IPython's commands and Python 2's print, neither of which sets a plant."""
    text = _MAGIC.sub(lambda x: x[1] + (f"from {x[2]} import *" if x[2] else x[3] or "pass"), text)
    return _OLD_PRINT.sub("print()", text).expandtabs()


def _check_length(text: str) -> None:
    tokens = re.finditer(r"[\w.]+|[^\s,]", text)
    if text.count(",") > MAX_TOKENS // 2 or next(islice(tokens, MAX_TOKENS // 2, None), None):
        raise InputError("It is too long for a script. Save the matrices with numpy.savez.")


def _tree(text: str) -> list[ast.stmt]:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(text).body
    except (ValueError, RecursionError, MemoryError):
        raise InputError("It is not Python that can be read: it is nested too deep.") from None


def _invalid(error: SyntaxError) -> str:
    return f"Line {error.lineno or 1} is not valid Python: {error.msg}."
