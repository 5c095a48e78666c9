"""Responses against time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from core import Design, Plant, Response

from ..common.plot_style import COLOURS, DASHES, GREY, Figure, Trace, axis, figure, translucent
from ..common.text import escape, with_unit

KINDS = ("output", "input", "state")
MOST_LINES = 6
_TOLERANCE = 2e-4  # of a signal's range
_HOVER_POINTS = 60
# Axes that Plotly need not measure, which takes longer than drawing the curves.
QUICK = {"automargin": False, "nticks": 6, "tickangle": 0, "ticklabeloverflow": "allow"}
_RUNAWAY = 10  # times the nominal response


@dataclass(frozen=True)
class Signal:
    """One of a plant's outputs, inputs or states."""

    kind: str
    index: int
    name: str
    unit: str

    @property
    def key(self) -> str:
        return f"{self.kind}:{self.name}"

    @property
    def title(self) -> str:
        return with_unit(self.name, self.unit)

    def values(self, source: Any) -> Any:
        """Its row of a response or a trial."""
        return getattr(source, f"{self.kind}s")[self.index]


@dataclass(frozen=True)
class Curve:
    """A response or a trial, and how to draw it."""

    name: str
    source: Any
    colour: str
    dash: str = "solid"
    held: bool = False


def signals(plant: Plant, kind: str) -> list[Signal]:
    named = zip(getattr(plant, f"{kind}s"), getattr(plant, f"{kind}_units"), strict=True)
    return [Signal(kind, i, name, unit) for i, (name, unit) in enumerate(named)]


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
    kept = corners(source.t, values, shape == "hv")
    return {
        "type": "scatter",
        "mode": "lines",
        "meta": name,
        "x": source.t[kept],
        "y": values[kept],
        "line": {"width": 1.75, "shape": shape, "simplify": False, **style},
        "hovertemplate": f"{escape(name)}<br>%{{y:.4g}} at %{{x:.4g}} s<extra></extra>",
    }


def band(response: Response, signal: Signal, colour: str = GREY) -> list[dict[str, Any]]:
    """The settling band of an output, as a list of shapes."""
    if signal.kind != "output" or not response.bands[signal.index] > 0:
        return []
    target, half = float(response.targets[signal.index]), float(response.bands[signal.index])
    return [
        {
            "type": "rect",
            "xref": "paper",
            "x0": 0,
            "x1": 1,
            "y0": target - half,
            "y1": target + half,
            "fillcolor": translucent(colour, 0.2),
            "line": {"width": 0},
            "layer": "below",
        }
    ]


def estimated(response: Response) -> Response:
    """The response with the controller's estimates in place of its states."""
    return response if response.estimates is None else replace(response, states=response.estimates)


def response_figure(
    design: Design, response: Response, drawn: Sequence[Signal], settled: float | None = None
) -> Figure:
    """Signals of one kind: outputs with their settling bands, states with any estimates."""
    traces, shapes, guesses = [], [], []
    units = {signal.unit for signal in drawn}
    for i, signal in enumerate(drawn):
        colour, dash = COLOURS[i % len(COLOURS)], DASHES[i // 4 % len(DASHES)]
        name = signal.title if len(units) > 1 else signal.name
        traces.append(line(response, signal, name, bool(design.dt), color=colour, dash=dash))
        shapes += band(response, signal, colour)
        if signal.kind == "state" and response.estimates is not None:
            name = f"Estimate of {name}"
            guesses.append(line(estimated(response), signal, name, False, color=colour, dash="dot"))
            del guesses[-1]["meta"]
    if shapes and settled:
        at = {"x0": settled, "x1": settled, "yref": "paper", "y0": 0, "y1": 1}
        dotted = {"width": 1, "dash": "dot", "color": GREY}
        shapes.append({"type": "line", **at, "line": dotted})
    title = with_unit(drawn[0].kind.capitalize(), units.pop() if len(units) == 1 else "")
    return _framed(time_figure(traces + guesses, title, shapes), response)


def _framed(drawn: Figure, response: Response) -> Figure:
    """Give the axes their ranges, which Plotly takes a fifth of its time to find."""
    layout = drawn["layout"]
    bands = [
        shape[end] for shape in layout["shapes"] if "yref" not in shape for end in ("y0", "y1")
    ]
    values = np.concatenate([bands, *(trace["y"] for trace in drawn["data"])])
    low, high = float(values.min()), float(values.max())
    if 1e-9 * max(-low, high) < high - low < math.inf:
        layout["xaxis"]["range"] = [0, float(response.t[-1])]
        layout["yaxis"]["range"] = [low - 0.06 * (high - low), high + 0.06 * (high - low)]
    return drawn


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
        margin={"l": 62, "r": 14, "t": 6, "b": 36},
        shapes=list(shapes),
        showlegend=False,
    )


def overlaid(
    signal: Signal,
    curves: Sequence[Curve],
    nominal: Response,
    limit: float = math.inf,
    *,
    framed: bool = True,
) -> Figure:
    """One signal from several responses, over the settling band of `nominal` and any limit.

    A loop that runs away would flatten `nominal` into a line, so unless `framed` is off it leaves
    the frame.
    """
    traces = [
        line(curve.source, signal, curve.name, curve.held, color=curve.colour, dash=curve.dash)
        for curve in curves
    ]
    shapes = band(nominal, signal)
    if math.isfinite(limit):
        dotted = {"color": GREY, "width": 1, "dash": "dot"}
        across = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "line": dotted}
        shapes += [{**across, "y0": level, "y1": level} for level in (-limit, limit)]
    drawn = time_figure(traces, signal.title, shapes)
    low, high = float(signal.values(nominal).min()), float(signal.values(nominal).max())
    reach = max(float(abs(trace["y"]).max()) for trace in traces)
    if framed and high > low and not reach < _RUNAWAY * max(-low, high):
        drawn["layout"]["yaxis"]["range"] = [low - 2 * (high - low), high + 2 * (high - low)]
    return drawn
