"""The level lines behind a response: settling bands, setpoints, limits and the operating point."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from core import Response

from ..common.plot_style import GREY, LIMIT, translucent
from ..common.signals import Signal
from ..common.text import between

Shape = dict[str, Any]
Entry = dict[str, Any]  # in a plot's key. A `shared` one holds for the plots beside it too
Ends = Mapping[str, tuple[float, float]]  # absolute limits, by `Signal.key`

_STILL = 0.01  # of a signal's whole motion
_NEAR = 1.5  # times the curves' height. A line farther away would flatten them


@dataclass(frozen=True)
class Guides:
    """What a job's signals are judged against. `tracked` are the outputs that have setpoints.

    `beside` are the other responses or trials that are drawn with it.
    """

    response: Response
    tracked: Sequence[int | str] = ()
    limits: Ends = field(default_factory=dict)
    beside: Sequence[Any] = ()

    @cached_property
    def duration(self) -> float:
        """How much time to show: the horizon, halved for as long as nothing more happens in it."""
        shown, busy = float(self.response.t[-1]), 0.0
        for each in (self.response, *self.beside):
            values = np.vstack([each.outputs, each.inputs])
            heights = np.ptp(values, axis=1, keepdims=True)
            still = abs(values - values[:, -1:]) <= _STILL * heights.clip(1e-6 * heights.max())
            busy = max(busy, float(each.t[~still.all(0)].max(initial=0)))
        while 0 < 3 * busy < shown:
            shown /= 2
        return shown

    def drawn(
        self, coloured: Mapping[Signal, str], low: float, high: float
    ) -> tuple[list[Shape], list[Entry]]:
        """The shapes for signals whose curves run from `low` to `high`, and their key."""
        shapes = [shape for each, colour in coloured.items() for shape in self._band(each, colour)]
        key: dict[str, Entry] = {}

        def add(name: str, y: float, colour: str, dash: str, in_key: str = GREY) -> None:
            style = {"color": colour, "width": 1.25, "dash": dash}
            line = _across("line", y, y, name=name.partition(":")[0], line=style)
            shapes.extend([line] * (line not in shapes))
            key[name] = {"name": name, "color": in_key, "dash": dash, "shared": "Limit" not in name}

        def near(y: float) -> bool:
            return low - _NEAR * (high - low) <= y <= high + _NEAR * (high - low)

        for signal, colour in coloured.items():
            if (setpoint := self._setpoint(signal)) is not None:
                add("Setpoint", setpoint, colour, "dot")
            if signal.level and signal.level != setpoint and near(signal.level):
                faint = translucent(GREY, 0.55)
                add("Operating point", signal.level, faint, "solid", faint)
        limits = {each: self.limits[each.key] for each in coloured if each.key in self.limits}
        alike = len({(self.limits.get(each.key), each.unit) for each in coloured}) == 1
        for signal, ends in limits.items():
            name, colour = f"Limit of {signal.name}", coloured[signal]
            if alike:
                name, colour = f"Limit: {between(*ends, signal.unit, 4)}", LIMIT
                key[name] = {"name": name, "color": colour, "dash": "dashdot"}
            for end in filter(near, ends):
                add(name, end, colour, "dashdot", colour)
        return shapes, list(key.values())

    def _setpoint(self, signal: Signal) -> float | None:
        setpoints = self.response.setpoints
        if signal.kind != "output" or signal.index not in self.tracked or setpoints is None:
            return None
        return signal.absolute(float(setpoints[signal.index]))

    def _band(self, signal: Signal, colour: str) -> list[Shape]:
        if signal.kind != "output" or not (half := float(self.response.bands[signal.index])) > 0:
            return []
        target = signal.level + float(self.response.targets[signal.index])
        fill = {"fillcolor": translucent(colour, 0.2), "line": {"width": 0}}
        return [_across("rect", target - half, target + half, **fill)]


def _across(kind: str, low: float, high: float, **style: Any) -> Shape:
    place = {"xref": "paper", "x0": 0, "x1": 1, "y0": low, "y1": high, "layer": "below"}
    return {"type": kind, **place, **style}
