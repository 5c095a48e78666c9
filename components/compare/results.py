"""The open study's tables and figures. Only the open tab of each is drawn."""

from typing import Any

from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from core import InputError, Studies, Study

from ..common.widgets import button, card, graph, inline, keyed, notice, options, select, tabs
from . import figures, tables
from .progress import DRAWN, SHOWN
from .verdict import verdict

_TABLES = {
    "summary": ("Summary", tables.summary),
    "tests": ("t-tests", tables.tests),
    "runs": ("Every run", tables.runs),
    "sensitivity": ("Sensitivity", tables.sensitivity),
}
_FIGURES = {
    "boxes": "Box plots",
    "fronts": "Fronts",
    "convergence": "Convergence",
    "responses": "Responses",
}
_NOTES = {
    "boxes": (
        "Each box holds the middle half of an optimiser's runs. For hypervolume, higher is "
        "better. For everything else, lower is better."
    ),
    "fronts": (
        "The front of each optimiser's median run, in these two objectives. Lower left is better."
    ),
    "convergence": (
        "Each curve is the median of an optimiser's runs. Fitness is a sum of metrics, which "
        "most of them minimise. rmo-qpso searches for a whole front instead."
    ),
    "responses": (
        f"The {figures.BEST_SHOWN} optimisers with the best mean fitness. Each curve is the "
        "design from a median run. Double-click a plot for the whole horizon."
    ),
}
_TABLE, _FIGURE = "compare-table", "compare-figure"


def layout() -> Component:
    table_head = [
        tabs(_TABLE, "Table", {name: label for name, (label, _) in _TABLES.items()}),
        button("Download CSV", "download", id="compare-csv"),
    ]
    axes = [
        inline("Across", select("compare-x", {"4": ""})),
        inline("Up", select("compare-y", {"0": ""})),
    ]
    figure_head = [
        tabs(_FIGURE, "Figure", _FIGURES),
        html.Div(axes, id="compare-axes", className="row-of", hidden=True),
    ]
    parts = [
        html.Div(id="compare-verdict", role="status"),
        card("Tables", table_head, [html.Div(id="compare-tables", className="pane")]),
        card("Figures", figure_head, [html.Div(id="compare-figures", className="pane")]),
        dcc.Download("compare-download"),
    ]
    return html.Div(parts, id="compare-results", className="stack", hidden=True)


def drawn(study: Study, tab: str, x: int, y: int) -> list[Component]:
    """What the figures' tab shows."""
    if not any(row["found"] for row in study.table("summary")):
        return [notice("There is nothing to draw until a run has found a design.")]
    if tab == "boxes":
        found = [figures.boxes(study, name) for name in tables.compared(study)]
    elif tab == "responses":
        found = figures.responses(study)
    else:
        found = [figures.fronts(study, x, y) if tab == "fronts" else figures.convergence(study)]
    graphs = [keyed(each) if tab == "responses" else graph(figure=each) for each in found]
    return [
        html.Div(graphs, className=f"plots compare-{tab}", key=tab),
        html.P(_NOTES[tab], className="hint"),
    ]


def register(app: Dash, studies: Studies) -> None:
    app.clientside_callback(
        "(shown, tab) => [!shown, tab !== 'fronts']",
        Output("compare-results", "hidden"),
        Output("compare-axes", "hidden"),
        Input(SHOWN, "data"),
        Input(_FIGURE, "value"),
        prevent_initial_call=True,
    )

    @app.callback(
        Output("compare-verdict", "children"), Input(SHOWN, "data"), prevent_initial_call=True
    )
    def sum_up(shown: Any) -> Any:
        try:
            text = verdict(studies.study(shown["id"])) if shown else ""
        except InputError:  # the tables say why
            return None
        return notice(text) if text else None

    @app.callback(
        Output("compare-tables", "children"),
        Input(SHOWN, "data"),
        Input(_TABLE, "value"),
        prevent_initial_call=True,
    )
    def tabulate(shown: Any, tab: str) -> Any:
        try:
            return _TABLES[tab][1](studies.study(shown["id"])) if shown else []
        except InputError as error:
            return notice(str(error), "danger")

    @app.callback(
        Output("compare-figures", "children"),
        Output("compare-x", "options"),
        Output("compare-y", "options"),
        Output(DRAWN, "data"),
        Input(SHOWN, "data"),
        Input(_FIGURE, "value"),
        Input("compare-x", "value"),
        Input("compare-y", "value"),
        prevent_initial_call=True,
    )
    def draw(shown: Any, tab: str, x: str, y: str) -> Any:
        try:
            study = studies.study(shown and shown["id"])
        except InputError:  # the tables say why
            return [], no_update, no_update, shown
        axes = options({str(i): tables.title(study, n) for i, n in enumerate(study.objectives)})
        return drawn(study, tab, int(x), int(y)), axes, axes, shown

    @app.callback(
        Output("compare-download", "data"),
        Input("compare-csv", "n_clicks"),
        State(SHOWN, "data"),
        State(_TABLE, "value"),
        prevent_initial_call=True,
    )
    def download(_: Any, shown: Any, tab: str) -> Any:
        text = studies.study(shown and shown["id"]).csv(tab)
        mark = "" if text.isascii() else "\ufeff"  # without it, Excel does not assume UTF-8
        return dcc.send_string(mark + text, f"study-{tab}.csv", "text/csv")
