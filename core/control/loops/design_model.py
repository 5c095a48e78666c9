"""Synthesis: from weights to gains, and from gains to their controller."""

from collections.abc import Callable
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np

from ...plants.plant import Plant
from ...problem.limits import Limits
from ...problem.measured import point_slopes
from ...problem.scenario import Scenario
from ...support.arrays import Array
from ..solvers.riccati import Accuracy, Gains, solve_lqr
from ..solvers.sampling import SampledCost
from ..solvers.stacks import diagonal, solve, symmetric
from .controller import Controller, ControllerDynamics, EstimatorModel, Feedforward, OperatingLevels
from .estimation import Estimator, kalman_gains
from .feedforward import feedforward_of
from .gains import ScheduledGains, TabledGains
from .gains import Weights as Weights
from .generalised_plant import GeneralisedPlant
from .starting import first_estimate
from .system import Channels
from .tracking import equilibrium

Result = TypeVar("Result")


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
        self.prefiltered = bool(tracked) and (q < plant.m or self.task.followed is not None)
        self.order = plant.n + q
        self.steady = (
            equilibrium(plant, tracked, self.task.watched)
            if tracked
            else np.zeros((plant.n + plant.m, 0))
        )
        if self.task.variable and (place := self.task.followed) is not None:
            x, u, y = point_slopes(plant, self.task.variable.name)
            others = np.where(np.arange(len(tracked)) == place, 0, y[tracked])
            self.steady[:, place] = np.r_[x, u] - self.steady @ others
        self.estimator = Estimator(self) if self.scenario.sensors else None
        self.observed = bool(self.scenario.sensors) and self.scenario.observer
        # The same model with every state measured exactly: gains and time scales come from it.
        self.ideal: DesignModel = self
        if self.estimator:
            self.ideal = self.restated(sensors=(), sensor_lags=(), sensor_biases=(), observer=True)
            self.A, self.B = self.ideal.A, self.ideal.B
        else:
            told = len(self.scenario.feedforward)
            read = Channels(states=plant.n, integrated=q, reference=len(tracked), told=told)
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
        if self.task.scheduled:
            careful = min(accuracy, Accuracy.FRONT)
            return ScheduledGains(**vars(gains), weights=weights, accuracy=careful)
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

    def controller(self, gain: Array, L: Array | None = None) -> Controller:
        """The controller of each gain in a stack, with no limits yet."""
        n, q = self.plant.n, self.integrators
        K, Ki = gain[..., :n], gain[..., n:]
        F, resting = self._holding(K, Ki)
        start = self._start(len(gain), resting)
        return self.assembled(K, Ki if q else None, F, L, start, resting, *self._shared)

    def controller_of(self, gains: Gains) -> Controller:
        if isinstance(gains, TabledGains):
            return gains.controller
        return self.controller(gains.K, gains.L)

    def assembled(
        self,
        K: Array,
        Ki: Array | None,
        F: Array | None,
        L: Array | None,
        start: Array | None,
        resting: Array | None,
        estimator: EstimatorModel,
        point: OperatingLevels | None,
        feedforward: Feedforward | None,
    ) -> Controller:
        """The controller with these tables, which may have been read from a schedule."""
        n, m, q = self.plant.n, self.plant.m, self.integrators
        told, tracked = len(self.scenario.feedforward), len(self.task.tracked)
        if self.estimator:
            own = L is None and estimator is self._shared[0]
            dynamics, estimate = (
                self._fused if own else self.estimator.build(L, estimator, feedforward)
            )
            estimate = np.broadcast_to(estimate, (len(K), *estimate.shape[-2:]))
            G = -K @ estimate
        else:
            dynamics, estimate = self._dynamics, None
            G = np.zeros((len(K), m, q + dynamics.B.shape[-1]))
            G[..., q : q + n] = -K
        last = G.shape[-1] - told
        if Ki is not None:
            G[..., :q] = -Ki
        if F is not None:
            G[..., last - tracked : last] = F
        if feedforward:
            G[..., last:] += feedforward.inputs + K @ feedforward.states
        gains = K, Ki, F, L, estimate, start, resting, feedforward
        return Controller(dynamics, G, self.dt, estimator, point, self._unlimited, *gains)

    def _holding(self, K: Array, Ki: Array) -> tuple[Array | None, Array | None]:
        """How the references are held: the prefilter F, and where the integrators rest.

        The integrators supply whatever lies along Ki. Without the rest, spare inputs would let the
        untracked outputs come to rest anywhere. A schedule's own reference brings its steady
        inputs with it, so they supply only its share of K x. Were that fed forward too, the error's
        integral would have to end at zero, and every move would overshoot.

        In firmware, the operating point follows that reference and would kick the command through
        K. So the integrators' share then falls by Ki `resting` times the variable's change, with
        the tables at its new value.
        """
        n, followed = self.plant.n, self.task.followed
        holding = self.steady[n:] + K @ self.steady[:n]
        if not self.integrators:
            return holding if self.prefiltered else None, None
        along, upper = np.linalg.qr(Ki)
        supplied = along.mT @ holding
        if followed is not None:
            supplied[..., followed] -= along.mT @ self.steady[n:, followed]
        return holding - along @ supplied if self.prefiltered else None, -solve(upper, supplied)

    def _start(self, count: int, resting: Array | None) -> Array | None:
        """The controllers' first states, from their first readings.

        The integrators start where they would rest if the references were those readings, so the
        first command is the one that holds the plant where it stands.
        """
        q, k = self.integrators, len(self.Ap) * self.observed
        size = q + k + self.plant.m * bool(self.estimator and self.dt and self.Ds.any())
        if not (self.scenario.start_from_reading and (size or len(self.task.lags))):
            return None
        start = np.zeros((count, size, len(self.Cs)))
        if self.observed:
            start[:, q : q + k] = self._first_estimate
        if resting is not None:
            start[:, :q] = resting @ self._shared[0].tracking
        return start

    @cached_property
    def _fused(self) -> tuple[ControllerDynamics, Array]:
        assert self.estimator
        return self.estimator.build(None, self._shared[0], self._shared[2])

    @cached_property
    def _unlimited(self) -> Limits:
        return Limits.either_way(np.full(self.plant.m, np.inf))

    @cached_property
    def _first_estimate(self) -> Array:
        return first_estimate(self)

    @cached_property
    def _shared(self) -> tuple[EstimatorModel, OperatingLevels | None, Feedforward | None]:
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
        forward = feedforward_of(self, self.steady) if self.scenario.feedforward else None
        if point and (task.variable or np.r_[point.states, point.inputs, point.outputs].any()):
            sensed = np.r_[point.outputs, point.states][task.sensed]
            levels = OperatingLevels(
                point.states, sensed, point.outputs[task.tracked], point.inputs
            )
        return known, levels, forward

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
