"""How much sooner any diagonal design settles than the knee, at no more overshoot or energy."""

import contextlib

import numpy as np

from core import Front, tune
from core.front.front import objective_table
from core.problem.metrics import DEFAULT_OBJECTIVES
from core.search.cma import CmaEs, descend, shortfalls
from core.search.session import Finished, Session
from core.support.arrays import Array
from core.tuning.methods.diagonal import diagonal_problem

from .plants import all_plants

EVALUATIONS = 6000


def best_share(front: Front) -> float:
    """By CMA-ES from the knee, with ever longer first steps, under the front's own guards."""
    guards = [g for g in front.settings.guards or () if g not in front.dropped_guards]
    problem = diagonal_problem(front.plant, front.settings.replace(guards=guards))
    session, rng = Session(problem, EVALUATIONS), np.random.default_rng(1)
    bar, centre = (
        objective_table([front.knee], front.objectives)[0],
        problem.box.points_of([front.knee])[0],
    )
    scales, best = np.array([bar[0], bar[1] + 0.1, 0.7]), [bar[0]]

    def evaluate(X: Array) -> tuple[Array, Array]:
        scores = session.evaluate(X.clip(0, 1))
        best.extend(scores.objectives[scores.feasible & (scores.objectives <= bar).all(1), 0])
        return shortfalls(scores.objectives, scores.violation, bar, scales, 0)

    with contextlib.suppress(Finished):
        for spread in (0.05, 0.15, 0.3) * 9:
            descend(evaluate, CmaEs(centre, np.full(len(centre), spread), 40), rng, 60)
    return float(min(best) / bar[0])


def main() -> None:
    print("| Plant | Best diagonal design's settling time over the knee's |\n| --- | --- |")
    for name, plant in all_plants(20).items():
        front = tune(plant, objectives=DEFAULT_OBJECTIVES)
        if front.baseline is None:  # otherwise the recommendation is not the knee
            print(f"| {name} | {best_share(front):.2f} |", flush=True)
