"""The usual search: for diagonal weights, by the optimiser that the settings name."""

import numpy as np
from numpy.random import Generator

from ...checks.evidence import sufficient_margins
from ...checks.registry import GUARDS
from ...control.loops.design_model import DesignModel
from ...control.loops.family import family
from ...control.metrics.evaluator import MetricEvaluator
from ...control.metrics.worst_case import WorstCase
from ...front.settings import MIN_EVALUATIONS, Settings
from ...plants.plant import Plant
from ...problem.limits import input_limits, requirements_of
from ...problem.metrics import paper_objectives
from ...problem.requirements import Requirement
from ...search.session import Session
from ...support.arrays import Array
from ...support.errors import InputError
from ..question.constraints import SLACK, Constraints
from ..question.evaluator import Evaluator
from ..question.guards import Guards
from ..question.problem import Problem
from ..question.screen import Screen, applies
from ..question.weight_box import Scale, WeightBox
from ..setup.authored import authors_weights
from ..setup.preparation import (
    about_family,
    about_sensors,
    require_measurable,
    scenario_model,
    with_sound_scales,
)
from ..setup.starts import near_zero
from ..setup.time_scale import required_time, within_limits
from .algorithms import algorithm_named

_TRADED = {"input_noise", "disk_margin", "gain_margin", "phase_margin"}


def diagonal_problem(plant: Plant, settings: Settings, as_given: bool = False) -> Problem:
    """Unless the scenario is taken `as_given`, an output that starts near zero may go unwatched."""
    algorithm = algorithm_named(settings.algorithm)
    options = algorithm.options(**algorithm.suited(settings.evaluations or 0) | settings.options)
    needs = requirements_of(plant, settings.scenario.resolve(plant), settings.requirements)
    model, findings = scenario_model(plant, settings.scenario, needs)
    _require_motion(model)
    wanted = {*settings.objectives, *(need.key for need in needs)}
    require_measurable(model, wanted, needs)
    as_in_paper = algorithm.scalar or settings.objectives == paper_objectives(plant)
    from_peak = False
    if not (as_in_paper or as_given) and "overshoot" in settings.objectives:
        model, small = with_sound_scales(model, settings.scenario)
        findings += small
        required = any(need.key == "overshoot" for need in needs)
        from_peak = bool(small and near_zero(model.ideal) and not required)
    findings += [*about_sensors(model), *about_family(model)]
    log = (settings.scale or algorithm.scale) == "log"
    scale: Scale = "free" if algorithm.scalar else "anchored" if "cost" in wanted else "normalised"
    box = WeightBox(model, settings, log, scale, required_time(needs))
    names = settings.guards
    if names is None:
        # Margin and noise pull against each other. To trade either off is to see that whole.
        traded = _TRADED & {*settings.objectives} and {"margin", "noise"}
        names = () if as_in_paper else tuple(name for name in GUARDS if name not in traded)
    guards = Guards(model, needs, names)
    wanted |= {*paper_objectives(plant)} if algorithm.scalar else set()
    screened = applies(model, settings.objectives) and not (family(model) or algorithm.scalar)
    nominal = MetricEvaluator(
        model,
        wanted | guards.metrics,
        needs,
        fine=False,
        overshoot_from_peak=from_peak,
        sufficient=None if family(model) else _sufficient(model, needs, settings),
    )
    worst = WorstCase(model, wanted | guards.throughout, needs, from_peak)
    screen = Screen(model, wanted, needs, from_peak) if screened else None
    settings = settings.replace(
        scenario=model.scenario,
        requirements=[str(need) for need in needs],
        options=options.model_dump(),
        evaluations=settings.evaluations or max(algorithm.budget(options), MIN_EVALUATIONS),
        lower=box.bounds[0],
        upper=box.bounds[1],
        scale="log" if log else "linear",
        guards=names,
    )

    def optimise(problem: Problem, session: Session, rng: Generator) -> None:
        session.seeds = _seeds(box, input_limits(plant, model.scenario, needs).sizes)
        algorithm.run(session, rng, options)

    evaluator, constraints = Evaluator(model, nominal, worst, screen), Constraints(needs, guards)
    return Problem(
        settings, box, box, evaluator, constraints, optimise, algorithm.scalar, tuple(findings)
    )


def _require_motion(model: DesignModel) -> None:
    for i, job in enumerate(model.task.jobs):
        if job.kind == "start" and not (job.start.any() or model.w.vector(job.steps).any()):
            raise InputError(
                "The initial state is zero and nothing steps, so nothing moves and all designs "
                "look alike. Give a non-zero initial state, a reference or a disturbance.",
                "other_starts" if i else "x0",
            )


def _sufficient(model: DesignModel, needs: list[Requirement], asked: Settings) -> dict[str, float]:
    """The margins beyond which more would change no score."""
    margins = {name: float(value) for name, value in sufficient_margins(model.horizon).items()}
    for need in (need for need in needs if need.key in margins):
        enough = np.inf if need.at_most else (1 + 2 * SLACK) * need.bound
        margins[need.key] = max(margins[need.key], enough)
    return {name: margins[name] for name in margins if name not in asked.objectives}


def _seeds(box: WeightBox, limits: Array) -> Array:
    """Points to try first: plain weights, those that suit the limits, and the gentlest."""
    if not box.automatic:
        return np.zeros((0, box.dimensions))
    model, weights = box.model, [np.ones(len(box.least))]
    if np.isfinite(limits).any() and (gentle := within_limits(model.ideal, limits)):
        weights.append(gentle[1])
    if own := authors_weights(model):
        floor = 1e-3 * box.least / box.least[model.order] * own.R[0, 0]  # in place of zeros
        weights.append(np.where((row := model.vector(own)) > 0, row, floor))
    gentlest = np.tile([[0.0], [0.1], [0.2]], box.dimensions)
    gentlest[:, model.order :] = 1 - gentlest[:, model.order :]
    gentlest[:, len(box.least) :] = 0.5
    return np.vstack([box.encode(np.array(weights), outside=True), gentlest])
