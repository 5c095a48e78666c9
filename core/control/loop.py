"""Closing the loop around a stack of controllers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array, Indices
from .controller import Controller
from .rig import Rig
from .signals import AT_SAMPLES, signal_map
from .stacks import solve


@dataclass(frozen=True)
class ClosedLoop:
    """Stacks of s' = A s + B w, signals = C s + D w, with w = [reference; noise; disturbance].

    The signals are the outputs, the commanded inputs, the states and the plant's `iae_signal`, in
    that order, or the rows of these that were asked for.
    """

    A: Array
    B: Array
    C: Array
    D: Array
    dt: float | None

    def __getitem__(self, rows: Indices) -> "ClosedLoop":
        return ClosedLoop(self.A[rows], self.B[rows], self.C[rows], self.D[rows], self.dt)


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


def close(
    rig: Rig,
    controller: Controller,
    *,
    rows: Indices | slice = slice(None),
    fine: bool = True,
    after: Array = AT_SAMPLES,
) -> ClosedLoop:
    """Close the loop around each controller, which need not have been made for this rig.

    The `rows` are repeated for each of the times `after` a sample.
    """
    loop = rig.open_loop(controller.memory, fine)
    size, m = loop.A.shape[-1], rig.plant.m
    signals = signal_map(rig, loop, after)[:, rows].reshape(-1, size + 2 * m)
    command = loop.command(controller)
    on_s, on_w = command if loop.mean is None else loop.drive(controller)
    B, direct = loop.B + loop.E, signals[:, size:-m]
    D = direct @ command[1]
    D[..., -m:] += signals[:, -m:]
    C = signals[:, :size] + direct @ command[0]
    return ClosedLoop(loop.A + B @ on_s, loop.W + B @ on_w, C, D, loop.dt)


def joined(loops: Sequence[ClosedLoop]) -> ClosedLoop:
    """One stack from several of the same sizes."""
    if len(loops) == 1:
        return loops[0]
    A, B, C, D = (np.concatenate([getattr(loop, key) for loop in loops]) for key in "ABCD")
    return ClosedLoop(A, B, C, D, loops[0].dt)


def motion(rig: Rig, loop: ClosedLoop, starts: Array) -> Motion:
    """Start each closed loop in the rig's scenario: all from the first of `starts`, and so on."""
    count, size, _ = loop.A.shape
    start = np.zeros((len(starts), count, size))
    start[..., : rig.plant.n] = starts[:, None]
    q = len(rig.reference)
    w = np.zeros((len(rig.w), 2))  # the reference and the disturbance, apart
    w[:q, 0], w[q:, 1] = rig.reference, rig.w[q:]
    final = target = np.zeros(loop.C.shape[:2])
    if w.any():
        steady = solve(np.eye(size) - loop.A if loop.dt else -loop.A, loop.B @ w)
        levels = loop.C @ steady + loop.D @ w
        start, final, target = start - steady.sum(-1), levels.sum(-1), levels[..., 0]
    A, C = loop.A, loop.C
    if len(starts) > 1:
        A, C, final, target = (np.concatenate([M] * len(starts)) for M in (A, C, final, target))
    return Motion(A, C, start.reshape(-1, size), final, target, loop.dt)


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
