"""Choosing the design that a finished search recommends, and the gentler and stiffer ones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...control.metrics.evaluator import MetricEvaluator
from ...control.metrics.worst_case import WorstCase
from ...front.design import Design, run_checks, weights_of
from ...front.front import Front, objective_table
from ...front.recommendation import blame, faults_of, knee_row
from ...search.indicators import normalise
from ...support.arrays import Array, Mask
from ..question.advice import PENALTY, Advice, advice_metrics
from ..question.problem import Problem

_BEATEN = np.log(0.98)  # a design that gains less on every count does not beat the baseline
_TOLERATED = 0.01  # of excess: the search measures less finely than this


def with_recommendation(front: Front, problem: Problem, finalists: Sequence[Design]) -> Front:
    """The front with its baseline and recommended design. Its designs must have been checked.

    The `finalists` are the best against the baseline. One joins the front if it is chosen.
    """
    advice, designs = problem.advice(), list(front.designs)
    if advice is None:
        chosen = designs[
            knee_row(designs, objective_table(designs, front.objectives), front.objectives)
        ]
        times = objective_table(designs, ["settling_time"])[:, 0]
        return _with_ladder(front, chosen, np.log(times.clip(1e-300, 1e300)))
    ids = {design.id for design in designs}
    others = [design for design in finalists if design.id not in ids and not design.unmet]
    others = [d for d in others if np.isfinite(objective_table([d], front.objectives)).all()]
    run_checks(others)
    every = [*designs, *others]
    goal, excess, beats = _against(advice, problem, every)
    faults = blame([faults_of(design) for design in every])
    row = int(np.lexsort((goal + PENALTY * excess, excess > _TOLERATED, faults))[0])
    chosen, own = every[row], advice.baseline
    sound = advice.sound and np.isfinite(objective_table([own], front.objectives)).all()
    # The user's bounds on the weights hold for whatever is recommended.
    if (
        sound
        and problem.box.automatic
        and (faults[row] or excess[row] > _TOLERATED or not beats[row])
    ):
        chosen = own
    goals = dict(zip(every, goal.tolist(), strict=True)) | {own: 0.0}
    designs = _joined(front, chosen)
    front = replace(front, designs=tuple(designs), baseline=own, baseline_name=advice.name)
    return _with_ladder(front, chosen, np.array([goals[design] for design in designs]))


def _against(
    advice: Advice, problem: Problem, designs: Sequence[Design]
) -> tuple[Array, Array, Mask]:
    """Each design's goal and excess, and whether it beats the baseline, by its verified metrics."""
    model, needs = problem.model, problem.constraints.requirements
    names = advice_metrics(model, needs)
    nominal = MetricEvaluator(model, names, needs, fine=False)
    evaluator = replace(problem.evaluator, nominal=nominal, worst=WorstCase(model, names, needs))
    metrics = evaluator.measure(
        weights_of(designs), replace(problem.constraints.guards, names=())
    ).metrics
    for name in names & designs[0].metrics.keys():
        metrics[name] = objective_table(designs, [name], log=False)[:, 0]
    goal = advice.goal(metrics)
    return goal, advice.excess(metrics), (goal < 0) & (advice.ratios(metrics).min(1) < _BEATEN)


def _joined(front: Front, chosen: Design) -> list[Design]:
    """The front's designs with the chosen one among them, and none that another beats.

    Any that beats the chosen one on every objective lacks its headroom, or is softer under a load
    in another output. It is left out.
    """
    designs = list(front.designs)
    if chosen in designs:
        return designs
    F, own = (objective_table(each, front.objectives, log=False) for each in (designs, [chosen]))
    apart = np.array(~((own >= F).all(1) | (own <= F).all(1)))
    if apart.all() and len(designs) == front.settings.max_designs:  # it takes its neighbour's place
        N = normalise(objective_table([*designs, chosen], front.objectives))
        distances = np.linalg.norm(N[:-1] - N[-1], axis=1)
        distances[F.argmin(0)] = np.inf
        apart[distances.argmin()] = False
    designs = [*(design for design, kept in zip(designs, apart, strict=True) if kept), chosen]
    order = np.lexsort(objective_table(designs, front.objectives, log=False).T[::-1])
    return [designs[i] for i in order]


def _with_ladder(front: Front, chosen: Design, goal: Array) -> Front:
    """Two steps either way, among the designs that are as sound as the chosen one.

    A gentler design spends less, and a stiffer one gives way less or, with no load, settles sooner.
    Each step is the best by its `goal` of those that go at least that far.
    """
    designs, faults = front.designs, blame([faults_of(design) for design in front.designs])
    row, metrics = designs.index(chosen), chosen.metrics
    names = ["control_effort" if "control_effort" in metrics else "control_energy"]
    names.append("load_error" if "load_error" in front.objectives else "settling_time")
    table = np.log(objective_table(designs, names, log=False).clip(1e-300, 1e300))
    sides = []
    for values, other in (table.T, table.T[::-1]):
        # Neither end of the ladder goes where the front has given up on settling.
        fair = (faults <= faults[row]) & (goal <= goal[row] + np.log(4)) & (other > other[row])
        reach = min(values[row] - values[fair].min(initial=values[row]), np.log(10))
        steps = [fair & (values <= values[row] - share * reach) for share in (0.45, 0.9)]
        rows = [int(np.where(step, goal, np.inf).argmin()) for step in steps if reach > 0.02]
        sides.append([designs[i].id for i in dict.fromkeys(rows)])
    ladder = (*sides[0][::-1], chosen.id, *sides[1])
    return replace(front, recommended=chosen.id, gentle_to_stiff=ladder if len(ladder) > 1 else ())
