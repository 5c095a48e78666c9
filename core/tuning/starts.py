"""Initial states: a set that tries every state, and outputs that start too near zero to judge."""

import numpy as np

from ..control.meter import Meter
from ..control.model import Model, per_model
from ..control.scales import pilot_gains
from ..control.transient import NEAR_ZERO
from ..plants.plant import Plant
from ..problem.scenario import Scenario
from .time_scale import timed


def each_state(plant: Plant, scenario: Scenario | None = None) -> list[list[float]]:
    """Starts that displace one state each: by its entry of x0, or else by how far it swings."""
    scenario = (scenario or Scenario()).replace(other_starts=())
    model = timed(Model(plant, scenario).ideal, [])[0]
    meter = Meter(model, model.scenario.horizon or 0.0, ["state_peaks"], fine=False)
    peaks = meter(pilot_gains(model))["state_peaks"]
    swings = np.fmin.reduce(peaks, initial=np.inf)
    swings = np.where(np.isfinite(swings), swings, 0)
    sizes = np.where(model.x0 != 0, model.x0, np.where(swings > 1e-9 * swings.max(), swings / 2, 0))
    fallback = np.where(plant.x0 != 0, plant.x0, abs(sizes[sizes != 0]).min(initial=1.0))
    rounded = [float(f"{size:.2g}") for size in np.where(sizes != 0, sizes, fallback)]
    return np.diag(np.where(model.x0 != 0, model.x0, rounded)).tolist()


@per_model
def near_zero(model: Model) -> dict[int, float]:
    """The watched outputs that start far below their peak under every trial design.

    Each has its start as a share of that peak. Their overshoot says little but how small that is.
    """
    plant, watched = model.plant, list(model.watched)
    first = abs(model.starts @ plant.C[watched].T).max(0)
    if model.reference.any() or not first.any():
        return {}
    meter = Meter(model, model.scenario.horizon or 0.0, ["error_peaks"], fine=False)
    peaks = np.fmin.reduce(meter(pilot_gains(model))["error_peaks"], initial=np.inf)
    with np.errstate(all="ignore"):
        shares = np.where(plant.D[watched].any(1), 1, first / peaks)
    small = (shares > 1e-9) & (shares < NEAR_ZERO)
    return {
        row: float(share)
        for row, share, is_small in zip(watched, shares, small, strict=True)
        if is_small
    }


def least_overshoot(plant: Plant, scenario: Scenario | None = None) -> float:
    """The least overshoot of the trial designs that settle, or zero if none does.

    Where it is several times the start, an output must travel, and overshoot is a poor objective.
    """
    model = timed(Model(plant, scenario or Scenario()).ideal, [])[0]
    meter = Meter(model, model.scenario.horizon or 0.0, ["overshoot", "settling_time"], fine=False)
    found = meter(pilot_gains(model))
    return float(min(found["overshoot"][np.isfinite(found["settling_time"])], default=0))
