"""Where a load or a bias leaves a large lasting error, and integral action would remove it."""

from collections.abc import Iterator

import numpy as np

from ...control.loops.closed_loop import close
from ...control.loops.design_model import DesignModel
from ...control.loops.family import family
from ...control.loops.generalised_plant import GeneralisedPlant
from ...control.metrics.loads import unstated_loads
from ...front.design import Design, controller_of, model_of, needs_of
from ...front.table import checked_rows
from ...problem.limits import known_ranges
from ...problem.resolved import Steps
from ...problem.signals import signal_at
from ...support.arrays import Array
from ...support.errors import InputError
from ...support.findings import Finding, note

# An error is large if it is outside the settling band. Under a load that nobody stated, it must be
# this many times that.
_UNSTATED = 5.0
_USUAL_LOAD = "A load of 5% of the actuators' full command"


def integral_offer(design: Design) -> Iterator[Finding]:
    model = model_of(design)
    if model.integrators or not (
        design.metrics.keys() & {"load_error", "bias_error"} or model.task.trimmed
    ):
        return
    each, watched = [_lasting_errors(row) for row in checked_rows(design)], model.task.watched
    errors = {cause: np.max([own[cause] for own in each], 0) for cause in each[0]}
    responses = (design.response(job=job) for job in range(len(model.task.jobs)))
    swings = np.max(
        [
            abs(r.outputs - r.setpoints[:, None]).max(1)
            for r in responses
            if r.setpoints is not None
        ],
        0,
    )
    weighed = {name: x / (_UNSTATED if name == _USUAL_LOAD else 1) for name, x in errors.items()}
    shares = np.max([*weighed.values()], 0) / np.maximum(
        swings[watched], 1e-6 * swings.max() + 1e-300
    )
    large = [watched[i] for i in np.argsort(-shares) if shares[i] > model.scenario.band]
    held = list(model.task.tracked)
    for row in large[: 3 * model.plant.m]:
        held += [row] * (row not in held and _can_hold(model, [*held, row]))
    for row in [row for row in large if row in held and _can_hold(model, held)][:1]:
        i, output = watched.index(row), signal_at(model.plant, "output", row)
        cause = max(errors, key=lambda name: weighed[name][i])
        wording = cause + " leaves {output!r} off by " + "up to " * (len(each) > 1)
        wording += "{error:.2g}{unit:unit} for good. "
        wording += "Integral action removes that."
        remedy = {"integral": True, "holds": [model.plant.outputs[row] for row in sorted(held)]}
        yield note(
            "add_integral_action",
            wording,
            remedy,
            design=design.id,
            output=output.name,
            error=errors[cause][i],
            unit=output.unit,
        )


def _lasting_errors(design: Design) -> dict[str, Array]:
    """The watched outputs' errors at rest, by their cause in words."""
    model, controller, task = model_of(design), controller_of(design), model_of(design).task
    rows = model.system.outputs.rows("output")[task.watched]

    def at_rest(steps: list[Steps], rig: GeneralisedPlant = model) -> Array:
        w = np.array([model.w.vector(each) for each in steps]).reshape(-1, model.w.size).T
        return abs(close(rig, controller, rows=rows, fine=False).at_rest(w)[1][0])

    sizes = known_ranges(model.plant, model.scenario, needs_of(design)).sizes
    unstated = [job.steps for job in unstated_loads(model, sizes)]
    usual, frictions = ([x for x in unstated if key in x] for key in ("disturbance", "load"))
    stated = [job.steps for job in task.jobs if job.kind == "load"]
    # No integrator sees a bias in its own output's sensor.
    sensors, outputs = model.bare.output("measured")[0], model.plant.C[task.watched]
    own = (outputs[:, None] == sensors).all(-1) @ (task.biases != 0)
    biases = at_rest([job.steps for job in task.shown if job.kind == "bias"]) * ~own
    trims = [
        at_rest([{"trim": np.ones(1)}], m.rig)[:, 0]
        for m in family(model)
        if task.trimmed and m.at is None
    ]
    return {
        "The load": at_rest(stated).max(1, initial=0),
        _USUAL_LOAD: at_rest(usual).sum(1),
        "Dry friction": at_rest(frictions).sum(1),
        "The sensors' bias": biases.sum(1),
        "The uncertainty moves the operating point, which": np.max([0 * rows, *trims], 0),
    }


def _can_hold(model: DesignModel, rows: list[int]) -> bool:
    try:
        model.restated(integral=True, holds=rows)
    except InputError:
        return False
    return True
