"""What a plant does without control, and whether feedback can stabilise it.

Each mode gets its own Popov-Belevitch-Hautus (PBH) test: it is out of the inputs' reach when
[A - pole I, B] loses rank. Every tolerance is relative to the rounding of the entries involved,
so no verdict depends on the units of states, inputs or time.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from ..arrays import Array, Indices, Mask, count
from ..errors import InputError
from .model import Plant

_ROUNDING = 20 * float(np.finfo(float).eps)
_RANK_TOLERANCE = 1e-12
_CANCELLATION = 1e-8  # a sum this small beside its terms is taken as zero
_MODES_NAMED = 3
_LOOKS_DISCRETE = (
    "A looks discrete: its poles lie in or near the unit circle, and most are unstable if it is "
    "continuous. If it is discrete, give its sample time."
)
_LOOKS_CONTINUOUS = (
    "A looks continuous: it has poles in the left half-plane outside the unit circle, which "
    "sampling seldom produces. If it is continuous, set its sample time to 0."
)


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
class Diagnosis:
    """A plant's sizes and its n modes, least stable first; `refusal` says why no gain exists."""

    n: int
    m: int
    p: int
    dt: float | None
    poles: tuple[complex, ...]
    modes: tuple[Mode, ...]
    stabilisable: bool
    refusal: str | None
    warnings: tuple[str, ...]
    summary: tuple[str, ...]


def diagnose(plant: Plant) -> Diagnosis:
    """Return the open-loop modes of `plant` and what follows from them."""
    modes = _modes(plant.A, plant.B, plant.dt, plant.states, ("stable", "marginal", "unstable"))
    refusal = _refusal(modes)
    warnings = [doubt] if (doubt := time_base_warning(plant)) else []
    if idle := [mode for mode in modes if mode.stability == "stable" and not mode.reachable]:
        warnings.append(f"No input reaches {_listed(idle)}. It decays, but no gain can hurry it.")
    if unused := [repr(u) for u, b in zip(plant.inputs, plant.B.T, strict=True) if not b.any()]:
        warnings.append(f"B has a column of zeros, so nothing responds to {', '.join(unused)}.")
    time = f"discrete, sample time {plant.dt:g} s" if plant.dt else "continuous"
    sizes = count(plant.n, "state"), count(plant.m, "input"), count(plant.p, "output")
    kinds = [f"{len(list(same))} {kind}" for kind, same in groupby(m.stability for m in modes)]
    if refusal:
        verdict = "Not stabilisable."
    elif idle:
        verdict = "Stabilisable: the modes that no input reaches are stable."
    else:
        verdict = "Stabilisable: the inputs reach every mode."
    summary = (
        f"{', '.join(sizes)}; {time}.",
        f"Open-loop poles: {', '.join(kinds)}.",
        verdict,
    )
    return Diagnosis(
        *(plant.n, plant.m, plant.p, plant.dt),
        poles=tuple(mode.pole for mode in modes),
        modes=tuple(modes),
        stabilisable=refusal is None,
        refusal=refusal,
        warnings=tuple(warnings),
        summary=summary,
    )


def require_stabilisable(plant: Plant) -> None:
    """Raise InputError, naming the mode, if no gain can stabilise `plant`."""
    modes = _modes(plant.A, plant.B, plant.dt, plant.states, ("marginal", "unstable"))
    if refusal := _refusal(modes):
        raise InputError(refusal, "B")


def unseen_marginal_modes(
    A: Array, Q: Array, dt: float | None, state_names: Sequence[str]
) -> list[Mode]:
    """Return the modes on the stability boundary that a positive semi-definite Q does not see.

    This is the dual test, so here `reachable` is False to mean unseen.
    """
    if np.count_nonzero(Q) == np.count_nonzero(Q.diagonal()) == len(A):
        return []
    return [mode for mode in _modes(A.T, Q, dt, state_names, ("marginal",)) if not mode.reachable]


def looks_discrete(A: Array) -> bool:
    """Whether the poles of A gather on the right of the unit disc, as sampled ones do."""
    poles = np.linalg.eigvals(A)
    right, left = (poles.real > 1e-3).sum(), (poles.real < -1e-3).sum()
    return bool(0.2 < abs(poles).max() <= 1.5 and right > 2 * left and 3 * right >= len(A))


def time_base_warning(plant: Plant) -> str | None:
    """Return a warning if A looks discrete but is taken as continuous, or the other way round."""
    if plant.builtin:
        return None
    if not plant.dt:
        return _LOOKS_DISCRETE if looks_discrete(plant.A) else None
    poles = np.linalg.eigvals(plant.A)
    mostly_left = 2 * (poles.real <= 0).sum() >= plant.n
    outside = ((poles.real < 1e-9) & (abs(poles) > 1.001)).any()
    return _LOOKS_CONTINUOUS if mostly_left and outside else None


def _refusal(modes: Sequence[Mode]) -> str | None:
    lost = [mode for mode in modes if mode.stability != "stable" and not mode.reachable]
    if not lost:
        return None
    return (
        f"No input reaches {_listed(lost)}. No gain can stabilise this plant. Check A and B, or "
        "add an input that acts there."
    )


def _listed(modes: Sequence[Mode]) -> str:
    texts = list(dict.fromkeys(map(str, modes)))
    rest = len(texts) - _MODES_NAMED
    return "; nor ".join(texts[:_MODES_NAMED] + [count(rest, "other mode")] * (rest > 0))


@dataclass(frozen=True)
class _Pole:
    """An eigenvalue, its error bound, and how much each state takes part in it."""

    value: complex
    error: float
    participation: Array


def _modes(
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
        test = _RankTest(A[np.ix_(driven, driven)], B[driven][:, B.any(axis=0)])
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


class _RankTest:
    """The PBH test of one pair (A, B), with rows and columns scaled afresh for each pole."""

    def __init__(self, A: Array, B: Array) -> None:
        self.pair = np.hstack([A, B])
        self.shift = np.eye(*self.pair.shape)
        self.pattern = (self.pair != 0) | (self.shift != 0)
        # Curtis and Reid's scaling: least squares on the logarithms of the non-zero entries. It
        # gives one result whatever the units, and its normal equations serve every pole.
        per_column = self.pattern / self.pattern.sum(axis=0)
        normal = np.diag(self.pattern.sum(axis=1)) - per_column @ self.pattern.T
        self.solver = np.linalg.inv(normal + 1e-9 * np.eye(len(A)))

    def hidden(self, pole: complex, error: float, multiplicity: int) -> list[Array]:
        """Return, for each copy of `pole` out of reach, the share that each state has in it."""
        diagonal = abs(pole) + error / _RANK_TOLERANCE or abs(self.pair).max() * 1e-100
        sizes = abs(self.pair) + diagonal * self.shift
        if not pole and not error:  # an exact zero adds no doubt, and must not set a scale
            sizes = abs(self.pair)
        scaled, rows, columns = self._balanced(sizes)
        shifted = self.pair - (pole if pole.imag else pole.real) * self.shift
        M = np.divide(shifted, sizes, out=np.zeros_like(shifted), where=sizes > 0) * scaled
        if np.linalg.svd(M, compute_uv=False)[-1] > _RANK_TOLERANCE:
            return []
        vectors = list(_left_null_space(M, _RANK_TOLERANCE))
        mixture = np.sqrt(np.arange(2, len(vectors) + 2)) @ vectors
        if len(vectors) < 2 or not _cancels(mixture, M, scaled):
            vectors = [w for w in vectors if _cancels(w, M, scaled)]
        shares = [abs(w) for w in vectors]
        # The rest of a Jordan chain: each w with w B = 0 and w (A - pole I) among those found.
        n = len(M)
        identity = np.exp(rows + columns[:n] - (rows + columns[:n]).max())
        while 0 < len(shares) < multiplicity:
            known = np.linalg.qr((np.array(vectors) * identity).T)[0].T
            stacked = np.vstack([M, known @ self.shift])
            vectors = [w[:n] for w in _left_null_space(stacked, 100 * _RANK_TOLERANCE)]
            if len(vectors) <= len(shares):
                break
            shares += shares[-1:] * (len(vectors) - len(shares))
        return shares

    def _balanced(self, sizes: Array) -> tuple[Array, Array, Array]:
        """Return `sizes` with rows and columns of like size, and the logarithms of the factors."""
        present = sizes > 0
        logs = np.log(sizes, out=np.zeros_like(sizes), where=present)
        totals = np.maximum(present.sum(axis=0), 1)
        solver = self.solver
        if not np.array_equal(present, self.pattern):
            normal = np.diag(present.sum(axis=1)) - (present / totals) @ present.T
            solver = np.linalg.inv(normal + 1e-9 * np.eye(len(sizes)))
        rows = solver @ (present @ (logs.sum(axis=0) / totals) - logs.sum(axis=1))
        logs = np.where(present, logs + rows[:, None], -np.inf)
        columns = -np.where(present.any(axis=0), logs.max(axis=0), 0)
        logs += columns
        lift = -logs.max(axis=1)
        return np.exp(logs + lift[:, None]), rows + lift, columns


def _left_null_space(M: NDArray[Any], tolerance: float) -> NDArray[Any]:
    """Return rows w with w M = 0, in echelon form so that unrelated states stay apart."""
    U, values, V = np.linalg.svd(M)
    rank = (values > tolerance).sum()
    basis = U[:, rank:].conj().T
    # One step of refinement makes the small entries accurate too.
    basis = basis - (basis @ M @ V[:rank].conj().T / values[:rank]) @ U[:, :rank].conj().T
    if len(basis) < 2:
        return basis
    pivots = linalg.qr(basis, mode="r", pivoting=True)[1][: len(basis)]
    return np.linalg.solve(basis[:, pivots], basis)


def _cancels(w: NDArray[Any], M: NDArray[Any], sizes: Array) -> bool:
    """Whether w M is small because its terms cancel, rather than because they are small."""
    trials = (w * (abs(w) > noise) for noise in (0, 1e-13, 1e-10, 1e-7, 1e-4))
    return any((abs(v @ M) <= _CANCELLATION * (abs(v) @ sizes)).all() for v in trials)
