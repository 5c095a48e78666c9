"""The weights that a search may try, as points of the unit box."""

import numpy as np

from ..control.model import Model
from ..control.scales import weight_bounds
from ..problem.settings import Settings
from ..support.arrays import Array, count
from ..support.errors import InputError

LINEAR_BOUNDS = (1e-3, 1e3)  # the paper's 0 to X_max, kept off zero so that R is definite


class WeightBox:
    """Maps the unit box to weights from `least` to `most`, on a `log` or a linear scale.

    Shrinking Q and R together lowers the cost and changes nothing else. The paper's fitness
    rewards that; an `anchored` box rules it out by holding R at its lower bound.
    """

    def __init__(self, model: Model, settings: Settings, log: bool, anchored: bool) -> None:
        self.model, self.log, self.anchored = model, log, anchored
        self.horizon = model.scenario.horizon or 0.0
        self.least, self.most = self._bounds(settings)
        self.lower, self.upper = np.zeros(len(self.least)), np.ones(len(self.least))

    def decode(self, X: Array) -> Array:
        """Return the weights, Q's diagonal and then R's, at points of the unit box."""
        X, least, most = np.clip(X, 0, 1), self.least, self.most
        weights = least ** (1 - X) * most**X if self.log else least + (most - least) * X
        if self.anchored:
            k = self.model.order
            weights[:, k:] /= (weights[:, k:] / least[k:]).min(1, keepdims=True)
        return np.clip(weights, least, most)

    def encode(self, weights: Array) -> Array:
        """Return the points of the unit box nearest to some weights."""
        ends = [self.least, self.most, np.clip(weights, self.least, self.most)]
        least, most, weights = [np.log(end) for end in ends] if self.log else ends
        return (weights - least) / np.where(most > least, most - least, 1)

    def _bounds(self, settings: Settings) -> tuple[Array, Array]:
        k, size = self.model.order, self.model.order + self.model.plant.m
        if not self.log or (settings.lower and settings.upper):
            least, most = (np.full(size, end) for end in LINEAR_BOUNDS)
        else:
            least, most = weight_bounds(self.model, self.horizon)
            if self.anchored:  # Q alone must now cover the whole range of gains
                least[:k] /= 100
        names = [f"Q[{name}]" for name in self.model.state_names]
        names += [f"R[{name}]" for name in self.model.plant.inputs]
        if settings.lower is not None:
            least = _given_bounds(settings.lower, size, "lower")
        if settings.upper is not None:
            most = _given_bounds(settings.upper, size, "upper")
        for name, low, high in zip(names, least, most, strict=True):
            if low > high:
                raise InputError(
                    f"The lower bound of {name}, {low:.3g}, is above its upper bound, {high:.3g}. "
                    "Set both bounds, the lower one smaller.",
                    "lower" if settings.lower else "upper",
                )
        return least, most


def _given_bounds(values: tuple[float, ...], size: int, field: str) -> Array:
    if len(values) not in (1, size):
        raise InputError(
            f"The {field} bounds have {count(len(values), 'number')}. Give one for all weights, "
            f"or {size}: Q's diagonal and then R's.",
            field,
        )
    if not all(1e-260 <= value <= 1e260 for value in values):
        raise InputError(
            f"The {field} bounds must be positive, from 1e-260 to 1e260. For a weight of nearly "
            "nothing, use a small number such as 1e-9.",
            field,
        )
    return np.broadcast_to(values, size).astype(float)
