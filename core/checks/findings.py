"""Every check of some designs, with a sentence and a remedy for each that fails."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from ..control.loops.closed_loop import close, free_response
from ..control.loops.design_model import DesignModel
from ..control.metrics.evaluator import MetricEvaluator
from ..control.solvers.riccati import Gains
from ..problem.checks import CHECKS
from ..problem.limits import Limits
from ..problem.metrics import METRICS
from ..problem.requirements import Requirement, required_limits
from ..support.arrays import Array
from .linear import (
    DECAY_TIME,
    DELAY_SHARE,
    LEAST_MARGIN,
    SLOWER,
    STATED_MARGINS,
    LinearChecks,
    actuator_ranges,
    wanted,
)
from .nonlinear import outcomes

Findings = dict[str, str]

_RINGING = 1.25  # times the settling time that the samples show
_CANONICAL = (
    "The gain needs the states of a transfer function's realisation, which are not physical, so "
    "no sensor gives them. Name the measured output as a sensor, which adds an observer, or "
    "give the plant in physical states."
)


def linear_findings(
    model: DesignModel, gains: Gains, needs: Sequence[Requirement]
) -> list[Findings]:
    """The failed checks of each gain, but for the nonlinear one."""
    names = wanted(model) | ({"disk_margin"} if model.delay else set())
    found = MetricEvaluator(model, names, fine=False, between=True)(gains)
    checks = LinearChecks(model, needs, gains, found)
    findings: list[Findings] = [{} for _ in gains.K]
    words = {"slow_mode": _slow, "fast_poles": _fast, "swing": _swing, "input_limits": _range}
    words |= {"margin": _margin, "noise": _noise}
    lead = "On the nominal plant: " * model.task.worst_case
    with np.errstate(all="ignore"):
        for name, ratios in checks.ratios(words, exact=True).items():
            if len(rows := np.flatnonzero(ratios > 1 + 1e-3).tolist()):
                for i, sentence in zip(rows, words[name](checks, rows), strict=True):
                    findings[i][name] = lead + sentence
        for name, failures in (("ringing", _ringing), ("unreachable_mode", _unreachable)):
            for i, sentence in failures(checks):
                findings[i][name] = sentence
    made_up = (
        {"physical_states": _CANONICAL} if model.plant.canonical and not model.observed else {}
    )
    return [own | made_up for own in findings]


def nonlinear_findings(
    model: DesignModel, gains: Gains, limits: Array, interrupt: Callable[[], None]
) -> list[Findings]:
    remedy = (
        "The metrics are those of the linear model, which holds only near the operating point. "
        "Choose a design that passes, or start nearer to that point."
    )
    lead = "On the nonlinear model" + ", with the input limits," * bool(np.isfinite(limits).any())
    faults = outcomes(
        model, model.controller(gains.K, gains.L).limited(Limits.either_way(limits)), interrupt
    )
    return [{"nonlinear": f"{lead} the {fault}. {remedy}"} if fault else {} for fault in faults]


def worst_findings(
    model: DesignModel, worst: Mapping[str, float | None], needs: Sequence[Requirement]
) -> Findings:
    """The checks that a design's `worst` metrics and margins over its ranges would fail."""
    found, stated = {}, {need.key for need in needs}
    lead = "The checks are on the nominal plant. Over the ranges"
    disk, delay = worst["disk_margin"] or 0.0, worst["delay_margin"] or 0.0
    if (model.estimator or model.delay) and disk < LEAST_MARGIN and not stated & STATED_MARGINS:
        found["margin"] = (
            f"{lead}, the disk margin falls to {disk:.3g}. To hold it there too, require "
            f"disk_margin>={LEAST_MARGIN:g}."
        )
    if delay < (least := DELAY_SHARE * (worst.get("settling_time") or 0.0)):
        found["fast_poles"] = (
            f"{lead}, a further delay of {_seconds(delay)} makes the loop unstable. To allow for "
            f"more, require delay_margin>={1.1 * least:.2g}."
        )
    most = actuator_ranges(model, required_limits(needs, model.plant)).max()
    if (peak := worst.get("peak_input") or 0.0) > most and "peak_input" not in stated:
        found["input_limits"] = (
            f"{lead}, a command reaches {peak:.3g}, beyond its actuator. To stay within it, "
            f"require peak_input<={most:g}."
        )
    return found


def in_order(findings: Findings) -> Findings:
    return {name: findings[name] for name in CHECKS if name in findings}


def _seconds(time: float) -> str:
    return f"{float(f'{time:.3g}'):g} s"


def _sized(value: float, unit: str) -> str:
    return f"{float(f'{value:.3g}'):g} {unit}".rstrip()


def _slow(checks: LinearChecks, rows: list[int]) -> Iterator[str]:
    lingering, slowest, allowed = checks.lingering(), checks.slowest(), checks.allowed()
    for i in rows:
        settles = f"The watched outputs settle in {_seconds(checks.settling[i])}"
        if np.isinf(checks.found["settling_time"][i]):
            yield (
                f"Its slowest mode takes {_seconds(slowest[i])} to die away, far beyond the "
                "horizon. Raise Q, or lengthen the horizon."
            )
        elif lingering[i] > allowed[i]:
            state = checks.model.plant.states[checks.found["state_settling"][i].argmax()]
            yield (
                f"{settles}, but the state {state!r} takes about {_seconds(lingering[i])}. Give it "
                "more weight, or watch it."
            )
        else:
            yield (
                f"{settles} in this scenario, but a mode that hides under the band takes "
                f"{_seconds(slowest[i])} to die away, so other starts will be far slower. Judge "
                "several starts, or narrow the band."
            )


def _fast(checks: LinearChecks, rows: list[int]) -> Iterator[str]:
    margins, poles, dt = checks.delay_margins(True), checks.gains.poles, checks.model.dt
    for i in rows:
        fastest = (
            ""
            if dt or checks.model.estimator
            else f", and its fastest pole is at {abs(poles[i]).max():.3g} rad/s"
        )
        yield (
            f"A further delay of only {_seconds(margins[i])} makes the loop unstable, though it "
            f"takes {_seconds(checks.settling[i])} to settle{fastest}. Choose a gentler design, or "
            "give the real sample time and delay."
        )


def _swing(checks: LinearChecks, rows: list[int]) -> Iterator[str]:
    plant, swings = checks.model.plant, checks.swings()
    for i in rows:
        j = int(np.nanargmax(swings[i]))
        size = _sized(checks.found["state_peaks"][i, j], plant.state_units[j])
        yield (
            f"The state {plant.states[j]!r} swings by {size}, {swings[i, j]:.0f} times as far as "
            "when Q weighs each state by its start. If the rig cannot take that, require "
            f"|{plant.states[j]}|<= a limit, or choose a slower design."
        )


def _range(checks: LinearChecks, rows: list[int]) -> Iterator[str]:
    plant, peaks = checks.model.plant, checks.found["input_peaks"]
    for i in rows:
        j = int(np.nanargmax(peaks[i] / checks.ranges))
        unit, ranges = plant.input_units[j], plant.input_ranges
        own = ranges is None or checks.ranges[j] != ranges[j]
        yield (
            f"It commands {_sized(peaks[i, j], unit)} of {plant.inputs[j]!r}, whose "
            f"{'limit' if own else 'range'} is ±{_sized(checks.ranges[j], unit)}, so the real "
            "response will not be this one. Choose a gentler design"
            + ("." if own else ", or require your own actuator's limit.")
        )


def _margin(checks: LinearChecks, rows: list[int]) -> Iterator[str]:
    for margin in checks.found["disk_margin"][rows].tolist():
        gain, phase = 100 * margin / (1 + margin / 2), np.degrees(2 * np.arctan(margin / 2))
        yield (
            f"Its disk margin is only {margin:.2g}, which is sure to cover no more than "
            f"{gain:.2g}% of error in gain or {phase:.2g} degrees of phase. Choose a gentler "
            f"design, require disk_margin>={LEAST_MARGIN:g}, or measure more states, with less lag."
        )


def _noise(checks: LinearChecks, rows: list[int]) -> Iterator[str]:
    unit, shares = METRICS["input_noise"].unit(checks.model.plant), checks.noise_shares()
    for i in rows:
        yield (
            f"Sensor noise alone moves a command by {_sized(checks.found['input_noise'][i], unit)} "
            f"RMS, which is {100 * shares[i]:.0f}% of its peak. Choose a gentler design, or "
            "require the input_noise that your actuator can bear."
        )


def _ringing(checks: LinearChecks) -> Iterator[tuple[int, str]]:
    model, horizon = checks.model, checks.baseline.horizon
    if not (dt := model.scenario.sample_time):
        return
    meter = MetricEvaluator(model, ["settling_time"], fine=False, between=False)
    seen, true = meter(checks.gains)["settling_time"], checks.found["settling_time"]
    for i in np.flatnonzero(np.minimum(true, horizon) > _RINGING * seen + dt).tolist():
        end = f"until {_seconds(true[i])}" if np.isfinite(true[i]) else "beyond the horizon"
        yield (
            i,
            (
                f"The plant rings between samples. The samples settle by {_seconds(seen[i])}, but "
                f"the outputs leave the band between them {end}. Choose a shorter sample time."
            ),
        )


def _unreachable(checks: LinearChecks) -> Iterator[tuple[int, str]]:
    if not checks.baseline.fixed_modes:
        return
    (mode, decay, unseen), settling = checks.baseline.fixed_modes[0], checks.settling
    time, remedy = DECAY_TIME / decay, "a sensor for it" if unseen else "an input that acts on it"
    hidden = np.maximum(checks.lingering(), time) > SLOWER * settling
    decisive = _share_of_band(checks, decay) > 1
    for i in np.flatnonzero(decisive | hidden & (2.5 * time > SLOWER * settling)).tolist():
        effect = "decides the settling time" if decisive[i] else "outlasts the settling time"
        yield (
            i,
            (
                f"No {'sensor sees' if unseen else 'input reaches'} {mode}. It takes "
                f"{_seconds(time)} to die away and {effect}, "
                f"whatever the weights. Start it at zero, or add {remedy}."
            ),
        )


def _share_of_band(checks: LinearChecks, decay: float) -> Array:
    """How much of its band the modes with this rate of decay fill at half the settling time."""
    model = checks.model
    rows = model.system.outputs.rows("output")[model.task.watched]
    loop = close(model, model.controller(checks.gains.K, checks.gains.L), rows=rows, fine=False)
    moving, count = free_response(model, loop, model.task.jobs), len(model.task.jobs)
    poles, vectors = np.linalg.eig(moving.A)
    rates = -np.log(abs(poles) + 1e-300) / loop.dt if loop.dt else -poles.real
    own = abs(rates - decay) < 1e-4 * decay
    weights = np.linalg.pinv(vectors) @ moving.start[..., None]
    parts = moving.C @ vectors * weights.mT * own[:, None]
    size = np.maximum(
        *(
            abs((parts * side[:, None]).sum(-1)) * k
            for side, k in ((poles.imag == 0, 1), (poles.imag > 0, 2))
        )
    )
    first = abs(moving.C @ moving.start[..., None])[..., 0]
    band = model.scenario.band * np.maximum(first, size)
    for row, absolute in model.scenario.bands:
        band[:, model.task.watched.index(int(row))] = absolute
    size = np.where(size > 1e-9 * first.max(1, keepdims=True), size, 0)
    share = np.nan_to_num(size / band).max(1).reshape(count, -1).max(0)
    return share * np.exp(-decay * checks.settling / 2)
