"""What the report says of a design, as rows of plain text."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..analysis.frequency import FrequencyResponse
from ..checks.registry import CHECKS
from ..control.loops.family import family, sampled, uncertain_name
from ..control.stability.classical_margins import MOST_GAIN, MOST_PHASE
from ..display.html import number
from ..front.design import Design, model_of
from ..front.front import Front
from ..front.notebook import label_of, text_of, with_unit
from ..plants.plant import Plant
from ..plants.transfer import canonical_form
from ..problem.requirements import Requirement
from ..stress import largest_start, nonlinear_trial, range_trial, spread_trial
from ..stress.load import load_verdicts
from ..support.arrays import Array
from ..tuning.overfitting import without_the_load

Row = tuple[str, str]
_MOST_SPREAD = 30  # states, for a trial on 20 other plants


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
    if plant.input_ranges is not None:
        yield "Actuators' ranges", _sizes(plant, plant.input_ranges)
    if plant.canonical and plant.m == plant.p == 1:
        yield "Transfer function", _ratio(plant)
    if equations := plant.to_dict().get("equations"):
        yield "Equations", "\n".join(equations)
    if point := plant.operating_point:
        yield (
            "Linearised at",
            _named(
                plant.states + plant.inputs,
                [*point.states, *point.inputs],
                plant.state_units + plant.input_units,
            )
            or "The origin",
        )


def assumptions(design: Design, limits: Array) -> Iterator[Row]:
    plant, test, model = design.plant, design.scenario, model_of(design)
    starts = (
        _named(plant.states, x0, plant.state_units) or "rest" for x0 in model.task.starts.tolist()
    )
    yield "Starts from", "; or ".join(starts)
    if test.tracked:
        steps = (
            f"{plant.outputs[i]} = {x:g} {plant.output_units[i]}".strip()
            for i, x in zip(model.task.tracked, test.reference, strict=True)
        )
        yield (
            "Steps to",
            ", ".join(steps) + (", by integral action" if test.integral else ", by a prefilter"),
        )
    if test.disturbance:
        yield "Constant disturbance", _named(plant.inputs, test.disturbance, plant.input_units)
    bands = [
        f"{100 * test.band:g}%",
        *(f"±{x:g} for {plant.outputs[int(i)]}" for i, x in test.bands),
    ]
    watched = ", ".join(plant.outputs[i] for i in model.task.watched)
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
        lags, units = dict(test.sensor_lags), plant.output_units + plant.state_units
        sensors = (
            f"{name} (noise {noise:.3g} {units[row]}".strip()
            + " RMS"
            + (f", lag {lags[key]:g} s)" if key in lags else ")")
            for name, (key, noise), row in zip(
                design.sensors, test.sensors, model.task.sensed, strict=True
            )
        )
        yield (
            "Sensors",
            ", ".join(sensors) + ("; a Kalman filter" if test.observer else "; no observer"),
        )
    if model.observed or model.integrators:
        yield "Closing the loop", _closing(design)
    if not test.sensors:
        yield "Sensors", "Every state, with no noise or lag"
    yield "Commands clipped to", _sizes(plant, limits) or "No limit"
    if family(model):
        ranges = "".join(
            f"From {ends[0]:.4g} to {ends[1]:.4g} for {uncertain_name(plant, name)}. "
            for name, ends in test.uncertain
        )
        claim = (
            "Metrics are the worst over"
            if test.robust == "performance"
            else "Metrics are nominal; it is stable on"
        )
        yield "Uncertainty", f"{ranges}{claim} {sampled(model)} Plots are nominal."
    else:
        yield "Uncertainty", "None: the plant is taken as exact"


def margin_text(design: Design, name: str) -> str:
    most = {"gain_margin": MOST_GAIN, "phase_margin": MOST_PHASE}.get(name, math.inf)
    return "unlimited" if (value := design.margins()[name]) >= most else number(value)


def margins(design: Design, found: FrequencyResponse) -> Iterator[Row]:
    for name in ("gain_margin", "phase_margin", "disk_margin", "delay_margin"):
        yield label_of(design, name), margin_text(design, name)
    wide = (
        "beyond the Nyquist frequency" if found.bandwidth == math.inf else number(found.bandwidth)
    )
    yield f"{'Nominal bandwidth' if family(model_of(design)) else 'Bandwidth'} (rad/s)", wide


def verdicts(
    front: Front, design: Design, requirements: Sequence[str]
) -> Iterator[tuple[bool, str, str]]:
    """Each requirement and check: whether it passes, its name, and the figure or the fault."""
    for need in (Requirement.parse(text, design.plant) for text in requirements):
        figure = f"{label_of(design, need.key)}: {text_of(design, need.key)}"
        text = f"{need.key}{'<=' if need.at_most else '>='}{100 * need.bound:g}%"
        yield (
            need.met(design.metrics.get(need.key)),
            text if need.key == "overshoot" else str(need),
            figure,
        )
    for name, fault in design.checks.items():
        if fault or name in front.relevant_checks:
            yield not fault, CHECKS[name].label, fault or CHECKS[name].description


def trials(design: Design, limits: Array) -> Iterator[str]:
    bounds = np.asarray(limits).tolist()
    if trial := nonlinear_trial(design, bounds):
        scale = largest_start(design, bounds)
        times = "even 1,000" if scale == math.inf else f"up to {scale or 0:.3g}"
        reach = f" It recovers from {times} times the start." * (scale is not None)
        yield f"Nonlinear model. {trial.verdict}{reach}"
    if spread := range_trial(design):
        yield f"Ranges. {spread.verdict}"
    elif design.plant.n <= _MOST_SPREAD:
        yield f"Model error. {spread_trial(design, 0.1).verdict}"
    yield from (f"{name}. {verdict}" for name, verdict in load_verdicts(design))
    yield from without_the_load(design)


def _closing(design: Design) -> str:
    what = "The filter's estimate starts" if model_of(design).observed else "The integrators start"
    return (
        f"{what} at zero, as after the code's reset. Where the rig rests far from its operating "
        "point, as with an encoder that was not zeroed, the code's resume avoids a jolt. These "
        "figures do not cover that."
    )


def _named(names: Sequence[str], values: Iterable[float], units: Sequence[str]) -> str:
    entries = zip(names, values, units, strict=True)
    return ", ".join(f"{name} = {x:.6g} {unit}".strip() for name, x, unit in entries if x)


def _sizes(plant: Plant, limits: Array) -> str:
    entries = zip(plant.inputs, limits, plant.input_units, strict=True)
    return ", ".join(f"{name} ±{x:g} {unit}".strip() for name, x, unit in entries if x < math.inf)


def _ratio(plant: Plant) -> str:
    """The polynomials, read off the controllable canonical form."""
    den = np.r_[1, -plant.A[-1, ::-1]]
    num = np.r_[0, plant.C[0, ::-1]] + plant.D[0, 0] * den
    built = canonical_form(num, den)
    if not all(map(np.allclose, built, (plant.A, plant.B, plant.C, plant.D))):
        return "As the matrices below"

    def polynomial(coefficients: Array) -> str:
        x = "z" if plant.dt else "s"
        powers = [*(f" {x}^{k}" for k in range(plant.n, 1, -1)), f" {x}", ""]
        terms = (f"{c:.6g}{power}" for c, power in zip(coefficients, powers, strict=True) if c)
        return " + ".join(terms).replace("+ -", "- ")

    return f"({polynomial(num)}) / ({polynomial(den)})"
