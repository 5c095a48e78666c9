"""The front in parallel coordinates, drawn as lines so that a design can be clicked."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..common.columns import Column
from ..common.plot_style import BLUE, GREY, Figure, Trace, figure, translucent
from ..common.text import escape, number
from .scatter import hover_texts, log_ticks

_TITLE_WIDTH = 13  # characters
Mark = tuple[str, str, Mapping[str, float | None]]  # a name, a colour and a design's metrics


@dataclass(frozen=True)
class Scale:
    """Places a metric's values between the foot (0) and the head (1) of its axis."""

    least: float
    most: float
    log: bool

    @classmethod
    def of(cls, column: Column, more: Sequence[float | None] = ()) -> "Scale":
        known = [v for v in (*column["values"], *more) if v is not None] or [0.0]
        return cls(min(known), max(known), column["log"] and min(known) > 0)

    def height(self, value: float | None) -> float | None:
        if value is None or self.least == self.most:
            return None if value is None else 0.5
        if self.log:
            return math.log(max(value, self.least) / self.least) / math.log(self.most / self.least)
        return (value - self.least) / (self.most - self.least)

    def ticks(self) -> list[float]:
        """A handful of round values on the axis."""
        if self.log:
            return log_ticks(self.least, self.most)
        span = self.most - self.least
        if span <= 1e-3 * abs(self.most):  # rounded labels would all read alike
            return [self.most]
        unit = 10.0 ** math.floor(math.log10(span / 6))
        step = next(unit * size for size in (1, 2, 5, 10, 20) if span / (unit * size) <= 6)
        steps = range(math.ceil(self.least / step), math.floor(self.most / step) + 1)
        return [k * step for k in steps]


def parallel(
    ids: Sequence[int],
    table: Mapping[str, Column],
    kept: Sequence[bool],
    ranges: Mapping[str, Sequence[float | None]],
    marks: Sequence[Mark] = (),
) -> Figure:
    """One axis for each column. `layout.meta` has the scales, which turn a drag into a filter."""
    scales = {key: Scale.of(table[key], [m[2].get(key) for m in marks]) for key in table}
    across = list(range(len(table)))
    rows = [[scales[k].height(table[k]["values"][i]) for k in table] for i in range(len(ids))]

    def lines(chosen: Sequence[Sequence[float | None]], colour: str, width: float) -> Trace:
        return {
            "type": "scatter",
            "mode": "lines",
            "x": [*across, None] * len(chosen),
            "y": [height for row in chosen for height in (*row, None)],
            "line": {"color": colour, "width": width, "simplify": False},
            "hoverinfo": "skip",
            "showlegend": False,
        }

    on = [i for i, keep in enumerate(kept) if keep]
    texts = hover_texts(ids, list(table.values()))
    traces = [
        lines([row for row, k in zip(rows, kept, strict=True) if not k], translucent(GREY, 0.1), 1),
        lines([rows[i] for i in on], translucent(BLUE, 0.22 if len(on) > 40 else 0.55), 1),
        {
            "type": "scatter",
            "mode": "markers",
            "x": across * len(on),
            "y": [height for i in on for height in rows[i]],
            "customdata": [ids[i] for i in on for _ in across],
            "hovertext": [texts[i] for i in on for _ in across],
            "hoverinfo": "text",
            "marker": {"size": 4, "color": BLUE},
            "unselected": {"marker": {"opacity": 1}},
            "showlegend": False,
        },
    ]
    for name, colour, metrics in marks:
        row = [scale.height(metrics.get(key)) for key, scale in scales.items()]
        traces.append(lines([row], colour, 2.5) | {"name": name, "showlegend": True})
    titles = [
        "<br>".join(map(escape, textwrap.wrap(column["title"], _TITLE_WIDTH, max_lines=3)))
        for column in table.values()
    ]
    fixed = {"fixedrange": True, "zeroline": False, "ticklabeloverflow": "allow"}
    return figure(
        traces,
        xaxis={**fixed, "tickvals": across, "ticktext": titles, "range": [-0.4, len(table) - 0.6]},
        yaxis={**fixed, "visible": False, "range": [-0.04, 1.04]},
        margin={"l": 8, "r": 8},
        annotations=[note for x, scale in enumerate(scales.values()) for note in _ticks(x, scale)],
        shapes=[
            shape for x, key in enumerate(table) for shape in _axis(x, scales[key], ranges.get(key))
        ],
        dragmode="select",
        selectdirection="v",
        showlegend=True,
        legend={"itemclick": False, "itemdoubleclick": False},
        meta=[{"key": key, **vars(scale)} for key, scale in scales.items()],
    )


def _ticks(x: int, scale: Scale) -> list[dict[str, Any]]:
    place = {"x": x, "xanchor": "right", "xshift": -6, "showarrow": False}
    return [{**place, "y": scale.height(tick), "text": number(tick)} for tick in scale.ticks()]


def _axis(x: int, scale: Scale, limits: Sequence[float | None] | None) -> list[dict[str, Any]]:
    upright = {"type": "line", "x0": x, "x1": x}
    shapes = [{**upright, "y0": 0, "y1": 1, "line": {"color": GREY, "width": 1}}]
    if limits:
        ends = [scale.height(limit) for limit in limits]
        low, high = (i if end is None else min(max(end, 0), 1) for i, end in enumerate(ends))
        brush = {"color": translucent(BLUE, 0.35), "width": 12}
        shapes.append({**upright, "y0": low, "y1": high, "line": brush})
    return shapes
