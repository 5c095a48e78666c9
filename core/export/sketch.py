"""What an Arduino sketch adds to the C code: a period in ticks, and a name for each signal."""

import math
import re
from collections.abc import Hashable

import numpy as np

from ..front.design import model_of
from ..support.errors import InputError
from .controller_file import Signal
from .program import Program
from .tables import absolute_limits
from .text import identifier

_SHORTEST, _LONGEST = 1e-6, 2000.0  # seconds: a tick of micros(), and under half of its range
_BAUD_RATES = (115_200, 250_000, 500_000, 1_000_000, 2_000_000)
_BITS_FOR_A_VALUE = 130  # '-1.234567e-3,' at ten bits a character
REFERENCE_SUFFIX = "_reference"


class Sketch:
    """`readers`, `writers` and `targets` give the signal behind each name in the sketch.

    `arrays` lists the readers that fill each array of measurements. A target's level is its first
    value in the first job, and `safe` has each input's command after a stop. `logged` gives the
    signal behind each expression that the log prints after the time.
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
        low, high = (
            (np.atleast_2d(c.tables["lowest"]), np.atleast_2d(c.tables["highest"]))
            if "lowest" in c.tables
            else np.stack([absolute_limits(controller) for _, controller in c.rows], 1)
        )
        self.safe = np.clip(0.0, low.min(0), high.max(0)) + 0.0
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
        for signal in signals.get("parameters", ()):
            keys.setdefault("w", []).append(signal.name)
            distinct[signal.name] = signal
        self.readers = _named("read", list(distinct.values()))
        names = dict(zip(distinct, self.readers, strict=True))
        self.arrays = {array: [names[key] for key in own] for array, own in keys.items()}

        self.logged = {name.replace("read", "value", 1): s for name, s in self.readers.items()}
        for i, signal in enumerate(self.targets.values()):
            self.logged[f"r[{i}]"] = signal._replace(name=signal.name + REFERENCE_SUFFIX)
        self.logged |= {f"u[{i}]": signal for i, signal in enumerate(self.writers.values())}
        self.baud_needed = 100 * math.ceil(
            _BITS_FOR_A_VALUE * (1 + len(self.logged)) / period / 100
        )
        self.baud = next((x for x in _BAUD_RATES if x >= 1.2 * self.baud_needed), _BAUD_RATES[-1])

    @property
    def log_header(self) -> str:
        """The log's first line, as a C string. Escapes keep every name whole and harmless."""
        cells = ["time [us]"]
        for name, unit, *_ in self.logged.values():
            cell = "".join(
                x if x.isprintable() else " " for x in (f"{name} [{unit}]" if unit else name)
            )
            cells.append('"' + cell.replace('"', '""') + '"' if re.search('[",]', cell) else cell)
        line = ",".join(cells).encode()
        plain = re.sub(rb"[^\w ,.%^'/()\[\]-]|(?<=/)/", lambda x: b"\\%03o" % x[0][0], line)
        return f'"{plain.decode()}"'


def _named(verb: str, signals: list[Signal]) -> dict[str, Signal]:
    found: dict[str, Signal] = {}
    for i, signal in enumerate(signals):
        name = f"{verb}_{identifier(signal.name, str(i))}"
        while name in found:
            name += f"_{i}"
        found[name] = signal
    return found
