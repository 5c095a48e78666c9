"""The tree of a MATLAB or Octave file."""

import ast
from collections import deque
from itertools import pairwise

from ....support.errors import InputError
from ...reading import MAX_NESTING
from ..values import NotUnderstood
from .matlab_expressions import Parser, parameters
from .matlab_tokens import Token, statements
from .nodes import Chain, Halt, Literal, Operation, Unreadable

_OPENERS = {"if", "for", "parfor", "while", "switch", "try", "do", "unwind_protect", "arguments"}
_ENDERS = {"end", "until", "end_try_catch", "end_unwind_protect", "endfunction"}
_ENDERS |= {f"end{word}" for word in _OPENERS}
_DIVIDERS = {"else", "elseif", "case", "otherwise", "catch", "unwind_protect_cleanup"}
_JUMPS = {"break": ast.Break, "continue": ast.Continue, "return": ast.Return}


def parse_matlab(text: str, nested_rows: bool = False) -> list[ast.stmt]:
    """Return the statements. A function's results are the names in its `returns`."""
    lines: list[list[Token]] = []
    fault: list[ast.stmt] = []
    try:
        lines.extend(statements(text))
    except InputError as error:
        if not lines:
            raise
        fault.append(Halt(str(error), lines[-1][-1].line))
    return _Blocks(lines, nested_rows).file() + fault


def parse_matlab_value(text: str) -> ast.expr:
    """Return one expression, which may be written as an assignment."""
    found = list(statements(text))
    if len(found) != 1:
        raise NotUnderstood("it must be a single matrix, in one pair of brackets")
    tokens = found[0]
    if _texts(tokens[1:2]) == ["="] and tokens[0].kind == "name":
        tokens = tokens[2:]
    return Parser(tokens, nested_rows=True).whole()


class _Blocks:
    def __init__(self, lines: list[list[Token]], nested_rows: bool) -> None:
        self.lines, self.nested_rows = deque(lines), nested_rows
        words = [_keyword(tokens) for tokens in lines]
        self.functions_end = sum((x in _ENDERS) - (x in _OPENERS) for x in words) > 0
        self.last_set: list[str] = []

    def file(self) -> list[ast.stmt]:
        body: list[ast.stmt] = []
        while self.lines:
            body += self._block(0)
            if self.lines:
                self.lines.popleft()  # an end that closes nothing
        return body

    @property
    def _word(self) -> str:
        return _keyword(self.lines[0]) if self.lines else ""

    def _block(self, depth: int) -> list[ast.stmt]:
        if depth > MAX_NESTING:
            raise InputError(f"It nests conditions and loops more than {MAX_NESTING} deep.")
        body: list[ast.stmt] = []
        while self.lines and self._word not in _ENDERS | _DIVIDERS:
            if self._word == "function" and depth and not self.functions_end:
                break
            body += self._statement(self.lines.popleft(), depth + 1)
        return body

    def _statement(self, tokens: list[Token], depth: int) -> list[ast.stmt]:
        word, line = _keyword(tokens), tokens[0].line
        if word == "function":
            return [self._function(tokens, depth)]
        if word == "classdef":
            raise InputError(
                f"Line {line} starts a MATLAB class, and classes are not read. Give a script or a "
                "function that sets the matrices."
            )
        if word in _JUMPS:
            return [_JUMPS[word](lineno=line)]
        if word == "global":
            return [ast.Global(_names(tokens[1:]), lineno=line)]
        if word not in _OPENERS:
            return self._simple(tokens)
        body = self._compound(word, tokens, depth)
        if self._word not in _ENDERS:
            return [*body, Halt(f"The {word} on line {line} has no end. Is it cut short?", line)]
        self._again(self.lines.popleft()[1:] if word != "do" else self.lines.popleft()[:0])
        return body

    def _compound(self, word: str, tokens: list[Token], depth: int) -> list[ast.stmt]:
        line = tokens[0].line
        if word in ("if", "switch"):
            return self._branches(tokens, depth)
        if word == "while":
            return [ast.While(self._head(tokens[1:], line), self._block(depth), [], lineno=line)]
        if word in ("for", "parfor"):
            head = tokens[2:-1] if _texts(tokens[1:4:2]) == ["(", "="] else tokens[1:]
            index = ast.Name("".join(_texts(head[:1])), lineno=line)
            values = Operation("columns of", [self._head(head[2:], line)], line)
            return [ast.For(index, values, self._block(depth), [], lineno=line)]
        self._again(tokens[1:] if word == "try" else [])
        body = self._block(depth)
        if word == "do":
            return [ast.While(Unreadable("do is not supported", line), body, [], lineno=line)]
        after: list[ast.stmt] = []
        if self._word in _DIVIDERS:
            rest = self.lines.popleft()[1:]
            self._again(rest if len(rest) > 1 else [])
            after = self._block(depth)
        if word == "try":
            return [ast.Try(body, [ast.ExceptHandler(None, None, after)], [], [], lineno=line)]
        return [] if word == "arguments" else [ast.Try(body, [], [], after, lineno=line)]

    def _branches(self, tokens: list[Token], depth: int) -> list[ast.stmt]:
        line = tokens[0].line
        subject = self._head(tokens[1:], line)
        first = self._block(depth)
        arms = [(subject, first)] if tokens[0].text == "if" else []
        tail: list[ast.stmt] = []
        while (word := self._word) in _DIVIDERS:
            head = self.lines.popleft()
            if word in ("else", "otherwise"):
                self._again(head[1:])
                tail = self._block(depth)
                continue
            test = self._head(head[1:], head[0].line)
            if word == "case":
                test = Operation("is case", [subject, test], head[0].line)
            arms.append((test, self._block(depth)))
        for test, body in reversed(arms):
            tail = [ast.If(test, body, tail, lineno=test.lineno)]
        return tail

    def _head(self, tokens: list[Token], line: int) -> ast.expr:
        """The expression after a keyword. A statement may follow it with no comma between."""
        parser = Parser(tokens)
        try:
            node = parser.expression()
        except NotUnderstood as error:
            return _unreadable(tokens, error, line)
        self._again(parser.rest())
        return node

    def _again(self, tokens: list[Token]) -> None:
        if tokens:
            self.lines.appendleft(tokens)

    def _function(self, tokens: list[Token], depth: int) -> ast.stmt:
        line, equals = tokens[0].line, _equals(tokens) or 0
        results = ast.Tuple([ast.Name(name, lineno=line) for name in _names(tokens[1:equals])])
        words = [x.text for x in tokens[equals + 1 :] if x.kind == "name" or x.text == "~"]
        name, *arguments = words or [""]
        body = self._block(depth)
        if self._word in _ENDERS:
            self.lines.popleft()
        return ast.FunctionDef(name, parameters(arguments), body, [], results, lineno=line)

    def _simple(self, tokens: list[Token]) -> list[ast.stmt]:
        first, line = tokens[0], tokens[0].line
        if self.nested_rows and first.kind == "name" and _texts(tokens[1:2]) == [":"]:
            tokens[1] = tokens[1]._replace(text="=")
        if _is_command(tokens):
            words = "".join(" " * x.spaced + x.text.strip("'\"") for x in tokens[1:]).split()
            arguments: list[ast.expr] = [Literal(word, line) for word in words]
            call = ast.Call(ast.Name(first.text, lineno=line), arguments, [], lineno=line)
            return [ast.Expr(call, lineno=line)]
        if equals := _equals(tokens):
            self.last_set = _targets(tokens[:equals])
            try:
                return [self._assignment(tokens, equals)]
            except NotUnderstood as error:
                return _spoiled(self.last_set, str(error), line)
        if first.kind == "number" or (not _names(tokens) and first.text in "+-.["):
            return _spoiled(self.last_set, "numbers follow it outside brackets", line)  # dt = 0,1
        if {"++", "--"} & {"".join(_texts(tokens[:2])), "".join(_texts(tokens[-2:]))}:
            return _spoiled(_names(tokens), "++ and -- are not supported", line)
        return [ast.Expr(self._expression(tokens, line), lineno=line)]

    def _assignment(self, tokens: list[Token], equals: int) -> ast.stmt:
        left, line = tokens[:equals], tokens[0].line
        value = self._expression(tokens[equals + 1 :], line)
        if left[-1].text in ("+", "-", "*", "/", "^", ".*", "./"):  # Octave's A += 1
            target = Parser(left[:-1]).whole()
            return ast.Assign([target], Chain([left[-1].text], [target, value], line), lineno=line)
        if left[0].text != "[":
            return ast.Assign([Parser(left).whole()], value, lineno=line)
        left = [x._replace(kind="name", text="_") if x.text == "~" else x for x in left]
        several = ast.Tuple(getattr(Parser(left).whole(), "args", []), lineno=line)
        return ast.Assign([several], value, lineno=line)

    def _expression(self, tokens: list[Token], line: int) -> ast.expr:
        try:
            return Parser(tokens, self.nested_rows).whole()
        except NotUnderstood as error:
            return _unreadable(tokens, error, line)


def _keyword(tokens: list[Token]) -> str:
    return "" if _texts(tokens[1:2]) == ["="] else tokens[0].text


def _is_command(tokens: list[Token]) -> bool:
    """Whether this is a call written without brackets, like `hold on` or `clearvars -except A`."""
    if len(tokens) < 2 or tokens[0].kind != "name" or not tokens[1].spaced:
        return False
    is_option = tokens[1].text in "-./" and len(tokens) > 2 and not tokens[2].spaced
    return (tokens[1].kind != "symbol" or is_option) and not _equals(tokens)


def _equals(tokens: list[Token]) -> int | None:
    return next((i for i, x in enumerate(tokens) if x.text == "=" and not x.depth), None)


def _spoiled(names: list[str], why: str, line: int) -> list[ast.stmt]:
    targets: list[ast.expr] = [ast.Name(name, lineno=line) for name in names]
    return [ast.Assign(targets, Unreadable(why, line), lineno=line)]


def _unreadable(tokens: list[Token], error: NotUnderstood, line: int) -> ast.expr:
    """Octave may assign within an expression, as in a = b = 1 or y = x++."""
    texts = _texts(tokens)
    assigns = "=" in texts or any(a == b in "+-" for a, b in pairwise(texts))
    return Unreadable(str(error), line, _names(tokens) * assigns)


def _texts(tokens: list[Token]) -> list[str]:
    return [token.text for token in tokens]


def _names(tokens: list[Token]) -> list[str]:
    return [token.text for token in tokens if token.kind == "name"]


def _targets(tokens: list[Token]) -> list[str]:
    """The variables that the left side of an assignment may change; not its indices or fields."""
    found, indexing = [], 0
    for before, token in zip([None, *tokens], tokens, strict=False):
        indexing += (token.text in ("(", "{")) - (token.text in (")", "}"))
        if token.kind == "name" and not indexing and not (before and before.text == "."):
            found.append(token.text)
    return found
