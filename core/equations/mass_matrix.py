"""Equations that are linear in the derivatives, M(x, u) x' = f(x, u), and their solution.

M is put in block triangular form, so that only derivatives that are truly coupled are solved
together, and the zeros of the structure stay exact.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array
from .functions import ROUNDING
from .graph import Graph, Node
from .syntax import fault

REST = -1
Terms = dict[int, int]  # the node that multiplies each state's derivative, and the REST

_WORST_CONDITION = 1e13


class Block(NamedTuple):
    """Equations that give some states' derivatives, once the blocks before are solved."""

    rows: list[int]
    states: list[int]


def split(graph: Graph, residuals: Sequence[int], first: int) -> list[Terms]:
    """Each residual by its terms. The variables from `first` on are the derivatives."""
    terms: dict[int, Terms] = {}
    for place in graph.needed(residuals):
        operation, arguments, value = graph.nodes[place]
        graph.line = graph.lines[place]
        holding = [i in terms for i in arguments]
        if operation == "variable" and value >= first:
            terms[place] = {int(value) - first: graph.one}
        elif not any(holding):
            continue
        elif operation in ("+", "-", "negative"):
            parts = [terms.get(i, {REST: i}) for i in arguments]
            terms[place] = {
                key: graph.apply(operation, *(part.get(key, graph.zero) for part in parts))
                for key in parts[0] | parts[-1]
            }
        elif (operation == "*" and not all(holding)) or (operation == "/" and not holding[1]):
            inner, factor = arguments if holding[0] else arguments[::-1]
            terms[place] = {k: graph.apply(operation, v, factor) for k, v in terms[inner].items()}
        else:
            raise fault(
                graph.line,
                "The highest derivatives must appear linearly: not multiplied together, in a "
                "divisor, a power or a function. Use the state that equals one, or solve for it.",
            )
    return [
        {key: node for key, node in terms.get(place, {REST: place}).items() if node != graph.zero}
        for place in residuals
    ]


def find_blocks(rows: Sequence[Terms], lines: Sequence[int], states: Sequence[str]) -> list[Block]:
    """Give each derivative an equation, and group those that depend on each other."""
    owner: dict[int, int] = {}

    def assign(row: int, seen: set[int]) -> bool:  # Kuhn's augmenting paths
        for state in sorted(rows[row].keys() - {REST}, key=owner.__contains__):
            if state not in seen:
                seen.add(state)
                if state not in owner or assign(owner[state], seen):
                    owner[state] = row
                    return True
        return False

    for row, line in enumerate(lines):
        if not assign(row, seen := set[int]()):
            given = ", ".join(f"{states[state]}'" for state in sorted(seen))
            raise fault(
                line,
                f"This is one equation too many: other lines already give {given:.200}. Each "
                "state needs exactly one.",
            )
    for state, name in enumerate(states):
        if state not in owner:
            raise fault(0, f"No equation is left to give {name}'. Each state needs one; add it.")
    needs = np.eye(len(states))
    for state, row in owner.items():
        needs[state, list(rows[row].keys() - {REST})] = 1
    for _ in range(len(states).bit_length()):
        needs = np.minimum(needs @ needs, 1)
    groups = dict.fromkeys(
        tuple(np.flatnonzero(needs[state] * needs[:, state]).tolist())
        for state in np.argsort(needs.sum(1), kind="stable")
    )
    return [Block([owner[state] for state in group], list(group)) for group in groups]


def rate_nodes(graph: Graph, rows: Sequence[Terms], blocks: Sequence[Block]) -> list[int]:
    """A node for each state's derivative: in closed form up to 2 by 2, and else a solve."""
    rates: dict[int, int] = {}

    def cross(a: int, b: int, c: int, d: int) -> int:
        return graph.apply("-", graph.apply("*", a, b), graph.apply("*", c, d))

    for block in blocks:
        M = [rows[row].get(state, graph.zero) for row in block.rows for state in block.states]
        f = []
        for row in block.rows:
            total = graph.apply("negative", rows[row].get(REST, graph.zero))
            for state in sorted(rows[row].keys() & rates.keys()):
                total = graph.apply("-", total, graph.apply("*", rows[row][state], rates[state]))
            f.append(total)
        if len(f) == 1:
            solved = [graph.apply("/", f[0], M[0])]
        elif len(f) == 2:
            determinant = cross(M[0], M[3], M[1], M[2])
            tops = cross(f[0], M[3], M[1], f[1]), cross(M[0], f[1], f[0], M[2])
            solved = [graph.apply("/", top, determinant) for top in tops]
        else:
            solution = graph.add(Node("solve", (*M, *f), len(f)))
            solved = [graph.add(Node("entry", (solution,), i)) for i in range(len(f))]
        rates.update(zip(block.states, solved, strict=True))
    return [rates[state] for state in range(len(rates))]


def solve_blocks(M: Array, F: Array, blocks: Sequence[Block], lines: Sequence[int]) -> Array:
    """Solve M X = F, with what is zero but for rounding made zero."""
    X = np.zeros_like(F)
    alone = np.count_nonzero(M, axis=1) == 1
    for rows, states in blocks:
        if len(rows) == 1 and alone[rows[0]] and (mass := M[rows[0], states[0]]):
            X[states[0]] = F[rows[0]] / mass
            continue
        inverse = _inverse(M[np.ix_(rows, states)])
        if inverse is None:
            numbers = sorted({lines[row] for row in rows})
            which = f"lines {', '.join(map(str, numbers)):.100}" if numbers[1:] else "this line"
            raise fault(
                numbers[0],
                f"The derivatives cannot be solved for at the operating point: what multiplies "
                f"them in {which} is singular. Look for a mass or inertia of zero, or an equation "
                "that repeats another.",
            )
        solved = inverse @ (F[rows] - M[rows] @ X)
        X[states] = solved
        noise = ROUNDING * abs(inverse) @ (abs(F[rows]) + abs(M[rows]) @ abs(X))
        X[states] = np.where(abs(solved) <= noise, 0, solved)
    return X + 0.0  # no negative zeros


def _inverse(M: Array) -> Array | None:
    """The inverse, unless M is singular in every choice of units."""
    rows = abs(M).max(1, keepdims=True)
    if not (rows.all() and M.any(0).all() and np.isfinite(rows).all()):
        return None
    columns = abs(M / rows).max(0, keepdims=True)
    try:
        inverse = np.linalg.inv(M / rows / columns)
    except np.linalg.LinAlgError:
        return None
    return inverse / columns.T / rows.T if abs(inverse).max() < _WORST_CONDITION else None
