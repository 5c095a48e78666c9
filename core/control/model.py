"""Synthesis: from weights to gains, and from gains to their controller."""

from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np

from ..plants.plant import Plant
from ..problem.scenario import Scenario
from ..support.arrays import Array
from .controller import Controller, Memory
from .riccati import Care, Gains, solve_lqr
from .rig import Rig
from .sampling import SampledCost
from .stacks import diagonal
from .tracking import equilibrium

Result = TypeVar("Result")


class Model(Rig):
    """The rig that gains are designed on, for the law u = -K x - Ki z + F r with dz/dt = y - r.

    Integrators replace the prefilter F, unless there are inputs to spare. Gains here are [K Ki].
    `A` and `B` are the system they are designed on: sampled if asked, with integrators, without
    the delay.
    """

    def __init__(self, plant: Plant, scenario: Scenario) -> None:
        super().__init__(plant, scenario)
        self.integrators = q = len(self.tracked) if scenario.integral else 0
        self.prefiltered = bool(self.tracked) and self.integrators < plant.m
        self.order = plant.n + q
        self._steady = (
            equilibrium(plant, self.tracked, self.watched)
            if self.tracked
            else np.zeros((plant.n + plant.m, 0))
        )
        error = np.hstack([np.zeros((q, plant.n)), np.eye(q), -np.eye(q, len(self.tracked))])
        self.memory = Memory(
            np.eye(q) * bool(self.dt), (self.dt or 1.0) * error, np.zeros((q, plant.m))
        )
        loop = self.undelayed(self.memory)
        self.A, self.B = loop.A, loop.B
        self.known: dict[object, Any] = {}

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

    def _prefilter(self, K: Array) -> Array:
        """Return F (N, m, q) for a stack of gains."""
        n = self.plant.n
        F = self._steady[n:] + K[..., :n] @ self._steady[:n]
        if not self.integrators:
            return F
        # The integrators supply whatever lies along Ki. Without the rest, spare inputs would let
        # the untracked outputs come to rest anywhere.
        along = np.linalg.qr(K[..., n:]).Q
        return F - along @ (along.mT @ F)

    def controller(self, gain: Array) -> Controller:
        """The controller of each gain in a stack, with no limits yet."""
        n, m, q = self.plant.n, self.plant.m, self.integrators
        K, Ki = gain[..., :n], gain[..., n:]
        F = self._prefilter(gain) if self.prefiltered else None
        G = np.zeros((len(gain), m, q + self.memory.B.shape[-1]))
        G[..., :q], G[..., q : q + n] = -Ki, -K
        if F is not None:
            G[..., -F.shape[-1] :] = F
        return Controller(self.memory, G, self.dt, np.full(m, np.inf), K, Ki if q else None, F)

    @cached_property
    def _sampled_cost(self) -> SampledCost:
        # The integrators are the controller's own, so they stand still between samples.
        q = self.integrators
        A, B = np.pad(self.plant.A, (0, q)), np.pad(self.plant.B, ((0, q), (0, 0)))
        return SampledCost(A, B, self.dt or 0.0)


def per_model(function: Callable[[Model], Result]) -> Callable[[Model], Result]:
    """Work a function out once for each model."""

    @wraps(function)
    def remembered(model: Model) -> Result:
        if function not in model.known:
            model.known[function] = function(model)
        return model.known[function]

    return remembered
