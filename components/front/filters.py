"""The filters that all views of the front share, and searching further within them."""

from collections.abc import Mapping, Sequence
from typing import Any

from dash import Dash, Input, Output, State, dcc, html
from dash.development.base_component import Component

from core import METRICS, Workspace

from ..common.columns import factor
from ..common.state import FILTERS, OVERLAY, POINTS, VERSION, ranges
from ..common.text import exact
from ..common.widgets import aria, button, inline, script, select, show_on_press, text_box
from ..runs.status import POLL, more_evaluations


def opener() -> Component:
    return button("Filter", "funnel", id="filter-open", **aria(pressed="false"))


def layout() -> list[Component]:
    form = [
        inline("Keep", select("filter-metric", {})),
        inline("from", text_box("filter-least", placeholder="any", debounce=False)),
        inline("to", text_box("filter-most", placeholder="any", debounce=False)),
        button("Apply", id="filter-apply"),
        html.Div(id="filter-error", role="alert", className="field-error"),
    ]
    search = button("Search more here", "bullseye", id="search-here", hidden=True)
    return [
        html.Div(form, id="filter-form", hidden=True),
        html.Div([html.Div(id="chips"), search], id="filter-bar"),
        dcc.Store("filter-drop"),
        dcc.Store("overlay-drop"),
    ]


def focus(limits: Mapping[str, Sequence[float | None]]) -> list[str]:
    """Filters as requirements. No metric is negative, and a signal is limited one way only."""
    found = []
    for key, (least, most) in limits.items():
        if least is not None and (key.startswith("min(") or (least > 0 and key in METRICS)):
            found.append(f"{key}>={exact(least / factor(key))}")
        if most is not None and not key.startswith("min("):
            bound = most if key.startswith("max(") else max(most, 0)
            found.append(f"{key}<={exact(bound / factor(key))}")
    return found


def register(app: Dash, workspace: Workspace) -> None:
    show_on_press(app, "filter-open", "filter-form")
    app.clientside_callback(
        "(options, key) => [options, options.some(o => o.value === key) ? key : options[0].value]",
        Output("filter-metric", "options"),
        Output("filter-metric", "value"),
        Input("axis-x", "options"),
        State("filter-metric", "value"),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        script("changeFilters"),
        Output(FILTERS, "data"),
        Output("filter-error", "children"),
        Input("front", "selectedData"),
        Input("parallel", "selectedData"),
        Input("filter-drop", "data"),
        Input("filter-apply", "n_clicks"),
        Input("filter-least", "n_submit"),
        Input("filter-most", "n_submit"),
        *(State(f"filter-{name}", "value") for name in ("metric", "least", "most")),
        State("parallel", "figure"),
        State(POINTS, "data"),
        State(FILTERS, "data"),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        script("showFilters"),
        Output("chips", "children"),
        Output("search-here", "hidden"),
        Input(FILTERS, "data"),
        Input(POINTS, "data"),
        Input("continue", "hidden"),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        "() => null",
        Output(OVERLAY, "data", allow_duplicate=True),
        Input("overlay-drop", "data"),
        prevent_initial_call=True,
    )

    @app.callback(
        Output(POLL, "data", allow_duplicate=True),
        Input("search-here", "n_clicks"),
        State(FILTERS, "data"),
        State(VERSION, "data"),
        prevent_initial_call=True,
    )
    def search_here(clicks: int, filters: Any, version: Any) -> int:
        run = version["run"]
        workspace.extend(run, more_evaluations(workspace, run), focus=focus(ranges(filters, run)))
        return clicks
