"""The fitting dialog. Its parts are empty until `panel` fills them for the stage that it is at."""

import dash_bootstrap_components as dbc
from dash import dcc, html
from dash.development.base_component import Component

from ..common.help import help_link
from ..common.state import FITTING
from ..common.widgets import aria, button, sends, upload

DRAFT, VALUES = "fitting-draft", "fitting-values"
MOST_BYTES = 90_000_000  # as text, a larger upload would pass the server's limit for a request
_POLL_MS = 400


def command(label: str, verb: str, symbol: str = "", kind: str = "plain") -> Component:
    return button(label, symbol, kind=kind, id=f"fitting-{verb}", **sends(FITTING, {"do": verb}))


def layout() -> Component:
    formats = "or drop them here: CSV, text, spreadsheets or MAT-files."
    files = [
        upload("fitting-upload", "Choose logs", formats, MOST_BYTES, multiple=True),
        html.P("Reading…", id="fitting-reading", className="hint", role="status", hidden=True),
        html.Div(id="fitting-files", className="stack"),
    ]
    seen = [html.Div(files, className="stack fitting-inputs"), html.Div(id="fitting-plots")]
    form = [html.Div(id=f"fitting-{name}", className="stack") for name in ("model", "details")]
    side = [
        html.Fieldset(form, id="fitting-form", className="stack fitting-inputs"),
        html.Div(id="fitting-result", className="stack"),
    ]
    progress = [
        html.Progress(id="fitting-progress", max="1", **aria(label="Progress of the fit")),
        html.Span(id="fitting-doing", className="hint", role="status"),
    ]
    footer = [
        html.Div(id="fitting-error", role="alert", className="field-error"),
        html.Div(progress, id="fitting-status"),
        html.Div(id="fitting-actions", className="row-of"),
    ]
    title = html.H2("Fit a plant to logs of your rig", id="fitting-title")
    dialog = dbc.Modal(
        [
            dbc.ModalHeader([title, help_link("fit")]),
            dbc.ModalBody([html.Div(part, className="stack") for part in (seen, side)]),
            dbc.ModalFooter(footer),
        ],
        id="fitting",
        size="xl",
        fullscreen="md-down",
        scrollable=True,
        fade=False,
        backdrop="static",
        labelledby="fitting-title",
    )
    return html.Div(
        [
            dialog,
            *(dcc.Store(id) for id in (FITTING, "fitting-fault")),
            *(dcc.Store(id, storage_type="session") for id in (DRAFT, VALUES)),
            dcc.Interval(id="fitting-poll", interval=_POLL_MS, disabled=True),
            dcc.Download("fitting-file"),
        ]
    )
