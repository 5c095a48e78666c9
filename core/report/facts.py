"""What the report says of a design, as rows of plain text."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..analysis.frequency import FrequencyResponse
from ..checks.registry import CHECKS
from ..control.loops.family import family
from ..control.stability.classical_margins import MOST_GAIN, MOST_PHASE
from ..display.html import number
from ..front.design import Design, model_of
from ..front.front import Front
from ..front.labels import label_of, text_of, with_unit
from ..plants.plant import Plant
from ..plants.transfer import canonical_form
from ..problem.limits import Limits, actuator_ranges
from ..problem.requirements import Requirement
from ..problem.scenario import Scenario
from ..problem.wording import deviation_in_words, limits_in_words
from ..stress import largest_start, nonlinear_trial, range_trial, saturated_trial, spread_trial
from ..stress.load import load_verdicts
from ..support.arrays import Array
from ..support.progress import announce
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
    if plant.disturbances:
        yield "Disturbances", ", ".join(plant.disturbances)
    if ranges := limits_in_words(actuator_ranges(plant, Scenario(), []), plant):
        yield "Actuators' limits", ranges
    if plant.canonical and plant.m == plant.p == 1:
        yield "Transfer function", _ratio(plant)
    if equations := plant.to_dict().get("equations"):
        yield "Equations", "\n".join(equations)
    if point := plant.operating_point:
        yield (
            "Operating point",
            _named(
                plant.states + plant.inputs,
                [*point.states, *point.inputs],
                plant.state_units + plant.input_units,
            )
            or "The origin",
        )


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
        if allowed := deviation_in_words(need, design.plant):
            figure += f". The requirement allows {allowed}."
        bound = f"{100 * need.bound:g}%" if need.key == "overshoot" else f"{need.bound:g}"
        text = f"{need.key}{'<=' if need.at_most else '>='}{bound}"
        yield need.met(design.metrics.get(need.key)), text, figure
    for name, fault in design.checks.items():
        if fault or name in front.relevant_checks:
            check = CHECKS[name]
            yield (
                not fault,
                f"It {check.fault}" if fault else check.label,
                fault or check.description,
            )


def trials(design: Design, limits: Limits) -> Iterator[str]:
    bounds = limits.entries()
    if trial := nonlinear_trial(design, bounds):
        announce("finding the largest start that it recovers from")
        scale = largest_start(design, bounds)
        times = "even 1,000" if scale == math.inf else f"up to {scale or 0:.3g}"
        reach = f" It recovers from {times} times the start." * (scale is not None)
        yield f"Nonlinear model. {trial.verdict}{reach}"
    elif limits.finite:
        yield f"Clipping. {saturated_trial(design, bounds).verdict}"
    announce("trying it on other plants")
    if spread := range_trial(design):
        yield f"Uncertainty. {spread.verdict}"
    elif design.plant.n <= _MOST_SPREAD:
        yield f"Model error. {spread_trial(design, 0.1).verdict}"
    yield from (f"{name}. {verdict}" for name, verdict in load_verdicts(design))
    yield from without_the_load(design)


def _named(names: Sequence[str], values: Iterable[float], units: Sequence[str]) -> str:
    entries = zip(names, values, units, strict=True)
    return ", ".join(f"{name} = {x:.6g} {unit}".strip() for name, x, unit in entries if x)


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
