"""Rigs from public simulators, each with a design by Bryson's rule to compare ours with."""

import json
import tempfile
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from core import Design, Front, Plant, export_design, tune
from tests.firmware import Firmware

from .plants import reference_folder

Array = NDArray[np.float64]
LOAD = 0.05  # of each actuator's largest command
NO_RIGS = "Skipped: PARETOLQR_REFERENCE_DATA must name a folder that has baselines/rigs.json."


class Controller(Protocol):
    def reset(self) -> None: ...

    def step(self, readings: Array) -> Array: ...


@dataclass(frozen=True)
class Rig:
    """A sampled plant, its sensors' noise and bias, and the gains K and L of Bryson's rule."""

    plant: Plant
    sensors: dict[str, float]
    bias: Array
    K: Array
    L: Array

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Rig":
        sensors, gains = data["sensors"], data["baseline"]["gains"]
        bias = np.array([data["bias"].get(name, 0.0) for name in sensors])
        K, L = np.array(gains["K"]), np.array(gains["L"])
        return cls(Plant.from_dict(data["plant"]), sensors, bias, K, L)

    @property
    def dt(self) -> float:
        assert self.plant.dt
        return self.plant.dt

    @property
    def measured(self) -> list[int]:
        return [self.plant.states.index(name) for name in self.sensors]

    @property
    def limits(self) -> Array:
        return np.array(self.plant.input_ranges, float)

    @cached_property
    def front(self) -> Front:
        """Searched with every default, given only the sensors."""
        return tune(self.plant, sensors=self.sensors)


class Bryson:
    """The rig's own gains, with a filter that starts from its first reading."""

    def __init__(self, rig: Rig) -> None:
        self._rig, self._limits = rig, rig.limits
        self._C = np.eye(rig.plant.n)[rig.measured]
        self._prediction: Array | None = None

    def reset(self) -> None:
        self._prediction = None

    def step(self, readings: Array) -> Array:
        rig, C = self._rig, self._C
        prediction = readings @ C if self._prediction is None else self._prediction
        estimate = prediction + rig.L @ (readings - C @ prediction)
        command = (-rig.K @ estimate).clip(-self._limits, self._limits)
        self._prediction = rig.plant.A @ estimate + rig.plant.B @ command
        return command


@cache
def all_rigs() -> dict[str, Rig]:
    folder = reference_folder()
    if not folder or not (file := folder / "baselines/rigs.json").exists():
        return {}
    return {name: Rig.from_dict(data) for name, data in json.loads(file.read_bytes()).items()}


def compiled(front: Front, design: Design) -> Controller:
    """The design's exported C, in float."""
    header = export_design(front, design, "c", precision="float").content.decode()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        return Firmware(header, Path(folder))


def settling_time(outputs: Array, dt: float) -> float:
    """Until each column stays within 2% of its start, or of its peak if it starts at zero."""
    sizes = abs(outputs)
    bands = 0.02 * np.where(sizes[0] > 1e-9, sizes[0], sizes.max(0))
    samples = np.flatnonzero((sizes > bands).any(1))[-1] + 1
    return float(dt * samples) if samples < len(outputs) else np.inf
