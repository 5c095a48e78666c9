"""Puts the panels together into the Dash app."""

import logging
from pathlib import Path
from typing import Any

from dash import Dash, html
from dash.development.base_component import Component

from core import InputError, Plant, Workspace

from .. import compare
from ..analysis import panel as analysis
from ..common import state
from ..common.flattening import flattened
from ..common.widgets import notify
from ..design import exports
from ..design import panel as design
from ..editor import panel as editor
from ..editor.layout import layout as editor_layout
from ..fitting import panel as fitting
from ..front import panel as front
from ..manual import serving as manual
from ..replay import panel as replay
from ..runs import history, remedies, status
from ..setup import panel as setup
from . import frame, opening, static_files

_INDEX = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title><link rel="icon" href="{%icon%}">{%css%}</head>
<body>{%app_entry%}<footer>{%config%}{%scripts%}{%renderer%}</footer></body>
</html>"""


def build(workspace: Workspace, assets_folder: Path, plant: Plant | None, home: str) -> Dash:
    """Return the dashboard for a workspace."""
    app = Dash(
        __name__,
        title="Pareto LQR",
        update_title="",
        assets_folder=str(assets_folder),
        requests_pathname_prefix=None if home == "/" else home,
        meta_tags=opening.meta_tags(workspace, plant),
        on_error=_report,
    )
    app.index_string = _INDEX.replace("{%icon%}", app.get_asset_url("icon.svg"))
    static_files.register(app)
    manual.register(app)
    app.layout = flattened(_layout(app))
    every_view: Any = html.Div([app.layout, compare.layout()])
    app.validation_layout = every_view
    designs = state.Designs(workspace)
    frame.register(app)
    for panel in (setup, editor, fitting, status, history, remedies, compare):
        panel.register(app, workspace)
    for panel in (front, design, exports, analysis, replay):
        panel.register(app, designs)
    return app


def _layout(app: Dash) -> Component:
    results = html.Div([front.layout(), design.layout(), analysis.layout()], id="results")
    explorer = [setup.layout(), html.Main([status.layout(), frame.welcome(), results])]
    return html.Div(
        [
            frame.header(app.get_asset_url("icon.svg")),
            html.Div(explorer, id="explorer"),
            frame.compare_holder(),
            editor_layout(),
            fitting.layout(),
            replay.layout(),
            history.layout(),
            remedies.store(),
            *state.stores(),
        ]
    )


def _report(error: Exception) -> None:
    """Tell the user why a callback failed; the page keeps what it was showing."""
    if isinstance(error, InputError):
        notify(str(error))
    elif isinstance(error, MemoryError):
        notify("The server ran out of memory. Close other programs there, and try again.")
    else:
        logging.getLogger(__name__).error("A request from the page failed.", exc_info=error)
        notify(
            "That did not work, through a fault in Pareto LQR. The server's log has the details."
        )
