"""What a plant does without control, and whether any gain can stabilise it."""

from dash.development.base_component import Component

from core import Plant, diagnose

from ..common.text import pole
from ..common.widgets import Table, notice


def diagnosis(plant: Plant, said: tuple[str, ...] = ()) -> tuple[list[Component], Component]:
    """The verdict with any warnings that were not `said` already, and a table of the modes."""
    found = diagnose(plant)
    rows = [
        [
            pole(mode.pole, bool(plant.dt)),
            {"text": mode.stability, "className": f"words is-{mode.stability}"},
            {"text": "yes" if mode.reachable else "no", "className": "words"},
            {"text": ", ".join(mode.states), "className": "words"},
        ]
        for mode in found.modes
        if mode.pole.imag >= 0
    ]
    heads = [{"text": text, "className": "words"} for text in ("Mode", "Reached", "Mostly")]
    summary = " ".join(found.summary)
    verdict = notice(f"{summary} {found.refusal or ''}", "danger" if found.refusal else "good")
    warnings = [notice(text, "warning") for text in found.warnings if text not in said]
    return [verdict, *warnings], Table("Open-loop poles", ["Pole", *heads], rows)
