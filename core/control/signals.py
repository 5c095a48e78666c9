"""The signals of a loop that can be measured, at its samples and between them."""

import math

import numpy as np

from ..support.arrays import Array, Indices
from .rig import OpenLoop, Rig

AT_SAMPLES = np.zeros(1)


def signal_rows(rig: Rig) -> dict[str, Indices]:
    """Where each kind of signal stands among a closed loop's rows."""
    plant = rig.plant
    sizes = (plant.p, plant.m, plant.n, 0 if plant.iae_signal is None else len(plant.iae_signal))
    rows = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
    return dict(zip(("output", "input", "state", "iae"), rows, strict=True))


def offsets(rig: Rig, horizon: float, fine: bool) -> Array:
    """The times after each sample at which a continuous plant must be looked at."""
    dt = rig.scenario.sample_time
    if not dt:
        return AT_SAMPLES
    sizes = abs(rig.poles) * dt
    turn = max(abs(rig.poles.imag).max() * dt, min(sizes.max(), 0.3), 60 * dt / horizon)
    count = min(math.ceil(turn / 0.03), 64) if fine else min(math.ceil(turn / 0.15), 24)
    shares = np.arange(count) / count
    # With feedthrough an output jumps at each sample, and may peak just before it.
    return dt * (np.r_[shares, 1 - 1e-6] if rig.plant.D.any() else shares)


def signal_map(rig: Rig, loop: OpenLoop, after: Array) -> Array:
    """Every signal as a row on [s; u; disturbance], at each of some times after a sample."""
    key = loop.A.shape[-1], after.tobytes()
    if key not in rig.signal_maps:
        rig.signal_maps[key] = np.array([_after(rig, loop, time) for time in after.tolist()])
    return rig.signal_maps[key]


def _after(rig: Rig, loop: OpenLoop, time: float) -> Array:
    plant, size, m = rig.plant, loop.A.shape[-1], rig.plant.m

    def pick(first: int, count: int = m) -> Array:
        return np.eye(count, size + 2 * m, first)

    x, command, push = pick(0, len(rig.Ap)), pick(size), pick(size + m)
    outputs = np.hstack([loop.C, loop.D, plant.D])
    if time:
        acting = pick(size - m * rig.slots)
        A, B = rig.held(time)
        x = A @ x + B @ (acting + push)
        late = rig.delay - (rig.slots - 1) * (rig.dt or 0.0)
        if rig.slots and time > late:  # the next command has arrived
            older, acting = acting, pick(size - m * (rig.slots - 1))
            x += rig.held(time - late)[1] @ (acting - older)
        outputs = plant.C @ x[: plant.n] + plant.D @ (acting + push)
    own = [] if plant.iae_signal is None else [plant.iae_signal @ x[: plant.n]]
    return np.vstack([outputs, command, x[: plant.n], *own])


def interleaved(t: Array, values: Array, after: Array) -> tuple[Array, Array]:
    """Put (N, offsets × signals, samples) in order of time, up to the last sample."""
    count = len(after)
    if count == 1:
        return t, values
    end = (len(t) - 1) * count + 1
    values = values.reshape(len(values), count, -1, len(t)).transpose(0, 2, 3, 1)
    return (t[:, None] + after).ravel()[:end], values.reshape(*values.shape[:2], -1)[..., :end]
