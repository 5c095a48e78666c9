"""A plant and its settings as something to optimise: points of the unit box in, scores out."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor

import numpy as np
from numpy.random import Generator

from ...checks.linear import sufficient_margins
from ...control.loops.design_model import Weights
from ...control.metrics.evaluator import MetricEvaluator, Metrics, limited_rows, scattered
from ...control.metrics.workload import piece_size
from ...control.solvers.riccati import Accuracy, Gains
from ...front.design import Design
from ...front.settings import MIN_EVALUATIONS, Settings
from ...plants.plant import Plant
from ...problem.checks import GUARDS
from ...problem.metrics import minimised, paper_objectives
from ...problem.requirements import Requirement, required_limits
from ...search.session import Scores, Session
from ...support.arrays import Array, Indices
from ...support.errors import InputError
from ..methods.algorithms import algorithm_named
from ..setup.authored import authors_weights
from ..setup.preparation import (
    about_family,
    about_sensors,
    require_noise,
    scenario_model,
    with_sound_scales,
)
from ..setup.starts import near_zero
from ..setup.time_scale import required_time, within_limits
from .guards import Guards
from .screen import Screen, applies
from .weight_box import Scale, WeightBox
from .worst_plants import ActivePlants

_SLACK = 2e-3  # the search meets requirements by this much, so that finer measurement agrees
_TRADED = {"input_noise", "disk_margin", "gain_margin", "phase_margin"}
_UNSTABLE = 1e6  # above any violation by a stable design


class Problem(WeightBox):
    """The search for a plant's diagonal weights. `settings` has every default filled in.

    Unless the scenario is taken `as_given`, an output that starts near zero may go unwatched.
    """

    def __init__(self, plant: Plant, settings: Settings, as_given: bool = False) -> None:
        self.algorithm = algorithm = algorithm_named(settings.algorithm)
        self.options = algorithm.options(
            **{**algorithm.suited(settings.evaluations or 0), **settings.options}
        )
        self.requirements = [Requirement.parse(text, plant) for text in settings.requirements]
        model, self.notes = scenario_model(plant, settings.scenario, self.requirements)
        if not (
            model.task.starts.any(1).all()
            or model.task.reference.any()
            or model.task.disturbance.any()
        ):
            raise InputError(
                "The initial state is zero and nothing steps, so nothing moves and all designs "
                "look alike. Give a non-zero initial state, a reference or a disturbance.",
                "x0" if not model.task.starts[0].any() else "other_starts",
            )
        wanted = {*settings.objectives, *(r.key for r in self.requirements)}
        require_noise(model, wanted)
        as_in_paper = algorithm.scalar or settings.objectives == paper_objectives(plant)
        self.robust = False
        if not (as_in_paper or as_given) and "overshoot" in settings.objectives:
            model, notes = with_sound_scales(model, settings.scenario)
            self.notes += notes
            required = any(r.key == "overshoot" for r in self.requirements)
            self.robust = bool(notes and near_zero(model.ideal) and not required)
        self.notes += [*about_sensors(model), *about_family(model)]
        log = (settings.scale or algorithm.scale) == "log"
        scale: Scale = "anchored" if "cost" in wanted else "normalised"
        quickest = required_time(self.requirements)
        super().__init__(model, settings, log, "free" if algorithm.scalar else scale, quickest)
        self.limits = required_limits(self.requirements, plant)
        guards = settings.guards
        if guards is None:
            # Margin and noise pull against each other. To trade either off is to see that whole.
            traded = _TRADED & {*settings.objectives} and {"margin", "noise"}
            guards = () if as_in_paper else tuple(g for g in GUARDS if g not in traded)
        self.settings = settings.replace(
            scenario=model.scenario,
            requirements=[str(r) for r in self.requirements],
            options=self.options.model_dump(),
            evaluations=settings.evaluations
            or max(algorithm.budget(self.options), MIN_EVALUATIONS),
            lower=self.bounds[0],
            upper=self.bounds[1],
            scale="log" if self.log else "linear",
            guards=guards,
        )
        self.guards = Guards(model, self.requirements, guards)
        if algorithm.scalar:
            wanted |= {*paper_objectives(plant)}
        limited = limited_rows(model, self.requirements)
        self.plants = ActivePlants(model, wanted | self.guards.throughout, limited, self.robust)
        screened = applies(model, settings.objectives) and not self.plants.family
        screened &= not algorithm.scalar
        self.screen = Screen(model, wanted, limited, self.robust) if screened else None
        self._session: Session | None = None
        wanted |= self.guards.wanted
        self._meter = MetricEvaluator(
            model,
            wanted,
            limited,
            fine=False,
            overshoot_from_peak=self.robust,
            sufficient=None if self.plants.family else self._ample_margins(),
        )
        self.requirements_shown = self.requirements
        self.pool: Executor | None = None
        self.interrupt: Callable[[], None] = lambda: None

    def weights_at(self, X: Array) -> Weights:
        return self.model.matrices(self.decode(X))

    def points_of(self, designs: Sequence[Design]) -> Array:
        return self.encode(np.array([design._weights for design in designs]), outside=True)

    def optimise(self, session: Session, rng: Generator) -> None:
        session.seeds, self._session = self.seeds(), session
        self.algorithm.run(session, rng, self.options)

    def acceptable(self, designs: Sequence[Design]) -> list[Design]:
        """The verified designs that may be shown."""
        return list(designs)

    def seeds(self) -> Array:
        """Points to try first: plain weights, those that suit the limits, and the gentlest."""
        if not self.automatic:
            return np.zeros((0, len(self.lower)))
        model = self.model
        weights = [np.ones(len(self.least))]
        if np.isfinite(self.limits).any() and (gentle := within_limits(model.ideal, self.limits)):
            weights.append(gentle[1])
        if own := authors_weights(model):
            floor = 1e-3 * self.least / self.least[model.order] * own.R[0, 0]  # in place of zeros
            weights.append(np.where((row := model.vector(own)) > 0, row, floor))
        X = self.encode(np.array(weights), outside=True)
        gentlest = np.tile([[0.0], [0.1], [0.2]], len(self.lower))
        gentlest[:, model.order :] = 1 - gentlest[:, model.order :]
        gentlest[:, len(self.least) :] = 0.5
        return np.vstack([X, gentlest])

    def pieces(self, size: int, fine: bool = False) -> list[slice]:
        """How a batch is split. It depends on the plant alone, so threads change no result."""
        piece = piece_size(self.model, fine)
        return [slice(start, start + piece) for start in range(0, size, piece)]

    def measure(self, X: Array, rough: Array | None = None) -> Metrics:
        """Return the metrics that the search needs; all are NaN where the solver failed.

        `rough` has the screen's Riccati solutions, which need not be found again.
        """
        return self._in_pieces(
            lambda rows: self._measure(X[rows], None if rough is None else rough[rows]), len(X)
        )

    def evaluate(self, X: Array, ids: Indices | None = None) -> Scores:
        """Score a whole swarm: new candidates, or earlier ones with these `ids`."""
        if ids is not None:
            return self._scored(X, ids)
        ids, screen = self.guards.spent + np.arange(len(X)), self.screen
        if screen and self._session and screen.due():
            scores = self._screened(X, ids, screen, self._session.archive.front)
        else:
            scores = self._scored(X, ids)
        self.guards.spent += len(X)
        return scores

    def _scored(self, X: Array, ids: Indices, rough: Array | None = None) -> Scores:
        metrics = self.measure(X, rough)
        scores = self._ranked(metrics)
        violation = self.guards.amended(X, scores.objectives, scores.violation, metrics, ids)
        return Scores(scores.objectives, violation, scores.terms)

    def _screened(self, X: Array, ids: Indices, screen: Screen, front: Array) -> Scores:
        """Rough scores for candidates that cannot join the front, and full ones for the others."""

        def glance(rows: slice) -> Metrics:
            self.interrupt()
            return screen.measure(self.weights_at(X[rows]))

        found = self._in_pieces(glance, len(X), rough=True)
        scores = self._ranked(found)
        rows = screen.doubtful(scores, front)
        full = self._scored(X[rows], ids[rows], found["P"][rows])
        screen.review(scores[rows], full, front, len(X))
        objectives, violation = scores.objectives, self.guards.behind(scores.violation)
        objectives[rows], violation[rows] = full.objectives, full.violation
        return Scores(objectives, violation)

    def _in_pieces(
        self, work: Callable[[slice], Metrics], size: int, rough: bool = False
    ) -> Metrics:
        pieces = self.pieces(size)
        if rough:
            pieces = [slice(piece.start, 2 * piece.stop - piece.start) for piece in pieces[::2]]
        if len(pieces) == 1:
            return work(pieces[0])
        parts = list((self.pool.map if self.pool else map)(work, pieces))
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _ranked(self, metrics: Metrics) -> Scores:
        """The scores, but for the guards."""
        objectives = minimised(metrics, self.settings.objectives)
        # An unsettled design is judged by how near it comes, which leads the search to settle.
        shortfall = 1 + metrics["unsettled"]
        violation = np.where(np.isfinite(objectives).all(1), 0.0, 10 * shortfall)
        for requirement in (r for r in self.requirements if r.key in metrics):
            excess = np.log1p(requirement.excess(metrics[requirement.key], _SLACK))
            violation += np.where(np.isinf(metrics[requirement.key]), 10 * shortfall, excess)
        violation = np.where(metrics["growth"] > 0, _UNSTABLE + metrics["growth"], violation)
        violation[np.isnan(violation)] = np.inf
        terms = self._terms(metrics, shortfall) if self.algorithm.scalar else None
        return Scores(objectives, violation, terms)

    def gains_at(self, X: Array, rough: Array | None = None) -> Gains:
        return self.model.solve(self.weights_at(X), Accuracy.SEARCH, rough)

    def enlist(self, X: Array) -> bool:
        """Search on the plants that break these candidates too. Returns whether there were any."""
        gains = self.gains_at(X)
        gains = gains[gains.ok]
        return bool(len(gains.K)) and self.plants.enlist(gains, self._meter(gains), self.interrupt)

    def _ample_margins(self) -> dict[str, float]:
        """The margins beyond which more would change no score."""
        sufficient = {
            name: float(value) for name, value in sufficient_margins(self.horizon).items()
        }
        for need in self.requirements:
            if need.key in sufficient:
                enough = np.inf if need.at_most else (1 + 2 * _SLACK) * need.bound
                sufficient[need.key] = max(sufficient[need.key], enough)
        return {
            name: sufficient[name] for name in sufficient if name not in self.settings.objectives
        }

    def _measure(self, X: Array, rough: Array | None) -> Metrics:
        self.interrupt()
        gains = self.gains_at(X, rough)
        solved = gains[gains.ok]
        measured = self._meter(solved)
        counted = self.plants.counted(solved, measured)
        guarded = self.guards.over_the_ranges(measured, counted)
        counted |= self.guards.measure(solved, guarded, self.interrupt)
        return scattered(counted, np.flatnonzero(gains.ok), len(X))

    def _terms(self, metrics: dict[str, Array], shortfall: Array) -> Array:
        """The brackets of eq. 19, with log10(1 + J) to stay positive and the rise time added."""
        cost, error, overshoot, *times = (metrics[n] for n in paper_objectives(self.model.plant))
        transient = overshoot + sum(
            np.where(np.isinf(t), self.horizon * shortfall, t) for t in times
        )
        terms = np.column_stack([np.log10(1 + np.maximum(cost, 0)) + error, transient])
        return np.where(np.isnan(terms), np.inf, terms)
