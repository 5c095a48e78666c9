"""The float C code's arithmetic, operation for operation, on many loops at once.

Every signal has a column for each loop. Clipping, screening and wrapping round nothing that stays
in range, so they are left out.
"""

import re

import numpy as np

from .step import Step
from .tables import Numbers, Tables

_OPERATIONS = {"": np.add, "+": np.add, "-": np.subtract, "*": np.multiply}
_LEFT_OUT = ("turns_states", "valid_high")


class FloatLaw:
    """Starts from `memory`, the states of a `Controller`: integrators, filter, last command.

    If Ki is `inside` the integral, there is an integrator for each input.
    """

    def __init__(self, tables: Tables, dt: float, memory: Numbers, inside: bool = False) -> None:
        step = Step({k: table for k, table in tables.items() if k not in _LEFT_OUT}, inside=inside)
        every = (e for stage in step.routines["step"].stages if stage.size for e in stage.equations)
        self._equations = [e for e in every if not e.unless and " < " not in e.value]
        self._known = {name: table.T[..., None] for name, table in tables.items()}
        self._known |= {"dt": np.array(dt, np.float32), "": np.zeros((), np.float32)}
        q = step.sizes[step.signals["z"]] if "z" in step.fields else 0
        self._n = 0 if "L" in tables else step.sizes["states"]
        self._size, summed = len(memory), q + step.sizes.get("estimates", 0)
        self._rows = {"z": slice(q), "p": slice(q, None)}
        self._sums: Numbers = memory[:summed].astype(np.float32)
        self._carry: Numbers = (memory[:summed] - self._sums).astype(np.float32)
        self.last_u: Numbers = np.zeros((step.sizes["inputs"], memory.shape[1]), np.float32)
        self.last_u[: len(memory) - summed] = memory[summed:]

    @property
    def memory(self) -> Numbers:
        return np.vstack([self._sums.astype(float) + self._carry, self.last_u])[: self._size]

    def step(self, y: Numbers, r: Numbers) -> Numbers:
        """The command, from the sensors or else [states; integrated outputs]. All are absolute."""
        given = {"x": y[: self._n], "y": y[self._n :], "r": r, "last_u": self.last_u}
        given |= {name: self._sums[rows] for name, rows in self._rows.items()}
        known = self._known
        known |= {name: values.astype(np.float32) for name, values in given.items()}
        for target, adds, value, products, _ in self._equations:
            total = self._value(value)
            for sign, table, vector in products:
                for column, entry in zip(known[table], self._value(vector), strict=False):
                    total = _OPERATIONS[sign](total, column * entry)
            if adds:  # Kahan's summation
                rows = self._rows[target]
                change = total + self._carry[rows]
                self._sums[rows] = total = known[target] + change
                self._carry[rows] = change - (total - known[target])
            known[target] = total
        self.last_u = known.get("command", known["wanted"])
        return known["u"]

    def _value(self, text: str) -> Numbers:
        if found := re.fullmatch(r"\(?(\w+) ([-+*]) (\w+|\(.*\))\)?", text):
            return _OPERATIONS[found[2]](self._value(found[1]), self._value(found[3]))
        if text.startswith("-"):
            return -self._value(text[1:])
        return self._known[re.sub(r"clip\((\w+),.*", r"\1", text)]
