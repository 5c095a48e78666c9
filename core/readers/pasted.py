"""Text with no file name to go by: one matrix, or a script."""

import re
from typing import Any

from ..support.arrays import Array, as_matrix
from ..support.errors import InputError
from .decoding import plain_text, unfenced
from .foreign import refuse_other_text
from .json_files import parse_json
from .reading import MAX_FILE_BYTES, Ambiguous, Context, Unusable, located
from .scripts.script import Script, expression_value
from .scripts.syntax.python import looks_like_python
from .scripts.values import NotUnderstood, Source
from .tables.cells import split_cells
from .tables.matrices import read_table

_ASSIGNMENT = re.compile(
    r"(?:^|;)[ \t]*+[^\W\d][\w.]*+[ \t]*+(?:=[ \t]*+(?:\.\.\.|[^\n;\[(]{0,80}+[\[(])|:[ \t]*+\[)",
    re.MULTILINE,
)
_BARE_DIAGONAL = re.compile(
    r"\bdiag ?[({]((?!\s*+(?:ones|zeros|eye))(?:[^\[\](){}]|\([^\[\](),]*+\))++)[)}]"
)
_COMMA_NUMBER = r"[-+]?\d++(?:,\d++)?"


def is_script(text: str) -> bool:
    """Whether `text` assigns with brackets or calls, rather than listing bare numbers."""
    if "=" not in text and "[" not in text:
        return False
    scalars = re.search(r"(?m)^[ \t]*+\w++ ?=[^\n;=]++; *+\w++ ?=", text)
    return bool(scalars or _ASSIGNMENT.search(text))


def script_source(text: str, name: str = "") -> Source:
    """A script whose name does not tell its language."""
    return Source(name, text, not looks_like_python(text), nested_rows=True)


def matrix_text(matrix: Array) -> str:
    rows = (" ".join(repr(x).removesuffix(".0") for x in row) for row in matrix.tolist())
    return "[" + (";\n " if matrix.shape[1] > 1 else "; ").join(rows) + "]"


def pasted_matrix(text: str, name: str, context: Context) -> Array:
    """Return the one matrix in `text`; a flat list is one row."""
    if len(text) > MAX_FILE_BYTES:
        raise InputError(f"{name} is past the limit of {MAX_FILE_BYTES // 10**6} MB.", name)
    text = plain_text(unfenced(text))
    if not text.strip():
        raise InputError(f"{name} is empty. It needs at least one number.", name)
    try:
        with located("", name):
            refuse_other_text(text)
            return as_matrix(_value(text, name, context), name)
    except Ambiguous as error:
        raise _doubtful_commas(name, error.question) from None


def _doubtful_commas(name: str, question: str) -> InputError:
    return InputError(
        f"In {name}, {question} Write decimal points, and put the matrix in brackets, like "
        "[0.5, 1; 2, 3].",
        name,
    )


def _value(text: str, name: str, context: Context) -> Any:
    if re.fullmatch(r"\s*+\[[-+\d\s.,eE\[\]]*+", text):
        try:
            return parse_json(text)
        except InputError:
            pass  # it may be MATLAB, or printed by NumPy
    code = re.sub(r"[%#].*", "", text).strip()
    if is_script(code) and code.count("=") > 1:  # parameters first, then the matrix
        value = Script([script_source(text)], context.budget).variables().get(name)
        if isinstance(value, Unusable):
            raise InputError(value.reason)
        if value is not None:
            return value
    if _BARE_DIAGONAL.search(code):  # diag(1, 2, 3), as papers write it
        text = code = _BARE_DIAGONAL.sub(r"diag([\1])", code)
    lines = [line for line in code.split("\n") if line.strip()]
    if "\t" in text and "[" not in code and "(" not in code:
        return _cells(text, name, context)
    if len(lines) > 1 and not re.search(r"^[\w\s=.]*+[\[(]", lines[0]) and "[" not in code:
        return _cells(text, name, context)
    if "," in code and re.fullmatch(rf"{_COMMA_NUMBER}(?:(?:; *| +){_COMMA_NUMBER})++", code):
        raise _doubtful_commas(name, "a comma could be a decimal mark or a separator.")
    try:
        if looks_like_python(text):
            return expression_value(text.strip(), False, context.budget)
        if len(lines) == 1 and not re.match(r"\[|\w+ *= *[^-+.\d ]", code):
            is_tuple = re.fullmatch(r"\([^(),]*+,[^()]*+\)", code)
            text = "[" + (code[1:-1] if is_tuple else re.sub(r"^\w+ *=", "", code)) + "]"
        return expression_value(text, True, context.budget)
    except NotUnderstood as error:
        raise InputError(
            f"{name} cannot be read: {error}. Write it like [0 1; -2 -3], with every row the same "
            "length."
        ) from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _cells(text: str, name: str, context: Context) -> Any:
    found = read_table(split_cells(text, context, square=name == "A"), name, context, alone=True)
    if len(found) != 1:
        raise InputError(f"{name} must hold one matrix of numbers, such as [0 1; -2 -3].")
    (value,) = found.values()
    if isinstance(value, Unusable):
        raise InputError(value.reason)
    return value
