"""A plant and its settings as something to optimise: points of the unit box in, scores out."""

from concurrent.futures import Executor

import numpy as np

from ..control.meter import Meter, limited_rows
from ..control.model import Model
from ..control.riccati import Care
from ..control.scales import default_horizon
from ..control.stacks import LARGE
from ..plants.diagnosis import require_stabilisable
from ..plants.plant import Plant
from ..problem.metrics import minimised, paper_objectives
from ..problem.requirements import Requirement
from ..problem.scenario import Scenario
from ..problem.settings import MIN_EVALUATIONS, Settings
from ..search.session import Scores
from ..support.arrays import Array
from ..support.errors import InputError
from .algorithms import algorithm_named
from .weight_box import WeightBox

_SLACK = 2e-3  # the search meets requirements by this much, so that finer measurement agrees
_UNSTABLE = 1e6  # above any violation by a stable design
_PIECE = 10  # a large plant's batch is split into pieces of this many, which threads can share


def scenario_model(plant: Plant, scenario: Scenario) -> Model:
    """Check a plant and a scenario, and choose the horizon if the scenario leaves it open."""
    require_stabilisable(plant)
    model = Model(plant, scenario)
    if scenario.sample_time and not plant.dt:
        _require_sampled_stabilisable(model)
    if scenario.horizon is None:
        model = Model(plant, model.scenario.replace(horizon=default_horizon(model)))
    return model


def _require_sampled_stabilisable(model: Model) -> None:
    n = model.plant.n
    try:
        require_stabilisable(Plant(model.A[:n, :n], model.B[:n], dt=model.dt))
    except InputError as error:
        raise InputError(
            f"Sampled every {model.dt:g} s, the plant cannot be stabilised: a mode runs away or "
            "swings unseen between samples. Choose a shorter sample time.",
            "sample_time",
        ) from error


class Problem(WeightBox):
    """The search for a plant's diagonal weights. `settings` has every default filled in."""

    def __init__(self, plant: Plant, settings: Settings) -> None:
        self.algorithm = algorithm = algorithm_named(settings.algorithm)
        self.options = algorithm.options(**settings.options)
        self.requirements = [Requirement.parse(text, plant) for text in settings.requirements]
        model = scenario_model(plant, settings.scenario)
        if not (model.x0.any() or model.reference.any() or model.disturbance.any()):
            raise InputError(
                "The initial state is zero and nothing steps, so nothing moves and all designs "
                "look alike. Give a non-zero initial state, a reference or a disturbance.",
                "x0",
            )
        wanted = {*settings.objectives, *(r.key for r in self.requirements)}
        log = (settings.scale or algorithm.scale) == "log"
        super().__init__(model, settings, log, anchored="cost" in wanted and not algorithm.scalar)
        self.settings = settings.replace(
            scenario=model.scenario,
            requirements=[str(r) for r in self.requirements],
            options=self.options.model_dump(),
            evaluations=settings.evaluations
            or max(algorithm.budget(self.options), MIN_EVALUATIONS),
            lower=self.least,
            upper=self.most,
            scale="log" if self.log else "linear",
        )
        if algorithm.scalar:
            wanted |= {*paper_objectives(plant)}
        limited = limited_rows(model, self.requirements)
        self._meter = Meter(model, self.horizon, wanted, limited, fine=False)
        self.pool: Executor | None = None

    def pieces(self, size: int) -> list[slice]:
        """How a batch is split. It depends on the plant alone, so threads change no result."""
        if len(self.model.open_loop(self.model.memory, False).A) < LARGE:
            return [slice(start, start + 500) for start in range(0, size, 500)]
        return [slice(start, start + _PIECE) for start in range(0, size, _PIECE)]

    def measure(self, X: Array) -> dict[str, Array]:
        """Return the metrics that the search needs; all are NaN where the solver failed."""
        weights = self.decode(X)
        batches = [weights[piece] for piece in self.pieces(len(X))]
        share = self.pool.map if self.pool and len(batches) > 1 else map
        parts = list(share(self._measure, batches))
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def evaluate(self, X: Array) -> Scores:
        """Score a whole swarm."""
        metrics = self.measure(X)
        objectives = minimised(metrics, self.settings.objectives)
        # An unsettled design is judged by how near it comes, which leads the search to settle.
        shortfall = 1 + metrics["unsettled"]
        violation = np.where(np.isfinite(objectives).all(1), 0.0, 10 * shortfall)
        for requirement in self.requirements:
            excess = np.log1p(requirement.excess(metrics[requirement.key], _SLACK))
            violation += np.where(np.isinf(metrics[requirement.key]), 10 * shortfall, excess)
        violation = np.where(metrics["growth"] > 0, _UNSTABLE + metrics["growth"], violation)
        violation[np.isnan(violation)] = np.inf
        terms = self._terms(metrics, shortfall) if self.algorithm.scalar else None
        return Scores(objectives, violation, terms)

    def _measure(self, weights: Array) -> dict[str, Array]:
        gains = self.model.gains(*self.model.matrices(weights), Care.SEARCH)
        found = {}
        for name, values in self._meter(gains[gains.ok]).items():
            found[name] = np.full(len(weights), np.nan)
            found[name][gains.ok] = values
        return found

    def _terms(self, metrics: dict[str, Array], shortfall: Array) -> Array:
        """The brackets of eq. 19, with log10(1 + J) to stay positive and the rise time added."""
        cost, error, overshoot, *times = (metrics[n] for n in paper_objectives(self.model.plant))
        transient = overshoot + sum(
            np.where(np.isinf(t), self.horizon * shortfall, t) for t in times
        )
        terms = np.column_stack([np.log10(1 + np.maximum(cost, 0)) + error, transient])
        return np.where(np.isnan(terms), np.inf, terms)


def resolve(plant: Plant, settings: Settings) -> Settings:
    """Check settings against a plant, and return them with every automatic value filled in."""
    return Problem(plant, settings).settings
