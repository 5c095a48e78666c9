"""Levenberg-Marquardt: SciPy's MINPACK, from random starts."""

import contextlib
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.random import Generator
from pydantic import Field

from ...support.arrays import Array
from .. import fields
from ..session import Algorithm, Options, Scores, Session

_STEP = 1e-4  # of the finite differences, in radians
_TOLERANCE = 1e-5
_REJECTED = 1e100  # a residual that no step is accepted with
_EVALUATIONS_AN_ITERATION = 10  # a point and its differences, if there are nine weights


class MarquardtOptions(Options):
    iterations: int = fields.iterations(150)
    damping: float = Field(
        10,
        ge=0.01,
        le=1e4,
        title="Damping λ",
        description="The first step is at most 1/λ of the way across; MINPACK then adapts it.",
    )


class _Feasible(Exception):
    """The descent on the violation has reached these angles, which have none."""


class _Descent:
    """The box seen through angles, x = lower + width sin²(z), because MINPACK takes no bounds."""

    def __init__(self, session: Session, damping: float) -> None:
        self._session, self._damping = session, damping
        self._scores = lru_cache(2)(self._stencil)  # MINPACK asks for a point, then its slopes

    def from_angles(self, z: Array) -> None:
        """Descend on the violation until there is none, then on the fitness."""
        try:
            self._minimise(z, self._violation)
        except _Feasible as reached:
            self._minimise(reached.args[0], self._fitness)

    def _stencil(self, z: tuple[float, ...]) -> Scores:
        """A point and its forward differences, in one batch."""
        lower, upper = self._session.lower, self._session.upper
        angles = np.add(z, _STEP * np.eye(len(z) + 1, len(z), -1))
        return self._session.evaluate(lower + (upper - lower) * np.sin(angles) ** 2)

    def _violation(self, z: Array) -> Array:
        violation = self._scores(tuple(z)).violation
        if violation[0] == 0:
            raise _Feasible(z)
        return 0.1 + violation[:, None]  # aim beyond the boundary, or the steps only approach it

    def _fitness(self, z: Array) -> Array:
        """The roots of eq. 19's brackets, whose squares sum to twice the fitness."""
        scores = self._scores(tuple(z))
        assert scores.terms is not None
        return np.where(scores.feasible[:, None], np.sqrt(scores.terms), np.inf)

    def _minimise(self, start: Array, table: Callable[[Array], Array]) -> None:
        from scipy.optimize import leastsq

        # MINPACK wants as many residuals as unknowns: zeros make up the number. It also gets an
        # idle last unknown, without which SciPy 1.17's steps on a Jacobian of low rank vary in
        # their last digits from call to call, and a seed would not repeat a run.
        D = len(start)

        def residuals(move: Array) -> Array:
            return np.pad(np.minimum(table(start + move[:D])[0], _REJECTED), (0, D))

        def slopes(move: Array) -> Array:
            with np.errstate(invalid="ignore"):
                rows = table(start + move[:D])
                J = (rows[1:] - rows[0]).T / _STEP
            return np.pad(np.where(np.isfinite(J), J, 0), ((0, D), (0, 1)))

        # Its covariance estimate, which is not used, may overflow.
        with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
            leastsq(
                residuals,
                np.zeros(D + 1),
                Dfun=slopes,
                full_output=True,
                ftol=_TOLERANCE,
                xtol=_TOLERANCE,
                factor=np.pi / 2 / self._damping,
                diag=np.ones(D + 1),
            )


def run(session: Session, rng: Generator, options: MarquardtOptions) -> None:
    descent = _Descent(session, options.damping)
    while True:
        descent.from_angles(np.arcsin(np.sqrt(rng.random(len(session.lower)))))


LM = Algorithm(
    "lm",
    "Levenberg-Marquardt",
    "SciPy's gradient method, started afresh from a random point whenever it converges.",
    MarquardtOptions,
    run,
    lambda options: options.iterations * _EVALUATIONS_AN_ITERATION,
)
