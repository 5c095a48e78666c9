"""Notes on where the recommended design owes its figures to the one scenario that was searched."""

from collections.abc import Iterator

import numpy as np

from ..control.loops.closed_loop import close
from ..control.loops.design_model import DesignModel
from ..control.metrics.evaluator import MetricEvaluator
from ..control.responses.linear import respond
from ..front.design import Design, controller_of, gain_of, gains_of, model_of
from ..problem.resolved import Job
from ..support.arrays import Array
from ..support.findings import Finding, note
from .setup.starts import each_state

_MOST_STATES = 40
_MOST_STARTS = 8
_HARDER = 1.5  # times the original's peak input
_NOTABLE = 0.02  # of the peak input from the searched start
_HIDDEN = 0.01  # of overshoot
_SOFTER = 3.0  # times the error under a load, with every state known


def from_other_starts(design: Design, original: Design) -> Iterator[Finding]:
    """Cross terms can cancel at the starts that were searched, and add up at others."""
    model = model_of(design)
    if model.plant.n > _MOST_STATES or model.task.reference.any() or model.task.disturbance.any():
        return
    starts = _other_starts(model)
    least = _NOTABLE * _peak_input(original, model.task.starts[0])
    peaks = [(_peak_input(design, x0), _peak_input(original, x0)) for x0 in starts]
    ratios = [now / (before + 1e-300) * (now > least) for now, before in peaks]
    if max(ratios, default=0) > _HARDER:
        x0 = starts[int(np.argmax(ratios))]
        named = ", ".join(
            f"{k} = {x:.3g}" for k, x in zip(model.plant.states, x0, strict=True) if x
        )
        wording = (
            "The gains were refined for your start alone. From {start}, design {design} needs "
            "{ratio:.2g} times the original's peak input. If the rig may start there, add that "
            "start, and search and refine again."
        )
        yield note("other_starts", wording, start=named, design=design.id, ratio=max(ratios))


def _other_starts(model: DesignModel) -> Array:
    """The start with one state's sign changed, and then each state alone."""
    moved = np.flatnonzero(model.task.starts[0])
    signs = 1 - 2 * np.eye(model.plant.n)[moved if len(moved) > 1 else []]
    alone = np.array(each_state(model.plant, model.scenario))
    return np.vstack([(signs * model.task.starts[0])[:_MOST_STARTS], alone[:_MOST_STARTS]])


def _peak_input(design: Design, x0: Array) -> float:
    response = respond(model_of(design), controller_of(design), Job(x0, {}))
    return float(abs(response.inputs).max())


def without_the_load(design: Design) -> Iterator[Finding]:
    """A disturbance that opposes a step can hide its overshoot."""
    model = model_of(design)
    if not (
        model.task.disturbance.any() and (model.task.starts.any() or model.task.reference.any())
    ):
        return
    unloaded = model.restated(disturbance=None)
    meter = MetricEvaluator(unloaded, ["overshoot"], fine=True)
    overshoot = meter(gains_of([design]))["overshoot"][0]
    if overshoot > (design.metrics["overshoot"] or 0.0) + _HIDDEN:
        wording = (
            "The figures hold with the disturbance acting from the start. Without it, design "
            "{design} overshoots by {overshoot:.1%}."
        )
        yield note("hidden_overshoot", wording, design=design.id, overshoot=overshoot)


def under_a_load(design: Design) -> Iterator[Finding]:
    """Where nothing disturbs the plant, a filter loses nothing by all but ignoring its sensors."""
    model = model_of(design)
    if (
        "load_error" in design.metrics
        or not model.observed
        or model.integrators
        or model.task.disturbance.any()
    ):
        return
    with np.errstate(all="ignore"):
        ratio = _sag(model, gain_of(design), design.L) / _sag(model.ideal, gain_of(design), None)
    if _SOFTER < ratio < 1e6:
        wording = (
            "The filter of design {design} relies on the model more than on the sensors, because "
            "nothing disturbs the plant in this job. A constant load would leave {ratio:.2g} "
            "times the error that it would with every state measured. If the rig has a steady "
            "load, add integral action."
        )
        yield note("soft_filter", wording, design=design.id, ratio=ratio)


def _sag(model: DesignModel, K: Array, L: Array | None) -> np.float64:
    """The largest lasting error of a watched output, for a unit load on any input."""
    controller = model.controller(K[None], None if L is None else L[None])
    loop = close(model, controller, rows=model.system.outputs.rows("output")[model.task.watched])
    return np.float64(abs(loop.at_rest(model.w.pick("disturbance").T)[1]).max())
