"""Whether a sampled loop survives a further delay that is not a whole number of samples."""

import numpy as np

from ...support.arrays import Array, Indices, Mask
from ...support.stopping import checkpoint
from ..loops.closed_loop import broken
from ..loops.controller import Controller
from ..loops.generalised_plant import GeneralisedPlant
from ..solvers.sampling import held_inputs
from ..solvers.stacks import eigenvalues

_SHARES = (0.25, 0.5, 0.75, 1.0)
_BISECTIONS = 12
_ROUGHLY = 0.97


def survivable(
    rig: GeneralisedPlant, controller: Controller, margins: Array, sufficient: Array
) -> Array:
    """Lower each delay margin to what the sampled plant is really stable with, or to `sufficient`.

    Where that is finite the margin only ranks a search's candidates, and is found less finely.
    """
    stable_at, unstable_at = np.zeros(len(controller)), np.full(len(controller), np.inf)
    rows = np.arange(len(controller))

    def attempt(rows: Indices, further: Array) -> Mask:
        if not len(rows):
            return np.zeros(0, bool)
        checkpoint()
        ok = _stable(rig, controller[rows], rig.delay + further)
        stable_at[rows[ok]], unstable_at[rows[~ok]] = further[ok], further[~ok]
        return ok

    for share in _SHARES:
        further = np.minimum(share * margins[rows], sufficient[rows])
        rows = rows[attempt(rows, further) & (further < sufficient[rows])]
    rows = np.flatnonzero(np.isfinite(unstable_at))
    for _ in range(_BISECTIONS):
        attempt(rows, (stable_at[rows] + unstable_at[rows]) / 2)
        rows = rows[np.isinf(sufficient[rows]) | (stable_at[rows] < _ROUGHLY * unstable_at[rows])]
    return np.where(np.isfinite(unstable_at), stable_at, np.minimum(margins, sufficient))


def _stable(rig: GeneralisedPlant, controller: Controller, delays: Array) -> Mask:
    """Each loop's stability with its own delay. The state is [s; u[k-1]; u[k-2]; ...]."""
    loop, dt = broken(rig, controller), rig.dt or 0.0
    count, m, k = loop.K.shape
    slots = np.maximum(np.ceil(delays / dt), 1).astype(int)
    size = k + m * slots.max()
    closed = np.zeros((count, size, size))
    closed[:, :k, :k] = loop.A
    closed[:, k : k + m, :k] = -loop.K
    closed[:, k + m :, k:-m] = np.eye(size - k - m)
    early = np.zeros((count, k, m))
    A, B = rig.lagged.A, rig.lagged.B[:, rig.lagged.inputs["u"]]
    early[:, : len(A)] = held_inputs(A, B, slots * dt - delays)
    late, D = loop.B - early, np.broadcast_to(loop.D, (count, m, m))
    for slot in np.unique(slots).tolist():
        rows, oldest = slots == slot, slice(k + m * (slot - 1), k + m * slot)
        closed[rows, :k, oldest] = late[rows]
        closed[rows, k : k + m, oldest] -= D[rows]
        # These rows make the second oldest command.
        closed[rows, :k] += early[rows] @ closed[rows, oldest]
    return abs(eigenvalues(closed)).max(1) < 1
