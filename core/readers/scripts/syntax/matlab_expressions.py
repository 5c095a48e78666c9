"""The tree of one MATLAB expression, by recursive descent."""

import ast
import re
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from ..values import Escaped, NotUnderstood
from .matlab_tokens import Token
from .nodes import Brackets, Call, Chain, Literal, Operation, Unreadable, last_name

_END = Token("end", "", 0, False, 0)
_RANGE = (":",)
_LEVELS = (  # from the loosest binding
    ("||",),
    ("&&",),
    ("|",),
    ("&",),
    ("==", "~=", "!=", "<", "<=", ">", ">="),
    _RANGE,
    ("+", "-"),
    ("*", "/", "\\", ".*", "./", ".\\"),
)
_LEVEL = {operator: level for level, operators in enumerate(_LEVELS) for operator in operators}
_WITH_OPTIONS = {"ss", "dss", "tf", "zpk", "c2d", "set", "struct", "ureal", "matlabFunction"}
_ASSIGNS = "name=value among arguments is an option in MATLAB, but an assignment in Octave"
_PREFIXES = {"-": "uminus", "+": "uplus", "~": "not", "!": "not"}


def parameters(names: list[str]) -> ast.arguments:
    return ast.arguments([], [ast.arg(name) for name in names], None, [], [], None, [])


class Parser:
    """With `nested_rows`, [[1, 2], [3, 4]] is two rows as in NumPy, not one as in MATLAB."""

    def __init__(self, tokens: list[Token], nested_rows: bool = False) -> None:
        nested_rows = nested_rows and not any(token.text == ";" for token in tokens)
        pairs = {(a.text, b.text) for a, b in pairwise(tokens)} if nested_rows else set()
        if ("[", "[") in pairs and not pairs & {("]", "["), ("]", "'")}:  # NumPy wraps long rows
            tokens = [token for token in tokens if token.text != "\n" or token.depth < 2]
            tokens = [
                b._replace(spaced=b.spaced or b.line > a.line) for a, b in pairwise([_END, *tokens])
            ]
        self.tokens = [*tokens, _END, _END]
        self.nested_rows = nested_rows
        self.at = 0
        self.in_list = False

    def whole(self) -> ast.expr:
        node = self.expression()
        self._expect("")
        return node

    def rest(self) -> list[Token]:
        return self.tokens[self.at : -2]

    @property
    def _next(self) -> Token:
        return self.tokens[self.at]

    def _take(self) -> Token:
        token = self._next
        self.at += token is not _END
        return token

    def _expect(self, text: str) -> None:
        if self._next.text != text:
            raise _unexpected(self._next)
        self._take()

    def expression(self, lowest: int = 0) -> ast.expr:
        line = self._next.line
        node = self._signed(self._power)
        while (level := self._level()) >= lowest:
            operators, args = [], [node]
            while self._level() == level:
                operators.append(self._take().text.replace("!", "~"))
                args.append(self.expression(level + 1))
            if operators[0] in ("||", "&&"):
                node = ast.BoolOp(ast.Or() if level == 0 else ast.And(), args, lineno=line)
            elif _LEVELS[level] == _RANGE:
                node = Operation("colon", args, line)
            else:
                node = Chain(operators, args, line)
        return node

    def _level(self) -> int:
        token = self._next
        is_sign = self.in_list and token.spaced and not self.tokens[self.at + 1].spaced
        if token.text in ("+", "-") and is_sign:
            return -1  # [1 -2] has two entries; [1 - 2] and [1-2] have one
        return _LEVEL.get(token.text, -1)

    def _signed(self, operand: Callable[[], ast.expr]) -> ast.expr:
        signs = []
        while self._next.text in _PREFIXES:
            signs.append(self._take())
            before, sign = self.tokens[self.at - 2 : self.at] if self.at > 1 else (_END, _END)
            is_doubled = before.text == sign.text in ("+", "-") and not sign.spaced
            if is_doubled and (signs[1:] or self._next.spaced):  # but 1--2 is three
                raise NotUnderstood("++ and -- are not supported")
        node = operand()
        for sign in reversed(signs):
            if sign.text == "-" and isinstance(node, Literal) and isinstance(node.value, float):
                node = Literal(-node.value, sign.line)
            else:
                node = Operation(_PREFIXES[sign.text], [node], sign.line)
        return node

    def _power(self) -> ast.expr:
        node = self._indexed()
        while self._next.text in ("^", ".^", "'", ".'"):
            token = self._take()
            if "^" in token.text:
                node = Chain([token.text], [node, self._signed(self._indexed)], token.line)
            else:
                name = "ctranspose" if token.text == "'" else "transpose"
                node = Operation(name, [node], token.line)
        return node

    def _indexed(self) -> ast.expr:
        is_name = self._next.kind == "name"
        node = self._atom()
        while is_name and self._next.text in ("(", "{", "."):
            if self.in_list and self._next.spaced:
                break
            token = self._take()
            if token.text == "(":
                written: list[list[Token]] = []
                node = Call(
                    node, self._arguments(")", written, last_name(node)), [], lineno=token.line
                )
                node.written = written
            elif token.text == "{":
                index = ast.Tuple(self._arguments("}", []), lineno=token.line)
                node = ast.Subscript(node, index, lineno=token.line)
            elif self._next.kind == "name":
                node = ast.Attribute(node, self._take().text, lineno=token.line)
            else:
                raise _unexpected(self._next)
        return node

    def _arguments(self, closer: str, written: list[list[Token]], name: str = "") -> list[ast.expr]:
        outer, self.in_list = self.in_list, False
        found: list[ast.expr] = []
        while self._next.text != closer:
            if found:
                self._expect(",")
            token, after = self._next, self.tokens[self.at + 1].text
            if token.text == ":" and after in (",", closer):
                found.append(Literal(slice(None), self._take().line))
                continue
            if token.kind == "name" and after == "=":  # Name=value stands for 'Name', value
                is_option = name in _WITH_OPTIONS
                found.append(
                    Literal(token.text, token.line)
                    if is_option
                    else Unreadable(_ASSIGNS, token.line, [token.text])
                )
                self.at += 2
            start = self.at
            found.append(self.expression())
            written.append(self.tokens[start : self.at])
        self._take()
        self.in_list = outer
        return found

    def _atom(self) -> ast.expr:
        token = self._take()
        if token.kind == "number":
            return Literal(self._number(token), token.line)
        if token.kind == "text":
            text = token.text[1:-1].replace(token.text[0] * 2, token.text[0])
            return Literal(Escaped(text) if re.match(r'".*\\', token.text) else text, token.line)
        if token.kind == "name":
            return ast.Name(token.text, lineno=token.line)
        if token.text == "@":
            return self._handle(token.line)
        if token.text not in ("(", "[", "{"):
            raise _unexpected(token)
        outer, self.in_list = self.in_list, token.text != "("
        if token.text == "(":
            node = self.expression()
            self._expect(")")
        else:
            node = self._list(token)
        self.in_list = outer
        return node

    def _handle(self, line: int) -> ast.expr:
        if self._next.kind == "name":
            return Operation("str2func", [Literal(self._take().text, line)], line)
        self._expect("(")
        names = []
        while (token := self._take()).text not in (")", ""):
            names += [token.text] * (token.text != ",")
        return ast.Lambda(parameters(names), self.expression(), lineno=line)

    def _number(self, token: Token) -> float | complex:
        text = token.text.lower().replace("d", "e")
        after_comma = self.in_list and self.tokens[self.at - 2].text == "," and not token.spaced
        if after_comma and re.match(r"0\d", text):
            raise NotUnderstood(f"',{text:.30}' looks like a decimal comma; use a point")
        return complex(0, float(text[:-1])) if text[-1] in "ij" else float(text)

    def _list(self, opener: Token) -> ast.expr:
        rows: list[list[ast.expr]] = [[]]
        all_lists, separated = self.nested_rows, True
        while (token := self._next).text not in ("]", "}"):
            if token.text in (";", "\n", ","):
                if token.text == "," and separated and rows[-1]:
                    raise NotUnderstood(f"{_place(rows)} is empty")
                rows += [[]] * (token.text != "," and bool(rows[-1]))
                separated = True
                self._take()
                continue
            try:
                if not (separated or token.spaced):
                    raise _unexpected(token)
                rows[-1].append(self.expression())
            except NotUnderstood as error:
                if str(error).startswith("at row"):
                    raise
                raise NotUnderstood(f"at {_place(rows)}, {error}") from None
            all_lists &= token.text == "[" and self.tokens[self.at - 1].text == "]"
            separated = False
        self._take()
        entries = [entry for row in rows for entry in row]
        if all_lists and all(map(_is_one_row, entries)):
            rows = [[entry] for entry in entries]
        lengths = [len(row) for row in rows if row]
        numbers = [x.value for x in entries if isinstance(x, Literal) and type(x.value) is float]
        if opener.text == "[" and len(numbers) == len(entries) > 1 and len(set(lengths)) == 1:
            return Literal(np.array(numbers, object).reshape(len(lengths), -1), opener.line)
        return Brackets(entries, lengths, opener.text == "{", opener.line)


def _is_one_row(node: ast.expr) -> bool:
    if isinstance(node, Literal):
        return len(node.value) == 1
    return isinstance(node, Brackets) and len(node.lengths) == 1


def _unexpected(token: Token) -> NotUnderstood:
    if token is _END:
        return NotUnderstood("it ends too early")
    return NotUnderstood(f"{token.text!r:.30} is not expected there")


def _place(rows: list[list[ast.expr]]) -> str:
    return f"row {len(rows)}, column {len(rows[-1]) + 1}"
