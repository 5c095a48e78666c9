"""Closing the loop around a stack of gains."""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, Indices
from .model import Model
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


def signal_rows(model: Model) -> dict[str, Indices]:
    """Where each kind of signal stands among a closed loop's rows."""
    plant = model.plant
    sizes = (plant.p, plant.m, plant.n, 0 if plant.iae_signal is None else len(plant.iae_signal))
    rows = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
    return dict(zip(("output", "input", "state", "iae"), rows, strict=True))


def close(
    model: Model,
    K: Array,
    prefilter: Array | None = None,
    *,
    rows: Indices | slice = slice(None),
    fine: bool = True,
) -> ClosedLoop:
    """Close the loop around each gain. Pass `prefilter` when it was made for another plant."""
    plant, loop = model.plant, model.open_loop(fine)
    size, m, q = len(loop.A), plant.m, len(model.tracked)
    feed = np.zeros((len(K), m, q + m))
    feed[..., :q] = model.prefilter(K) if prefilter is None else prefilter
    states = np.eye(plant.n, size)
    if plant.iae_signal is not None:
        states = np.vstack([states, plant.iae_signal @ states])
    C = np.vstack([loop.C, np.zeros((m, size)), states])[rows]
    D = np.vstack([loop.D, np.eye(m), np.zeros((len(states), m))])[rows]
    V = np.vstack([loop.V, np.zeros((m + len(states), q + m))])[rows]
    return ClosedLoop(
        loop.A - loop.B @ (K @ loop.M),
        loop.W + loop.B @ (feed - K @ loop.N),
        C - D @ (K @ np.eye(model.order, size)),
        V + D @ feed,
        loop.dt,
    )


def motion(model: Model, loop: ClosedLoop) -> Motion:
    """Start each closed loop in the model's scenario."""
    count, size, _ = loop.A.shape
    start = np.zeros((count, size))
    start[:, : model.plant.n] = model.x0
    q = len(model.reference)
    w = np.zeros((q + model.plant.m, 2))  # the reference and the disturbance, apart
    w[:q, 0], w[q:, 1] = model.reference, model.disturbance
    if not w.any():
        rest = np.zeros(loop.C.shape[:2])
        return Motion(loop.A, loop.C, start, rest, rest, loop.dt)
    steady = solve(np.eye(size) - loop.A if loop.dt else -loop.A, loop.B @ w)
    levels = loop.C @ steady + loop.D @ w
    return Motion(loop.A, loop.C, start - steady.sum(-1), levels.sum(-1), levels[..., 0], loop.dt)
