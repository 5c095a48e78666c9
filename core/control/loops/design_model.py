"""Synthesis: from weights to gains, and from gains to their controller."""

from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ...plants.plant import Plant
from ...problem.limits import Limits
from ...problem.scenario import Scenario
from ...support.arrays import Array
from ..solvers.riccati import Accuracy, Gains, solve_lqr
from ..solvers.sampling import SampledCost
from ..solvers.stacks import diagonal, solve, symmetric
from .controller import Controller, ControllerDynamics, EstimatorModel, OperatingLevels
from .estimation import Estimator, kalman_gains
from .generalised_plant import GeneralisedPlant
from .starting import first_estimate
from .system import Channels
from .tracking import equilibrium

Result = TypeVar("Result")


class Weights(NamedTuple):
    """Q and R, and an observer's process noise W: for one design, or stacks of each."""

    Q: Array
    R: Array
    W: Array | None = None

    def select(self, rows: Any) -> "Weights":
        """Index each matrix: a row picks one design, and None makes a stack of one."""
        return Weights(self.Q[rows], self.R[rows], None if self.W is None else self.W[rows])


class DesignModel(GeneralisedPlant):
    """The rig that gains are designed on, for the law u = -K x - Ki z + F r with dz/dt = y - r.

    Integrators replace the prefilter F, unless there are inputs to spare. Gains here are [K Ki].
    `A` and `B` are the system they are designed on: sampled if asked, with integrators, without
    the delay.
    """

    A: Array
    B: Array

    def __init__(self, plant: Plant, scenario: Scenario) -> None:
        super().__init__(plant, scenario)
        tracked = self.task.tracked
        self.integrators = q = len(self.task.integrated)
        self.prefiltered = bool(tracked) and self.integrators < plant.m
        self.order = plant.n + q
        self._steady = (
            equilibrium(plant, tracked, self.task.watched)
            if tracked
            else np.zeros((plant.n + plant.m, 0))
        )
        self.estimator = Estimator(self) if self.scenario.sensors else None
        self.observed = bool(self.scenario.sensors) and self.scenario.observer
        # The same model with every state measured exactly: gains and time scales come from it.
        self.ideal: DesignModel = self
        if self.estimator:
            self.ideal = self.restated(sensors=(), sensor_lags=(), sensor_biases=(), observer=True)
            self.A, self.B = self.ideal.A, self.ideal.B
        else:
            read = Channels(states=plant.n, integrated=q, reference=len(tracked))
            error = (self.dt or 1.0) * (read.pick("integrated") - read.pick("reference")[:q])
            states = Channels(integrators=q, prediction=0, last_command=0)
            self._dynamics = ControllerDynamics(
                np.eye(q) * bool(self.dt), error, np.zeros((q, plant.m)), states
            )
            loop = self.undelayed(self._dynamics)
            self.A, self.B = loop.A, loop.B[:, loop.inputs["u"]]
        self.known: dict[object, Any] = {}

    def restated(self, **changes: Any) -> "DesignModel":
        """The same plant, with some fields of the scenario changed."""
        return DesignModel(self.plant, self.scenario.replace(**changes))

    @property
    def state_names(self) -> tuple[str, ...]:
        """The names of the states that Q weighs."""
        integrated = self.task.integrated
        return (*self.plant.states, *(f"integral of {self.plant.outputs[i]}" for i in integrated))

    @cached_property
    def loop_size(self) -> int:
        """About how many states the closed loop has."""
        ideal = self.ideal
        size = ideal.open_loop(ideal._dynamics, False).states.size + len(self.task.lags)
        return size + len(self.Ap) * self.observed

    def matrices(self, weights: Array) -> Weights:
        """Turn rows of a search's weights into stacks of matrices.

        A row has Q's diagonal and R's. For an observer, W's diagonal follows, and then the variance
        of a noise at each input, which adds to W through B.
        """
        k, n, m = self.order, self.plant.n, self.plant.m
        Q, R, noise = diagonal(weights[:, :k]), diagonal(weights[:, k : k + m]), weights[:, k + m :]
        if not self.observed:
            return Weights(Q, R)
        B = self.Bp[:n]
        return Weights(Q, R, symmetric(diagonal(noise[:, :n]) + B * noise[:, None, n:] @ B.T))

    def vector(self, weights: Weights) -> Array:
        """The row of a search's weights that comes nearest to one design's matrices."""
        row = np.concatenate([weights.Q.diagonal(), weights.R.diagonal()])
        if weights.W is None:
            return row
        W, B = weights.W, self.Bp[: self.plant.n]
        size = np.sqrt(W.diagonal()) + 1e-150
        i, j = np.triu_indices(len(W), 1)
        basis = B[i] * B[j] / (size[i] * size[j])[:, None]
        scale = np.linalg.norm(basis, axis=0) + 1e-300
        inputs = np.linalg.lstsq(basis / scale, W[i, j] / (size[i] * size[j]))[0].clip(0) / scale
        return np.r_[row, np.maximum(W.diagonal() - B**2 @ inputs, 0), inputs]

    def solve(self, weights: Weights, accuracy: Accuracy, rough: Array | None = None) -> Gains:
        """The gains for stacks of weights, with the observer's."""
        gains = self.gains(weights.Q, weights.R, accuracy, rough)
        if weights.W is not None:
            gains.L, verified = kalman_gains(self, weights.W, accuracy)
            gains.ok &= verified
        return gains

    def gains(self, Q: Array, R: Array, accuracy: Accuracy, rough: Array | None = None) -> Gains:
        """Solve the LQR problem for stacks of weights. `solve_lqr` has `rough`."""
        return solve_lqr(
            self.A,
            self.B,
            *self.weights(Q, R),
            discrete=bool(self.dt),
            accuracy=accuracy,
            rough=rough,
        )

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

    def controller(self, gain: Array, L: Array | None = None) -> Controller:
        """The controller of each gain in a stack, with no limits yet."""
        n, m, q = self.plant.n, self.plant.m, self.integrators
        K, Ki = gain[..., :n], gain[..., n:]
        F = self._prefilter(gain) if self.prefiltered else None
        if self.estimator:
            dynamics, estimate = self.estimator.build(L)
            estimate = np.broadcast_to(estimate, (len(gain), *estimate.shape[-2:]))
            G = -K @ estimate
        else:
            dynamics, estimate = self._dynamics, None
            G = np.zeros((len(gain), m, q + dynamics.B.shape[-1]))
            G[..., q : q + n] = -K
        G[..., :q] = -Ki
        if F is not None:
            G[..., -F.shape[-1] :] = F
        start = self._start(gain, dynamics)
        return Controller(
            dynamics, G, self.dt, *self._shared, K, Ki if q else None, F, L, estimate, start
        )

    def _start(self, gain: Array, dynamics: ControllerDynamics) -> Array | None:
        """The controllers' first states, from their first readings.

        The integrators start where they would rest if the references were those readings, so the
        first command is the one that holds the plant where it stands.
        """
        states, n, q = dynamics.states, self.plant.n, self.integrators
        if not (self.scenario.start_from_reading and (states.size or len(self.task.lags))):
            return None
        start = np.zeros((len(gain), states.size, len(self.Cs)))
        if self.observed:
            start[:, states["prediction"]] = self._first_estimate
        if q:
            holding = self._steady[n:] + gain[..., :n] @ self._steady[:n]
            across, upper = np.linalg.qr(gain[..., n:])
            tracked = self.estimator.tracking if self.estimator else np.eye(q, n + q, n)
            start[:, states["integrators"]] = -solve(upper, across.mT @ holding) @ tracked
        return start

    @cached_property
    def _first_estimate(self) -> Array:
        return first_estimate(self)

    @cached_property
    def _shared(self) -> tuple[EstimatorModel, OperatingLevels | None, Limits]:
        """What all of this model's controllers have in common."""
        plant, task, point, levels = self.plant, self.task, self.plant.operating_point, None
        q = self.integrators
        tracking = self.estimator.tracking if self.estimator else np.eye(q, plant.n + q, plant.n)
        known = EstimatorModel(plant.D[task.integrated] * (not self.delay), tracking)
        if self.observed:
            direct = tracking @ self.Ds * (not self.delay)
            known = EstimatorModel(direct, tracking, self.Ap, self.Bp, self.Cs, self.Ds)
        elif self.estimator:
            known = known._replace(fusion=self.estimator.fusion)
        if point and np.r_[point.states, point.inputs, point.outputs].any():
            sensed = np.r_[point.outputs, point.states][task.sensed]
            levels = OperatingLevels(
                point.states, sensed, point.outputs[task.tracked], point.inputs
            )
        return known, levels, Limits.either_way(np.full(plant.m, np.inf))

    @cached_property
    def _sampled_cost(self) -> SampledCost:
        # The integrators are the controller's own, so they stand still between samples.
        q = self.integrators
        A, B = np.pad(self.plant.A, (0, q)), np.pad(self.plant.B, ((0, q), (0, 0)))
        return SampledCost(A, B, self.dt or 0.0)


def per_model(function: Callable[[DesignModel], Result]) -> Callable[[DesignModel], Result]:
    """Work a function out once for each model."""

    @wraps(function)
    def remembered(model: DesignModel) -> Result:
        if function not in model.known:
            model.known[function] = function(model)
        return model.known[function]

    return remembered
