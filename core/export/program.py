"""A deployment as code will run it: at a period, in a precision, and checked for both."""

from collections.abc import Sequence
from functools import cached_property

from ..front.design import Design, model_of
from ..front.front import Front
from ..support.errors import InputError
from .controller_file import Deployment
from .discretisation import TOLERANCE, Sampled, discretised
from .float_check import Departure, float_departure
from .resuming import resume_tables
from .sizes import largest_readings, moving_job
from .tables import Tables, in_float, law_tables, out_of_range


class Program(Deployment):
    """What the templates are filled from. Code that is `self_timed` runs its own loop."""

    def __init__(
        self,
        front: Front,
        design: Design,
        run_id: str | None,
        limits: Sequence[float] | None,
        precision: str,
        self_timed: bool,
    ) -> None:
        super().__init__(front, design, run_id, limits)
        self.precision = precision
        self.observed = model_of(design).observed
        # Plain state feedback is right at any short period, so there the caller chooses one.
        self.discretised = not self.dt and (self.observed or self_timed)

    @property
    def resumable(self) -> bool:
        return bool({"resume_p", "resume_z"} & self._exact.keys())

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
        tables = law_tables(model, controller)
        tables |= resume_tables(self.design, model, controller)
        if self.limited:
            tables["limits"] = self.limits
        if self.observed or self.integral:
            screened = model.task.sensed if self.observed else self.tracked
            tables["largest"] = largest_readings(self.design)[screened]
        return tables

    @cached_property
    def rounding(self) -> Departure | None:
        """What float does to the closed loop; None in double, or if there is no loop to run."""
        if self.precision != "float":
            return None
        tables, emptied = in_float(self._exact)
        if self._sampled is None:
            return None
        found = float_departure(self._sampled, tables, moving_job(self.design))
        for name in (name for name in emptied if not name.startswith("resume")):
            if not found.ok or not tables[name].any():
                raise out_of_range(name)
        return found

    @cached_property
    def code_warnings(self) -> list[str]:
        """What is wrong with the code, beyond what is wrong with the design."""
        found = [self._period_warning()] if self.discretised else []
        if self.precision == "float" and not self.rounding:
            found.append(
                "The float arithmetic could not be checked, because no period was found at which "
                "this continuous design is stable. Design again with the processor's sample time."
            )
        elif self.rounding and not self.rounding.ok:
            found.append(self._float_warning(self.rounding))
        return found

    @property
    def all_warnings(self) -> list[str]:
        """The design's and the code's. Once a period is chosen, its warning says it all."""
        return (self.design_warnings if self.discretised else self.warnings) + self.code_warnings

    def _period_warning(self) -> str:
        sampled = self.sampled
        kept = "stay within" if sampled.departure <= TOLERANCE else "stray by as much as"
        return (
            "This controller is continuous: it was not designed for a sample time. The code is "
            f"discretised for a period of {sampled.dt:g} s, chosen from its poles and its delay "
            f"margin, and must run at that period. The sampled loop is stable, and its states "
            f"{kept} {_percent(sampled.departure)} of the design's. For another period, design "
            "again with that sample time."
        )

    def _float_warning(self, departure: Departure) -> str:
        fate = f"is off by {_percent(departure.share)} of its peak"
        remedy = (
            "Measure from an origin nearer to the operating point"
            if "operating_inputs" in self._exact
            else "Choose a gentler design or better scaled states"
        )
        return (
            "In float this controller departs from its design: in closed loop, "
            f"'{departure.signal}' {fate if departure.share < 100 else 'runs away'}. {remedy}, or "
            "export C in double for a processor that has it."
        )


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%"
