"""The plants that the benchmarks run on."""

import json
import os
from pathlib import Path

import numpy as np

from core import BUILTIN_PLANTS, Plant

RESULTS = Path(__file__).parent / "results"
BUILT_IN = ("pendulum", "flare", "motor", "suspension", "ball-beam", "quadrotor")
# Every second plant by size. The search's parameters were chosen on these alone.
TUNING_HALF = {
    "ctms_aircraft_pitch",
    "motor",
    "compleib_he1_vtol",
    "ctms_suspension",
    "suspension",
    "compleib_pas_piezo",
    "flare",
    "compleib_psm_power",
    "compleib_ac7_transport",
    "quadrotor",
    "vehicle_string_8",
}


def reference_folder() -> Path | None:
    folder = os.environ.get("PARETOLQR_REFERENCE_DATA")
    return Path(folder) if folder else None


def all_plants(max_states: int = 200) -> dict[str, Plant]:
    """Six built-in plants, then the public ones if PARETOLQR_REFERENCE_DATA names their folder."""
    plants = {name: BUILTIN_PLANTS[name].build() for name in BUILT_IN}
    folder = reference_folder()
    for path in sorted(folder.glob("plants/*.json")) if folder else ():
        plants[path.stem] = Plant.from_dict(json.loads(path.read_text(encoding="utf-8")))
    return {name: plant for name, plant in plants.items() if plant.n <= max_states}


def mass_chain(states: int) -> Plant:
    """A row of masses joined by springs and dampers, pushed at every tenth."""
    masses = states // 2
    links = 2 * np.eye(masses) - np.eye(masses, k=1) - np.eye(masses, k=-1)
    zero, one = np.zeros((masses, masses)), np.eye(masses)
    A = np.block([[zero, one], [-links, -0.5 * links - 0.02 * one]])
    B, C = np.vstack([zero, one])[:, ::10], np.hstack([one, zero])
    return Plant(A, B, C, name=f"chain_{states}")
