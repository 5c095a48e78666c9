"""Moves that start just beyond where the model can rest, as a cold heater's often does."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...control.loops.design_model import DesignModel
from ...plants.plant import Plant
from ...problem.limits import actuator_ranges, requirements_of
from ...problem.scenario import Scenario
from ...problem.signals import signal_at
from ...support.findings import Finding, note

_MOST_CUT = 0.15  # of a move: beyond that, the start is no mere error of the model
_INSIDE = 1e-3  # of a move, so that rounding leaves the new start within the limits


def with_holdable_starts(
    plant: Plant, scenario: Scenario, requirements: Sequence[str]
) -> tuple[Scenario, list[Finding]]:
    """Shorten each such move to where an input reaches its limit.

    Otherwise no design could keep within the limits, and the search would stop asking for that.
    """
    if not scenario.moves or scenario.schedule:
        return scenario, []
    model = DesignModel(plant, scenario)
    low, high = actuator_ranges(
        plant, model.scenario, requirements_of(plant, model.scenario, requirements)
    )
    moves: Any = list(model.scenario.moves)
    notes = []
    for i, job in enumerate(job for job in model.task.jobs if job.kind == "move"):
        first, last = (model.steady[plant.n :] @ w["reference"] for w in (job.before, job.steps))
        beyond = abs(first - first.clip(low, high))
        cuts = beyond / (abs(first - last) + 1e-300)
        if not (1e-9 < cuts.max() <= _MOST_CUT and (last == last.clip(low, high)).all()):
            continue
        cut, asked = cuts.max() + _INSIDE, moves[i]
        moves[i] = [(row, (a + cut * (b - a), b)) for row, (a, b) in asked]
        place = int(np.argmax([a != b for _, (a, b) in asked]))
        output = signal_at(plant, "output", asked[place][0])
        wording = (
            "The linear model cannot rest with {output!r} at {asked}, because {input!r} would be "
            "beyond its limit. So that move is judged from {start} instead."
        )
        typed, start = (output.shown(move[place][1][0]) for move in (asked, moves[i]))
        name = plant.inputs[int(cuts.argmax())]
        notes.append(
            note(
                "shortened_move", wording, output=output.name, asked=typed, input=name, start=start
            )
        )
    return scenario.replace(moves=moves) if notes else scenario, notes
