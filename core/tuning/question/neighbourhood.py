"""The full weights around one design, as a space that a local search can move in."""

import numpy as np

from ...control.loops.closed_loop import close, free_response
from ...control.loops.design_model import DesignModel, Weights
from ...control.metrics.evaluator import decay_rates
from ...control.solvers.doubling import lyapunov
from ...control.solvers.riccati import Accuracy
from ...control.solvers.stacks import diagonal, solve, symmetric
from ...support.arrays import Array

_MOST_CROSS = 32  # free entries of the cross terms: a short search cannot learn more
# The longest first steps: a state's weight, an input's, all of Q, the shift, a cross term, and W.
_STEPS = (0.3, 0.3, 0.2, 0.1, 0.1, 0.5)
_FLOOR = 0.1  # how readily a weight of nothing grows
_CHANGE = 0.1  # of the command, at most, in a first step


class Neighbourhood:
    """Maps steps z to weights. Zero is the design itself, and Q is always positive semi-definite.

    Q is F'F + aP. A step scales each column of the square root F, adds to its diagonal, and adds a
    term of rank m: as many entries as K has, which is all that Q can change. P is the design's cost
    matrix, so a shifts every pole to the left. States are counted in units that the design itself
    sets, so no step depends on the user's.
    """

    def __init__(self, model: DesignModel, centre: Weights) -> None:
        self._model, self._centre = model, centre
        k, m = model.order, model.plant.m
        gains = model.gains(centre.Q[None], centre.R[None], Accuracy.FRONT)
        K, P = gains.K[0], gains.P[0]
        rates = abs(np.log(gains.poles[0] + 1e-9j) / model.dt if model.dt else gains.poles[0])
        rate = float(np.quantile(rates, 0.25))
        total = np.diag(centre.Q + K.T @ centre.R @ K)
        self._unit = unit = np.sqrt(np.maximum(total, 1e-30 * total.max()) + 1e-300)
        values, axes = np.linalg.eigh(centre.Q / unit / unit[:, None])
        self._root = axes * np.sqrt(values.clip(0)) @ axes.T
        self._shift = rate * P / unit / unit[:, None]
        # Cross terms are added where the inputs show most in the cost, so that they count at once.
        point = np.exp(rate * model.dt) if model.dt else rate
        response = unit[:, None] * solve(point * np.eye(k) - (model.A - model.B @ K), model.B)
        self._along = np.linalg.qr(self._root @ response + 1e-3 * response).Q
        gramian = _gramian(model, K, gains.poles) * unit * unit[:, None]
        sizes, directions = np.linalg.eigh(gramian)
        # With many states, keep the directions that the response spends its time in.
        self._across = directions[:, ::-1].T[: max(2, _MOST_CROSS // m)]
        counts = [k, m - 1, 1, 1, self._along.shape[1] * len(self._across)]
        self._cuts, self._noise = np.cumsum(counts), 0 if centre.W is None else len(centre.W)
        self._basis = np.diag(np.repeat(_STEPS, [*counts, self._noise]))
        steps = 1e-4 * self._basis[: self._cuts[-1]]
        moved = model.gains(*self._weights(steps)[:2], Accuracy.SEARCH).K - K
        root = np.linalg.cholesky(centre.R).T
        effects, own = (root @ M / unit @ directions * np.sqrt(sizes.clip(0)) for M in (moved, K))
        effects = np.nan_to_num(1e4 * effects.reshape(len(steps), -1) / np.linalg.norm(own))
        # Steps are evened out by how much each changes the command, but never made longer.
        values, axes = np.linalg.eigh(effects @ effects.T)
        even = axes * np.minimum(_CHANGE / np.sqrt(len(steps) * values.clip(1e-300)), 1)
        self._basis[: len(steps)] = even.T @ self._basis[: len(steps)]
        self.size = len(self._basis)

    def weights(self, Z: Array) -> Weights:
        return self._weights(Z @ self._basis)

    def _weights(self, Z: Array) -> Weights:
        own, inputs, level, shift, cross, noise = np.split(Z, self._cuts, axis=1)
        own, level = own.clip(-8, 8), level.clip(-8, 8)
        F = self._root * np.exp(own)[:, None] + diagonal(_FLOOR * own)
        F += self._along @ cross.reshape(len(Z), -1, len(self._across)) @ self._across
        Q = (F.mT @ F + shift.clip(0)[..., None] * self._shift) * np.exp(2 * level)[..., None]
        R = _scaled(self._centre.R, np.pad(inputs, ((0, 0), (1, 0))))
        W = None if self._centre.W is None else _scaled(self._centre.W, noise)
        return Weights(symmetric(Q * self._unit * self._unit[:, None]), R, W)


def _scaled(M: Array, steps: Array) -> Array:
    factors = np.exp(steps.clip(-8, 8))
    return symmetric(M * factors[:, None] * factors[..., None])


def _gramian(model: DesignModel, K: Array, poles: np.ndarray) -> Array:
    """The Gramian of the response in the scenario, with its slow tail counted more."""
    loop, k = model.A - model.B @ K, model.order
    ideal = model.ideal
    moving = free_response(
        ideal, close(ideal, ideal.controller(K[None]), rows=slice(0), fine=False), ideal.task.jobs
    )
    starts = moving.start[0, :, :k]
    lift = 0.5 * decay_rates(poles, model.dt).min()
    if model.dt:
        loop, poles = loop * np.exp(lift * model.dt), poles * np.exp(lift * model.dt)
    else:
        loop, poles = loop + lift * np.eye(k), poles + lift
    return lyapunov(loop.T[None], (starts.T @ starts)[None], poles, bool(model.dt))[0]
