"""What stands behind a plant's matrices: its parameters, operating point and nonlinear dynamics."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from .definition import changed_parameters
from .equilibrium import Survey, within

_MOST_NAMED = 8


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """The equilibrium that a plant's signals are deviations from, in absolute values."""

    states: Array
    inputs: Array
    outputs: Array
    _names: Sequence[str]

    def __post_init__(self) -> None:
        n = len(self.states)
        for name in (name for name in self._names[n:] if name in self._names[:n]):
            raise InputError(
                f"A state and an input are both called {name!r:.60}, so operating_point cannot "
                "give each its own value. Rename one of them.",
                "operating_point",
            )
        for values in (self.states, self.inputs, self.outputs):
            values.flags.writeable = False

    def named(self) -> dict[str, float]:
        """The value of every state and input, by name."""
        return dict(zip(self._names, [*self.states.tolist(), *self.inputs.tolist()], strict=True))


class Friction(Protocol):
    """A model's dry friction, as `friction.DryFriction` describes it."""

    def sticking(self, x: Array, u: Array, settling: float) -> Array: ...

    def without(self, x: Array, u: Array) -> Array: ...

    def about(self, x: Array, u: Array) -> "Friction": ...

    @property
    def loads(self) -> Array: ...


@dataclass(frozen=True, eq=False)
class Dynamics:
    """A nonlinear model, in deviations from the operating point.

    `rates(x, u)` is dx/dt and `outputs(x, u)` is y, for x of shape (n, N) and u of shape (m, N).
    Where the model has no finite value they give NaN; call them under `np.errstate(all="ignore")`.
    `bounds` is (n, 2): the lowest and highest deviation of each state at which the model holds.
    With dry `friction`, integrate `friction.sticking`, for the `rates` jump at rest.
    """

    rates: Callable[[Array, Array], Array]
    outputs: Callable[[Array, Array], Array]
    bounds: Array
    friction: Friction | None = None


class Physics:
    """A model at some values of its parameters. This base is matrices, and perhaps a point."""

    def __init__(
        self,
        matrices: Sequence[Array],
        point: OperatingPoint | None = None,
        parameters: Mapping[str, float] | None = None,
        units: Mapping[str, str] | None = None,
    ) -> None:
        self.A, self.B, self.C, self.D = matrices
        self.point, self.parameters = point, dict(parameters or {})
        self.units = {name: (units or {}).get(name, "") for name in self.parameters}
        self.choices: list[str] = []  # notes on how the equilibrium was chosen
        self.notes: list[str] = []
        self.warnings: list[str] = []

    @property
    def dynamics(self) -> Dynamics | None:
        return None

    def with_parameters(self, values: Mapping[str, float]) -> "Physics":
        changed_parameters(self.parameters, values)
        return self


def agree(first: Array, second: Array) -> bool:
    """Whether two matrices are the same but for rounding."""
    return first.shape == second.shape and bool((abs(first - second) <= 1e-9 * abs(second)).all())


def listed(values: Iterable[tuple[str, float]]) -> str:
    """Such as 'gap = 0.01, current = 0.70036'."""
    texts = [f"{name} = {value + 0.0:.5g}" for name, value in values]
    rest = len(texts) - _MOST_NAMED
    return ", ".join(texts[:_MOST_NAMED]) + f" and {rest} more" * (rest > 0)


def survey_notes(found: Survey, names: Sequence[str], bounds: Array) -> list[str]:
    """What a user should know about the choice of an equilibrium."""
    notes, point = [], found.point
    assert point is not None
    if found.loose:
        taken = listed((names[i], point[i]) for i in sorted(found.loose))
        notes.append(
            f"The held values leave a range of equilibria. The one with {taken} was taken; hold "
            "more values to choose another."
        )
    if others := [other for other in found.others if within(other, bounds)][:2]:
        differ = np.flatnonzero((~np.isclose(others, point, rtol=1e-5, atol=0)).any(0)).tolist()
        chosen, *rest = (listed((names[i], z[i]) for i in differ) for z in (point, *others))
        notes.append(
            f"There are several equilibria. The one with {chosen} was taken, not "
            f"{'; nor '.join(rest)}. To choose another, give a guess near it."
        )
    if not found.complete:
        notes.append("The search for other equilibria was cut short, so there may be more.")
    return notes
