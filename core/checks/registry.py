"""Every check: its name, when it applies, how it is measured, and what it says on failing."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..control.metrics.job_metrics import input_usage
from ..plants.plant import Plant
from ..problem.limits import Limits, input_limits
from ..problem.metrics import METRICS
from ..problem.scenario import Scenario
from ..problem.signals import signal_at
from ..support.arrays import Array
from ..support.findings import Finding, failure
from .evidence import (
    DECAY_TIME,
    DELAY_SHARE,
    LEAST_LATE_MARGIN,
    LEAST_MARGIN,
    NOISE_SHARE,
    SLOWER,
    STATED_MARGINS,
    WIDER,
    Evidence,
)
from .nonlinear import unheld

_RINGING = 1.25  # times the settling time that the samples show


@dataclass(frozen=True)
class Check:
    """A named check. A search seeks designs that pass its `guard`s.

    A check that is `of_plant` finds a fault that no choice of weights can mend, so it has no say in
    which design is recommended. `label` and `description` say what passing means, so a design that
    fails is described by the `fault`, which follows its name or "it".
    """

    name: str
    label: str
    description: str
    guard: bool = False
    of_plant: bool = False
    fault: str = ""


class Rule(NamedTuple):
    """`ratio` is above 1 for each design that fails, or None if there is nothing to measure.

    `explain` gives one design's finding. Passing is no evidence unless the check `applies`.
    """

    check: Check
    ratio: Callable[[Evidence], Array | None]
    explain: Callable[[Evidence, int], Finding]
    applies: Callable[[Plant, Scenario, Limits], object] = lambda plant, scenario, ranges: True


def _slow(e: Evidence, i: int) -> Finding:
    state, time = e.model.plant.states[e.found["state_settling"][i].argmax()], e.slowest[i]
    wording = "The watched outputs settle in {settling:round} s"
    if np.isinf(e.found["settling_time"][i]):
        wording = (
            "Its slowest mode takes {time:round} s to die away, far beyond the horizon. Raise Q, "
            "or lengthen the horizon."
        )
    elif e.lingering[i] > e.allowed[i]:
        time = e.lingering[i]
        wording += ", but the state {state!r} takes about {time:round} s. "
        wording += "Give it more weight, or watch it."
    else:
        wording += (
            " in this job. But a slow mode, which this start barely excites, takes {time:round} "
            "s to die away, so other starts will settle far later. Add more starts, or narrow "
            "the settling band."
        )
    return failure("slow_mode", wording, settling=e.settling[i], state=state, time=time)


def _fast(e: Evidence, i: int) -> Finding:
    ideal = not (e.model.dt or e.model.estimator)
    wording = (
        "A further delay of only {margin:round} s makes the loop unstable, though it takes "
        "{settling:round} s to settle" + ", and its fastest pole is at {pole:.3g} rad/s" * ideal
    ) + ". Choose a gentler design, or give the real sample time and delay."
    numbers = {"margin": e.delay_margins[i], "pole": abs(e.gains.poles[i]).max()}
    return failure("fast_poles", wording, settling=e.settling[i], **numbers)


def _swing(e: Evidence, i: int) -> Finding:
    plant, j = e.model.plant, int(np.nanargmax(e.swings[i]))
    wording = (
        "The state {state!r} swings by {size:round}{unit:unit}, {ratio:.0f} times as far as it "
        "does under a simple LQR design. If the rig cannot take that, give that state a limit, "
        "or choose a slower design."
    )
    numbers = {"size": e.found["state_peaks"][i, j], "ratio": e.swings[i, j]}
    return failure("swing", wording, state=plant.states[j], unit=plant.state_units[j], **numbers)


def _margin_ratio(e: Evidence) -> Array | None:
    fragile = (e.model.estimator or e.model.delay) and "disk_margin" in e.found
    return LEAST_MARGIN / e.found["disk_margin"] if fragile and e.unstated(STATED_MARGINS) else None


def _margin(e: Evidence, i: int) -> Finding:
    margin, need = e.found["disk_margin"][i], f"disk_margin>={LEAST_MARGIN:g}"
    wording = (
        "Its disk margin is only {margin:.2g}, so an error of over {gain:.2g}% in gain, or "
        "{phase:.2g} degrees in phase, may make it unstable. Choose a gentler design, require "
        f"{need}, or measure more states, with less lag."
    )
    gain, phase = 100 * margin / (1 + margin / 2), np.degrees(2 * np.arctan(margin / 2))
    return failure(
        "margin", wording, {"requirements": [need]}, margin=margin, gain=gain, phase=phase
    )


def _noise_ratio(e: Evidence) -> Array | None:
    noisy = "input_noise" in e.found and e.unstated({"input_noise"})
    return e.noise_shares / NOISE_SHARE if noisy else None


def _noise(e: Evidence, i: int) -> Finding:
    wording = (
        "Sensor noise alone moves a command by {noise:round}{unit:unit} RMS, which is "
        "{share:.0%} of its largest change in the job. Choose a gentler design, or require the "
        "input_noise that your actuator can bear."
    )
    noise, unit = e.found["input_noise"][i], METRICS["input_noise"].unit(e.model.plant)
    return failure("noise", wording, noise=noise, unit=unit, share=e.noise_shares[i])


def _ringing_ratio(e: Evidence) -> Array | None:
    if not (dt := e.model.scenario.sample_time):
        return None
    true = np.minimum(e.found["settling_time"], e.model.horizon)
    return true / (_RINGING * e.settling_at_samples + dt)


def _ringing(e: Evidence, i: int) -> Finding:
    true = e.found["settling_time"][i]
    wording = (
        "The plant rings between samples. The samples settle by {seen:round} s, but the outputs "
        "leave the band between them "
        + ("until {true:round} s" if np.isfinite(true) else "beyond the horizon")
        + ". Choose a shorter sample time."
    )
    return failure("ringing", wording, seen=e.settling_at_samples[i], true=true)


def _range(e: Evidence, i: int) -> Finding:
    plant, ranges, reach, rest = (
        e.model.plant,
        e.ranges,
        e.found["input_reach"][i],
        e.found["input_rest"][i],
    )
    if fault := unheld(plant, ranges, rest.reshape(2, -1) * [[1], [-1]]):
        wording = "The job {fault}. No weights can change that: widen the limit, or ask for less."
        return failure("input_limits", wording, fault=fault)
    side, j = divmod(
        int(input_usage(reach, rest, np.r_[ranges.high, -ranges.low]).argmax()), plant.m
    )
    signal = signal_at(plant, "input", j)
    own = plant.input_ranges is None or ranges.entries()[j] != float(plant.input_ranges[j])
    peak = signal.level + reach.reshape(2, -1)[side, j] * (1 - 2 * side)
    limit = ranges.in_words(plant, j)
    wording = (
        "It commands {peak:round}{unit:unit} of {input!r}, whose limit is {limit}, so the real "
        "response will not be this one. Choose a "
        + ("gentler design." if own else "gentler design, or require your own actuator's limit.")
    )
    peak = peak if signal.level or isinstance(ranges.entries()[j], tuple) else abs(peak)
    return failure(
        "input_limits", wording, peak=peak, limit=limit, input=signal.name, unit=signal.unit
    )


def _late(e: Evidence, i: int) -> Finding:
    margin = e.late_margins[i]
    wording = (
        "One more sample of delay, {dt:round} s, would "
        + ("leave a disk margin of only {margin:.2g}" if margin else "make the loop unstable")
        + ". Real processors and drivers often add that much. Choose a gentler design, or sample "
        "faster."
    )
    return failure("late_margin", wording, dt=e.model.dt, margin=margin)


def _nonlinear(e: Evidence, i: int) -> Finding:
    limited = input_limits(e.model.plant, e.model.scenario, e.needs).finite
    wording = (
        "On the nonlinear model" + ", with the input limits," * limited + " the {fault}. The "
        "metrics are those of the linear model, which holds only near the operating point. Choose "
        "a design that passes, or start nearer to that point."
    )
    return failure("nonlinear", wording, fault=(e.faults or ())[i])


def _unreachable_ratio(e: Evidence) -> Array | None:
    if not e.scales.fixed_modes:
        return None
    time, allowed = DECAY_TIME / e.scales.fixed_modes[0][1], SLOWER * e.settling
    hidden = np.minimum(np.maximum(e.lingering, time), 2.5 * time) / allowed
    return np.maximum(e.fixed_share, hidden)


def _unreachable(e: Evidence, i: int) -> Finding:
    mode, decay, unseen = e.scales.fixed_modes[0]
    wording = (
        ("No sensor sees" if unseen else "No input reaches")
        + " {mode}. It takes {time:round} s to die away and "
        + ("decides" if e.fixed_share[i] > 1 else "outlasts")
        + " the settling time, whatever the weights. Start it at zero, or add "
        + ("a sensor for it." if unseen else "an input that acts on it.")
    )
    return failure("unreachable_mode", wording, mode=str(mode), time=DECAY_TIME / decay)


_MADE_UP = failure(
    "physical_states",
    "The gain needs the model's internal states, which no sensor can measure. Name the measured "
    "output as a sensor, which adds an observer, or give the plant in physical states.",
)

RULES = (
    Rule(
        Check(
            "slow_mode",
            "No hidden slow mode",
            "Every state and mode dies away within 6 times the settling time.",
            fault="has a hidden slow mode",
            guard=True,
        ),
        lambda e: np.maximum(e.lingering, e.slowest) / e.allowed,
        _slow,
    ),
    Rule(
        Check(
            "fast_poles",
            "Tolerates some delay",
            "The delay margin is at least 0.2% of the settling time.",
            fault="tolerates almost no delay",
            guard=True,
        ),
        lambda e: DELAY_SHARE * e.settling / e.delay_margins,
        _fast,
    ),
    Rule(
        Check(
            "swing",
            "No wild swing",
            "No state makes a large detour: each peaks below 8 times its peak under a simple LQR "
            "design.",
            fault="lets a state swing too far",
            guard=True,
        ),
        lambda e: e.swings.max(1) / WIDER,
        _swing,
    ),
    Rule(
        Check(
            "margin",
            "Enough margin",
            "With sensors or a delay, the disk margin is at least 0.4: 3.5 dB and 23 degrees.",
            fault="has too little stability margin",
            guard=True,
        ),
        _margin_ratio,
        _margin,
        lambda plant, scenario, ranges: scenario.sensors or scenario.delay,
    ),
    Rule(
        Check(
            "late_margin",
            "Tolerates one more sample of delay",
            "With one more sample of delay, the disk margin is still at least 0.25.",
            fault="has too little margin for one more sample of delay",
            guard=True,
        ),
        # An unstable loop counts as having a trace of margin, so that the search can rank it.
        lambda e: LEAST_LATE_MARGIN / np.maximum(e.late_margins, 0.01) if e.model.dt else None,
        _late,
        lambda plant, scenario, ranges: scenario.sample_time or plant.dt,
    ),
    Rule(
        Check(
            "noise",
            "Quiet commands",
            "Sensor noise moves the commands by at most 5% of their peak.",
            fault="passes too much sensor noise to the commands",
            guard=True,
        ),
        _noise_ratio,
        _noise,
        lambda plant, scenario, ranges: scenario.sensors,
    ),
    Rule(
        Check(
            "ringing",
            "Calm between samples",
            "The outputs do not oscillate between samples.",
            fault="rings between samples",
        ),
        _ringing_ratio,
        _ringing,
        lambda plant, scenario, ranges: scenario.sample_time,
    ),
    Rule(
        Check(
            "input_limits",
            "Within the actuators' limits",
            "No command goes beyond its actuator's limits.",
            fault="exceeds an actuator's limit",
            guard=True,
        ),
        lambda e: e.found["input_usage"],
        _range,
        lambda plant, scenario, ranges: ranges.finite,
    ),
    Rule(
        Check(
            "nonlinear",
            "Works on the nonlinear model",
            "The loop also comes to rest when it is simulated on the nonlinear equations.",
            fault="does not recover on the nonlinear model",
            guard=True,
        ),
        lambda e: np.where(list(map(bool, e.faults)), np.inf, 0) if e.faults else None,
        _nonlinear,
        lambda plant, scenario, ranges: plant.dynamics,
    ),
    Rule(
        Check(
            "unreachable_mode",
            "No slow mode out of reach",
            "The settling time is not set by a mode that the inputs or sensors cannot reach.",
            fault="is slowed by a mode that feedback cannot move",
            of_plant=True,
        ),
        _unreachable_ratio,
        _unreachable,
    ),
    Rule(
        Check(
            "physical_states",
            "Needs only real signals",
            "The gain does not need a sensor for the internal states of a transfer function or a "
            "fitted model.",
            fault="needs states that no sensor gives",
            of_plant=True,
        ),
        lambda e: e.settling * np.inf if e.model.plant.canonical and not e.model.observed else None,
        lambda e, i: _MADE_UP,
        lambda plant, scenario, ranges: plant.canonical,
    ),
)

CHECKS: Mapping[str, Check] = {rule.check.name: rule.check for rule in RULES}
GUARDS = tuple(name for name, check in CHECKS.items() if check.guard)


def ratios(evidence: Evidence, names: Collection[str] = CHECKS) -> dict[str, Array]:
    """The ratios of those named checks that have something to measure."""
    with np.errstate(all="ignore"):
        found = {r.check.name: r.ratio(evidence) for r in RULES if r.check.name in names}
    return {name: np.fmax(ratio, 0) for name, ratio in found.items() if ratio is not None}
