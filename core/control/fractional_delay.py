"""Whether a sampled loop survives a further delay that is not a whole number of samples."""

import numpy as np

from ..support.arrays import Array, Indices, Mask
from .model import Model
from .sampling import hold
from .stacks import eigenvalues

_SHARES = (0.25, 0.5, 0.75, 1.0)
_BISECTIONS = 12


def survivable(model: Model, K: Array, margins: Array) -> Array:
    """Lower each delay margin to what the sampled plant is really stable with, if need be."""
    stable_at, unstable_at = np.zeros(len(K)), np.full(len(K), np.inf)
    rows = np.arange(len(K))

    def attempt(rows: Indices, further: Array) -> Mask:
        ok = _stable(model, K[rows], model.delay + further) if len(rows) else np.zeros(0, bool)
        stable_at[rows[ok]], unstable_at[rows[~ok]] = further[ok], further[~ok]
        return ok

    for share in _SHARES:
        rows = rows[attempt(rows, share * margins[rows])]
    rows = np.flatnonzero(np.isfinite(unstable_at))
    for _ in range(_BISECTIONS):
        attempt(rows, (stable_at[rows] + unstable_at[rows]) / 2)
    return np.where(np.isfinite(unstable_at), stable_at, margins)


def _stable(model: Model, K: Array, delays: Array) -> Mask:
    """Each loop's stability with its own delay. The state is [x; u[k-1]; u[k-2]; ...]."""
    plant, k, m, dt = model.plant, model.order, model.plant.m, model.dt or 0.0
    slots = np.maximum(np.ceil(delays / dt), 1).astype(int)
    size = k + m * slots.max()
    closed = np.zeros((len(K), size, size))
    closed[:, :k, :k] = model.A
    closed[:, k : k + m, :k] = -K
    closed[:, k + m :, k:-m] = np.eye(size - k - m)
    for A, count, delay in zip(closed, slots.tolist(), delays.tolist(), strict=True):
        early = np.zeros((k, m))
        early[: plant.n] = hold(plant.A, plant.B, count * dt - delay)[1]
        oldest = k + m * (count - 1)
        A[:k, oldest : oldest + m] = model.B - early
        A[:k] += early @ A[oldest : oldest + m]  # these rows make the second oldest command
    return abs(eigenvalues(closed)).max(1) < 1
