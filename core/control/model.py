"""A plant in its scenario: the system that gains are designed on, and the loop they run in."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..plants.plant import Plant
from ..problem.scenario import Scenario
from ..support.arrays import Array
from ..support.errors import InputError
from .riccati import Care, Gains, solve_lqr
from .sampling import SampledCost, hold
from .stacks import diagonal, eigenvalues
from .tracking import equilibrium

MAX_DELAY_STATES = 200


@dataclass(frozen=True)
class OpenLoop:
    """The plant, integrators and delay line, from the command u to what the gain multiplies.

    The state s is [x; integrators; delayed commands], and w is [reference; disturbance]:
    s' = A s + B u + W w, y = C s + D u + V w. The command that drives it is
    u = -K (M s + N w) + prefilter r. `dt` is None in continuous time.
    """

    A: Array
    B: Array
    W: Array
    C: Array
    D: Array
    V: Array
    M: Array
    N: Array
    dt: float | None


class Model:
    """The control law is u = -K x - Ki z + F r, where dz/dt = y - r for the tracked outputs.

    Integrators replace the prefilter F, unless there are inputs to spare. Gains here are [K Ki].
    `A` and `B` are the system they are designed on: sampled if asked, with integrators, without
    the delay. `dt` is the controller's sample time, or None.
    """

    def __init__(self, plant: Plant, scenario: Scenario) -> None:
        self.plant = plant
        self.scenario = scenario = scenario.resolve(plant)
        self.watched: tuple[int, ...] = tuple(map(int, scenario.outputs or ()))
        self.tracked: tuple[int, ...] = tuple(map(int, scenario.tracked))
        self.dt = plant.dt or scenario.sample_time
        self.delay = scenario.delay
        self.integrators = len(self.tracked) if scenario.integral else 0
        self.prefiltered = bool(self.tracked) and self.integrators < plant.m
        self.order = plant.n + self.integrators
        self.x0 = np.array(scenario.x0)
        self.reference = np.array(scenario.reference)
        self.disturbance = np.array(scenario.disturbance or np.zeros(plant.m))
        self._steady = (
            equilibrium(plant, self.tracked, self.watched)
            if self.tracked
            else np.zeros((plant.n + plant.m, 0))
        )
        self.A, self.B, self._R = self._design_system()
        self._loops: dict[bool, OpenLoop] = {}

    @property
    def state_names(self) -> tuple[str, ...]:
        """The names of the states that Q weighs."""
        integrated = self.tracked[: self.integrators]
        return (*self.plant.states, *(f"integral of {self.plant.outputs[i]}" for i in integrated))

    def matrices(self, weights: Array) -> tuple[Array, Array]:
        """Turn rows of weights, Q's diagonal and then R's, into stacks of Q and R."""
        return diagonal(weights[:, : self.order]), diagonal(weights[:, self.order :])

    def gains(self, Q: Array, R: Array, care: Care) -> Gains:
        """Solve the LQR problem for stacks of weights."""
        return solve_lqr(self.A, self.B, *self.weights(Q, R), discrete=bool(self.dt), care=care)

    def weights(self, Q: Array, R: Array) -> tuple[Array, Array, Array | None]:
        """Return the Q, R and cross term that the Riccati equation is given."""
        if not self.scenario.sample_time:
            return Q, R, None
        k = self.order
        W = np.zeros((len(Q), k + self.plant.m, k + self.plant.m))
        W[:, :k, :k], W[:, k:, k:] = Q, R
        W = self._sampled_cost(W)
        return W[:, :k, :k], W[:, k:, k:], W[:, :k, k:]

    def prefilter(self, K: Array) -> Array:
        """Return F (N, m, q) for a stack of gains; zero where the law has none."""
        n = self.plant.n
        F = self._steady[n:] + K[..., :n] @ self._steady[:n]
        if not self.prefiltered:
            return np.zeros_like(F)
        if not self.integrators:
            return F
        # The integrators supply whatever lies along Ki. Without the rest, spare inputs would let
        # the untracked outputs come to rest anywhere.
        along = np.linalg.qr(K[..., n:]).Q
        return F - along @ (along.mT @ F)

    def open_loop(self, fine: bool = True) -> OpenLoop:
        """The loop as it will run. `fine` matters only for a delay in continuous time."""
        if fine not in self._loops:
            self._loops[fine] = self._open_loop(fine)
        return self._loops[fine]

    @cached_property
    def _sampled_cost(self) -> SampledCost:
        # The integrators are the controller's own, so they stand still between samples.
        q = self.integrators
        A, B = np.pad(self.plant.A, (0, q)), np.pad(self.plant.B, ((0, q), (0, 0)))
        return SampledCost(A, B, self.dt or 0.0)

    def _design_system(self) -> tuple[Array, Array, Array]:
        """Return A, B and the matrix through which the reference enters."""
        plant, q = self.plant, self.integrators
        A, B = plant.A, plant.B
        if self.scenario.sample_time:
            with np.errstate(all="ignore"):
                A, B = hold(A, B, self.scenario.sample_time)
            if not abs(A).max() < 1e100:
                raise InputError(
                    "The plant runs away within one sample. Sample faster.", "sample_time"
                )
        rows, step = list(self.tracked[:q]), self.dt or 1.0
        memory = np.eye(q) if self.dt else np.zeros((q, q))
        A = np.block([[A, np.zeros((plant.n, q))], [step * plant.C[rows], memory]])
        entry = np.vstack(
            [np.zeros((plant.n, len(self.tracked))), -step * np.eye(q, len(self.tracked))]
        )
        return A, np.vstack([B, step * plant.D[rows]]), entry

    def _open_loop(self, fine: bool) -> OpenLoop:
        plant, k, m, q = self.plant, self.order, self.plant.m, len(self.tracked)
        A, B, W, dt = self.A, self.B, np.hstack([self._R, self.B]), self.dt
        C, V = np.pad(plant.C, ((0, 0), (0, k - plant.n))), np.pad(plant.D, ((0, 0), (q, 0)))
        if not self.delay:
            return OpenLoop(A, B, W, C, plant.D, V, np.eye(k), np.zeros((k, q + m)), dt)
        if dt:
            slots, early = self._sampled_delay(dt)
        else:
            slots, early = self._delay_slots(fine), np.zeros_like(B)
            dt = self.delay / slots
            A, W = hold(A, W, dt)
            B = W[:, q:]
        # Columns: the design state, the commands from oldest to newest, then the present command.
        size = k + m * slots
        step = np.zeros((size, size + m))
        step[:k, : k + 2 * m] = np.hstack([A, B - early, early])
        step[k:, k + m :] = np.eye(m * slots)
        A, B, W = step[:, :size], step[:, size:], np.pad(W, ((0, m * slots), (0, 0)))
        C = np.hstack([C, plant.D, np.zeros((plant.p, m * (slots - 1)))])
        M, N = np.eye(k, size), np.zeros((k, q + m))
        if not self.dt:
            # Semi-discretisation (Insperger and Stepan, 2002): each slot of the delay line holds
            # the mean command over its step, so the error falls with the square of the step.
            M, N = (M + A[:k]) / 2, W[:k] / 2
        return OpenLoop(A, B, W, C, np.zeros_like(plant.D), V, M, N, dt)

    def _sampled_delay(self, dt: float) -> tuple[int, Array]:
        """Return how many past commands act, and the part of B that the second oldest drives."""
        plant, samples = self.plant, self.delay / dt
        if samples * plant.m > MAX_DELAY_STATES:
            raise InputError(
                f"A delay of {samples:.0f} samples needs more than {MAX_DELAY_STATES} states to "
                "hold its commands. Choose a longer sample time or a shorter delay.",
                "delay",
            )
        early = np.zeros_like(self.B)
        if round(samples) and math.isclose(samples, round(samples), rel_tol=1e-9):
            return round(samples), early
        if plant.dt:
            raise InputError(
                f"A discrete plant says nothing of what happens between samples, so its delay "
                f"must be a multiple of {dt:g} s; found {self.delay:g} s.",
                "delay",
            )
        slots = math.ceil(samples)
        early[: plant.n] = hold(plant.A, plant.B, slots * dt - self.delay)[1]
        return slots, early

    def _delay_slots(self, fine: bool) -> int:
        """Enough steps to resolve the delay and the plant's own oscillations during it."""
        turn = self.delay * abs(eigenvalues(self.plant.A[None]).imag).max()
        wanted = max(32, 16 * turn) if fine else max(8, 4 * turn)
        return int(min(wanted, max(4, MAX_DELAY_STATES // self.plant.m // (1 if fine else 2))))
