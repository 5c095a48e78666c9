"""What sensor noise does to a closed loop."""

import numpy as np

from ...support.arrays import Array
from ..solvers.doubling import lyapunov
from ..solvers.stacks import Poles
from .closed_loop import ClosedLoop
from .generalised_plant import GeneralisedPlant


def noise_inputs(rig: GeneralisedPlant, loop: ClosedLoop) -> tuple[Array, Array]:
    """B and D for noises of unit variance, or in continuous time of unit intensity."""
    # A continuous loop with a delay is stepped, and a step holds the noise's mean over it.
    size = rig.task.noise / np.sqrt(loop.dt if loop.dt and not rig.dt else 1)
    return loop.B[..., rig.w["noise"]] * size, loop.D[..., rig.w["noise"]] * size


def covariance(rig: GeneralisedPlant, loop: ClosedLoop, poles: Poles) -> Array:
    """The steady covariance of each stable loop's state."""
    B = noise_inputs(rig, loop)[0]
    return lyapunov(loop.A.mT, B @ B.mT, poles, bool(loop.dt))


def steady_rms(rig: GeneralisedPlant, loop: ClosedLoop, poles: Poles, rows: slice) -> Array:
    """The RMS of some signals of each stable loop; infinite where white noise gets through."""
    C, D = loop.C[:, rows], noise_inputs(rig, loop)[1][:, rows]
    direct = (D**2).sum(-1)
    variance = (C @ covariance(rig, loop, poles) * C).sum(-1)
    return np.sqrt(np.maximum(variance, 0) + (direct if rig.dt else np.where(direct, np.inf, 0)))
