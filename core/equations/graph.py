"""Expressions as one list of operations, in which each distinct subexpression stands once.

This is the one algebra: equations, a plant's formulas and a script's symbols are all such graphs.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from .functions import OPERATIONS, value_of
from .syntax import CONSTANTS, Tree, fault, parse_expression, suggestion

MAX_OPERATIONS = 20_000


class Node(NamedTuple):
    """An operation on earlier nodes. `value` is a number, or a variable's or parameter's index."""

    operation: str
    arguments: tuple[int, ...] = ()
    value: float = 0


class Graph:
    """Nodes are named by their place. `line` is recorded with each new one, for messages."""

    def __init__(self, limit: float = MAX_OPERATIONS) -> None:
        self.nodes: list[Node] = []
        self.lines: list[int] = []
        self.varies: list[bool] = []  # whether a node depends on any variable
        self.line, self._limit = 0, limit
        self._places: dict[Node, int] = {}
        self.zero, self.one = self.number(0.0), self.number(1.0)

    def add(self, node: Node) -> int:
        if node not in self._places:
            if len(self.nodes) >= self._limit:
                raise fault(
                    self.line,
                    f"The equations take over {MAX_OPERATIONS:,} operations. Reduce the model.",
                )
            self._places[node] = len(self.nodes)
            self.nodes.append(node)
            self.lines.append(self.line)
            varies = any(self.varies[i] for i in node.arguments)
            self.varies.append(varies or node.operation == "variable")
        return self._places[node]

    def number(self, value: float) -> int:
        return self.add(Node("number", value=value))

    def known(self, place: int) -> float | None:
        """The value of a node that is a number."""
        node = self.nodes[place]
        return node.value if node.operation == "number" else None

    def apply(self, operation: str, *arguments: int) -> int:
        """The node for an operation, in the fewest steps that simple rules find."""
        values = [value for i in arguments if (value := self.known(i)) is not None]
        if len(values) == len(arguments) and not math.isnan(result := value_of(operation, *values)):
            return self.number(result)
        if operation in ("+", "*"):  # numbers first, so that a*b and b*a are one node
            arguments = tuple(sorted(arguments, key=lambda i: (self.known(i) is None, i)))
        simpler = self._simplified(operation, arguments[0], arguments[-1])
        return self.add(Node(operation, arguments)) if simpler is None else simpler

    def build(self, tree: Tree, lookup: Callable[[Tree], int]) -> int:
        """The node for a syntax tree; `lookup` gives the node for a name."""
        if tree.kind == "number":
            return self.number(float(tree.text))
        if tree.kind == "name":
            return lookup(tree)
        parts = [self.build(part, lookup) for part in tree.parts]
        if tree.kind in ("sum", "product"):
            total = self.zero if tree.kind == "sum" else self.one
            for sign, part in zip(tree.text, parts, strict=True):
                total = self.apply(sign, total, part)
            return total
        if tree.kind == "degrees":
            return self.apply("*", parts[0], self.number(math.pi / 180))
        if tree.kind == "percent":
            return self.apply("/", parts[0], self.number(100.0))
        if tree.kind == "group":
            return parts[0]
        return self.apply("^" if tree.kind == "power" else tree.text, *parts)

    def needed(self, results: Iterable[int]) -> list[int]:
        """The nodes that `results` depend on, in an order in which they can be evaluated."""
        found = set(results)
        waiting = list(found)
        while waiting:
            for argument in self.nodes[waiting.pop()].arguments:
                if argument not in found:
                    found.add(argument)
                    waiting.append(argument)
        return sorted(found)

    def leaves(self, results: Iterable[int], kind: str) -> list[int]:
        """The nodes of one kind, 'variable' or 'parameter', that `results` depend on."""
        return [place for place in self.needed(results) if self.nodes[place].operation == kind]

    def values(self, results: Sequence[int], leaves: Mapping[int, float]) -> list[float]:
        """The results, given a value for the node of each variable and parameter; NaN for none."""
        found: dict[int, float] = {}
        for place in self.needed(results):
            operation, arguments, value = self.nodes[place]
            if arguments:
                value = value_of(operation, *(found[i] for i in arguments))
            found[place] = leaves.get(place, value)
        return [found[place] for place in results]

    def substituted(self, results: Sequence[int], new: Mapping[int, int]) -> list[int]:
        """The results with some nodes replaced by others, all at once."""
        found = dict(new)
        for place in self.needed(results):
            operation, arguments, _ = self.nodes[place]
            if place not in found and not found.keys().isdisjoint(arguments):
                found[place] = self.apply(operation, *(found.get(i, i) for i in arguments))
        return [found.get(place, place) for place in results]

    def derivatives(self, results: Sequence[int], rates: Mapping[int, int]) -> list[int]:
        """Nodes for the derivatives of the results, when some variables change at `rates`."""
        found = dict(rates)
        for place in self.needed(results):
            operation, arguments, _ = self.nodes[place]
            if all(found.get(i, self.zero) == self.zero for i in arguments):
                continue
            own, *given = (_Operand(self, i) for i in (place, *arguments))
            slopes = OPERATIONS[operation].slopes(own.apply, own, *given)
            parts = zip(slopes, (found.get(i, self.zero) for i in arguments), strict=True)
            products = (_Operand(self, rate) * slope for slope, rate in parts if rate != self.zero)
            found[place] = sum(products, _Operand(self, self.zero)).place
        return [found.get(place, self.zero) for place in results]

    def is_linear(self, results: Iterable[int]) -> bool:
        """Whether the results are constants plus constant multiples of the variables."""
        for place in self.needed(results):
            operation, arguments, _ = self.nodes[place]
            varying = [self.varies[i] for i in arguments]
            scaled = varying == [True, False] and operation == "/"
            scaled |= operation == "*" and not all(varying)
            if any(varying) and not scaled and operation not in ("+", "-", "negative"):
                return False
        return True

    def _simplified(self, operation: str, a: int, b: int) -> int | None:
        first, second = self.nodes[a], self.nodes[b]
        if operation == "negative" and first.operation == "negative":
            return first.arguments[0]
        if operation == "negative" and first.operation == "-":
            return self.add(Node("-", first.arguments[::-1]))
        if (operation, a) in (("+", self.zero), ("*", self.one)):
            return b
        if (operation, b) in (("-", self.zero), ("/", self.one), ("^", self.one)):
            return a
        if (operation, a) == ("*", self.zero):
            return a
        if (operation, a) == ("-", self.zero) or (operation == "*" and self.known(a) == -1):
            return self.apply("negative", b)
        if operation in ("+", "-") and second.operation == "negative":
            return self.apply("-" if operation == "+" else "+", a, second.arguments[0])
        if operation == "+" and first.operation == "negative":
            return self.apply("-", b, first.arguments[0])
        if operation == "^" and self.known(b) == 2:
            return self.apply("square", a)
        return None


def _arithmetic(operation: str) -> tuple[Callable[..., "_Operand"], Callable[..., "_Operand"]]:
    return lambda a, b: a.apply(operation, a, b), lambda b, a: b.apply(operation, a, b)


class _Operand:
    """A node that takes Python's arithmetic, so that the rules for slopes can build on a graph."""

    def __init__(self, graph: Graph, place: int) -> None:
        self.graph, self.place = graph, place

    def apply(self, operation: str, *operands: "_Operand | float") -> "_Operand":
        places = (
            x.place if isinstance(x, _Operand) else self.graph.number(float(x)) for x in operands
        )
        return _Operand(self.graph, self.graph.apply(operation, *places))

    def __neg__(self) -> "_Operand":
        return self.apply("negative", self)

    __add__, __radd__ = _arithmetic("+")
    __sub__, __rsub__ = _arithmetic("-")
    __mul__, __rmul__ = _arithmetic("*")
    __truediv__, __rtruediv__ = _arithmetic("/")
    __pow__, __rpow__ = _arithmetic("^")


def constant(text: str, parameters: Mapping[str, float], line: int = 0) -> float:
    """The value of an expression in numbers and parameters."""
    graph, known = Graph(), CONSTANTS | dict(parameters)

    def lookup(name: Tree) -> int:
        if name.order or name.text not in known:
            raise fault(
                line,
                f"{text!r:.60} must be made of numbers and parameters, and {name.text} is "
                f"neither.{suggestion(name.text, list(known))}",
            )
        return graph.number(known[name.text])

    value = graph.known(graph.build(parse_expression(text, line), lookup))
    if value is None:
        raise fault(line, f"{text!r:.60} has no finite real value. Correct it.")
    return value


def shown(operation: str, values: Iterable[float]) -> str:
    """An operation on numbers as a user would write it, such as sqrt(-1) or 1/0."""
    texts = [f"{value + 0.0:.6g}" for value in values]
    if OPERATIONS[operation].arity == 2 and not operation[0].isalpha():
        return operation.join(f"({text})" if text[0] == "-" else text for text in texts)
    return f"{operation}({', '.join(texts)})"
