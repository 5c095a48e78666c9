"""pymoo's optimisers, on our evaluator or on the script that a designer would write."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.problem import Problem as PymooProblem
from pymoo.optimize import minimize

from core.search.session import Finished, Scores, Session
from core.support.arrays import Array
from core.tuning.question.problem import Problem

PEERS = {"NSGA-II": NSGA2, "SMS-EMOA": SMSEMOA}


def run_peer(name: str, session: Session, objectives: int, seed: int) -> None:
    """Run a peer with its default settings until the session's budget is spent."""

    class Wrapped(PymooProblem):
        def _evaluate(self, X: Array, out: dict[str, Any], *_: Any, **__: Any) -> None:
            scores = session.evaluate(X)
            out["F"] = np.where(scores.feasible[:, None], scores.objectives, 1e9)
            out["G"] = np.minimum(scores.violation, 1e9)

    problem = Wrapped(
        n_var=len(session.lower),
        n_obj=objectives,
        n_ieq_constr=1,
        xl=session.lower,
        xu=session.upper,
    )
    with contextlib.suppress(Finished), np.errstate(all="ignore"):
        minimize(problem, PEERS[name](), ("n_eval", 2 * session.budget), seed=seed)


class ScriptedProblem:
    """The default objectives by python-control's `lqr` and `initial_response`, one at a time."""

    SAMPLES = 1024

    def __init__(self, problem: Problem, method: str) -> None:
        self._method = method  # of the Riccati solver: "scipy", or the optional "slycot"
        self.lower, self.upper = problem.lower, problem.upper
        self._decode: Callable[[Array], Array] = problem.box.decode
        self._plant, self._watched = problem.model.plant, problem.model.task.watched
        self._t = np.arange(self.SAMPLES) * (
            self._plant.dt or problem.model.horizon / (self.SAMPLES - 1)
        )

    def evaluate(self, X: Array) -> Scores:
        rows = np.array([self._one(weights) for weights in self._decode(X)])
        return Scores(rows[:, :3], rows[:, 3])

    def _one(self, weights: Array) -> list[float]:
        import control

        plant, t = self._plant, self._t
        solver = control.dlqr if plant.dt else control.lqr
        Q, R = np.diag(weights[: plant.n]), np.diag(weights[plant.n :])
        try:
            K = solver(plant.A, plant.B, Q, R, method=self._method)[0]
        except (ArithmeticError, ValueError, Warning):  # python-control raises Slycot's warnings
            return [0, 0, 0, np.inf]
        C = np.vstack([(plant.C - plant.D @ K)[self._watched], -K])
        loop = control.ss(plant.A - plant.B @ K, np.zeros((plant.n, 1)), C, 0, plant.dt or 0)
        signals = control.initial_response(loop, t, plant.x0, squeeze=False).outputs
        e, u = np.split(signals.reshape(len(C), -1), [len(self._watched)])
        peak = e[np.arange(len(e)), abs(e).argmax(1)]
        z = e / np.where(e[:, 0] != 0, e[:, 0], peak)[:, None]
        last = np.flatnonzero((abs(z) > 0.02).any(0)).max(initial=0)
        unsettled = abs(z[:, -1]).max() if last == len(t) - 1 else 0
        return [t[last], max(0, -z.min()), np.log10(np.trapezoid((u**2).sum(0), t)), unsettled]
