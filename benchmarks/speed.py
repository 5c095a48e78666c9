"""A whole search beside pymoo's NSGA-II driving python-control, at equal evaluations."""

import statistics
import time
from collections.abc import Callable
from functools import partial

from core import Plant, Search, Settings
from core.problem import Problem
from core.search.session import Session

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


def _seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def _ours(plant: Plant, threads: int) -> None:
    """Set-up, search and the final verification: all that a user waits for."""
    Search(plant, Settings()).run(threads=threads)


def main() -> None:
    known = all_plants()
    plants = [known[name] for name in CHOSEN if name in known]
    if "coupled_springs_60" not in known:
        plants.append(mass_chain(60))
    warm = ScriptedProblem(Problem(plants[0], Settings()))
    run_peer("NSGA-II", Session(warm, 20), 3, 0)
    _ours(plants[0], 1)
    print("| Plant | States | Script, s | Ours, s | Ratio | Ours on two threads, s |")
    print("| --- " * 6 + "|")
    for plant in plants:
        large = plant.n > 20
        ours = statistics.median(
            _seconds(partial(_ours, plant, 1)) for _ in range(1 if large else 3)
        )
        problem = Problem(plant, Settings())
        session = Session(ScriptedProblem(problem), problem.settings.evaluations or 0)
        script = _seconds(partial(run_peer, "NSGA-II", session, 3, 0))
        shared = f"{_seconds(partial(_ours, plant, 2)):.1f}" if large else ""
        print(
            f"| {plant.name} | {plant.n} | {script:.1f} | {ours:.2f} | {script / ours:.1f} "
            f"| {shared} |",
            flush=True,
        )
