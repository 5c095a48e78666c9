"""The front panel: the scatter, and the tabs that show the same designs in other ways."""

from collections.abc import Sequence
from typing import Any

from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from core import CHECKS, Finding, Front

from ..common.columns import columns, displayed, label
from ..common.help import help_link
from ..common.plot_style import AUTHORED, GRAPH_CONFIG, GREY, PINNED, SELECTED, blank
from ..common.state import (
    DRAWN,
    FILTERS,
    LOGS,
    OVERLAY,
    PAINTED,
    PINS,
    POINTS,
    VERSION,
    Designs,
    baseline_title,
)
from ..common.text import count, first_sentence
from ..common.widgets import (
    aria,
    button,
    card,
    graph,
    icon,
    inline,
    notice,
    options,
    pane,
    register_tabs,
    script,
    select,
    show_on_press,
    tabs,
    walkable,
)
from ..figures.scatter import Baseline, scatter
from ..runs import remedies
from . import filters, related, views

TABS = {"scatter": "Front", **views.TABS}
_AXES = {"axis-x": "X", "axis-y": "Y", "axis-colour": "Colour"}
_NO_COLOUR = "none"
_SHORT_NOTE = 190  # characters: three lines
_OF_ONE_DESIGN = ("fixed_gain", "interpolation", "sweep")
_WAITING = "The first designs are on their way."


def layout() -> Component:
    controls: list[Component] = []
    for id, name in _AXES.items():
        controls.append(inline(name, select(id, {})))
        if name != "Colour":
            marks = aria(label=f"Log scale for {name}", pressed="false")
            controls.append(button("log", id=f"{id}-log", **marks))
    removed = [name for name in GRAPH_CONFIG["modeBarButtonsToRemove"] if name != "select2d"]
    plot = walkable(
        graph("front", blank(_WAITING), modeBarButtonsToRemove=removed), "The Pareto front"
    )
    body = [
        *filters.layout(),
        pane(
            views.TAB, "scatter", html.Div(controls, id="axes", className="axes", hidden=True), plot
        ),
        *views.layout(),
        *related.layout(),
        html.Div(id="front-notes"),
        dcc.Store("axes-of"),
    ]
    axes = button("Axes", id="axes-open", **aria(pressed="false"))
    tools = html.Div([axes, filters.opener()], className="row-of")
    head = [tabs(views.TAB, "View of the front", TABS), help_link("front"), tools]
    return card("The front", head, body, id="front-panel")


def default_axes(front: Front) -> list[str]:
    """The first objective against the last, coloured by the second.

    An error under load that follows three others takes the colour, and the axes stay as usual.
    """
    first, *middle, last = front.objectives
    if last == "load_error" and len(middle) > 1:
        return [first, middle[-1], last]
    return [first, last, middle[0] if middle else _NO_COLOUR]


def _folded(notes: Sequence[Finding], whose: str) -> list[Component]:
    """The start of the first note, which opens into them all: the front keeps its room."""
    texts = [whose * (note.code in _OF_ONE_DESIGN) + note for note in notes]
    tones = ["info" if note.severity == "note" else "warning" for note in notes]
    if len(notes) < 2 and sum(map(len, texts)) <= _SHORT_NOTE:
        return [*map(notice, texts, tones)]
    more = html.Span([f"{len(notes)} notes " if notes[1:] else "More ", icon("chevron-down")])
    symbol = icon("info-circle" if tones[0] == "info" else "exclamation-triangle")
    first = html.Summary([symbol, html.Div(texts[0]), more], className=f"notice notice-{tones[0]}")
    return [html.Details([first, *map(notice, texts[1:], tones[1:])])]


def _rank(note: Finding, run: str) -> tuple[bool, ...]:
    """Warnings first, then what can be acted on, and last a schedule's trials that went well."""
    routine = note.code in ("interpolation", "sweep")
    return note.severity == "note", not remedies.buttons([note], run), routine


def _notes(front: Front, run: str, active: bool) -> list[Component]:
    """Their buttons are never folded away."""
    if not front.notes or (active and front.designs):
        return []
    if front.designs:
        ranked = sorted(front.notes, key=lambda note: _rank(note, run))
        whose = "For the recommended design: " * (len(front) > 1)
        notes = _folded(ranked, whose)
    else:
        notes = [notice(" ".join(front.notes), "info" if front.settings.origin else "warning")]
    actions = [] if active else remedies.buttons(front.notes, run)
    return [*notes, html.Div(actions, className="row-of remedies")] if actions else notes


def _baseline(front: Front) -> Baseline | None:
    if (design := front.baseline) is None:
        return None
    return Baseline(baseline_title(front), design.id, displayed(design.metrics))


def _failing(front: Front, active: bool) -> dict[int, list[str]]:
    """The faults that tell designs apart. The first points of a run do not wait for them."""
    if front.designs and not active:
        _ = front.knee
    failed, found = front.failed_checks, {}
    for design in front.designs or front.closest:
        names = [name for name in failed.get(design.id, ()) if not CHECKS[name].of_plant]
        faults = [f"It does not meet {need}." for need in design.unmet]
        faults += [first_sentence(design.checks[name] or "") for name in names]
        if not (faults or front.designs):
            faults = ["It does not reach every objective within the horizon."]
        found[design.id] = faults
    return {id: faults for id, faults in found.items() if faults}


def _unlike(front: Front, other: Front) -> list[Component]:
    """A warning if two fronts' metrics were measured on different tests."""
    differences = {
        "plant": not front.plant.matches(other.plant),
        "set-up": front.scenario != other.scenario,
    }
    what = " and ".join(name for name, differs in differences.items() if differs)
    text = f"The overlaid run has a different {what}, so compare its metrics with care."
    return [notice(text, "warning")] if what else []


def register(app: Dash, designs: Designs) -> None:
    workspace = designs.workspace
    register_tabs(app, views.TAB, TABS)
    views.register(app, workspace)
    filters.register(app, workspace)
    related.register(app, designs)
    show_on_press(app, "axes-open", "axes")
    app.clientside_callback(
        "tab => tab !== 'scatter'",
        Output("axes-open", "hidden"),
        Input(views.TAB, "value"),
        prevent_initial_call=True,
    )

    @app.callback(
        Output(DRAWN, "data"),
        Output(POINTS, "data"),
        Output("front-notes", "children"),
        Output("axes-of", "data"),
        [Output(id, "options") for id in _AXES],
        [Output(id, "value") for id in _AXES],
        Input(VERSION, "data"),
        Input(OVERLAY, "data"),
        Input(LOGS, "data"),
        [Input(id, "value") for id in _AXES],
        State("axes-of", "data"),
        prevent_initial_call=True,
    )
    def draw(
        version: Any, overlay: str | None, logs: Any, x: str, y: str, colour: str, before: Any
    ) -> list[Any]:
        front = workspace.front(version["run"]) if version else None
        refining = front is not None and front.settings.origin
        if front is None or not (front.designs or (front.closest and not refining)):
            waiting = version and version["active"]
            empty = "Nothing better was found near that design." if refining else "No designs."
            points = {"figure": blank(_WAITING if waiting else empty), "waiting": waiting}
            notes = (
                _notes(front, version["run"], False) if front is not None and not waiting else []
            )
            return [version, points, notes, *[no_update] * 7]
        designs.drawn(version["run"], front)
        table = columns(front)
        titles = {key: label(front, key) for key in table}
        axes_of = [list(front.objectives), titles]
        menus = [options(titles), options(titles), options({_NO_COLOUR: "None", **titles})]
        if axes_of != before:
            x, y, colour = default_axes(front)
        second = workspace.run(overlay) if overlay and overlay != version["run"] else None
        behind = second and workspace.front(second.id)
        ids = [design.id for design in front.designs or front.closest]
        original = front.original and displayed(front.original.metrics)
        figure = scatter(
            (ids, table),
            x,
            y,
            None if colour == _NO_COLOUR else colour,
            hover=front.objectives,
            logs=logs,
            marked=[original] if original else [],
            baseline=_baseline(front),
            closest=not front.designs,
            failing=_failing(front, version["active"]),
            other=(second.name, columns(behind)) if second and behind else None,
        )
        points = {"run": version["run"], "ids": ids, "columns": table, "x": x, "y": y}
        points |= {"figure": figure, "original": original, "active": version["active"]}
        points["colours"] = {
            "selected": SELECTED,
            "pins": PINNED,
            "other": GREY,
            "author": AUTHORED,
        }
        notes = _notes(front, version["run"], version["active"])
        if lost := sum(
            None in pair for pair in zip(table[x]["values"], table[y]["values"], strict=True)
        ):
            notes.append(notice(f"Not drawn: {count(lost, 'design')} with no value on these axes."))
        if second and behind:
            points["overlay"] = second.name
            notes += _unlike(front, behind)
        changes = [no_update] * 7 if axes_of == before else [axes_of, *menus, x, y, colour]
        return [version, points, notes, *changes]

    app.clientside_callback(
        script("markFront"),
        Output("front", "figure"),
        Input(POINTS, "data"),
        Input(PAINTED, "data"),
        Input(FILTERS, "data"),
        Input(PINS, "data"),
        Input(related.AUTHOR, "data"),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        script("switchLog"),
        Output(LOGS, "data"),
        Input("axis-x-log", "n_clicks"),
        Input("axis-y-log", "n_clicks"),
        State(POINTS, "data"),
        State(LOGS, "data"),
        prevent_initial_call=True,
    )
