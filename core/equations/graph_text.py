"""A graph as the text of equations, with brackets only where they are needed."""

from collections.abc import Mapping, Sequence

from .graph import Graph

_SUM, _PRODUCT, _POWER, _ATOM = range(4)  # how tightly a text holds together
_BINDING = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "^": _POWER}
_MAX_TEXT = 200
_MAX_BRACKETS = 20


def equation_lines(
    graph: Graph, rates: Sequence[int], states: Sequence[str], names: Mapping[int, str]
) -> list[str]:
    """A line for the rate of each state, after helpers for the longest parts.

    `names` has the name of each variable's and parameter's node.
    """
    helpers: list[str] = []
    written: dict[int, tuple[str, int]] = {}
    for place in graph.needed(rates):
        operation, arguments, value = graph.nodes[place]
        if arguments:
            text, binding = _operation(operation, [written[i] for i in arguments])
        else:
            text = names.get(place) or repr(value + 0.0).removesuffix(".0")
            binding = _PRODUCT if text[0] == "-" else _ATOM
        if len(text) > _MAX_TEXT or text.count("(") > _MAX_BRACKETS:
            helpers.append(f"part{len(helpers) + 1} = {text}")
            text, binding = f"part{len(helpers)}", _ATOM
        written[place] = text, binding
    return [*helpers, *(f"{x}' = {written[y][0]}" for x, y in zip(states, rates, strict=True))]


def _operation(operation: str, parts: list[tuple[str, int]]) -> tuple[str, int]:
    if operation == "negative":
        return f"-{_held(parts[0], _PRODUCT, is_first=False)}", _PRODUCT
    if operation == "square":
        operation, parts = "^", [*parts, ("2", _ATOM)]
    if operation not in _BINDING:
        return f"{operation}({', '.join(text for text, _ in parts)})", _ATOM
    binding = _BINDING[operation]
    left = _held(parts[0], binding + (operation == "^"), is_first=True)
    joint = f" {operation} " if binding == _SUM else operation
    return left + joint + _held(parts[1], binding + 1, is_first=False), binding


def _held(part: tuple[str, int], binding: int, is_first: bool) -> str:
    text, own = part
    return f"({text})" if own < binding or (text[0] == "-" and not is_first) else text
