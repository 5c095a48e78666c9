"""A deployment as code will run it: at a period, in a precision, and checked for both."""

from dataclasses import dataclass
from functools import cached_property

from ..front.design import model_of
from ..support.errors import InputError
from ..support.findings import Finding, warning
from .angles import angle_tables
from .controller_file import Deployment, valid_region
from .discretisation import TOLERANCE, Sampled, discretised
from .float_check import Departure, float_departure
from .memory import uno_warnings
from .resuming import resume_tables
from .sizes import largest_readings, moving_job
from .step import Step
from .tables import Tables, in_float, law_tables, limit_tables, out_of_range, start_tables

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
    def _exact(self) -> Tables:
        model, controller = model_of(self.design), self.controller
        if self.discretised:
            model, controller = self.sampled.model, self.sampled.controller
        tables = law_tables(controller)
        tables |= start_tables(controller) or resume_tables(self.design, model, controller)
        if self.limited:
            tables |= limit_tables(self.controller)
        if self.observed or self.integral:
            screened = model.task.sensed if self.observed else self.tracked
            tables["largest"] = largest_readings(self.design)[screened]
        if (region := valid_region(self.plant)) is not None:
            tables |= {"valid_low": region[0], "valid_high": region[1]}
            tables |= {"operating_states": controller.point.states} if controller.point else {}
        tables |= angle_tables(model, controller, self.observed or "fusion" in tables)
        return tables

    @property
    def starts(self) -> bool:
        """Whether the first step starts from its own reading."""
        return self.controller.start is not None and (self.observed or self.integral)

    def step(self, tables: Tables, matlab: bool = False) -> Step:
        timed = self.integral and not self.dt and not self.observed
        return Step(tables, self.design.law, timed, self.starts, matlab)

    @cached_property
    def rounding(self) -> Departure | None:
        """What float does to the closed loop; None in double, or if there is no loop to run."""
        if self.precision != "float":
            return None
        tables, emptied = in_float(self._exact)
        if self._sampled is None:
            return None
        found = float_departure(self._sampled, tables, moving_job(self.design))
        for name in (name for name in emptied if not name.startswith(("resume", "turn_", "valid"))):
            if not found.ok or not tables[name].any():
                raise out_of_range(name)
        return found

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
