"""Dry friction, written as sign(v): it opposes a motion, and at rest it holds against a push.

An integrator chatters about v = 0 if it takes the sign as it stands. Here the sign takes whichever
value between -1 and 1 holds v at zero (Filippov's solution), and v decays to zero with a short time
constant, so that the rates are continuous.
"""

from collections.abc import Mapping, Sequence
from copy import copy as shallow_copy
from functools import cached_property

import numpy as np

from ..support.arrays import Array
from .model import Model
from .physics import OperatingPoint
from .tape import Rewriter

_MOST_SIGNS = 8
_SWEEPS = 3  # of Gauss-Seidel, where one friction bears on another


def sliding_signs(model: Model) -> list[int]:
    """The nodes that may be dry friction: the signs of a state, or of a linear sum of states."""
    graph, states = model.graph, {model.nodes[name] for name in model.states}
    found = []
    for place in graph.needed(model.rates):
        if graph.nodes[place].operation == "sign" and graph.varies[place]:
            slip = graph.nodes[place].arguments
            if graph.is_linear(slip) and states.issuperset(graph.leaves(slip, "variable")):
                found.append(place)
    return found[:_MOST_SIGNS]


def sticking_signs(copy: Rewriter, settling: int) -> dict[int, int]:
    """A node for each sliding sign. A slip that sticks decays with the time constant `settling`."""
    graph, apply = copy.graph, copy.graph.apply

    def clipped(node: int, size: int) -> int:
        return apply("min", apply("max", node, apply("negative", size)), size)

    signs = dict.fromkeys(sliding_signs(copy.model), graph.zero)
    for sign in list(signs) * (_SWEEPS if len(signs) > 1 else 1):
        slip, push, grip = _contact(copy, sign, signs)
        grip = apply("max", grip, graph.number(1e-100))  # where it is no friction, the plain sign
        needed = apply("+", apply("/", slip, settling), clipped(push, grip))
        signs[sign] = clipped(apply("/", needed, grip), graph.one)
    return signs


def _contact(copy: Rewriter, sign: int, signs: Mapping[int, int]) -> tuple[int, int, int]:
    """A sign's argument, the rate of that with no friction, and what friction takes off it."""
    graph, model = copy.graph, copy.model
    (slip,) = copy(model.graph.nodes[sign].arguments, signs)

    def rate(value: int) -> int:
        rates = copy(model.rates, {**signs, sign: value})
        return graph.derivatives([slip], dict(zip(copy.variables, rates, strict=False)))[0]

    push = rate(graph.zero)
    return slip, push, graph.apply("-", push, rate(graph.one))


def resting_signs(model: Model, parameters: Sequence[float], point: Array) -> list[int]:
    """The signs that are dry friction, and at rest, at these states and inputs."""
    if not (signs := sliding_signs(model)):
        return []
    copy, found = Rewriter(model, parameters), []
    x, u = np.split(point[:, None], [len(model.states)])
    for sign in signs:
        slip, _, grip = copy.tape(_contact(copy, sign, {}))(x, u)[:, 0]
        if slip == 0 and grip > 0:
            found.append(sign)
    return found


class DryFriction:
    """A model's friction, in deviations from its operating point. `resting` signs are 0 there."""

    def __init__(
        self,
        model: Model,
        parameters: Sequence[float],
        point: OperatingPoint,
        resting: Sequence[int],
    ) -> None:
        self._copy = Rewriter(model, parameters, np.r_[point.states, point.inputs].tolist())
        self._model, self._resting = model, resting
        self._x: Array | float = 0.0
        self._u: Array | float = 0.0
        self._none = dict.fromkeys(resting, self._copy.graph.zero)
        self._rates = self._copy.tape(self._copy(model.rates, self._none))
        signs = sticking_signs(self._copy, self._copy.variable())
        self._sticking = self._copy.tape(self._copy(model.rates, signs))

    def sticking(self, x: Array, u: Array, settling: float) -> Array:
        """dx/dt. What sticks comes to rest with the time constant `settling`."""
        return self._sticking(x - self._x, [*(u - self._u), settling])

    def without(self, x: Array, u: Array) -> Array:
        """dx/dt without the friction that is at rest at the operating point."""
        return self._rates(x - self._x, u - self._u)

    def about(self, x: Array, u: Array) -> "DryFriction":
        """The same in deviations from another point, from which its own lies at x and u."""
        moved = shallow_copy(self)
        moved._x, moved._u = x, u
        return moved

    @cached_property
    def loads(self) -> Array:
        """What each friction at rest adds to dx/dt when it slips forwards, as a column."""
        copy, model = self._copy, self._model
        x, u = np.zeros((len(model.states), 1)), np.zeros((len(model.inputs), 1))
        slipping = (self._none | {sign: copy.graph.one} for sign in self._resting)
        columns = [copy.tape(copy(model.rates, signs))(x, u) for signs in slipping]
        return np.hstack([x[:, :0], *columns]) - self._rates(x, u)
