"""What the report says of a design, as rows of plain text."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..analysis.frequency import FrequencyResponse
from ..control.classical_margins import MOST_GAIN, MOST_PHASE
from ..control.family import family, sampled
from ..display.html import number
from ..front.design import Design
from ..front.front import Front
from ..front.notebook import label_of, text_of, with_unit
from ..problem.checks import CHECKS
from ..problem.requirements import Requirement
from ..stress import largest_start, nonlinear_trial, range_trial
from ..support.arrays import Array

Row = tuple[str, str]


def about_plant(design: Design) -> Iterator[Row]:
    plant = design.plant
    for kind in ("state", "input", "output"):
        signals = map(with_unit, getattr(plant, f"{kind}s"), getattr(plant, f"{kind}_units"))
        yield f"{kind.capitalize()}s", ", ".join(signals)
    yield "Time", f"Discrete, every {plant.dt:g} s" if plant.dt else "Continuous"
    if values := plant.parameters:
        units = plant.parameter_units
        yield (
            "Parameters",
            ", ".join(f"{k} = {x:g} {units.get(k, '')}".strip() for k, x in values.items()),
        )
    if point := plant.operating_point:
        yield "Linearised at", _named(point.named().items()) or "The origin"


def assumptions(design: Design, limits: Array) -> Iterator[Row]:
    plant, test, model = design.plant, design.scenario, design._model
    starts = (_named(zip(plant.states, x0, strict=True)) or "rest" for x0 in model.starts.tolist())
    yield "Starts from", "; or ".join(starts)
    if test.tracked:
        steps = (
            f"{plant.outputs[i]} = {x:g}"
            for i, x in zip(model.tracked, test.reference, strict=True)
        )
        yield (
            "Steps to",
            ", ".join(steps) + (", by integral action" if test.integral else ", by a prefilter"),
        )
    if test.disturbance:
        yield "Constant disturbance", _named(zip(plant.inputs, test.disturbance, strict=True))
    bands = [
        f"{100 * test.band:g}%",
        *(f"±{x:g} for {plant.outputs[int(i)]}" for i, x in test.bands),
    ]
    watched = ", ".join(plant.outputs[i] for i in model.watched)
    yield (
        "Judged on",
        f"{watched}, for {test.horizon:g} s, with a settling band of {' and '.join(bands)}",
    )
    timing = f"Sampled every {design.dt:g} s" if design.dt else "Continuous"
    yield (
        "Controller",
        timing + (f", acting {test.delay:g} s late" if test.delay else ", with no delay"),
    )
    if test.sensors:
        lags = dict(test.sensor_lags)
        sensors = (
            f"{name} (noise {noise:.3g}" + (f", lag {lags[key]:g} s)" if key in lags else ")")
            for name, (key, noise) in zip(design.sensors, test.sensors, strict=True)
        )
        yield (
            "Sensors",
            ", ".join(sensors) + ("; a Kalman filter" if test.observer else "; no observer"),
        )
    else:
        yield "Sensors", "Every state, with no noise or lag"
    clipped = [
        f"{name} ±{x:g}" for name, x in zip(plant.inputs, limits, strict=True) if x < math.inf
    ]
    yield "Commands clipped to", ", ".join(clipped) or "No limit"
    if family(model):
        ranges = "".join(
            f"{name} from {ends[0]:.4g} to {ends[1]:.4g}. " for name, ends in test.uncertain
        )
        claim = (
            "Metrics are the worst over"
            if test.robust == "performance"
            else "Metrics are nominal; it is stable on"
        )
        yield "Uncertainty", f"{ranges}{claim} {sampled(model)} Plots are nominal."
    else:
        yield "Uncertainty", "None: the plant is taken as exact"


def margins(design: Design, found: FrequencyResponse) -> Iterator[Row]:
    own = design.margins()
    for name, most in (("gain_margin", MOST_GAIN), ("phase_margin", MOST_PHASE)):
        yield label_of(design, name), "unlimited" if own[name] >= most else number(own[name])
    for name in ("disk_margin", "delay_margin"):
        yield label_of(design, name), number(own[name])
    wide = (
        "beyond the Nyquist frequency" if found.bandwidth == math.inf else number(found.bandwidth)
    )
    yield "Bandwidth (rad/s)", wide


def verdicts(
    front: Front, design: Design, requirements: Sequence[str]
) -> Iterator[tuple[bool, str, str]]:
    """Each requirement and check: whether it passes, its name, and the figure or the fault."""
    for need in (Requirement.parse(text, design.plant) for text in requirements):
        figure = f"{label_of(design, need.key)}: {text_of(design, need.key)}"
        yield need.met(design.metrics.get(need.key)), str(need), figure
    for name, fault in design.checks.items():
        if fault or name in front.relevant_checks:
            yield not fault, CHECKS[name].label, fault or CHECKS[name].description


def trials(design: Design, limits: Array) -> Iterator[str]:
    bounds = np.asarray(limits).tolist()
    if trial := nonlinear_trial(design, bounds):
        scale = largest_start(design, bounds)
        times = "even 1,000" if scale == math.inf else f"up to {scale or 0:.3g}"
        reach = f" It recovers from {times} times the start." * (scale is not None)
        yield f"Nonlinear model: {trial.verdict}{reach}"
    if spread := range_trial(design):
        yield f"Ranges: {spread.verdict}"


def _named(entries: Iterable[tuple[str, float]]) -> str:
    return ", ".join(f"{name} = {value:.6g}" for name, value in entries if value)
