"""A deployment as code will run it: at a period, in a precision, and checked for both."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from ..control.loops.controller import Controller
from ..front.design import Design, model_of
from ..front.table import row_design
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.findings import Finding, warning
from .angles import angle_tables
from .controller_file import Deployment, valid_region
from .discretisation import TOLERANCE, Sampled, discretised, sampled_at
from .float_check import Departure, float_departure, told_in
from .measured import (
    feedforward_tables,
    moving_tables,
    schedule_tables,
    spread_values,
    tables_at,
    w_tables,
)
from .memory import uno_warnings
from .resuming import resume_tables
from .sizes import largest_readings, moving_job
from .step import Step
from .tables import (
    Tables,
    in_float,
    law_tables,
    limit_tables,
    needs_fusion,
    out_of_range,
    start_tables,
)

_UNCHECKED = (
    "The float arithmetic could not be checked, because no period was found at which this "
    "continuous design is stable. Design again with the processor's sample time."
)


@dataclass
class Program(Deployment):
    """What the templates are filled from. Code that is `self_timed` runs its own loop."""

    precision: str
    self_timed: bool

    @property
    def discretised(self) -> bool:
        """Plain state feedback is right at any short period, so there the caller chooses one."""
        return not self.dt and (self.observed or self.self_timed)

    @property
    def period(self) -> float | None:
        """The time between calls; None if the caller chooses it."""
        return self.sampled.dt if self.discretised else self.dt

    @property
    def sampled(self) -> Sampled:
        if self._sampled is None:
            raise InputError(
                "This design is continuous, and no period was found at which its sampled loop is "
                "stable. Design again with the processor's sample time.",
                "sample_time",
            )
        return self._sampled

    @cached_property
    def _sampled(self) -> Sampled | None:
        return discretised(self.design, self.margins["delay_margin"])

    @cached_property
    def tables(self) -> Tables:
        """The code's constants, in its precision."""
        return in_float(self._exact)[0] if self.precision == "float" else self._exact

    @cached_property
    def script_tables(self) -> Tables:
        """A script always clips, so that its limits can be set later."""
        return self.tables if self.limited else self.tables | limit_tables(self.controller)

    @cached_property
    def _exact(self) -> Tables:
        rows = [self._row(*row) for row in self.rows]
        tables = schedule_tables(self.design, rows) if self.variable else rows[0]
        return tables | w_tables(self.design)

    @cached_property
    def _largest(self) -> Array:
        return largest_readings(self.design)

    def _row(self, design: Design, limited: Controller) -> Tables:
        """The tables of a design with one gain, or those at one point of a schedule."""
        model, controller = model_of(design), limited
        if self.discretised:
            model, controller = sampled_at(design, self.sampled.dt)
        tables = law_tables(controller, any(needs_fusion(other) for _, other in self.rows))
        tables |= start_tables(controller) or resume_tables(design, model, controller)
        if self.limited:
            tables |= limit_tables(limited)
        if self.observed or self.integral:
            screened = model.task.sensed if self.observed else self.tracked
            tables["largest"] = self._largest[screened]
        if (region := valid_region(design.plant)) is not None:
            tables |= {"valid_low": region[0], "valid_high": region[1]}
            tables |= {"operating_states": controller.point.states} if controller.point else {}
        tables |= angle_tables(model, controller, self.observed or "fusion" in tables)
        if self.variable:
            tables |= moving_tables(model, controller, tables)
            tables |= {"largest_r": self._largest[self.tracked]} if self.integral else {}
        return tables | feedforward_tables(controller, tables)

    @property
    def starts(self) -> bool:
        """Whether the first step starts from its own reading."""
        return self.controller.start is not None and (self.observed or self.integral)

    def step(self, tables: Tables, matlab: bool = False) -> Step:
        timed = self.integral and not self.dt and not self.observed
        followed = model_of(self.design).task.followed
        return Step(tables, self.law, timed, self.starts, matlab, followed, self.inside)

    @property
    def inside(self) -> bool:
        """Whether Ki is inside the integral, as a scheduled one must be."""
        return self.integral and self.variable is not None

    @property
    def law(self) -> str:
        return self.design.law.replace("Ki z", "z") if self.inside else self.design.law

    @cached_property
    def rounding(self) -> Departure | None:
        """What float does to the closed loop; None in double, or if there is no loop to run."""
        if self.precision != "float":
            return None
        tables, emptied = in_float(self._exact)
        if self._sampled is None:
            return None
        found = max(self._departures(tables), key=lambda each: (not each.ok, each.share))
        for name in (name for name in emptied if not name.startswith(("resume", "turn_", "valid"))):
            if not found.ok or not tables[name].any():
                raise out_of_range(name)
        return found

    def _departures(self, tables: Tables) -> Iterator[Departure]:
        """What float does at several values of a schedule's variable, or else at the only one."""
        for value in spread_values(self.design) if self.variable else [None]:
            design, sampled = self.design, self.sampled
            if value is not None:
                design = row_design(self.design, value)
                sampled = Sampled(*sampled_at(self.design, sampled.dt, value))
            job = moving_job(design)
            told = told_in(sampled.model, job)
            own = tables_at(tables, self.step(tables).scheduled, value, told)
            yield float_departure(sampled, own, job, self.inside)

    @cached_property
    def code_findings(self) -> list[Finding]:
        """What is wrong with the code, beyond what is wrong with the design."""
        found = [self._period_warning()] if self.discretised else []
        if self.precision == "float" and not self.rounding:
            found.append(warning("float_unchecked", _UNCHECKED))
        elif self.rounding and not self.rounding.ok:
            found.append(self._float_warning(self.rounding))
        if self.self_timed:
            found += uno_warnings(self.step(self.tables), self.tables)
        return found

    @property
    def all_warnings(self) -> list[Finding]:
        """The design's and the code's. Once a period is chosen, its warning says it all."""
        return (self.design_findings if self.discretised else self.findings) + self.code_findings

    def _period_warning(self) -> Finding:
        period, departure = self.sampled.dt, self.sampled.departure
        kept = "stay within" if departure <= TOLERANCE else "stray by as much as"
        wording = (
            "This controller is continuous: it was not designed for a sample time. The code is "
            "discretised for a period of {period:g} s, chosen from its poles and its delay "
            "margin, and must run at that period. The sampled loop is stable, and its states "
            f"{kept} {{percent:g}}% of the design's. For another period, design again with that "
            "sample time."
        )
        return warning("discretised", wording, period=period, percent=_percent(departure))

    def _float_warning(self, departure: Departure) -> Finding:
        fate = "is off by {percent:g}% of its peak" if departure.share < 100 else "runs away"
        remedy = (
            "Measure from an origin nearer to the operating point"
            if self.controller.point
            else "Choose a gentler design or better scaled states"
        )
        wording = (
            "In float this controller departs from its design: in closed loop, "
            f"'{{signal}}' {fate}. {remedy}, or export C in double for a processor that has it."
        )
        return warning("float", wording, signal=departure.signal, percent=_percent(departure.share))


def _percent(share: float) -> float:
    return float(f"{100 * share:.2g}")
