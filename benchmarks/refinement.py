"""What `refine` gains on the first release's balanced designs, beside what a free K would."""

import contextlib
import math
import statistics
import time
from typing import Any

import numpy as np

from core import Design, Front, Plant, refine, tune
from core.control.metrics.evaluator import MetricEvaluator
from core.control.solvers.riccati import Gains, stable
from core.control.solvers.stacks import eigenvalues
from core.front.design import gain_of, model_of
from core.front.front import objective_table
from core.search.cma import CmaEs
from core.search.indicators import knee
from core.support.formats import write_json

from .plants import RESULTS, all_plants
from .release import released

MOST_STATES = 20


def released_knees(plants: dict[str, Plant]) -> dict[str, tuple[Front, Design]]:
    """Each plant's default front from the release, and its knee by the release's rule."""
    RESULTS.mkdir(exist_ok=True)
    with contextlib.ExitStack() as stack:
        old = None
        for name, plant in plants.items():
            if not (path := RESULTS / f"released-{name}.json").exists():
                old = old or stack.enter_context(released())
                source = RESULTS / "plant.json"
                write_json(source, plant.to_dict())
                write_json(path, old({"plant": name if plant.builtin else str(source)})[1])
    fronts = {name: Front.load(RESULTS / f"released-{name}.json") for name in plants}
    return {
        k: (f, f.designs[knee(objective_table(f.designs, f.objectives))]) for k, f in fronts.items()
    }


def free_gain(start: Design, bar: Design) -> float:
    """The least settling time of any K near `start`'s, at no more overshoot or energy than `bar`'s.

    Its slowest pole must be no slower than the checks, or `bar` itself, allow.
    """
    model, rng, old = (
        model_of(bar),
        np.random.default_rng(0),
        {k: v or 0.0 for k, v in bar.metrics.items()},
    )
    names = ("settling_time", "overshoot", "control_energy", "decays")
    meter, best = MetricEvaluator(model, names, fine=False), start.metrics["settling_time"] or 0.0
    slowest = abs((np.log(abs(bar.poles[0])) / bar.dt) if bar.dt else bar.poles[0].real)
    K0 = gain_of(start)
    strategy = CmaEs(K0.ravel(), 0.05 * (abs(K0) + 0.05 * abs(K0).max(0)).ravel(), 48)
    for _ in range(300):
        K = strategy.ask(rng).reshape(-1, *K0.shape)
        poles = eigenvalues(model.A - model.B @ K)
        ok, merit = stable(poles, bool(model.dt)), np.full(len(K), 1e3)
        found = meter(Gains(K, K, poles, ok)[ok])
        settling = found["settling_time"]
        with np.errstate(all="ignore"):
            needed = np.minimum(slowest, math.log(50) / 6 / settling)
            excess = (found["overshoot"] - old["overshoot"]).clip(0) / (old["overshoot"] + 0.1)
            excess += np.log(found["control_energy"] / old["control_energy"]).clip(0)
            excess += np.log(needed / found["decays"].min(1)).clip(0)
        merit[ok] = np.minimum(settling / old["settling_time"], 99) + 4 * np.nan_to_num(excess)
        best = settling[excess == 0].min(initial=best)
        strategy.tell(merit)
    return best / old["settling_time"]


def main() -> None:
    rows = []
    print(
        "| Plant | States | Refined | Free K | Time over a default search |\n" + "| --- " * 5 + "|"
    )
    for name, (front, design) in released_knees(all_plants(MOST_STATES)).items():
        times = [time.process_time()]
        tune(front.plant)
        times.append(time.process_time())
        best = (*refine(front, design).designs, design)[0]
        times.append(time.process_time())
        ratio = (best.metrics["settling_time"] or 0.0) / (design.metrics["settling_time"] or 1.0)
        rows.append((ratio, free_gain(best, design), (times[2] - times[1]) / (times[1] - times[0])))
        print(
            f"| {name} | {front.plant.n} | " + " | ".join(f"{x:.2f}" for x in rows[-1]) + " |",
            flush=True,
        )
    averages: dict[str, Any] = {
        "Median": statistics.median,
        "Geometric mean": statistics.geometric_mean,
    }
    for label, average in averages.items():
        print(
            f"| {label} | | "
            + " | ".join(f"{average(c):.3f}" for c in zip(*rows, strict=True))
            + " |"
        )
