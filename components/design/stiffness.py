"""The ways on from the recommended design: gentler, stiffer, and the baseline that it beats."""

from dash import html
from dash.development.base_component import Component

from core import Design, Front

from ..common.state import PICK, baseline_title
from ..common.widgets import aria, button, sends


def _ladder(front: Front, design: Design) -> Component:
    ids, middle = front.gentle_to_stiff, front.gentle_to_stiff.index(front.knee.id)
    here = next((i for i, id in enumerate(ids) if front.design(id) is design), None)

    def step(label: str, by: int, hover: str) -> Component:
        place = (middle if here is None else here) + by
        marks = aria(disabled=str(place not in range(len(ids))).lower())
        to = sends(PICK, ids[min(max(place, 0), len(ids) - 1)])
        return button(label, kind="link", title=hover, **marks, **to)

    def rung(place: int) -> Component:
        name = f"{'Gentler' if place < middle else 'Stiffer'} by {abs(place - middle)}"
        name = "The recommended design" if place == middle else name
        marks = aria(label=name, pressed=str(place == here).lower()) | sends(PICK, ids[place])
        kind = "rung" + " rung-recommended" * (place == middle)
        return html.Button(type="button", className=kind, title=name, **marks)

    parts = [
        step("Gentler", -1, "Asks less of the actuators"),
        *map(rung, range(len(ids))),
        step("Stiffer", 1, "Resists a load better, or settles sooner"),
    ]
    return html.Div(parts, id="stiffness", role="group", **aria(label="Gentler or stiffer"))


def controls(front: Front, design: Design) -> list[Component]:
    parts = [_ladder(front, design)] if front.gentle_to_stiff else []
    if front.baseline and front.baseline.id != front.knee.id:
        back = design is front.baseline
        label = "Back to the recommended" if back else baseline_title(front)
        to = sends(PICK, (front.knee if back else front.baseline).id)
        parts.append(button(label, "arrow-left" if back else "star-fill", kind="link", **to))
    return [html.Div(parts, id="design-ways")] if parts else []
