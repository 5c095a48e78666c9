"""Responses against time."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from core import Design, Response

from ..common.plot_style import COLOURS, GREY, Figure, Trace, axis, figure, translucent
from ..common.signals import Signal, signals
from ..common.text import escape, with_unit
from .guides import Guides

MOST_LINES = 6
_TOLERANCE = 2e-4  # of a signal's range
_HOVER_POINTS = 60
# Axes that Plotly need not measure, which takes longer than drawing the curves.
QUICK = {"automargin": False, "nticks": 6, "tickangle": 0, "ticklabeloverflow": "allow"}
_LEFT, _TITLE, _LETTER = 62, 24, 7  # pixels
_LONGEST = 11  # letters: a longer figure is written with an exponent
_FLATTENED = 3  # times as tall as the signals' own motion
_RUNAWAY = 10  # times the nominal response


@dataclass(frozen=True)
class Curve:
    """A response or a trial, and how to draw it."""

    name: str
    source: Any
    colour: str
    dash: str = "solid"
    held: bool = False


def usual(design: Design, kind: str) -> list[Signal]:
    """The watched outputs, or all the inputs or states."""
    every = signals(design.plant, kind)
    return [every[int(i)] for i in design.scenario.outputs or ()] if kind == "output" else every


def largest(among: Sequence[Signal], response: Response, most: int) -> list[Signal]:
    """The signals that move most, in their own order."""
    moving = sorted(among, key=lambda signal: -np.ptp(signal.values(response)))[:most]
    return [signal for signal in among if signal in moving]


def corners(t: Any, values: Any, held: bool) -> Any:
    """Which samples to draw: enough to stay within a fraction of a pixel, and every extreme."""
    kept = np.ones(len(t), bool)
    if held or len(t) < 3 or not np.isfinite(values).all():
        return kept
    kept[1:-1] = False
    kept[[values.argmin(), values.argmax(), *range(0, len(t), 1 + len(t) // _HOVER_POINTS)]] = True
    while True:
        error = abs(values - np.interp(t, t[kept], values[kept]))
        error[kept | (error <= _TOLERANCE * np.ptp(values))] = 0
        if not error.any():
            return kept
        stretch = np.cumsum(kept) - 1
        worst = np.maximum.reduceat(error, np.flatnonzero(kept))
        kept |= (error > 0) & (error == worst[stretch])


def line(source: Any, signal: Signal, name: str, held: bool, **style: Any) -> Trace:
    """One signal of a response or trial. A discrete gain's commands are `held` between samples."""
    shape = "hv" if held and signal.kind == "input" else "linear"
    values = signal.values(source)
    kept, digits = corners(source.t, values, shape == "hv"), 6 if signal.level else 4
    return {
        "type": "scatter",
        "mode": "lines",
        "meta": name,
        "x": source.t[kept],
        "y": values[kept],
        "line": {"width": 1.75, "shape": shape, "simplify": False, **style},
        "hovertemplate": f"{escape(name)}<br>%{{y:.{digits}g}} at %{{x:.4g}} s<extra></extra>",
    }


def estimated(response: Response) -> Response:
    """The response with the controller's estimates in place of its states."""
    return response if response.estimates is None else replace(response, states=response.estimates)


def legible(drawn: Sequence[Signal], response: Response) -> list[list[Signal]]:
    """Share signals out among plots, so that their operating values do not flatten them."""

    def fits(group: Sequence[Signal]) -> bool:
        values = np.array([each.values(response) for each in group])
        moved = values - np.array([[each.level] for each in group])
        return bool(np.ptp(values) <= _FLATTENED * np.ptp(moved))

    groups: list[list[Signal]] = []
    for signal in drawn:
        alike = (
            group for group in groups if group[0].level == signal.level or fits([*group, signal])
        )
        if (home := next(alike, None)) is None:
            groups.append(home := [])
        home.append(signal)
    return groups


def response_figure(
    design: Design,
    guides: Guides,
    drawn: Sequence[Signal],
    settled: float | None = None,
    actual: Curve | None = None,
) -> Figure:
    """Signals of one kind: outputs and inputs with any `actual` ones, states with any estimates."""
    response, held, kind = guides.response, bool(design.dt), drawn[0].kind
    units, traces, others = {signal.unit for signal in drawn}, [], []
    coloured = {signal: COLOURS[i % len(COLOURS)] for i, signal in enumerate(drawn)}
    if kind == "state":
        guessed = response.estimates is not None
        actual = Curve("Estimate", estimated(response), GREY, "dot") if guessed else None
    for signal, colour in coloured.items():
        name = signal.title if len(units) > 1 else signal.name
        traces.append(line(response, signal, name, held, color=colour))
        if actual:
            style = {"color": colour, "dash": actual.dash}
            others.append(line(actual.source, signal, f"{actual.name}: {name}", held, **style))
            del others[-1]["meta"]
    title = with_unit(kind.capitalize(), units.pop() if len(units) == 1 else "")
    figure = _guided(traces + others, title, guides, coloured, _span(traces, others))
    layout = figure["layout"]
    if actual:
        entry = {"name": actual.name, "color": GREY, "dash": actual.dash, "shared": kind != "state"}
        layout["meta"]["key"].insert(0, entry)
    if kind == "output":
        band = {"name": "Settling band", "color": translucent(GREY, 0.35), "symbol": "band"}
        time = {"name": "Settling time", "color": GREY, "symbol": "upright", "dash": "dot"}
        layout["meta"]["key"] += [
            each | {"shared": True} for each in (band, time)[: 1 + bool(settled)]
        ]
    if kind == "output" and settled:
        at = {"x0": settled, "x1": settled, "yref": "paper", "y0": 0, "y1": 1}
        dotted = {"width": 1, "dash": "dot", "color": GREY}
        layout["shapes"].append({"type": "line", **at, "line": dotted})
    return figure


def _span(nominal: Sequence[Trace], others: Sequence[Trace]) -> tuple[float, float]:
    """The least and the greatest value to show. A loop that runs away leaves the frame."""
    own = np.concatenate([trace["y"] for trace in nominal])
    every = np.concatenate([own, *(trace["y"] for trace in others)])
    low, high = float(own.min()), float(own.max())
    if high > low and not np.ptp(every) < _RUNAWAY * (high - low):
        far = np.clip([np.nanmin(every), np.nanmax(every)], 3 * low - 2 * high, 3 * high - 2 * low)
        return float(far[0]), float(far[1])
    return float(np.nanmin(every)), float(np.nanmax(every))


def _guided(
    traces: Sequence[Trace],
    title: str,
    guides: Guides,
    coloured: Mapping[Signal, str],
    span: tuple[float, float],
) -> Figure:
    """Curves over their guides. It is given its range, which Plotly is slow to find."""
    shapes, key = guides.drawn(coloured, *span)
    every = [*span, *(shape[end] for shape in shapes for end in ("y0", "y1"))]
    low, high = min(every), max(every)
    drawn = time_figure(traces, title, shapes)
    drawn["layout"]["meta"] = {"key": key}
    drawn["layout"]["xaxis"]["range"] = [0, guides.duration]
    if 1e-9 * max(-low, high) < high - low < math.inf:
        digits = max(4, 2 + math.ceil(math.log10(max(-low, high) / (high - low))))
        ends = [low - 0.06 * (high - low), high + 0.06 * (high - low)]
        drawn["layout"]["yaxis"] |= {"range": ends, "tickformat": f".{digits}~g"}
        drawn["layout"]["margin"]["l"] = left_margin(*ends)
    return drawn


def left_margin(low: float, high: float) -> int:
    """Room for an axis's title beside its longest figure, in pixels."""
    decimals = max(0, -math.floor(math.log10((high - low) / 4)))
    letters = max(len(f"{end:.{decimals}f}") for end in (low, high))
    return max(_LEFT, _TITLE + _LETTER * min(letters, _LONGEST))


def envelope(signal: Signal, responses: Sequence[Response], name: str, colour: str) -> Trace:
    """The area between the lowest and the highest that a signal is in any of the responses."""
    t = np.unique(np.concatenate([response.t for response in responses]))
    values = np.array([np.interp(t, each.t, signal.values(each)) for each in responses])
    low, high = values.min(0), values.max(0)
    kept = corners(t, low, False) | corners(t, high, False)
    return {
        "type": "scatter",
        "mode": "lines",
        "meta": name,
        "x": np.r_[t[kept], t[kept][::-1]],
        "y": np.r_[low[kept], high[kept][::-1]],
        "fill": "toself",
        "fillcolor": translucent(colour, 0.25),
        "line": {"width": 0.5, "color": translucent(colour, 0.5), "simplify": False},
        "hoverinfo": "skip",
    }


def time_figure(traces: Sequence[Trace], title: str, shapes: Sequence[Any] = ()) -> Figure:
    return figure(
        traces,
        xaxis=axis("Time (s)", zeroline=False, **QUICK),
        yaxis=axis(escape(title, 28), tickformat=".4~g", **QUICK),
        margin={"l": _LEFT, "r": 14, "t": 6, "b": 36},
        shapes=list(shapes),
        showlegend=False,
    )


def overlaid(
    signal: Signal,
    curves: Sequence[Curve],
    guides: Guides,
    *,
    framed: bool = True,
    behind: Sequence[Trace] = (),
) -> Figure:
    """One signal from several responses, over its guides.

    A loop that runs away would flatten the guides' own response into a line, so unless `framed` is
    off it leaves the frame.
    """
    traces = [
        *behind,
        *(line(c.source, signal, c.name, c.held, color=c.colour, dash=c.dash) for c in curves),
    ]
    nominal = [{"y": signal.values(guides.response)}] if framed else traces
    return _guided(traces, signal.title, guides, {signal: GREY}, _span(nominal, traces))
