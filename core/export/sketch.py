"""What an Arduino sketch adds to the C code: a period in ticks, and a name for each signal."""

from collections.abc import Hashable

import numpy as np

from ..front.design import model_of
from ..support.errors import InputError
from .controller_file import Signal
from .program import Program
from .tables import absolute_limits
from .text import identifier

_SHORTEST, _LONGEST = 1e-6, 2000.0  # seconds: a tick of micros(), and under half of its range


class Sketch:
    """`readers`, `writers` and `targets` give the signal behind each name in the sketch.

    `arrays` lists the readers that fill each array of measurements. A target's level is its first
    value in the first job, and `safe` has each input's command after a stop.
    """

    def __init__(self, c: Program) -> None:
        period, signals, plant = c.sampled.dt, c.signals(), c.plant
        if not _SHORTEST <= period <= _LONGEST:
            raise InputError(
                f"This controller runs every {period:g} s, and a sketch can time periods from "
                f"{_SHORTEST:g} to {_LONGEST:g} s. Export the C header in float, and call it from "
                "a timer of your own.",
                "format",
            )
        self.microseconds, self.nanoseconds = divmod(round(period * 1e9), 1000)
        self.writers = _named("write", signals["inputs"])
        # Zero turns most actuators off. Where the limits exclude it, the nearer end stands in.
        ends = (
            (c.tables["lowest"], c.tables["highest"])
            if "lowest" in c.tables
            else absolute_limits(c.controller)
        )
        self.safe = np.clip(0.0, *ends) + 0.0
        first = model_of(c.design).task.jobs[0].before.get("reference", np.zeros(len(c.tracked)))
        targets = zip(signals["tracked"], first.tolist(), strict=True)
        self.targets = _named("target", [s._replace(level=s.level + r) for s, r in targets])

        # Rows of [outputs; states], by the array that the code is given them in.
        if c.observed or "fusion" in c.tables:
            rows, entries = model_of(c.design).task.sensed.tolist(), signals["sensors"]
        else:
            rows, entries = list(range(plant.p, plant.p + plant.n)), signals["states"]
        arrays = {"y" if c.observed else "s" if "fusion" in c.tables else "x": (rows, entries)}
        if c.integral and not c.observed:
            arrays["y"] = c.tracked, signals["tracked"]
        # An output that is a state under the same name is one sensor.
        meaning = np.vstack([np.hstack([plant.C, plant.D]), np.eye(plant.n, plant.n + plant.m)])
        distinct: dict[Hashable, Signal] = {}
        keys: dict[str, list[Hashable]] = {array: [] for array in arrays}
        for array, (rows, entries) in arrays.items():
            for row, signal in zip(rows, entries, strict=True):
                keys[array].append((signal.name, signal.level, *meaning[row].tolist()))
                distinct.setdefault(keys[array][-1], signal)
        self.readers = _named("read", list(distinct.values()))
        names = dict(zip(distinct, self.readers, strict=True))
        self.arrays = {array: [names[key] for key in keys[array]] for array in arrays}


def _named(verb: str, signals: list[Signal]) -> dict[str, Signal]:
    found: dict[str, Signal] = {}
    for i, signal in enumerate(signals):
        name = f"{verb}_{identifier(signal.name, str(i))}"
        while name in found:
            name += f"_{i}"
        found[name] = signal
    return found
