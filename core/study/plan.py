"""What a study is to run, checked against its plant."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from pydantic import Field

from ..front.settings import MAX_EVALUATIONS, MIN_EVALUATIONS, Settings
from ..plants.plant import Plant
from ..problem.metrics import paper_objectives
from ..problem.scenario import Scenario
from ..support.errors import InputError
from ..support.validation import Record
from ..tuning.methods.algorithms import ALGORITHMS, algorithm_named
from ..tuning.running.search import resolve

DEFAULT_RUNS = 50
MAX_RUNS = 1000
DEFAULT_SEARCH, PAPER_SEARCH = "rmo-qpso", "rmo-qpso-paper"


class Plan(Record):
    """A study's settings. With `evaluations` it is fair: one budget, and log weights for all.

    Without, each method has its own budget and scale, within the paper's linear bounds.
    `options` holds each method's own parameters. Run i of every method has the seed `seed` + i.
    """

    methods: tuple[str, ...] = Field(tuple(ALGORITHMS), title="The methods")
    runs: int = Field(DEFAULT_RUNS, title="The number of runs", ge=1, le=MAX_RUNS)
    evaluations: int | None = Field(
        None, title="The number of evaluations", ge=MIN_EVALUATIONS, le=MAX_EVALUATIONS
    )
    seed: int = Field(0, title="The seed", ge=0, lt=2**52)
    scenario: Scenario = Field(default_factory=Scenario, title="The scenario")
    requirements: tuple[str, ...] = Field((), title="Requirements")
    lower: tuple[float, ...] | None = Field(None, title="The lower bounds")
    upper: tuple[float, ...] | None = Field(None, title="The upper bounds")
    options: dict[str, dict[str, Any]] = Field(default_factory=dict, title="The methods' options")
    sensitivity: Literal["coarse", "medium", "full"] | None = Field(
        None, title="The sensitivity grid"
    )

    @property
    def seeds(self) -> range:
        return range(self.seed, self.seed + self.runs)

    @property
    def judged(self) -> Scenario:
        """The scenario as studies measure it: at the samples alone, so that old runs compare."""
        return self.scenario.replace(between_samples=False, start_from_reading=False)

    def settings(self, plant: Plant, method: str, changes: Mapping[str, Any]) -> Settings:
        """The settings of a method's runs, with `changes` to its options."""
        return Settings(
            scenario=self.judged,
            guards=(),
            objectives=paper_objectives(plant),
            requirements=self.requirements,
            algorithm=method,
            options={**self.options.get(method, {}), **changes},
            evaluations=self.evaluations,
            lower=self.lower,
            upper=self.upper,
            scale="log" if self.evaluations else None,
        )

    def resolve(self, plant: Plant) -> "Plan":
        """Check the plan against a plant, and fix all that its runs must share."""
        if not self.methods:
            raise InputError("No method is chosen. Choose at least one.", "methods")
        for method in self.options.keys() - set(self.methods):
            raise InputError(
                f"There are options for {method!r:.40}, which is not among the study's methods: "
                f"{', '.join(self.methods)}.",
                "options",
            )
        options = {
            method: algorithm_named(method).options(**self.options.get(method, {})).model_dump()
            for method in self.methods
        }
        # The cost J shrinks with the weights, so it compares only within one box of them.
        boxed_by = DEFAULT_SEARCH if self.evaluations else PAPER_SEARCH
        shared = resolve(plant, self.settings(plant, boxed_by, {}))
        return self.replace(
            methods=tuple(options),
            options=options,
            scenario=shared.scenario.replace(between_samples=True, start_from_reading=True),
            requirements=shared.requirements,
            lower=shared.lower,
            upper=shared.upper,
        )

    def difference(self, other: "Plan") -> str | None:
        """Name what makes another plan's runs incomparable with this one's, if anything does."""
        for name in ("evaluations", "seed", "scenario", "requirements", "sensitivity"):
            if getattr(self, name) != getattr(other, name):
                return (Plan.model_fields[name].title or name).lower()
        for ours, theirs in ((self.lower, other.lower), (self.upper, other.upper)):
            ours, theirs = ours or (), theirs or ()
            # Automatic bounds differ in their last digits from one machine to another.
            if len(ours) != len(theirs) or not np.allclose(ours, theirs, rtol=1e-6, atol=0):
                return "the bounds"
        for method in self.methods:
            if other.options.get(method, self.options[method]) != self.options[method]:
                return f"the options of {method}"
        return None

    def joined(self, other: "Plan") -> "Plan":
        """This plan, with whatever further runs and methods a comparable one asks for."""
        options = self.options | other.options
        return self.replace(
            methods=tuple(options), options=options, runs=max(self.runs, other.runs)
        )
