"""A python-control `NonlinearIOSystem`: the user's own functions, so slopes are by differences."""

import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..support.arrays import Array, Mask, as_vector
from ..support.errors import InputError
from .definition import changed_parameters, checked_number
from .differences import partial_derivative
from .equilibrium import Balance, Balancing, follow, survey
from .physics import Dynamics, OperatingPoint, Physics, listed, survey_notes

_FIELD = "operating_point"


class _Functions:
    """A system's rates and outputs at some parameters, as functions of [x; u]."""

    def __init__(self, system: Any, parameters: Mapping[str, float]) -> None:
        self.system, self.parameters, self.n = system, dict(parameters), system.nstates
        self.names = [*system.state_labels, *system.input_labels]

    def rates(self, point: Array) -> Array:
        return self._call(self.system.dynamics, point, self.n)

    def outputs(self, point: Array) -> Array:
        return self._call(self.system.output, point, self.system.noutputs or self.n)

    def balance(self, point: Array) -> Balance:
        steps = np.diag(1e-6 * np.where(point != 0, np.maximum(abs(point), 1e-6), 1e-2))
        slopes = [(self.rates(point + h) - self.rates(point - h)) / (2 * h.sum()) for h in steps]
        jacobian = np.nan_to_num(np.transpose(slopes), posinf=0, neginf=0)
        return Balance(self.rates(point), jacobian, 100 * abs(jacobian) @ (abs(point) + 1e-3))

    @np.errstate(all="ignore")
    def _call(self, function: Callable[..., Any], point: Array, size: int) -> Array:
        x, u = point[: self.n].copy(), point[self.n :].copy()
        try:
            values = np.ravel(function(0.0, x, u, self.parameters))
        except (ArithmeticError, ValueError):
            return np.full(size, np.nan)
        if values.size != size:
            raise InputError(
                f"The system's function returned {values.size} values where {size} are needed. "
                "Check its numbers of states and outputs."
            )
        return np.where(np.isfinite(values) & (values.imag == 0), values.real, np.nan)


class System(Physics):
    """A system linearised at `point`. The variables that are not `free` are the held ones."""

    def __init__(self, functions: _Functions, point: Array, free: Sequence[Mask]) -> None:
        self._functions, self._point, self._free = functions, point, free
        n, names = functions.n, functions.names
        AB, CD = (_jacobian(f, point, names) for f in (functions.rates, functions.outputs))
        super().__init__(
            (AB[:, :n], AB[:, n:], CD[:, :n], CD[:, n:]),
            OperatingPoint(point[:n] + 0.0, point[n:] + 0.0, functions.outputs(point), names),
            functions.parameters,
        )

    @cached_property
    def dynamics(self) -> Dynamics:
        assert self.point
        functions, n = self._functions, self._functions.n
        return Dynamics(
            partial(_each, functions.rates, self._point, np.zeros(n)),
            partial(_each, functions.outputs, self._point, self.point.outputs),
            np.tile([-np.inf, np.inf], (n, 1)),
        )

    def with_parameters(self, values: Mapping[str, float]) -> "System":
        system, new = self._functions.system, changed_parameters(self.parameters, values)

        def problem(parameters: dict[str, float], point: Array) -> tuple[Balancing, Array]:
            return _Functions(system, parameters).balance, point

        for free in self._free:
            if (point := follow(problem, self.parameters, new, self._point, free)) is not None:
                return System(_Functions(system, new), point, self._free)
        raise InputError(
            f"With {listed((k, v) for k, v in new.items() if v != self.parameters[k])}, the "
            "equilibrium is lost. Change the parameters less, or hold other values.",
            "parameters",
        )


def linearise_system(system: Any, operating_point: Any = None) -> System:
    """Linearise at the origin, at values held by name, or at a whole point: (x, u), or what
    `control.find_operating_point` returns."""
    if system.dt:
        raise InputError(
            "The nonlinear system is discrete. Give its continuous equations and the design a "
            "sample time, or pass system.linearize(x, u).",
            "dt",
        )
    if not system.nstates or not system.ninputs:
        raise InputError("The system needs states and inputs. Give both to control.nlsys.")
    parameters = {
        name: value
        for name, value in system.params.items()
        if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)
    }
    functions = _Functions(system, parameters)  # type: ignore[arg-type]
    names, n = functions.names, functions.n
    if len(set(names)) < len(names):
        raise InputError("A state and an input have the same name. Give each its own.")
    start, free, later = _given(operating_point, names, n)
    bounds = np.tile([-np.inf, np.inf], (len(names), 1))
    found = survey(functions.balance, start, free, bounds, n, guessed=False)
    if found.point is None:
        rates = functions.rates(start if found.closest is None else found.closest)
        held = listed((name, start[i]) for i, name in enumerate(names) if not free[i])
        worst = int(np.argmax(abs(rates)))
        raise InputError(
            f"The system has no equilibrium with {held}: the rate of {names[worst]} is "
            f"{rates[worst]:.3g}. Hold only some values by name, as in operating_point="
            f"{{{names[0]!r}: 1}}, and the rest are solved for.",
            _FIELD,
        )
    free[[i for i in found.loose if i < n]] = False
    physics = System(functions, found.point, later or [free])
    physics.choices += survey_notes(found, names, bounds)
    return physics


def _given(point: Any, names: list[str], n: int) -> tuple[Array, Mask, list[Mask]]:
    """The start, what is free now, and for a whole point what may move when parameters do."""
    fixed = np.zeros(len(names), bool)
    if point is None or (isinstance(point, Mapping) and not point):
        return np.zeros(len(names)), fixed, []
    if isinstance(point, Mapping):
        for name in point.keys() - set(names):
            raise InputError(
                f"{name!r:.40} is not a state or an input. They are: {', '.join(names):.300}.",
                _FIELD,
            )
        start = [checked_number(point.get(name, 0), f"In {_FIELD}, {name}") for name in names]
        return np.array(start), np.array([name not in point for name in names]), []
    point = (point.states, point.inputs) if hasattr(point, "states") else point
    if not isinstance(point, list | tuple) or len(point) != 2:
        raise InputError(f"{_FIELD} must be values by name, or a pair (x, u).", _FIELD)
    x = as_vector(point[0], _FIELD, n, "state")
    u = as_vector(point[1], _FIELD, len(names) - n, "input")
    return np.r_[x, u], fixed, [np.arange(len(names)) >= n, ~fixed]


def _each(
    function: Callable[[Array], Array], point: Array, offset: Array, x: Array, u: Array
) -> Array:
    deviations = np.concatenate([x, u]).reshape(len(point), -1).T
    results = np.array([function(point + deviation) - offset for deviation in deviations])
    return results.T.reshape(len(offset), *x.shape[1:])


def _jacobian(function: Callable[[Array], Array], point: Array, names: Sequence[str]) -> Array:
    columns = []
    for index, name in enumerate(names):
        if (column := partial_derivative(function, point, index)) is None:
            raise InputError(
                f"The system has no derivative by {name} at the operating point, as with abs, sign "
                "or sqrt at zero. Smooth it, or hold another point.",
                _FIELD,
            )
        columns.append(column)
    return np.transpose(columns)
