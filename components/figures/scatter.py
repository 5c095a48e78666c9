"""The front as a scatter. assets/explorer.js adds the selection, the pins and the filters."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..common.columns import Column
from ..common.plot_style import AUTHORED, BLUE, GREY, SCALE, Figure, Trace, axis, figure
from ..common.text import escape, number

Points = tuple[Sequence[int], Mapping[str, Column]]

_GAP = "\N{NO-BREAK SPACE}"  # between a colour bar's figures and its title
_MOST_FAULTS = 3
_HOVER_WIDTH = 44  # letters


class Baseline(NamedTuple):
    """The design that the recommendation is measured against."""

    name: str
    id: int
    metrics: Mapping[str, float | None]


def scatter(
    points: Points,
    x: str,
    y: str,
    colour: str | None,
    *,
    hover: Sequence[str],
    logs: Mapping[str, bool] | None = None,
    closest: bool = False,
    other: tuple[str, Mapping[str, Column]] | None = None,
    failing: Mapping[int, Sequence[str]] | None = None,
    marked: Sequence[Mapping[str, float | None]] = (),
    baseline: Baseline | None = None,
) -> Figure:
    """The designs are the first trace, each with its id as `customdata`.

    `other` is the name and columns of a second front. Its points take no clicks. `failing` says,
    by id, each thing that is wrong with a design; those are drawn as crosses. An axis is
    logarithmic if `logs` says so for its metric, or else if its values span widely; never if one of
    them is zero. `layout.meta` says which axes could be. `marked` are the metrics of other designs
    that will be added. The `baseline` is a labelled star, which takes clicks like a design.
    """
    ids, table = points
    failing = failing or {}
    marker = {
        "size": 9 if len(ids) <= 250 else 7,
        "symbol": "x" if closest else "circle",
        "line": {"width": 0},
        **_colouring(table[colour] if colour else None),
    }
    texts = [_why(failing.get(id, ())) for id in ids]
    if failing and not closest:
        marker["symbol"] = ["x-thin-open" if id in failing else "circle" for id in ids]
        marker["line"] = {"width": [1.5 * (id in failing) for id in ids]}
    shown = [table[key] for key in dict.fromkeys([x, y, *([colour] if colour else []), *hover])]
    traces: list[Trace] = [
        {
            "type": "scatter",
            "mode": "markers",
            "name": "Closest: none is acceptable" if closest else "This run",
            "showlegend": closest or other is not None,
            "x": table[x]["values"],
            "y": table[y]["values"],
            "customdata": list(ids),
            "hovertext": [a + b for a, b in zip(hover_texts(ids, shown), texts, strict=True)],
            "hoverinfo": "text",
            "marker": marker,
            "unselected": {"marker": {"opacity": 0.3}},
        }
    ]
    tables = [table]
    if other and x in other[1] and y in other[1]:
        tables.append(other[1])
        traces.append(
            {
                "type": "scatter",
                "mode": "markers",
                "name": escape(other[0], 32),
                "x": other[1][x]["values"],
                "y": other[1][y]["values"],
                "hoverinfo": "skip",
                "marker": {"symbol": "diamond-open", "size": 7, "color": GREY},
            }
        )
    if failing and not closest:
        cross = {"symbol": "x-thin-open", "size": 7, "color": GREY, "line": {"width": 1.5}}
        key_only = {"type": "scatter", "mode": "markers", "x": [None], "y": [None]}
        traces.append(
            {
                **key_only,
                "name": "Fails a check: hover for why",
                "marker": cross,
                "hoverinfo": "skip",
            }
        )
    if baseline:
        keys = dict.fromkeys([x, y, *([colour] if colour else []), *hover])
        traces.append(_star(baseline, {key: table[key] for key in keys}, x, y))
        marked = [*marked, baseline.metrics]
    axes, positive = {}, {}
    for name, key in (("xaxis", x), ("yaxis", y)):
        every = [
            *(v for each in tables for v in each[key]["values"]),
            *(m.get(key) for m in marked),
        ]
        values = [v for v in every if v is not None]
        positive[name[0]] = min(values, default=0) > 0
        axes[name] = axis(escape(table[key]["title"]), type="linear", zeroline=False)
        if positive[name[0]] and (logs or {}).get(key, table[key]["log"]):
            axes[name] |= {
                "type": "log",
                "exponentformat": "none" if 1e-4 < min(values) < max(values) < 1e6 else "power",
                "minorloglabels": "none" if max(values) > 100 * min(values) else "complete",
            }
            if 10 * min(values) < max(values) <= 100 * min(values):
                axes[name]["dtick"] = "D2"  # 1, 2 and 5: a label on every digit would collide
        elif len(set(values)) == 1:  # Plotly would show ±1 round it, however small it is
            size = abs(values[0])
            # Not a fixed range, which Plotly would keep when the front grows.
            ends = [values[0] - size / 2, values[0] + (size / 2 or 1)]
            axes[name]["autorangeoptions"] = {"minallowed": ends[0], "maxallowed": ends[1]}
    legend = {"itemclick": False, "itemdoubleclick": False}
    more = {"showlegend": True, "legend": legend, "hoverdistance": 12, "meta": positive}
    return figure(traces, **axes, **more, margin={"t": 28, "b": 38})


def _why(faults: Sequence[str]) -> str:
    """Plotly does not wrap a hover label."""
    said = [
        *faults[:_MOST_FAULTS],
        *[f"And {len(faults) - _MOST_FAULTS} more."] * (len(faults) > _MOST_FAULTS),
    ]
    wrapped = (textwrap.wrap(fault, _HOVER_WIDTH, max_lines=5, placeholder="…") for fault in said)
    return "".join("<br>✕ " + "<br>".join(map(escape, lines)) for lines in wrapped)


def _star(baseline: Baseline, shown: Mapping[str, Column], x: str, y: str) -> Trace:
    name, at = escape(baseline.name), baseline.metrics
    lost = at.get(x) is None or at.get(y) is None
    others = [value for value in shown[x]["values"] if value is not None]
    rightmost = sum(value < (at.get(x) or 0) for value in others) > 0.9 * len(others)
    lines = (f"<br>{escape(each['title'])}: {number(at.get(key))}" for key, each in shown.items())
    solid = {"opacity": 1, "line": {"width": 0}}
    return {
        "type": "scatter",
        "mode": "markers" if lost else "markers+text",
        "name": f"{name}: off these axes" if lost else name,
        "showlegend": lost,
        "x": [at.get(x)] * 2,
        "y": [at.get(y)] * 2,
        "customdata": [baseline.id] * 2,
        "text": [name, ""],
        "textposition": "top left" if rightmost else "top right",
        "cliponaxis": False,
        "hovertext": f"<b>{name}</b>{''.join(lines)}",
        "hoverinfo": "text",
        # Of two markers under the pointer Plotly takes the smaller, so a small twin lies beneath.
        "marker": {"symbol": "star", "size": [16, 6], "color": AUTHORED, **solid},
    }


def hover_texts(ids: Sequence[int], shown: Sequence[Column]) -> list[str]:
    titles = [escape(column["title"]) for column in shown]
    return [
        f"<b>Design {id}</b>"
        + "".join(f"<br>{t}: {number(c['values'][i])}" for t, c in zip(titles, shown, strict=True))
        for i, id in enumerate(ids)
    ]


def _colouring(column: Column | None) -> dict[str, Any]:
    known = [v for v in column["values"] if v is not None] if column else []
    if column is None or len(set(known)) < 2:
        return {"color": BLUE}
    values = column["values"]
    bar: dict[str, Any] = {
        "title": {"text": escape(column["title"], 40), "side": "right", "font": {"size": 12}},
        "thickness": 8,
        "outlinewidth": 0,
        "exponentformat": "e",
        "ticksuffix": _GAP,
        "xpad": 4,
        "ypad": 0,
    }
    if column["log"]:
        values = [None if v is None else math.log10(v) for v in values]
        ticks = log_ticks(min(known), max(known))
        bar |= {
            "tickvals": [math.log10(t) for t in ticks],
            "ticktext": [number(t) + _GAP for t in ticks],
        }
    return {"color": values, "colorscale": SCALE, "colorbar": bar}


def log_ticks(least: float, most: float) -> list[float]:
    """A handful of round values between two positive numbers."""
    decades = range(math.floor(math.log10(least)), math.ceil(math.log10(most)) + 1)
    steps = (1, 2, 5) if len(decades) <= 4 else (1,)
    ticks = [step * 10.0**d for d in decades for step in steps if least <= step * 10.0**d <= most]
    return ticks[:: 1 + len(ticks) // 9]
