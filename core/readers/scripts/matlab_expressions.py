"""The value of one MATLAB expression, by recursive descent."""

import re
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from ..reading import System, Unusable, Variables
from .arithmetic import (
    CONSTANTS,
    SYSTEM_BUILDERS,
    Arithmetic,
    Inherited,
    NotUnderstood,
    known,
    numbers,
    system,
    unusable,
)
from .matlab_tokens import Token

_CONSTANTS = CONSTANTS | {"Inf": np.inf, "NaN": np.nan, "i": 1j, "j": 1j}
_END = Token("end", "", 0, False, 0)


class Expression:
    """With `nested_rows`, [[1, 2], [3, 4]] is two rows as in NumPy, not one as in MATLAB."""

    def __init__(
        self, tokens: list[Token], variables: Variables, arithmetic: Arithmetic, nested_rows: bool
    ) -> None:
        nested_rows = nested_rows and not any(token.text == ";" for token in tokens)
        pairs = {(a.text, b.text) for a, b in pairwise(tokens)} if nested_rows else set()
        if ("[", "[") in pairs and not pairs & {("]", "["), ("]", "'")}:  # NumPy wraps long rows
            tokens = [token for token in tokens if token.text != "\n" or token.depth < 2]
            tokens = [
                b._replace(spaced=b.spaced or b.line > a.line) for a, b in pairwise([_END, *tokens])
            ]
        self.tokens = [*tokens, _END, _END]
        self.variables, self.arithmetic = variables, arithmetic
        self.nested_rows = nested_rows
        self.at = 0
        self.in_list = False

    def value(self) -> Any:
        value = self._sum()
        self._expect("")
        return value

    @property
    def _next(self) -> Token:
        return self.tokens[self.at]

    def _take(self) -> Token:
        token = self._next
        self.at += token is not _END
        return token

    def _expect(self, text: str) -> None:
        if self._next.text != text:
            raise self._unexpected(self._next)
        self._take()

    @staticmethod
    def _unexpected(token: Token) -> NotUnderstood:
        if token is _END:
            return NotUnderstood("it ends too early")
        return NotUnderstood(f"{token.text!r:.30} is not expected there")

    def _sum(self) -> Any:
        value = self._product()
        while self._next.text in ("+", "-"):
            if self.in_list and self._next.spaced and not self.tokens[self.at + 1].spaced:
                break  # [1 -2] has two entries; [1 - 2] and [1-2] have one
            value = self.arithmetic.combine(self._take().text, value, self._product())
        return value

    def _product(self) -> Any:
        value = self._signed(self._power)
        while self._next.text in ("*", "/", "\\", ".*", "./"):
            value = self.arithmetic.combine(self._take().text, value, self._signed(self._power))
        return value

    def _signed(self, operand: Callable[[], Any]) -> Any:
        negative = False
        while self._next.text in ("+", "-"):
            negative ^= self._take().text == "-"
        value = operand()
        if not negative:
            return value
        self.arithmetic.afford(numbers(value).size)
        return -value

    def _power(self) -> Any:
        value = self._atom()
        while self._next.text in ("^", ".^", "'", ".'"):
            operator = self._take().text
            if "^" in operator:
                value = self.arithmetic.combine(operator, value, self._signed(self._atom))
            elif isinstance(value, list):
                continue
            else:
                value = self.arithmetic.call("transpose", [value])
                value = value.conj() if operator == "'" else value
        return value

    def _atom(self) -> Any:
        token = self._take()
        if token.kind == "number":
            return np.array([[self._number(token)]])
        if token.kind == "text":
            return token.text[1:-1].replace(token.text[0] * 2, token.text[0])
        if token.kind == "name":
            return self._named(token.text)
        if token.text not in ("(", "[", "{"):
            raise self._unexpected(token)
        outer, self.in_list = self.in_list, token.text != "("
        if token.text == "(":
            value = self._sum()
            self._expect(")")
        else:
            value = self._list(token.text)
        self.in_list = outer
        return value

    def _number(self, token: Token) -> float | complex:
        text = token.text.lower().replace("d", "e")
        if self.tokens[self.at - 2].text == "," and not token.spaced and re.match(r"0\d", text):
            raise NotUnderstood(f"',{text:.30}' looks like a decimal comma; use a point")
        return complex(0, float(text[:-1])) if text[-1] in "ij" else float(text)

    def _attached(self, symbol: str) -> bool:
        return self._next.text == symbol and not (self.in_list and self._next.spaced)

    def _named(self, name: str) -> Any:
        if name not in self.variables:
            if self._attached("("):
                return self._call(name)
            if name not in _CONSTANTS:
                raise NotUnderstood(f"{name!r:.60} has no value")
            return np.array([[_CONSTANTS[name]]])
        value = self.variables[name]
        while self._attached("."):
            self._take()
            field = self._take().text
            if not isinstance(known(value), dict) or field not in value:
                raise NotUnderstood(f"{name:.60} has no field {field!r:.60}")
            value = value.get(System.CHANGED, value[field])
        if self._attached("("):
            known(value)
            raise NotUnderstood(f"indexing, as in {name:.60}(...), is not supported")
        return value

    def _call(self, name: str) -> Any:
        outer, self.in_list = self.in_list, False
        self._take()
        arguments: list[Any] = []
        while self._next.text != ")":
            if arguments:
                self._expect(",")
            arguments.append(self._property(name) if name in SYSTEM_BUILDERS else self._sum())
        self._take()
        self.in_list = outer
        if name in SYSTEM_BUILDERS or name == "struct":
            split = next((i for i, x in enumerate(arguments) if isinstance(x, str)), len(arguments))
            keys, values = arguments[split::2], arguments[split + 1 :: 2]
            paired = len(keys) == len(values) and all(isinstance(key, str) for key in keys)
            if not paired or (name == "struct" and split):
                raise NotUnderstood(f"this form of {name}(...) is not supported")
            options = dict(zip(keys, values, strict=True))
            return options if name == "struct" else system(name, arguments[:split], options)
        if name in ("zeros", "ones", "eye"):
            square = len(arguments) == 1 and numbers(arguments[0]).size == 1
            return self.arithmetic.filled(name, arguments * (1 + square))
        if name in ("full", "sparse", "double") and len(arguments) == 1:
            return numbers(arguments[0])
        if name == "length" and len(arguments) == 1:
            return np.array([[float(max(numbers(arguments[0]).shape) * bool(arguments[0].size))]])
        if name == "size" and arguments:
            shape = np.array([numbers(arguments[0]).shape], dtype=float)
            axes = [numbers(axis).tolist() for axis in arguments[1:]]
            if axes in ([], [[[1]]], [[[2]]]):
                return shape[:, [int(axes[0][0][0].real) - 1]] if axes else shape
        return self.arithmetic.call(name, arguments)

    def _property(self, builder: str) -> Any:
        """An argument of ss(...). If it is unknown, the system must still be there to refuse."""
        start, first = self.at, self._next
        try:
            return self._sum()
        except NotUnderstood as error:
            if first.text in (",", ")") or first is _END:
                raise
            self.at, self.in_list = start, False
            while (depth := self._next.depth) >= first.depth:
                if depth == first.depth and self._next.text == ",":
                    break
                self._take()
            return unusable(f"an argument of {builder}", first.line, error)

    def _list(self, opener: str) -> Any:
        rows: list[list[Any]] = [[]]
        all_lists, separated = self.nested_rows, True
        while (token := self._next).text not in ("]", "}"):
            if token.text in (";", "\n", ","):
                if token.text == "," and separated:
                    raise NotUnderstood(f"{self._place(rows)} is empty")
                rows += [[]] * (token.text != "," and bool(rows[-1]))
                separated = True
                self._take()
                continue
            try:
                if not (separated or token.spaced):
                    raise self._unexpected(token)
                rows[-1].append(known(self._sum()))
            except NotUnderstood as error:
                if isinstance(error, Inherited) or str(error).startswith("at row"):
                    raise
                raise NotUnderstood(f"at {self._place(rows)}, {error}") from None
            all_lists &= token.text == "[" and self.tokens[self.at - 1].text == "]"
            separated = False
        self._take()
        entries = [entry for row in rows for entry in row]
        if entries and all(isinstance(entry, str) for entry in entries):
            return entries
        if opener == "{":
            return entries[0] if len(entries) == 1 else Unusable("A cell array is not a matrix.")
        if all_lists and all(len(numbers(entry)) == 1 for entry in entries):
            rows = [[entry] for entry in entries]
        return self.arithmetic.joined([self.arithmetic.joined(row, 1) for row in rows], 0)

    @staticmethod
    def _place(rows: list[list[Any]]) -> str:
        return f"row {len(rows)}, column {len(rows[-1]) + 1}"
