"""Gain and phase margins, one input at a time with the others closed."""

import math
from collections.abc import Collection

import numpy as np

from ...support.arrays import Array, Indices
from ..solvers.stacks import Poles, inverse
from .crossings import crossings
from .loop_gain import LoopGain, merge

MOST_GAIN = 120.0  # dB: the margin of a loop that no gain makes unstable
MOST_PHASE = 180.0
_TURN = 0.5  # radians that a delay may turn the loop gain between samples
_MOST_TURNS = 600


def classical_margins(
    gain: LoopGain, loops: Indices, w: Array, L: Poles, names: Collection[str]
) -> dict[str, Array]:
    """Those that are named, from the loop gain on each loop's grid."""
    found = {}
    if "phase_margin" in names:
        at, _, T, _ = crossings(gain, _above_unit_gain, loops, w, L)
        found["phase_margin"] = np.full(gain.count, MOST_PHASE)
        np.fmin.at(found["phase_margin"], at, abs(np.angle(T / (T - 1), deg=True)))
    if "gain_margin" in names:
        if gain.delay:
            loops, w, L = _with_ripples(gain, loops, w, L)
        at, _, T, _ = crossings(gain, _above_real_axis, loops, w, L)
        # A loop gain is real at zero frequency too, and at the Nyquist frequency.
        first = np.diff(loops, prepend=-1) > 0
        ends = first | np.roll(first, -1) & bool(gain.dt)
        at = np.r_[at, np.repeat(loops[ends], gain.m)]
        factors = 1 - 1 / np.r_[T, _complementary(L[ends]).ravel()].real
        found["gain_margin"] = np.full(gain.count, MOST_GAIN)
        np.fmin.at(found["gain_margin"], at, abs(20 * np.log10(factors)))
    return found


def _complementary(L: np.ndarray) -> Poles:
    """T's diagonal. With the other inputs closed, an input's own loop gain is T / (1 - T)."""
    if L.shape[-1] == 1:
        return L[:, 0] / (1 + L[:, 0])
    return np.einsum("pij,pji->pi", inverse(np.eye(L.shape[-1]) + L), L)


def _above_unit_gain(L: np.ndarray) -> tuple[Array, Poles]:
    T = _complementary(L)
    return np.tanh(2 * T.real - 1), T


def _above_real_axis(L: np.ndarray) -> tuple[Array, Poles]:
    T = _complementary(L)
    return T.imag / (abs(T) + 1e-4), T


def _with_ripples(gain: LoopGain, loops: Indices, w: Array, L: Poles) -> tuple[np.ndarray, ...]:
    """Add evenly spaced frequencies, which follow the delay's turning while the gain matters."""
    size = np.sqrt(abs(L * L.mT).sum((1, 2)))
    top = np.full(gain.count, 8 / gain.delay)
    np.maximum.at(top, loops[size > 0.05], w[size > 0.05])
    top = np.minimum(top, math.pi / gain.dt * (1 - 1e-9) if gain.dt else np.inf)
    counts = np.minimum(top * gain.delay / _TURN, _MOST_TURNS).astype(int)
    more, steps = np.nonzero(np.arange(counts.max()) < counts[:, None])
    at = (steps + 1) * _TURN / gain.delay
    return merge((loops, w, L), (more, at, gain(more, at)))
