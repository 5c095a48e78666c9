"""What sets a stored run apart from the one before it, for its card in History."""

from collections.abc import Sequence
from functools import lru_cache

from dash import html
from dash.development.base_component import Component

from core import BUILTIN_PLANTS, InputError, Run, Settings, Workspace

from ..setup.sources import REFINE, parent_of, request, run_setup
from ..setup.summaries import differences, listed, same_plant


@lru_cache(maxsize=512)
def _phrases(workspace: Workspace, run: str, earlier: str | None) -> tuple[str, ...]:
    plant, settings = run_setup(workspace, run)
    if earlier and same_plant(request(workspace, earlier)[0], plant):
        return tuple(differences(run_setup(workspace, earlier), (plant, settings)))
    entry = BUILTIN_PLANTS.get(plant.name)
    usual = entry.build() if entry and same_plant(entry.build(), plant) else plant
    edited = ["another model"] * bool(earlier)
    return (*edited, *differences((usual, Settings()), (plant, settings)))


def contrast(workspace: Workspace, run: Run, older: Sequence[Run]) -> Component:
    """Against the latest of the `older` runs on its plant, or else against the defaults."""
    alike = (x for x in older if x.plant_name == run.plant_name and x.algorithm != REFINE)
    earlier = next(alike, None)
    try:
        if parent := parent_of(workspace, run):
            return html.Div(html.Span(f"Refines a design of {parent.name}"), className="run-setup")
        phrases = _phrases(workspace, run.id, earlier and earlier.id)
    except InputError:
        return html.Div()  # a damaged run must stay listed, so that it can be deleted
    if earlier:
        lead = f"Unlike {earlier.name}: " if phrases else f"The same set-up as {earlier.name}"
    else:
        lead = "Set-up: " if phrases else "The default set-up"
    return html.Div([html.Span(lead), listed(phrases, 8)], className="run-setup")
