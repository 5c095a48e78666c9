"""Exact responses of a stack of linear loops, on a time grid fitted to their poles.

Time is counted in ticks and cut into octaves [2^j, 2^(j+1)). The states in an octave are the
states of all earlier time, multiplied by the transition matrix over 2^j ticks; squaring that
matrix gives the next octave's. Before each octave the earlier states are thinned to the step that
the modes still alive need. So a stiff loop costs a few more octaves, and only a lightly damped
one costs many samples. Loops whose modes are known take the same grid, as sums of exponentials.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...support.arrays import Array, Indices, Mask
from ...support.stopping import checkpoint
from ..loops.closed_loop import FreeResponse
from ..solvers.modes import Modes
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


ROUGH = Resolution(least=4, most=12, angle=0.4, hold=6, first=2, single=True)
SEARCH = Resolution(least=4, most=12, angle=0.4, hold=6, first=1 / 8)
# For a sampled loop that is only ranked. A peak is then missed by at most 0.5% of its oscillation.
RANKING = Resolution(least=4, most=12, angle=0.8, hold=4, first=1 / 8)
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
        own = steps[rows].min(0)
        ticks, counts = _ticks(total, own)
        if part.modes:
            values, exact = _sum_modes(part, part.modes, tick, ticks, counts)
            if len(rest := np.flatnonzero(~exact)):
                values[rest] = _sample(part[rest], tick, total, own, counts, resolution)
        else:
            values = _sample(part, tick, total, own, counts, resolution)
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


def _ticks(total: int, steps: Indices) -> tuple[Array, list[int]]:
    """The ticks at which to sample, and how many lie in each octave. Two more are at the ends."""
    spans = 2.0 ** np.arange(len(steps))
    counts = np.ceil(np.minimum(spans, total - spans) / 2.0**steps).astype(int)
    ticks = np.concatenate([[0.0, 1.0], np.repeat(2.0**steps, counts)]).cumsum()
    ticks[-1] = total
    return ticks, counts.tolist()


def _sum_modes(
    motion: FreeResponse, modes: Modes, tick: float, ticks: Array, counts: list[int]
) -> tuple[Array, Mask]:
    """The signals as sums of exponentials, and the loops in which all are good to six digits."""
    (count, jobs, _), poles = motion.start.shape, modes.poles
    left, right = motion.C @ modes.V, modes.W @ motion.start.mT
    # One pole of each pair does for both.
    copies, loops = np.sign(poles.imag) + 1, np.arange(count)[:, None]
    kept = np.argsort(copies == 0, 1, kind="stable")[:, : (copies > 0).sum(1).max()]
    shares = (right * copies[..., None])[loops, kept].mT
    weights = np.multiply(left.mT[loops, kept].mT[:, None], shares[:, :, None], order="C").conj()
    change = poles[loops, kept] - 1 if motion.dt else np.expm1(poles[loops, kept] * tick)
    powers, done, total = np.empty((len(ticks), *kept.shape), complex), 1, int(ticks[-1])
    powers[0] = powers[-1] = 1
    earlier = np.searchsorted(ticks, ticks[1:-1] - np.repeat(2.0 ** np.arange(len(counts)), counts))
    for octave, samples in enumerate([*counts, 0]):
        leap = change + 1
        np.multiply(powers[earlier[done - 1 :][:samples]], leap, out=powers[done : done + samples])
        if total & 2**octave:
            powers[-1] *= leap
        change, done = change + change * leap, done + samples
    rows = weights.view(float).reshape(count, -1, 2 * kept.shape[1])
    values = (rows @ powers.view(float).transpose(1, 2, 0)).reshape(count, jobs, -1, len(ticks))
    values[..., 0] = motion.start @ motion.C.mT  # a signal that starts at zero does so exactly
    sizes = abs(values[..., np.cumsum([0, *counts])].T.copy()).max(0).T
    return values, np.all(modes.error(left, right).mT <= 1e-6 * sizes, (1, 2))


def _sample(
    motion: FreeResponse,
    tick: float,
    total: int,
    steps: Indices,
    counts: list[int],
    resolution: Resolution,
) -> Array:
    """The signals at the ticks; octave j has counts[j] samples, 2**steps[j] ticks apart."""
    count, jobs, size = motion.start.shape
    identity, C, start = np.eye(size), motion.C, motion.start
    # `change` is the transition matrix less the identity: a slow mode keeps its digits that way.
    # States are rows here, so that thinning them copies whole rows, and it is transposed.
    change = np.ascontiguousarray(motion.A.mT - identity if motion.dt else motion.A.mT * tick)
    if resolution.single:
        change, C, start, identity = *map(single, (change, C, start)), identity.astype(np.float32)
    change, C = (change if motion.dt else expm1(change))[:, None], C[:, None]
    values = np.empty((count, jobs, C.shape[2], sum(counts) + 2), C.dtype)
    # The table has the states of the first 2**reach ticks, at the present octave's step.
    table = last = start[:, :, None]
    np.matmul(C, table.mT, out=values[..., :1])
    transitions, reach, done = [], 0, 1
    strides = itertools.pairwise([*steps.tolist(), len(steps)])
    for octave, ((step, following), samples) in enumerate(zip(strides, counts, strict=True)):
        transitions.append(transition := change + identity)
        if total & 2**octave:
            last = last @ transition
        while reach < min(octave, step + _TABLE):
            table, reach = _doubled(table, transitions[reach]), reach + 1
        into, done = values[..., done : done + samples], done + samples
        kept = np.s_[:, :, :: 2 ** (following - step)]
        if reach == octave < step + _TABLE and 2 * C.shape[2] > jobs * samples:  # many signals
            table, reach = _doubled(table, transition), reach + 1
            _read(C, [], table[:, :, table.shape[2] // 2 :], into)
        else:
            _read(C @ transition.mT, transitions[reach:octave], table, into)
        table, reach = table[kept], max(reach, following)
        if octave + 1 < len(steps) or total == 2 ** len(steps):
            change += change @ transition
    if total == 2 ** len(steps):
        last = last + last @ change
    np.matmul(C, last.mT, out=values[..., -1:])
    return values


def _doubled(table: Array, leap: Array) -> Array:
    """The states, and then the same states a leap later."""
    count, jobs, length, size = table.shape
    both = np.empty((count, jobs, 2 * length, size), table.dtype)
    both[:, :, :length] = table
    np.matmul(table, leap, out=both[:, :, length:])
    return both


def _read(C: Array, leaps: list[Array], table: Array, into: Array) -> None:
    """Fill `into` with C times a table of states, which each of the `leaps` doubles.

    The leaps are applied to C, which has far fewer rows than a long table would have.
    """
    (count, _, _, size), samples = C.shape, into.shape[-1]
    if not leaps:
        np.matmul(C, table[:, :, :samples].mT, out=into)
        return
    for leap in reversed(leaps):
        C = np.stack([C, C @ leap.mT], 3).reshape(count, 1, -1, size)
    into[:] = (C @ table[:, :, :samples].mT).reshape(*into.shape[:3], -1)[..., :samples]
