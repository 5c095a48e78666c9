"""What a plant does without control, and whether any gain can stabilise it."""

from dash import html
from dash.development.base_component import Component

from core import Diagnosis, Plant, diagnose

from ..common.text import pole
from ..common.widgets import Table, notice


def _modes(found: Diagnosis) -> Component:
    rows = [
        [
            pole(mode.pole, bool(found.dt)),
            {"text": mode.stability, "className": f"words is-{mode.stability}"},
            {"text": "yes" if mode.reachable else "no", "className": "words"},
            {"text": ", ".join(mode.states), "className": "words"},
        ]
        for mode in found.modes
        if mode.pole.imag >= 0
    ]
    heads = [
        {"text": text, "className": "words"} for text in ("Stability", "Reachable", "Main states")
    ]
    return Table("Open-loop poles", ["Pole", *heads], rows)


def diagnosis(plant: Plant, said: tuple[str, ...] = ()) -> tuple[list[Component], Component]:
    """The verdict with any warnings that were not `said` already, and a table of the modes."""
    found = diagnose(plant)
    summary = " ".join(found.summary)
    verdict = notice(f"{summary} {found.refusal or ''}", "danger" if found.refusal else "good")
    warnings = [notice(text, "warning") for text in found.warnings if text not in said]
    return [verdict, *warnings], _modes(found)


def brief_diagnosis(plant: Plant) -> tuple[list[Component], str, list[Component]]:
    """For the sidebar: any trouble with the plant, its poles in a line, and the details."""
    found = diagnose(plant)
    sizes, poles, verdict = found.summary
    head: list[Component] = [notice(found.refusal, "danger")] if found.refusal else []
    head += [notice(text, "warning") for text in found.warnings]
    return (
        head,
        poles.partition(": ")[2].rstrip("."),
        [_modes(found), html.P(f"{sizes} {verdict}", className="hint")],
    )
