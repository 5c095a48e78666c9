"""Everything that is needed to run one design, and the controller file that records it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..control.realisation import realisation
from ..front.design import Design
from ..front.front import Front
from ..front.remeasure import remeasured
from ..problem.limits import checked_limits
from ..problem.requirements import Requirement, required_limits
from ..stress import nonlinear_trial, saturated_trial
from ..support.arrays import Array
from ..support.formats import plain
from ..tuning.typed_weights import ALGORITHM as BY_HAND
from .text import identifier

FORMAT_VERSION = 2
ANTI_WINDUP = (
    "An integrator is held while its change would push a clipped input further past its limit."
)


class Deployment:
    """A design's controller with its limits and its origin. Every format is written from it."""

    def __init__(
        self, front: Front, design: Design, run_id: str | None, limits: Sequence[float] | None
    ) -> None:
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
        self.limits = (
            required_limits(self.requirements, plant)
            if limits is None
            else checked_limits(limits, plant)
        )
        self.controller = design._controller.limited(self.limits)
        self.limited = bool(np.isfinite(self.limits).any())
        self.tracked = list(design._model.tracked)
        self.integral = self.controller.Ki is not None
        # Without a delay, y moves as soon as u does: after it was measured, and before it counts.
        direct = self.integral and not self.scenario.delay and plant.D[self.tracked].any()
        self.feedthrough = plant.D[self.tracked] if direct else None
        found = any(
            other.id == design.id and np.array_equal(other._gain, design._gain)
            for other in front.designs + front.closest
        )
        searched = found and front.settings.algorithm != BY_HAND
        self.run = {
            "algorithm": front.settings.algorithm if searched else BY_HAND,
            "seed": front.settings.seed if searched else None,
            "evaluations": front.evaluations if searched else 1,
            "objectives": front.objectives,
            "design_id": design.id,
            "run_id": run_id if found else None,
        }
        self.prefix = f"lqr_{identifier(plant.name)}"
        self.stem = f"{self.prefix}_{abs(design.id) if searched else 'manual'}"

    @property
    def integrator_update(self) -> str:
        return "z[k+1] = z[k] + dt (y[k] - r[k])" if self.dt else "dz/dt = y - r"

    def gains(self) -> dict[str, Array]:
        """The controller's matrices, by the names that generated code gives them."""
        stacks = {name: getattr(self.controller, name) for name in ("K", "Ki", "F")}
        gains = {name: stack[0] for name, stack in stacks.items() if stack is not None}
        return gains if self.feedthrough is None else gains | {"D": self.feedthrough}

    def signals(self) -> dict[str, list[tuple[str, str]]]:
        """The (name, unit) of each entry of x, u and, if there is one, r."""
        plant = self.plant
        return {
            "states": list(zip(plant.states, plant.state_units, strict=True)),
            "inputs": list(zip(plant.inputs, plant.input_units, strict=True)),
            "tracked": [(plant.outputs[i], plant.output_units[i]) for i in self.tracked],
        }

    @cached_property
    def warnings(self) -> list[str]:
        """What must be read before this controller drives anything."""
        found = [f"This design does not meet the requirement {text}." for text in self.unmet]
        found += self.design.cautions()
        if not np.array_equal(self.limits, required_limits(self.requirements, self.plant)):
            found += self._clipped()
        if not self.dt:
            found.append(
                "This gain is continuous: it was not designed for a sample time. Sampling adds "
                "about half a period of delay, which must stay far below the delay margin of "
                f"{self.margins['delay_margin']:.3g} s. For a processor, design again with its "
                "sample time."
            )
        return found

    def _clipped(self) -> list[str]:
        """What goes wrong with limits that the design was not held to."""
        limits = self.limits.tolist()
        trials = [saturated_trial(self.design, limits)] if self.limited else []
        if self.limited and trials[0].ok and not self.design.checks["nonlinear"]:
            trials += filter(None, [nonlinear_trial(self.design, limits)])
        return [
            f"{t.verdict} Choose a gentler design, or require the limits."
            for t in trials
            if not t.ok
        ]

    def description(self, index: str, first: int = 0) -> list[str]:
        """The lines that head generated code; `index` formats a vector's entry, like '{}[{}]'."""
        run, delay = self.run, self.scenario.delay
        origin = "from weights chosen by hand"
        if run["algorithm"] != BY_HAND:
            origin = (
                f"design {run['design_id']} of a search by {run['algorithm']} (seed {run['seed']}, "
                f"{run['evaluations']} evaluations)"
            )
        lines = [f"LQR controller for '{self.plant.name}', written by Pareto LQR: {origin}."]
        lines += [f"Run: {run['run_id']}."] if run["run_id"] else []
        lines += ["", *(f"WARNING: {text}" for text in self.warnings)] if self.warnings else []
        lines += ["", f"Law: {self.design.law}. The minus sign is in the code, not in K."]
        if self.integral:
            lines.append(f"Integrators: {self.integrator_update}, from z = 0.")
        if self.limited:
            lines.append("Each input is clipped to its limit. " + ANTI_WINDUP * self.integral)
        if self.dt:
            lines.append(f"Run it every {self.dt:.12g} s, and hold u in between.")
        if delay:
            lines.append(
                f"It was judged with {delay:.12g} s from measuring to acting. The code adds none."
            )
        lines.append(
            f"Disk margin {self.margins['disk_margin']:.3g}; it tolerates "
            f"{self.margins['delay_margin']:.3g} s of further delay."
        )
        lines += ["", "Signals are deviations from the point that the plant was linearised at:"]
        for symbol, signals in zip("xur", self.signals().values(), strict=True):
            for i, (name, unit) in enumerate(signals):
                line = f"  {index.format(symbol, i + first)}  {name}" + f" ({unit})" * bool(unit)
                if symbol == "u" and np.isfinite(self.limits[i]):
                    line += f", limited to +/-{self.limits[i]:.12g}"
                lines.append(line)
        if self.integral:
            lines.append("r holds the references, and y the measured values of the same outputs.")
        if self.feedthrough is not None:
            lines.append(
                "The inputs act on y directly. Measure y before applying the new u; the code "
                "adds the effect of the change."
            )
        return lines

    def to_dict(self) -> dict[str, Any]:
        """Return the controller file's content."""
        design, model = self.design, self.design._model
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
        signals = {
            kind: [{"name": name, "unit": unit} for name, unit in entries]
            for kind, entries in self.signals().items()
        }
        return plain(
            {
                "format_version": FORMAT_VERSION,
                "law": design.law,
                "warnings": self.warnings,
                "K": design.K,
                "Ki": design.Ki,
                "prefilter": design.prefilter,
                "L": design.L,
                "W": design.W,
                "realisation": dict(zip("ABCD", realisation(model, self.controller), strict=True)),
                "integrator": integrator,
                "dt": self.dt,
                "delay": self.scenario.delay,
                "limits": self.limits,
                "signals": signals,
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
                "scenario": self.scenario.model_dump(),
                "plant": self.plant.to_dict(),
            }
        )
