"""A set-up in a few words: what each section holds, and how two set-ups differ."""

from collections.abc import Sequence

from core import InputError, Plant, Settings

from .sections import MORE, SECTIONS, parameters
from .settings import changed_fields, read_settings
from .values import Values

Setup = tuple[Plant, Settings]
_MOST_PHRASES = 6


def listed(phrases: Sequence[str], most: int = _MOST_PHRASES) -> str:
    shown = list(phrases)
    if len(shown) > most:
        shown[most - 1 :] = [f"{len(shown) - most + 1} more"]
    return " · ".join(shown)


def gists(usual: Plant, plant: Plant, values: Values) -> dict[str, str]:
    """What each section holds. Each is read alone, so that a fault in one spoils no other."""
    found, unchanged, more = {}, parameters.stated(usual), []
    for name, section in SECTIONS.items():
        try:
            phrases = section.describe(plant, read_settings(plant, values, [section]))
        except InputError:
            phrases = ["needs correcting"]
        found[name] = listed([x for x in phrases if x not in unchanged]) or section.EMPTY
        if name in MORE:
            more += [x for x in phrases if x not in section.describe(plant, Settings())]
    return found | {"more": listed(more, 3) or "settling, objectives, search"}


def same_plant(plant: Plant, other: Plant) -> bool:
    """Whether they differ in nothing but their parameters."""
    if plant.parameters.keys() == other.parameters.keys() and plant.parameters != other.parameters:
        try:
            plant = plant.with_parameters(other.parameters)
        except InputError:
            return False
    return plant.matches(other)


def differences(before: Setup, after: Setup) -> list[str]:
    """What the second set-up has in place of the first, for one plant."""
    found = []
    for section in SECTIONS.values():
        if not changed_fields(section.write(*before), section.write(*after)):
            continue
        old, new = section.describe(*before), section.describe(*after)
        gained, lost = [x for x in new if x not in old], [x for x in old if x not in new]
        if lost and not new:
            found.append(f"{section.TITLE.lower()}: {section.EMPTY}")
        elif gained or lost:
            found += gained + [f"without {phrase}" for phrase in lost[len(gained) :]]
        else:
            found.append(f"other values under {section.TITLE}")
    return found
