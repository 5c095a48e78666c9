"""Logs laid end to end, as the rows on which a model is simulated."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ...logs import Record
from ...support.arrays import Array, Indices, Mask
from ..noise import sensor_noise

_GAP = 1.6  # of the usual step: a longer one is filled with rows that have no readings
_MOST_FILLED = 200  # rows in one gap. After a longer one, nothing is known of the state.
_FEW = 4000  # rows, which are not worth thinning
_FEWEST = 250  # rows of a thinned log
_BEND = 0.024  # of a signal's spread. A mean is off its middle value by a 24th of its bend.


class Inputs:
    """A log's inputs, each held until the next row."""

    def __init__(self, record: Record) -> None:
        self._t, self._u = record.time, record.inputs.T
        area = np.diff(self._t) * (self._u[:, :-1] - self._u[:, :1])
        self._area = np.pad(area.cumsum(1), ((0, 0), (1, 0)))
        self._slack = 1e-6 * record.sample_time

    def at(self, t: Array) -> Array:
        return self._u[:, self._row(t)]

    def mean(self, t: Array, span: Array) -> Array:
        return self._u[:, :1] + (self._until(t + span) - self._until(t)) / span

    def _row(self, t: Array) -> Indices:
        return np.maximum(np.searchsorted(self._t, t + self._slack, "right") - 1, 0)

    def _until(self, t: Array) -> Array:
        row = self._row(t)
        return self._area[:, row] + (t - self._t[row]) * (self._u[:, row] - self._u[:, :1])


@dataclass(frozen=True, eq=False)
class Rows:
    """Each row has a time `t` in its `log`, readings `y` (sensors, rows), and a `span` to the next.

    The state does not carry on from a row that is `last` in its stretch. `limits` has each sensor's
    lowest and highest reading, where it seems to clip.
    """

    t: Array
    span: Array
    y: Array
    log: Indices
    last: Mask
    sources: Sequence[Inputs]
    limits: Array

    def __len__(self) -> int:
        return len(self.t)

    def __getitem__(self, chosen: Indices) -> Self:
        last = self.last[chosen] | (np.diff(chosen, append=-1) != 1)
        t, span, log = self.t[chosen], self.span[chosen], self.log[chosen]
        return replace(self, t=t, span=span, y=self.y[:, chosen], log=log, last=last)

    def without(self, unread: Mask) -> Self:
        return replace(self, y=np.where(unread, np.nan, self.y))

    @cached_property
    def first(self) -> Mask:
        return np.roll(self.last, 1)

    @cached_property
    def read(self) -> Mask:
        return np.isfinite(self.y)

    @cached_property
    def stretches(self) -> list[Indices]:
        return np.split(np.arange(len(self)), np.flatnonzero(self.first)[1:])

    @cached_property
    def spread(self) -> Array:
        """How far each sensor's readings move."""
        known = [y[np.isfinite(y)] for y in self.y]
        return np.array([y.std() or abs(y).max() or 1.0 if len(y) else 1.0 for y in known])

    @cached_property
    def _delayed(self) -> dict[float, tuple[Array, Array]]:
        return {}

    def inputs(self, delay: float) -> tuple[Array, Array]:
        """The inputs as they act, (m, 1, rows): at each row, and on average until the next."""
        if delay not in self._delayed:
            now, mean = np.empty((2, len(self.sources[0].at(self.t[:1])), 1, len(self)))
            for log in np.unique(self.log):
                own, source = self.log == log, self.sources[log]
                t = self.t[own] - delay
                now[:, 0, own], mean[:, 0, own] = source.at(t), source.mean(t, self.span[own])
            if len(self._delayed) > 3:
                self._delayed.clear()
            self._delayed[delay] = now, mean
        return self._delayed[delay]

    def clipped(self, readings: Array) -> Array:
        """A reading at its sensor's limit agrees with any value beyond that."""
        low, high = self.limits.T[..., None]
        y, low, high = self.y[:, None], low[:, None], high[:, None]
        beyond = ((y <= low) & (readings < low)) | ((y >= high) & (readings > high))
        return np.where(beyond, y, readings)

    def at_most(self, size: int, pieces: int = 8) -> Self:
        """All the rows, or else stretches that are spread evenly over them."""
        if len(self) <= size:
            return self
        pieces = max(pieces, 2 * len(self.sources))
        starts = np.linspace(0, len(self) - size // pieces, pieces).astype(int)
        return self[(starts[:, None] + np.arange(size // pieces)).ravel()]


def rows_of(
    records: Sequence[Record], readings: Sequence[Array], limits: Array, thin: int = 1
) -> Rows:
    """The rows of some logs, whose `readings` are (sensors, rows). Each averages `thin` rows."""
    parts = [
        _filled(*_thinned(record.time, y, thin, limits), thin * record.sample_time)
        for record, y in zip(records, readings, strict=True)
    ]
    t, span, y, last = (np.concatenate(part, -1) for part in zip(*parts, strict=True))
    log = np.repeat(np.arange(len(parts)), [len(part[0]) for part in parts])
    return Rows(t, span, y, log, last, [Inputs(record) for record in records], limits)


def thinning(records: Sequence[Record], readings: Sequence[Array]) -> int:
    """How many rows may be averaged into one, with nothing lost but noise."""
    lengths, sizes = [len(record.time) for record in records], [1]
    while sum(lengths) / sizes[-1] > _FEW:
        sizes.append(2 * round(0.8 * sizes[-1]) + 1)
    sensors = [own for own in zip(*readings, strict=True) if np.isfinite(np.concatenate(own)).any()]
    inputs = list(zip(*(record.inputs.T for record in records), strict=True))
    noises = [sensor_noise(own) for own in sensors] if sizes[1:] else []
    for size in (size for size in sizes[:0:-1] if min(lengths) / size >= _FEWEST):
        # What looks like noise may be the rig's answer to an input that moves as fast.
        slow = all(_kept(own, size) > 0.95 for own in inputs)
        if all(_smooth(y, size, noise * slow) for y, noise in zip(sensors, noises, strict=True)):
            return size
    return 1


def _kept(series: Sequence[Array], size: int) -> float:
    """The share of their variance that averaging leaves."""
    whole = float(np.nanvar(np.concatenate(series)))
    means = np.concatenate([_means(y, size) for y in series])
    return float(np.nanvar(means)) / whole if whole > 1e-20 * np.nanmean(means**2) else 1.0


def _smooth(series: Sequence[Array], size: int, noise: float) -> bool:
    bends = np.concatenate([np.diff(_means(y, size), 2) for y in series])
    if not np.isfinite(bends).any() or _kept(series, size) < 0.8:
        return False
    bend = np.nanmean(bends**2) - 7 * noise**2 / size
    return bool(bend <= (_BEND * np.nanstd(np.concatenate(series))) ** 2)


def _blocks(values: Array, size: int) -> Array:
    whole = values.shape[-1] // size
    return values[..., : whole * size].reshape(*values.shape[:-1], whole, size)


@np.errstate(invalid="ignore")
def _means(values: Array, size: int) -> Array:
    blocks = _blocks(values, size)
    return np.nansum(blocks, -1) / np.isfinite(blocks).sum(-1)


def _thinned(t: Array, y: Array, size: int, limits: Array) -> tuple[Array, Array]:
    if size == 1:
        return t, y
    times, blocks = _blocks(t, size), _blocks(y, size)
    middle, lengths = blocks[..., size // 2], np.ptp(times, axis=1)
    # A mean belongs to the middle row only if no reading is missing or clipped, and none is late.
    plain = ((blocks > limits[:, :1, None]) & (blocks < limits[:, 1:, None])).all(-1)
    plain &= lengths < 1.2 * np.median(lengths)
    return np.r_[t[0], times[:, size // 2]], np.c_[
        y[:, :1], np.where(plain, blocks.mean(-1), middle)
    ]


def _filled(t: Array, y: Array, usual: float) -> tuple[Array, Array, Array, Mask]:
    spans = np.diff(t, append=t[-1] + usual)
    last = spans > _MOST_FILLED * usual
    last[-1], spans[last] = True, usual
    steps = np.where(spans > _GAP * usual, np.round(spans / usual), 1).astype(int)
    own = steps.cumsum() - steps
    span = np.repeat(spans / steps, steps)
    times = np.repeat(t, steps) + (np.arange(len(span)) - np.repeat(own, steps)) * span
    readings = np.full((len(y), len(span)), np.nan)
    readings[:, own] = y
    return times, span, readings, np.repeat(last, steps)
