"""The usual search: for diagonal weights, by the optimiser that the settings name."""

from functools import cache

import numpy as np
from numpy.random import Generator

from ...checks.evidence import sufficient_margins
from ...checks.registry import GUARDS
from ...control.loops.design_model import DesignModel
from ...control.loops.family import family
from ...control.metrics.evaluator import MetricEvaluator
from ...control.metrics.stack_margins import Sufficient
from ...control.metrics.worst_case import WorstCase
from ...front.design import reported_metrics, weight_vector
from ...front.settings import MIN_EVALUATIONS, Settings
from ...plants.plant import Plant
from ...problem.limits import requirements_of
from ...problem.metrics import paper_objectives
from ...problem.requirements import Requirement
from ...search.session import Session
from ...support.arrays import Array
from ...support.errors import InputError
from ..question.advice import Advice, advice_metrics
from ..question.constraints import SLACK, Constraints
from ..question.evaluator import Evaluator
from ..question.guards import Guards
from ..question.problem import Problem
from ..question.screen import Screen, applies
from ..question.weight_box import Scale, WeightBox
from ..setup.baseline import baseline_design, has_baseline
from ..setup.preparation import (
    about_family,
    about_guesses,
    about_sensors,
    require_measurable,
    scenario_model,
    with_sound_scales,
)
from ..setup.starts import near_zero
from ..setup.time_scale import required_time
from .algorithms import algorithm_named
from .beating import beat_the_baseline

# The swarm draws the front with this share of the budget, or this many evaluations, before the
# search turns to beating the baseline.
_SWARM_SHARE, _SWARM_LEAST = 0.5, 900
_TRADED = {"input_noise", "disk_margin", "gain_margin", "phase_margin"}


def diagonal_problem(plant: Plant, settings: Settings, as_given: bool = False) -> Problem:
    """Unless the scenario is taken `as_given`, an output that starts near zero may go unwatched."""
    algorithm = algorithm_named(settings.algorithm)
    options = algorithm.options(**algorithm.suited(settings.evaluations or 0) | settings.options)
    needs = requirements_of(plant, settings.scenario.resolve(plant), settings.requirements)
    model, findings = scenario_model(plant, settings.scenario, needs)
    _require_motion(model)
    usual = automatic_objectives(model, needs)
    if not (settings.fixed_objectives or algorithm.scalar):
        settings = settings.replace(objectives=usual)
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
    findings += about_guesses(model, needs) if not (as_in_paper or as_given) else ()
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
    compared = has_baseline(model, needs) and not (as_in_paper or as_given)
    own = advice_metrics(model, needs) if compared else set()
    screened = applies(model, settings.objectives) and not (family(model) or algorithm.scalar)
    enough = _sufficient(needs, settings)
    nominal = MetricEvaluator(
        model,
        wanted | guards.metrics | own,
        needs,
        fine=False,
        overshoot_from_peak=from_peak,
        sufficient=enough,
    )
    worst = WorstCase(model, wanted | guards.throughout | own, needs, from_peak, enough)
    screen = Screen(model, wanted, needs, from_peak) if screened else None
    budget = settings.evaluations or max(algorithm.budget(options), MIN_EVALUATIONS)
    settings = settings.replace(
        scenario=model.scenario,
        requirements=[str(need) for need in needs],
        options=options.model_dump(),
        evaluations=budget,
        lower=box.bounds[0],
        upper=box.bounds[1],
        scale="log" if log else "linear",
        guards=names,
        fixed_objectives=True,
    )

    @cache
    def advice() -> Advice | None:
        found = baseline_design(model, settings.objectives, needs) if compared else None
        return found and Advice.against(*found, needs)

    def optimise(problem: Problem, session: Session, rng: Generator) -> None:
        if problem.beat_from and session.progress >= problem.beat_from and len(session.seeds):
            beat_the_baseline(box, session, rng)
        session.seeds = _seeds(box, advice())
        algorithm.run(session, rng, options)

    evaluator, constraints = Evaluator(model, nominal, worst, screen), Constraints(needs, guards)
    # With other objectives, the best against the baseline need not lie near their front.
    beats = compared and {*usual} <= {*settings.objectives}
    return Problem(
        *(settings, box, box, evaluator, constraints, optimise, algorithm.scalar),
        findings=tuple(findings),
        advice=advice,
        beat_from=min(max(_SWARM_SHARE, _SWARM_LEAST / budget), 0.85) if beats else None,
    )


def automatic_objectives(model: DesignModel, needs: list[Requirement]) -> tuple[str, ...]:
    """Speed, overshoot and cost; and giving way, wherever a load has a size."""
    loaded = "load_error" in reported_metrics(model, (), needs)
    return ("settling_time", "overshoot", model.task.energy, *["load_error"] * loaded)


def _require_motion(model: DesignModel) -> None:
    for i, job in enumerate(model.task.jobs):
        if job.kind == "start" and not (job.start.any() or model.w.vector(job.steps).any()):
            raise InputError(
                "The initial state is zero and nothing steps, so nothing moves and all designs "
                "look alike. Give a non-zero initial state, a reference or a disturbance.",
                "other_starts" if i else "x0",
            )


def _sufficient(needs: list[Requirement], asked: Settings) -> Sufficient:
    """The margins beyond which more would change no score."""
    usual = sufficient_margins()
    margins = {name: x for name, x in usual.margins.items() if name not in asked.objectives}
    ranked = margins.keys() - {need.key for need in needs}
    for need in (need for need in needs if need.key in margins):
        enough = np.inf if need.at_most else (1 + 2 * SLACK) * need.bound
        margins[need.key] = max(margins[need.key], enough)
    return Sufficient({k: x for k, x in margins.items() if x < np.inf}, usual.delay_share, ranked)


def _seeds(box: WeightBox, advice: Advice | None) -> Array:
    """Points to try first: plain weights, the baseline's, and the gentlest."""
    if not box.automatic:
        return np.zeros((0, box.dimensions))
    model = box.model
    points = [box.encode(np.ones((1, len(box.least))), outside=True)]
    if advice:
        row, size = weight_vector(advice.baseline), len(box.least)
        floor = 1e-3 * box.least / box.least[model.order] * row[model.order]  # in place of zeros
        row[:size] = np.where(row[:size] > 0, row[:size], floor)
        points.append(box.encode(row[None], outside=True))
    gentlest = np.tile([[0.0], [0.1], [0.2]], box.dimensions)
    gentlest[:, model.order :] = 1 - gentlest[:, model.order :]
    gentlest[:, len(box.least) :] = 0.5
    return np.vstack([*points, gentlest])
