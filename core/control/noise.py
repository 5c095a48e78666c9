"""What sensor noise does to a closed loop."""

import numpy as np

from ..support.arrays import Array
from .doubling import lyapunov
from .loop import ClosedLoop
from .rig import Rig
from .stacks import Poles


def noise_inputs(rig: Rig, loop: ClosedLoop) -> tuple[Array, Array]:
    """B and D for noises of unit variance, or in continuous time of unit intensity."""
    columns = slice(len(rig.tracked), len(rig.tracked) + len(rig.noise))
    # A continuous loop with a delay is stepped, and a step holds the noise's mean over it.
    size = rig.noise / np.sqrt(loop.dt if loop.dt and not rig.dt else 1)
    return loop.B[..., columns] * size, loop.D[..., columns] * size


def covariance(rig: Rig, loop: ClosedLoop, poles: Poles) -> Array:
    """The steady covariance of each stable loop's state."""
    B = noise_inputs(rig, loop)[0]
    return lyapunov(loop.A.mT, B @ B.mT, poles, bool(loop.dt))


def steady_rms(rig: Rig, loop: ClosedLoop, poles: Poles, rows: slice) -> Array:
    """The RMS of some signals of each stable loop; infinite where white noise gets through."""
    C, D = loop.C[:, rows], noise_inputs(rig, loop)[1][:, rows]
    direct = (D**2).sum(-1)
    variance = (C @ covariance(rig, loop, poles) * C).sum(-1)
    return np.sqrt(np.maximum(variance, 0) + (direct if rig.dt else np.where(direct, np.inf, 0)))
