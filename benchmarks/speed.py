"""A whole search beside pymoo's NSGA-II driving python-control, at equal evaluations."""

import statistics
import time
from collections.abc import Callable

from core import Plant, Search, Settings
from core.search.session import Session
from core.tuning.evaluation import Problem

from .peers import ScriptedProblem, run_peer
from .plants import all_plants, mass_chain

CHOSEN = (
    "pendulum",
    "ctms_motor_position",
    "flare",
    "double_inverted_pendulum_cart",
    "quadrotor",
    "quadrotor_crazyflie_20hz",
    "vehicle_string_8",
    "compleib_ac10_b767_flutter",
    "coupled_springs_60",
)


def _seconds(work: Callable[..., object], *arguments: object) -> float:
    began = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - began


def _ours(plant: Plant, threads: int) -> None:
    """Set-up, search and the final verification: all that a user waits for."""
    Search(plant, Settings()).run(threads=threads)


def _script(plant: Plant, method: str, evaluations: int) -> None:
    problem = ScriptedProblem(Problem(plant, Settings()), method)
    run_peer("NSGA-II", Session(problem, evaluations), 3, 0)


def main() -> None:
    known = all_plants()
    plants = [known[name] for name in CHOSEN if name in known]
    if "coupled_springs_60" not in known:
        plants.append(mass_chain(60))
    _ours(plants[0], 1)  # imports, which neither side should pay for
    _script(plants[0], "scipy", 20)
    print("| Plant | States | Ours, s | Script, s | Ratio | With Slycot | Ours on two threads, s |")
    print("| --- " * 7 + "|")
    for plant in plants:
        large = plant.n > 20
        ours = statistics.median(_seconds(_ours, plant, 1) for _ in range(1 if large else 5))
        plain, slycot = (_seconds(_script, plant, method, 3000) for method in ("scipy", "slycot"))
        shared = f"{_seconds(_ours, plant, 2):.1f}" if large else ""
        print(
            f"| {plant.name} | {plant.n} | {ours:.2f} | {plain:.1f} | {plain / ours:.1f} "
            f"| {slycot / ours:.1f} | {shared} |",
            flush=True,
        )
