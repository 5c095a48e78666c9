"""A continuous model as a sum of sections of first and second order, and their sampled responses.

Time counts steps of the grid. A section is in companion form, so two real poles can meet and become
a complex pair. The output is linear in B and in the initial state, so those are not kept here.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.linalg import block_diag, expm
from scipy.signal import lfilter

from ...support.arrays import Array

# The bounds of a section's coefficients, by its order. They keep poles under the Nyquist frequency.
_LOWEST = {1: (-1.5,), 2: (-2.0, -2.0)}
_HIGHEST = {1: (5.0,), 2: (9.0, 6.0)}
_RUNAWAY = 4.0  # a mode that grows by more than e to this power in a piece is solved backwards
_PARALLEL = (
    0.98  # the cosine between two modes' output directions, above which they share a section
)


@dataclass(frozen=True, eq=False)
class Section:
    """The modes of s + a[0], or of s^2 + a[1] s + a[0], and how the outputs see them.

    The first `integrators` coefficients are held at zero. Row `pivot` of C is held at [1, 0].
    """

    a: tuple[float, ...]
    C: Array
    pivot: int
    integrators: int = 0

    @property
    def A(self) -> Array:
        return _companion(self.a)

    @property
    def poles(self) -> Array:
        return np.linalg.eigvals(self.A)  # type: ignore[return-value]


@dataclass(frozen=True, eq=False)
class Modes:
    """The part of a model that its output is not linear in."""

    sections: tuple[Section, ...]
    delay: float

    @property
    def order(self) -> int:
        return sum(len(section.a) for section in self.sections)

    @property
    def poles(self) -> Array:
        return np.concatenate([section.poles for section in self.sections])

    @property
    def A(self) -> Array:
        return block_diag(*(section.A for section in self.sections))

    @property
    def C(self) -> Array:
        return np.hstack([section.C for section in self.sections])

    def runs_away(self, steps: float) -> bool:
        return bool(self.poles.real.max() * steps > _RUNAWAY)

    def vector(self, steps: float) -> tuple[Array, Array, Array, Array]:
        """The free numbers, their typical sizes and their bounds, for logs of so many steps."""
        rows: list[tuple[float, ...]] = []
        for section in self.sections:
            size, rates = len(section.a), np.maximum(abs(section.poles), 1 / steps)
            sizes = rates.prod(), rates.sum()
            rows += list(zip(section.a, sizes, _LOWEST[size], _HIGHEST[size], strict=False))[
                section.integrators :
            ]
            for row in np.delete(section.C, section.pivot, 0):
                rows += [(c, rates.max() ** -i, -np.inf, np.inf) for i, c in enumerate(row)]
        quickest = max(abs(self.poles).max(), 1 / steps)
        rows.append((self.delay, max(1.0, 0.3 / quickest), 0.0, steps / 4))
        values, scales, low, high = np.array(rows).T
        return values.clip(low, high), scales, low, high

    def with_vector(self, vector: Array) -> "Modes":
        values, sections = iter(vector.tolist()), []
        for section in self.sections:
            held = section.integrators
            a = (0.0,) * held + tuple(next(values) for _ in section.a[held:])
            C = section.C.copy()
            for row in range(len(C)):
                if row != section.pivot:
                    C[row] = [next(values) for _ in a]
            sections.append(Section(a, C, section.pivot, held))
        return Modes(tuple(sections), next(values))

    def with_integrator(self, index: int) -> "Modes":
        """These modes with one more pole of a section held at the origin."""
        old = self.sections[index]
        held = old.integrators + 1
        new = replace(old, a=(0.0,) * held + old.a[held:], integrators=held)
        return replace(self, sections=(*self.sections[:index], new, *self.sections[index + 1 :]))

    def split(self) -> tuple[Array, Array]:
        """Each pole, and a column for the direction in which the outputs see it."""
        seen = [s.C @ np.vander(s.poles, len(s.a), increasing=True).T for s in self.sections]
        return self.poles, np.hstack(seen)


def modes_from(poles: Array, directions: Array, delay: float) -> Modes:
    """Group poles into sections. Two real poles share one if the outputs see them alike."""
    directions = directions / (np.linalg.norm(directions, axis=0) + 1e-300)
    groups = [
        (np.array([pole, pole.conjugate()]), np.column_stack([seen, seen.conj()]))
        for pole, seen in zip(poles, directions.T, strict=True)
        if pole.imag > 0
    ]
    real = sorted(np.flatnonzero(poles.imag == 0), key=lambda i: abs(poles[i]))
    while real:
        group = [real.pop(0)]
        alike = [i for i in real if abs(directions[:, i] @ directions[:, group[0]]) > _PARALLEL]
        if alike:
            real.remove(alike[0])
            group.append(alike[0])
        groups.append((poles[group], directions[:, group]))
    return Modes(tuple(_section(*group) for group in groups), delay)


def _section(poles: Array, directions: Array) -> Section:
    size, pivot = len(poles), int(abs(directions).prod(1).argmax())
    seen = directions / np.where(directions[pivot] == 0, 1, directions[pivot])
    rate = abs(poles).max() or 1.0
    C = seen @ np.linalg.pinv(np.vander(poles / rate, size, increasing=True).T, 1e-4)
    C = C.real / rate ** np.arange(size)
    C[pivot] = np.eye(size)[0]
    a = np.poly(poles).real[:0:-1].clip(_LOWEST[size], _HIGHEST[size])
    return Section(tuple(a.tolist()), C, pivot)


def _companion(a: Sequence[float]) -> Array:
    return np.vstack([np.eye(len(a))[1:], np.negative(a)])


@lru_cache(maxsize=256)
def _sampled(a: tuple[float, ...], step: float, late: float) -> tuple[Array, Array, Array, Array]:
    """A section behind a hold, whose input changes `late` after each sample.

    Let v be the input, filtered by one over the sampled characteristic polynomial. The state is
    then a blend of neighbouring values of v. Returns that polynomial, its roots, the blend for the
    input, and the blend for a free motion.
    """
    size = len(a)
    held = np.zeros((size + 1, size + 1))
    held[:size, :size], held[size - 1, size] = _companion(a), 1
    whole, new = expm(held * step)[:size], expm(held * (step - late))[:size, size]
    Ad, old = whole[:, :size], whole[:, size] - new
    roots = np.exp(np.linalg.eigvals(held[:size, :size]) * step)
    if size == 1:
        return np.array([1, -Ad[0, 0]]), roots, np.array([old, new]), np.ones((1, 1))
    trace = np.trace(Ad)
    rest = Ad - trace * np.eye(2)  # the adjugate of zI - Ad is zI + rest
    polynomial = np.array([1, -trace, math.exp(-a[1] * step)])
    forced = np.array([rest @ old, old + rest @ new, new])
    return polynomial, roots, forced, np.array([rest[:, 1], [0, 1]])


def state_responses(
    a: tuple[float, ...], inputs: Array, step: float, delay: float
) -> tuple[Array, Array]:
    """A section's state under each row of `inputs`, and each of its free motions.

    Both have the shape (responses, states, samples). The inputs drive the last state. A mode that
    would run away is solved from the end backwards, which only adds a free motion to its response.
    """
    size, samples = len(a), inputs.shape[1]
    whole, part = divmod(delay / step, 1)
    polynomial, roots, forced, free = _sampled(a, step, part * step)
    length = samples + size
    late = inputs[:, (np.arange(length) - int(whole) - 1).clip(0, samples - 1)]
    backwards = np.log(abs(roots)) * samples > _RUNAWAY
    if backwards.all() or not backwards.any():
        v = _solved(polynomial, np.vstack([late, np.zeros(length)]), backwards[0], kick=True)
        v, first = v[:-1], v[-1]
        second = np.r_[first[1:], 0] if backwards[0] else np.r_[0, first[:-1]]
        motions = np.array([first, second][:size])
    else:
        v = late
        for root, back in zip(roots.real, backwards, strict=True):
            v = _solved(np.array([1, -root]), v, back)
        motions = roots.real[:, None] ** (np.arange(length) - length * backwards[:, None])
    return _blended(v, forced, samples), _blended(motions, free, samples)


def _solved(polynomial: Array, inputs: Array, backwards: bool, kick: bool = False) -> Array:
    """Solve polynomial(shift) v = input. With `kick`, the last row is a free motion instead."""
    if backwards:
        inputs, polynomial = inputs[:, ::-1].copy(), polynomial[::-1]
    else:
        order = len(polynomial) - 1
        inputs = np.hstack([np.zeros((len(inputs), order)), inputs[:, :-order]])
    if kick:
        inputs[-1, 0] = 1
    v = lfilter([1.0], polynomial, inputs)
    v[abs(v) < 1e-150] = 0  # arithmetic on subnormal numbers is very slow
    return v[:, ::-1] if backwards else v


def _blended(v: Array, blend: Array, samples: int) -> Array:
    return blend.T @ np.stack([v[:, i : i + samples] for i in range(len(blend))], 1)
