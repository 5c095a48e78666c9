"""The frequency response of one design's loop, broken at the plant's input."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ..control.loops.closed_loop import broken
from ..control.solvers.stacks import Poles, inverse
from ..control.stability.classical_margins import MOST_GAIN
from ..control.stability.crossings import crossings
from ..control.stability.loop_gain import LoopGain
from ..front.design import Design, controller_of, model_of
from ..support.arrays import Array

_PER_DECADE = 60
_TURN = 0.25  # radians that a delay may turn the loop gain between frequencies
_MOST_TURNS = 1200


@dataclass(frozen=True)
class Crossover:
    """Where one input's own loop gain, `value`, has a size of 1 or a phase of -180 degrees.

    At a size of 1, `margin` is the phase margin in degrees. Otherwise it is the gain margin in dB:
    negative if it is a fall in gain that makes the loop unstable.
    """

    input: int
    frequency: float
    value: complex
    margin: float


@dataclass(frozen=True, eq=False)
class FrequencyResponse:
    """The nominal loop against frequency, with its sampling, delay and observer.

    Attributes
    ----------
    frequencies : ndarray, shape (k,)
        In rad/s.
    L, S, T : complex ndarray, shape (k, m, m)
        The loop gain at the plant's input, the sensitivity S = (I + L)^-1, and T = I - S.
    gain_crossovers, phase_crossovers : tuple of Crossover
        Where an input's loop gain has a size of 1, and where it has a phase of -180 degrees. Each
        has its `input`, `frequency`, `value` and `margin`. That is a phase margin in degrees for
        the first kind, and a gain margin in dB for the second. The least comes first.
    bandwidth : float or None
        The highest frequency at which an input's own T falls through -3 dB. It is None if T is
        always lower, and infinite if T is still higher at the Nyquist frequency.
    """

    frequencies: Array
    L: Poles
    S: Poles
    T: Poles
    gain_crossovers: tuple[Crossover, ...]
    phase_crossovers: tuple[Crossover, ...]
    bandwidth: float | None

    @cached_property
    def loops(self) -> Poles:
        """Each input's own loop gain with the others closed, one row per input."""
        return _own(self.S, self.T).T

    @cached_property
    def phases(self) -> Array:
        """The phase of `loops` in degrees: unwrapped, and from -360 to 0 at the last crossover."""
        phases: Array = np.unwrap(np.angle(self.loops, deg=True), period=360)
        for i, (phase, loop) in enumerate(zip(phases, self.loops, strict=True)):
            own = [c.frequency for c in self.gain_crossovers if c.input == i]
            at = np.searchsorted(self.frequencies, max(own)) if own else abs(loop).argmax()
            phase -= 360 * math.ceil((phase[at] - (0 if own else 90)) / 360)
        return phases

    def singular_values(self, name: str) -> Array:
        """The singular values of L, S or T at each frequency.

        Parameters
        ----------
        name : {'L', 'S', 'T'}
            Which matrix.

        Returns
        -------
        ndarray, shape (m, k)
            One row for each singular value, the largest first.
        """
        matrices = {"L": self.L, "S": self.S, "T": self.T}[name]
        return np.asarray(np.linalg.svd(matrices, compute_uv=False).T, float)


def frequency_response(design: Design) -> FrequencyResponse:
    """The design's loop gain, sensitivities, crossovers and bandwidth, on the nominal plant.

    Parameters
    ----------
    design : Design
        The design to examine, such as `front.knee`.

    Returns
    -------
    FrequencyResponse
        The loop is broken at the plant's input.
    """
    with np.errstate(all="ignore"):
        gain = LoopGain(model_of(design), controller_of(design))
        w = _searched(gain)
        L = _at(gain, w)
        unity, reversal, bandwidth = _crossovers(gain, w, L)
        marked = [c.frequency for c in (*unity, *reversal[:1]) if c.frequency]
        if bandwidth and math.isfinite(bandwidth):
            marked.append(bandwidth)
        w = _drawn(design, gain, w, marked, [c.frequency for c in reversal])
        L = _at(gain, w)
        S, T = _sensitivities(L)
    kept = np.isfinite(L + S + T).all((1, 2))
    return FrequencyResponse(w[kept], L[kept], S[kept], T[kept], unity, reversal, bandwidth)


def _at(gain: LoopGain, w: Array) -> Poles:
    return gain(np.zeros(len(w), np.intp), w)


def _sensitivities(L: np.ndarray) -> tuple[Poles, Poles]:
    S: np.ndarray = 1 / (1 + L) if L.shape[-1] == 1 else inverse(np.eye(L.shape[-1]) + L)
    return S, S @ L


def _own(S: np.ndarray, T: np.ndarray) -> Poles:
    own: Poles = np.diagonal(T, 0, 1, 2) / np.diagonal(S, 0, 1, 2)
    return own


def _searched(gain: LoopGain) -> Array:
    """Frequencies that resolve the closed loop, and follow a delay while the gain matters."""
    w = gain.grid(0.12)[1]
    if not gain.delay:
        return w
    L = _at(gain, w)
    top = w[np.sqrt(abs(L * L.mT).sum((1, 2))) > 0.05].max(initial=8 / gain.delay)
    return np.union1d(w, _ripples(gain, min(top, w[-1]) if gain.dt else top))


def _ripples(gain: LoopGain, top: float) -> Array:
    return np.arange(1, min(top * gain.delay / _TURN, _MOST_TURNS)) * _TURN / gain.delay


def _locus(kind: str, i: int, L: np.ndarray) -> tuple[Array, Poles]:
    """How far one input's own T is from a kind of crossing, and that T."""
    T = _sensitivities(L)[1][:, i, i, None]
    if kind == "unity":
        return np.tanh(2 * T.real - 1), T
    return (T.imag / (abs(T) + 1e-4) if kind == "real" else np.tanh(2 * abs(T) ** 2 - 1)), T


def _crossovers(
    gain: LoopGain, w: Array, L: Poles
) -> tuple[tuple[Crossover, ...], tuple[Crossover, ...], float | None]:
    def found(kind: str, i: int) -> list[tuple[float, complex]]:
        _, at, T, _ = crossings(gain, partial(_locus, kind, i), np.zeros(len(w), np.intp), w, L)
        return list(zip(at.tolist(), T.tolist(), strict=True))

    unity, reversal, halves = [], [], []
    ends = _sensitivities(L[[0, -1]])[1]
    for i in range(gain.m):
        for at, T in found("unity", i):
            value = T / (1 - T)
            unity.append(Crossover(i, at, value, abs(math.degrees(np.angle(-value)))))
        # A loop gain is real at zero frequency too, and at the Nyquist frequency.
        real = [(0.0, ends[0, i, i]), *found("real", i)]
        for at, T in real + [(float(w[-1]), ends[1, i, i])] * bool(gain.dt):
            factor = 1 - 1 / np.real(np.complex128(T))
            if abs(margin := float(20 * np.log10(factor))) < MOST_GAIN:
                reversal.append(Crossover(i, at, complex(-1 / factor), margin))
        halves += [at for at, _ in found("half", i)]
        halves += [math.inf] * bool(abs(ends[1, i, i]) ** 2 > 0.5)

    def least_first(marks: list[Crossover]) -> tuple[Crossover, ...]:
        return tuple(sorted(marks, key=lambda c: float(f"{abs(c.margin):.6g}")))

    return least_first(unity), least_first(reversal), max(halves, default=None)


def _drawn(
    design: Design, gain: LoopGain, searched: Array, marked: list[float], others: list[float]
) -> Array:
    """Frequencies from a decade below the loop's poles and crossovers to a decade above."""
    closed: np.ndarray = design.poles
    own: np.ndarray = np.linalg.eigvals(broken(model_of(design), controller_of(design)).A).ravel()
    if gain.dt:
        closed, own = (np.log(p[abs(p) > 1e-6] + 0j) / gain.dt for p in (closed, own))
    nyquist = math.pi / gain.dt if gain.dt else math.inf
    features = np.r_[abs(closed), marked]
    low = features.min(initial=nyquist) / 20
    # Poles far above the last crossover would only flatten the part that matters.
    high = 10 * min(features.max(initial=0), 100 * max(marked, default=math.inf))
    if gain.delay:
        high = min(high, max(4 * math.pi / gain.delay, 2 * max(marked, default=0)))
    high = nyquist if nyquist < 1e3 * high or not high else high
    even = np.geomspace(low, high, math.ceil(_PER_DECADE * math.log10(high / low)) + 1)
    # The open loop's own resonances are peaks of L, which the closed loop no longer shows.
    light = own[own.imag > 5 * abs(own.real)]
    widths = np.maximum(abs(light.real), 1e-4 * light.imag)
    offsets = np.array([0.2, 0.5, 1, 2, 4, 10, 30])
    peaks = light.imag[:, None] + widths[:, None] * np.r_[-offsets, offsets]
    ripples = _ripples(gain, high) if gain.delay else even
    w = np.unique(np.r_[even, searched, peaks.ravel(), ripples, marked, others])
    return w[(w >= low) & (w <= high)]
