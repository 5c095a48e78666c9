"""Downloads of the design on display, and of its front."""

from typing import Any

from dash import Dash, Input, Output, State, dcc, no_update
from dash.development.base_component import Component

from .state import SHOWN, Designs
from .widgets import button


def layout() -> list[Component]:
    return [
        button("Export JSON", "download", kind="primary", id="export-json"),
        dcc.Download("download"),
    ]


def register(app: Dash, designs: Designs) -> None:
    @app.callback(
        Output("download", "data"),
        Input("export-json", "n_clicks"),
        State(SHOWN, "data"),
        prevent_initial_call=True,
    )
    def download(_: int, shown: Any) -> Any:
        from core import export_design

        if not shown:
            return no_update
        choice = designs.find(shown)
        file = export_design(choice.front, choice.design, "json", run_id=shown["run"])
        return dcc.send_bytes(file.content, file.filename, file.media_type)
