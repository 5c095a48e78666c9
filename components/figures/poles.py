"""Poles in the complex plane."""

from collections.abc import Sequence
from typing import Any

from ..common.plot_style import BLUE, GREY, Figure, Trace, axis, figure


def pole_map(closed: Sequence[complex], open_loop: Sequence[complex], discrete: bool) -> Figure:
    """The closed loop's poles beside the plant's own, with the boundary of stability."""
    traces = [_poles("Closed-loop poles", closed, "x-thin", BLUE)]
    if len(open_loop):
        traces.append(_poles("Open-loop", open_loop, "cross-thin", GREY))
    dotted = {"color": GREY, "width": 1, "dash": "dot"}
    unit, across, up = " (1/s)", dict[str, Any](), dict[str, Any]()
    boundary = {"type": "line", "x0": 0, "x1": 0, "yref": "paper", "y0": 0, "y1": 1}
    if discrete:  # sampled poles crowd round 1, so the frame is theirs and not the circle's
        every = [*closed, *open_loop, 1]
        left, right = min(z.real for z in every), max(z.real for z in every)
        top = max(abs(z.imag) for z in every)
        pad = 0.1 * max(right - left, top)
        unit, across = "", {"range": [left - pad, right + pad]}
        up = {"range": [-top - pad, top + pad], "scaleanchor": "x"}
        boundary = {"type": "circle", "x0": -1, "x1": 1, "y0": -1, "y1": 1}
    return figure(
        traces,
        xaxis=axis(f"Real part{unit}", zeroline=False, **across),
        yaxis=axis(f"Imaginary{unit}", **up),
        shapes=[{**boundary, "line": dotted}],
        showlegend=False,
        margin={"l": 52, "r": 14, "t": 6, "b": 36},
    )


def _poles(name: str, values: Sequence[complex], symbol: str, colour: str) -> Trace:
    return {
        "type": "scatter",
        "mode": "markers",
        "meta": name,
        "x": [float(value.real) for value in values],
        "y": [float(value.imag) for value in values],
        "marker": {
            "size": 8,
            "symbol": symbol,
            "color": colour,
            "line": {"color": colour, "width": 2},
        },
        "hovertemplate": f"{name}<br>%{{x:.7g}} %{{y:+.5g}}j<extra></extra>",
    }
