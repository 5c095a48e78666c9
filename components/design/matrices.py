"""A design's gains, weights and poles as tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from dash import html
from dash.development.base_component import Component

from core import Design, damping

from ..common import facts
from ..common.text import number, pole
from ..common.widgets import Drawn, Table, fold, hint

_MOST_SQUARE = 4  # a larger diagonal weight is shown as its diagonal


def _table(name: str, rows: Sequence[str], columns: Sequence[str], cells: Any) -> Component:
    body = [[row, *line] for row, line in zip(rows, cells, strict=True)]
    return Drawn("Matrix", label=name, columns=[name, *columns], rows=body)


def matrix(name: str, rows: Sequence[str], columns: Sequence[str], values: Any) -> Component:
    zero = {"text": "0", "className": "zero"}
    cells = [[number(v, 5) if v else zero for v in line] for line in values.tolist()]
    return _table(name, rows, columns, cells)


def gains(design: Design, where: str = "") -> list[Component]:
    """`where` is the value that a schedule's gains are shown at."""
    plant = design.plant
    tracked = [plant.outputs[int(i)] for i in design.scenario.tracked]
    timing = f"every {number(design.dt, 6)} s" if design.dt else "continuous time"
    if design.scenario.delay:
        timing += f", {number(design.scenario.delay, 6)} s late"
    extras = [("Ki", design.Ki), ("F", design.prefilter)]
    symbols = []
    if design.L is not None:
        symbols.append("e is the Kalman filter's estimate of the state")
    if design.Ki is not None:
        symbols.append("z is the integral of each tracked output minus its reference")
    if design.prefilter is not None:
        symbols.append("r is the reference")
    if fed := design.scenario.feedforward:
        symbols.append(f"the operating point moves with the measured {' and '.join(fed)}")
    if point := facts.operating_point(design):
        symbols.append(f"signals are deviations from {point}")
    if plant.canonical:
        symbols.append(
            "the states are internal to the model and not physical, so the size of K means little"
        )
    size = html.Span(f"{plant.m} × {plant.n}, {timing}", className="hint")
    return [
        html.H3([f"Gain at {where}" if where else "Gain", html.Code(design.law), size]),
        html.Div(matrix("K", plant.inputs, plant.states, design.K), id="gain"),
        *(matrix(name, plant.inputs, tracked, gain) for name, gain in extras if gain is not None),
        *([hint(f"In the law, {'; '.join(symbols)}.")] if symbols else []),
    ]


def observer(design: Design, at: str = "") -> list[Component]:
    if design.L is None or design.W is None:
        return []
    form = "Kalman filter" + ", current form" * bool(design.dt) + at
    noise = "covariance over one sample" if design.dt else "intensity"
    return [
        html.H3(["Observer", html.Span(form, className="hint")]),
        html.Div(matrix("L", *facts.gain_labels(design)["L"], design.L), id="observer-gain"),
        fold(
            "The process noise that the filter assumes",
            [hint(f"W is its {noise}."), *weight("W", design.plant.states, design.W)],
            key="process-noise",
        ),
    ]


def _correlation(value: float) -> dict[str, Any]:
    shade = "shade " + ("plus" if value > 0 else "minus")
    return {"text": f"{value:z.2f}", "className": shade, "share": round(abs(value), 2)}


def weight(name: str, labels: Sequence[str], values: Any) -> list[Component]:
    """A weight's diagonal. Cross terms are shown as correlations, which need no units."""
    diagonal = values.diagonal()
    crossed = (values - np.diag(diagonal)).any()
    if not crossed and len(labels) <= _MOST_SQUARE:
        return [matrix(name, labels, labels, values)]
    parts = [matrix(name, ["diagonal"], labels, diagonal[None])]
    if crossed:
        scale = np.sqrt(np.where(diagonal > 0, diagonal, 1))
        unit = (values / scale / scale[:, None]).tolist()
        cells = [
            [_correlation(unit[i][j]) if j < i else "" for j in range(len(labels) - 1)]
            for i in range(1, len(labels))
        ]
        parts += [
            _table("Correlation", labels[1:], labels[:-1], cells),
            hint(
                f"Each cross term of {name}, divided by the square root of the product of its two "
                "diagonal entries."
            ),
            fold(f"Every entry of {name}", matrix(name, labels, labels, values), key=name),
        ]
    return parts


def weights(design: Design) -> list[Component]:
    both = weight("Q", design.weighted_states, design.Q), weight("R", design.plant.inputs, design.R)
    parts = [part for each in both for part in each]
    return [html.H3("Weights"), *(parts if parts[2:] else [html.Div(parts, className="abreast")])]


def poles(design: Design, at: str = "") -> list[Component]:
    rows = [
        [pole(mode.pole, bool(design.dt)), number(mode.damping, 3), number(mode.frequency)]
        for mode in damping(design)
    ]
    columns = [
        f"Pole ({'z-plane' if design.dt else '1/s'})",
        "Damping",
        "Natural frequency (rad/s)",
    ]
    nominal = ", on the nominal plant" * facts.has_ranges(design)
    table = [hint(f"Slowest first{at}{nominal}."), Table("Closed-loop poles", columns, rows)]
    return [fold("Closed-loop poles", table, key="poles")]
