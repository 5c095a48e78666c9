"""A plant's rates and readings, in absolute values, at any values of its unknown parameters."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...control.solvers.steppers import implicit
from ...equations.friction import sticking_signs
from ...equations.linearisation import Equations
from ...equations.tape import Rewriter
from ...plants.builtin.entry import Builtin
from ...plants.plant import Plant
from ...problem.loads import dynamics_of
from ...problem.sensors import sensor_row
from ...problem.signals import levels
from ...support.arrays import Array, Indices
from ...support.errors import InputError


class Motion(NamedTuple):
    """`rates(x, u, settling)` and `readings(x, u, settling)`, for x of shape (n, probes, rows).

    u is (m, 1, rows). `settling` is the time constant with which dry friction brings a slip to
    rest.
    """

    rates: Callable[[Array, Array, Array], Array]
    readings: Callable[[Array, Array, Array], Array]


class Stepper(NamedTuple):
    """How to carry a state from one row to the next: in `steps`, which are implicit if `stiff`."""

    steps: int = 1
    stiff: bool = False

    def __call__(self, motion: Motion, x: Array, u: Array, span: Array, scale: Array) -> Array:
        h = span / self.steps
        settling = h / 2

        def rates(state: Array) -> Array:
            return motion.rates(state, u, settling)

        for _ in range(self.steps):
            if self.stiff:
                sizes = scale[:, None, None]
                probes = (implicit(rates, x[:, [i]], h, sizes)[0] for i in range(x.shape[1]))
                x = np.concatenate(list(probes), 1)
            else:  # Runge and Kutta's
                k1 = rates(x)
                k2 = rates(x + settling * k1)
                k3 = rates(x + settling * k2)
                x = x + h / 6 * (k1 + 2 * (k2 + k3) + rates(x + h * k3))
        return x


class _Guarded(Rewriter):
    """Noise takes the level of an empty tank below zero. Its root is then zero too."""

    def apply(self, operation: str, arguments: list[int]) -> int:
        graph = self.graph
        power = graph.known(arguments[-1]) if operation == "^" else None
        if operation == "sqrt" or (power and power > 0 and not float(power).is_integer()):
            arguments = [graph.apply("max", arguments[0], graph.zero), *arguments[1:]]
        return super().apply(operation, arguments)


class Rig:
    """A plant whose `free` parameters are unknown, as its `sensors` read it.

    `measures` has the state that each sensor reads, or -1. `rate_of` has, for each state, the state
    that is its rate, or -1.
    """

    def __init__(self, plant: Plant, free: Sequence[str], sensors: Sequence[str]) -> None:
        self.plant, self.free, self.n = plant, list(free), plant.n
        self._rows = [sensor_row(name, plant) for name in sensors]
        self._CD = np.block([[plant.C, plant.D], [np.eye(plant.n), 0 * plant.B]])[self._rows]
        self.rest, self.rate_of = levels(plant, "state"), np.full(plant.n, -1)
        physics = plant._physics
        physics = physics.equations if isinstance(physics, Builtin) else physics
        self._tapes = self._compiled(physics) if isinstance(physics, Equations) else None
        self._plant_at = lru_cache(maxsize=256)(self._changed)
        alone = (np.count_nonzero(self._CD, axis=1) == 1) & (self._CD[:, : plant.n] == 1).any(1)
        self.measures = np.where(alone, self._CD.argmax(1), -1)

    def _compiled(self, equations: Equations) -> Sequence[Callable[..., Array]]:
        model, plant, known = equations.model, self.plant, equations.parameters
        self._order = [self.free.index(name) for name in known if name in self.free]
        copy = _Guarded(model, [None if name in self.free else x for name, x in known.items()])
        graph, signs = copy.graph, sticking_signs(copy, copy.variable())
        rates, states = copy(model.rates, signs), copy.variables[: plant.n]
        self.rate_of = np.array([states.index(r) if r in states else -1 for r in rates])
        if not plant._outputs_redefined:
            outputs = [*copy(model.output_nodes, signs), *states]
            return copy.tape(rates), copy.tape([outputs[row] for row in self._rows])
        readings = [graph.zero] * len(self._rows)
        for i, j in np.argwhere(self._CD):
            term = graph.apply("*", graph.number(float(self._CD[i, j])), copy.variables[j])
            readings[i] = graph.apply("+", readings[i], term)
        return copy.tape(rates), copy.tape(readings)

    def at(self, values: Array, log: Indices) -> Motion:
        """The motion with `values` (parameters, logs), for rows that belong to each `log`."""
        if self._tapes is None:
            return self._piecewise(values, log)
        rates, readings = self._tapes
        given = [row[log] if np.ptp(row) else row[0] for row in values[self._order]]
        return Motion(
            lambda x, u, settling: rates(x, [*u, *given, settling]),
            lambda x, u, settling: readings(x, [*u, *given, settling]),
        )

    def _changed(self, values: tuple[float, ...]) -> Plant | None:
        try:
            return self.plant.with_parameters(dict(zip(self.free, values, strict=True)))
        except InputError:
            return None

    def _piecewise(self, values: Array, log: Indices) -> Motion:
        """With no equations to rewrite, each set of values is a plant of its own."""
        sets, which = np.unique(values, axis=1, return_inverse=True)
        plants = [self._plant_at(tuple(own.tolist())) for own in sets.T]
        rows: list[Any] = [np.flatnonzero(which.ravel()[log] == i) for i in range(len(plants))]
        rows = rows if rows[1:] else [slice(None)]

        def evaluated(x: Array, u: Array, read: bool) -> Array:
            found = np.full((len(self._rows) if read else self.n, *x.shape[1:]), np.nan)
            u = np.broadcast_to(u, (len(u), *x.shape[1:]))
            for plant, own in zip(plants, rows, strict=True):
                if plant:
                    flat = (part[..., own].reshape(len(part), -1) for part in (x, u))
                    result = self._of(plant, *flat, read=read)
                    found[..., own] = result.reshape(len(found), x.shape[1], -1)
            return found

        return Motion(lambda x, u, _: evaluated(x, u, False), lambda x, u, _: evaluated(x, u, True))

    def _of(self, plant: Plant, x: Array, u: Array, *, read: bool) -> Array:
        """The readings, or the rates; for a discrete plant, the next state."""
        x0, u0, y0 = (levels(plant, kind)[:, None] for kind in ("state", "input", "output"))
        dynamics = dynamics_of(plant)
        if read:
            return np.vstack([dynamics.outputs(x - x0, u - u0) + y0, x])[self._rows]
        return dynamics.rates(x - x0, u - u0) + x0 * bool(plant.dt)
