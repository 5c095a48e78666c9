"""The controls that the form's sections are made of."""

from collections.abc import Mapping, Sequence
from typing import Any

import dash_bootstrap_components as dbc
from dash import html
from dash.development.base_component import Component

from ..common.signals import Signal
from ..common.widgets import button, field, options, select, sends, text_area, text_box
from .values import MOST_BOXES, Values

FILL = "setup-fill"  # values sent here are typed into the form


class Fields:
    """Makes the controls of one plant's form, filled in with what was typed before."""

    def __init__(self, key: str, values: Values) -> None:
        self.key, self.values = key, values

    def id(self, name: str) -> dict[str, Any]:
        return {"plant": self.key, "field": name}

    def _input(self, name: str, placeholder: str, blank: str = "") -> Component:
        value = self.values.get(name) or blank
        return text_box(self.id(name), value, placeholder=placeholder, debounce=False)

    def box(self, name: str, label: str, placeholder: str = "", hint: str = "") -> Component:
        return field(label, self._input(name, placeholder), hint=hint)

    def cell(self, name: str, label: str, placeholder: str = "", blank: str = "") -> Component:
        """A box in a `table`, whose row and column stand in for its label on the screen."""
        unseen = html.Span(label, className="visually-hidden")
        return html.Label([unseen, self._input(name, placeholder, blank)], className="cell")

    def cell_choice(self, name: str, label: str, labels: Mapping[str, str]) -> Component:
        """A menu under a row of a `table`, which shows once that row's last box is filled in."""
        value = self.values.get(name)
        control = select(self.id(name), labels, value if value in labels else None)
        unseen = html.Span(label, className="visually-hidden")
        return html.Label([unseen, control], className="if-ranged")

    def area(self, name: str, label: str, placeholder: str, hint: str = "") -> Component:
        area = text_area(self.id(name), self.values.get(name) or "", 2, placeholder=placeholder)
        return field(label, area, hint=hint)

    def kept(self, name: str) -> Component:
        """A value that has no control, but must stay with the form."""
        return dbc.Input(id=self.id(name), type="hidden", value=self.values.get(name) or "")

    def choice(self, name: str, label: str, labels: Mapping[str, str], hint: str = "") -> Component:
        value = self.values.get(name)
        control = select(self.id(name), labels, value if value in labels else None)
        return field(label, control, hint=hint)

    def menu(self, name: str, label: str, labels: Mapping[str, str]) -> Component:
        """A choice that starts blank."""
        return self.choice(name, label, {"": "Choose…", **labels})

    def either(self, name: str, label: str, choices: Mapping[str, tuple[str, str]]) -> Component:
        """Radio buttons, each with a title and what it means. The first is the default."""
        items: list[Any] = [
            {"value": value, "label": html.Span([title, hint(meaning)])}
            for value, (title, meaning) in choices.items()
        ]
        value = self.values.get(name) if self.values.get(name) in choices else next(iter(choices))
        radios = dbc.RadioItems(id=self.id(name), options=items, value=value, name=name)
        legend = html.Legend(label, className="field-label")
        return html.Fieldset([legend, radios], className="field either")

    def tick(self, name: str, label: str) -> Component:
        return dbc.Checkbox(id=self.id(name), label=label, value=bool(self.values.get(name)))

    def switch(self, name: str, label: str, default: bool = False, hint: str = "") -> Component:
        switch = dbc.Switch(id=self.id(name), label=label, value=self.values.get(name, default))
        return html.Div([switch, html.Span(hint, className="hint")], className="field wide")

    def checks(self, name: str, label: str, items: list[Any], default: Sequence[Any]) -> Component:
        value = self.values.get(name, list(default))
        checks = dbc.Checklist(id=self.id(name), options=items, value=value)
        legend = html.Legend(label, className="field-label")
        return html.Fieldset([legend, checks], className="field checks")

    def vector(self, name: str, label: str, entries: Sequence[Signal], blank: str) -> Component:
        if len(entries) > MOST_BOXES:
            hint = f"{len(entries)} numbers, from {entries[0].name} to {entries[-1].name}."
            return self.box(name, label, blank, hint)
        boxes = [self.box(f"{name}:{entry.index}", entry.title, blank) for entry in entries]
        return html.Fieldset([html.Legend(label, className="field-label"), grid(boxes)], name=name)


def explained(catalogue: Mapping[str, Any]) -> list[Any]:
    """Options from metrics or checks, each with its description on hover."""
    labels: dict[str, Any] = {
        name: html.Span(entry.label, title=entry.description) for name, entry in catalogue.items()
    }
    return options(labels)


def grid(fields: Sequence[Component]) -> html.Div:
    return html.Div(list(fields), className="field-grid")


def hint(text: str) -> html.Span:
    return html.Span(text, className="hint")


def row(*cells: Component) -> html.Div:
    return html.Div(list(cells), className="field form-row")


def readout(name: str, label: str) -> html.Span:
    """A line in which the preview says how a field was understood."""
    marks: dict[str, Any] = {"data-readout": name, "data-label": label}
    return html.Span(className="hint", **marks)


def table(
    heads: Sequence[str], rows: Sequence[Component], readouts: Sequence[Component] = ()
) -> html.Div:
    """The readouts come last, so that none moves a box from under the pointer."""
    head = html.Div([html.Span(text) for text in heads], className="form-row form-heads")
    return html.Div([head, *rows, *readouts], className="form-table")


def part(title: str, *children: Component) -> html.Fieldset:
    """Controls under a heading of their own, within a section."""
    return html.Fieldset([html.Legend(title), *children], className="form-part")


def seldom(title: str, *children: Component, used: bool) -> html.Details:
    """Controls that few plants need. They are folded away unless they are `used`."""
    body = html.Div(list(children), className="stack")
    return html.Details([html.Summary(title), body], open=used, className="seldom")


def only_if(condition: str, *children: Component) -> html.Div:
    """Controls that mean nothing until the form is 'uncertain', 'sampled' or 'sensed'.

    The style sheet shows them then.
    """
    return html.Div(list(children), className=f"stack if-{condition}")


def taking(faults: str, *children: Component) -> html.Div:
    """Controls that together make the settings named in `faults`, and show their errors."""
    marks: dict[str, Any] = {"data-faults": faults}
    return html.Div(list(children), className="stack", **marks)


def offer(label: str, values: Values, kind: str = "link") -> Component:
    """A button that types these values into the form."""
    return button(label, kind=kind, **sends(FILL, dict(values)))
