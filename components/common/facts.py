"""What several panels ask of a design. Whatever takes time is remembered."""

from functools import lru_cache

from core import Design, FrequencyResponse, frequency_response

from .text import listed, number

_REMEMBERED = 8


@lru_cache(_REMEMBERED)
def loop(design: Design) -> FrequencyResponse:
    return frequency_response(design)


def bandwidth(design: Design) -> str:
    """In rad/s, or else a word."""
    found = loop(design).bandwidth
    return (
        "none" if found is None else "past Nyquist" if found == float("inf") else number(found, 3)
    )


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
