"""The arithmetic of the float C code, operation for operation, on many loops at once.

Every signal has a column for each loop. Clipping and the screening of readings round nothing, so
they are left out.
"""

import numpy as np

from .tables import Numbers, Tables


class FloatLaw:
    """Starts from `memory`, the states of a `Controller`: integrators, filter, last command."""

    def __init__(self, tables: Tables, dt: float, memory: Numbers) -> None:
        self._tables, self._dt = tables, np.float32(dt)
        self._q = tables["Ki"].shape[1] if "Ki" in tables else 0
        self._size, summed = len(memory), self._q + len(tables.get("L", ()))
        self._sums: Numbers = memory[:summed].astype(np.float32)
        self._carry: Numbers = (memory[:summed] - self._sums).astype(np.float32)
        self.last_u: Numbers = np.zeros((len(tables["K"]), memory.shape[1]), np.float32)
        self.last_u[: len(memory) - summed] = memory[summed:]

    @property
    def memory(self) -> Numbers:
        return np.vstack([self._sums.astype(float) + self._carry, self.last_u])[: self._size]

    def step(self, y: Numbers, r: Numbers) -> Numbers:
        """The command, from the sensors or else [states; integrated outputs]. All are absolute."""
        t, q = self._tables, self._q
        r = self._deviation(r, "operating_tracked")
        z, p = self._sums[:q], self._sums[q:]
        if "L" in t:
            y = self._deviation(y, "operating_sensors")
            expected = self._add("D", self.last_u, self._add("C", p))
            correction = self._add("L", y - expected)
            x: Numbers = p + correction
        else:
            n = t["K"].shape[1]
            x = self._deviation(y[:n], "operating_states")
        u = self._add("F", r, -self._add("Ki", z, self._add("K", x)))
        changes: list[Numbers] = []
        if q and "L" in t:
            measured = self._add("tracked_D", u - self.last_u, self._add("tracking", y))
            changes.append(self._dt * (measured - r))
        elif q:
            measured = self._add("D", u - self.last_u, self._deviation(y[n:], "operating_tracked"))
            changes.append(self._dt * (measured - r))
        if "L" in t:
            changes.append(self._add("B", u, self._add("A_minus_I", x, correction)))
        if changes:
            change = np.vstack(changes) + self._carry
            sums = self._sums + change
            self._sums, self._carry = sums, change - (sums - self._sums)
        self.last_u = u
        return t["operating_inputs"][:, None] + u if "operating_inputs" in t else u

    def _deviation(self, values: Numbers, point: str) -> Numbers:
        values = values.astype(np.float32)
        return values - self._tables[point][:, None] if point in self._tables else values

    def _add(self, name: str, values: Numbers, total: Numbers | None = None) -> Numbers:
        """total + table @ values, a term at a time. A table that the law lacks adds nothing."""
        if name in self._tables:
            for column, value in zip(self._tables[name].T, values, strict=False):
                term = column[:, None] * value
                total = term if total is None else total + term
        assert total is not None
        return total
