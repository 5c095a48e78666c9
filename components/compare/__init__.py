"""The Compare view: start a study of several methods, follow it, and read its results."""

from dash import Dash, html
from dash.development.base_component import Component

from core import Studies, Workspace

from . import form, progress, results

__all__ = ["layout", "register"]


def layout() -> Component:
    return html.Div(
        [form.layout(), html.Div([*progress.layout(), results.layout()], id="compare-main")],
        id="compare-view",
    )


def register(app: Dash, workspace: Workspace) -> None:
    studies = Studies(workspace.data_dir)
    form.register(app, workspace, studies)
    progress.register(app, studies)
    results.register(app, studies)
