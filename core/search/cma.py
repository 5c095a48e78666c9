"""A local search for one figure of merit: CMA-ES, as in Hansen's tutorial (2016).

It proposes a whole batch at a time, in a fraction of a millisecond, which the general libraries do
not. Beyond `_MAX_FULL_COVARIANCE` dimensions the covariance stays diagonal (Ros and Hansen, 2008),
since no budget here could learn more.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from ..support.arrays import Array

_MAX_FULL_COVARIANCE = 100
_STALL_BATCHES = 12


class CmaEs:
    """Starts at `mean`, with steps of `spread` in each dimension."""

    def __init__(self, mean: Array, spread: Array, size: int) -> None:
        self.mean, self.size, self.sigma, n = mean.copy(), size, 1.0, len(mean)
        self._spread, self._full = spread, n <= _MAX_FULL_COVARIANCE
        weights = math.log((size + 1) / 2) - np.log(np.arange(1, size // 2 + 1))
        self._weights = weights / weights.sum()
        self._mu = mu = 1 / (self._weights**2).sum()
        self._c_sigma, self._c_path = (mu + 2) / (n + mu + 5), (4 + mu / n) / (n + 4 + 2 * mu / n)
        self._damping = 1 + 2 * max(0, math.sqrt((mu - 1) / (n + 1)) - 1) + self._c_sigma
        # Budgets are short, so the covariance is learnt faster than is safe for a long run.
        haste = 3 if self._full else (n + 2) / 3
        self._c_one = min(0.2, haste * 2 / ((n + 1.3) ** 2 + mu))
        self._c_mu = min(0.6, haste * 2 * (mu - 2 + 1 / mu) / ((n + 2) ** 2 + mu))
        self._path, self._whitened = np.zeros((2, n))
        self._C = self._root = np.eye(n) if self._full else np.ones(n)
        self._z = self._y = np.zeros((size, n))

    @property
    def reach(self) -> float:
        """The longest step now, as a multiple of the first ones."""
        return self.sigma * math.sqrt((self._C.diagonal() if self._full else self._C).max())

    def ask(self, rng: Generator, hints: Array | None = None) -> Array:
        """Draw a batch. Its first rows step towards any `hints`, as far as a draw might go
        (Hansen, 2011)."""
        self._z = rng.standard_normal((self.size, len(self.mean)))
        if hints is not None:
            y = (hints - self.mean) / (self.sigma * self._spread)
            z = np.linalg.solve(self._root, y.T).T if self._full else y / self._root
            z += 1e-6 * self._z[: len(z)]  # a hint may be the mean itself
            longest = math.sqrt(len(self.mean)) + 2
            self._z[: len(z)] = z * np.minimum(1, longest / np.linalg.norm(z, axis=1))[:, None]
        self._y = self._z @ self._root if self._full else self._z * self._root
        return self.mean + self.sigma * self._spread * self._y

    def tell(self, fitness: Array) -> None:
        """Learn from the fitness, to be minimised, of the batch last asked for."""
        order, w, n = np.argsort(fitness, kind="stable"), self._weights, len(self.mean)
        best, worst = order[: len(w)], order[: -len(w) - 1 : -1]
        y = self._y[best]
        self.mean += self.sigma * self._spread * (w @ y)
        c, d = self._c_sigma, self._c_path
        self._whitened = (1 - c) * self._whitened + math.sqrt(c * (2 - c) * self._mu) * w @ self._z[
            best
        ]
        length = float(np.linalg.norm(self._whitened)) / math.sqrt(n - 0.5)
        self._path = (1 - d) * self._path + (length < 2) * math.sqrt(d * (2 - d) * self._mu) * w @ y
        self.sigma *= math.exp(min(c / self._damping * (length - 1), 0.5))
        one, many = (
            (np.outer(self._path, self._path), y.T * w @ y)
            if self._full
            else (self._path**2, w @ y**2)
        )
        # The worst steps take variance away (Jastrebski and Arnold, 2006), never all of it.
        bad = self._y[worst] * np.sqrt(n / (self._z[worst] ** 2).sum(1, keepdims=True))
        spread = self._z[worst] * np.sqrt(w * n / (self._z[worst] ** 2).sum(1))[:, None]
        active = min(self._c_mu, 0.6 * (1 - self._c_mu) / np.linalg.norm(spread, 2) ** 2)
        self._C = (1 - self._c_one - self._c_mu + active) * self._C + self._c_one * one
        self._C += self._c_mu * many - active * (bad.T * w @ bad if self._full else w @ bad**2)
        if self._full:
            values, axes = np.linalg.eigh(self._C)
            self._root = axes * np.sqrt(np.maximum(values, 1e-14 * values[-1])) @ axes.T
        else:
            self._root = np.sqrt(self._C)


class Penalties:
    """Weights on constraints, each of which grows while most of the best candidates break it.

    The search can then feel its way along a boundary, however steeply the goal pulls across it.
    """

    def __init__(self, count: int) -> None:
        self._weights = np.full(count, 4.0)

    def merit(self, goal: Array, excess: Array) -> Array:
        """The fitness of a batch, from its goal and how far each row breaks each constraint."""
        merit = goal + excess @ self._weights
        broken = (excess[np.argsort(merit)[: len(merit) // 4 + 1]] > 0).mean(0)
        self._weights = (self._weights * np.exp(0.8 * (broken - 0.35))).clip(1, 1e6)
        return merit


def descend(
    evaluate: Callable[[Array], tuple[Array, Array]],
    strategy: CmaEs,
    rng: Generator,
    batches: int,
) -> None:
    """Lower a goal under constraints, until the batches are spent or nothing more is gained.

    `evaluate` gives each row's goal and how far it breaks each constraint, in comparable shares.
    """
    penalties, levels = None, []
    for _ in range(batches):
        goal, excess = evaluate(strategy.ask(rng))
        penalties = penalties or Penalties(excess.shape[1])
        strategy.tell(merit := penalties.merit(goal, excess))
        levels.append(np.sort(merit)[len(merit) // 4])
        if strategy.reach < 2e-3 or (
            len(levels) > _STALL_BATCHES and np.ptp(levels[-_STALL_BATCHES:]) < 2e-3
        ):
            return


def shortfalls(
    F: Array, violation: Array, bar: Array, scales: Array, goal: int
) -> tuple[Array, Array]:
    """One objective as the goal; as constraints, the violation and the others' rise over a bar."""
    known = np.asarray(np.isfinite(F).all(1))
    change = np.where(known[:, None], F - bar, 0) / scales
    excess = change.clip(0)
    excess[:, goal] = np.where(violation > 1e-9, np.minimum(violation, 1e9), 0)
    return change[:, goal] + np.where(known, 0, 1e9), excess
