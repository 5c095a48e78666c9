"""From a fitted model to a plant: its states, its operating point, its limits and a first job."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space, qr

from ...equations.physics import OperatingPoint, Physics
from ...logs import Record
from ...plants.plant import Plant
from ...support.arrays import Array
from ...support.errors import InputError
from .modes import Modes
from .pieces import Piece, Scales
from .regression import Solution

_ROUNDING = 1e-11
_HOLDABLE = 0.05  # how far an output must move between equilibria, in scaled units, to be tracked
_MOVE = 0.25  # of an input's room at rest, and of the range that the output covered
_LEAST_ROOM = 0.2  # of an input's range, on each side of its operating value

Ends = tuple[float, float]


@dataclass(frozen=True)
class Coordinates:
    """States that any model of these logs has: outputs, and rates of the outputs' free motion.

    Each of `rows` is an output and how often it is differentiated. `rate` is a typical pole, which
    keeps the states of one size.
    """

    rows: tuple[tuple[int, int], ...]
    rate: float
    scales: Scales
    step: float

    def scaled(self, solution: Solution) -> tuple[Array, Array, Array, Array]:
        """A, B and C in the fit's own units, and the change of states that gives them."""
        A, C = solution.modes.A, solution.modes.C
        T = np.array([C[i] @ np.linalg.matrix_power(A / self.rate, k) for i, k in self.rows])
        A, C = (np.linalg.solve(T.T, M.T).T for M in (T @ A, C))
        A[abs(A) < _ROUNDING * self.rate], C[abs(C) < _ROUNDING] = 0, 0
        for state, (output, rates) in enumerate(self.rows):
            if not rates:
                C[output] = np.eye(len(A))[state]
        return A, T @ solution.B, C, T

    @property
    def sizes(self) -> Array:
        return self.scales.y_size[[output for output, _ in self.rows]]

    def matrices(self, solution: Solution) -> tuple[Array, Array, Array, Array]:
        """A, B, C and D, in seconds and the logs' units."""
        A, B, C, _ = self.scaled(solution)
        x, u, y = self.sizes, self.scales.u_size, self.scales.y_size
        return (
            A * (x[:, None] / x) / self.step,
            B * (x[:, None] / u) / self.step,
            C * (y[:, None] / x),
            np.zeros((len(y), len(u))),
        )


def coordinates_for(modes: Modes, scales: Scales, step: float) -> Coordinates:
    """Take the outputs first, and then their rates, passing over any that adds little."""
    moving = abs(modes.poles)[abs(modes.poles) > 0]
    rate = float(np.exp(np.log(moving).mean())) if len(moving) else 0.1
    n, p = modes.order, len(modes.C)
    seen = np.array([modes.C @ np.linalg.matrix_power(modes.A / rate, k) for k in range(n)])
    seen /= abs(seen[: 1 + (n > p)]).max((0, 1)) + 1e-300
    for least in (0.05, 1e-3, 1e-6, 1e-12):
        rows, basis = list[tuple[int, int]](), np.zeros((0, n))
        for k, i in np.ndindex(n, p):
            new = seen[k, i] - basis.T @ (basis @ seen[k, i])
            is_next = len(rows) < n and (not k or (i, k - 1) in rows)
            if is_next and np.linalg.norm(new) > least * np.linalg.norm(seen[k, i]):
                rows.append((i, k))
                basis = np.vstack([basis, new / np.linalg.norm(new)])
        if len(rows) == n:
            return Coordinates(tuple(rows), rate, scales, step)
    raise InputError(f"The logs do not show {n} states. Choose a lower order.", "order")


class Realisation:
    """A model about the equilibrium that lies nearest to the middle of its logs."""

    def __init__(
        self,
        solution: Solution,
        records: Sequence[Record],
        pieces: Sequence[Piece],
        states: Coordinates,
    ) -> None:
        self._solution, self._states, self._scales = solution, states, states.scales
        A, B, C, T = states.scaled(solution)
        n, m = B.shape
        drift, offsets = solution.constants(np.array([float(len(piece)) for piece in pieces]))
        logged = np.hstack([np.vstack([piece.y, piece.u]) for piece in pieces])
        self._low, self._high = logged.min(1), logged.max(1)
        for record in records:  # the pieces may be averaged, or only some of the logs
            u = (record.inputs - self._scales.u_mean) / self._scales.u_size
            self._low[-m:] = np.minimum(self._low[-m:], u.min(0))
            self._high[-m:] = np.maximum(self._high[-m:], u.max(0))
        rates = np.hstack([A, B]) / states.rate
        shown = np.block([[C, np.zeros((len(C), m))], [np.zeros((m, n)), np.eye(m)]])
        any_rest = np.linalg.lstsq(rates, -T @ drift / states.rate)[0]
        rests, levels = null_space(rates), np.r_[offsets, np.zeros(m)]
        middle = (self._low + self._high) / 2 - levels
        rest = any_rest + rests @ np.linalg.lstsq(shown @ rests, middle - shown @ any_rest)[0]
        self._means = np.r_[self._scales.y_mean, self._scales.u_mean]
        self._sizes = np.r_[self._scales.y_size, self._scales.u_size]
        self._rest = shown @ rest + levels  # the outputs and then the inputs, as all these are
        self._directions = np.linalg.qr(shown @ rests)[0]
        self._p = len(C)
        _, R, order = qr(self._directions[: len(C)].T, pivoting=True)
        self._holdable = sorted(order[: int((abs(R.diagonal()) > _HOLDABLE).sum())].tolist())

    def _absolute(self, row: int, value: float) -> float:
        """In the logs' units, to about a thousandth of the signal's spread."""
        digits = 3 - int(np.floor(np.log10(self._sizes[row])))
        return round(float(self._means[row] + self._sizes[row] * value), digits) + 0.0

    def _input_ends(self) -> tuple[Array, Array]:
        """The range that each input covered, mirrored if it rests near an end of that."""
        low, rest, high = (values[self._p :] for values in (self._low, self._rest, self._high))
        room = np.maximum(rest - low, high - rest)
        cramped = np.minimum(rest - low, high - rest) < _LEAST_ROOM * (high - low)
        return np.where(cramped, rest - room, low), np.where(cramped, rest + room, high)

    def plant(self, record: Record, name: str) -> Plant:
        """The plant, with the signals of this log."""
        p, rows = self._p, self._states.rows
        matrices = self._states.matrices(self._solution)
        rest = np.array([self._absolute(*each) for each in enumerate(self._rest)])
        taken = {*record.input_names, *record.output_names}
        spare = (f"x{i}" for i in range(len(rows) + len(taken) + 2) if f"x{i}" not in taken)
        made_up = [name for name in spare if int(name[1:]) > sum(not k for _, k in rows)]
        states = [made_up.pop(0) if k else record.output_names[i] for i, k in rows]
        point = OperatingPoint(
            np.array([0 if k else rest[i] for i, k in rows], float),
            rest[p:],
            rest[:p],
            (*states, *record.input_names),
        )
        ends = zip(record.input_names, *self._input_ends(), strict=True)
        return Plant(
            *matrices,
            name=name,
            x0=np.eye(len(rows))[0] * float(f"{self._states.sizes[0]:.2g}"),
            states=states,
            inputs=record.input_names,
            outputs=record.output_names,
            state_units=["" if k else record.output_units[i] for i, k in rows],
            input_units=record.input_units,
            output_units=record.output_units,
            # A spare input would be spent on keeping a watched output still, at any cost.
            watched=self._holdable if 0 < len(self._holdable) < len(record.input_names) else None,
            canonical=any(k for _, k in rows),
            limits={
                signal: (self._absolute(row, low), self._absolute(row, high))
                for row, (signal, low, high) in enumerate(ends, p)
            },
            _physics=Physics(matrices, point),
        )

    def moves(self, outputs: Sequence[str]) -> list[dict[str, Ends]]:
        """A move for each output that the inputs can hold at will, while the others stay."""
        p, held, (low, high) = self._p, self._holdable, self._input_ends()
        room = np.minimum(self._rest[p:] - low, high - self._rest[p:])
        needed = self._directions[p:] @ np.linalg.pinv(self._directions[held])
        moves = []
        for row, inputs in zip(held, needed.T, strict=True):
            size = _MOVE / max(1 / (self._high - self._low)[row], (abs(inputs) / room).max())
            size = float(f"{size * self._sizes[row]:.2g}") / self._sizes[row]
            moves.append(
                {
                    outputs[i]: (
                        self._absolute(i, self._rest[i]),
                        self._absolute(i, self._rest[i] + size * (i == row)),
                    )
                    for i in held
                }
            )
        return moves
