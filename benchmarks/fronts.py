"""Front quality beside pymoo: one evaluator, one set of bounds, one budget, many seeds."""

import contextlib
import json
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from typing import Any
from unittest import mock

import numpy as np

from core import Front, Settings, paper_objectives
from core.problem.metrics import DEFAULT_OBJECTIVES
from core.search import mechanisms
from core.search.indicators import hypervolume, nondominated, thin
from core.search.session import Finished, Session
from core.support.arrays import Array
from core.tuning.methods.diagonal import diagonal_problem
from core.tuning.question.problem import Problem
from core.tuning.running.steering import Steering

from .fronts_report import OURS, PEER_NAMES, report
from .peers import run_peer
from .plants import BUILT_IN, RESULTS, all_plants

BUDGET = 3000
LONG_BUDGET = 20_000
SIZE = 100  # every front is thinned to this
SEEDS = 11
ABLATION_SEEDS = 5
FIVE_OBJECTIVE_SEEDS = 3  # on the built-in plants only: SMS-EMOA takes half a minute a run
ABLATIONS: dict[str, dict[str, Any]] = {
    "no annealing": {"options": {"annealing_steps": 0}},
    "no polish": {"options": {"polish": False}},
    "no repair": {"options": {"repair": 0}},
    "no leaders by weights": {"options": {"weighted_share": 0}},
    "only leaders by weights": {"options": {"weighted_share": 1}},
    "no domination reward": {"options": {"reward": 0}},
    "Gaussian wells": {},
    "linear weights": {"scale": "linear"},
    "rmo-qpso-paper": {"algorithm": "rmo-qpso-paper", "options": {}, "scale": "log"},
}


def _gaussian_well(centre: Array, length: Array, rng: np.random.Generator) -> Array:
    return centre + length * rng.normal(scale=2**0.5, size=length.shape)


def search(base: Problem, method: str, seed: int, budget: int = BUDGET) -> Session:
    """Run one method. A peer's front is drawn from all that it evaluated, which flatters it."""
    if method in PEER_NAMES:
        session = Session(base, budget, capacity=1000)
        run_peer(method, session, len(base.settings.objectives), seed)
        return session
    problem = diagonal_problem(base.model.plant, base.settings.replace(**ABLATIONS.get(method, {})))
    problem = replace(
        problem, settings=problem.settings.replace(max_designs=200 if budget == BUDGET else 500)
    )
    session = Steering(
        problem, Front(base.model.plant, problem.settings, ()), budget, lambda: None
    ).session
    well = _gaussian_well if method == "Gaussian wells" else mechanisms.quantum_well
    with contextlib.suppress(Finished), mock.patch.object(mechanisms, "quantum_well", well):
        problem.optimiser(problem, session, np.random.default_rng(seed))
    return session


def compare(name: str, five: bool) -> dict[str, Any]:
    """Each method's shares of the pooled front's hypervolume, seed by seed, on one plant."""
    plant = all_plants()[name]
    settings = Settings(objectives=paper_objectives(plant) if five else DEFAULT_OBJECTIVES)
    problem = diagonal_problem(
        plant, settings.replace(guards=())
    )  # only a whole `Search` can give one up
    seeds = dict.fromkeys((OURS, *PEER_NAMES), FIVE_OBJECTIVE_SEEDS if five else SEEDS)
    seeds |= {} if five else dict.fromkeys(ABLATIONS, ABLATION_SEEDS)
    runs = {m: [search(problem, m, seed) for seed in range(count)] for m, count in seeds.items()}
    long = [search(problem, m, 100, LONG_BUDGET) for m in (OURS, PEER_NAMES[0])]
    fronts = [s.archive.front for s in (*long, *(s for group in runs.values() for s in group))]
    pooled = np.vstack([F for F in fronts if len(F)])
    pooled = pooled[nondominated(pooled)]
    whole = hypervolume(pooled, pooled)

    def share(F: Array) -> float:
        return hypervolume(F[thin(F, SIZE)], pooled) / whole

    shares = {m: [share(s.archive.front) for s in group] for m, group in runs.items()}
    if five:
        return {"shares": shares}
    spent = list(range(BUDGET // 25, BUDGET + 1, BUDGET // 25))
    curves = [
        np.interp(
            spent, [count for count, _ in s.checkpoints], [share(F) for _, F in s.checkpoints]
        )
        for s in runs[OURS]
    ]
    return {"shares": shares, "spent": spent, "curve": np.median(curves, axis=0).tolist()}


def _stored(name: str, five: bool) -> dict[str, Any]:
    path = RESULTS / f"fronts-{name}-{5 if five else 3}.json"
    if not path.exists():
        path.write_text(json.dumps(compare(name, five)))
        print(f"  measured {path.name}", flush=True)
    result: dict[str, Any] = json.loads(path.read_text())
    return result


def main(workers: int | None = None) -> None:
    """Measure whatever benchmarks/results does not hold yet, and print the tables."""
    RESULTS.mkdir(exist_ok=True)
    plants = all_plants(max_states=20)
    names = sorted(plants, key=lambda name: (plants[name].n, name))
    with ProcessPoolExecutor(workers, mp_context=get_context("spawn")) as pool:
        three = {name: pool.submit(_stored, name, False) for name in names}
        five = {name: pool.submit(_stored, name, True) for name in BUILT_IN}
        report(plants, *({name: job.result() for name, job in g.items()} for g in (three, five)))
