"""The controller: the one form that is judged, tried and exported."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...problem.limits import Limits
from ...support.arrays import Array, Indices, Mask
from .system import Channels


@dataclass(frozen=True, eq=False)
class ControllerDynamics:
    """How a controller's states move: c' = A c + B [y; r] + E u, with the clipped command u.

    The `states` are the 'integrators', an observer's 'prediction', and the 'last_command' where a
    sensor has feedthrough. The matrices are stacks, or single ones if the controllers share them.
    """

    A: Array
    B: Array
    E: Array
    states: Channels

    def __getitem__(self, rows: Indices | Mask | slice) -> "ControllerDynamics":
        return (
            self
            if self.A.ndim == 2
            else replace(self, A=self.A[rows], B=self.B[rows], E=self.E[rows])
        )


class EstimatorModel(NamedTuple):
    """What a controller knows of its plant and sensors. Whatever it does not use is None.

    `tracking` gives the integrated outputs from the readings. A Kalman filter has A, B, C and D.
    Without a filter, `fusion` gives the states from any sensors. `feedthrough` is how far the
    integrated outputs move with a new command, after they were measured and before they count.
    """

    feedthrough: Array
    tracking: Array
    A: Array | None = None
    B: Array | None = None
    C: Array | None = None
    D: Array | None = None
    fusion: Array | None = None


class Feedforward(NamedTuple):
    """The operating point's change for a unit of each measured signal, with a column for each.

    They count from their `values`. `sensors` are the controller's readings, and `estimates` are its
    filter's states. The tracked outputs do not move.
    """

    values: Array
    states: Array
    inputs: Array
    sensors: Array
    estimates: Array


class OperatingLevels(NamedTuple):
    """The operating point of a controller's signals. The law acts on deviations from it."""

    states: Array
    sensors: Array
    tracked: Array
    inputs: Array


@dataclass(frozen=True, eq=False)
class Controller:
    """A stack of realisations: u = clip(G [c; y; r]), for measurements y and references r.

    Plain state feedback has no states c. `K`, `Ki`, `F` and `L` are the gains that it was made of,
    as generated code names them; a law without one has None. With sensors, `estimate` gives the
    plant's state from [c; y; r]. The first c is `start` times the first y, or zero if that is None.
    The integrators rest at `resting` times the references. `dt` is None if continuous.

    The whole stack shares one `estimator`, and one operating `point`, which is None if it is zero.
    With `feedforward`, r goes on with the measured signals, less their values.
    """

    dynamics: ControllerDynamics
    G: Array
    dt: float | None
    estimator: EstimatorModel
    point: OperatingLevels | None
    limits: Limits
    K: Array
    Ki: Array | None = None
    F: Array | None = None
    L: Array | None = None
    estimate: Array | None = None
    start: Array | None = None
    resting: Array | None = None
    feedforward: Feedforward | None = None

    def __len__(self) -> int:
        return len(self.G)

    def __getitem__(self, rows: Indices | Mask | slice) -> "Controller":
        names = ("dynamics", "G", "K", "Ki", "F", "L", "estimate", "start", "resting")
        stacks = {name: getattr(self, name) for name in names}
        return replace(self, **{name: M[rows] for name, M in stacks.items() if M is not None})

    @property
    def size(self) -> int:
        return self.dynamics.A.shape[-1]

    @property
    def integrators(self) -> int:
        return 0 if self.Ki is None else self.Ki.shape[-1]

    @property
    def law(self) -> str:
        """The law in symbols; e is the observer's estimate of x."""
        state = "x" if self.L is None else "e"
        return (
            f"u = -K {state}" + " - Ki z" * (self.Ki is not None) + " + F r" * (self.F is not None)
        )

    def limited(self, limits: Limits) -> "Controller":
        return replace(self, limits=limits)

    def clip(self, wanted: Array) -> Array:
        """Limit commands, which have a row for each input."""
        low, high = (end.reshape(-1, *[1] * (wanted.ndim - 1)) for end in self.limits)
        return np.minimum(np.maximum(wanted, low), high)

    def winding(self, excess: Array, errors: Array) -> Mask:
        """Anti-windup: whether each integrator's change pushes each clipped input further out.

        `excess` has a row for each input and `errors` one for each integrator; their last axis runs
        over the stack. The result is inputs by integrators, and any mark holds its integrator.
        """
        Ki = np.moveaxis(-self.G[..., : self.integrators], 0, -1)
        Ki = Ki.reshape(*Ki.shape[:2], *[1] * (errors.ndim - 2), len(self))
        return excess[:, None] * Ki * errors < 0
