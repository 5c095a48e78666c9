"""The weights that a search may try, as points of the unit box."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal

import numpy as np

from ...control.loops.design_model import DesignModel, Weights
from ...control.metrics.scales import noise_bounds, weight_bounds
from ...front.design import Design, weight_vector
from ...front.settings import Settings
from ...support.arrays import Array, count
from ...support.errors import InputError

LINEAR_BOUNDS = (1e-3, 1e3)  # the paper's 0 to X_max, kept off zero so that R is definite
BEYOND = (-0.5, 1.5)  # how far outside automatic bounds a seed or a local search may go
Scale = Literal["free", "anchored", "normalised"]


class WeightBox:
    """Maps the unit box to weights from `least` to `most`, on a `log` or a linear scale.

    Scaling Q and R together changes the cost and nothing else. The paper's fitness rewards that, so
    its methods leave the scale "free". The default search has it "anchored" at R's lower bound
    where the cost matters. Otherwise weights are "normalised": R's first entry is 1, as far as the
    `bounds` allow. Automatic bounds always do, and a seed may then lie outside the box.

    An observer's process `noise` has bounds of its own, always automatic and logarithmic.
    """

    def __init__(
        self, model: DesignModel, settings: Settings, log: bool, scale: Scale, quickest: float = 0.0
    ) -> None:
        self.model, self.log, self.anchored = model, log, scale == "anchored"
        self._judged = min(model.horizon, 10 * (quickest or np.inf))
        self._normalised = scale == "normalised"
        self.least, self.most = self.bounds = self._bounds(settings)
        self.automatic = False
        if self._normalised and log:
            self._adopt_automatic(settings)
        self._size = len(self.least)
        self.noise = noise_bounds(model, self._judged) if model.observed else (np.ones(0),) * 2
        self.dimensions = self._size + len(self.noise[0])

    def weights_at(self, X: Array) -> Weights:
        return self.model.matrices(self.decode(X))

    def points_of(self, designs: Sequence[Design]) -> Array:
        return self.encode(np.array([weight_vector(design) for design in designs]), outside=True)

    def decode(self, X: Array) -> Array:
        """Return the weights, in the order of `DesignModel.matrices`, at points of the unit box."""
        (least, most), rest = self.noise, np.clip(X[:, self._size :], *BEYOND)
        return np.hstack([self._decode(X[:, : self._size]), least ** (1 - rest) * most**rest])

    def encode(self, weights: Array, outside: bool = False) -> Array:
        """Return the points of the unit box nearest to some weights, or `outside` it if allowed.

        Weights that end after R's get the middle of the process noise's range.
        """
        (least, most), noise = np.log(self.noise), weights[:, self._size :]
        rest = np.full((len(weights), len(least)), 0.5)
        if noise.size:
            rest = (np.log(noise + 1e-300) - least) / np.where(most > least, most - least, 1)
        return np.hstack(
            [
                self._encode(weights[:, : self._size], outside),
                rest.clip(*BEYOND if outside else (0, 1)),
            ]
        )

    def _decode(self, X: Array) -> Array:
        least, most, k = self.least, self.most, self.model.order
        X = X if self.automatic else np.clip(X, 0, 1)
        weights = least ** (1 - X) * most**X if self.log else least + (most - least) * X
        if self.automatic:
            return weights / weights[:, k, None]
        if self.anchored:
            weights[:, k:] /= (weights[:, k:] / least[k:]).min(1, keepdims=True)
        if self._normalised:
            with np.errstate(over="ignore"):
                room = (weights / most).max(1), (weights / least).min(1)
            weights /= np.clip(weights[:, k], *room)[:, None]
        return np.clip(weights, least, most)

    def _encode(self, weights: Array, outside: bool) -> Array:
        least, most, k = self.least, self.most, self.model.order
        weights = np.maximum(weights, 1e-300)
        if self.automatic:
            # Take the common scale that fits best, but keep R itself inside the box.
            low, high = np.log(least / weights), np.log(most / weights)
            shift = (low.max(1) + high.min(1)) / 2
            weights = weights * np.exp(np.clip(shift, low[:, k], high[:, k]))[:, None]
        if not (outside and self.automatic):
            weights = np.clip(weights, least, most)
        if self.log:
            least, most, weights = np.log(least), np.log(most), np.log(weights)
        return (weights - least) / np.where(most > least, most - least, 1)

    @cached_property
    def suited(self) -> tuple[Array, Array]:
        """The bounds that suit the plant, and any settling time that is required."""
        return weight_bounds(self.model, self._judged)

    def _adopt_automatic(self, settings: Settings) -> None:
        """Search the plant's own box, if no bounds are given but those that it implies."""
        (least, most), k = self.suited, self.model.order
        implied = least / most[k], most / least[k]
        for ends in implied:
            ends[k] = 1.0
        given = zip((settings.lower, settings.upper), self.bounds, implied, strict=True)
        if all(own is None or np.allclose(ends, usual, 1e-6, 0) for own, ends, usual in given):
            self.least, self.most, self.bounds, self.automatic = least, most, implied, True

    def _bounds(self, settings: Settings) -> tuple[Array, Array]:
        k, size = self.model.order, self.model.order + self.model.plant.m
        if not self.log or (settings.lower and settings.upper):
            least, most = (np.full(size, end) for end in LINEAR_BOUNDS)
        else:
            least, most = (ends.copy() for ends in self.suited)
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
