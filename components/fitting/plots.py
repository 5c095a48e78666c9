"""Logs as they were read, and a fit's simulation over them. Several logs are laid end to end."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from dash import html
from dash.development.base_component import Component

from core import Fit, Log

from ..common.plot_style import BLUE, GREY, VERMILION, Trace, axis, figure
from ..common.text import count, escape, with_unit
from ..common.widgets import hint, keyed

_MOST_PLOTS = 6
_BUCKETS = 1200  # across a plot; each keeps its lowest and highest point, so that spikes show
_GAP = 0.015  # between two logs, as a share of them all

Series = tuple[np.ndarray, np.ndarray]


def _starts(lengths: Sequence[float]) -> list[float]:
    return np.cumsum([0, *np.add(lengths[:-1], _GAP * sum(lengths))]).tolist()


def _thinned(t: np.ndarray, y: np.ndarray, buckets: int) -> Series:
    if (size := len(y) // buckets) < 3:
        return t, y
    blocks = np.pad(y, (0, -len(y) % size), mode="edge").reshape(-1, size)
    ends = np.nan_to_num(blocks, nan=np.inf).argmin(1), np.nan_to_num(blocks, nan=-np.inf).argmax(1)
    rows = np.unique((np.array(ends) + size * np.arange(len(blocks))).clip(0, len(y) - 1))
    return t[rows], y[rows]


def line(name: str, parts: Sequence[Series], colour: str, width: float) -> Trace:
    """One trace, broken between its parts."""
    x, y, rows = list[Any](), list[Any](), sum(len(t) for t, _ in parts)
    for t, values in parts:
        t, values = _thinned(t, values, max(_BUCKETS * len(t) // max(rows, 1), 20))
        x += [*t.tolist(), None]
        y += [*(value if np.isfinite(value) else None for value in values.tolist()), None]
    hover = "%{y:.5g} at %{x:.5g}<extra></extra>"
    trace = {"x": x, "y": y, "mode": "lines", "line": {"color": colour, "width": width}}
    return trace | {"hovertemplate": hover} | ({"meta": name} if name else {})


def known(t: np.ndarray, y: np.ndarray) -> Series:
    """Without its missing readings, or a sensor that is read seldom would draw no line at all."""
    return t[np.isfinite(y)], y[np.isfinite(y)]


def stacked(
    plots: Mapping[str, Sequence[Trace]], across: str, starts: Sequence[float]
) -> Component:
    upright = {"type": "line", "yref": "paper", "y0": 0, "y1": 1}
    style = {"line": {"color": GREY, "width": 1, "dash": "dot"}}
    shapes = [upright | style | {"x0": start, "x1": start} for start in starts[1:]]
    across += ", with the logs end to end" * (len(starts) > 1)
    graphs = [
        keyed(
            figure(
                traces,
                xaxis=axis(across if i == len(plots) else "", exponentformat="none"),
                yaxis=axis(escape(title, 28)),
                shapes=shapes,
                showlegend=False,
                margin={"l": 60, "r": 8, "t": 4, "b": 38 if i == len(plots) else 20},
            )
        )
        for i, (title, traces) in enumerate(plots.items(), 1)
    ]
    return html.Div(graphs, className="fitting-graphs")


def as_read(logs: Sequence[Log], titles: Mapping[str, str]) -> list[Component]:
    """A plot for each of the columns in `titles`, as far as there is room."""
    timed = all(log.time is not None for log in logs)
    times = [
        log.time - log.time[0] if timed and log.time is not None else np.arange(1.0, log.rows + 1)
        for log in logs
    ]
    starts, plots = _starts([t[-1] for t in times]), {}
    for name, title in list(titles.items())[:_MOST_PLOTS]:
        own = zip(logs, times, starts, strict=True)
        parts = [known(t + at, log.columns[name]) for log, t, at in own if name in log.columns]
        plots[title] = [line("", parts, BLUE, 1.2)]
    rest = len(titles) - len(plots)
    stack = stacked(plots, "Time (s)" if timed else "Row", starts)
    return [stack, *[hint(f"Not drawn: {count(rest, 'more column')}.")] * bool(rest)]


def over_the_measurement(fit: Fit) -> list[Component]:
    names = [*fit.record.logs, *fit.record.validation]
    # A trace of the part of a log that was held out is named after that log.
    logs = [
        max((x for x in names if t.log.startswith(x)), key=len, default=t.log) for t in fit.traces
    ]
    lengths: dict[str, float] = {}
    for log, trace in zip(logs, fit.traces, strict=True):
        lengths[log] = max(lengths.get(log, 0), float(trace.t.max(initial=0)))
    starts, plots = dict(zip(lengths, _starts([*lengths.values()]), strict=True)), {}
    for output, unit in dict.fromkeys((trace.output, trace.unit) for trace in fit.traces):
        measured, fitted, unseen = list[Series](), list[Series](), list[Series]()
        for log, trace in zip(logs, fit.traces, strict=True):
            if trace.output == output:
                t = trace.t + starts[log]
                measured += [known(t, trace.measured)] * (trace.log == log)
                for parts, rows in ((fitted, ~trace.held_out), (unseen, trace.held_out)):
                    parts += [(t, np.where(rows, trace.simulated, np.nan))] * bool(rows.any())
        lines = (
            ("Measured", measured, GREY, 1.0),
            ("Simulated", fitted, BLUE, 1.6),
            ("Simulated, on data held out of the fit", unseen, VERMILION, 1.6),
        )
        plots[with_unit(output, unit)] = [line(*each) for each in lines if each[1]]
    return [stacked(plots, "Time (s)", [*starts.values()])] if plots else []
