"""A second try at a slower pace, where a plant's own pace leaves no room for a sound design."""

from collections.abc import Callable
from dataclasses import replace

from ...front.design import known_failures
from ...front.front import Front
from ...front.recommendation import faults_of
from ...front.settings import Settings
from ...support.errors import InputError
from ...support.findings import note
from ..setup.time_scale import HORIZONS

_SLOWER = (4, 16)  # times the pace that failed
# A slower loop would only hide a slow mode that no gain can move.
_PLANTS_OWN_PACE = {"slow_mode", "unreachable_mode"}
_TRIAL = 900  # evaluations, which are enough to find whether any design is sound


def at_a_slower_pace(
    front: Front, asked: Settings, search: Callable[[Settings], Front | None]
) -> Front:
    """The front of a slower search, if no design of this one is sound and some of those are.

    `search` gives None once it is stopped. The user's own pace or horizon is kept, and a note then
    offers the slower one.
    """
    usual = front.scenario.pace or (front.scenario.horizon or 0.0) / HORIZONS
    if _sound(front) or any({*(known_failures(d) or ())} == _PLANTS_OWN_PACE for d in front):
        return front
    for pace in (float(f"{factor * usual:.2g}") for factor in _SLOWER):
        settings = asked.replace(scenario=asked.scenario.replace(pace=pace, horizon=None))
        budget = min(_TRIAL, front.settings.evaluations or 0)
        try:
            found = search(short := settings.replace(evaluations=budget, weights="diagonal"))
        except InputError:  # such a horizon is too many samples
            break
        if found is None or not _sound(found):
            continue
        if asked.scenario.pace or asked.scenario.horizon:
            wording = (
                "No design that is this quick passes every check, but some slower ones do. Ask "
                "for a loop that settles in about {pace:g} s."
            )
            offer = note("pace", wording, {"pace": pace, "horizon": None}, pace=pace)
            return replace(front, notes=(offer, *front.notes))
        if short != settings and (whole := search(settings)) is not None and _sound(whole):
            found = whole
        wording = (
            "No design that was as quick as the plant's poles suggest passed every check, so the "
            "search was repeated for a loop that settles in about {pace:g} s."
        )
        kept = [
            *(n for n in found.notes if n.code != "pace"),
            *(n for n in front.notes if n.code == "centred"),
        ]
        return replace(found, notes=(note("slower_pace", wording, pace=pace), *kept))
    return front


def _sound(front: Front) -> bool:
    return not all(map(faults_of, front))
