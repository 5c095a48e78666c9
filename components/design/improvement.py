"""How much better than a design is possible: what beats typed weights, and Refine."""

from functools import lru_cache
from typing import Any

from dash import Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from core import Design, Front, refine

from ..common.facts import best_rival
from ..common.state import OWN, PICK, RESTED, RUN, SELECTION, SHOWN, Designs, Reference, reference
from ..common.text import count
from ..common.widgets import button, hint, notice, sends, slot

_NEARBY_SECONDS = 3
_NEARBY = "nearby"
_SAMPLED = (
    "K is designed for the sample time, as by MATLAB's lqrd. It differs from the continuous gain "
    "that lqr gives."
)


def opener() -> Component:
    hover = (
        "Look for a design that beats this one and is no worse in anything, by adding cross "
        "terms to Q"
    )
    return button("Refine", id="refine", title=hover)


def stores() -> list[Component]:
    return [dcc.Store("unbeaten")]


def in_words(front: Front, design: Design, ref: Reference) -> list[Component]:
    """What a refined design has gained, or how typed weights stand against the front."""
    if ref["design"] != OWN:
        gain = front.original and design.gain_over(front.original, front.objectives)
        return [notice([html.Strong("Refined. "), f"It {gain}."], "good")] if gain else []
    rivals, sampled = front.beating(design), [hint(_SAMPLED)] * bool(design.scenario.sample_time)
    if not (best := best_rival(rivals, design, front)):
        waiting = notice("Searching near these weights for a better design…")
        return [*sampled, slot(_NEARBY, ref, waiting)]
    link = button(f"Design {best[0].id}", kind="link", **sends(PICK, best[0].id))
    beat = f"{count(len(rivals), 'design')}, ringed, {'beats' if len(rivals) == 1 else 'beat'}"
    lead = f"{beat} these weights on every objective. "
    return [*sampled, notice([lead, link, f" {best[1]}."], "info")]


@lru_cache(16)
def nearby(front: Front, design: Design) -> Component:
    """What a short search around the design finds."""
    found = refine(front, design, seconds=_NEARBY_SECONDS)
    if best := best_rival(found.designs, design, front):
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
        if best_rival(front.beating(design), design, front):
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
