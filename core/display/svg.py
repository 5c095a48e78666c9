"""Scatter and line plots as inline SVG, legible on a light or a dark page."""

import math
from collections.abc import Mapping, Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array

COLOURS = ("#2f7ed8", "#e6791e", "#2ca05a", "#d64550", "#9467bd", "#17a2b8")
_WIDTH, _HEIGHT = 380, 250
_LEFT, _RIGHT, _TOP, _BOTTOM = 66, 366, 10, 206
_LEGEND_LINE = 16
_SWATCH = 'stroke-width="3"'
_STROKES = {
    "Actual": 'stroke-width="1.6"',
    "Linear": 'stroke-width="4" stroke-opacity=".25"',
    "Setpoint": 'stroke-dasharray="4 4"',
    "Operating point": 'stroke-dasharray="1 3"',
    "Limit": 'stroke-dasharray="9 2 2 2" stroke-width="1.4"',
}
_ASTRAY = 3.0  # times the linear response's span
ASPECT = (_RIGHT - _LEFT) / (_BOTTOM - _TOP)


class Axis:
    """A scale that covers the finite `values`. A `log` one is linear unless they span a decade."""

    def __init__(self, label: str, values: Array, log: bool = False) -> None:
        values = values[np.isfinite(values)]
        low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
        self.label, self.log = label, log and low > 0 and high >= 10 * low
        if self.log:
            low, high = math.log10(low), math.log10(high)
        flat = high - low <= 1e-9 * max(abs(low), abs(high), 1e-290)
        margin = (0.1 * abs(high) or 1.0) if flat else 0.04 * (high - low)
        self.low, self.high = low - margin, high + margin

    def place(self, values: Array | float, start: float, end: float) -> Array:
        scaled = np.log10(values) if self.log else np.asarray(values)
        return start + (end - start) * (scaled - self.low) / (self.high - self.low)

    def ticks(self) -> list[float]:
        rough = (self.high - self.low) / 5
        decade = 10.0 ** math.floor(math.log10(rough))
        step = next(decade * k for k in (1, 2, 5, 10) if decade * k >= rough)
        if self.log and rough < 0.45:
            near = [
                k * 10.0**e for e in range(int(self.low) - 1, int(self.high) + 1) for k in (1, 3)
            ]
            return [x for x in near if self.low <= math.log10(x) <= self.high]
        step = math.ceil(step) if self.log else step
        steps = range(math.ceil(self.low / step), math.floor(self.high / step) + 1)
        return [10.0 ** (i * step) if self.log else i * step for i in steps]


def scatter(
    x: Axis,
    y: Axis,
    points: Array,
    titles: Sequence[str],
    hollow: Sequence[bool],
    marked: int,
    baseline: tuple[Array, str] | None = None,
) -> str:
    """Each point shows its title on hover. The one numbered `marked`, if any, is ringed.

    A `baseline`, which is a point and its name, is drawn as a diamond.
    """
    dots, ring, diamond = [], "", ""
    for i in np.flatnonzero(np.isfinite(points).all(1)).tolist():
        across, up = x.place(points[i, 0], _LEFT, _RIGHT), y.place(points[i, 1], _BOTTOM, _TOP)
        at, fill = f'cx="{across:.1f}" cy="{up:.1f}"', ' fill-opacity="0"' * hollow[i]
        dots.append(f'<circle {at} r="3"{fill}><title>{escape(titles[i])}</title></circle>')
        if i == marked:
            ring = f'<circle {at} r="7" fill="none" stroke="{COLOURS[1]}" stroke-width="2.5"/>'
    if baseline and np.isfinite(baseline[0]).all():
        (first, second), name = baseline
        diamond = _diamond(x.place(first, _LEFT, _RIGHT), y.place(second, _BOTTOM, _TOP))
        diamond += _diamond(_LEFT + 6, _HEIGHT + 4) + _label(_LEFT + 18, _HEIGHT + 8, name, "start")
    style = f'fill="{COLOURS[0]}" fill-opacity=".6" stroke="{COLOURS[0]}"'
    marks = f"<g {style}>{''.join(dots)}</g>{diamond}{ring}"
    return _plot(x, y, marks, _LEGEND_LINE * bool(diamond))


def _diamond(across: float | Array, up: float | Array) -> str:
    return f'<path d="M{across:.1f} {up - 6:.1f}l6 6-6 6-6-6z" fill="{COLOURS[3]}"/>'


class Trace(NamedTuple):
    """One signal: its (times, values) if `linear` and, if that differs, in `actual` fact."""

    name: str
    linear: tuple[Array, Array]
    actual: tuple[Array, Array] | None = None
    setpoint: float | None = None
    operating: float | None = None
    limits: Sequence[float] = ()

    def levels(self) -> list[tuple[str, float]]:
        """Its horizontal lines, each with its name in the key."""
        levels = [("Setpoint", self.setpoint), *(("Limit", end) for end in self.limits)]
        if self.operating != self.setpoint:
            levels.append(("Operating point", self.operating))
        return [(kind, value) for kind, value in levels if value is not None]


def lines(label: str, traces: Sequence[Trace]) -> str:
    """Signals against time, one to a colour, with a key to the kinds of line."""
    usual = np.concatenate([np.r_[t.linear[1], [x for _, x in t.levels()]] for t in traces])
    # A run that goes astray leaves the plot, and does not flatten the linear response.
    low, high = usual.min() - _ASTRAY * np.ptp(usual), usual.max() + _ASTRAY * np.ptp(usual)
    actual = [t.actual[1][(low <= t.actual[1]) & (t.actual[1] <= high)] for t in traces if t.actual]
    times = np.concatenate([path[0] for path in (traces[0].linear, traces[0].actual) if path])
    x, y = Axis("Time (s)", times), Axis(label, np.concatenate([usual, *actual]))
    parts, key = [], dict[str, str]()

    def polyline(t: Array, values: Array, pen: str) -> str:
        across = x.place(t, _LEFT, _RIGHT)
        up = y.place(np.where((low <= values) & (values <= high), values, np.nan), _BOTTOM, _TOP)
        points = " ".join(f"{across[k]:.1f},{up[k]:.1f}" for k in _outline(across, up))
        return f'<polyline points="{points}" {pen}/>'

    for trace, colour in zip(traces, COLOURS, strict=False):
        pen = f'fill="none" stroke="{colour}"'
        for kind, level in trace.levels():
            at = y.place(level, _BOTTOM, _TOP)
            parts.append(f'<path d="M{_LEFT} {at:.1f}H{_RIGHT}" {pen} {_STROKES[kind]}/>')
        if trace.actual:
            parts.append(polyline(*trace.linear, f"{pen} {_STROKES['Linear']}"))
        parts.append(polyline(*(trace.actual or trace.linear), f"{pen} {_STROKES['Actual']}"))
        key |= {trace.name: f"{pen} {_SWATCH}"} if traces[1:] else {}
    kinds = {kind for trace in traces for kind, _ in trace.levels()}
    kinds |= {"Actual", "Linear"} if actual else set()
    entries = [*key.items()] + [
        (kind, f'stroke="currentColor" {stroke}')
        for kind, stroke in _STROKES.items()
        if kind in kinds
    ]
    parts += [_legend(i, name, pen) for i, (name, pen) in enumerate(entries)]
    return _plot(x, y, "".join(parts), _LEGEND_LINE * math.ceil(len(entries) / 2))


def curves(
    x: Axis,
    y: Axis,
    paths: Sequence[tuple[Array, Array]],
    names: Sequence[str],
    levels: Sequence[float] = (),
    points: Sequence[tuple[float, float, str]] = (),
    guide: tuple[Array, Array] | None = None,
) -> str:
    """Any paths, with dashed `levels`, labelled `points` and a dashed `guide`."""

    def outline(path: tuple[Array, Array]) -> str:
        across, up = x.place(path[0], _LEFT, _RIGHT), y.place(path[1], _BOTTOM, _TOP)
        inside = (across >= _LEFT) & (across <= _RIGHT) & (up >= _TOP) & (up <= _BOTTOM)
        moves = np.where(np.r_[False, inside[:-1]], "L", "M")
        return "".join(f"{moves[k]}{across[k]:.1f} {up[k]:.1f}" for k in np.flatnonzero(inside))

    dashed = [f"M{_LEFT} {y.place(level, _BOTTOM, _TOP):.1f}H{_RIGHT}" for level in levels]
    dashed += [outline(guide)] if guide else []
    parts = [
        f'<path d="{"".join(dashed)}" fill="none" stroke="currentColor" stroke-dasharray="2 4"/>'
    ]
    for i, (path, name, colour) in enumerate(zip(paths, names, COLOURS, strict=False)):
        pen = f'fill="none" stroke="{colour}"'
        parts.append(f'<path d="{outline(path)}" {pen} stroke-width="1.6"/>')
        parts.append(_legend(i, name, f"{pen} {_SWATCH}"))
    for i, (along, height, text) in enumerate(p for p in points if math.isfinite(p[1])):
        across, up = x.place(along, _LEFT, _RIGHT), y.place(height, _BOTTOM, _TOP)
        parts.append(f'<circle cx="{across:.1f}" cy="{up:.1f}" r="3"/>')
        middle = min(max(float(across), _LEFT + 24), _RIGHT - 14)
        label = _label(middle, up + (-7, 16)[i % 2 == 0], text, "middle")
        parts.append(f'<g stroke="Canvas" stroke-width="4" paint-order="stroke">{label}</g>')
    return _plot(x, y, "".join(parts), _LEGEND_LINE * math.ceil(len(paths) / 2))


def overlaid(label: str, time: Array, paths: Mapping[str, tuple[Array, str]]) -> str:
    """Values against one time, each with its name and stroke. The first sets the scale."""
    first = next(iter(paths.values()))[0]
    low, high = np.nanmin(first), np.nanmax(first)
    reach = 10 * _ASTRAY * (high - low) or np.inf
    shown = [np.where(abs(x - (low + high) / 2) <= reach, x, np.nan) for x, _ in paths.values()]
    x, y = Axis("Time (s)", time), Axis(label, np.concatenate(shown))
    across, parts = x.place(time, _LEFT, _RIGHT), []
    for i, (name, (_, stroke)) in enumerate(paths.items()):
        up = y.place(shown[i], _BOTTOM, _TOP)
        # The pen lifts over a stretch that is missing or off the scale.
        lifted = np.cumsum(np.isnan(up))
        kept = np.array(_outline(across, up), int)
        jumps = (np.diff(lifted[kept]) > 0) & (np.diff(across[kept]) > 3)
        moves = zip(np.where(np.r_[True, jumps], "M", "L"), kept, strict=False)
        path = "".join(f"{move}{across[k]:.1f} {up[k]:.1f}" for move, k in moves)
        parts += [f'<path d="{path}" fill="none" {stroke}/>', _legend(i, name, stroke)]
    return _plot(x, y, "".join(parts), _LEGEND_LINE * math.ceil(len(paths) / 2))


def _legend(i: int, name: str, pen: str) -> str:
    left, base = _LEFT + 155 * (i % 2), _HEIGHT + 8 + _LEGEND_LINE * (i // 2)
    swatch = f'<path d="M{left} {base - 4}h18" {pen}/>'
    return swatch + _label(left + 23, base, name, "start", 20)


def _outline(across: Array, up: Array) -> list[int]:
    """The samples that show: the ends, and the lowest and highest in each column of pixels."""
    shown = np.flatnonzero(np.isfinite(up))
    columns = np.split(shown, np.flatnonzero(np.diff(across[shown].astype(int))) + 1)
    extremes = (c[pick(up[c])] for c in columns if c.size for pick in (np.argmin, np.argmax))
    return sorted({*shown[:1], *extremes, *shown[-1:]})


def _label(x: float | Array, y: float | Array, text: str, anchor: str, most: int = 48) -> str:
    shown = text if len(text) <= most else text[: most - 1] + "…"
    shown = escape(shown).replace("$", "<tspan>$</tspan>")
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{shown}</text>'


def _plot(x: Axis, y: Axis, marks: str, legend: int = 0) -> str:
    grid, labels = [], [_label((_LEFT + _RIGHT) / 2, _BOTTOM + 34, x.label, "middle")]
    for tick in x.ticks():
        at = x.place(tick, _LEFT, _RIGHT)
        grid.append(f"M{at:.1f} {_TOP}V{_BOTTOM}")
        labels.append(_label(at, _BOTTOM + 16, f"{tick:.5g}", "middle"))
    for tick in y.ticks():
        at = y.place(tick, _BOTTOM, _TOP)
        grid.append(f"M{_LEFT} {at:.1f}H{_RIGHT}")
        labels.append(_label(_LEFT - 5, at + 4, f"{tick:.5g}", "end"))
    upright = _label(-(_TOP + _BOTTOM) / 2, 12, y.label, "middle", 34)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" width="{_WIDTH}" '
        f'viewBox="0 0 {_WIDTH} {_HEIGHT + legend}" style="max-width:100%" fill="currentColor" '
        f'font-family="sans-serif" font-size="12" aria-label="{escape(y.label)} against '
        f'{escape(x.label)}"><path d="{"".join(grid)}" stroke="currentColor" stroke-opacity=".15"/>'
        f'<path d="M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}" fill="none" stroke="currentColor" '
        f'stroke-opacity=".6"/>{"".join(labels)}'
        f'<g transform="rotate(-90)">{upright}</g>{marks}</svg>'
    )
