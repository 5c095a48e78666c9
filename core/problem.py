"""A plant and its settings as something to optimise: points of the unit box in, scores out."""

from concurrent.futures import Executor

import numpy as np

from .arrays import Array, count
from .control.loop import signal_rows
from .control.measure import Meter
from .control.model import Model
from .control.riccati import Care
from .control.scales import default_horizon, weight_bounds
from .control.stacks import LARGE
from .errors import InputError
from .metrics import minimised, paper_objectives
from .plants.diagnosis import require_stabilisable
from .plants.model import Plant
from .requirements import Requirement
from .scenario import Scenario
from .search.algorithms import algorithm_named
from .search.session import Scores
from .settings import MIN_EVALUATIONS, Settings

LINEAR_BOUNDS = (1e-3, 1e3)  # the paper's 0 to X_max, kept off zero so that R is definite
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
    model.open_loop()  # refuses a delay that it cannot hold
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


def limited_rows(model: Model, requirements: list[Requirement]) -> dict[str, int]:
    """Map each signal limit's key to its row of the closed loop."""
    rows = signal_rows(model)
    return {r.key: int(rows[r.signal[0]][r.signal[1]]) for r in requirements if r.signal}


class Problem:
    """The search for a plant's diagonal weights. `settings` has every default filled in."""

    def __init__(self, plant: Plant, settings: Settings) -> None:
        self.algorithm = algorithm = algorithm_named(settings.algorithm)
        self.options = algorithm.options(**settings.options)
        self.requirements = [Requirement.parse(text, plant) for text in settings.requirements]
        self.model = model = scenario_model(plant, settings.scenario)
        if not (model.x0.any() or model.reference.any() or model.disturbance.any()):
            raise InputError(
                "The initial state is zero and nothing steps, so nothing moves and all designs "
                "look alike. Give a non-zero initial state, a reference or a disturbance.",
                "x0",
            )
        self.horizon = model.scenario.horizon or 0.0
        self.log = (settings.scale or algorithm.scale) == "log"
        wanted = {*settings.objectives, *(r.key for r in self.requirements)}
        # Shrinking Q and R together lowers the cost and changes nothing else. The paper's
        # fitness rewards that; the default search rules it out by anchoring R.
        self.anchored = "cost" in wanted and not algorithm.scalar
        self.least, self.most = self._bounds(settings)
        self.lower, self.upper = np.zeros(len(self.least)), np.ones(len(self.least))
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

    def decode(self, X: Array) -> Array:
        """Return the weights, Q's diagonal and then R's, at points of the unit box."""
        X, least, most = np.clip(X, 0, 1), self.least, self.most
        weights = least ** (1 - X) * most**X if self.log else least + (most - least) * X
        if self.anchored:
            k = self.model.order
            weights[:, k:] /= (weights[:, k:] / least[k:]).min(1, keepdims=True)
        return np.clip(weights, least, most)

    def encode(self, weights: Array) -> Array:
        """Return the points of the unit box nearest to some weights."""
        ends = [self.least, self.most, np.clip(weights, self.least, self.most)]
        least, most, weights = [np.log(end) for end in ends] if self.log else ends
        return (weights - least) / np.where(most > least, most - least, 1)

    def pieces(self, size: int) -> list[slice]:
        """How a batch is split. It depends on the plant alone, so threads change no result."""
        if len(self.model.open_loop(False).A) < LARGE:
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

    def _bounds(self, settings: Settings) -> tuple[Array, Array]:
        k, size = self.model.order, self.model.order + self.model.plant.m
        if not self.log or (settings.lower and settings.upper):
            least, most = (np.full(size, end) for end in LINEAR_BOUNDS)
        else:
            least, most = weight_bounds(self.model, self.horizon)
            if self.anchored:  # Q alone must now cover the whole range of gains
                least[:k] /= 100
        names = [f"Q[{name}]" for name in self.model.state_names]
        names += [f"R[{name}]" for name in self.model.plant.inputs]
        if settings.lower is not None:
            least = _given_bounds(settings.lower, size, "lower")
        if settings.upper is not None:
            most = _given_bounds(settings.upper, size, "upper")
        for name, low, high in zip(names, least, most, strict=True):
            if low > high:
                raise InputError(
                    f"The lower bound of {name}, {low:.3g}, is above its upper bound, {high:.3g}. "
                    "Set both bounds, the lower one smaller.",
                    "lower" if settings.lower else "upper",
                )
        return least, most


def _given_bounds(values: tuple[float, ...], size: int, field: str) -> Array:
    if len(values) not in (1, size):
        raise InputError(
            f"The {field} bounds have {count(len(values), 'number')}. Give one for all weights, "
            f"or {size}: Q's diagonal and then R's.",
            field,
        )
    if not all(1e-260 <= value <= 1e260 for value in values):
        raise InputError(
            f"The {field} bounds must be positive, from 1e-260 to 1e260. For a weight of nearly "
            "nothing, use a small number such as 1e-9.",
            field,
        )
    return np.broadcast_to(values, size).astype(float)


def resolve(plant: Plant, settings: Settings) -> Settings:
    """Check settings against a plant, and return them with every automatic value filled in."""
    return Problem(plant, settings).settings
