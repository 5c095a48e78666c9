"""How fast the loop should be, from the plant and from all that the user has told us.

The plant's own poles come first, because they do not depend on units. One negligible pole can
mislead them by decades, so they yield to a requirement, to input limits, and to the plain Q = I
design where that is very much quicker.
"""

from collections.abc import Sequence

import numpy as np

from ...control.loops.closed_loop import close
from ...control.loops.design_model import DesignModel, per_model
from ...control.metrics.evaluator import MetricEvaluator, Metrics, decay_rates
from ...control.metrics.scales import (
    default_horizon,
    fitted_horizon,
    natural_rate,
    probe_weights,
    without_lasting_error,
)
from ...control.solvers.riccati import Accuracy, Gains
from ...control.solvers.stacks import diagonal, eigenvalues
from ...problem.limits import input_limits
from ...problem.requirements import Requirement
from ...support.arrays import Array
from ...support.findings import Finding, note
from .authored import authors_weights

HORIZONS = 3.5  # a horizon is this many typical settling times
_DECADES = 100.0  # how much quicker the plain design must be, on its own word
_SECONDED = 10.0  # and where the sample time or the plant's poles speak for it
_MANY_SAMPLES = 2e4


def timed(model: DesignModel, needs: Sequence[Requirement]) -> tuple[DesignModel, list[Finding]]:
    """Return the model with its horizon chosen, and a note if the evidence disagreed by decades."""
    if model.scenario.horizon is not None:
        return model, []
    if model.ideal is not model:
        ideal, notes = timed(model.ideal, needs)
        horizon = ideal.horizon
        # An estimate must first catch up with the state.
        return _paced(model, ideal.scenario.pace, horizon * (1.5 if model.observed else 1)), notes
    own = default_horizon(_paced(model, None))
    pace, source = model.scenario.pace, "you asked for"
    if pace is None:
        pace, source = _evidence(model, needs, own / HORIZONS)
    if pace is None:
        return _paced(model, None, max(own, 1.5 * required_time(needs))), _far_slower(
            model, own / HORIZONS
        )
    # No design that was asked to be this quick is improved by watching it for very much longer.
    horizon = min(default_horizon(_paced(model, pace)), 30 * pace)
    wording = (
        "The plant's own poles suggest settling in about {own:.2g} s, but {source} about "
        "{pace:.2g} s, and the search follows that. If it is wrong, say about how fast the loop "
        "should be."
    )
    notes = [note("pace", wording, own=own / HORIZONS, source=source, pace=pace)]
    agreed = 1 / _DECADES < own / HORIZONS / pace < _SECONDED
    return _paced(model, pace, horizon), [] if agreed else notes


def required_time(needs: Sequence[Requirement]) -> float:
    """The settling time that the requirements call for, or zero."""
    factors = {"settling_time": 1, "rise_time": 2}
    times = [factors[n.key] * n.bound for n in needs if n.key in factors and n.at_most]
    return min(times, default=0.0)


def settling_times(model: DesignModel, gains: Gains, wanted: Sequence[str] = ()) -> Metrics:
    """Measure each gain over a horizon of its own, long enough for its slowest mode."""
    trial, found, names = without_lasting_error(model), [], ("settling_time", *wanted)
    with np.errstate(all="ignore"):
        loop = close(model, model.controller(gains.K, gains.L), rows=slice(0), fine=False)
        decays = decay_rates(eigenvalues(loop.A), loop.dt)
    for i, decay in enumerate(decays.min(1)):
        horizon = fitted_horizon(model, 20 / (abs(decay) + 1e-300))
        found.append(MetricEvaluator(trial, names, fine=False, horizon=horizon)(gains[i : i + 1]))
    return {name: np.array([each[name][0] for each in found]) for name in names}


@per_model
def plain_settling_time(model: DesignModel) -> float:
    """That of Q = I and R = I; infinite if it says nothing."""
    gains = model.gains(np.eye(model.order)[None], np.eye(model.plant.m)[None], Accuracy.SEARCH)
    times = settling_times(model, gains[gains.ok])["settling_time"]
    return float(times[times > 0].min(initial=np.inf))


def within_limits(model: DesignModel, limits: Array) -> tuple[float, Array] | None:
    """The settling time and weights of the quickest trial design that keeps to the input limits."""
    Q, R = probe_weights(model, natural_rate(model))
    middle = len(Q) // 2
    # Each input costs what its limit says (Bryson's rule), around the trial's own level.
    known = np.isfinite(limits) & (limits > 0)
    r = R[0].diagonal().copy()
    if known.any():
        shares = np.log(r[known] * limits[known] ** 2)
        r[known] *= np.exp(shares.mean() - shares)
    gentler = 10.0 ** -np.arange(0, 16, 1.5)
    q = Q[middle + 1].diagonal() * gentler[:, None]
    gains = model.gains(diagonal(q), diagonal(np.tile(r, (len(q), 1))), Accuracy.SEARCH)
    for i in np.flatnonzero(gains.ok).tolist():
        found = settling_times(model, gains[i : i + 1], ["peak_input"])
        if (found["peak_input"][0] <= limits).all() and 0 < found["settling_time"][0] < np.inf:
            return float(found["settling_time"][0]), np.r_[q[i], r]
    return None


def _evidence(
    model: DesignModel, needs: Sequence[Requirement], own: float
) -> tuple[float | None, str]:
    """A pace that the plant's `own` must yield to, and who says so."""
    if 0 < (asked := required_time(needs)) < own / 5:
        return max(asked, 1e-12), "the requirements call for"
    if weights := authors_weights(model):
        gains = model.solve(weights.select(None), Accuracy.SEARCH)
        for time in settling_times(model, gains[gains.ok])["settling_time"].tolist():
            if 0 < time < 1e14 and not own / _SECONDED < time < 2 * own:
                return float(f"{time:.2g}"), "the file's own weights settle in"
    plain = plain_settling_time(model)
    poles = (
        abs(np.log(abs(model.poles) + 1e-300)) / model.plant.dt
        if model.plant.dt
        else abs(model.poles)
    )
    negligible = 0 < poles.max() * plain < 0.5
    seconded = negligible or own > _MANY_SAMPLES * (model.dt or np.inf)
    pace, source = None, ""
    if own > (_SECONDED if seconded else _DECADES) * plain:
        pace, source = float(f"{max(plain, 1e-12):.2g}"), "the plain design, Q = I, settles in"
    limits = input_limits(model.plant, model.scenario, needs).sizes
    if np.isfinite(limits).any() and not asked:
        gentle = within_limits(_paced(model, pace), limits)
        if gentle and 5 * (pace or own) < gentle[0] < 1e14:
            return float(f"{gentle[0] / 2:.2g}"), "the input limits allow only"
    return pace, source


def _far_slower(model: DesignModel, own: float) -> list[Finding]:
    plain = plain_settling_time(model)
    if model.plant.canonical or not _SECONDED * _DECADES * own < plain < np.inf:
        return []
    wording = (
        "The plant and its start suggest settling in about {own:.2g} s, and the search follows "
        "that, but the plain design, Q = I, takes {plain:.2g} s. If that is nearer the mark, say "
        "about how fast the loop should be."
    )
    return [note("pace", wording, {"pace": plain}, own=own, plain=plain)]


def _paced(model: DesignModel, pace: float | None, horizon: float | None = None) -> DesignModel:
    horizon = horizon and fitted_horizon(model, horizon)
    if (pace, horizon) == (model.scenario.pace, model.scenario.horizon):
        return model
    return model.restated(pace=pace, horizon=horizon)
