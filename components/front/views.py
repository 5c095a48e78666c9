"""Three more views of the front: parallel coordinates, a table, and the search's convergence."""

from typing import Any

import dash_ag_grid as dag
from dash import ALL, Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from core import Workspace

from ..common.columns import columns, displayed, passing
from ..common.plot_style import AUTHORED, PINNED, SELECTED, blank
from ..common.state import (
    FILTERS,
    INSPECTED,
    PINS,
    POINTS,
    VERSION,
    baseline_title,
    design_name,
    pin_name,
    ranges,
)
from ..common.widgets import graph, pane, script, walkable, while_open
from ..figures.convergence import convergence, outlook
from ..figures.parallel import parallel

TAB = "front-view"
TABS = {"parallel": "Parallel", "table": "Table", "convergence": "Convergence"}
_GRID = {"grid": ALL}


def _grid() -> Component:
    return dag.AgGrid(
        id={"grid": "designs"},
        getRowId="params.data.id + ''",
        defaultColDef={"sortable": True, "resizable": True, "wrapHeaderText": True, "flex": 1},
        dashGridOptions={
            "rowSelection": {"mode": "singleRow", "checkboxes": False},
            "rowHeight": 26,
            "headerHeight": 42,
            "animateRows": False,
            "suppressMovableColumns": True,
            "suppressFieldDotNotation": True,
            "suppressScrollOnNewData": True,
            "localeText": {"noRowsToShow": "No design passes the filters."},
        },
        style={"height": "100%"},
    )


def layout() -> list[Component]:
    drag = "Drag along an axis to filter. Click a dot to choose its design."
    return [
        pane(
            TAB,
            "parallel",
            walkable(graph("parallel", displayModeBar=False), "The front in parallel coordinates"),
            html.Div(drag, className="hint"),
        ),
        # The grid's script is large, so the grid waits in a store until its tab is opened.
        pane(
            TAB,
            "table",
            html.Div(id="table"),
            dcc.Store("table-grid", data=_grid().to_plotly_json()),
        ),
        pane(
            TAB,
            "convergence",
            html.Div(graph("convergence"), className="plot-frame"),
            html.Div(id="outlook"),
        ),
    ]


def register(app: Dash, workspace: Workspace) -> None:
    live = [Input(id, "data") for id in (VERSION, INSPECTED, FILTERS, PINS)]
    axes = [Input(id, "value") for id in ("axis-x", "axis-y")]

    @app.callback(
        Output("parallel", "figure"),
        while_open(app, TAB, "parallel", *live, *axes),
        prevent_initial_call=True,
    )
    def draw_parallel(asked: list[Any]) -> Any:
        version, shown, filters, pins, *keys = asked
        front = workspace.front(version["run"]) if version else None
        if front is None or not (front.designs or front.closest):
            return blank("No designs.")
        run, every = version["run"], columns(front)
        limits = ranges(filters, run)
        table = {key: every[key] for key in (*front.objectives, *keys, *limits) if key in every}
        marks = [
            (pin_name(pin), PINNED[pin["slot"]], pin["metrics"])
            for pin in pins or ()
            if pin["run"] == run
        ]
        if front.baseline:
            marks.insert(0, (baseline_title(front), AUTHORED, displayed(front.baseline.metrics)))
        if shown and shown["run"] == run:
            marks.append((design_name(shown), SELECTED, shown["metrics"]))
        ids = [design.id for design in front.designs or front.closest]
        return parallel(ids, table, passing(every, limits), limits, marks)

    @app.callback(
        Output("convergence", "figure"),
        Output("outlook", "children"),
        while_open(app, TAB, "convergence", Input(VERSION, "data")),
        prevent_initial_call=True,
    )
    def draw_convergence(asked: list[Any]) -> Any:
        if not asked[0]:
            return no_update
        front = workspace.front(asked[0]["run"])
        curve = front.convergence if front is not None else ()
        return convergence(curve), outlook(curve) if len(curve) > 1 else ""

    app.clientside_callback(
        script("mountTable"),
        Output("table", "children"),
        Input(TAB, "value"),
        State("table", "children"),
        State("table-grid", "data"),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        script("fillTable"),
        [Output(_GRID, prop) for prop in ("columnDefs", "rowData", "selectedRows")],
        Input(TAB, "value"),
        Input(_GRID, "id"),
        *(Input(id, "data") for id in (POINTS, FILTERS, INSPECTED)),
    )
