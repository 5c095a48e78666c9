"""Hiding plain markup from Dash, which consults every component that it knows at every update."""

from typing import Any

from dash.development.base_component import Component

from .widgets import Drawn

_HTML = "dash.html."


def flattened(content: Any) -> Any:
    """The same content, in which Dash sees only controls and whatever has an id."""
    live: list[Component] = []
    tree = _markup(content, live)
    parts = content if isinstance(content, list | tuple) else [content]
    if not any(map(_is_plain, parts)):
        return content
    return Drawn("Markup", tree=tree, children=live)


def _is_plain(node: Any) -> bool:
    return type(node).__module__.startswith(_HTML) and not hasattr(node, "id")


def _markup(node: Any, live: list[Component]) -> Any:
    """Plain markup as JSON. Any other component goes to `live`, and leaves its number behind."""
    if isinstance(node, list | tuple):
        return [_markup(each, live) for each in node]
    if not isinstance(node, Component):
        return node
    children = getattr(node, "children", None)
    if _is_plain(node):
        data = node.to_plotly_json()
        return data | {"props": data["props"] | {"children": _markup(children, live)}}
    if children is not None:
        node.children = flattened(children)
    live.append(node)
    return {"live": len(live) - 1}
