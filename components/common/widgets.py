"""Small parts that the panels share: cards, labelled fields, notices, tables and graphs."""

import base64
import json
from collections.abc import Mapping, Sequence
from typing import Any

import dash_bootstrap_components as dbc
from dash import ClientsideFunction, Dash, Input, Output, dcc, html, set_props
from dash.development.base_component import Component

from .plot_style import GRAPH_CONFIG, Figure, blank

Id = str | dict[str, Any]

_ICONS = {
    "info": "info-circle",
    "good": "check-circle",
    "warning": "exclamation-triangle",
    "danger": "x-octagon",
}


class Drawn(Component):
    """A widget that a script in assets/ draws, named by its `kind`."""

    _namespace = "pareto"

    def __init__(self, kind: str, **props: Any) -> None:
        self._type = kind
        self._prop_names = self.available_properties = list(props)
        self._valid_wildcard_attributes = self.available_wildcard_properties = list[str]()
        super().__init__()  # given the props, Dash would try to import the namespace for each
        vars(self).update(props)


class Table(Drawn):
    """A table drawn in one piece, which is far quicker than a component for each cell.

    Each row starts with its heading. A cell is text, or {"text": ..., "className": ...}, perhaps
    with a "share" from 0 to 1 that the style sheet turns into a shade or a bar.
    """

    def __init__(self, label: str, columns: Sequence[Any], rows: Sequence[Sequence[Any]]) -> None:
        super().__init__("Table", label=label, columns=list(columns), rows=list(rows))


class Static(Drawn):
    """Shows a `tree` of HTML and drawn widgets that no callback refers to.

    Dash keeps track of each component that it draws, which takes longer than drawing them. Parts
    that arrive later fill a `slot`: each is a property of this, {"of": a reference, "tree": ...},
    and shows only while it is `of` the design that the slot is for.
    """

    def __init__(self, id: str, **props: Any) -> None:
        super().__init__("Static", id=id, tree=None, **props)


def slot(name: str, of: Mapping[str, Any], meanwhile: Any = None) -> Component:
    return Drawn("Slot", name=name, of=of, meanwhile=[meanwhile])


def script(name: str) -> ClientsideFunction:
    """A function of the scripts in assets/, for a callback that runs in the browser."""
    return ClientsideFunction("pareto", name)


def open_on_click(app: Dash, button: str, opened: Output) -> None:
    pressed = Input(button, "n_clicks")
    app.clientside_callback("() => true", opened, pressed, prevent_initial_call=True)


def show_on_press(app: Dash, button: str, part: str) -> None:
    """Make a button show a hidden part of the page, and hide it again."""
    app.clientside_callback(
        "clicks => [clicks % 2 === 0, String(clicks % 2 === 1)]",
        Output(part, "hidden"),
        Output(button, "aria-pressed"),
        Input(button, "n_clicks"),
        prevent_initial_call=True,
    )


def aria(**attributes: str) -> dict[str, Any]:
    return {f"aria-{name}": value for name, value in attributes.items()}


def sends(store: str, value: Any) -> dict[str, Any]:
    """Attributes that make a button write {"value": value} to a store whenever it is pressed."""
    return {"data-send": store, "data-value": json.dumps(value)}


def icon(name: str) -> html.I:
    return html.I(className=f"bi bi-{name}", **aria(hidden="true"))


def button(
    label: str, symbol: str = "", *, kind: str = "plain", terse: bool = False, **props: Any
) -> html.Button:
    """A button. A `terse` one shows only its symbol, and keeps the label for readers and hover."""
    if terse:
        props |= {"title": label, **aria(label=label)}
    children: list[Any] = [*([icon(symbol)] if symbol else []), *([] if terse else [label])]
    return html.Button(children, type="button", className=f"btn btn-sm btn-{kind}", **props)


def field(label: str, control: Component, *after: Any, hint: str = "") -> html.Label:
    """A control under its label."""
    parts = [html.Span(label, className="field-label"), control, *after]
    if hint:
        parts.append(html.Span(hint, className="hint"))
    return html.Label(parts, className="field")


def inline(label: str, control: Component) -> html.Label:
    """A control beside its label."""
    return html.Label([html.Span(label, className="field-label"), control], className="inline")


def text_box(id: Id, value: str = "", **props: Any) -> dbc.Input:
    """A text input. Numbers are typed as text too, so that a bad one is kept and explained."""
    props = {"debounce": True, "size": "sm", "autocomplete": "off"} | props
    return dbc.Input(id=id, value=value, type="text", **props)


def text_area(id: Id, value: str = "", rows: int = 3, **props: Any) -> dbc.Textarea:
    props = {"size": "sm", "spellcheck": False, "wrap": "off"} | props
    return dbc.Textarea(id=id, value=value, rows=rows, **props)


def upload(id: str, label: str, hint: str, most_bytes: int, multiple: bool = False) -> html.Div:
    """A place to choose or drop files. The browser refuses, aloud, more than `most_bytes`."""
    inside = [button(label, "folder2-open"), html.Span(hint, className="hint")]
    zone = dcc.Upload(inside, id=id, multiple=multiple, className="upload", className_active="over")
    limit: dict[str, Any] = {"data-most-bytes": most_bytes}
    return html.Div(zone, **limit)


def uploaded(contents: str) -> bytes:
    """The bytes of an uploaded file."""
    return base64.b64decode(contents.partition("base64,")[2])


def options(labels: Mapping[Any, str]) -> list[Any]:
    return [{"label": label, "value": value} for value, label in labels.items()]


def select(id: Id, labels: Mapping[str, str], value: str | None = None) -> dbc.Select:
    return dbc.Select(
        id=id, options=options(labels), value=value or next(iter(labels), None), size="sm"
    )


def notice(content: Any, tone: str = "info") -> html.Div:
    """A remark in one of the tones info, good, warning and danger."""
    return html.Div(
        [icon(_ICONS[tone]), html.Div(content)],
        className=f"notice notice-{tone}",
        role="alert" if tone == "danger" else None,
    )


def notify(message: str | list[Any]) -> None:
    """From inside a callback, show a message that belongs to no field."""
    set_props("toast", {"children": message, "is_open": True})


def fold(title: str, children: Any, *, open: bool = False, **props: Any) -> html.Details:
    body = html.Div(children, className="fold-body")
    return html.Details([html.Summary(title), body], open=open, className="fold", **props)


def hint(content: Any) -> html.P:
    return html.P(content, className="hint")


def card(label: str, head: Sequence[Any], body: Sequence[Any], **props: Any) -> html.Section:
    parts = [html.Div(list(head), className="panel-head"), *body]
    return html.Section(parts, className="panel", **aria(label=label), **props)


def graph(id: Id | None = None, figure: Figure | None = None, **config: Any) -> dcc.Graph:
    """A graph that fills its parent, which must have a height."""
    named: dict[str, Any] = {"id": id} if id else {}
    return dcc.Graph(
        figure=figure or blank(),
        config=GRAPH_CONFIG | config,
        responsive=True,
        className="plot",
        **named,
    )


def tabs(id: str, label: str, labels: Mapping[str, str]) -> html.Div:
    """Radio buttons dressed as tabs. `register_tabs` makes each show the pane `{id}-{value}`."""
    choice = dbc.RadioItems(
        id=id, options=options(labels), value=next(iter(labels)), className="tabs", inline=True
    )
    return html.Div(choice, role="radiogroup", className="tabs-frame", **aria(label=label))


def register_tabs(app: Dash, id: str, labels: Mapping[str, str]) -> None:
    app.clientside_callback(
        f"value => {json.dumps(list(labels))}.map(name => name !== value)",
        [Output(f"{id}-{name}", "hidden") for name in labels],
        Input(id, "value"),
    )


def pane(tab: str, name: str, *children: Any) -> html.Div:
    """What the tab `name` of the tabs `tab` shows."""
    store = dcc.Store(f"{tab}-{name}-asked")
    return html.Div([*children, store], id=f"{tab}-{name}", className="pane", hidden=True)


def while_open(app: Dash, tab: str, name: str, *inputs: Input) -> Input:
    """An input that has the values of `inputs`, and fires only while a pane is open."""
    store = f"{tab}-{name}-asked"
    app.clientside_callback(
        f"(tab, ...values) => tab === {json.dumps(name)} ? values : dash_clientside.no_update",
        Output(store, "data"),
        Input(tab, "value"),
        *inputs,
        prevent_initial_call=True,
    )
    return Input(store, "data")


def plots(graphs: Sequence[Component]) -> html.Div:
    """Graphs side by side. An entry that their keys share is given only at the first."""
    said: list[Any] = []
    for each in (vars(graph) for graph in graphs if hasattr(graph, "entries")):
        each["entries"] = [entry for entry in each["entries"] if entry not in said]
        said += [entry for entry in each["entries"] if entry.get("shared")]
    return html.Div(list(graphs), className="plots")


def shared_key(graphs: Sequence[Component]) -> Component:
    """Take the shared entries out of the graphs' own keys, and make one key of them."""
    shared: dict[str, Any] = {}
    for each in map(vars, graphs):
        shared |= {entry["name"]: entry for entry in each["entries"] if entry.get("shared")}
        each["entries"] = [entry for entry in each["entries"] if not entry.get("shared")]
    return Drawn("Key", entries=list(shared.values()))


def keyed(figure: Figure, id: str | None = None) -> Component:
    """A graph under a key to the traces that are named by `meta`. Plotly's own legend is slow.

    The layout's `meta` may have more entries, as its `key`.
    """
    named = {trace["meta"]: trace for trace in figure["data"] if "meta" in trace}
    entries = [
        {"name": name, "symbol": trace.get("marker", {}).get("symbol"), **trace.get("line", {})}
        | ({"color": trace["marker"]["color"]} if "marker" in trace else {})
        for name, trace in named.items()
    ]
    entries += figure["layout"].get("meta", {}).get("key", [])
    config = GRAPH_CONFIG | {"displayModeBar": False, "doubleClick": "autosize"}
    return Drawn("Plot", name=id, figure=figure, entries=entries, config=config)


def walkable(plot: Component, label: str) -> html.Div:
    """A frame for a view of the front, which takes the focus and the arrow keys."""
    label = f"{label}. The arrow keys walk along it."
    return html.Div(
        plot, className="plot-frame walkable", tabIndex=0, role="group", **aria(label=label)
    )
