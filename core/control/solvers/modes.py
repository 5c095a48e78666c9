"""A stack of stable loops in their modes, where responses are sums of exponentials or fractions.

That is far quicker than working with the matrices, but goes wrong where modes nearly coincide. So
every use asks how large its error may be, and works with the matrices where that is too large.
"""

from dataclasses import dataclass

import numpy as np

from ...support.arrays import Array, Indices, Mask
from .stacks import Poles, eigenvalues, inverse

ROUNDING = 4e-16


@dataclass(frozen=True)
class Modes:
    """A = V diag(poles) W, for each loop.

    `room` is each pole's distance from instability. The modes are exact for a matrix that differs
    from A by at most `slip` times that, in their own coordinates.
    """

    poles: Poles
    V: Poles
    W: Poles
    room: Array
    slip: Array

    @classmethod
    def of(cls, A: Array, discrete: bool) -> "Modes":
        try:
            poles, V = (np.asarray(M, complex) for M in np.linalg.eig(A))
        except np.linalg.LinAlgError:
            poles, V = eigenvalues(A), np.full(A.shape, np.nan, complex)
        W, room = inverse(V), np.asarray(abs(1 - abs(poles) if discrete else poles.real), float)
        slip = abs(W) @ (abs(A @ V - V * poles[:, None]) + ROUNDING * abs(A) @ abs(V))
        return cls(poles, V, W, room, slip / room[..., None])

    def __getitem__(self, rows: Indices | Mask | slice) -> "Modes":
        return Modes(self.poles[rows], self.V[rows], self.W[rows], self.room[rows], self.slip[rows])

    def error(self, left: np.ndarray, right: np.ndarray) -> Array:
        """The most by which C exp(At) x may be wrong, given C V and W x."""
        return abs(left) @ self.slip @ abs(right)
