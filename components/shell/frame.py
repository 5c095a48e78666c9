"""The frame of the page: the header, the theme, the address and the way to Compare."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import Dash, Input, Output, State, dcc, html
from dash.development.base_component import Component

from core import BUILTIN_PLANTS

from .. import compare
from ..common.flattening import flattened
from ..common.help import manual_link
from ..common.state import FITTING, OVERLAY, PAINTED, RUN, SELECTION, THEME, VERSION, VIEW
from ..common.widgets import aria, button, script, sends
from ..setup.examples import EXAMPLES
from ..setup.layout import LOAD


def header(icon_url: str) -> Component:
    links = []
    for view, title in {"explore": "Explore", "compare": "Compare optimisers"}.items():
        marks: dict[str, Any] = {"data-view": view}
        links.append(html.A(title, href=f"?view={view}", id=f"nav-{view}", **marks))
    tools = [
        button("History", "clock-history", id="history-open"),
        manual_link(),
        button("Switch between light and dark", "circle-half", terse=True, id="theme-switch"),
    ]
    return html.Header(
        [
            html.H1([html.Img(src=icon_url, alt=""), html.Span("Pareto LQR")]),
            html.Nav(links, **aria(label="Views")),
            html.Div(tools, className="row-of"),
            dbc.Toast(id="toast", header="Pareto LQR", is_open=False, dismissable=True),
            dcc.Store(VIEW),
        ],
        id="header",
    )


def compare_holder() -> Component:
    """Compare is put here when it is first opened, so that until then it costs nothing."""
    return html.Div([html.Div(id="view-compare"), dcc.Store("view-compare-opened")])


def welcome() -> Component:
    """The three ways in. The pendulum is already in the form, so the first run is one click."""
    examples = [
        button(
            each.title, kind="link", title=each.description, **sends("example", f"example:{name}")
        )
        for name, each in EXAMPLES.items()
    ]
    papers = sends("example", "builtin:pendulum")
    about = BUILTIN_PLANTS["pendulum"].description
    paper = button("Hassani and Lee's pendulum", kind="link", title=about, **papers)
    others = html.Details([html.Summary("More examples"), *examples], className="seldom")
    ways = {
        "An example": (
            "Press Run to try the plant in the form, or load another example.",
            html.Div([paper, others, dcc.Store("example")], id="examples"),
        ),
        "My model": (
            "Equations, matrices, a transfer function, or a MATLAB or Python script.",
            button("Give a model", "braces", id="welcome-model"),
        ),
        "My log": (
            "A recording of your rig. A plant is fitted to it, with or without your equations.",
            button("Fit a log", "graph-up", **sends(FITTING, {"do": "open"})),
        ),
    }
    cards = [
        html.Section([html.H3(title), html.P(text), way]) for title, (text, way) in ways.items()
    ]
    return html.Div(
        [
            html.Div(className="welcome-art"),
            html.H2("Choose an LQR gain by eye"),
            html.P("Run a search, click a design to see how it responds, and export its code."),
            html.Div(cards, className="ways"),
        ],
        id="welcome",
    )


def register(app: Dash) -> None:
    app.clientside_callback(
        script("loadExample"),
        Output(LOAD, "data"),
        Input("example", "data"),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        "(view, opened) => view === 'compare' && !opened || dash_clientside.no_update",
        Output("view-compare-opened", "data"),
        Input(VIEW, "data"),
        State("view-compare-opened", "data"),
        prevent_initial_call=True,
    )

    @app.callback(
        Output("view-compare", "children"),
        Input("view-compare-opened", "data"),
        prevent_initial_call=True,
    )
    def mount_compare(_: bool) -> Any:
        return flattened(compare.layout())

    app.clientside_callback(
        script("readAddress"),
        [Output(id, "data") for id in (RUN, SELECTION, OVERLAY, VIEW)],
        Input("header", "id"),
    )
    app.clientside_callback(
        script("writeAddress"),
        [Input(id, "data") for id in (RUN, PAINTED, VERSION, OVERLAY, VIEW)],
        prevent_initial_call=True,
    )
    app.clientside_callback(
        script("switchTheme"), Output(THEME, "data"), Input("theme-switch", "n_clicks")
    )
