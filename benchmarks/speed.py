"""Whole searches beside pymoo's NSGA-II driving python-control, by processor time on one thread.

The script's cost a design hardly changes during a search, so it is timed on fewer evaluations and
scaled to the same budget.
"""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from core import Plant, Scenario, Search, Settings, load_plant
from core.problem.metrics import DEFAULT_OBJECTIVES
from core.search.session import Session
from core.support.machine import one_blas_thread
from core.tuning.methods.diagonal import diagonal_problem
from core.tuning.question.problem import Problem

from .peers import ScriptedProblem, run_peer
from .plants import all_plants, mass_chain

THREE = Settings(objectives=DEFAULT_OBJECTIVES)  # what the script measures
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
RINGING = Path(__file__).parents[1] / "tests" / "cases" / "ringing_fast_mode.m"
BUDGET = 3000
SCRIPTED = 400  # four generations; a large plant gets one


def _seconds(*works: Callable[[], object], rounds: int = 1) -> list[float]:
    """The least processor time of each work, taken in turns."""

    def once(work: Callable[[], object]) -> float:
        began = time.process_time()
        work()
        return time.process_time() - began

    return list(map(min, zip(*(map(once, works) for _ in range(rounds)), strict=True)))


def _ours(plant: Plant, settings: Settings = THREE) -> Callable[[], object]:
    """Set-up, search, the final verification and the checks: all that a user waits for."""
    return lambda: Search(plant, settings).run(threads=1)


def _script(problem: Problem, method: str, evaluations: int) -> None:
    with one_blas_thread():
        run_peer("NSGA-II", Session(ScriptedProblem(problem, method), evaluations), 3, 0)


def _beside_the_script(plant: Plant) -> float:
    """Print a plant's row, and return our time."""
    large, problem = plant.n > 20, diagonal_problem(plant, THREE)
    few = SCRIPTED // 4 if large else SCRIPTED
    slycot, plain = (partial(_script, problem, method, few) for method in ("slycot", "scipy"))
    ours, fastest = _seconds(_ours(plant), slycot, rounds=2 if large else 5)
    fastest, slower = fastest * BUDGET / few, _seconds(plain)[0] * BUDGET / few
    print(
        f"| {plant.name} | {plant.n} | {ours:.2f} | {fastest:.1f} | {fastest / ours:.1f} "
        f"| {slower / ours:.1f} |",
        flush=True,
    )
    return ours


def _slow_paths(quadrotor: Plant, sixty_states: float) -> None:
    print("\n| Slow path | Seconds | Beside | Seconds | Ratio |\n" + "| --- " * 5 + "|")

    def row(name: str, slow: float, beside: str, usual: float) -> None:
        print(f"| {name} | {slow:.2f} | {beside} | {usual:.2f} | {slow / usual:.1f} |", flush=True)

    for dt in (0.01, 0.05):
        free = THREE.replace(scenario=Scenario(sample_time=dt))
        held = free.replace(requirements=("disk_margin>=0.8",))
        slow, usual = _seconds(_ours(quadrotor, held), _ours(quadrotor, free))
        row(f"quadrotor at {dt} s, disk_margin>=0.8", slow, "no requirement", usual)
    row(RINGING.name, _seconds(_ours(load_plant(RINGING)))[0], "60 states", sixty_states)


def main() -> None:
    known = all_plants()
    plants = [known[name] for name in CHOSEN if name in known]
    if "coupled_springs_60" not in known:
        plants.append(mass_chain(60))
    _ours(plants[0])()  # imports, which neither side should pay for
    _script(diagonal_problem(plants[0], THREE), "slycot", 20)
    print(
        f"Processor time for {BUDGET:,} evaluations. The script's is scaled from {SCRIPTED}, or "
        f"from {SCRIPTED // 4} above 20 states.\n"
    )
    print("| Plant | States | Ours, s | Script with Slycot, s | Ratio | Without Slycot |")
    print("| --- " * 6 + "|")
    times = [_beside_the_script(plant) for plant in plants]
    _slow_paths(known["quadrotor"], times[-1])
