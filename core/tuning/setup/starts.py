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
    """Make one start for each state, in which only that state is displaced.

    A state is displaced by its entry of x0. If that is zero, the size comes from how far the state
    swings in the scenario.

    Parameters
    ----------
    plant : Plant
        The model of the rig.
    scenario : Scenario, optional
        The default is a return from the plant's own x0.

    Returns
    -------
    list of list of float, shape (n, n)
        One start in each row, as deviations from the operating point. Give them as `other_starts`.

    Raises
    ------
    InputError
        If the scenario does not fit the plant.
    """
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
    """Estimate the least overshoot that a scenario allows, from a few sample designs.

    If it is several times the start, some output has to travel, and overshoot is a poor objective.

    Parameters
    ----------
    plant : Plant
        The model of the rig.
    scenario : Scenario, optional
        The default is a return from the plant's own x0.

    Returns
    -------
    float
        A fraction, so 0.1 is 10%. It is zero if none of the sample designs settles.

    Raises
    ------
    InputError
        If the scenario does not fit the plant.
    """
    model = timed(DesignModel(plant, scenario or Scenario()).ideal, [])[0]
    meter = MetricEvaluator(model, ["overshoot", "settling_time"], fine=False)
    found = meter(probe_gains(model))
    return float(min(found["overshoot"][np.isfinite(found["settling_time"])], default=0))
