"""The look that all figures share.

Build a figure with `figure(traces, **layout)` (or give `TEMPLATE` to a `go.Figure`), and show it
with `components.common.widgets.graph`. Pass users' names through `components.common.text.escape`.

Figures need not know the theme: backgrounds are transparent, these colours read on light and dark,
and the style sheet recolours text and grid lines.
"""

from collections.abc import Iterable
from typing import Any

Figure = dict[str, Any]
Trace = dict[str, Any]

# After Okabe and Ito's palette for colour-blind readers, shifted to hold on both backgrounds.
BLUE, VERMILION, GREEN, PURPLE = "#2a7fc9", "#e0620d", "#009e73", "#cc79a7"
AMBER, SKY, GREY, OLIVE = "#d9a000", "#56b4e9", "#848e9c", "#8f8a2b"
COLOURS = (BLUE, VERMILION, GREEN, PURPLE, AMBER, SKY, GREY, OLIVE)
DASHES = ("solid", "dash", "dot", "dashdot")
SELECTED = VERMILION
AUTHORED = "#d6249f"  # apart from the colour scale, the pins and the selection
LIMIT = "#d64545"
PINNED = (BLUE, GREEN, PURPLE, AMBER)
SCALE = [[0, "#5b4ba8"], [0.3, "#2f7bb0"], [0.6, "#22a884"], [0.85, "#86c440"], [1, "#d4c81e"]]
CLEAR = "rgba(0,0,0,0)"

_AXIS = {
    "gridcolor": "rgba(132,142,156,0.18)",
    "zerolinecolor": "rgba(132,142,156,0.5)",
    "automargin": True,
    "exponentformat": "e",
    "minorloglabels": "complete",
    "title": {"standoff": 6, "font": {"size": 12}},
}
_FONT = "Inter, system-ui, -apple-system, 'Segoe UI', Roboto, Arial, sans-serif"

TEMPLATE = {
    "layout": {
        "paper_bgcolor": CLEAR,
        "plot_bgcolor": CLEAR,
        "colorway": list(COLOURS),
        "font": {"family": _FONT, "size": 11, "color": "#6b7685"},
        "margin": {"l": 56, "r": 12, "t": 30, "b": 42},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
        "legend": {"orientation": "h", "x": 0, "y": 1.01, "yanchor": "bottom"},
        "hovermode": "closest",
        "hoverlabel": {
            "bgcolor": "#1d2530",
            "bordercolor": "#4a5565",
            "font": {"family": _FONT, "size": 12, "color": "#ffffff"},
            "align": "left",
        },
        "modebar": {"bgcolor": CLEAR, "color": GREY, "activecolor": BLUE},
    }
}

GRAPH_CONFIG: Any = {
    "displaylogo": False,
    "showSendToCloud": False,
    "showTips": False,
    "modeBarButtonsToRemove": ["lasso2d", "select2d", "zoomIn2d", "zoomOut2d", "autoScale2d"],
    "toImageButtonOptions": {"scale": 2},
}


def figure(traces: Iterable[Trace], **layout: Any) -> Figure:
    return {"data": list(traces), "layout": {"template": TEMPLATE, **layout}}


def axis(title: str, **more: Any) -> dict[str, Any]:
    return {"title": {"text": title}, **more}


def blank(message: str = "") -> Figure:
    """A figure with no axes, and perhaps a sentence in the middle."""
    hidden = {"visible": False, "fixedrange": True}
    note = {"text": message, "showarrow": False, "font": {"size": 13}}
    note |= {"xref": "paper", "yref": "paper", "x": 0.5, "y": 0.5}
    return figure([], xaxis=hidden, yaxis=hidden, annotations=[note] if message else [])


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"
