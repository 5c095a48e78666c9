"""The signals of a loop that can be measured, at its samples and between them."""

import math

import numpy as np

from ...support.arrays import Array
from .generalised_plant import GeneralisedPlant
from .system import System, sampled

AT_SAMPLES = np.zeros(1)


def offsets(rig: GeneralisedPlant, horizon: float, fine: bool) -> Array:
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


def signal_map(rig: GeneralisedPlant, loop: System, after: Array) -> Array:
    """Each of the plant's outputs as a row on [states; inputs], at some times after a sample."""
    key = loop.states.size, after.tobytes()
    if key not in rig.signal_maps:
        rig.signal_maps[key] = np.array([_after(rig, loop, time) for time in after.tolist()])
    return rig.signal_maps[key]


def _after(rig: GeneralisedPlant, loop: System, time: float) -> Array:
    plant, u = rig.lagged, loop.inputs["u"]
    if not time:
        return np.hstack([loop.C, loop.D])[: plant.outputs.size]
    s, v = np.split(np.eye(loop.states.size + loop.inputs.size), [loop.states.size])
    # The commands from the oldest to the present one.
    line = np.split(np.vstack([s[loop.states["controller"].stop :], v[u]]), rig.slots + 1)
    v[u], held = line[0], sampled(plant, time)
    x = held.A @ s[: plant.states.size] + held.B @ v
    late = rig.delay - (rig.slots - 1) * (rig.dt or 0.0)
    if rig.slots and time > late:  # the next command has arrived
        x += sampled(plant, time - late).B[:, u] @ (line[1] - line[0])
        v[u] = line[1]
    return plant.C @ x + plant.D @ v


def interleaved(t: Array, values: Array, after: Array) -> tuple[Array, Array]:
    """Put (N, offsets × signals, samples) in order of time, up to the last sample."""
    count = len(after)
    if count == 1:
        return t, values
    end = (len(t) - 1) * count + 1
    values = values.reshape(len(values), count, -1, len(t)).transpose(0, 2, 3, 1)
    return (t[:, None] + after).ravel()[:end], values.reshape(*values.shape[:2], -1)[..., :end]
