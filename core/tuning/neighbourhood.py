"""The full weights around one design, as a space that a local search can move in."""

import numpy as np

from ..control.doubling import lyapunov
from ..control.model import Model, Weights
from ..control.riccati import Care
from ..control.stacks import diagonal, solve, symmetric
from ..support.arrays import Array

_MOST_CROSS = 80  # free entries of the cross terms


class Neighbourhood:
    """Maps steps z to weights. Zero is the design itself, and Q is always positive semi-definite.

    Q is F'F + aP. A step scales each column of the square root F, adds to its diagonal, and adds a
    term of rank m: as many entries as K has, which is all that Q can change. P is the design's cost
    matrix, so a shifts every pole to the left. States are counted in units that the design itself
    sets, so no step depends on the user's.
    """

    def __init__(self, model: Model, centre: Weights) -> None:
        self._model, self._centre = model, centre
        k, m = model.order, model.plant.m
        gains = model.gains(centre.Q[None], centre.R[None], Care.FRONT)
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
        self._across = np.eye(k)
        if k * m > _MOST_CROSS:  # keep the directions that the response spends its time in
            self._across = _busiest(model, K, gains.poles, unit, max(2, _MOST_CROSS // m))
        noise = 0 if centre.W is None else len(centre.W)
        sizes = [k, m - 1, 1, 1, self._along.shape[1] * len(self._across), noise]
        self._cuts = np.cumsum(sizes)[:-1]
        cross = SP[4] / np.sqrt(max(sizes[4], 4) / 4)
        self.spread = np.repeat(
            [SP[0] / max(1, k / 6) ** 0.25, SP[1], SP[2], SP[3], cross, 0.15], sizes
        )

    def weights(self, Z: Array) -> Weights:
        own, inputs, level, shift, cross, noise = np.split(Z, self._cuts, axis=1)
        own, level = own.clip(-8, 8), level.clip(-8, 8)
        F = self._root * np.exp(own)[:, None] + diagonal(SP[5] * own)
        F += self._along @ cross.reshape(len(Z), -1, len(self._across)) @ self._across
        Q = (F.mT @ F + shift.clip(0)[..., None] * self._shift) * np.exp(2 * level)[..., None]
        R = _scaled(self._centre.R, np.pad(inputs, ((0, 0), (1, 0))))
        W = None if self._centre.W is None else _scaled(self._centre.W, 3 * noise)
        return Weights(symmetric(Q * self._unit * self._unit[:, None]), R, W)


SP = [0.3, 0.3, 0.2, 0.1, 0.1, 0.1]


def _scaled(M: Array, steps: Array) -> Array:
    factors = np.exp(steps.clip(-8, 8))
    return symmetric(M * factors[:, None] * factors[..., None])


def _busiest(model: Model, K: Array, poles: np.ndarray, unit: Array, count: int) -> Array:
    """The leading directions of the scaled states' motion from the starts, as rows."""
    starts = np.pad(model.starts, ((0, 0), (0, model.integrators)))
    pushes = model.B @ model.B.T
    source = starts.T @ starts if starts.any() else pushes
    X = lyapunov((model.A - model.B @ K).T[None], source[None], poles, bool(model.dt))[0]
    return np.linalg.eigh(X * unit * unit[:, None])[1][:, ::-1].T[:count]
