"""A schedule's gains and metrics against its variable, and a sweep of that variable in time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from core import Schedule

from ..common.plot_style import (
    BLUE,
    COLOURS,
    DASHES,
    GREY,
    LIMIT,
    SELECTED,
    Figure,
    Trace,
    axis,
    figure,
    translucent,
)
from ..common.signals import Signal
from ..common.text import escape, with_unit
from .signals import QUICK, corners, time_figure

_FITTED = QUICK | {"automargin": True}  # no click waits for these, so Plotly may measure them


def _curve(name: str, x: Any, y: Any, unit: str, **line: Any) -> Trace:
    place = f"%{{x:.4g}} {escape(unit)}"
    return {
        "type": "scatter",
        "mode": "lines",
        "meta": name,
        "x": x,
        "y": y,
        "line": {"width": 1.75, **line},
        "hovertemplate": f"{escape(name)}<br>%{{y:.5g}} at {place}<extra></extra>",
    }


def _upright(kind: str, low: float, high: float, **style: Any) -> dict[str, Any]:
    place = {"x0": low, "x1": high, "yref": "paper", "y0": 0, "y1": 1, "layer": "below"}
    return {"type": kind, **place, **style}


def _along(table: Schedule, traces: Sequence[Trace], title: str, value: float) -> Figure:
    """Curves against the variable, with its gaps shaded and the slider's value marked."""
    shade = translucent(LIMIT, 0.16)
    shapes = [_upright("rect", *gap, fillcolor=shade, line={"width": 0}) for gap in table.gaps]
    shapes.append(_upright("line", value, value, line={"color": GREY, "width": 1.25}))
    key = [{"name": "Cannot be controlled", "color": shade, "symbol": "band", "shared": True}]
    mark = {"name": "The slider", "color": GREY, "symbol": "upright", "shared": True}
    return figure(
        traces,
        xaxis=axis(escape(with_unit(table.name, table.unit), 28), zeroline=False, **QUICK),
        yaxis=axis(escape(title, 28), **_FITTED),
        margin={"l": 62, "r": 14, "t": 6, "b": 36},
        shapes=shapes,
        showlegend=False,
        meta={"key": [mark, *key * bool(table.gaps)]},
    )


def gains_along(table: Schedule, title: str, entries: Mapping[str, Any], value: float) -> Figure:
    """Each entry has a value for each of the table's points, which are dotted."""
    traces = []
    for i, (name, gains) in enumerate(entries.items()):
        turn, place = divmod(i, len(COLOURS))
        style = {"color": COLOURS[place], "dash": DASHES[turn % len(DASHES)]}
        curve = _curve(name, list(table.points), gains, table.unit, **style)
        traces.append(
            curve | {"mode": "lines+markers", "marker": {"size": 4, "color": style["color"]}}
        )
    return _along(table, traces, title, value)


def metric_along(
    table: Schedule,
    name: str,
    unit: str,
    curve: tuple[Any, Any],
    bounds: Sequence[float],
    value: float,
) -> Figure:
    """The curve breaks at a gap, and a cross at the top marks where it is not reached."""
    x, values = curve
    lost = ~np.isfinite(values)
    breaks = np.searchsorted(x, [high for _, high in table.gaps])
    along, up = (np.insert(each, breaks, np.nan) for each in (x, np.where(lost, np.nan, values)))
    traces = [_curve(name, along, up, table.unit, color=BLUE)]
    traces += [
        _curve("Required", x[[0, -1]], [bound] * 2, table.unit, color=LIMIT, dash="dashdot")
        for bound in bounds
    ]
    if lost.any():
        top = 1.1 * max([*values[~lost], *bounds], default=1.0)
        cross = {
            "symbol": "x-thin",
            "size": 7,
            "color": LIMIT,
            "line": {"width": 2, "color": LIMIT},
        }
        marks = {"type": "scatter", "mode": "markers", "x": x[lost], "y": [top] * int(lost.sum())}
        traces.append(marks | {"meta": "Not reached", "marker": cross, "hoverinfo": "skip"})
    drawn = _along(table, traces, unit or name, value)
    if (values[~lost] >= 0).all() and not name.startswith(("Lowest", "Highest")):
        drawn["layout"]["yaxis"]["rangemode"] = "tozero"
    return drawn


def _in_time(sweep: Any, name: str, values: Any, **line: Any) -> Trace:
    kept = corners(sweep.t, values, False)
    return _curve(name, sweep.t[kept], values[kept], "s", **line)


def _fitted(drawn: Figure) -> Figure:
    drawn["layout"]["yaxis"] |= _FITTED | {"tickformat": ""}
    return drawn


def swept_variable(table: Schedule) -> Figure:
    curve = _in_time(table.sweep, table.name, table.sweep.variable, color=BLUE)
    return _fitted(time_figure([curve], with_unit(table.name, table.unit)))


def swept_signal(table: Schedule, signal: Signal) -> Figure:
    """An input, or an output beside where it belongs."""
    sweep = table.sweep
    values = getattr(sweep, f"{signal.kind}s")[signal.index]
    traces = [_in_time(sweep, signal.name, values, color=SELECTED)]
    if signal.kind == "output":
        setpoint = sweep.setpoints[signal.index]
        traces.append(_in_time(sweep, "Setpoint", setpoint, color=GREY, dash="dot"))
    return _fitted(time_figure(traces, signal.title))
