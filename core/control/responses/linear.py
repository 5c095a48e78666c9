"""One design's response, for people to look at."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from ...problem.resolved import Job
from ...support.arrays import Array
from ..loops.closed_loop import ClosedLoop, close, free_response
from ..loops.controller import Controller
from ..loops.generalised_plant import GeneralisedPlant
from ..loops.noise import covariance, noise_inputs
from ..loops.signals import AT_SAMPLES, interleaved, offsets
from ..solvers.stacks import eigenvalues
from .simulation import PLOT, simulate
from .targets import disturbed, targets
from .transient import settling_band

_NOISY_STEPS = 1500


@dataclass(frozen=True)
class Response:
    """One job's response on the linear model. Signals are deviations from the operating point.

    Attributes
    ----------
    t : ndarray, shape (k,)
        Seconds, unevenly spaced. For a discrete gain each is a sampling instant, unless the times
        between were asked for.
    outputs, states : ndarray, shape (p, k) and (n, k)
        One row for each signal.
    inputs : ndarray, shape (m, k)
        The commands, before any delay.
    targets, bands : ndarray, shape (p,)
        An output has settled once it stays within its band of its target. Under a load, the target
        is where it comes to rest.
    estimates : ndarray or None
        With sensors, the states as the controller knows them.
    setpoints : ndarray or None
        Where the outputs were asked to be. Under a load, these may differ from the targets.
    """

    t: Array
    outputs: Array
    states: Array
    inputs: Array
    targets: Array
    bands: Array
    estimates: Array | None = None
    setpoints: Array | None = None


def respond(
    rig: GeneralisedPlant,
    controller: Controller,
    job: Job,
    between: bool = False,
    horizon: float = 0.0,
) -> Response:
    """Simulate one controller on one job. The loop must be stable."""
    horizon = horizon or rig.horizon
    with np.errstate(all="ignore"):
        after = offsets(rig, horizon, fine=False) if between else AT_SAMPLES
        loop, rows = close(rig, controller, after=after), rig.system.outputs
        loop = _with_estimates(rig, controller, loop, len(after))
        moving = free_response(rig, loop, [job])
        samples = next(simulate(moving, eigenvalues(loop.A), horizon, PLOT))
        t, values = interleaved(samples.t, samples.values + moving.final[0, ..., None], after)
        outputs, states, inputs = (values[0, rows[kind]] for kind in ("output", "state", "input"))
        every = range(rig.plant.p)
        setpoints, rests = (levels[0, 0] for levels in targets(rig, [job], moving, every))
        steps = rig.plant.C @ job.start + moving.before[0, 0, rows["output"]] - rests
        judge = settling_band(rig.scenario, every, steps, disturbed([job]))
        bands = judge.scales(t, (outputs - rests[:, None])[None], not loop.dt).band
    estimates = None if controller.estimate is None else values[0, -rig.plant.n :]
    return Response(t, outputs, states, inputs, rests, bands, estimates, setpoints)


def respond_to_noise(
    rig: GeneralisedPlant,
    controller: Controller,
    job: Job,
    rng: np.random.Generator,
) -> Response:
    """The response with one draw of sensor noise, at even times.

    Where steps skip samples, or time is continuous, each adds a draw with the exact covariance.
    White noise that reaches a signal directly is averaged over a step.
    """
    quiet, horizon = respond(rig, controller, job), rig.horizon
    loop = _with_estimates(rig, controller, close(rig, controller), 1)
    moving, (B, D) = free_response(rig, loop, [job]), (M[0] for M in noise_inputs(rig, loop))
    stride = math.ceil(horizon / loop.dt / _NOISY_STEPS) if loop.dt else 0
    dt = stride * loop.dt if loop.dt else horizon / _NOISY_STEPS
    A = np.linalg.matrix_power(loop.A[0], stride) if stride else linalg.expm(loop.A[0] * dt)
    t: Array = np.arange(round(horizon / dt) + 1, dtype=float) * dt
    noise = rng.standard_normal((B.shape[1], len(t)))
    kicks = B @ noise
    if stride != 1:
        X = covariance(rig, loop, eigenvalues(loop.A))[0]
        scale = np.sqrt(abs(X.diagonal())) + 1e-150
        variances, axes = np.linalg.eigh((X - A @ X @ A.T) / scale / scale[:, None])
        kicks = (
            scale[:, None] * axes * np.sqrt(variances.clip(0)) @ rng.standard_normal(kicks.shape)
        )
    states = [moving.start[0, 0]]
    for kick in kicks.T[:-1]:
        states.append(A @ states[-1] + kick)
    direct = D @ noise * (1 if rig.dt else math.sqrt((loop.dt or 1.0) / dt))
    values = moving.C[0] @ np.array(states).T + moving.final[0, 0, :, None] + direct
    outputs, x, inputs = (values[rig.system.outputs[kind]] for kind in ("output", "state", "input"))
    return replace(
        quiet, t=t, outputs=outputs, states=x, inputs=inputs, estimates=values[-rig.plant.n :]
    )


def _with_estimates(
    rig: GeneralisedPlant, controller: Controller, loop: ClosedLoop, times: int
) -> ClosedLoop:
    """Add the estimates after the other signals, at each of the times within a sample."""
    if (estimate := controller.estimate) is None:
        return loop
    view = rig.open_loop(controller.dynamics)
    on_s, on_inputs = view.output("read")

    def joined(rows: Array, on_read: Array) -> Array:
        more = estimate @ on_read
        return np.concatenate([part for own in np.split(rows, times, 1) for part in (own, more)], 1)

    return replace(loop, C=joined(loop.C, on_s), D=joined(loop.D, view.split(on_inputs)[1]))
