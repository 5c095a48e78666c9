"""MATLAB text as statements, each a list of tokens."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ....support.errors import InputError
from ...reading import MAX_NESTING

MAX_TOKENS = 600_000

_TOKEN = re.compile(
    r"""(?P<space>[ \t]*+)(?:
      (?P<number>(?:[0-9]++(?:\.(?![*/\\^']|\.\.)[0-9]*+)?|\.[0-9]++)(?:[eEdD][-+]?[0-9]++)?[ij]?)
    | (?P<name>[^\W\d]\w*+)
    | (?P<comment>[%\#][^\n]*+)
    | (?P<continuation>\.\.\.[^\n]*+\n?)
    | (?P<text>"(?:[^"\n]|"")*+(?:(?<!\\)"|"(?=[ \t]*+(?:[,;)\]}+\n]|\Z)))
        | "(?=[^"\n]*+")(?:[^"\\\n]|\\.|"")*+"?)  # in Octave, a backslash escapes a quote
    | (?P<symbol>\.?\*\*|\.[*/\\^']|[=~!<>]=|&&|\|\||\n|.)
    )""",
    re.VERBOSE,
)
_QUOTED = re.compile(r"'(?:[^'\n]|'')*+'")
_BLOCK_MARK = re.compile(r"^[ \t]*+[%#]([{}])[ \t]*+$", re.MULTILINE)
_TOO_LONG = f"It is too long: the limit is {MAX_TOKENS:,} numbers, names and signs."
_CLOSERS = {"(": ")", "[": "]", "{": "}"}


class Token(NamedTuple):
    kind: str  # number, name, text or symbol
    text: str
    line: int
    spaced: bool  # white space comes before it, which separates entries inside brackets
    depth: int  # brackets open around it


def statements(text: str) -> Iterator[list[Token]]:
    """Yield each statement's tokens, without comments, until a fault in its brackets."""
    if text.count(",") > MAX_TOKENS or len(text.split(None, MAX_TOKENS)) > MAX_TOKENS:
        raise InputError(_TOO_LONG)
    text = _without_block_comments(text)
    tokens: list[Token] = []
    opened: list[Token] = []
    line, position, continued = 1, 0, False
    for _ in range(MAX_TOKENS):
        match = _TOKEN.match(text, position)
        if not match:
            break
        kind = str(match.lastgroup)
        word, position = match[kind], match.end()
        word = word.replace("**", "^") if kind == "symbol" else word  # as Octave may write it
        spaced, continued = continued or bool(match["space"]), kind == "continuation"
        if continued and re.fullmatch(r"\.\.\.[-+\d\s.,e]*+\][\s\],)]*+", word):
            raise InputError(
                f"Line {line} has '...' in place of some numbers. Print the whole matrix, for "
                "example with A.tolist()."
            )
        if kind in ("comment", "continuation"):
            line += continued
            continue
        if word == "'" and not _transposes(tokens, opened, spaced):
            if quoted := _QUOTED.match(text, position - 1):
                kind, word, position = "text", quoted[0], quoted.end()
        elif word in _CLOSERS.values() and (not opened or _CLOSERS[opened.pop().text] != word):
            raise InputError(f"Line {line} has a {word} that closes nothing. Check the brackets.")
        if opened or word not in ("\n", ";", ","):
            tokens.append(Token(kind, word, line, spaced, len(opened)))
        elif tokens:
            yield tokens
            tokens = []
        if word in _CLOSERS:
            opened.append(tokens[-1])
            if len(opened) > MAX_NESTING:
                raise InputError(f"Line {line} nests brackets more than {MAX_NESTING} deep.")
        line += word == "\n"
    else:
        raise InputError(_TOO_LONG)
    if opened:
        raise InputError(
            f"The {opened[0].text} on line {opened[0].line} is never closed. Is the text cut short?"
        )
    if tokens:
        yield tokens


def _transposes(tokens: list[Token], opened: list[Token], spaced: bool) -> bool:
    """Whether a quote here is a transpose mark rather than the start of a text."""
    if not tokens:
        return False
    closes = tokens[-1].text in (")", "]", "}", "'", ".'")
    if spaced:
        assigns = any(token.text == "=" for token in tokens[:4])
        in_formula = closes or (assigns and tokens[-1].kind == "name")
        return in_formula and (not opened or opened[-1].text == "(")
    return closes or (tokens[-1].kind in ("name", "number") and tokens[-1].text != "case")


def _without_block_comments(text: str) -> str:
    kept, depth, position = [], 0, 0
    for mark in _BLOCK_MARK.finditer(text):
        piece = text[position : mark.end()]
        kept.append("\n" * piece.count("\n") if depth else piece)
        depth, position = max(0, depth + (1 if mark[1] == "{" else -1)), mark.end()
    return "".join(kept) + ("" if depth else text[position:])
