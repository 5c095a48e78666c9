"""Time and peak memory against the budget and the plant's size, each in a fresh process."""

import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from core import BUILTIN_PLANTS, Plant, tune

from .plants import mass_chain


def _measure(plant: Plant, evaluations: int) -> tuple[float, float, int]:
    import resource  # Unix only

    began = time.perf_counter()
    front = tune(plant, evaluations=evaluations)
    seconds = time.perf_counter() - began
    front.to_dict()
    unit = 1 if sys.platform == "darwin" else 1024
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6, len(front)


def main() -> None:
    small = [BUILTIN_PLANTS[name].build() for name in ("pendulum", "quadrotor")]
    cases = [*((p, budget) for p in small for budget in (3000, 30_000)), (mass_chain(100), 3000)]
    print("| Plant | Evaluations | Seconds | Peak memory, MB | Designs |\n" + "| --- " * 5 + "|")
    for plant, budget in cases:
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
            seconds, peak, designs = pool.submit(_measure, plant, budget).result()
        print(f"| {plant.name} | {budget} | {seconds:.2f} | {peak:.0f} | {designs} |", flush=True)
