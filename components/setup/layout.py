"""The sidebar. Its folds stay while their contents change, so none opens or shuts by itself."""

from typing import Any

from dash import dcc, html
from dash.development.base_component import Component

from core import Plant

from ..common.help import help_link
from ..common.state import FITTING
from ..common.widgets import aria, button, field, select, sends
from .examples import EXAMPLES
from .fields import FILL, Fields
from .preview import COMMAND, about
from .rows import EDIT
from .sections import MORE, SECTIONS
from .sources import DEFAULT_PLANT, TITLES, first_values
from .values import VERSION, Values

LOAD = "setup-load"
DRAFT = "draft"
MEMORY = "setup-memory"


def bodies(key: str, plant: Plant, values: Values) -> list[list[Component]]:
    """The controls of each section."""
    fields = Fields(key, {**values, "version": VERSION})
    *others, last = (section.controls(fields, plant) for section in SECTIONS.values())
    return [*others, [*last, fields.kept("version")]]


def _fold(title: str, gist: Component, *body: Component, **props: Any) -> Component:
    summary = html.Summary(html.Span([html.Span(title, className="section-title"), gist]))
    return html.Details([summary, *body], className="fold", **props)


def layout() -> Component:
    plant = EXAMPLES[DEFAULT_PLANT.partition(":")[2]].build()
    story, poles, modes = about(DEFAULT_PLANT, plant)
    reset = sends(COMMAND, {"do": "reset"})
    tools = [
        button("My model", id="plant-new"),
        button("My log", id="plant-fit", **sends(FITTING, {"do": "open"})),
        button("Edit", "pencil", id="plant-edit"),
        button("Reset the form", "arrow-counterclockwise", terse=True, id="form-reset", **reset),
    ]
    head = [
        field("Plant", select("plant", TITLES, DEFAULT_PLANT)),
        html.Div(tools, className="row-of"),
        help_link("plant"),
        html.Div(story, id="plant-about"),
        _fold(
            "Open-loop poles",
            html.Span(poles, id="plant-poles", className="gist"),
            html.Div(modes, id="plant-modes", className="fold-body diagnosis"),
        ),
    ]
    folds = {}
    controls = bodies(DEFAULT_PLANT, plant, first_values(DEFAULT_PLANT, plant))
    for (name, section), body in zip(SECTIONS.items(), controls, strict=True):
        inside = html.Div(body, id=f"{name}-fields", className="fold-body")
        gist = html.Span(className="gist")  # form.js writes it
        folds[name] = _fold(section.TITLE, gist, inside, help_link(name), id=f"section-{name}")
    more = [folds.pop(name) for name in MORE]
    form = [*folds.values()]
    form.insert([*folds].index("sensors") + 1, html.Div(id="sensors-advice", role="status"))
    form.append(_fold("More settings", html.Span(className="gist"), *more, id="section-more"))
    foot = [
        html.Div(id="run-doubts", role="status"),
        html.Div(id="run-error", role="alert", className="field-error"),
        button("Run", "play-fill", kind="primary", id="run"),
    ]
    scroll = [html.Div(head, className="setup-head"), html.Div(form, id="form")]
    stores = (
        LOAD,
        COMMAND,
        FILL,
        EDIT,
        "setup-opened",
        "setup-shown",
        "setup-typed",
        "setup-started",
    )
    return html.Aside(
        [
            html.Div(scroll, className="setup-scroll"),
            html.Div(foot, className="setup-foot"),
            *(dcc.Store(id, storage_type="local") for id in (DRAFT, MEMORY)),
            *(dcc.Store(id) for id in (*stores, "preview", "refusal")),
        ],
        id="setup",
        **aria(label="Set-up"),
    )
