"""How the operating point moves with the parameters and disturbances that are measured."""

import numpy as np

from ...plants.plant import Plant
from ...problem.measured import point_slopes
from ...support.arrays import Array
from ...support.errors import InputError
from .controller import Feedforward
from .generalised_plant import GeneralisedPlant
from .tracking import unit_rows


def feedforward_of(rig: GeneralisedPlant, steady: Array) -> Feedforward:
    """`steady` maps the references to their steady states and inputs."""
    plant, task, names = rig.plant, rig.task, rig.scenario.feedforward
    moved = np.zeros((plant.n + plant.m + plant.p, len(names)))
    for i, name in enumerate(names):
        if name not in plant.parameters:
            moved[:, i] = _against(plant, plant.disturbances[name], task.tracked or task.watched)
        elif plant.operating_point:
            try:
                moved[:, i] = np.concatenate(point_slopes(plant, name))
            except InputError as error:
                raise InputError(f"Cannot feed {name!r} forward. {error}", "feedforward") from None
    point, y = np.split(moved, [plant.n + plant.m])
    back = -steady @ y[task.tracked]
    (x, u), y = np.split(point + back, [plant.n]), y + np.hstack([plant.C, plant.D]) @ back
    y[task.tracked] = 0
    sensors = np.vstack([y, x])[task.sensed]
    values = np.array([plant.parameters.get(name, 0.0) for name in names])
    return Feedforward(values, x, u, sensors, np.vstack([x, sensors[task.lagged]]))


def _against(plant: Plant, column: Array, held: list[int]) -> Array:
    """The rest, as [x; u; y], that keeps the `held` outputs nearest zero under a disturbance."""
    n = plant.n
    rest = np.column_stack([plant.A - np.eye(n) * bool(plant.dt), plant.B, column[:n]])
    outputs = np.column_stack([plant.C, plant.D, column[n:]])
    scale = 1 / (np.linalg.norm(np.vstack([rest, outputs]), axis=0) + 1e-300)
    scale = np.r_[np.where(scale[:-1] < 1e200, scale[:-1], 1), 1]
    rest = unit_rows(rest * scale)
    point, free = (
        np.linalg.lstsq(rest[:, :-1], -rest[:, -1])[0],
        np.linalg.svd(rest[:, :-1])[2][n:].T,
    )
    wish = (outputs * scale)[held]
    reach = wish[:, :-1] @ free
    reach[abs(reach) < 1e-11 * abs(wish[:, :-1]).max()] = 0
    point = (point - free @ np.linalg.pinv(reach, 1e-10) @ wish @ np.r_[point, 1]) * scale[:-1]
    return np.r_[point, outputs @ np.r_[point, 1]]
