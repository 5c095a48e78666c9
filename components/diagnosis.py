"""What a plant does without control, and whether any gain can stabilise it."""

from dash import html
from dash.development.base_component import Component

from core import Plant, diagnose

from .text import pole
from .widgets import Table, fold, notice


def diagnosis(plant: Plant, *, open: bool = False, said: tuple[str, ...] = ()) -> Component:
    """The verdict, any warnings that were not `said` already, and the modes in a fold."""
    found = diagnose(plant)
    rows = [
        [
            pole(mode.pole),
            {"text": mode.stability, "className": f"words is-{mode.stability}"},
            {"text": "yes" if mode.reachable else "no", "className": "words"},
            {"text": ", ".join(mode.states), "className": "words"},
        ]
        for mode in found.modes
        if mode.pole.imag >= 0
    ]
    heads = [{"text": text, "className": "words"} for text in ("Mode", "Reached", "Mostly")]
    summary = " ".join(found.summary)
    return html.Div(
        [
            notice(f"{summary} {found.refusal}", "danger")
            if found.refusal
            else notice(summary, "good"),
            *(notice(text, "warning") for text in found.warnings if text not in said),
            fold("Open-loop poles", Table("Open-loop poles", ["Pole", *heads], rows), open=open),
        ],
        className="diagnosis",
    )
