"""Models of rising order, each from several starts, and the choice among them on data held out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...support.arrays import Array
from .modes import Modes, modes_from
from .regression import Regression, Solution
from .subspace import Subspace, first_delay

MAX_ORDER = 12
_USUAL_ORDER = 8  # the highest that is tried unasked, unless there are more outputs
_STRIDES = (1, 4, 16, 64)
_WORTHWHILE = 0.97  # a higher order must bring the error on data held out below this share
_WORTHWHILE_WHITENED = 0.99  # noise makes up more of a whitened error
_PATIENCE = 2  # orders that bring nothing, before the search ends
_DRIFT = 10.0  # a pole with fewer time constants than this in a log can mimic a drifting sensor,
_SUSPECT = 1.1  # so it must lower the error by this factor more
_SLOW = 3.0  # a pole whose time constant is over the log's length divided by this may be zero
_UNCONTROLLABLE = 0.5  # per step: no controller at this rate could have held so unstable a pole
_UNLIKELY = 2.0  # how much better a model that runs away must be, where no feedback held it


def best_modes(
    fitting: Regression, held_out: Sequence[Array], order: int | None
) -> tuple[Modes, int]:
    """The modes, and the default order: the lowest that nothing beats clearly on `held_out`."""
    pieces, p = fitting.pieces, len(fitting.pieces[0].y)
    readings = sum(int((piece.seen * w).sum()) for piece, w in zip(pieces, held_out, strict=True))
    highest = order or max(1, min(max(_USUAL_ORDER, min(2 * p, MAX_ORDER)), readings // 4))
    starts = _Starts(fitting)
    chosen = last = starts.best(1, None)
    for size in range(2, highest + 1):
        fitting.watch(0.1 + 0.65 * (1 - 0.7 ** (size - 1)), f"Fitting a model of order {size}")
        last = starts.best(size, last)
        if _beats(last, chosen, fitting, held_out):
            chosen = last
        elif not order and size - chosen.modes.order >= _PATIENCE and size > p:
            break
    while not order and chosen.modes.order > 1:  # a higher order may have found a better dip
        lower = fitting.refined(min(map(fitting.solve, _pruned(chosen.modes)), key=fitting.score))
        if _beats(chosen, lower, fitting, held_out):
            break
        chosen = lower
    return _with_integrators(fitting, last if order else chosen).modes, chosen.modes.order


def _beats(
    higher: Solution, lower: Solution, fitting: Regression, held_out: Sequence[Array]
) -> bool:
    """Whether the higher order answers the inputs clearly better, on data held out.

    Each model is lent the other's free motions. A mode that only follows a disturbance, such as a
    hum, then earns nothing.
    """

    def error(own: Modes, other: Modes) -> float:
        solution = fitting.reweighted(fitting.weights, other.sections).solve(own)
        whole = fitting.reweighted([np.ones(len(w)) for w in held_out], other.sections)
        score = fitting.score(whole.solve(own, solution.gains), held_out)
        slow = int((abs(own.poles.real) * fitting.steps < _DRIFT).sum())
        return score * _plausible(fitting, solution) * _SUSPECT ** (slow * (not fitting.feedback))

    needed = _WORTHWHILE_WHITENED if fitting.feedback else _WORTHWHILE
    return error(higher.modes, lower.modes) < needed * error(lower.modes, higher.modes)


def _plausible(fitting: Regression, solution: Solution) -> float:
    """A factor on a model's error. Solved backwards, an unstable mode can mimic an early answer."""
    if solution.modes.poles.real.max() > _UNCONTROLLABLE:
        return 1e6
    return _UNLIKELY if solution.modes.runs_away(fitting.steps) and not fitting.feedback else 1.0


def _pruned(modes: Modes) -> Iterator[Modes]:
    """The modes with one pole fewer. A complex pair becomes one real pole."""
    poles, seen = modes.split()
    for i in np.flatnonzero(poles.imag >= 0):
        kept, own = poles != poles[i].conjugate(), poles.copy()
        if poles[i].imag:
            own[i] = -abs(poles[i])
        else:
            kept = np.arange(len(poles)) != i
        directions = np.where(own.imag == 0, seen.real, seen)
        for delay in (modes.delay, modes.delay + min(1 / (abs(poles[i]) + 1e-9), 20)):
            yield modes_from(own[kept], directions[:, kept], delay)


class _Starts:
    """Where the descents begin: subspace estimates, and the order below with one more pole."""

    def __init__(self, fitting: Regression) -> None:
        self._fitting = fitting
        self._delay = first_delay(fitting.pieces, fitting.weights)
        self._subspaces: dict[tuple[int, int], Subspace] = {}

    def best(self, order: int, lower: Solution | None) -> Solution:
        fitting = self._fitting
        kinds = list(self._estimated(order, lower)), list(self._grown(lower))
        starts = [min(map(fitting.solve, kind), key=self._score) for kind in kinds if kind]
        best = min((fitting.refined(start) for start in starts), key=self._score)
        # The error has a dip for each way to share the lag between the delay and the poles.
        delay = best.modes.delay
        others = {0.0, self._delay, delay / 2, delay - 1, delay + 1, 1.5 * delay}
        moved = [replace(best.modes, delay=d) for d in others if d >= 0 and abs(d - delay) > 0.7]
        other = min(map(fitting.solve, moved), key=self._score)
        if self._score(other) < 1.5 * self._score(best):
            best = min(best, fitting.refined(other), key=self._score)
        return best

    def _score(self, solution: Solution) -> float:
        return _plausible(self._fitting, solution) * self._fitting.score(solution)

    def _estimated(self, order: int, lower: Solution | None) -> Iterator[Modes]:
        pieces, weights = self._fitting.pieces, self._fitting.weights
        for delay in {0, self._delay, int(lower.modes.delay) if lower else 0}:
            for key in ((stride, delay) for stride in _STRIDES):
                if key not in self._subspaces:
                    self._subspaces[key] = Subspace(pieces, weights, *key)
                if order <= self._subspaces[key].most:
                    yield self._subspaces[key].modes(order)

    def _grown(self, lower: Solution | None) -> Iterator[Modes]:
        p = len(self._fitting.pieces[0].y)
        poles, seen, delays = np.zeros(0), np.zeros((p, 0)), {0.0, float(self._delay)}
        errors = np.hstack(lower.errors if lower else [piece.y for piece in self._fitting.pieces])
        direction = np.linalg.eigh(errors @ errors.T)[1][:, -1:]
        if lower:
            poles, seen = lower.modes.split()
        for rate in np.geomspace(1 / self._fitting.steps, 1, 6):
            if lower:  # a new lag takes over some of the delay
                delays = {max(lower.modes.delay - 1 / rate, 0), lower.modes.delay}
            for delay in delays:
                yield modes_from(np.r_[poles, -rate], np.hstack([seen, direction]), delay)


def _with_integrators(fitting: Regression, solution: Solution) -> Solution:
    """Hold slow poles at zero, wherever the logs fit nearly as well."""
    bound = fitting.score(solution) * (1.003 if fitting.feedback else 1.015)
    for index in range(len(solution.modes.sections)):
        for held in range(len(solution.modes.sections[index].a)):
            pole = sorted(solution.modes.sections[index].poles, key=abs)[held]
            if abs(pole) * fitting.steps > _SLOW and not fitting.feedback:
                break
            simpler = fitting.refined(fitting.solve(solution.modes.with_integrator(index)))
            if fitting.score(simpler) > bound:
                break
            solution = simpler
    return solution
