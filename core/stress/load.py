"""How far a loop gives way under each load and bias, in absolute values."""

import math
from collections.abc import Iterator

import numpy as np

from ..control.responses.figures import by_output, linear_levels
from ..control.responses.linear import respond
from ..front.design import Design, controller_of, model_of
from ..front.table import at_its_value, checked_rows
from ..problem.resolved import Job
from ..problem.signals import signal_at
from ..support.arrays import Array

_OFFSET = 1e-4  # of the largest error: a smaller lasting one is none


def load_verdicts(design: Design) -> Iterator[tuple[str, str]]:
    """The name of each load and bias, and what it does on the nominal linear plant.

    A disturbance that acts during a start or a step is tried alone too, for they would hide it.
    """
    for row in checked_rows(design):
        yield from ((job.name, at_its_value(row, _verdict(row, job))) for job in _loads(row))


def _loads(design: Design) -> list[Job]:
    task = model_of(design).task
    jobs = [job for job in task.shown if job.kind in ("load", "bias")]
    if task.disturbance.any() and (task.starts.any() or task.reference.any()):
        steps = {"disturbance": task.disturbance}
        jobs.append(Job(np.zeros(design.plant.n), steps, {}, "load", "The disturbance alone"))
    return jobs


def furthest_in_words(design: Design, errors: Array) -> str:
    """The largest of the watched outputs' errors, such as "'h1' gives way by 0.3 cm"."""
    output = signal_at(design.plant, "output", model_of(design).task.watched[int(errors.argmax())])
    return f"{output.name!r} gives way by {output.shown(float(f'{errors.max():.3g}'))}"


def _verdict(design: Design, job: Job) -> str:
    model, controller = model_of(design), controller_of(design)
    response, levels = respond(model, controller, job, True), linear_levels(model, controller, job)
    found = by_output(model, job, response.t, response.outputs, levels)
    place = int(found[f"{job.kind}_error"].argmax())
    output = signal_at(design.plant, "output", row := model.task.watched[place])
    setpoint, errors = output.level + levels.setpoints[row], response.outputs[row]
    errors = errors - levels.setpoints[row]
    furthest, lasting = errors[abs(errors).argmax()], levels.rests[row] - levels.setpoints[row]
    if not furthest:
        return "It moves no watched output."
    time = found["settling_time"][place]
    when = f"after {time:.3g} s" if time < math.inf else "after the horizon"
    end = f"settles at {output.shown(setpoint + lasting)} {when}"
    if abs(lasting) <= _OFFSET * abs(furthest):
        end = f"is back {when}"
    way = "above" if furthest > 0 else "below"
    return (
        f"{output.name!r} goes to {output.shown(setpoint + furthest)}, which is "
        f"{output.shown(float(f'{abs(furthest):.3g}'))} {way} its setpoint, and {end}."
    )
