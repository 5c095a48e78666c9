"""A plant's modes: their poles, stability, states, and whether the inputs reach them.

Every tolerance is relative to the rounding of the entries involved, so no verdict depends on the
units of states, inputs or time.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from ..support.arrays import Array, Indices, Mask
from .rank_test import RankTest

_ROUNDING = 20 * float(np.finfo(float).eps)


@dataclass(frozen=True)
class Mode:
    """One pole. `stability` is 'stable', 'marginal' or 'unstable'; `states` has the largest first.

    For a mode out of reach, `states` are those in the combination that no input can move.
    """

    pole: complex
    stability: str
    reachable: bool
    states: tuple[str, ...]

    @property
    def location(self) -> str:
        """The pole as text, such as '+2' or '-0.5 ± 3j'."""
        real = f"{self.pole.real:+.6g}" if self.pole.real else "0"
        return f"{real} ± {abs(self.pole.imag):.6g}j" if self.pole.imag else real

    def __str__(self) -> str:
        *others, last = [repr(name) for name in self.states]
        what = f"made up of states {', '.join(others)} and" if others else "mostly state"
        return f"the {self.stability} mode at {self.location}, which is {what} {last}"


@dataclass(frozen=True)
class _Pole:
    """An eigenvalue, its error bound, and how much each state takes part in it."""

    value: complex
    error: float
    participation: Array


def find_modes(
    A: Array, B: Array, dt: float | None, names: Sequence[str], kinds: Sequence[str]
) -> list[Mode]:
    """Return the modes whose stability is among `kinds`."""
    paths = _paths(A)
    driven = np.asarray(paths[:, B.any(axis=1)].any(axis=1))
    blocks = (paths & paths.T).argmax(axis=1)  # states that feed each other share a label
    found = [
        (driven[block], pole)
        for block in np.unique(blocks)
        for pole in _block_poles(A, np.flatnonzero(blocks == block))
    ]
    floor = _ROUNDING * max(abs(pole.value) for _, pole in found)
    modes, repeated = [], list[list[_Pole]]()
    for is_driven, pole in found:
        value, stability = _classified(pole.value, max(pole.error, floor), dt)
        if stability not in kinds or value.imag < 0:
            continue
        pole = _Pole(value, max(pole.error, abs(value - pole.value)), pole.participation)
        if not is_driven:
            modes.append(Mode(value, stability, False, _leading(pole.participation, names)))
        elif same := [g for g in repeated if abs(g[0].value - value) <= g[0].error + pole.error]:
            same[0].append(pole)
        else:
            repeated.append([pole])
    if repeated:
        test = RankTest(A[np.ix_(driven, driven)], B[driven][:, B.any(axis=0)])
        driven_names = [names[i] for i in np.flatnonzero(driven).tolist()]
    for group in repeated:
        best = min(group, key=lambda pole: pole.error)
        hidden = test.hidden(best.value, best.error, len(group))
        for i, pole in enumerate(group):
            stability = _classified(pole.value, max(pole.error, floor), dt)[1]
            shares = (hidden[i], driven_names) if i < len(hidden) else (pole.participation, names)
            modes.append(Mode(pole.value, stability, i >= len(hidden), _leading(*shares)))
    modes += [
        Mode(m.pole.conjugate(), m.stability, m.reachable, m.states) for m in modes if m.pole.imag
    ]
    order = ("unstable", "marginal", "stable").index
    return sorted(
        modes,
        key=lambda m: (order(m.stability), -abs(m.pole) if dt else -m.pole.real, abs(m.pole.imag)),
    )


def _paths(A: Array) -> Mask:
    """Entry (i, j) says whether state j acts on state i, directly or through others."""
    paths = (A != 0) + np.eye(len(A))
    for _ in range(len(A).bit_length()):
        paths = np.sign(paths @ paths)
    return paths > 0


def _block_poles(A: Array, states: Indices) -> Iterator[_Pole]:
    """Yield the eigenvalues of one irreducible diagonal block of A."""
    shares = np.zeros((len(states), len(A)))
    if len(states) == 1:
        value = A[states[0], states[0]]
        shares[0, states] = 1
        yield _Pole(complex(value), _ROUNDING * abs(value), shares[0])
        return
    # LAPACK stops balancing once the diagonal dominates, which would leave the units in.
    diagonal = np.diag(A[states, states])
    block = linalg.lapack.dgebal(A[np.ix_(states, states)] - diagonal, scale=1)[0] + diagonal
    noise = _ROUNDING * abs(block).sum(axis=1).max()
    values, left, right = linalg.eig(block, left=True, check_finite=False)
    errors = noise / np.maximum(abs((left.conj() * right).sum(axis=0)), 1e-16)
    shares[:, states] = (abs(left) * abs(right) + 1e-30 * abs(right)).T
    labels = _clusters(block, values, errors, noise)
    for i, label in enumerate(labels):
        # Rounding scatters a k-fold pole by eps^(1/k), but leaves the mean of the k in place.
        members = values[labels == label]
        value = complex(members.mean())
        error = min(errors[i], noise * (1e4 if len(members) == 1 else 50))
        if members.imag.min() <= 0 <= members.imag.max():
            value = complex(value.real)
        yield _Pole(value, error, shares[i])


def _clusters(block: Array, values: NDArray[Any], errors: Array, noise: float) -> Indices:
    """Label alike the eigenvalues that a perturbation the size of `noise` could merge."""
    labels = np.arange(len(values))
    gaps = abs(values[:, None] - values)
    close = np.argwhere(np.triu(gaps <= 4 * np.minimum(errors[:, None], errors), 1))
    # Shortest first, and only between neighbours: no third eigenvalue may lie between the two.
    for i, j in sorted(close.tolist(), key=lambda pair: gaps[pair[0], pair[1]]):
        if labels[i] == labels[j] or (np.maximum(gaps[i], gaps[j]) < gaps[i, j]).any():
            continue
        middle = (values[i] + values[j]) / 2 * np.eye(len(block))
        if gaps[i, j] <= noise or np.linalg.norm(block - middle, -2) <= noise:
            labels[labels == labels[j]] = labels[i]
    return labels


def _classified(pole: complex, error: float, dt: float | None) -> tuple[complex, str]:
    """Return the pole, moved onto the boundary if it is within `error` of it, and its kind."""
    growth = abs(pole) - 1 if dt else pole.real
    if abs(growth) > error or (dt and not pole):
        return pole, "unstable" if growth > 0 else "stable"
    return pole / abs(pole) if dt else complex(0, pole.imag), "marginal"


def _leading(shares: Array, names: Sequence[str]) -> tuple[str, ...]:
    shares = (shares / shares.max()).round(6)
    return tuple(names[i] for i in np.argsort(-shares, kind="stable")[:4] if shares[i] >= 0.2)
