"""A controller's commands, worked out again from a log's readings."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..support.arrays import Array, Mask
from .law import Law
from .rounding import last_digits
from .session import Session

TOLERANCE = 0.01  # of the commands' own variation, as an RMS
_MOST_ROWS, _STRETCH = 3000, 500  # in all, and over which one memory is fitted
_LEAST_PLATEAU = 5  # rows at a command's extreme, from which it may have been clipped


class Stretch(NamedTuple):
    """Consecutive steps, with the controller's `memory` before them, which is None after a reset.

    Where the memory was `fitted`, no command was clipped, and the law runs without its limits.
    """

    rows: slice
    memory: Array | None
    fitted: bool = False


def rms(values: Array) -> Array:
    """Of each column, where it has values."""
    known = np.isfinite(values)
    return np.sqrt((np.where(known, values, 0) ** 2).sum(0) / np.maximum(known.sum(0), 1))


class Recomputed:
    """`from_reset` has the commands if the controller was reset where the log begins.

    A log may begin later, or lose rows. So where those do not match, `commands` come from whatever
    memory explains the stretch best. Both are NaN in rows that were not checked. `entering` has the
    unclipped commands in the rows where a logged one reaches a `plateau`.
    """

    def __init__(self, law: Law, session: Session) -> None:
        self._law, self._session = law, session
        self._readings, self._logged = session.signals[:, law.sensed], session.commands
        logged = self._logged
        spread = np.maximum(np.nanstd(logged, 0), 1e-3 * np.nanmax(np.abs(logged), 0))
        self.variation = np.maximum(spread, 1e-3 * law.command_sizes)
        ends = (logged == np.nanmin(logged, 0), logged == np.nanmax(logged, 0))
        flat = (end & (end.sum(0) >= _LEAST_PLATEAU) for end in ends)
        is_close = np.isclose(logged[:, None], law.limits, 1e-5, 0).any(1)
        self.plateau: Mask = (next(flat) | next(flat) | is_close) & (np.nanstd(logged, 0) > 0)
        self.from_reset, self.commands, self.entering = np.full((3, *logged.shape), np.nan)
        self.stretches: list[Stretch] = []
        controller, end = law.started(), 0
        for rows in self._checked():
            controller = controller if rows.start == end else law.started()
            memory, end = law.memory(controller) if rows.start == end > 0 else None, rows.stop
            self.from_reset[rows] = found = self._run(law, controller, rows)
            if not law.size or (rms(found - logged[rows]) <= TOLERANCE * self.variation).all():
                self.commands[rows] = found
                self.stretches.append(Stretch(rows, memory))
            else:
                free = np.zeros(len(logged), bool)
                free[rows] = ~self.plateau[rows].any(1)
                self.stretches += map(self._fitted, self._unbroken(free))

    @property
    def errors(self) -> Array:
        return rms(self.commands - self._logged) / self.variation

    def _unbroken(self, usable: Mask) -> list[slice]:
        """Runs of usable rows, in which no step is missing if the controller has a memory."""
        session, size = self._session, self._law.size
        joined = usable[1:] & usable[:-1]
        if size:
            joined &= np.diff(session.steps) < 1.5 * session.spacing / session.period
        edges = pairwise([0, *(np.flatnonzero(~joined) + 1).tolist(), len(usable)])
        return [
            slice(a, b) for a, b in edges if usable[a] and b - a >= (10 + 4 * size if size else 1)
        ]

    def _checked(self) -> list[slice]:
        """Of a long log, the first stretch and those in which the commands move most."""
        found, tables = [], (self._readings, self._session.references, self._logged)
        for run in self._unbroken(np.isfinite(np.hstack(tables).sum(1))):
            edges = np.linspace(run.start, run.stop, -(-(run.stop - run.start) // _STRETCH) + 1)
            found += [slice(a, b) for a, b in pairwise(edges.astype(int).tolist())]

        def stillness(rows: slice) -> float:
            return -(np.ptp(self._logged[rows], axis=0) / self.variation).max()

        found[1:] = sorted(found[1:], key=stillness)
        kept = np.searchsorted(np.cumsum([x.stop - x.start for x in found]), _MOST_ROWS, "right")
        return sorted(found[:kept], key=lambda rows: rows.start)

    def _run(self, law: Law, controller: Any, rows: slice, errors: Array | None = None) -> Array:
        """`errors` are added to the readings and then the logged commands."""
        table = np.hstack([self._readings[rows], self._logged[rows]])
        readings, logged = np.hsplit(table if errors is None else table + errors, [len(law.sensed)])
        found = np.empty(logged.shape)
        given = zip(self._session.references[rows], self._session.measured[rows], strict=True)
        for k, (r, w) in enumerate(given):
            found[k] = law.step(controller, readings[k], r, w)
            law.follow(controller, logged[k] - found[k], r, w)
        return found

    def _fitted(self, rows: slice) -> Stretch:
        """Without limits the commands are linear in the memory, so least squares finds it."""
        law = self._law.unlimited
        self._run(law, controller := law.started(), slice(rows.start, rows.start + 1))
        memory = law.memory(controller)
        nudge = 1e-4 * (np.abs(memory).max() + 1e-3)
        base, *nudged = (
            self._run(law, law.started(memory + change), rows) / self.variation
            for change in nudge * np.eye(law.size + 1, law.size, -1)
        )
        slopes = np.nan_to_num(nudged - base).reshape(law.size, -1).T
        sizes = np.linalg.norm(slopes, axis=0)
        sizes = np.where(sizes > 1e-12, sizes, np.inf)
        wanted = np.nan_to_num(self._logged[rows] / self.variation - base).ravel()
        memory = memory + nudge * np.linalg.lstsq(slopes / sizes, wanted, 1e-6)[0] / sizes
        self.commands[rows] = self._run(law, controller := law.started(memory), rows)
        after = slice(rows.stop, rows.stop + 1)
        steps = self._session.steps[rows.stop - 1 : rows.stop + 1]
        if self.plateau[after].any() and np.ptp(steps) == 1:
            self.entering[after] = self._run(law, controller, after)
        return Stretch(rows, memory, True)

    def rounding(self) -> Array:
        """How far the commands could be off only because the log's numbers are rounded."""
        table = np.hstack([self._readings, self._logged])
        digits = last_digits(table)
        # A value that stands still keeps its error, which an integrator then adds up.
        draws = np.random.default_rng(0).uniform(-0.5, 0.5, 9973)
        changes = np.full(self._logged.shape, np.nan)
        for rows, memory, fitted in self.stretches:
            errors = digits * draws[(np.round(table[rows] / digits) % len(draws)).astype(int)]
            law = self._law.unlimited if fitted else self._law
            changes[rows] = self._run(law, law.started(memory), rows, errors) - self.commands[rows]
        return (
            np.hypot(rms(changes), digits[len(self._law.sensed) :] / np.sqrt(12)) / self.variation
        )
