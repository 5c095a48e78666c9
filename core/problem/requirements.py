"""Hard requirements, written like 'peak_input<=40' or '|force|<=20'."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..plants.plant import Plant
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.findings import Finding, warning
from .metrics import METRICS

_FORM = re.compile(r"(.+?)(<=|>=|≤|≥|<|>)([^<>=≤≥]+)", re.DOTALL)
_KINDS = ("input", "state", "output")


@dataclass(frozen=True)
class Requirement:
    """A bound on a metric, or on the magnitude of one signal throughout the response.

    `key` names the bounded value among a design's metrics: the metric's name, or '|name|' for a
    signal. `signal` is then its kind ('input', 'state' or 'output') and its index.
    """

    key: str
    at_most: bool
    bound: float
    signal: tuple[str, int] | None = None

    def __str__(self) -> str:
        return f"{self.key}{'<=' if self.at_most else '>='}{repr(self.bound).removesuffix('.0')}"

    def excess(self, values: Array, slack: float = 0.0) -> Array:
        """How far each value is on the wrong side, relative to the bound; `slack` tightens it."""
        over = values - self.bound if self.at_most else self.bound - values
        return np.maximum(over + slack * abs(self.bound), 0) / (abs(self.bound) or 1.0)

    def met(self, value: float | None) -> bool:
        """Whether a design's value satisfies it. A null value never does."""
        return value is not None and not self.excess(np.array(value))

    def doubt(self) -> Finding | None:
        """A warning, if it probably does not mean what was intended."""
        if self.key != "overshoot" or not self.at_most or self.bound < 1:
            return None
        wording = (
            "{need} allows an overshoot of {percent:g}%, because a plain number is a fraction. For "
            "{bound:g} percent, write overshoot<={bound:g}%."
        )
        return warning(
            "fraction", wording, need=str(self), percent=100 * self.bound, bound=self.bound
        )

    @classmethod
    def parse(cls, text: str, plant: Plant) -> "Requirement":
        """Read one requirement on a plant."""
        match = _FORM.fullmatch(text.strip()) if len(text) < 400 else None
        if not match:
            raise _refusal(text, "Write a name, <= or >=, and a number, like peak_input<=40.")
        name, at_most = match[1].strip(), match[2] in ("<=", "≤", "<")
        number = match[3].strip().replace("−", "-")
        percent = name == "overshoot" and number.endswith("%")
        try:
            bound = float(number[:-1]) / 100 if percent else float(number)
        except ValueError:
            bound = math.nan
        if not 0 <= bound < math.inf:
            raise _refusal(text, "The bound must be a plain number, zero or more, like 0.5.")
        if name in METRICS:
            return cls(name, at_most, bound)
        wrapped = re.fullmatch(r"\|(.+)\||abs\((.+)\)", name, re.DOTALL)
        key, signal = _signal((wrapped[1] or wrapped[2]).strip() if wrapped else name, plant, text)
        if not at_most:
            raise _refusal(text, f"A signal's limit bounds its size from above: {key}<=number.")
        return cls(key, True, bound, signal)


def required_limits(requirements: Sequence[str | Requirement], plant: Plant) -> Array:
    """The tightest bound on each input, from the requirements, or else the user's own actuator.

    A built-in plant's ranges are our guess at a rig, so they are checked but never imposed.
    """
    limits = np.full(plant.m, np.inf)
    for text in requirements:
        need = Requirement.parse(text, plant) if isinstance(text, str) else text
        if need.key == "peak_input" and need.at_most:
            limits = np.minimum(limits, need.bound)
        elif need.signal and need.signal[0] == "input":
            limits[need.signal[1]] = min(limits[need.signal[1]], need.bound)
    if plant.input_ranges is not None and not plant.builtin:
        return np.where(np.isfinite(limits), limits, plant.input_ranges)
    return limits


def _signal(name: str, plant: Plant, text: str) -> tuple[str, tuple[str, int]]:
    names = dict(zip(_KINDS, (plant.inputs, plant.states, plant.outputs), strict=True))
    found = [(kind, names[kind].index(name)) for kind in _KINDS if name in names[kind]]
    if [kind for kind, _ in found] == ["state", "output"]:
        state, output = found[0][1], found[1][1]
        if np.array_equal(plant.C[output], np.eye(plant.n)[state]) and not plant.D[output].any():
            found.pop()  # the output is that very state
    if len(found) > 1:
        options = " or ".join(f"|{kind}:{name}|" for kind, _ in found)
        raise _refusal(text, f"Several signals have that name. Write {options}.")
    kind, _, bare = name.partition(":")
    if not found and bare in names.get(kind, ()):
        found = [(kind, names[kind].index(bare))]
    if not found:
        signals = list(dict.fromkeys(plant.inputs + plant.outputs + plant.states))
        raise _refusal(
            text,
            f"{name!r:.40} is neither a metric ({', '.join(METRICS)}) nor a signal "
            f"({', '.join(signals[:20])}{', ...' if len(signals) > 20 else ''}).",
        )
    return f"|{name}|", found[0]


def _refusal(text: str, remedy: str) -> InputError:
    return InputError(f"Cannot use the requirement {text!r:.60}. {remedy}", "requirements")
