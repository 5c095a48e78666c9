"""How far the watched outputs give way: under a load that nobody stated, and under a bias."""

from dataclasses import replace

import numpy as np

from ...problem.resolved import Job
from ...support.arrays import Array
from ..loops.closed_loop import ClosedLoop, free_response
from ..loops.generalised_plant import GeneralisedPlant
from ..responses.simulation import Resolution, simulate
from ..responses.transient import peaks
from ..solvers.stacks import Poles

USUAL_LOAD = 0.05  # of each actuator's range, either way from its middle


def unstated_loads(rig: GeneralisedPlant, sizes: Array) -> list[Job]:
    """With no load given, one on each actuator of a known size; dry friction; any range's."""
    rest, task = np.zeros(rig.plant.n), rig.task
    pushes = np.diag(np.where(np.isfinite(sizes), USUAL_LOAD * sizes, 0))
    steps = [{"disturbance": push} for push in pushes if push.any() and not task.stated.loads]
    steps += [{"load": np.eye(len(task.loads))[i]} for i in task.frictions]
    steps += [{"trim": np.ones(1)}] * task.trimmed
    return [Job(rest, each, {}, "load") for each in steps]


def load_errors(
    rig: GeneralisedPlant,
    loop: ClosedLoop,
    poles: Poles,
    jobs: list[Job],
    horizon: float,
    resolution: Resolution,
) -> Array:
    """The largest error of each of the loops' signals, under the `unstated_loads`.

    The actuators' loads and dry friction act at once, each with the sign that does most harm.
    """
    moving, together = free_response(rig, loop, jobs), len(jobs) - rig.task.trimmed

    def combined(errors: Array) -> Array:
        return np.maximum(errors[:, :together].sum(1), errors[:, together:].sum(1))

    worst = combined(abs(moving.final))
    for samples in simulate(moving, poles, horizon, resolution):
        final = moving.final[samples.rows, ..., None]
        errors = combined(abs(samples.values.reshape(*final.shape[:3], -1) + final))
        worst[samples.rows] = np.maximum(worst[samples.rows], peaks(samples.t, errors, not loop.dt))
    return worst


def bias_errors(rig: GeneralisedPlant, loop: ClosedLoop) -> Array:
    """The lasting error of each of the loops' signals, with every bias at its worst sign."""
    return abs(loop.at_rest(rig.w.pick("bias").T)[1]).sum(-1)


def bias_gains(rig: GeneralisedPlant, loop: ClosedLoop) -> Array:
    """Each signal's lasting error for a unit of bias in each sensor, in a row for each loop."""
    return abs(loop.at_rest(rig.w.pick("noise").T)[1]).reshape(
        len(loop.A), loop.C.shape[1] * len(rig.task.noise)
    )


def only(loop: ClosedLoop, rows: np.ndarray) -> ClosedLoop:
    return replace(loop, C=loop.C[:, rows], D=loop.D[:, rows])
