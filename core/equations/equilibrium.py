"""Finding where a model is at rest, and following that point as its parameters change."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Mask
from ..support.stopping import checkpoint

MAX_SECONDS = 5.0

_EXACT = 1e-14  # of a residual's size
_TYPED = 1e-5  # the relative error of a held value that was typed to five or six digits
_LARGEST = 1e15
_ITERATIONS = 60
_STARTS = 24


class Balance(NamedTuple):
    """What must vanish at rest, its slopes by the states and inputs, and the size of its terms."""

    residuals: Array
    jacobian: Array
    sizes: Array

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.residuals).all() and np.isfinite(self.jacobian).all())

    @property
    def excess(self) -> Array:
        """The residuals, with zero for those that are only rounding."""
        return np.where(abs(self.residuals) <= _EXACT * self.sizes, 0.0, self.residuals)

    @property
    def at_rest(self) -> bool:
        return not self.excess.any()


Balancing = Callable[[Array], Balance]


@dataclass
class Survey:
    """The equilibrium chosen, if any, and the `others` that were met, nearest first.

    The held values do not fix the variables in `loose`. With no `point`, `closest` is where the
    search came nearest to one. It is `complete` unless it ran out of time.
    """

    point: Array | None = None
    others: list[Array] = field(default_factory=list)
    loose: list[int] = field(default_factory=list)
    closest: Array | None = None
    complete: bool = True


class _OutOfTime(Exception):
    pass


def survey(
    balancing: Balancing,
    start: Array,
    free: Mask,
    bounds: Array,
    states: int,
    *,
    guessed: bool,
    linear: bool = False,
) -> Survey:
    """Solve for the `free` variables from `start`, and from fixed starts of many sizes.

    The choice is within `bounds` if any is. It is the one that a `guessed` start leads to, or else
    the smallest, and of two that differ in sign the positive.
    """
    solver, result, found = _Newton(balancing, _deadline()), Survey(), list[Array]()
    free, preferred = free.copy(), None
    try:
        for attempt, trial in enumerate(_starts(start, free, bounds, 0 if linear else _STARTS)):
            if found:
                trial[~free] = found[0][~free]
            point = solver.settle(trial, free)
            if point is None or any(_same(point, other) for other in found):
                continue
            found.append(point)
            if len(found) == 1:
                found[0] = _pin_loose(solver, point, start, free, states, result.loose)
                preferred = found[0] if guessed and not attempt else None
    except _OutOfTime:
        result.complete = False
    if found:
        scale = np.min(np.where(abs(np.array(found)) > 0, abs(np.array(found)), np.inf), axis=0)

        def rank(point: Array) -> tuple[object, ...]:
            size = float(f"{np.sum(abs(point) / scale):.6g}")
            return not within(point, bounds), point is not preferred, size, (point < 0).tolist()

        result.point, *result.others = sorted(found, key=rank)
    result.closest = solver.closest
    return result


def settle(balancing: Balancing, start: Array, free: Mask) -> Array | None:
    """The equilibrium that Newton's method reaches from `start`."""
    with suppress(_OutOfTime):
        return _Newton(balancing, _deadline()).settle(start, free)
    return None


def follow(
    problem: Callable[[dict[str, float], Array], tuple[Balancing, Array]],
    old: Mapping[str, float],
    new: Mapping[str, float],
    point: Array,
    free: Mask,
) -> Array | None:
    """Carry an equilibrium from the `old` parameters to the `new`; None if it ends on the way.

    `problem` gives the balance for some parameters, and a point with the held values put in. A
    stride counts only if Newton's method contracts from its first step, which keeps to one branch.
    """
    done, stride, deadline = 0.0, 1.0, _deadline()
    with suppress(_OutOfTime):
        while stride > 1e-10:
            share = min(1.0, done + stride)
            balancing, start = problem({k: _between(old[k], new[k], share) for k in new}, point)
            reached = _Newton(balancing, deadline).settle(start, free, careful=True)
            if reached is None:
                stride = (share - done) / 2
            elif share == 1:
                return reached
            else:
                point, done, stride = reached, share, 1.5 * stride
    return None


def within(point: Array, bounds: Array) -> bool:
    return bool(((bounds[:, 0] <= point) & (point <= bounds[:, 1])).all())


def _deadline() -> float:
    return time.monotonic() + MAX_SECONDS


def _between(old: float, new: float, share: float) -> float:
    if share == 1 or old == new:
        return new
    return old * (new / old) ** share if old * new > 0 else old + share * (new - old)


def _same(first: Array, second: Array) -> bool:
    return bool(np.allclose(first, second, rtol=1e-5, atol=0))


def _starts(start: Array, free: Mask, bounds: Array, count: int) -> Iterator[Array]:
    yield start.copy()
    rng, (low, high) = np.random.default_rng(0), bounds.T
    for attempt in range(count if free.any() else 0):
        size = (1, 3, 0.1, 30, 1e-3, 1e3)[attempt // 4 % 6]
        signs = (1, -1)[attempt % 4] if attempt % 4 < 2 else rng.choice([-1, 1], len(start))
        trial = size * signs * rng.uniform(0.5, 1.5, len(start))
        inward = np.minimum(abs(trial), (high - low) * rng.uniform(0.1, 0.9, len(start)))
        trial = np.where(trial < low, low + inward, np.where(trial > high, high - inward, trial))
        yield np.where(free, trial, start)


def _scaled(jacobian: Array) -> tuple[Array, Array, Array]:
    """A Jacobian with rows and columns of like size, whatever the units, and their divisors."""
    rows, columns = np.ones(len(jacobian)), np.ones(jacobian.shape[1])
    for _ in range(3):
        for axis, divisors in ((1, rows), (0, columns)):
            size = np.sqrt(abs(jacobian).max(axis, keepdims=True, initial=0))
            size[size == 0] = 1
            jacobian = jacobian / size
            divisors *= size.ravel()
    return jacobian, rows, columns


def _reachable_share(balance: Balance, free: Mask) -> float:
    """How much of what is out of balance the free variables could still remove, to first order."""
    jacobian, rows, _ = _scaled(balance.jacobian[:, free])
    excess = balance.excess / rows
    removable = jacobian @ np.linalg.pinv(jacobian, rcond=1e-13) @ excess
    return float(np.linalg.norm(removable) / np.linalg.norm(excess))


def _pin_loose(
    solver: "_Newton", point: Array, start: Array, free: Mask, states: int, loose: list[int]
) -> Array:
    """Move to `loose` the `free` variables that can take any value; put such states at `start`."""
    untried = free.copy()
    while untried.any():
        jacobian = solver.at(point).jacobian
        index = next(iter(np.flatnonzero(untried & ~jacobian.any(0))), None)
        if index is None:
            _, values, vectors = np.linalg.svd(_scaled(jacobian[:, free])[0])
            slack = np.zeros(len(point))
            slack[free] = (vectors[(values > 1e-11 * values[0]).sum() :] ** 2).sum(0)
            if not (candidates := np.flatnonzero(untried & (slack > 1e-9))).size:
                break
            index = candidates[0]
        untried[index] = free[index] = False
        moved = point.copy()
        moved[index] += 0.01 * (abs(point[index]) or 1)
        if solver.settle(moved, free) is None:  # a multiple root, as of x^3
            free[index] = True
            continue
        loose.append(int(index))
        if index < states and point[index] != start[index]:
            moved[index] = start[index]
            point = point if (tidier := solver.settle(moved, free)) is None else tidier
    return point


class _Newton:
    """Gauss-Newton, damped by Deuflhard's natural monotonicity test, which ignores units."""

    def __init__(self, balancing: Balancing, deadline: float) -> None:
        self._balancing, self._deadline = balancing, deadline
        self.closest: Array | None = None
        self._least = np.inf

    def at(self, point: Array) -> Balance:
        checkpoint()
        if time.monotonic() > self._deadline:
            raise _OutOfTime
        return self._balancing(point)

    @np.errstate(all="ignore")
    def settle(self, point: Array, free: Mask, careful: bool = False) -> Array | None:
        here, peak = self.at(point), abs(point)
        if here.at_rest:
            return point
        if not here.finite:
            return None
        for iteration in range(_ITERATIONS):
            stepped = self._step(point, here, free, careful)
            if stepped is None:
                break
            if careful and not iteration and not self._is_straight(point, here, *stepped, free):
                return None
            point, here = stepped
            peak = np.maximum(peak, abs(point))
            # Zero is approached but never reached, so it is tried for what has all but vanished.
            unseen = (abs(here.jacobian * point) <= 1e-12 * here.sizes[:, None]).all(0)
            faded = (abs(point) < 1e-6 * peak) | (unseen & here.jacobian.any(0))
            if (faded := faded & free & (point != 0)).any():
                tidied = np.where(faded, 0.0, point)
                if self.at(tidied).at_rest:
                    return tidied
            if here.at_rest:
                return self._polished(point, here, free)
        rounded = abs(here.excess) <= _TYPED * abs(here.jacobian[:, ~free]) @ abs(point[~free])
        if rounded.all() and _reachable_share(here, free) < 1e-3:
            return point
        if (miss := np.nansum(abs(here.excess) / here.sizes)) < self._least:
            self.closest, self._least = point, miss
        return None

    def _is_straight(
        self, start: Array, here: Balance, end: Array, there: Balance, free: Mask
    ) -> bool:
        """Whether the slopes keep their direction along a step. A leap over whole turns of an angle
        can land near another equilibrium, and so pass for a good step."""
        inside = self.at(start + 0.38 * (end - start))  # not a half, which whole turns would hide
        _, rows, _ = _scaled(here.jacobian[:, free])
        first, middle, last = (at.jacobian @ (end - start) / rows for at in (here, inside, there))
        bend = (inside.residuals - here.residuals) / rows - 0.38 * first
        size = np.linalg.norm(first)
        steady = (
            np.linalg.norm(middle - first) <= 0.5 * size and np.linalg.norm(last - first) <= size
        )
        return bool(steady and np.linalg.norm(bend) <= 0.1 * size) or _same(start, end)

    def _polished(self, point: Array, here: Balance, free: Mask) -> Array:
        """One more step, which takes the last digits from nearly right to right."""
        if (abs(here.residuals) <= _EXACT / 100 * here.sizes).all():
            return point
        stepped = self._step(point, here._replace(sizes=0 * here.sizes), free & (point != 0), True)
        return stepped[0] if stepped and stepped[1].at_rest else point

    def _step(
        self, point: Array, here: Balance, free: Mask, careful: bool
    ) -> tuple[Array, Balance] | None:
        jacobian, rows, columns = _scaled(here.jacobian[:, free])
        inverse, excess = np.linalg.pinv(jacobian, rcond=1e-13), here.excess / rows
        step = -inverse @ excess
        length = np.linalg.norm(step)
        if not np.linalg.norm(jacobian @ step) > 1e-9 * np.linalg.norm(excess):
            return None  # what remains is out of the free variables' reach
        step[abs(step) < 1e-14 * length] = 0
        for damping in [1.0] if careful else 0.25 ** np.arange(8):
            trial = point.copy()
            trial[free] += damping * step / columns
            trial[abs(trial) < 1e-13 * abs(point)] = 0
            if not abs(trial[free]).max() < _LARGEST:
                continue
            there = self.at(trial)
            allowed = (0.5 if careful else 1 - damping / 4) * length
            if there.finite and np.linalg.norm(inverse @ (there.excess / rows)) < allowed:
                return trial, there
        return None
