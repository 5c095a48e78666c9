"""Models that the tests of equations share."""

import json
from pathlib import Path

import numpy as np

from core import plant_from_text

FOLDER = Path(__file__).parents[1] / "cases"
MAGLEV = json.loads((FOLDER / "maglev.json").read_text())
TWO_MASS = json.loads((FOLDER / "two_mass.json").read_text())


def read(text):
    return plant_from_text({"equations": text})


def plant_of(text):
    return read(text).plant


def matrices(plant):
    return np.block([[plant.A, plant.B], [plant.C, plant.D]])


def differences(plant, step=1e-6):
    """[A B; C D] by central differences of the nonlinear dynamics."""
    moves = step * np.eye(plant.n + plant.m)

    def both(z):
        x, u = z[: plant.n], z[plant.n :]
        return np.vstack([plant.dynamics.rates(x, u), plant.dynamics.outputs(x, u)])

    return (both(moves) - both(-moves)) / (2 * step)
