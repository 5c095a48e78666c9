"""A plant's signals. The library gives deviations, and the page shows absolute values."""

import math
from dataclasses import dataclass
from typing import Any

from core import Plant

from .text import exact, number, with_unit

KINDS = ("output", "input", "state")
_SHOWN_DIGITS = 6
_TRUSTED_DIGITS = 12  # of a sum or a difference; the rest is rounding


@dataclass(frozen=True)
class Signal:
    """One of a plant's outputs, inputs or states. `level` is its value at the operating point."""

    kind: str
    index: int
    name: str
    unit: str
    level: float = 0.0

    @property
    def key(self) -> str:
        return f"{self.kind}:{self.name}"

    @property
    def title(self) -> str:
        return with_unit(self.name, self.unit)

    def shown(self, value: float) -> str:
        return f"{number(value)} {self.unit}".rstrip()

    def values(self, source: Any) -> Any:
        """Its absolute values in a response or a trial."""
        return getattr(source, f"{self.kind}s")[self.index] + self.level

    def absolute(self, deviation: float) -> float:
        return self._rounded(self.level + deviation) if deviation else self.level

    def deviation(self, value: float) -> float:
        """The operating value counts as exact when it is typed as the form shows it."""
        if value == float(number(self.level, _SHOWN_DIGITS)):
            return 0.0
        return self._rounded(value - self.level)

    def text(self, deviation: float) -> str:
        """The absolute value, in the fewest digits that give this deviation back."""
        texts = (exact(float(f"{self.level + deviation:.{n}g}")) for n in range(_SHOWN_DIGITS, 18))
        close = (text for text in texts if self.deviation(float(text)) == self._rounded(deviation))
        return next(close, exact(self.level + deviation))

    def _rounded(self, value: float) -> float:
        if not (self.level and math.isfinite(value)):
            return float(value)
        return round(float(value), _TRUSTED_DIGITS - 1 - math.floor(math.log10(abs(self.level))))


def signals(plant: Plant, kind: str) -> list[Signal]:
    names, point = getattr(plant, f"{kind}s"), plant.operating_point
    levels = getattr(point, f"{kind}s").tolist() if point else [0.0] * len(names)
    every = zip(names, getattr(plant, f"{kind}_units"), levels, strict=True)
    return [Signal(kind, i, *each) for i, each in enumerate(every)]
