"""Which of several watched outputs a design's figures belong to."""

import numpy as np

from ..control.metrics.evaluator import MetricEvaluator
from ..control.responses.figures import by_output, linear_levels
from ..control.responses.linear import respond
from ..front.design import Design, controller_of, gains_of, model_of, needs_of
from ..problem.resolved import Job
from ..problem.signals import signal_at
from ..support.arrays import Array

_NOTABLE, _WILD = 0.01, 2.0  # overshoots
_MOST_NAMED = 4


def limiting_outputs(design: Design) -> str:
    """Say which watched output settles last and which overshoots most, on the nominal plant.

    Parameters
    ----------
    design : Design
        The design to examine, such as `front.knee`.

    Returns
    -------
    str
        A sentence or two. It is empty if only one output is watched.
    """
    task, names = model_of(design).task, design.plant.outputs
    if len(task.watched) < 2:
        return ""
    times, overshoots, starts, swings = np.stack([_each(design, job) for job in task.jobs], 1)
    sentence = f"{names[task.watched[int(times.max(0).argmax())]]!r} settles last."
    worst = j, i = np.unravel_index(overshoots.argmax(), overshoots.shape)
    if overshoots[worst] < _NOTABLE:
        return sentence
    output, how = signal_at(design.plant, "output", task.watched[i]), ""
    if starts[worst] <= 1e-9 * swings[worst] or task.jobs[j].kind == "load":
        how = f", which swings out, and then back too far by {overshoots[worst]:.0%} of that swing"
    elif overshoots[worst] > _WILD:
        size = output.shown(float(f"{swings[worst]:.3g}"))
        how = f". It is so large because the start is small: the swing itself is {size}"
    where = f"In the job '{task.jobs[j].name}', the" if len(task.jobs) > 1 else "The"
    return f"{sentence} {where} overshoot is that of {output.name!r}{how}."


def _each(design: Design, job: Job) -> Array:
    """Each watched output's settling time, overshoot, first error and largest error."""
    model, controller = model_of(design), controller_of(design)
    response, levels = respond(model, controller, job, True), linear_levels(model, controller, job)
    found, rows = by_output(model, job, response.t, response.outputs, levels), model.task.watched
    swings = abs(response.outputs - levels.rests[:, None]).max(1)[rows]
    starts = abs(levels.before - levels.rests)[rows]
    return np.array([found["settling_time"], np.nan_to_num(found["overshoot"]), starts, swings])


def errors_by_output(design: Design, name: str) -> str:
    """`load_error` or `bias_error` on the nominal plant, such as 'h1 0.31 cm, h2 0.12 cm'.

    The largest come first. It is empty if only one output is watched.
    """
    model = model_of(design)
    if len(watched := model.task.watched) < 2:
        return ""
    found = MetricEvaluator(model, [name], needs_of(design), fine=True)(gains_of([design]))
    errors = found[f"{name}s"][0]
    errors = np.where(errors > 1e-9 * errors.max(), errors, 0)
    order = np.argsort(-errors, kind="stable")[:_MOST_NAMED].tolist()
    outputs = ((signal_at(design.plant, "output", watched[i]), errors[i]) for i in order)
    return ", ".join(f"{output.name} {output.shown(error)}" for output, error in outputs)
