"""Equations at their operating point: trimmed from the held values, and linearised exactly."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from .definition import Definition, Quantity, changed_parameters
from .derivatives import Derivatives
from .equilibrium import MAX_SECONDS, Balance, Balancing, Survey, follow, settle, survey, within
from .friction import DryFriction, resting_signs, sliding_signs
from .mass_matrix import solve_blocks
from .model import Model, model_of
from .physics import Dynamics, OperatingPoint, Physics, listed, survey_notes
from .settings import converted
from .syntax import fault, suggestion
from .tape import tapes

_FRICTION = (
    "The equations have dry friction, which has no slope at rest. The linear model leaves out "
    "each whole term that sign() multiplies. A search counts it as a load, and simulations keep "
    "it."
)


class Rest:
    """The conditions for a model to be at rest, at a definition's parameters and held values."""

    def __init__(self, definition: Definition, model: Model) -> None:
        self.definition, self.model = definition, model
        self.held = self._values("held", definition.held, [*model.signals, *model.roles.helpers])
        self._targets = {model.nodes[k]: v for k, v in self.held.items() if k not in model.signals}
        self._rows = [*model.residuals, *self._targets]
        self._order = model.order
        if self._targets:
            self._order = model.graph.needed([*self._rows, *model.output_nodes])
        # With nothing held, the point is the origin.
        anchored = bool(self.held or definition.guess)
        self.free = np.array([anchored and name not in self.held for name in model.signals])
        self._last: tuple[bytes, Derivatives] | None = None

    def start(self, point: Array | None = None) -> Array:
        """`point`, or else the guess, with the held values put in."""
        signals = self.model.signals
        if point is None:
            guess = self._values("guess", self.definition.guess, signals)
            point = np.array([guess.get(name, 0.0) for name in signals])
        return np.array([self.held.get(name, x) for name, x in zip(signals, point, strict=True)])

    @cached_property
    def bounds(self) -> Array:
        bounds = np.tile([-np.inf, np.inf], (len(self.model.signals), 1))
        for name, ends in self.definition.valid.items():
            row = self.model.states.index(self._known("valid", name, self.model.states))
            for side, end in enumerate(ends):
                if end is not None:
                    bounds[row, side] = self.definition.value("valid", name, end)
            if bounds[row, 0] >= bounds[row, 1]:
                line = self.definition.line("valid", name)
                raise fault(line, f"The valid range of {name} is empty. Give its lower end first.")
        return bounds

    def derivatives(self, point: Array) -> Derivatives:
        if not self._last or self._last[0] != point.tobytes():
            self._last = point.tobytes(), self.leaving_out((), point)
        return self._last[1]

    def leaving_out(self, nodes: Sequence[int], point: Array) -> Derivatives:
        variables = [*point.tolist(), *[0.0] * len(self.model.states)]
        parameters = list(self.definition.parameters.values())
        return Derivatives(self.model.graph, self._order, variables, parameters, nodes)

    def __call__(self, point: Array) -> Balance:
        found = self.derivatives(point)
        residuals = np.array([found.values[row] for row in self._rows])
        residuals[len(self.model.residuals) :] -= list(self._targets.values())
        sizes = np.array([found.sizes[row] for row in self._rows])
        return Balance(residuals, found.jacobian(self._rows)[:, : len(point)], sizes)

    def refusal(self, found: Survey) -> InputError:
        """Why there is no equilibrium."""
        point = self.start() if found.closest is None else found.closest
        where = f" at {listed(zip(self.model.signals, point, strict=True))}"
        if error := self.derivatives(point).undefined(where):
            return error
        balance, lines = self(point), self.model.lines
        lines = [*lines, *(self.model.graph.lines[node] for node in self._targets)]
        worst = int(np.argmax(abs(balance.excess) / np.maximum(balance.sizes, 1e-300)))
        if not (self.held or self.definition.guess):
            return fault(
                lines[worst],
                "This does not balance with every state and input at zero, so the origin is not an "
                "equilibrium. Hold a value, and the rest are solved for: add a line such as "
                f"'at: {self.model.states[0]} = 1', or operating_point in JSON.",
            )
        held = f" with {listed(self.held.items())}" * bool(self.held)
        late = f" in {MAX_SECONDS:g} s" * (not found.complete)
        return fault(
            lines[worst],
            f"No equilibrium was found{held}{late}: this line does not balance. Check its signs, "
            "hold fewer or other values, or give a guess near the equilibrium.",
        )

    def _known(self, section: str, name: str, allowed: Sequence[str]) -> str:
        if (spelled := self.model.roles.spelled(name)) not in allowed:
            what = "a state" if section == "valid" else "a state or an input"
            use = {"held": "be held", "guess": "have a guess", "valid": "have a valid range"}
            raise fault(
                self.definition.line(section, name),
                f"{name} is not {what}, so it cannot {use[section]}."
                f"{suggestion(name, list(allowed))} The states are "
                f"{', '.join(self.model.states):.300}.",
            )
        return spelled

    def _values(
        self, section: str, given: Mapping[str, Quantity], allowed: Sequence[str]
    ) -> dict[str, float]:
        return {
            self._known(section, name, allowed): self.definition.value(section, name, value)
            for name, value in given.items()
        }


class Equations(Physics):
    """A definition, with all its names filled in, linearised at an equilibrium."""

    @np.errstate(all="ignore")
    def __init__(self, rest: Rest, point: Array) -> None:
        self.model = model = rest.model
        self.definition = _completed(rest.definition, model)
        n, width = len(model.states), len(point)
        found = rest.derivatives(point)
        if error := found.undefined(" at the operating point"):
            raise error
        results, self._resting = [*model.residuals, *model.output_nodes], []
        if not found.is_smooth(results):
            self._resting = resting_signs(model, list(rest.definition.parameters.values()), point)
            found = rest.leaving_out(self._resting, point)
        found.require_smooth(results)
        for name, value, (low, high) in zip(model.signals, point, rest.bounds, strict=True):
            if not low <= value <= high:
                raise fault(
                    rest.definition.line("valid", name),
                    f"The equilibrium has {name} = {value:.5g}, outside its valid range. Hold "
                    "other values, or widen the range.",
                )
        # From r(x, u, x') = 0 and y = h(x, u, x'), by the implicit function theorem.
        r, h = found.jacobian(model.residuals), found.jacobian(model.output_nodes)
        AB = solve_blocks(r[:, width:], -r[:, :width], model.blocks, model.lines)
        CD = h[:, :width] + h[:, width:] @ AB
        CD[abs(CD) <= 1e-15 * abs(h[:, width:]) @ abs(AB)] = 0
        if not (np.isfinite(AB).all() and np.isfinite(CD).all()):
            raise fault(0, "The slopes at the operating point overflow. Choose other units.")
        outputs = np.array([found.values[node] for node in model.output_nodes])
        super().__init__(
            (AB[:, :n], AB[:, n:], CD[:, :n], CD[:, n:]),
            OperatingPoint(point[:n] + 0.0, point[n:] + 0.0, outputs + 0.0, model.signals),
            self.definition.parameters,
            self.definition.units,
        )
        self.notes += [_FRICTION] * bool(self._resting)
        self._point, self._free = point, rest.free
        self._bounds = rest.bounds[:n] - point[:n, None]
        self._bounds.flags.writeable = False

    @cached_property
    def dynamics(self) -> Dynamics | None:
        if self.model.is_linear:
            return None
        assert self.point
        given = self.model, list(self.parameters.values()), self.point
        friction = DryFriction(*given, self._resting) if sliding_signs(self.model) else None
        return Dynamics(*tapes(*given), self._bounds, friction)

    def with_parameters(self, values: Mapping[str, float]) -> "Equations":
        new = changed_parameters(self.parameters, values)
        tried: list[Rest] = []

        def problem(parameters: dict[str, float], point: Array) -> tuple[Balancing, Array]:
            definition = replace(self.definition, parameters=parameters, text="")
            tried[:] = [Rest(definition, self.model)]
            tried[0].free = self._free
            return tried[0], tried[0].start(point)

        changed = listed((k, v) for k, v in new.items() if v != self.parameters[k])
        try:
            point = follow(problem, self.parameters, new, self._point, self._free)
            if point is not None and within(point, tried[0].bounds):
                return Equations(tried[0], point)
            problem(new, self._point)
            if error := tried[0].derivatives(self._point).undefined(" at the operating point"):
                raise error
        except InputError as error:
            raise InputError(f"With {changed}: {error}", "parameters") from None
        raise InputError(
            f"With {changed}, the equilibrium is lost: none near the present one has the same held "
            "values. Change the parameters less, or hold other values.",
            "parameters",
        )

    def with_held(self, name: str, value: float) -> "Equations":
        """The same equations, with one held value changed along the equilibrium's own branch."""
        spelled = self.model.roles.spelled
        held = {spelled(key): quantity for key, quantity in self.definition.held.items()}
        old, tried = Rest(self.definition, self.model).held[name], list[Rest]()

        def problem(values: dict[str, float], point: Array) -> tuple[Balancing, Array]:
            tried[:] = [Rest(replace(self.definition, held=held | values, text=""), self.model)]
            tried[0].free = self._free
            return tried[0], tried[0].start(point)

        point = follow(problem, {name: old}, {name: value}, self._point, self._free)
        if point is None:
            raise InputError(f"With {name} = {value:.5g}, no input holds the plant at rest.")
        return Equations(tried[0], point)


def linearise(definition: Definition, near: Sequence[float] | None = None) -> Equations:
    """Find a definition's equilibrium, and linearise there.

    `near` is the point that a file stored. It is checked, and no other is looked for.
    """
    model, doubts = model_of(definition), list[str]()
    units = _completed(definition, model).units
    named = (*definition.held, *definition.guess, *definition.valid)
    units = {name: units.get(model.roles.spelled(name), "") for name in named}
    equations = _linearised(converted(definition, units, doubts), model, near)
    equations.warnings[:0] = dict.fromkeys(doubts)
    return equations


def _linearised(definition: Definition, model: Model, near: Sequence[float] | None) -> Equations:
    rest = Rest(definition, model)
    if near is not None and len(near) == len(model.signals):
        rest.free |= not rest.held and any(near)
        point = settle(rest, rest.start(np.where(rest.free, near, 0.0)), rest.free)
        if point is not None:
            return Equations(rest, point)
    start, n = rest.start(), len(model.states)
    guessed, linear = bool(definition.guess), model.is_linear
    found = survey(rest, start, rest.free, rest.bounds, n, guessed=guessed, linear=linear)
    if found.point is None:
        raise rest.refusal(found)
    if pinned := {model.signals[i]: float(found.point[i]) for i in sorted(found.loose) if i < n}:
        rest = Rest(replace(definition, held=definition.held | pinned), model)
    equations = Equations(rest, found.point)
    equations.choices += survey_notes(found, model.signals, rest.bounds)
    if rest.held and not rest(found.point).at_rest:
        equations.warnings.append(
            "The held values are an equilibrium only to about five digits. Hold fewer of them, "
            "or write them exactly, as in pi, and the rest are solved for."
        )
    return equations


def _completed(definition: Definition, model: Model) -> Definition:
    """`definition` with its inferred names, and the units that follow from others."""
    units = {model.roles.spelled(name): unit for name, unit in definition.units.items()}
    for name, rate in model.roles.rate_of.items():
        if unit := units.get(name):
            units.setdefault(rate, f"{unit}²" if unit.endswith("/s") else f"{unit}/s")
    states, inputs, outputs = model.states, model.inputs, model.outputs
    return replace(definition, states=states, inputs=inputs, outputs=outputs, units=units, guess={})
