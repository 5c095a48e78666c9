"""The search of a gain and its Kalman filter, beside a pymoo and python-control script."""

import statistics
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import linalg

from core import Scenario, Search, Settings, load_plant
from core.problem.metrics import DEFAULT_OBJECTIVES
from core.search.session import Scores, Session
from core.support.arrays import Array
from core.tuning.methods.diagonal import diagonal_problem
from core.tuning.question.problem import Problem

from .peers import run_peer

ROBOT = load_plant(Path(__file__).parents[1] / "tests/cases/robot.json")
DT, NOISE = 0.01, np.array([0.001, 0.002])
PEAK_INPUT, INPUT_NOISE, DISK_MARGIN = 12, 0.25, 0.6
EVALUATIONS = 6000
SCRIPTED = 1000  # of the script's evaluations are run, and its time is scaled up
SETTINGS = Settings(
    scenario=Scenario(sensors=dict(enumerate(NOISE.tolist())), sample_time=DT),
    requirements=[
        f"peak_input<={PEAK_INPUT}",
        f"input_noise<={INPUT_NOISE}",
        f"disk_margin>={DISK_MARGIN}",
    ],
    objectives=DEFAULT_OBJECTIVES,
    evaluations=EVALUATIONS,
)


class ScriptedObserver:
    """The same weights, bounds, horizon, objectives and requirements, one design at a time."""

    FREQUENCIES = 200

    def __init__(self, problem: Problem, method: str) -> None:
        import control

        self._problem, self._method = problem, method
        self.lower, self.upper = problem.lower, problem.upper
        self._plant = control.c2d(control.ss(ROBOT.A, ROBOT.B, ROBOT.C, 0), DT)
        self._t = np.arange(round(problem.model.horizon / DT) + 1) * DT
        self._omega = np.geomspace(
            0.1 / problem.model.horizon, 0.999 * np.pi / DT, self.FREQUENCIES
        )

    def evaluate(self, X: Array) -> Scores:
        Q, R, W = self._problem.model.matrices(self._problem.box.decode(X))
        assert W is not None
        rows = np.array([self.one(*weights) for weights in zip(Q, R, W, strict=True)])
        return Scores(rows[:, :3], rows[:, 3])

    def one(self, Q: Array, R: Array, W: Array) -> list[float]:
        """Settling time, overshoot, log energy, and how far the requirements are missed."""
        import control

        A, B, C, V = self._plant.A, self._plant.B, self._plant.C, np.diag(NOISE**2)
        n, p = C.T.shape
        try:
            K = control.dlqr(A, B, Q, R, method=self._method)[0]
            P = control.dlqe(A, np.eye(n), C, W, V, method=self._method)[1]
        except (ArithmeticError, ValueError, Warning):  # python-control raises Slycot's warnings
            return [0, 0, 0, np.inf]
        L = np.linalg.solve(C @ P @ C.T + V, C @ P).T  # dlqe's own gain is the predictor's
        closed, kept = A - B @ K, np.eye(n) - L @ C
        law = control.ss(closed @ kept, closed @ L, K @ kept, K @ L, DT)

        # The state is [plant; prediction], the input is the noise, and the outputs are y and u.
        loop = control.ss(
            np.block([[A - B @ law.D @ C, -B @ law.C], [law.B @ C, law.A]]),
            np.vstack([-B @ law.D, law.B]),
            np.block([[C, np.zeros((p, n))], [-law.D @ C, -law.C]]),
            np.vstack([np.zeros((p, p)), -law.D]),
            DT,
        )
        start = np.r_[ROBOT.x0, np.zeros(n)]
        y, u = np.split(np.asarray(control.initial_response(loop, self._t, start).outputs), [p])
        z = y / np.where(y[:, 0] != 0, y[:, 0], y[np.arange(p), abs(y).argmax(1)])[:, None]
        last = np.flatnonzero((abs(z) > 0.02).any(0)).max(initial=0)
        X = linalg.solve_discrete_lyapunov(loop.A, loop.B @ V @ loop.B.T)
        noise = np.sqrt(abs(np.diag(loop.C @ X @ loop.C.T + loop.D @ V @ loop.D.T)[p:]).max())
        margin = control.disk_margins(law * self._plant, self._omega)[0]
        ratios = np.array([abs(u).max() / PEAK_INPUT, noise / INPUT_NOISE, DISK_MARGIN / margin])
        missed = np.log(ratios.clip(1)).sum() + abs(z[:, -1]).max() * (last == len(self._t) - 1)
        return [self._t[last], max(0, -z.min()), np.log10(DT * (u**2).sum()), missed]


def _processor_seconds(work: Callable[..., object], *arguments: object) -> float:
    began = time.process_time()
    work(*arguments)
    return time.process_time() - began


def _ours(seed: int) -> None:
    """Set-up, search and the final verification: all that a user waits for."""
    Search(ROBOT, SETTINGS.replace(seed=seed)).run(threads=1)


def _script(problem: ScriptedObserver, evaluations: int) -> None:
    run_peer("NSGA-II", Session(problem, evaluations), 3, 0)


def main() -> None:
    _ours(0)  # imports, which neither side should pay for
    ours = statistics.median(_processor_seconds(_ours, seed) for seed in range(3))
    print("| Script's Riccati solver | Ours, s | Script, s | Ratio |")
    print("| --- " * 4 + "|")
    for method in ("scipy", "slycot"):
        problem = ScriptedObserver(diagonal_problem(ROBOT, SETTINGS), method)
        _script(problem, 20)
        script = _processor_seconds(_script, problem, SCRIPTED) * EVALUATIONS / SCRIPTED
        print(f"| {method} | {ours:.2f} | {script:.0f} | {script / ours:.1f} |", flush=True)
