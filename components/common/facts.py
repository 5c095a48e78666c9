"""What several panels ask of a design. Whatever takes time is remembered."""

import math
from functools import lru_cache

from core import Design, FrequencyResponse, Front, frequency_response

from .text import listed, number

_REMEMBERED = 8


@lru_cache(_REMEMBERED)
def loop(design: Design) -> FrequencyResponse:
    return frequency_response(design)


def bandwidth(design: Design) -> str:
    """In rad/s, or else a word."""
    found = loop(design).bandwidth
    if found == math.inf and design.dt:
        return f">{number(math.pi / design.dt, 3)}"  # the Nyquist frequency
    return "none" if found is None else number(found, 3)


def has_ranges(design: Design) -> bool:
    return bool(design.scenario.uncertain or design.scenario.variants)


def worst_case(design: Design) -> bool:
    """Whether its metrics and margins are the worst among several plants."""
    return has_ranges(design) and design.scenario.robust == "performance"


def starts(design: Design) -> list[tuple[float, ...]]:
    return [design.scenario.x0 or (), *design.scenario.other_starts]


def operating_point(design: Design) -> str:
    """The values that signals are deviations from; empty if they are all zero."""
    point = design.plant.operating_point
    named = point.named() if point else {}
    return listed(named, named.values())


def best_rival(rivals: tuple[Design, ...], own: Design, front: Front) -> tuple[Design, str] | None:
    """The first rival whose lead is worth a mention, and that fails no check that `own` passes."""
    failing = {name for name, fault in own.checks.items() if fault}
    for rival in rivals:
        gain = rival.gain_over(own, front.objectives)
        if gain and failing >= {name for name, fault in rival.checks.items() if fault}:
            return rival, gain
    return None
