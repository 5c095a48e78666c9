"""Poles in the complex plane."""

from collections.abc import Sequence

from .style import BLUE, GREY, Figure, Trace, axis, figure


def pole_map(closed: Sequence[complex], open_loop: Sequence[complex], discrete: bool) -> Figure:
    """The closed loop's poles beside the plant's own, with the boundary of stability."""
    traces = [_poles("Closed loop", closed, symbol="x-thin", line={"color": BLUE, "width": 2})]
    if len(open_loop):
        traces.append(_poles("Open loop", open_loop, symbol="circle-open", color=GREY))
    dotted = {"color": GREY, "width": 1, "dash": "dot"}
    unit, square = " (1/s)", {}
    boundary = {"type": "line", "x0": 0, "x1": 0, "yref": "paper", "y0": 0, "y1": 1}
    if discrete:
        unit, square = "", {"scaleanchor": "x"}
        boundary = {"type": "circle", "x0": -1, "x1": 1, "y0": -1, "y1": 1}
    return figure(
        traces,
        xaxis=axis(f"Real part{unit}", zeroline=False),
        yaxis=axis(f"Imaginary part{unit}", **square),
        shapes=[{**boundary, "line": dotted}],
        showlegend=True,
    )


def _poles(name: str, values: Sequence[complex], **marker: object) -> Trace:
    return {
        "type": "scatter",
        "mode": "markers",
        "name": name,
        "x": [float(value.real) for value in values],
        "y": [float(value.imag) for value in values],
        "marker": {"size": 9, **marker},
        "hovertemplate": f"{name}<br>%{{x:.5g}} %{{y:+.5g}}j<extra></extra>",
    }
