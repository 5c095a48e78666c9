"""Closing the loop around a stack of controllers."""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, Indices
from .controller import Controller
from .rig import Rig
from .stacks import solve


@dataclass(frozen=True)
class ClosedLoop:
    """Stacks of s' = A s + B w, signals = C s + D w, with w = [reference; disturbance].

    The signals are the outputs, the commanded inputs, the states and the plant's `iae_signal`, in
    that order, or the rows of these that were asked for.
    """

    A: Array
    B: Array
    C: Array
    D: Array
    dt: float | None


@dataclass(frozen=True)
class Motion:
    """A closed loop in its scenario: each signal is `final` + C e, where e' = A e from `start`.

    `target` is where each signal would end without the disturbance.
    """

    A: Array
    C: Array
    start: Array
    final: Array
    target: Array
    dt: float | None

    def __getitem__(self, rows: Indices) -> "Motion":
        parts = (self.A, self.C, self.start, self.final, self.target)
        A, C, start, final, target = (part[rows] for part in parts)
        return Motion(A, C, start, final, target, self.dt)


def signal_rows(rig: Rig) -> dict[str, Indices]:
    """Where each kind of signal stands among a closed loop's rows."""
    plant = rig.plant
    sizes = (plant.p, plant.m, plant.n, 0 if plant.iae_signal is None else len(plant.iae_signal))
    rows = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
    return dict(zip(("output", "input", "state", "iae"), rows, strict=True))


def close(
    rig: Rig, controller: Controller, *, rows: Indices | slice = slice(None), fine: bool = True
) -> ClosedLoop:
    """Close the loop around each controller, which need not have been made for this rig."""
    plant, loop = rig.plant, rig.open_loop(controller.memory, fine)
    size, m, q = loop.A.shape[-1], plant.m, len(rig.tracked)
    states = np.eye(plant.n, size)
    if plant.iae_signal is not None:
        states = np.vstack([states, plant.iae_signal @ states])
    C = np.vstack([loop.C, np.zeros((m, size)), states])[rows]
    D = np.vstack([loop.D, np.eye(m), np.zeros((len(states), m))])[rows]
    V = np.vstack([loop.V, np.zeros((m + len(states), q + m))])[rows]
    command = loop.command(controller)
    on_s, on_w = command if loop.mean is None else loop.drive(controller)
    B = loop.B + loop.E
    return ClosedLoop(
        loop.A + B @ on_s, loop.W + B @ on_w, C + D @ command[0], V + D @ command[1], loop.dt
    )


def motion(rig: Rig, loop: ClosedLoop) -> Motion:
    """Start each closed loop in the rig's scenario."""
    count, size, _ = loop.A.shape
    start = np.zeros((count, size))
    start[:, : rig.plant.n] = rig.x0
    q = len(rig.reference)
    w = np.zeros((q + rig.plant.m, 2))  # the reference and the disturbance, apart
    w[:q, 0], w[q:, 1] = rig.reference, rig.disturbance
    if not w.any():
        rest = np.zeros(loop.C.shape[:2])
        return Motion(loop.A, loop.C, start, rest, rest, loop.dt)
    steady = solve(np.eye(size) - loop.A if loop.dt else -loop.A, loop.B @ w)
    levels = loop.C @ steady + loop.D @ w
    return Motion(loop.A, loop.C, start - steady.sum(-1), levels.sum(-1), levels[..., 0], loop.dt)


@dataclass(frozen=True)
class BrokenLoop:
    """The loop broken at the plant's input, less its delay: L = K (sI - A)^-1 B + D.

    A and B are single matrices where the controllers share them.
    """

    A: Array
    B: Array
    K: Array
    D: Array


def broken(rig: Rig, controller: Controller) -> BrokenLoop:
    loop = rig.undelayed(controller.memory)
    K, D = -(controller.G @ loop.M), -(controller.G @ loop.J)
    if not loop.E.any():
        return BrokenLoop(loop.A, loop.B, K, D)
    # A controller that reads its own command does so upstream of the break.
    return BrokenLoop(loop.A - loop.E @ K, loop.B - loop.E @ D, K, D)
