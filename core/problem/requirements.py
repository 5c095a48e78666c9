"""Hard requirements, written like 'peak_input<=40', '|force|<=20' or 'max(level)<=15'."""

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
from .quantities import has_unit, parse_quantity
from .signals import Signal, listed, signal_named

_FORM = re.compile(r"(.+?)(<=|>=|≤|≥|<|>)([^<>=≤≥]+)", re.DOTALL)


@dataclass(frozen=True)
class Requirement:
    """A bound on a metric, or on one signal throughout the response. `parse` makes one.

    Attributes
    ----------
    key : str
        The bounded value's key in a design's metrics. It is a metric's name, '|name|' for a
        signal's largest deviation, or 'min(name)' or 'max(name)' for its absolute extremes.
    at_most : bool
        True for an upper bound, and False for a lower one.
    bound : float
        In the unit of the metric or the signal.
    signal : (str, int) or None
        For a signal, its kind ('input', 'state' or 'output') and its index.
    level : float
        The signal's value at rest.
    """

    key: str
    at_most: bool
    bound: float
    signal: tuple[str, int] | None = None
    level: float = 0.0

    def __str__(self) -> str:
        return f"{self.key}{'<=' if self.at_most else '>='}{repr(self.bound).removesuffix('.0')}"

    def excess(self, values: Array, slack: float = 0.0) -> Array:
        """Measure how far values are on the wrong side of the bound.

        Parameters
        ----------
        values : ndarray
            Values of the bounded quantity.
        slack : float
            A fraction by which to tighten the bound.

        Returns
        -------
        ndarray
            Each excess, relative to the bound.
        """
        over = values - self.bound if self.at_most else self.bound - values
        room = abs(self.bound - self.level)
        return np.maximum(over + slack * room, 0) / (room or 1.0)

    def met(self, value: float | None) -> bool:
        """Say whether a value satisfies the requirement.

        Parameters
        ----------
        value : float or None
            A design's value. None, for a metric that was not reached, never does.

        Returns
        -------
        bool
        """
        return value is not None and not self.excess(np.array(value))

    def doubt(self) -> Finding | None:
        """Warn if the requirement probably does not mean what was intended.

        Returns
        -------
        Finding or None
        """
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
    def parse(cls, text: str, plant: Plant, watched: Sequence[int] = ()) -> "Requirement":
        """Read one requirement.

        Parameters
        ----------
        text : str
            Such as 'settling_time<=500ms' or '|angle|<=30 deg'.
        plant : Plant
            It supplies the signals' names and units.
        watched : sequence of int
            The outputs that are judged. A metric of the outputs takes a unit only if they share
            one.

        Returns
        -------
        Requirement

        Raises
        ------
        InputError
            If the text names no metric or signal, or its bound cannot be read.
        """
        match = _FORM.fullmatch(text.strip()) if len(text) < 400 else None
        if not match:
            raise _refusal(text, "Write a name, <= or >=, and a number, like peak_input<=40.")
        name, at_most = match[1].strip(), match[2] in ("<=", "≤", "<")
        number = match[3].strip().replace("−", "-")
        percent = name == "overshoot" and number.endswith("%")
        try:
            bound = float(number[:-1]) / 100 if percent else float(number)
        except ValueError:
            bound = _converted(number, name, plant, watched, text) if has_unit(number) else math.nan
        if (end := re.fullmatch(r"(min|max)\((.+)\)", name, re.DOTALL)) and math.isfinite(bound):
            signal = _signal(end[2].strip(), plant, text)
            if at_most != (end[1] == "max"):
                raise _refusal(text, "Write max(name)<=number, or min(name)>=number.")
            return cls(f"{end[1]}({end[2].strip()})", at_most, bound, signal[:2], signal.level)
        if not 0 <= bound < math.inf:
            raise _refusal(text, "The bound must be a plain number, zero or more, like 0.5.")
        if name in METRICS:
            return cls(name, at_most, bound)
        wrapped = re.fullmatch(r"\|(.+)\||abs\((.+)\)", name, re.DOTALL)
        name = (wrapped[1] or wrapped[2]).strip() if wrapped else name
        key, signal = f"|{name}|", _signal(name, plant, text)
        if not at_most:
            raise _refusal(text, f"A signal's limit bounds its size from above: {key}<=number.")
        return cls(key, True, bound, signal[:2])


def restated(needs: Sequence[Requirement], plant: Plant) -> list[Requirement]:
    """The same requirements on the plant at another operating point."""
    return [Requirement.parse(str(need), plant) if need.signal else need for need in needs]


def _converted(number: str, name: str, plant: Plant, watched: Sequence[int], text: str) -> float:
    """A bound that was typed with a unit, in the unit of what it bounds."""
    if name not in METRICS:
        inner = re.fullmatch(r"\|(.+)\||(?:abs|min|max)\((.+)\)", name, re.DOTALL)
        unit = _signal((inner[1] or inner[2]).strip() if inner else name, plant, text).unit
    elif not (unit := METRICS[name].unit(plant, watched or range(plant.p))):
        raise _refusal(text, f"{name} has no single unit on this plant. Give a plain number.")
    try:
        return parse_quantity(number, unit)
    except InputError as error:
        raise _refusal(text, str(error)) from None


def _signal(name: str, plant: Plant, text: str) -> Signal:
    try:
        return signal_named(name, plant, "requirements")
    except InputError as error:
        if name in plant.inputs + plant.outputs + plant.states:
            raise _refusal(text, str(error)) from None
    known = f"a metric ({', '.join(METRICS)}) nor a signal ({listed(plant)})"
    raise _refusal(text, f"{name!r:.40} is neither {known}.")


def _refusal(text: str, remedy: str) -> InputError:
    return InputError(f"Cannot use the requirement {text!r:.60}. {remedy}", "requirements")
