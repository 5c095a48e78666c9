"""Downloads of the design on display, and of its front."""

from typing import Any

import dash_bootstrap_components as dbc
from dash import Dash, Input, Output, State, ctx, dcc, html, no_update
from dash.development.base_component import Component

from core import EXPORT_FORMATS, Finding, export_design, export_front

from ..analysis.limits import LIMITS, in_force
from ..common.state import SHOWN, Designs
from ..common.widgets import aria, button, notify
from ..runs import remedies

# The format and the precision behind each item.
_CONTROLLER = {
    f"export-{format}" + f"-{precision}" * bool(i): (format, precision)
    for format, kind in EXPORT_FORMATS.items()
    for i, precision in enumerate(kind.precisions or ["double"])
}
REPLAY = "open-replay"
_FRONT = {"export-front-csv": "csv", "export-front-json": "json"}


def _label(format: str, precision: str) -> str:
    kind = EXPORT_FORMATS[format]
    return f"{kind.label}, {precision}" if len(kind.precisions) > 1 else kind.label


def _named(label: str) -> dict[str, Any]:
    return {"title": label, **aria(label=label)}


def layout() -> list[Component]:
    items = [
        dbc.DropdownMenuItem("This controller", header=True),
        *(
            dbc.DropdownMenuItem(_label(format, precision), id=id)
            for id, (format, precision) in _CONTROLLER.items()
            if format not in ("json", "html")
        ),
        dbc.DropdownMenuItem("Once it runs on the rig", header=True),
        dbc.DropdownMenuItem("Replay a log…", id=REPLAY),
        dbc.DropdownMenuItem("The whole front", header=True),
        *(dbc.DropdownMenuItem(format.upper(), id=id) for id, format in _FRONT.items()),
    ]
    buttons = [
        button("JSON", "download", kind="primary", id="export-json", **_named("Export JSON")),
        dbc.DropdownMenu(items, label="Code", size="sm", align_end=True, id="export-more"),
        button("Report", kind="primary", id="export-html", **_named("Export a report for review")),
    ]
    return [
        html.Div(buttons, id="exports", role="group", **aria(label="Export")),
        dcc.Download("download"),
        html.Div("Writing the file…", id="exporting", role="status", hidden=True),
    ]


def register(app: Dash, designs: Designs) -> None:
    @app.callback(
        Output("download", "data"),
        *(Input(id, "n_clicks") for id in (*_CONTROLLER, *_FRONT)),
        State(SHOWN, "data"),
        State(LIMITS, "data"),
        running=[(Output("exporting", "hidden"), False, True)],
        prevent_initial_call=True,
    )
    def download(*values: Any) -> Any:
        *_, shown, typed = values
        if not shown:
            return no_update
        run, pressed = shown["run"], str(ctx.triggered_id)
        if pressed in _FRONT:
            file = export_front(designs.front(run), _FRONT[pressed])
        else:
            choice = designs.find(shown)
            limits = in_force(choice.front, run, typed)
            format, precision = _CONTROLLER[pressed]
            file = export_design(
                choice.front, choice.design, format, run_id=run, limits=limits, precision=precision
            )
        if file.warnings:
            findings = (each for each in file.warnings if isinstance(each, Finding))
            notify([" ".join(file.warnings), *remedies.buttons(findings, run)])
        return dcc.send_bytes(file.content, file.filename, file.media_type)
