"""Exact responses of a stack of linear loops, on a time grid fitted to their poles.

Time is counted in ticks and cut into octaves [2^j, 2^(j+1)). The states in an octave are the
states of all earlier time, multiplied by the transition matrix over 2^j ticks; squaring that
matrix gives the next octave's. Before each octave the earlier states are thinned to the step that
the modes still alive need. So a stiff loop costs a few more octaves, and only a lightly damped
one costs many samples.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...support.arrays import Array, Indices
from ...support.stopping import checkpoint
from ..loops.closed_loop import FreeResponse
from ..solvers.stacks import Poles, expm1, single

_GROUP_ELEMENTS = 2**18  # samples held at once: enough to amortise calls, few enough for the cache
_CALL_ELEMENTS = 40_000  # what one more group costs in overhead, counted in samples
_MOST_ELEMENTS = 2**25  # samples of one loop: beyond this, its densest octaves are thinned
_SPARED = 4  # halvings of a grid that is too coarse in any case
_TABLE = 8  # at most 2**_TABLE states of an octave are worked out; the rest are only read


@dataclass(frozen=True)
class Resolution:
    """How finely to sample.

    An octave has from 2**least to 2**most samples. An oscillation turns at most `angle` radians
    a step until it has decayed by exp(-hold), and is then let go gradually. In continuous time
    the fastest pole moves at most `first` radians a tick. The precision may be `single`.
    """

    least: int
    most: int
    angle: float
    hold: float
    first: float
    single: bool = False


ROUGH = Resolution(least=4, most=12, angle=0.4, hold=6, first=1 / 2, single=True)
SEARCH = Resolution(least=4, most=12, angle=0.4, hold=6, first=1 / 8)
FINAL = Resolution(least=6, most=16, angle=0.12, hold=16, first=1 / 256)
PLOT = Resolution(least=6, most=11, angle=0.15, hold=5, first=1 / 16)


@dataclass(frozen=True)
class Samples:
    """Signals less their final values, (N × jobs, signals, times), for some `rows` of a stack."""

    rows: Indices
    t: Array
    values: Array


def simulate(
    motion: FreeResponse, poles: Poles, horizon: float, resolution: Resolution
) -> Iterator[Samples]:
    """Sample every stable loop over the horizon, in groups that need similar grids."""
    if not len(poles):
        return
    if motion.dt:
        tick, total = motion.dt, max(1, round(horizon / motion.dt))
        rates = np.log(np.where(abs(poles) < 1e-30, 1e-30, poles))
        # Nothing is interpolated between a discrete loop's samples, so skip fewer of them.
        least, angle = resolution.least + 1, resolution.angle / 4
    else:
        least, angle = resolution.least, resolution.angle
        needed = horizon * abs(poles).max() / resolution.first
        total = 2 ** max(least + 1, math.ceil(math.log2(needed)))
        tick = horizon / total
        rates = poles * tick
    octaves = np.arange((total - 1).bit_length())
    decay = np.clip(-rates.real[..., None] * 2.0**octaves - resolution.hold, 0, 400)
    turn = (abs(rates.imag)[..., None] * np.exp(-decay / 4)).max(1)
    steps = np.minimum(np.floor(np.log2(angle / (turn + 1e-300))), octaves - least)
    if motion.dt:  # a shift register's contents leave no trace in its poles
        steps[:, 2.0**octaves < motion.A.shape[1]] = 0
    # Ringing that no affordable grid resolves is sampled as if at random, and then fewer will do.
    hopeless = (octaves - steps).max(1, keepdims=True) > resolution.most + 1
    densest = np.where(hopeless, resolution.most - _SPARED, resolution.most)
    width = max(motion.C.shape[1], motion.A.shape[1] // 4) * motion.start.shape[1]
    steps = np.maximum(steps, np.maximum(octaves - densest, 0)).astype(int)
    for most in range(resolution.most - 1, least - 1, -1):
        if not (large := (2.0 ** (octaves - steps)).sum(1) * width > _MOST_ELEMENTS).any():
            break
        steps[large] = np.maximum(steps[large], octaves - most)
    for rows in _groups((2.0 ** (octaves - steps)).sum(1) * width):
        checkpoint()
        part = motion if len(rows) == len(poles) else motion[rows]
        ticks, values = _sample(part, tick, total, steps[rows].min(0), resolution)
        yield Samples(rows, ticks * tick, values.reshape(-1, *values.shape[2:]))


def _groups(sizes: Array) -> Iterator[Indices]:
    """Split loops by their grids' sizes, so that one demanding loop does not slow the rest."""
    order = np.argsort(sizes, kind="stable")
    while len(order):
        ranked = sizes[order]
        held = ranked * np.arange(1, len(order) + 1)
        fits = (held <= _GROUP_ELEMENTS) & (held - ranked.cumsum() <= _CALL_ELEMENTS)
        taken = max(1, int(fits.sum()))
        yield np.sort(order[:taken])
        order = order[taken:]


def _sample(
    motion: FreeResponse, tick: float, total: int, steps: Indices, resolution: Resolution
) -> tuple[Array, Array]:
    """Return the ticks and the signals at them; octave j is sampled every 2**steps[j] ticks."""
    identity = np.eye(motion.A.shape[-1])
    # `change` is the transition matrix less the identity: a slow mode keeps its digits that way.
    change = motion.A - identity if motion.dt else motion.A * tick
    if resolution.single:
        change, identity = single(change), identity.astype(np.float32)
        motion = replace(motion, C=single(motion.C), start=single(motion.start))
    change, C = (change if motion.dt else expm1(change))[:, None], motion.C[:, None]
    # The table has the states of the first 2**reach ticks, at the present octave's step.
    table = last = motion.start[..., None]
    pieces, transitions, reach = [C @ table], [], 0
    for octave, (step, following) in enumerate(itertools.pairwise([*steps.tolist(), len(steps)])):
        span, transition = 2**octave, change + identity
        transitions.append(transition)
        if total & span:
            last = transition @ last
        while reach < min(octave, step + _TABLE):
            table, reach = np.concatenate([table, transitions[reach] @ table], -1), reach + 1
        samples = -(-min(span, total - span) // 2**step)
        kept = slice(None, None, 2 ** (following - step))
        if octave - step < _TABLE and octave + 1 < len(steps):
            later = transition @ table
            pieces.append(C @ later)
            table, reach = np.concatenate([table[..., kept], later[..., kept]], -1), reach + 1
        else:
            pieces.append(_read(C @ transition, transitions[reach:octave], table, samples))
            table, reach = np.ascontiguousarray(table[..., kept]), max(reach, following)
        change += change @ transition
    if total == 2 ** len(steps):
        last = last + change @ last
    counts = [piece.shape[-1] for piece in pieces[1:]]
    ticks = np.concatenate([[0.0, 1.0], np.repeat(2.0**steps, counts)]).cumsum()
    ticks[-1] = total
    return ticks, np.concatenate([*pieces, C @ last], -1)


def _read(C: Array, leaps: list[Array], table: Array, samples: int) -> Array:
    """The first `samples` of C times a table of states, which each of the `leaps` doubles.

    The leaps are applied to C, which has far fewer rows than a long table would have columns.
    """
    count, _, signals, size = C.shape
    for leap in reversed(leaps):
        C = np.stack([C, C @ leap], 3).reshape(count, 1, -1, size)
    return (C @ table[..., :samples]).reshape(*table.shape[:2], signals, -1)[..., :samples]
