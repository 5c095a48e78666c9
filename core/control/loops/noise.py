"""What sensor noise does to a closed loop."""

import numpy as np

from ...support.arrays import Array, Mask
from ..solvers.doubling import lyapunov
from ..solvers.modes import ROUNDING, Modes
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
    variance, rest = np.zeros(C.shape[:2]), np.arange(len(C))
    if loop.modes:
        variance, exact = _modal_variance(loop.modes, noise_inputs(rig, loop)[0], C, bool(loop.dt))
        rest = rest[~exact]
    if len(rest):
        variance[rest] = (C[rest] @ covariance(rig, loop[rest], poles[rest]) * C[rest]).sum(-1)
    return np.sqrt(np.maximum(variance, 0) + (direct if rig.dt else np.where(direct, np.inf, 0)))


def _modal_variance(modes: Modes, B: Array, C: Array, discrete: bool) -> tuple[Array, Mask]:
    """The variances, and the loops in which they are good to six digits."""
    left, right = C @ modes.V, modes.W @ B
    p, q = modes.poles[:, :, None], modes.poles.conj()[:, None]
    X = right @ right.conj().mT / (1 - p * q if discrete else -p - q)
    variance = (left @ X * left.conj()).real.sum(-1)
    spread = np.sqrt(abs(np.diagonal(X, 0, 1, 2)))[..., None]
    error = modes.error(left, spread) ** 2 * 1e6 + ROUNDING * (abs(left) @ spread) ** 2
    return variance, np.all(error[..., 0] <= 1e-6 * variance, 1)
