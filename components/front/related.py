"""Ways from the open front to what belongs with it: refinements, and the plant file's weights."""

from typing import Any

from dash import Dash, Input, Output, State, dcc, html
from dash.development.base_component import Component

from core import Front, InputError

from ..common.columns import displayed
from ..common.facts import best_rival
from ..common.state import (
    DRAWN,
    OPEN_RUN,
    PICK,
    RUN,
    SELECTION,
    Designs,
    authors_reference,
    is_the_files,
)
from ..common.widgets import button, notice, script, sends

AUTHOR = "author"  # the reference of the plant file's own weights, with their metrics


def layout() -> list[Component]:
    return [
        html.Div(id="front-related", className="row-of"),
        dcc.Store(AUTHOR),
        dcc.Store("front-rested"),
    ]


def _refinements(designs: Designs, run: str) -> list[Component]:
    workspace, links = designs.workspace, []
    own = workspace.run(run)
    for each in workspace.refinements(run):
        name = each.name.removeprefix(f"{own.name}, " if own else "")
        text = name[:1].upper() + name[1:]
        links.append(button(text, "arrow-return-right", kind="link", **sends(OPEN_RUN, each.id)))
    return list(links)


def _author(designs: Designs, run: str, front: Front) -> tuple[list[Component], Any]:
    """A way to the file's own design, and its mark. One of the front's notes compares it."""
    if front.settings.origin or is_the_files(front) or not (ref := authors_reference(run, front)):
        return [], None
    observed = "w" in ref
    try:
        own = designs.find(ref).design
    except InputError as error:
        return [notice(f"The file's own Q and R cannot be drawn. {error}")] * observed, None
    label = "Show the file's weights"
    how = "With the recommended design's filter" if observed else None
    parts: list[Component] = [
        button(label, "star-fill", kind="link", title=how, **sends(PICK, ref))
    ]
    if best := best_rival(front.beating(own), own, front):
        better = f"Design {best[0].id} beats them"
        parts.append(button(better, "arrow-right", kind="link", **sends(PICK, best[0].id)))
    return parts, ref | {"metrics": displayed(own.metrics)}


def register(app: Dash, designs: Designs) -> None:
    @app.callback(
        Output("front-related", "children"),
        Output(AUTHOR, "data"),
        Input("front-rested", "data"),
        prevent_initial_call=True,
    )
    def show(version: Any) -> tuple[Any, Any]:
        front = designs.workspace.front(version["run"]) if version else None
        if front is None:
            return None, None
        parts, mark = _author(designs, version["run"], front)
        return [*_refinements(designs, version["run"]), *parts] or None, mark

    app.clientside_callback(
        "(version, was) => version?.active ? (was ? null : dash_clientside.no_update) : version",
        Output("front-rested", "data"),
        Input(DRAWN, "data"),
        State("front-rested", "data"),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        "({value}) => value.run ? [value.run, value] : [value, null]",
        Output(RUN, "data", allow_duplicate=True),
        Output(SELECTION, "data", allow_duplicate=True),
        Input(OPEN_RUN, "data"),
        prevent_initial_call=True,
    )
    app.clientside_callback(script("pick"), Input(PICK, "data"), prevent_initial_call=True)
