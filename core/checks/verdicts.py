"""Running the checks on finished designs."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..control.loops.design_model import DesignModel
from ..control.loops.schedule import checked_values, frozen, nominal_point, solved_at
from ..control.metrics.evaluator import MetricEvaluator
from ..control.metrics.workload import piece_size
from ..control.solvers.riccati import Gains
from ..problem.limits import input_limits
from ..problem.requirements import Requirement, restated
from ..support.arrays import Mask
from ..support.findings import Finding, warning
from .evidence import (
    DELAY_SHARE,
    LEAST_LATE_MARGIN,
    LEAST_MARGIN,
    STATED_MARGINS,
    Evidence,
    metrics_read,
    sufficient_margins,
)
from .nonlinear import outcomes
from .registry import RULES, ratios

Failures = dict[str, Finding]  # by the check's name, in the registry's order


def failures(model: DesignModel, gains: Gains, needs: Sequence[Requirement]) -> Iterator[Failures]:
    """The failed checks of each gain in turn.

    A schedule is checked at its nominal value and at its ends, and a failure says where.
    """
    if not model.task.scheduled:
        yield from _failures(model, gains, needs, np.ones(len(gains.K), bool))
        return
    failed: list[Failures] = [{} for _ in gains.K]
    for value in (nominal_point(model), *checked_values(model)):
        there, own = frozen(model, value), solved_at(model, gains, value)
        tried = np.array(["nonlinear" not in known for known in failed], bool)
        found = _failures(there, own, restated(needs, there.plant), tried)
        for known, more in zip(failed, found, strict=True):
            known |= {name: finding for name, finding in more.items() if name not in known}
    yield from failed


def _failures(
    model: DesignModel, gains: Gains, needs: Sequence[Requirement], tried: Mask
) -> Iterator[Failures]:
    """Only the gains that are marked to be `tried` run on the equations, which is slow."""
    limits, variable = input_limits(model.plant, model.scenario, needs), model.task.variable
    ran = iter(outcomes(model, model.controller_of(gains).limited(limits)[tried]))
    faults = [next(ran) if mark else None for mark in tried]
    names = metrics_read(model) | ({"disk_margin"} if model.delay else set())
    measure, size = (
        MetricEvaluator(
            model, names, needs, fine=False, between=True, sufficient=sufficient_margins()
        ),
        piece_size(model, False),
    )
    for piece in (slice(first, first + size) for first in range(0, len(faults), size)):
        evidence = Evidence(model, needs, gains[piece], measure(gains[piece]), True, faults[piece])
        failed: list[Failures] = [{} for _ in faults[piece]]
        found = ratios(evidence)
        for check, _, explain, _ in (rule for rule in RULES if rule.check.name in found):
            nominal = model.task.worst_case and check.guard and check.name != "nonlinear"
            lead = "On the nominal plant: " * nominal
            if variable:
                lead = f"With {variable.at(variable.value)}{', on the nominal plant' * nominal}: "
            for i in np.flatnonzero(found[check.name] > 1 + 1e-3).tolist():
                with np.errstate(all="ignore"):
                    own = explain(evidence, i)
                failed[i][check.name] = Finding(lead + own, **vars(own))
        yield from failed


def worst_case_warnings(
    model: DesignModel, worst: Mapping[str, float | None], needs: Sequence[Requirement]
) -> Iterator[Finding]:
    """The checks that a design's `worst` metrics and margins over its ranges would fail."""
    stated = {need.key for need in needs}
    lead = "The checks are on the nominal plant. On the worst of the uncertain plants, "
    if model.task.scheduled and not model.scenario.uncertain:
        lead = "Between the ends of the schedule, "

    def over(check: str, wording: str, value: float, need: str) -> Finding:
        return warning(check, f"{lead}{wording} {need}.", {"requirements": [need]}, value=value)

    disk, delay = worst["disk_margin"] or 0.0, worst["delay_margin"] or 0.0
    if (model.estimator or model.delay) and disk < LEAST_MARGIN and not stated & STATED_MARGINS:
        wording = "the disk margin falls to {value:.3g}. To hold it there too, require"
        yield over("margin", wording, disk, f"disk_margin>={LEAST_MARGIN:g}")
    if delay < (least := DELAY_SHARE * (worst.get("settling_time") or 0.0)):
        wording = (
            "a further delay of {value:round} s makes the loop unstable. To allow for more, require"
        )
        yield over("fast_poles", wording, delay, f"delay_margin>={1.1 * least:.2g}")
    if (worst["input_usage"] or 0.0) > 1 + 1e-3 and "peak_input" not in stated:
        wording = (
            "a command of the linear model goes beyond its actuator's limits, so the real "
            "response will be clipped and slower."
        )
        yield warning("input_limits", lead + wording, usage=worst["input_usage"])
    if (late := worst.get("late_margin", np.inf) or 0.0) < LEAST_LATE_MARGIN * (1 - 1e-3):
        wording = (
            "one more sample of delay leaves a disk margin of only {margin:.2g}. Choose a gentler "
            "design, or sample faster."
        )
        yield warning("late_margin", lead + wording, margin=late)


def late_failure(model: DesignModel, gains: Gains) -> Iterator[Failures]:
    """The one check that files of version 3 and earlier do not record."""
    found = MetricEvaluator(model, ["late_margin"], fine=False, sufficient=sufficient_margins())(
        gains
    )
    evidence, rule = (
        Evidence(model, (), gains, found),
        next(r for r in RULES if r.check.name == "late_margin"),
    )
    for i, ratio in enumerate(ratios(evidence, ["late_margin"])["late_margin"]):
        yield {"late_margin": rule.explain(evidence, i)} if ratio > 1 + 1e-3 else {}
