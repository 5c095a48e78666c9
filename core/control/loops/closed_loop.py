"""Closing the loop around a stack of controllers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...problem.resolved import Job
from ...support.arrays import Array, Indices
from ..solvers.modes import Modes
from ..solvers.stacks import solve
from .controller import Controller
from .generalised_plant import GeneralisedPlant
from .signals import AT_SAMPLES, signal_map
from .system import Channels, System


@dataclass(frozen=True)
class ClosedLoop:
    """Stacks of s' = A s + B w, signals = C s + D w, for a generalised plant's inputs w.

    The signals are that plant's outputs, or the rows of these that were asked for. A
    controller that starts from its first reading has `start`: the first state, from [x0; w].
    Given their `modes`, the loops are quicker to measure.
    """

    A: Array
    B: Array
    C: Array
    D: Array
    dt: float | None
    states: Channels
    start: Array | None
    modes: Modes | None = None

    def __getitem__(self, rows: Indices) -> "ClosedLoop":
        return replace(self, **{name: M[rows] for name, M in self.stacks().items()})

    def stacks(self) -> dict[str, Any]:
        names = (*"ABCD", "start", "modes")
        return {name: M for name in names if (M := getattr(self, name)) is not None}

    def at_rest(self, w: Array) -> tuple[Array, Array]:
        """The states and the signals at which stable loops rest, for each column of w."""
        states = solve(bool(self.dt) * np.eye(self.states.size) - self.A, self.B @ w)
        return states, self.C @ states + self.D @ w


@dataclass(frozen=True)
class FreeResponse:
    """Closed loops in some jobs: each signal is `final` + C e, where e' = A e from `start`.

    All but A and C have an axis of jobs after that of the loops. `before` is where the signals
    rested before the job's step, and `target` where they would end under the reference alone.
    """

    A: Array
    C: Array
    start: Array
    final: Array
    target: Array
    dt: float | None
    before: Array
    modes: Modes | None = None

    def __getitem__(self, rows: Indices) -> "FreeResponse":
        stacks = (name for name, M in vars(self).items() if name != "dt" and M is not None)
        return replace(self, **{name: getattr(self, name)[rows] for name in stacks})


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
    start = None if controller.start is None else first_state(rig, loop, controller.start)
    return ClosedLoop(loop.A + B @ on_s, W + B @ on_w, C, D, loop.dt, loop.states, start)


def first_state(rig: GeneralisedPlant, loop: System, from_reading: Array) -> Array:
    """The state at the first step, from [x0; w]. The sensors' lags have settled by then."""
    (C, D), states = rig.bare.output("measured"), loop.states
    reading = np.hstack([C, loop.split(D)[1]])
    start = np.zeros((len(from_reading), states.size, reading.shape[1]))
    start[:, states["plant"]] = np.eye(rig.plant.n, reading.shape[1])
    start[:, states["lags"]] = reading[rig.task.lagged]
    start[:, states["controller"]] = from_reading @ reading
    return start


def joined(loops: Sequence[ClosedLoop]) -> ClosedLoop:
    """One stack from several of the same sizes."""
    if len(loops) == 1:
        return loops[0]
    stacks = loops[0].stacks()
    stacks |= {name: np.concatenate([getattr(loop, name) for loop in loops]) for name in stacks}
    return replace(loops[0], **stacks)


def free_response(rig: GeneralisedPlant, loop: ClosedLoop, jobs: Sequence[Job]) -> FreeResponse:
    """Set each closed loop on each of the jobs."""
    after, before = (
        np.array([rig.w.vector(getattr(job, k)) for job in jobs]) for k in ("steps", "before")
    )
    x0, start = (
        np.array([job.start for job in jobs]),
        np.zeros((len(loop.A), len(jobs), loop.states.size)),
    )
    if loop.start is None:
        start[..., loop.states["plant"]] = x0
    else:
        start += np.hstack([x0, after * [[job.kind == "start"] for job in jobs]]) @ loop.start.mT
    final, target, earlier = np.zeros((3, *start.shape[:2], loop.C.shape[1]))
    if after.any() or before.any():
        reference = rig.w.pick("reference")
        rest, levels = loop.at_rest(np.vstack([after, after @ reference.T @ reference, before]).T)
        ends, _, begins = np.split(rest.mT, 3, 1)
        start, (final, target, earlier) = start + begins - ends, np.split(levels.mT, 3, 1)
    return FreeResponse(loop.A, loop.C, start, final, target, loop.dt, earlier, loop.modes)


def state_at_start(rig: GeneralisedPlant, controller: Controller, job: Job) -> Array:
    """The whole state of one stable loop as a job begins."""
    loop, after = close(rig, controller, rows=slice(0)), rig.w.vector(job.steps)[:, None]
    return free_response(rig, loop, [job]).start[0, 0] + loop.at_rest(after)[0][0, :, 0]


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
