"""Closing the loop around a stack of controllers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...problem.resolved import Job
from ...support.arrays import Array, Indices
from ..solvers.stacks import solve
from .controller import Controller
from .generalised_plant import GeneralisedPlant
from .signals import AT_SAMPLES, signal_map
from .system import Channels, System


@dataclass(frozen=True)
class ClosedLoop:
    """Stacks of s' = A s + B w, signals = C s + D w, for a generalised plant's inputs w.

    The signals are that plant's outputs, or the rows of these that were asked for.
    """

    A: Array
    B: Array
    C: Array
    D: Array
    dt: float | None
    states: Channels

    def __getitem__(self, rows: Indices) -> "ClosedLoop":
        return replace(self, A=self.A[rows], B=self.B[rows], C=self.C[rows], D=self.D[rows])

    def at_rest(self, w: Array) -> tuple[Array, Array]:
        """The states and the signals at which stable loops rest, for each column of w."""
        states = solve(bool(self.dt) * np.eye(self.states.size) - self.A, self.B @ w)
        return states, self.C @ states + self.D @ w


@dataclass(frozen=True)
class FreeResponse:
    """A closed loop in a job: each signal is `final` + C e, where e' = A e from `start`.

    `target` is where each signal would end without the disturbance.
    """

    A: Array
    C: Array
    start: Array
    final: Array
    target: Array
    dt: float | None

    def __getitem__(self, rows: Indices) -> "FreeResponse":
        parts = (self.A, self.C, self.start, self.final, self.target)
        A, C, start, final, target = (part[rows] for part in parts)
        return FreeResponse(A, C, start, final, target, self.dt)


def command(loop: System, controller: Controller, mean: bool = False) -> tuple[Array, Array]:
    """The command before clipping, as matrices on the state and on w.

    Its `mean` over a step is what moves the state. That differs only for a stepped delay.
    """
    C, D = loop.mean if mean and loop.mean else loop.output("read")
    on_s, (on_u, on_w) = controller.G @ C, loop.split(D)
    if not (mean and loop.mean):
        return on_s, controller.G @ on_w
    itself = np.eye(on_u.shape[-1]) - controller.G @ on_u
    return solve(itself, on_s), solve(itself, controller.G @ on_w)


def close(
    rig: GeneralisedPlant,
    controller: Controller,
    *,
    rows: Indices | slice = slice(None),
    fine: bool = True,
    after: Array = AT_SAMPLES,
) -> ClosedLoop:
    """Close the loop around each controller, which need not have been made for this plant.

    The `rows` are repeated for each of the times `after` a sample.
    """
    loop = rig.open_loop(controller.dynamics, fine)
    size = loop.states.size
    signals = signal_map(rig, loop, after)[:, rows].reshape(-1, size + loop.inputs.size)
    (B, W), (direct, D) = loop.split(loop.B), loop.split(signals[:, size:])
    now = command(loop, controller)
    on_s, on_w = command(loop, controller, mean=True) if loop.mean else now
    C, D = signals[:, :size] + direct @ now[0], D + direct @ now[1]
    return ClosedLoop(loop.A + B @ on_s, W + B @ on_w, C, D, loop.dt, loop.states)


def joined(loops: Sequence[ClosedLoop]) -> ClosedLoop:
    """One stack from several of the same sizes."""
    if len(loops) == 1:
        return loops[0]
    A, B, C, D = (np.concatenate([getattr(loop, key) for loop in loops]) for key in "ABCD")
    return replace(loops[0], A=A, B=B, C=C, D=D)


def free_response(rig: GeneralisedPlant, loop: ClosedLoop, jobs: Sequence[Job]) -> FreeResponse:
    """Start each closed loop on the jobs: all on the first, and so on."""
    start = np.zeros((len(jobs), *loop.A.shape[:2]))
    start[..., loop.states["plant"]] = np.array([job.start for job in jobs])[:, None]
    final, target = np.zeros((2, len(jobs), *loop.C.shape[:2]))
    w = np.array([rig.w.vector(job.steps) for job in jobs]).T
    if w.any():
        reference = rig.w.pick("reference")
        rest, levels = loop.at_rest(np.hstack([w, reference.T @ reference @ w]))
        start -= np.moveaxis(rest[..., : len(jobs)], -1, 0)
        final, target = np.split(np.moveaxis(levels, -1, 0), 2)
    A, C = (M if len(jobs) == 1 else np.concatenate([M] * len(jobs)) for M in (loop.A, loop.C))
    start, final, target = (M.reshape(len(A), M.shape[-1]) for M in (start, final, target))
    return FreeResponse(A, C, start, final, target, loop.dt)


@dataclass(frozen=True)
class BrokenLoop:
    """The loop broken at the plant's input, less its delay: L = K (sI - A)^-1 B + D.

    A and B are single matrices where the controllers share them.
    """

    A: Array
    B: Array
    K: Array
    D: Array


def broken(rig: GeneralisedPlant, controller: Controller) -> BrokenLoop:
    loop = rig.undelayed(controller.dynamics)
    (C, D), u = loop.output("read"), loop.inputs["u"]
    K, D = -(controller.G @ C), -(controller.G @ D[:, u])
    B, E = loop.B[..., u], loop.B[..., loop.inputs["command"]]
    if not E.any():
        return BrokenLoop(loop.A, B, K, D)
    # A controller that reads its own command does so upstream of the break.
    return BrokenLoop(loop.A - E @ K, B - E @ D, K, D)
