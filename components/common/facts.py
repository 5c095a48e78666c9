"""What several panels ask of a design. Whatever takes time is remembered."""

import math
from collections.abc import Sequence
from functools import lru_cache

from core import Design, FrequencyResponse, Front, frequency_response

from .scheduled import schedule
from .signals import signals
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


def worst_over_unknowns(design: Design) -> bool:
    return has_ranges(design) and design.scenario.robust == "performance"


def worst_case(design: Design) -> bool:
    """Whether its metrics and margins are the worst among several plants."""
    return worst_over_unknowns(design) or schedule(design) is not None


def gain_labels(design: Design) -> dict[str, tuple[Sequence[str], Sequence[str]]]:
    """The names of the rows and the columns of K, Ki, F and L."""
    plant, test = design.plant, design.scenario
    tracked = [plant.outputs[int(i)] for i in test.tracked]
    sensed = zip(design.sensors, test.sensors, strict=False)
    lags = [f"lagged {name}" for name, (key, _) in sensed if key in dict(test.sensor_lags)]
    return {
        "K": (plant.inputs, plant.states),
        "Ki": (plant.inputs, tracked),
        "F": (plant.inputs, tracked),
        "L": ([*plant.states, *lags], design.sensors),
    }


def judged_jobs(design: Design) -> int:
    """How many of the design's `jobs` its metrics are the worst of. The biases follow them."""
    return len(design.jobs) - len(design.scenario.sensor_biases)


def starts(design: Design) -> list[tuple[float, ...]]:
    """Those that are jobs, as deviations. They come first among the design's `jobs`."""
    test = design.scenario
    return [test.x0 or (), *test.other_starts][: judged_jobs(design) - len(test.moves + test.loads)]


def start_in_words(design: Design, start: Sequence[float]) -> str:
    """The absolute values of the states that are away from the operating point."""
    moved = [(each, x) for each, x in zip(signals(design.plant, "state"), start, strict=True) if x]
    words = (f"{s.name} = {number(s.absolute(x), 6)} {s.unit}".rstrip() for s, x in moved)
    return ", ".join(words) or "rest"


def job_names(design: Design) -> list[str]:
    """The design's `jobs`, where each start says where it is."""
    names, test = list(design.jobs), design.scenario
    outputs = signals(design.plant, "output")
    steps = [
        f"{outputs[int(i)].name} to {outputs[int(i)].shown(outputs[int(i)].absolute(x))}"
        for i, x in zip(test.tracked, test.reference, strict=True)
        if x
    ]
    lead = f"Step {' and '.join(steps)}" if steps else "Return"
    lead = "Offset on the inputs" if any(test.disturbance or ()) and not steps else lead
    for i, start in enumerate(starts(design)):
        names[i] = f"{lead} from {start_in_words(design, start)}"
    return names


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
