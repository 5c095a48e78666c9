"""A plant as a controller meets it: in its scenario, measured, sampled and delayed."""

import math
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from ..plants.plant import Plant
from ..problem.scenario import Scenario
from ..problem.sensors import sensor_row
from ..support.arrays import Array, Indices
from ..support.errors import InputError
from .controller import Controller, Memory
from .sampling import held_inputs, hold
from .stacks import Poles, eigenvalues, solve

MAX_DELAY_STATES = 200


@dataclass(frozen=True)
class OpenLoop:
    """A rig and a controller's states, from the command u to what the controller's law reads.

    The state s is [plant; lags; controller; delayed commands], and
    w is [reference; noise; disturbance]:
    s' = A s + (B + E) u + W w, where B leads through the plant and E stays in the controller.
    The outputs are C s + D u, and the disturbance's feedthrough.
    The law reads [c; y; r] = M s + N w + J u. `dt` is None in
    continuous time. Matrices are stacks where the controller's memory is.

    A delay in continuous time is stepped. `mean` then has the M, N and J of the mean over a step.
    """

    A: Array
    B: Array
    E: Array
    W: Array
    C: Array
    D: Array
    M: Array
    N: Array
    J: Array
    dt: float | None
    mean: tuple[Array, Array, Array] | None = None

    def command(self, controller: Controller) -> tuple[Array, Array]:
        """The command at an instant, before clipping, as matrices on s and on w."""
        return controller.G @ self.M, controller.G @ self.N

    def drive(self, controller: Controller) -> tuple[Array, Array]:
        """The command that moves the state, likewise."""
        if self.mean is None:
            return self.command(controller)
        on_s, on_w, on_u = (controller.G @ M for M in self.mean)
        itself = np.eye(on_u.shape[-1]) - on_u
        return solve(itself, on_s), solve(itself, on_w)


class Rig:
    """Any controller that was made for the same scenario can be closed around this.

    It measures y, the rows `sensed` of [outputs; states]: the scenario's sensors, or else every
    state and the outputs that are integrated. `dt` is its sample time, or None. A variant of a
    `nominal` rig takes its scenario and its time grids, so that their loops can share a stack.
    """

    scenario: Scenario

    def __init__(self, plant: Plant, scenario: Scenario, nominal: "Rig | None" = None) -> None:
        self.plant = plant
        self.scenario = scenario = nominal.scenario if nominal else scenario.resolve(plant)
        if nominal:
            self.poles = nominal.poles
        self.watched: tuple[int, ...] = tuple(map(int, scenario.outputs or ()))
        self.tracked: tuple[int, ...] = tuple(map(int, scenario.tracked))
        self.dt = plant.dt or scenario.sample_time
        self.delay = scenario.delay
        self.x0 = np.array(scenario.x0)
        self.starts = np.array([scenario.x0, *scenario.other_starts])
        self.reference = np.array(scenario.reference)
        self.disturbance = np.array(scenario.disturbance or np.zeros(plant.m))
        integrated = self.tracked if scenario.integral else ()
        own = [sensor_row(name, plant) for name, _ in scenario.sensors]
        self.sensed: Indices = np.array(own or [*range(plant.p, plant.p + plant.n), *integrated])
        self.noise = np.array([noise for _, noise in scenario.sensors])
        self.w = np.r_[self.reference, 0 * self.noise, self.disturbance]
        lags = {sensor_row(name, plant): lag for name, lag in scenario.sensor_lags}
        self.lagged: Indices = np.flatnonzero([row in lags for row in own])
        self.lags = np.array([lags[own[i]] for i in self.lagged.tolist()])
        self._A, self._B, self.Cs, self.Ds = self._with_lags()
        self.Ap, self.Bp = self._stepped()
        self.slots, self.early = self._sampled_delay(self.dt) if self.dt else (0, 0 * self.Bp)
        self.signal_maps: dict[tuple[int, bytes], Array] = {}
        self._loops: WeakKeyDictionary[Memory, dict[bool | None, OpenLoop]] = WeakKeyDictionary()

    def held(self, time: float) -> tuple[Array, Array]:
        """A and B of the continuous plant and its lags, over a time in which the input is held."""
        return hold(self._A, self._B, time)

    def held_inputs(self, times: Array) -> Array:
        """That B, for each of many times."""
        return held_inputs(self._A, self._B, times)

    def raw_sensors(self) -> tuple[Array, Array]:
        """C and D of what is measured, before any lag."""
        plant = self.plant
        C, D = np.vstack([plant.C, np.eye(plant.n)]), np.vstack([plant.D, np.zeros_like(plant.B)])
        return C[self.sensed], D[self.sensed]

    @cached_property
    def poles(self) -> Poles:
        """The plant's own poles."""
        return eigenvalues(self.plant.A[None])[0]

    def undelayed(self, memory: Memory) -> OpenLoop:
        """The loop as it would run without the delay."""
        loops = self._loops.setdefault(memory, {})
        if None not in loops:
            loops[None] = self._joined(memory)
        return loops[None]

    def open_loop(self, memory: Memory, fine: bool = True) -> OpenLoop:
        """The loop as it will run. `fine` matters only for a delay in continuous time."""
        loop = self.undelayed(memory)
        if not (self.delay or self.slots):
            return loop
        loops = self._loops[memory]
        if fine not in loops:
            loops[fine] = self._delayed(loop, fine)
        return loops[fine]

    def _with_lags(self) -> tuple[Array, Array, Array, Array]:
        """The plant with a state for each lag, and the sensors as its outputs."""
        plant, count, (C, D) = self.plant, len(self.lags), self.raw_sensors()
        if not count:
            return plant.A, plant.B, C, D
        rates = -np.expm1(-plant.dt / self.lags) if plant.dt else 1 / self.lags
        inflow = rates[:, None] * C[self.lagged]
        A = np.block(
            [[plant.A, np.zeros((plant.n, count))], [inflow, np.diag(bool(plant.dt) - rates)]]
        )
        B, C = np.vstack([plant.B, rates[:, None] * D[self.lagged]]), _widened(C, len(A))
        C[self.lagged], D[self.lagged] = np.eye(count, len(A), plant.n), 0
        return A, B, C, D

    def _stepped(self) -> tuple[Array, Array]:
        if not self.scenario.sample_time:
            return self._A, self._B
        with np.errstate(all="ignore"):
            A, B = self.held(self.scenario.sample_time)
        if not abs(A).max() < 1e100:
            raise InputError("The plant runs away within one sample. Sample faster.", "sample_time")
        return A, B

    def _joined(self, memory: Memory) -> OpenLoop:
        plant, (n, m), r = self.plant, self.Bp.shape, len(self.tracked)
        q = len(self.w) - m
        c, sensors, stack = memory.A.shape[-1], len(self.Cs), memory.A.shape[:-2]
        M, N = np.zeros((c + sensors + r, n + c)), np.zeros((c + sensors + r, q + m))
        M[:c, n:], M[c : c + sensors, :n] = np.eye(c), self.Cs
        N[c : c + sensors, q:], N[c + sensors :, :r] = self.Ds, np.eye(r)
        N[c : c + q - r, r:q] = np.eye(q - r)
        update = np.concatenate([memory.A, memory.B], -1)
        A, W, E = (np.zeros((*stack, n + c, width)) for width in (n + c, q + m, m))
        A[..., :n, :n], W[..., :n, q:] = self.Ap, self.Bp
        A[..., n:, :], W[..., n:, :], E[..., n:, :] = update @ M, update @ N, memory.E
        C = _widened(plant.C, n + c)
        return OpenLoop(A, W[..., q:], E, W, C, plant.D, M, N, N[:, q:], self.dt)

    def _delayed(self, loop: OpenLoop, fine: bool) -> OpenLoop:
        k, m, q = loop.A.shape[-1], self.plant.m, len(self.w) - self.plant.m
        A, W, E, dt, slots = loop.A, loop.W, loop.E, self.dt, self.slots
        if not dt:
            slots = self._delay_slots(fine)
            dt = self.delay / slots
            A, both = hold(A, np.concatenate([W, E], -1), dt)
            W, E = both[..., : q + m], both[..., q + m :]
        # Columns: the undelayed state, the commands from oldest to newest, then the present one.
        size, early = k + m * slots, _lengthened(self.early, k)
        step = np.zeros((*A.shape[:-2], size, size + m))
        step[..., :k, :k], step[..., :k, k : k + m] = A, W[..., q:] - early
        step[..., :k, k + m : k + 2 * m], step[..., k:, k + m :] = early, np.eye(m * slots)
        A, B = step[..., :size], step[..., size:]
        E, W = _lengthened(E, size), _lengthened(W, size)
        late = bool(self.delay)
        C, D = _widened(np.hstack([loop.C, late * loop.D]), size), (not late) * loop.D
        M, mean = _widened(np.hstack([loop.M, loop.J]), size), None
        if not self.dt:
            # Semi-discretisation (Insperger and Stepan, 2002): each slot of the delay line holds
            # the mean command over its step, so the error falls with the square of the step.
            half = _widened(loop.M, size) / 2
            mean = M - half + half @ A, loop.N + half @ W, half @ E
        return OpenLoop(A, B, E, W, C, D, M, loop.N, 0 * loop.J, dt, mean)

    def _sampled_delay(self, dt: float) -> tuple[int, Array]:
        """Return how many past commands act, and the part of B that the second oldest drives."""
        plant, samples = self.plant, self.delay / dt
        if samples * plant.m > MAX_DELAY_STATES:
            raise InputError(
                f"A delay of {samples:.0f} samples needs more than {MAX_DELAY_STATES} states to "
                "hold its commands. Choose a longer sample time or a shorter delay.",
                "delay",
            )
        early = np.zeros_like(self.Bp)
        if not samples and self.noise.size and self.Ds.any():
            return 1, self.Bp  # a sensor is read just before the command that it leads to
        if math.isclose(samples, round(samples), rel_tol=1e-9):
            return round(samples), early
        if plant.dt:
            raise InputError(
                f"A discrete plant says nothing of what happens between samples, so its delay "
                f"must be a multiple of {dt:g} s; found {self.delay:g} s.",
                "delay",
            )
        slots = math.ceil(samples)
        return slots, self.held(slots * dt - self.delay)[1]

    def _delay_slots(self, fine: bool) -> int:
        """Enough steps to resolve the delay and the plant's own oscillations during it."""
        turn = self.delay * abs(self.poles.imag).max()
        wanted = max(32, 16 * turn) if fine else max(8, 4 * turn)
        return int(min(wanted, max(4, MAX_DELAY_STATES // self.plant.m // (1 if fine else 2))))


def _widened(M: Array, columns: int) -> Array:
    wide = np.zeros((*M.shape[:-1], columns))
    wide[..., : M.shape[-1]] = M
    return wide


def _lengthened(M: Array, rows: int) -> Array:
    return _widened(M.mT, rows).mT
