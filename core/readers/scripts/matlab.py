"""The variables that a MATLAB or Octave script leaves behind, found without running it.

Whatever a statement might change in a way that is not understood becomes `Unusable`, so a script
full of plots and designs still loads, and one that alters its matrices is refused by line.
"""

from collections.abc import Iterable
from typing import Any

from ...support.errors import InputError
from ..reading import MAX_NESTING, Context, System, Unusable, Variables
from .arithmetic import Arithmetic, NotUnderstood, known, unusable
from .matlab_expressions import Expression
from .matlab_tokens import Token, statements
from .variables import Script

_OPENERS = {"if", "for", "parfor", "while", "switch", "try", "do", "unwind_protect"}
_ENDERS = {"end", "until", "end_try_catch", *(f"end{word}" for word in _OPENERS)}
_LOADERS = {"load", "eval", "evalc", "evalin", "assignin", "run", "source", "uiopen", "uiimport"}
_HARMLESS = {
    *("clc", "clf", "cla", "close", "figure", "grid", "hold", "box", "legend", "axis", "shg"),
    *("format", "tic", "toc", "who", "whos", "pause", "drawnow", "echo", "warning", "sgrid"),
    *("zgrid", "else", "otherwise", "catch", "break", "continue", "return", "endfunction"),
}


def read_matlab(text: str, context: Context, nested_rows: bool = False) -> Variables:
    """Return the variables at the end of a script, or of a file's first function."""
    script = _MatlabScript(context, nested_rows)
    for number, tokens in enumerate(statements(text)):
        first = tokens[0].text
        if (first == "function" and number) or (first == "return" and not script.depth):
            break
        script.read(tokens)
    if script.depth:
        raise InputError("An if or a loop has no end. Is the text cut short?")
    return script.variables


def matlab_value(text: str) -> Any:
    """Return the value of one expression, which may be written as an assignment."""
    found = list(statements(text))
    if len(found) != 1:
        raise NotUnderstood("it must be a single matrix, in one pair of brackets")
    tokens = found[0]
    if [token.text for token in tokens[1:2]] == ["="] and tokens[0].kind == "name":
        tokens = tokens[2:]
    return known(Expression(tokens, {}, Arithmetic(), nested_rows=True).value())


class _MatlabScript(Script):
    def __init__(self, context: Context, nested_rows: bool) -> None:
        super().__init__(context)
        self.nested_rows = nested_rows
        self.depth = 0
        self.may_have_returned = False
        self.last_set: list[str] = []

    def read(self, tokens: list[Token]) -> None:
        first, line = tokens[0].text, tokens[0].line
        if self.nested_rows and tokens[0].kind == "name" and _texts(tokens[1:2]) == [":"]:
            tokens[1] = tokens[1]._replace(text="=")
        self.depth = max(0, self.depth + (first in _OPENERS) - (first in _ENDERS))
        self.may_have_returned |= first == "return"
        equals = [i for i, token in enumerate(tokens) if token.text == "=" and not token.depth]
        if first == "function":
            self.spoil(_names(tokens[equals[0] if equals else 0 :])[1:], line, "it is an argument")
        elif equals:
            self._assign(tokens, equals[-1])
        else:
            self._command(tokens)

    def _assign(self, tokens: list[Token], equals: int) -> None:
        target, line = tokens[:equals], tokens[0].line
        path = _texts(target[::2])
        plain = len(target) % 2 and path == _names(target) and {*_texts(target[1::2])} <= {"."}
        self.last_set = _targets(target)
        try:
            if self.depth or self.may_have_returned:
                raise NotUnderstood("it depends on a loop or a condition")
            if not plain or len(path) > MAX_NESTING:
                several = tokens[0].text == "["
                kind = "a call with several results" if several else "changing part of a variable"
                raise NotUnderstood(f"{kind} is not supported")
            expression = Expression(
                tokens[equals + 1 :], self.variables, self.arithmetic, self.nested_rows
            )
            self.store(path, expression.value())
        except NotUnderstood as error:
            if plain and len(path) <= MAX_NESTING and not self.depth:
                self.store(path, unusable(".".join(path), line, error))
            else:
                self.spoil(self.last_set, line, error)
            self.passed_over(_names(tokens[equals:]), line, self.last_set)
            if {"eval", "evalc"} & {*_names(tokens)}:
                self.spoil_all(line, "eval")

    def _command(self, tokens: list[Token]) -> None:
        first, line, names = tokens[0].text, tokens[0].line, _names(tokens)
        if first in ("clear", "clearvars"):
            self._clear(_texts(tokens[1:]), line)
        elif _LOADERS & {*names[:2]} - self.variables.keys() and first != "pkg":
            self.spoil_all(line, first)
        elif not names or tokens[0].kind == "number":  # the rest of "dt = 0,1" or of "B = 0; 1"
            self.spoil(self.last_set, line, "numbers follow it outside brackets")
        elif _texts(tokens[-2:]) in (["+", "+"], ["-", "-"]) or first in ("+", "-"):
            self.spoil(names, line, "++ and -- are not supported")
        elif first == "set" and names[1:] and isinstance(self.variables.get(names[1]), System):
            self.spoil(names[1:2], line, "set(...) is not supported")
        elif len(tokens) == 1 and first not in {*_HARMLESS, *_ENDERS, *_OPENERS, *self.variables}:
            self.spoil_all(line, first)  # it may be another script
        else:
            self.passed_over(names, line, ())

    def _clear(self, words: list[str], line: int) -> None:
        if self.depth or not all(word.isidentifier() for word in words):
            self.spoil_all(line, "clear")
        elif not words or words[0] in ("all", "variables"):
            self.variables.clear()
        else:
            for word in self.variables.keys() & words:
                self.variables[word] = Unusable(f"Line {line} clears {word:.60}.")


def _texts(tokens: Iterable[Token]) -> list[str]:
    return [token.text for token in tokens]


def _names(tokens: Iterable[Token]) -> list[str]:
    return [token.text for token in tokens if token.kind == "name"]


def _targets(tokens: list[Token]) -> list[str]:
    """The variables that the left side of an assignment may change; not its indices or fields."""
    found, indexing = [], 0
    for before, token in zip([None, *tokens], tokens, strict=False):
        indexing += (token.text in ("(", "{")) - (token.text in (")", "}"))
        if token.kind == "name" and not indexing and not (before and before.text == "."):
            found.append(token.text)
    return [name for name in found if name not in _OPENERS]
