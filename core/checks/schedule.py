"""What a designer must know of a gain schedule: its gaps, its table's cost, and its sweep."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ..control.loops.design_model import DesignModel
from ..control.loops.schedule import frozen, gains_at, middles, solved_at, variable_of
from ..control.metrics.evaluator import MetricEvaluator
from ..control.metrics.interpolation import interpolation_errors
from ..control.responses.sweep import Fault, Sweep
from ..control.solvers.riccati import Gains
from ..problem.measured import MAX_POINTS
from ..problem.signals import signal_at
from ..support.findings import Finding, note, warning

MOST_COST = 0.02
_NO_RATE = (
    " The equations leave out any effect of the rate at which {name} changes, so the rig itself "
    "may need it to be slower."
)


def about_gaps(model: DesignModel) -> Iterator[Finding]:
    variable = variable_of(model)
    for low, high in model.scenario.schedule_gaps:
        wording = (
            "Control is lost at some {name} between {low:.4g} and {high:.4g}{unit:unit}, and is "
            "weak near it. No figure covers that band. Cross it quickly, or stay out of it."
        )
        yield warning("gap", wording, name=variable.name, low=low, high=high, unit=variable.unit)


def about_interpolation(model: DesignModel, gains: Gains) -> Finding:
    """What one design loses by its table, in the worst settling time and the worst energy."""
    points, gaps = model.scenario.schedule_points, model.scenario.schedule_gaps
    steps: Sequence[tuple[float, float]] = [ends for ends in pairwise(points) if ends not in gaps]
    names, between = ("settling_time", model.task.energy), [middles(ends)[0] for ends in steps]

    def worst(values: Sequence[float], read: bool) -> np.ndarray:
        each = (
            MetricEvaluator(frozen(model, x), names, fine=False)(
                (gains_at if read else solved_at)(model, gains, x)
            )
            for x in values
        )
        return np.max([[found[name][0] for name in names] for found in each], 0)

    own = worst(points, False)
    with np.errstate(all="ignore"):
        ratios = np.maximum(own, worst(between, True)) / np.maximum(own, worst(between, False))
    cost = float(np.fmax.reduce(ratios, initial=1)) - 1
    errors = [interpolation_errors(model, gains, *ends) for ends in steps]
    lasting = np.vstack([np.zeros(len(model.task.watched)), *(e.lasting for e in errors)]).max(0)
    bands = np.vstack([np.full(len(lasting), 1e-300), *(e.bands for e in errors)]).max(0)
    place = int((lasting / bands).argmax())
    output, share = (
        signal_at(model.plant, "output", model.task.watched[place]),
        lasting[place] / bands[place],
    )
    wording = (
        "Interpolating between the table's {points} points adds {cost:.1%} to the worst settling "
        "time or energy"
        + ", and leaves {output!r} off by up to {error:.2g}{unit:unit}" * bool(share > 1e-3)
        + "."
    )
    numbers = {"points": len(points), "cost": cost, "error": lasting[place]}
    if cost <= MOST_COST and share <= 0.5:
        return note("interpolation", wording, output=output.name, unit=output.unit, **numbers)
    finer = sorted([*points, *between])
    remedy = {"schedule_points": finer} if len(finer) <= MAX_POINTS else None
    wording += " Give the table more points." if remedy else " Narrow the schedule."
    return warning(
        "interpolation", wording, remedy, output=output.name, unit=output.unit, **numbers
    )


def about_the_sweep(model: DesignModel, swept: Sweep, fault: Fault | None) -> Finding:
    variable, points = variable_of(model), model.scenario.schedule_points
    subject = "{name}" if variable.output is None else "the reference of {name}"
    lead = "On the nonlinear equations, " if model.plant.dynamics else "In simulation, "
    caveat = _NO_RATE * (variable.output is None)
    if fault is None:
        wording = f"{lead}the loop holds even when {subject} jumps across its range.{caveat}"
        return note("sweep", wording, name=variable.name, seconds=0.0)
    numbers = {"name": variable.name, "unit": variable.unit, "seconds": swept.seconds}
    numbers |= {"failing": fault.seconds, "first": fault.ends[0], "last": fault.ends[1]}
    what = "the loop " + (
        "moves too violently to simulate" if fault.lost else "does not come back to rest"
    )
    if fault.output is not None:
        numbers["output"], what = (
            model.plant.outputs[fault.output],
            "{output!r} is thrown well off its setpoint",
        )
    failing = "from {first:.4g} to {last:.4g}{unit:unit} in {failing:g} s, " + what
    if swept.seconds is None:
        wording = (
            f"The loop is stable at each fixed value, but not while {subject} moves. {lead}when it "
            f"ramps {failing}. That is the slowest sweep that was tried. Choose a stiffer design, "
            "or narrow the schedule."
        )
        return warning("sweep", wording, **numbers)
    wording = (
        f"Keep {subject} from changing faster than {{rate:.2g}}{{unit:unit}} per second, which "
        f"crosses its range in {{seconds:g}} s. {lead}the loop holds at that speed, but when it "
        f"ramps {failing}.{caveat}"
    )
    return warning("sweep", wording, rate=(points[-1] - points[0]) / swept.seconds, **numbers)
