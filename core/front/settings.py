"""Everything that defines a search, apart from the plant."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator

from ..checks.registry import GUARDS
from ..problem.metrics import DEFAULT_OBJECTIVES, METRICS
from ..problem.scenario import Scenario
from ..support.errors import InputError
from ..support.findings import Finding
from ..support.validation import Record

MIN_EVALUATIONS = 20
MAX_EVALUATIONS = 1_000_000
MAX_DESIGNS = 5_000
MAX_REQUIREMENTS = 500
REFINE = "refine"  # the algorithm of a search that has an origin
Matrix = tuple[tuple[float, ...], ...]


class Origin(Record):
    """The design that a refinement starts from, and the stored run that it belongs to, if any."""

    id: int
    Q: Matrix
    R: Matrix
    W: Matrix | None = None
    run: str | None = None


class Settings(Record):
    """What a search looks for, and how.

    Every argument is optional and given by name, and is also an attribute.

    Parameters
    ----------
    scenario : Scenario
        The rig and its jobs.
    objectives : sequence of str
        Two to six keys of `METRICS`. The default is the settling time, the overshoot and the
        energy. The effort replaces the energy where something steps, and `load_error` is added
        where a load has a size.
    fixed_objectives : bool
        Whether the objectives stay as they are, whatever the jobs. Giving `objectives` sets it.
    requirements : sequence of str
        Bounds that every design must meet, such as 'overshoot<=5%'.
    guards : sequence of str
        The `CHECKS` that every design must pass, for as long as some design can.
    algorithm : str
        A key of `ALGORITHMS`.
    options : mapping
        The algorithm's own parameters, by name.
    evaluations : int
        How many candidates to try, from 20 to 1,000,000.
    seed : int
        The same seed repeats a search.
    lower, upper : sequence of float
        Bounds on Q's diagonal and then R's. A single number applies to all.
    scale : {'log', 'linear'}
        How the algorithm moves between those bounds.
    max_designs : int
        The most designs to keep, from 10 to 5,000.
    weights : {'diagonal', 'full'}
        With 'full', the diagonal front is then improved with cross terms in Q. That triples the
        evaluations.
    origin : optional
        The weights of a design to refine. `refine` sets this.

    Raises
    ------
    InputError
        If a value has the wrong form or is out of bounds.
    """

    scenario: Scenario = Field(default_factory=Scenario, title="The scenario")
    objectives: tuple[str, ...] = Field(DEFAULT_OBJECTIVES, title="The objectives")
    requirements: tuple[str, ...] = Field((), title="Requirements", max_length=MAX_REQUIREMENTS)
    algorithm: str = Field("rmo-qpso", title="The algorithm")
    options: dict[str, Any] = Field(default_factory=dict, title="The algorithm's options")
    evaluations: int | None = Field(
        None, title="The number of evaluations", ge=MIN_EVALUATIONS, le=MAX_EVALUATIONS
    )
    seed: int = Field(0, title="The seed", ge=0, lt=2**53)
    lower: tuple[float, ...] | None = Field(None, title="The lower bounds")
    upper: tuple[float, ...] | None = Field(None, title="The upper bounds")
    scale: Literal["log", "linear"] | None = Field(None, title="The weights' scale")
    max_designs: int = Field(200, title="The front's size", ge=10, le=MAX_DESIGNS)
    guards: tuple[str, ...] | None = Field(None, title="The checks to require")
    weights: Literal["diagonal", "full"] = Field("diagonal", title="The form of Q")
    origin: Origin | None = Field(None, title="The design to refine")
    fixed_objectives: bool = Field(False, title="Keeping the objectives")

    def __init__(self, /, **data: Any) -> None:
        super().__init__(**{"fixed_objectives": "objectives" in data} | data)

    def replace(self, **changes: Any) -> Self:
        """Return a validated copy with some fields changed.

        Parameters
        ----------
        **changes
            The fields to change, by name.

        Returns
        -------
        Settings

        Raises
        ------
        InputError
            If a value has the wrong form or is out of bounds.
        """
        fixed = self.fixed_objectives or "objectives" in changes
        return super().replace(**{"fixed_objectives": fixed} | changes)

    def remedied(self, finding: Finding) -> "Settings":
        """Apply a finding's remedy. Any requirements in it are added to the present ones.

        Parameters
        ----------
        finding : Finding
            A note, a warning or a failed check that has a `remedy`.

        Returns
        -------
        Settings
            A changed copy.
        """
        changes = dict(finding.remedy or {})
        scenario = {key: changes.pop(key) for key in changes.keys() & Scenario.model_fields}
        changes["requirements"] = (*self.requirements, *changes.get("requirements", ()))
        return self.replace(scenario=self.scenario.replace(**scenario), **changes)

    @field_validator("guards")
    @classmethod
    def _known_guards(cls, names: tuple[str, ...] | None) -> tuple[str, ...] | None:
        for name in names or ():
            if name not in GUARDS:
                raise InputError(
                    f"The search cannot require a check named {name!r:.40}. Choose from: "
                    f"{', '.join(GUARDS)}.",
                    "guards",
                )
        return names and tuple(name for name in GUARDS if name in names)

    @field_validator("objectives")
    @classmethod
    def _known_objectives(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            if name not in METRICS:
                raise InputError(
                    f"There is no metric {name!r:.40}. Choose from: {', '.join(METRICS)}.",
                    "objectives",
                )
            if names.count(name) > 1:
                raise InputError(f"The objective {name} is listed twice.", "objectives")
        if not 2 <= len(names) <= 6:
            raise InputError(f"Choose 2 to 6 objectives; found {len(names)}.", "objectives")
        return names


def budget_factor(settings: Settings, continued: bool = False) -> int:
    """How many times its `evaluations` a search spends: full weights start from diagonal ones."""
    return 3 if settings.weights == "full" and not (settings.origin or continued) else 1
