"""Which names are states, inputs and helpers, and which lines are the differential equations."""

import re
from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from .definition import Statement
from .syntax import CONSTANTS, Tree, fault, parse_equation, suggestion

MAX_STATES = 200
MAX_INPUTS = 50
NO_INPUT = (
    "no_input"  # a plant must have an input, so equations with none get one that does nothing
)
UNDRIVEN = (
    "The equations have no input, so they can be fitted to a log but not controlled. Use a name "
    "with no value, such as u, for each input."
)


class Equation(NamedTuple):
    line: int
    left: Tree
    right: Tree

    def names(self) -> list[Tree]:
        return [*self.left.names(), *self.right.names()]

    @property
    def subject(self) -> str | None:
        """The name that stands alone on the left, as a helper's does."""
        return self.left.text if self.left.kind == "name" and not self.left.order else None


class Roles:
    """Sorts statements out. `states` and `inputs` are inferred where they are empty.

    `rate_of` maps a state that has a second derivative to the state that is its first. `helpers`
    are in an order in which each follows those that it uses.
    """

    def __init__(
        self,
        statements: Sequence[Statement],
        states: Sequence[str],
        inputs: Sequence[str],
        outputs: Sequence[str],
        parameters: Sequence[str],
    ) -> None:
        self.states, self.inputs, self.parameters = list(states), list(inputs), list(parameters)
        self.equations = [Equation(s.line, *parse_equation(s.code, s.line)) for s in statements]
        if not any(name.order for equation in self.equations for name in equation.names()):
            fixed = {*inputs, *parameters}
            self.equations = [
                Equation(line, _primed(left, fixed), _primed(right, fixed))
                for line, left, right in self.equations
            ]
        self.helpers: dict[str, Equation] = {}
        self.rate_of: dict[str, str] = {}
        self.first_line: dict[str, int] = {}
        self._orders: dict[str, int] = {}
        for equation in self.equations:
            for name in equation.names():
                self.first_line.setdefault(name.text, equation.line)
                if name.order:
                    self._orders[name.text] = max(name.order, self._orders.get(name.text, 0))
        self._check_declarations()
        self._add_rates()
        self._settle_states()
        self._find_helpers(outputs)
        self._settle_inputs()

    def resolved(self, name: str, order: int) -> tuple[str, int]:
        """A name with primes as a state (order 0), or as a state's derivative."""
        while order and name in self.rate_of:
            name, order = self.rate_of[name], order - 1
        return name, order

    def spelled(self, text: str) -> str:
        """The model's own name for one that a user wrote, such as x_dot for x'."""
        stem = text.rstrip("'")
        name, order = self.resolved(stem, len(text) - len(stem))
        return name + "'" * order

    def _check_declarations(self) -> None:
        if not self._orders:
            raise fault(0, "No line has a derivative. Write one with a prime, as in x' = -x + u.")
        _within(len(self._orders), MAX_STATES, "states")
        kinds: dict[str, str] = {}
        for kind, names in (
            ("a state", self.states),
            ("an input", self.inputs),
            ("a parameter", self.parameters),
        ):
            for name in names:
                if name in kinds:
                    raise fault(0, f"{name} is both {kinds[name]} and {kind}. Give it one role.")
                kinds[name] = kind
        for name in self._orders:
            if kinds.get(name) == "an input":
                raise fault(
                    self.first_line[name],
                    f"{name}' is the derivative of an input. Make {name} a state, and its rate "
                    "the input.",
                )
            if kinds.get(name) == "a parameter":
                raise fault(
                    self.first_line[name],
                    f"{name} has both a value and a derivative. To start it there, write "
                    f"x0: {name} = …; to linearise there, write at: {name} = ….",
                )

    def _add_rates(self) -> None:
        pending = list(self._orders)
        for name in pending:
            if self._orders[name] > 1:
                rate = self.rate_of[name] = self.rate_of.get(name) or self._rate_name(name)
                self.first_line.setdefault(rate, self.first_line[name])
                if self._orders.get(rate, 0) < self._orders[name] - 1:
                    self._orders[rate] = self._orders[name] - 1
                    pending.append(rate)

    def _rate_name(self, name: str) -> str:
        """The state that is name', where name'' is used: v if a line says x' = v, else x_dot."""
        usual = f"{name[:-3]}ddot" if re.search(r"_d+ot$", name) else f"{name}_dot"
        subjects = {equation.subject for equation in self.equations}
        for equation in self.equations:
            for one, other in (equation[1:], equation[:0:-1]):
                if one == Tree("name", name, order=1) and other == Tree("name", other.text):
                    rate = other.text
                    is_state = rate in self.states or rate in self._orders or rate == usual
                    if is_state or rate not in {*subjects, *self.inputs, *self.parameters}:
                        self.equations.remove(equation)
                        return rate
        for spelling in (f"{name}'", usual, f"{name}dot"):
            if spelling in self.states:
                return spelling
        if usual in {*subjects, *self.inputs, *self.parameters}:
            raise fault(
                self.first_line[name],
                f"{name}'' makes {name}' a state called {usual}, a name that is taken. Rename it.",
            )
        return usual

    def _settle_states(self) -> None:
        rates = set(self.rate_of.values())
        for name in self._orders:
            if self.states and name not in self.states and name not in rates:
                raise fault(
                    self.first_line[name],
                    f"{name} has a derivative but is not among the states."
                    f"{suggestion(name, self.states) or ' Add it to them.'}",
                )
        for name in self.states:
            if name not in self._orders:
                raise fault(0, f"The state {name} has no equation. Add a line with {name}'.")
        self.states = self.states or [name for name in self._orders if name not in rates]
        for place, name in enumerate(self.states, 1):  # it grows, and so reaches rates of rates
            if self.rate_of.get(name, name) not in self.states:
                self.states.insert(place, self.rate_of[name])
        self.states += [name for name in self._orders if name not in self.states]
        _within(len(self.states), MAX_STATES, "states")

    def _find_helpers(self, outputs: Sequence[str]) -> None:
        taken, others = {*self.states, *self.inputs, *self.parameters}, []
        for equation in self.equations:
            name = equation.subject
            if name is None or name in taken:
                others.append(equation)
            elif name not in self.helpers:
                self.helpers[name] = equation
            else:  # of two lines for one name, the one with a derivative is an equation
                first, second = sorted((self.helpers[name], equation), key=self._has_derivative)
                if not self._has_derivative(second):
                    raise fault(
                        second.line, f"{name} is already defined on line {first.line}. Keep one."
                    )
                self.helpers[name] = first
                others.append(second)
        # In "force = m*x''", a name that nothing else uses is an input, if an equation is lacking.
        used = {name.text for equation in self.equations for name in equation.right.names()}
        used |= {name.text for equation in others for name in equation.left.names()} | {*outputs}
        for name, equation in list(self.helpers.items()):
            lacking = len(others) + len(self.rate_of) < len(self.states)
            if lacking and name not in used and self._has_derivative(equation):
                others.append(self.helpers.pop(name))
        self.equations = sorted(others, key=lambda equation: equation.line)
        needs = {
            name: [used.text for used in equation.right.names() if used.text in self.helpers]
            for name, equation in self.helpers.items()
        }
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            circle = error.args[1][::-1]
            raise fault(
                self.helpers[circle[0]].line,
                f"{circle[0]} is defined by itself ({' uses '.join(circle):.200}). Solve for it, "
                "or add the prime if it is a state.",
            ) from None
        self.helpers = {name: self.helpers[name] for name in order}

    def _has_derivative(self, equation: Equation) -> bool:
        return any(self.resolved(name.text, name.order)[1] for name in equation.names())

    def _settle_inputs(self) -> None:
        known = [*self.states, *self.inputs, *self.parameters, *self.helpers, *CONSTANTS]
        defined = set(known)
        unknown = [name for name in self.first_line if name not in defined]
        for name in unknown:
            if name == "t":
                message = "t has no value. The equations cannot depend on time; use an input."
            elif name == "e":
                message = "e has no value. Write exp(x) for e^x, or list e under inputs."
            elif self.inputs:
                message = (
                    f"{name} is not defined.{suggestion(name, known)} Give it a value, as in "
                    f"{name} = 1, or list it under inputs."
                )
            else:
                continue
            raise fault(self.first_line[name], message)
        if not (self.inputs or unknown) and NO_INPUT in defined:
            raise fault(0, UNDRIVEN)
        self.inputs = self.inputs or unknown or [NO_INPUT]
        _within(len(self.inputs), MAX_INPUTS, "inputs")


def _primed(tree: Tree, fixed: set[str]) -> Tree:
    """With primes for the endings of x_dot, xdot and x_ddot, for a model that has no others."""
    spelled = re.fullmatch(r"(.+?)_(d{1,4})ot|(.|.+(?=dot))(d{1,2})ot", tree.text)
    if tree.kind == "name" and spelled and tree.text not in fixed:
        return Tree("name", spelled[1] or spelled[3], order=len(spelled[2] or spelled[4]))
    return tree._replace(parts=tuple(_primed(part, fixed) for part in tree.parts))


def _within(size: int, limit: int, noun: str) -> None:
    if size > limit:
        raise fault(0, f"The equations have more than {limit} {noun}. Reduce the model.")
