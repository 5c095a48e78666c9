"""How much better than a design is possible: what beats typed weights, and Refine."""

from functools import lru_cache
from typing import Any

from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from core import Design, Front, refine

from ..common.state import OWN, PICK, RESTED, RUN, SELECTION, SHOWN, Designs, Reference, reference
from ..common.text import count
from ..common.widgets import button, notice, sends, slot

_NEARBY_SECONDS = 3
_NEARBY = "nearby"


def opener() -> Component:
    hover = "Search a full Q around this design, for one that is no worse in anything"
    return button("Refine", id="refine", title=hover)


def stores() -> list[Component]:
    return [dcc.Store("unbeaten")]


def _best(rivals: tuple[Design, ...], own: Design, front: Front) -> tuple[Design, str] | None:
    """The first rival whose lead is worth a mention, and that fails no check that `own` passes."""
    failing = {name for name, fault in own.checks.items() if fault}
    for rival in rivals:
        gain = rival.gain_over(own, front.objectives)
        if gain and failing >= {name for name, fault in rival.checks.items() if fault}:
            return rival, gain
    return None


def in_words(front: Front, design: Design, ref: Reference) -> list[Component]:
    """What a refined design has gained, or how typed weights stand against the front."""
    if ref["design"] != OWN:
        gain = front.original and design.gain_over(front.original, front.objectives)
        return [notice([html.Strong("Refined. "), f"It {gain}."], "good")] if gain else []
    rivals = front.beating(design)
    if not (best := _best(rivals, design, front)):
        return [slot(_NEARBY, ref, notice("Searching near these weights for a better design…"))]
    link = button(f"Design {best[0].id}", kind="link", **sends(PICK, best[0].id))
    beat = f"{count(len(rivals), 'design')}, ringed, {'beats' if len(rivals) == 1 else 'beat'}"
    return [notice([f"{beat} these weights on every objective. ", link, f" {best[1]}."], "info")]


@lru_cache(16)
def nearby(front: Front, design: Design) -> Component:
    """What a short search around the design finds."""
    found = refine(front, design, seconds=_NEARBY_SECONDS)
    if best := _best(found.designs, design, front):
        return notice(f"A design near these weights {best[1]}. Press Refine for a full search.")
    return notice(
        "Nothing on the front, or in a short search nearby, beats these weights by 1% without "
        "being worse in something else.",
        "good",
    )


def register(app: Dash, designs: Designs) -> None:
    app.clientside_callback(
        "ref => ref.design === 'own' ? ref : dash_clientside.no_update",
        Output("unbeaten", "data"),
        Input(RESTED, "data"),
        prevent_initial_call=True,
    )

    @app.callback(
        Output("design-body", _NEARBY), Input("unbeaten", "data"), prevent_initial_call=True
    )
    def search_nearby(ref: Reference) -> Any:
        front, design = designs.front(ref["run"]), designs.find(ref).design
        if _best(front.beating(design), design, front):
            return no_update
        run = designs.workspace.run(ref["run"])
        waiting = notice("These weights are compared with the front once the search has ended.")
        return {
            "of": reference(ref),
            "tree": waiting if run and run.active else nearby(front, design),
        }

    @app.callback(
        Output(RUN, "data", allow_duplicate=True),
        Output(SELECTION, "data", allow_duplicate=True),
        Input("refine", "n_clicks"),
        State(SHOWN, "data"),
        prevent_initial_call=True,
    )
    def start(_: int, shown: Any) -> Any:
        if not shown:
            return no_update
        return designs.workspace.refine(shown["run"], designs.find(shown).design), None
