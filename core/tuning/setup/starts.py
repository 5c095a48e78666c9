"""Initial states: a set that tries every state, and outputs that start too near zero to judge."""

import numpy as np

from ...control.loops.design_model import DesignModel, per_model
from ...control.metrics.evaluator import MetricEvaluator
from ...control.metrics.scales import probe_gains
from ...control.responses.transient import NEAR_ZERO
from ...plants.plant import Plant
from ...problem.scenario import Scenario
from .time_scale import timed


def each_state(plant: Plant, scenario: Scenario | None = None) -> list[list[float]]:
    """Starts that displace one state each: by its entry of x0, or else by how far it swings."""
    scenario = (scenario or Scenario()).replace(other_starts=())
    model = timed(DesignModel(plant, scenario).ideal, [])[0]
    meter = MetricEvaluator(model, ["state_peaks"], fine=False)
    peaks = meter(probe_gains(model))["state_peaks"]
    swings = np.fmin.reduce(peaks, initial=np.inf)
    swings = np.where(np.isfinite(swings), swings, 0)
    sizes = np.where(
        model.task.starts[0] != 0,
        model.task.starts[0],
        np.where(swings > 1e-9 * swings.max(), swings / 2, 0),
    )
    fallback = np.where(plant.x0 != 0, plant.x0, abs(sizes[sizes != 0]).min(initial=1.0))
    rounded = [float(f"{size:.2g}") for size in np.where(sizes != 0, sizes, fallback)]
    return np.diag(np.where(model.task.starts[0] != 0, model.task.starts[0], rounded)).tolist()


@per_model
def near_zero(model: DesignModel) -> dict[int, float]:
    """The watched outputs that start far below their peak under every trial design.

    Each has its start as a share of that peak. Their overshoot says little but how small that is.
    """
    plant, watched = model.plant, model.task.watched
    first = abs(model.task.starts @ plant.C[watched].T).max(0)
    if (
        model.task.reference.any()
        or model.scenario.moves
        or model.scenario.loads
        or not first.any()
    ):
        return {}
    meter = MetricEvaluator(model, ["error_peaks"], fine=False)
    peaks = np.fmin.reduce(meter(probe_gains(model))["error_peaks"], initial=np.inf)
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
    model = timed(DesignModel(plant, scenario or Scenario()).ideal, [])[0]
    meter = MetricEvaluator(model, ["overshoot", "settling_time"], fine=False)
    found = meter(probe_gains(model))
    return float(min(found["overshoot"][np.isfinite(found["settling_time"])], default=0))
