"""The equilibrium that holds chosen outputs at a reference."""

import numpy as np

from ...plants.plant import Plant
from ...support.arrays import Array, count
from ...support.errors import InputError

_RANK_TOLERANCE = 1e-11


def equilibrium(plant: Plant, tracked: list[int], watched: list[int]) -> Array:
    """Return the (n + m, q) matrix that maps a reference to its steady state and input.

    Spare inputs first keep the other watched outputs nearest zero, and then spend least.
    """
    n, m = plant.n, plant.m
    if len(tracked) > m:
        raise InputError(
            f"{count(len(tracked), 'output')} cannot be held at separate targets by "
            f"{count(m, 'input')}. Give a reference to at most {m}.",
            "reference",
        )
    rest = np.hstack([plant.A - np.eye(n) if plant.dt else plant.A, plant.B])
    outputs = np.hstack([plant.C, plant.D])
    scale = _column_scales(np.vstack([rest, outputs[tracked]]))
    # A plant that can be stabilised has an m-dimensional space of equilibria.
    free = np.linalg.svd(unit_rows(rest * scale))[2][n:].T
    outputs = outputs * scale
    reach = unit_rows(outputs[tracked]) @ free
    if np.linalg.svd(reach, compute_uv=False).min() < _RANK_TOLERANCE:
        raise InputError(_untrackable(plant, tracked, reach), "reference")
    sizes = np.linalg.norm(outputs[tracked], axis=1)
    steady = free @ np.linalg.pinv(reach) / sizes
    free = free @ np.linalg.svd(reach)[2][len(tracked) :].T
    others = outputs[[i for i in watched if i not in tracked]]
    for wish in (others, np.diag(scale)[n:]):
        if wish.any() and free.size:
            left, values, right = np.linalg.svd(wish @ free)
            rank = int((values > _RANK_TOLERANCE * abs(wish).max()).sum())
            undo = right[:rank].T / values[:rank] @ left[:, :rank].T
            steady, free = steady - free @ undo @ wish @ steady, free @ right[rank:].T
    return scale[:, None] * steady


def _untrackable(plant: Plant, tracked: list[int], reach: Array) -> str:
    for i, row in zip(tracked, reach, strict=True):
        if np.linalg.norm(row) < _RANK_TOLERANCE:
            if drifting := _drifting(plant, tracked):
                return _drift(plant.outputs[i], drifting)
            return (
                f"Output {plant.outputs[i]!r} is zero at every equilibrium (the plant has a zero "
                "at zero frequency), so no controller can hold it at a reference. Track another "
                "output."
            )
    names = ", ".join(repr(plant.outputs[i]) for i in tracked)
    return (
        f"At equilibrium the outputs {names} are tied to each other, so they cannot be held at "
        "separate targets. Track fewer of them."
    )


def _drift(output: str, states: list[str]) -> str:
    names = " and ".join(map(repr, states))
    subject, them = (
        (f"states {names} drift", "them") if states[1:] else (f"state {names} drifts", "it")
    )
    flags = " ".join(f'--drop "{name}"' if " " in name else f"--drop {name}" for name in states)
    return (
        f"While output {output!r} is held at a reference, {subject} without end, as an angle does "
        f"at a steady speed. Nothing else depends on {them}, so leave {them} out: {flags}, or "
        "'States to leave out' in the editor."
    )


def _drifting(plant: Plant, tracked: list[int]) -> list[str]:
    """The pure integrators that nothing uses, if the outputs could be held without them."""
    rest = np.hstack([plant.A - np.eye(plant.n) if plant.dt else plant.A, plant.B])
    system = np.vstack([rest, np.hstack([plant.C, plant.D])[tracked]])
    gone = [i for i in range(plant.n) if not system[:, i].any()]

    def can_hold(without: list[int]) -> bool:
        M = np.delete(np.delete(system, without, axis=0), without, axis=1)
        sizes = np.linalg.svd(unit_rows(M * _column_scales(M)), compute_uv=False)
        return bool(sizes.min() > _RANK_TOLERANCE)

    if not gone or len(gone) == plant.n or not can_hold(gone):
        return []
    for i in reversed(gone):  # keep those that come to rest
        others = [j for j in gone if j != i]
        if others and can_hold(others):
            gone = others
    return [plant.states[i] for i in sorted(gone)]


def unit_rows(M: Array) -> Array:
    sizes = np.linalg.norm(M, axis=1, keepdims=True)
    return M / np.where(sizes > 0, sizes, 1)


def _column_scales(M: Array) -> Array:
    """Scales that bring the non-zero entries near 1, so that ranks do not depend on units."""
    used = abs(M) > 0
    logs = np.log(abs(M), where=used, out=np.zeros(M.shape))
    weights = used.astype(float)
    for _ in range(3):
        columns = np.zeros(M.shape[1])
        for _ in range(50):
            rows = -(weights * (logs + columns)).sum(1) / (weights.sum(1) + 1e-300)
            columns = -(weights * (logs + rows[:, None])).sum(0) / (weights.sum(0) + 1e-300)
        # Rounding noise where a zero belongs must not steer the scales.
        weights = used * np.exp(np.minimum(logs + rows[:, None] + columns, 0))
    return np.exp(columns)
