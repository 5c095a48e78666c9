"""Everything that is needed to run one design, and the controller file that records it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..control.loops.controller import Controller
from ..control.loops.realisation import realisation
from ..front.design import Design, controller_of, gain_of, model_of
from ..front.front import Front
from ..front.remeasure import remeasured
from ..front.table import row_design, schedule_findings
from ..plants.plant import Plant
from ..problem.jobs import load_unit, turn_of
from ..problem.limits import Limit, checked_limits, input_limits
from ..problem.requirements import Requirement
from ..problem.signals import levels
from ..stress import nonlinear_trial, saturated_trial
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.findings import Finding, warning
from ..support.formats import plain
from ..support.version import version
from ..tuning.typed_weights import ALGORITHM as BY_HAND
from .schedule_record import measured_keys, w_names
from .tables import absolute_limits, start_tables
from .text import identifier

FORMAT_VERSION = 4
_FIXED_VERSION = 3  # of a file with no schedule and no feedforward, which earlier releases can open
_MEASURED_KEYS = ("schedule", "schedule_points", "schedule_gaps", "feedforward")
ANTI_WINDUP = (
    "An integrator is held while its change would push a clipped input further past its limit."
)


class Signal(NamedTuple):
    """`level` is its value at the operating point. Only a sensor has a noise and a lag."""

    name: str
    unit: str
    level: float = 0.0
    noise: float = 0.0
    lag: float = 0.0


def valid_region(plant: Plant) -> Array | None:
    """The lowest and the highest valid value of each state; None if all are unbounded."""
    if not (plant.dynamics and np.isfinite(plant.dynamics.bounds).any()):
        return None
    return plant.dynamics.bounds.T + levels(plant, "state")


def safeguards(design: Design) -> dict[str, dict[str, Any] | None]:
    """How a design starts, where it is valid and which angles wrap, as its file records them."""
    plant, region = design.plant, valid_region(design.plant)
    ranges = () if region is None else zip(plant.states, region.T, strict=True)
    units = dict(
        zip(plant.states + plant.outputs, plant.state_units + plant.output_units, strict=True)
    )
    return {
        "start": {
            k.removeprefix("resume_"): M for k, M in start_tables(controller_of(design)).items()
        }
        or None,
        "valid": {name: ends for name, ends in ranges if np.isfinite(ends).any()} or None,
        "turns": {name: turn_of(units[name]) for name in design.scenario.wrapped} or None,
    }


@dataclass
class Deployment:
    """A design's controller with its limits and its origin. Every format is written from it."""

    front: Front
    design: Design
    run_id: str | None
    asked_limits: Sequence[Limit] | None

    def __post_init__(self) -> None:
        front, design, limits = self.front, self.design, self.asked_limits
        self.variable = model_of(design).task.variable
        if self.variable and not model_of(design).task.scheduled:
            where = self.variable.at(self.variable.value)
            raise InputError(
                f"This is only what a gain schedule gives at {where}, so it cannot be exported "
                "alone. Export the design that it came from, which holds the whole table.",
                "design",
            )
        self.measures = bool(self.variable or design.scenario.feedforward)
        self.plant = plant = design.plant
        self.scenario = design.scenario
        self.dt = design.dt
        self.requirements = tuple(dict.fromkeys(front.settings.requirements + design.unmet))
        needs = [Requirement.parse(text, plant) for text in self.requirements]
        # A design typed in beside the front has not always been held to the front's requirements.
        judged = all(need.key in design.metrics for need in needs)
        self.design = design if judged else remeasured([design], needs)[0]
        self.unmet = tuple(str(n) for n in needs if not n.met(self.design.metrics[n.key]))
        self.margins = design.margins()
        self.usual_limits = input_limits(plant, self.scenario, needs)
        self.limits = self.usual_limits if limits is None else checked_limits(limits, plant)
        self.controller, self.limited = (
            controller_of(design).limited(self.limits),
            self.limits.finite,
        )
        self.tracked = model_of(design).task.tracked
        self.integral, self.observed = design.Ki is not None, design.L is not None
        found = any(
            other.id == design.id and np.array_equal(gain_of(other), gain_of(design))
            for other in front.designs + front.closest
        )
        searched = found and front.settings.algorithm != BY_HAND
        self.run = {
            "algorithm": front.settings.algorithm if searched else BY_HAND,
            "seed": front.settings.seed if searched else None,
            "evaluations": front.evaluations if searched else 1,
            "objectives": front.objectives,
            "design_id": design.id,
            "run_id": self.run_id if found else None,
        }
        self.prefix = f"lqr_{identifier(plant.name)}"
        self.stem = f"{self.prefix}_{abs(design.id) if searched else 'manual'}"

    @cached_property
    def rows(self) -> list[tuple[Design, Controller]]:
        """The design and its limited controller at each point of its schedule, or just once."""
        if not self.variable:
            return [(self.design, self.controller)]
        found, entries = [], self.limits.entries()
        for value in self.scenario.schedule_points:
            row = row_design(self.design, value)
            needs = [Requirement.parse(text, row.plant) for text in self.requirements]
            try:
                limits = (
                    input_limits(row.plant, row.scenario, needs)
                    if entries == self.usual_limits.entries()
                    else checked_limits(entries, row.plant)
                )
            except InputError as error:
                raise InputError(f"With {self.variable.at(value)}: {error}", "limits") from None
            found.append((row, controller_of(row).limited(limits)))
        return found

    @property
    def integrator_update(self) -> str:
        if self.variable:
            return "z[k+1] = z[k] + dt Ki (y[k] - r[k])" if self.dt else "dz/dt = Ki (y - r)"
        return "z[k+1] = z[k] + dt (y[k] - r[k])" if self.dt else "dz/dt = y - r"

    def signals(self) -> dict[str, list[Signal]]:
        """The states, inputs, tracked outputs, named sensors and any w, in the code's order."""
        plant, model = self.plant, model_of(self.design)
        names = plant.outputs + plant.states + plant.inputs
        units = plant.output_units + plant.state_units + plant.input_units
        point = np.concatenate([levels(plant, kind) for kind in ("output", "state", "input")])
        every = [Signal(*entry) for entry in zip(names, units, point.tolist(), strict=True)]
        lags = dict(zip(model.task.lagged.tolist(), model.task.lags.tolist(), strict=True))
        measured = [
            Signal(name, load_unit(name, plant), plant.parameters.get(name, 0.0))
            for name in w_names(self.design)
        ]
        return {
            "states": every[plant.p : -plant.m],
            "inputs": every[-plant.m :],
            "tracked": [every[i] for i in self.tracked],
            "sensors": [
                every[model.task.sensed[i]]._replace(noise=noise, lag=lags.get(i, 0.0))
                for i, noise in enumerate(model.task.noise.tolist())
            ],
        } | ({"parameters": measured} if measured else {})

    @cached_property
    def design_findings(self) -> list[Finding]:
        """What is wrong with the design and its limits, however it is run."""
        wording = "This design does not meet the requirement {requirement}."
        found = [warning("unmet", wording, requirement=text) for text in self.unmet]
        found += self.design.cautions()
        found += [own for own in schedule_findings(self.design) if own.severity != "note"]
        if self.limits.entries() != self.usual_limits.entries():
            found += self._widened() + self._clipped()
        return found

    @property
    def findings(self) -> list[Finding]:
        """What must be read before this controller drives anything."""
        wording = (
            "This gain is continuous: it was not designed for a sample time. Sampling adds "
            "about half a period of delay, which must stay far below the delay margin of "
            "{margin:.3g} s. For a processor, design again with its sample time."
        )
        continuous = warning("continuous", wording, margin=self.margins["delay_margin"])
        return self.design_findings + [continuous] * (not self.dt)

    def _widened(self) -> list[Finding]:
        """The inputs that these limits let out of their stated range."""
        usual, own = self.usual_limits, self.limits
        wording = "These limits let {name!r} go beyond its stated ones, which are {ends}."
        return [
            warning(
                "widened", wording, name=self.plant.inputs[i], ends=usual.in_words(self.plant, i)
            )
            for i, entry in enumerate(usual.entries())
            if isinstance(entry, tuple)
            and (own.low[i] < usual.low[i] or own.high[i] > usual.high[i])
        ]

    def _clipped(self) -> list[Finding]:
        """What goes wrong with limits that the design was not held to."""
        limits = self.limits.entries()
        trials = [saturated_trial(self.design, limits)] if self.limited else []
        if self.limited and trials[0].ok and not self.design.checks["nonlinear"]:
            trials += filter(None, [nonlinear_trial(self.design, limits)])
        wording = "{verdict} Choose a gentler design, or require the limits."
        return [warning("clipped", wording, verdict=t.verdict) for t in trials if not t.ok]

    def _scheduled_limits(self) -> list[Array]:
        """Each input's absolute [low, high], at each point."""
        return [absolute_limits(controller).T for _, controller in self.rows]

    def to_dict(self) -> dict[str, Any]:
        """Return the controller file's content."""
        design, model = self.design, model_of(self.design)
        integrator = discretised = None
        if self.integral:
            integrator = {
                "update": self.integrator_update,
                "initial": [0.0] * len(self.tracked),
                "anti_windup": ANTI_WINDUP,
            }
        if self.scenario.sample_time:
            Q, R, N = (np.asarray(M)[0] for M in model.weights(design.Q[None], design.R[None]))
            discretised = {"A": model.A, "B": model.B, "Q": Q, "R": R, "N": N}
        keys = {"sensors": ("name", "unit", "noise", "lag")}
        signals = {
            kind: [{k: getattr(s, k) for k in keys.get(kind, ("name", "unit"))} for s in entries]
            for kind, entries in self.signals().items()
        }
        point = self.plant.operating_point
        return plain(
            {
                "format_version": FORMAT_VERSION if self.measures else _FIXED_VERSION,
                "paretolqr_version": version(),
                "law": design.law,
                "warnings": self.findings,
                "K": design.K,
                "Ki": design.Ki,
                "prefilter": design.prefilter,
                "L": design.L,
                "W": design.W,
                "realisation": dict(zip("ABCD", realisation(model, self.controller), strict=True)),
                "integrator": integrator,
                "dt": self.dt,
                "delay": self.scenario.delay,
                "limits": self.limits.entries(),
                **safeguards(design),
                **(measured_keys(design) if self.measures else {}),
                **({"schedule_limits": self._scheduled_limits()} if self.variable else {}),
                "signals": signals,
                "operating_point": point.named() if point else None,
                "Q": design.Q,
                "R": design.R,
                "discretised": discretised,
                "poles": np.column_stack([design.poles.real, design.poles.imag]),
                "metrics": design.metrics,
                "margins": self.margins,
                "requirements": self.requirements,
                "unmet": self.unmet,
                "checks": design.checks,
                "run": self.run,
                "scenario": self.scenario.model_dump(
                    exclude=None if self.measures else {*_MEASURED_KEYS}
                ),
                "plant": self.plant.to_dict(),
            }
        )
