"""From the text of one equation to its syntax tree. Nothing here, or later, runs that text."""

import math
import re
import unicodedata
from collections.abc import Iterator
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple, NoReturn

from ..support.arrays import count
from ..support.errors import InputError
from .functions import FUNCTIONS, SYNONYMS

MAX_CHARACTERS = 100_000
MAX_NESTING = 32
MAX_ORDER = 4
MAX_NAME_LENGTH = 60

NAME = r"[^\W\d]\w*+"
NUMBER = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"
CONSTANTS = {"pi": math.pi, "π": math.pi}

_TOKEN = re.compile(rf"{NUMBER}|{NAME}'*+|\S")
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_PLAIN = str.maketrans(
    dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("·⋅×∙∗", "*")
    | dict.fromkeys("′’‘´`", "'")
    | dict.fromkeys("\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff", "")
    | {"÷": "/", "∕": "/", "″": "''", "”": "''", '"': "''", "˚": "°", "º": "°"}
    # Word marks a function's argument and a product invisibly, and groups with brackets of its own.
    | {"\u2061": " ", "\u2062": "*", "\u2063": ",", "〖": "(", "〗": ")"}
)
_DOTTED = re.compile(
    r"(?<![\w\u0300-\u036f])([^\W\d]) ?([\u0307\u0308])(\d*+|_\w++)(?![\w\u0300-\u036f])"
)
_LEIBNIZ = re.compile(rf"\bd(?:\^?\(?([2-4])\)? ?)?({NAME}) ?/ ?dt(?(1)\^?(?:\1|\(\1\)))(?!\w)")
_ADVICE = {
    ",": "Write decimals with a point, and one equation to a line.",
    "'": "A prime follows a state's name, as in x'. Work out the derivative of anything longer.",
    "|": "Write abs(x) for a magnitude.",
    "=": "A line has one equals sign.",
    ")": "It closes a bracket that was never opened.",
    "\\": "Write plain text, not LaTeX: theta for θ and a/b for a fraction.",
    ".": "Write functions without a prefix: sin(x), not np.sin(x).",
    "[": "Square brackets hold a unit, and only after a number. Group with round brackets.",
    "%": "A percent sign follows a number, as in 5%. Start a comment with #.",
    **dict.fromkeys("]{}", "Group with round brackets, and write each scalar equation out."),
    **dict.fromkeys("<>?", "There are no conditions. Use min, max, abs, sign or tanh."),
}


class Tree(NamedTuple):
    """A number, name, sum, product, power, call, group (brackets), degrees (30°) or percent (5%).

    `text` is the number, name or function; in a sum or product, the sign before each part.
    `order` counts a name's primes.
    """

    kind: str
    text: str = ""
    parts: tuple["Tree", ...] = ()
    order: int = 0

    def names(self) -> Iterator["Tree"]:
        if self.kind == "name":
            yield self
        for part in self.parts:
            yield from part.names()


def fault(line: int, message: str) -> InputError:
    """An error in the equations, on a line if `line` is not 0."""
    return InputError(f"Line {line}: {message}" if line else message, "equations")


def suggestion(name: str, known: list[str]) -> str:
    """' Did you mean …?' if one of `known` is spelled much like `name`."""
    close = [other for other in known if other.lower() == name.lower()]
    close = close or get_close_matches(name[:MAX_NAME_LENGTH], known[:1000], 1, 0.7)
    return f" Did you mean {close[0]}?" if close else ""


def normalised(text: str) -> str:
    """`text` with one spelling for each sign and letter, and primes for dots and dx/dt."""
    if not text.isascii():
        text = re.sub(f"[{_RAISED}]+", r"^(\g<0>)", text.translate(_PLAIN))
        text = unicodedata.normalize("NFKD", text)
        text = _DOTTED.sub(lambda dot: dot[1] + dot[3] + "'" * (ord(dot[2]) - 0x306), text)
        text = unicodedata.normalize("NFC", text)
    text = re.sub(r"\.(?=[*/^])", "", text.translate(_PLAIN)).replace("**", "^")
    text = re.sub(r"\^(?:('++)|\(('++)\))", r"\1\2", text)  # Word raises its primes
    return _LEIBNIZ.sub(lambda rate: rate[2] + "'" * int(rate[1] or 1), text).strip()


@lru_cache(maxsize=1024)
def parse_equation(text: str, line: int) -> tuple[Tree, Tree]:
    """The two sides of an equation."""
    parser = _Parser(text, line)
    left = parser.sum()
    if not parser.next:
        parser.fail("There is no equals sign. Write an equation, or start a comment with #.")
    parser.expect("=")
    right = parser.sum()
    parser.expect("")
    return left, right


@lru_cache(maxsize=1024)
def parse_expression(text: str, line: int) -> Tree:
    parser = _Parser(text, line)
    tree = parser.sum()
    parser.expect("")
    return tree


def _is_operand(token: str) -> bool:
    return bool(re.match(rf"{NUMBER}|{NAME}", token))


class _Parser:
    """Recursive descent. Sums and products are flat, so only nesting deepens the tree."""

    def __init__(self, text: str, line: int) -> None:
        self._waiting = ["", *reversed(_TOKEN.findall(normalised(text)))]
        self._line, self._depth, self._last = line, 0, ""
        self.next: str = self._waiting.pop()

    def fail(self, message: str) -> NoReturn:
        raise fault(self._line, message)

    def expect(self, token: str) -> None:
        if self.next != token:
            self._unexpected(token)
        self._take()

    def sum(self) -> Tree:
        signs, parts = [self._take() if self.next in ("+", "-") else "+"], [self._product()]
        while self.next in ("+", "-"):
            signs.append(self._take())
            parts.append(self._product())
        return parts[0] if signs == ["+"] else Tree("sum", "".join(signs), tuple(parts))

    def _take(self) -> str:
        self._last, self.next = self.next, self._waiting.pop() if self._waiting else ""
        return self._last

    def _product(self) -> Tree:
        signs, parts = ["*"], [self._factor()]
        while self.next in ("*", "/"):
            signs.append(self._take())
            parts.append(self._factor())
        return parts[0] if len(parts) == 1 else Tree("product", "".join(signs), tuple(parts))

    def _factor(self) -> Tree:
        self._depth += 1
        if self._depth > MAX_NESTING:
            self.fail(f"It is nested more than {MAX_NESTING} deep. Name parts of it as helpers.")
        if self.next in ("+", "-"):
            tree = Tree("sum", self._take(), (self._factor(),))
        elif self.next == "√":  # it covers one factor: √2*g is sqrt(2)*g
            self._take()
            tree = self._factor()
            tree = Tree("call", "sqrt", tree.parts if tree.kind == "group" else (tree,))
        else:
            tree = self._operand()
            if self.next in ("°", "%"):
                tree = Tree("degrees" if self._take() == "°" else "percent", parts=(tree,))
            if self.next == "^":
                self._take()
                tree = Tree("power", parts=(tree, self._factor()))
        self._depth -= 1
        return tree

    def _operand(self) -> Tree:
        if self.next == "(":
            self._take()
            inside = self.sum()
            self.expect(")")
            return Tree("group", parts=(inside,))
        if not _is_operand(self.next):
            lone = self._last + self.next not in ("", "==")
            if lone and self.next in ("", "=", "*", "/", "^", ")"):
                where = f"after {self._last}" if self._last else f"before {self.next}"
                self.fail(f"A number or a name is missing {where}.")
            self._unexpected(None)
        token = self._take()
        if token[0] in "0123456789.":
            if math.isinf(float(token)):
                self.fail(f"The number {token:.30} is too large. Choose other units.")
            return Tree("number", token)
        return self._named(token)

    def _named(self, token: str) -> Tree:
        name = token.rstrip("'")
        order = len(token) - len(name)
        if len(name) > MAX_NAME_LENGTH:
            self.fail(f"The name {name:.30}… is longer than {MAX_NAME_LENGTH} characters.")
        if order > MAX_ORDER:
            self.fail(f"{name} has {order} primes; the limit is {MAX_ORDER}. Add states instead.")
        function = SYNONYMS.get(token, token)
        if function in FUNCTIONS and self.next == "^" and "(" in self._waiting[-4:]:
            power = [token for token in self._waiting[-4:] if token.isdigit()]
            self.fail(f"Write the power last, as in {name}(x)^{power[-1] if power else 2}.")
        if self.next != "(":
            return Tree("name", name, order=order)
        if function in FUNCTIONS:
            return self._call(function)
        if self._waiting[-2:] == [")", "t"]:  # x(t) is x
            for _ in "(t)":
                self._take()
            return Tree("name", name, order=order)
        if self._waiting[-2:] == [")", "0"]:
            self.fail(f"To give {token} a start, write x0: {token} = 0.1.")
        if self._waiting[-2:] == ["-", "t"]:
            self.fail(f"{name} is delayed. Leave the delay out, and give it to the design instead.")
        self.fail(
            f"{token} is not a function.{suggestion(name, list(FUNCTIONS))} For a product, write "
            f"{token}*(…). The functions are {', '.join(FUNCTIONS)}."
        )

    def _call(self, function: str) -> Tree:
        self._take()
        arguments = [self.sum()]
        while self.next == ",":
            self._take()
            arguments.append(self.sum())
        self.expect(")")
        if len(arguments) != (arity := FUNCTIONS[function].arity):
            self.fail(f"{function} takes {count(arity, 'argument')}; found {len(arguments)}.")
        return Tree("call", function, tuple(arguments))

    def _unexpected(self, wanted: str | None) -> NoReturn:
        last, found = self._last[:MAX_NAME_LENGTH], self.next[:MAX_NAME_LENGTH]
        if wanted == ")" and found in ("", "="):
            self.fail("A bracket is opened and never closed.")
        if not found:
            self.fail("It is empty.")
        if wanted is not None and (found in "(√" or _is_operand(found)):
            if SYNONYMS.get(last, last) in FUNCTIONS:
                self.fail(f"A function needs brackets: {last}({found}).")
            unit = f" If it is a unit, write [{found}]." * (last[0].isdigit() and found not in "(√")
            self.fail(f"A sign is missing after {last}. For a product, write {last}*{found}.{unit}")
        advice = _ADVICE.get(found, "Equations have names, numbers, + - * / ^ and round brackets.")
        self.fail(f"{found!r} cannot stand here. {advice}")
