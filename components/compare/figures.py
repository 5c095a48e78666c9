"""A study's figures. A method has the same colour in all of them."""

import math
from collections.abc import Sequence
from statistics import median
from typing import Any

from core import ALGORITHMS, Study

from ..common.plot_style import COLOURS, DASHES, Figure, axis, figure, translucent
from ..common.signals import signals
from ..common.text import escape
from ..figures.guides import Guides
from ..figures.signals import Curve, largest, overlaid, usual
from .tables import shown, title

BEST_SHOWN = 4
_COLOURS = (*COLOURS, "#8b6fd6", "#b0703a", "#6db33f")
_EARLIEST = 10  # evaluations; before this the curves are luck
_SYMBOLS = ("circle", "diamond-open", "x-thin-open")
_BELOW = {"orientation": "h", "x": 0, "y": -0.16, "yanchor": "top"}


def _look(method: str) -> tuple[str, int]:
    """A colour, and which dash or symbol goes with it. The two RMO-QPSOs stand out."""
    place = list(ALGORITHMS).index(method) if method in ALGORITHMS else len(ALGORITHMS)
    return _COLOURS[place % len(_COLOURS)], 0 if place < 2 else 1 + place % 2


def _scaled(label: str, values: Sequence[float]) -> dict[str, Any]:
    wide = values and min(values) > 0 and max(values) > 30 * min(values)
    scale = {"type": "log", "nticks": 6} if wide else {"type": "linear"}
    return axis(escape(label), zeroline=False, tickformat=".4~g", **scale)


def boxes(study: Study, name: str) -> Figure:
    """The spread of one measure over each method's runs."""
    rows = [row for row in shown(study, "runs") if row.get(name) is not None]
    traces = [
        {
            "type": "box",
            "name": escape(method),
            "x": [row[name] for row in rows if row["method"] == method],
            "line": {"color": _look(method)[0], "width": 1.5},
            "fillcolor": translucent(_look(method)[0], 0.25),
            "marker": {"color": _look(method)[0], "size": 3},
            "hoverinfo": "x",
        }
        for method in study.methods
    ]
    return figure(
        traces,
        xaxis=_scaled(title(study, name), [row[name] for row in rows if name != "hypervolume"]),
        yaxis={"autorange": "reversed", "type": "category", "dtick": 1},
        margin={"t": 8},
        showlegend=False,
    )


def staircase(points: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """The points that no other beats on both coordinates, from left to right."""
    kept: list[tuple[float, float]] = []
    for point in sorted(points):
        if not kept or point[1] < kept[-1][1]:
            kept.append(point)
    return kept


def fronts(study: Study, x: int, y: int) -> Figure:
    """Each method's median run by hypervolume, as a trade-off between two objectives."""
    traces: list[dict[str, Any]] = []
    for method in filter(study.runs, study.methods):
        ranked = sorted(study.runs(method), key=lambda run: run["hypervolume"])
        points = staircase([(row[x], row[y]) for row in ranked[len(ranked) // 2]["front"]])
        colour, variant = _look(method)
        traces.append(
            {
                "type": "scatter",
                "mode": "lines+markers",
                "zorder": int(not variant),
                "name": escape(method),
                "x": [point[0] for point in points],
                "y": [point[1] for point in points],
                "line": {"color": translucent(colour, 0.45), "width": 1, "shape": "hv"},
                "marker": {"color": colour, "size": 6, "symbol": _SYMBOLS[variant]},
                "hovertemplate": f"{escape(method)}<br>%{{x:.4g}}, %{{y:.4g}}<extra></extra>",
            }
        )
    axes = {
        f"{side}axis": _scaled(
            title(study, study.objectives[column]), [v for trace in traces for v in trace[side]]
        )
        for side, column in (("x", x), ("y", y))
    }
    return figure(traces, **axes, legend=_BELOW, showlegend=True, uirevision=f"{x} {y}")


def convergence(study: Study) -> Figure:
    """The median over each method's runs of the least fitness so far."""
    traces: list[dict[str, Any]] = []
    for method in study.methods:
        steps = zip(*(run["convergence"] for run in study.runs(method)), strict=False)
        points = [
            (step[0][0], median(math.inf if value is None else value for _, value in step))
            for step in steps
        ]
        points = [point for point in points if point[0] >= _EARLIEST and math.isfinite(point[1])]
        colour, variant = _look(method)
        traces.append(
            {
                "type": "scatter",
                "mode": "lines",
                "name": escape(method),
                "x": [point[0] for point in points],
                "y": [point[1] for point in points],
                "line": {
                    "color": colour,
                    "dash": DASHES[variant],
                    "width": 1.5 if variant else 2.5,
                },
                "hovertemplate": f"{escape(method)}<br>%{{y:.4g}} after %{{x:,}}<extra></extra>",
            }
        )
    return figure(
        traces,
        xaxis=axis("Evaluations", type="log", nticks=6),
        yaxis=_scaled("Least fitness so far", [y for trace in traces for y in trace["y"]]),
        legend=_BELOW,
        showlegend=True,
        uirevision="convergence",
    )


def responses(study: Study) -> list[Figure]:
    """The watched outputs, the inputs and the liveliest other states under the best methods."""
    rows = sorted(
        (row for row in study.table("summary") if row["found"]),
        key=lambda row: (-row["found"] / row["runs"], row["fitness_mean"]),
    )
    best = [(row["method"], study.design(row["method"])) for row in rows[:BEST_SHOWN]]
    designs = {method: design for method, design in best if design}
    if not designs:
        return []
    curves = [
        Curve(method, design.response(), _look(method)[0], dash, bool(design.dt))
        for (method, design), dash in zip(designs.items(), DASHES, strict=False)
    ]
    first, nominal = next(iter(designs.values())), curves[0].source
    drawn = [s for kind in ("output", "input") for s in largest(usual(first, kind), nominal, 3)]
    others = [s for s in signals(study.plant, "state") if s.name not in {d.name for d in drawn}]
    figures = [
        overlaid(signal, curves, Guides(nominal), framed=False)
        for signal in drawn + largest(others, nominal, 2)
    ]
    settled = max(design.metrics["settling_time"] or 0 for design in designs.values())
    for each in figures:
        each["layout"]["xaxis"]["range"] = [0, min(2 * settled or math.inf, nominal.t[-1])]
    return figures
