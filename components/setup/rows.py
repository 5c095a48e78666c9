"""Parts of the form that the user adds and removes: such as moves, loads and limits.

The fields of one are named like 'load:0:to', for its kind, its place and the box.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from dash import html
from dash.development.base_component import Component

from core import InputError

from ..common.widgets import aria, button, sends
from .values import Values, text_of

EDIT = "setup-rows"  # takes {"kind"} to add one, and with a "place" removes that one


def places(values: Values, kind: str) -> list[int]:
    parts = (name.split(":") for name in values if name.startswith(f"{kind}:"))
    return sorted({int(each[1]) for each in parts if each[1].isdecimal()})


def edited(values: Values, kind: str, removed: int | None) -> dict[str, Any]:
    """The values with one more of a kind, or without the one that is `removed`."""
    kept = [place for place in places(values, kind) if place != removed]
    found = {name: x for name, x in values.items() if not name.startswith(f"{kind}:")}
    for new, old in enumerate(kept):
        own = {name: x for name, x in values.items() if name.startswith(f"{kind}:{old}:")}
        found |= {f"{kind}:{new}:{name.split(':', 2)[2]}": x for name, x in own.items()}
    return found | ({f"{kind}:{len(kept)}:name": ""} if removed is None else {})


def chosen(values: Values, row: str, among: Mapping[str, Any], boxes: Sequence[str]) -> str | None:
    """What a row's menu names; None if the whole row is blank."""
    name = str(values.get(f"{row}:name") or "")
    if name in among:
        return name
    if name or any(text_of(values, f"{row}:{box}") for box in boxes):
        raise InputError("Choose from the menu what these numbers are for.", f"{row}:name")
    return None


def remover(kind: str, place: int, label: str) -> Component:
    removal = sends(EDIT, {"kind": kind, "place": place})
    return button(f"Remove {label}", "x-lg", kind="link", terse=True, **removal)


def card(label: str, *children: Component) -> Component:
    return html.Div(list(children), className="form-card", role="group", **aria(label=label))


def adder(kind: str, label: str) -> Component:
    add = button(label, "plus-lg", kind="link", **sends(EDIT, {"kind": kind}))
    return html.Div(add, className="row-of form-add")
