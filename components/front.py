"""The front panel: the scatter, and the tabs that show the same designs in other ways."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from core import Front, Workspace

from .columns import columns
from .figures.scatter import scatter
from .figures.style import GRAPH_CONFIG, blank
from .state import FILTERS, OVERLAY, POINTS, SELECTION, SHOWN, VERSION
from .widgets import aria, card, graph, inline, notice, options, register_tabs, script, select, tabs

TABS = {"scatter": "Front"}
_AXES = {"axis-x": "Across", "axis-y": "Up", "axis-colour": "Colour"}
_NO_COLOUR = "none"


def layout() -> Component:
    controls = [inline(label, select(id, {})) for id, label in _AXES.items()]
    switch = dbc.Switch(id="axis-log", label="Log", value=True)
    removed = [name for name in GRAPH_CONFIG["modeBarButtonsToRemove"] if name != "select2d"]
    plot = html.Div(
        graph("front", modeBarButtonsToRemove=removed),
        className="plot-frame walkable",
        tabIndex=0,
        role="group",
        **aria(label="The Pareto front. The arrow keys walk along it."),
    )
    panes = [
        html.Div(
            [html.Div([*controls, switch], className="axes"), plot],
            id="front-view-scatter",
            className="pane",
        ),
    ]
    body = [*panes, html.Div(id="front-notes"), dcc.Store("axes-of"), dcc.Store("pinned")]
    return card(
        "The front", [tabs("front-view", "View of the front", TABS)], body, id="front-panel"
    )


def default_axes(front: Front) -> list[str]:
    """The first objective against the last, coloured by the second."""
    first, *middle, last = front.objectives
    return [first, last, middle[0] if middle else _NO_COLOUR]


def _notes(front: Front, active: bool) -> list[Component]:
    if front.designs:
        return [] if active else [notice(text) for text in front.notes]
    return [notice(" ".join(front.notes), "warning")] if front.notes else []


def register(app: Dash, workspace: Workspace) -> None:
    register_tabs(app, "front-view", TABS)

    @app.callback(
        Output(POINTS, "data"),
        Output("front-notes", "children"),
        Output("axes-of", "data"),
        [Output(id, "options") for id in _AXES],
        [Output(id, "value") for id in _AXES],
        Input(VERSION, "data"),
        Input(OVERLAY, "data"),
        Input("axis-log", "value"),
        [Input(id, "value") for id in _AXES],
        State("axes-of", "data"),
        prevent_initial_call=True,
    )
    def draw(
        version: Any, overlay: str | None, log: bool, x: str, y: str, colour: str, before: Any
    ) -> list[Any]:
        front = workspace.front(version["run"]) if version else None
        if front is None or not (front.designs or front.closest):
            waiting = version and version["active"]
            empty = blank("The first designs are on their way." if waiting else "No designs.")
            notes = _notes(front, False) if front and not waiting else []
            return [{"run": version and version["run"], "figure": empty}, notes, *[no_update] * 7]
        table = columns(front)
        titles = {key: column["title"] for key, column in table.items()}
        axes_of = [list(front.objectives), titles]
        menus = [options(titles), options(titles), options({_NO_COLOUR: "None", **titles})]
        if axes_of != before:
            x, y, colour = default_axes(front)
        second = workspace.run(overlay) if overlay and overlay != version["run"] else None
        behind = second and workspace.front(second.id)
        ids = [design.id for design in front.designs or front.closest]
        figure = scatter(
            (ids, table),
            x,
            y,
            None if colour == _NO_COLOUR else colour,
            hover=front.objectives,
            log=log,
            closest=not front.designs,
            other=(second.name, columns(behind)) if second and behind else None,
        )
        points = {"run": version["run"], "ids": ids, "columns": table, "x": x, "y": y}
        points |= {"figure": figure, "objectives": front.objectives}
        changes = [no_update] * 7 if axes_of == before else [axes_of, *menus, x, y, colour]
        return [points, _notes(front, version["active"]), *changes]

    app.clientside_callback(
        script("markFront"),
        Output("front", "figure"),
        Input(POINTS, "data"),
        Input(SHOWN, "data"),
        Input(FILTERS, "data"),
        Input("pinned", "data"),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        script("pickPoint"),
        Output(SELECTION, "data", allow_duplicate=True),
        Input("front", "clickData"),
        prevent_initial_call=True,
    )
