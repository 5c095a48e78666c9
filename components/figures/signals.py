"""Responses against time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from core import Design, Plant, Response

from ..text import escape, with_unit
from .style import COLOURS, DASHES, GREY, Figure, Trace, axis, figure, translucent

KINDS = ("output", "input", "state")
MOST_LINES = 8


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


def line(source: Any, signal: Signal, name: str, held: bool, **style: Any) -> Trace:
    """One signal of a response or trial. A discrete gain's commands are `held` between samples."""
    shape = "hv" if held and signal.kind == "input" else "linear"
    return {
        "type": "scatter",
        "mode": "lines",
        "name": escape(name, 28),
        "x": source.t,
        "y": signal.values(source),
        "line": {"width": 1.75, "shape": shape, **style},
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


def response_figure(design: Design, response: Response, drawn: Sequence[Signal]) -> Figure:
    """Signals of one kind. Outputs have their settling bands, and the settling time is marked."""
    traces, shapes = [], []
    for i, signal in enumerate(drawn):
        colour, dash = COLOURS[i % len(COLOURS)], DASHES[i // 4 % len(DASHES)]
        traces.append(
            line(response, signal, signal.title, bool(design.dt), color=colour, dash=dash)
        )
        shapes += band(response, signal, colour)
    settled = design.metrics.get("settling_time")
    if shapes and settled:
        at = {"x0": settled, "x1": settled, "yref": "paper", "y0": 0, "y1": 1}
        label = {"text": "settled", "textposition": "end", "textangle": 0, "xanchor": "left"}
        dotted = {"width": 1, "dash": "dot", "color": GREY}
        shapes.append({"type": "line", **at, "line": dotted, "label": label | {"yanchor": "top"}})
    units = {signal.unit for signal in drawn}
    title = with_unit(drawn[0].kind.capitalize(), units.pop() if len(units) == 1 else "")
    return time_figure(traces, title, shapes)


def time_figure(traces: Sequence[Trace], title: str, shapes: Sequence[Any] = ()) -> Figure:
    return figure(
        traces,
        xaxis=axis("Time (s)", zeroline=False),
        yaxis=axis(escape(title, 32)),
        shapes=list(shapes),
        showlegend=True,
    )
