"""How fast the loop should be, from the plant and from all that the user has told us.

The plant's own poles come first, because they do not depend on units. One negligible pole can
mislead them by decades, so they yield to a requirement, to the baseline, and to the plain Q = I
design where that is very much quicker.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ...control.loops.design_model import DesignModel, per_model
from ...control.loops.schedule import frozen
from ...control.metrics.scales import (
    default_horizon,
    fitted_horizon,
    natural_rate,
    settling_times,
)
from ...control.solvers.riccati import Accuracy
from ...problem.requirements import Requirement, restated
from ...problem.uncertainty import middle_of
from ...support.errors import InputError
from ...support.findings import Finding, note
from .authored import authors_weights
from .baseline import bryson_settling_time
from .schedule_range import stretches

HORIZONS = 3.5  # a horizon is this many typical settling times
_DECADES = 100.0  # how much quicker the plain design must be, on its own word
_SECONDED = 10.0  # and where the sample time or the plant's poles speak for it
_MANY_SAMPLES = 2e4
_BRYSON = "Bryson's rule, within the input limits, settles in"


def timed(model: DesignModel, needs: Sequence[Requirement]) -> tuple[DesignModel, list[Finding]]:
    """Return the model with its horizon chosen, and a note if the evidence disagreed by decades."""
    if model.scenario.horizon is not None:
        return model, []
    if (variable := model.task.variable) and not model.scenario.schedule_points:
        return _along_the_schedule(model, variable.value, needs)
    ranges: Any = [
        entry for entry in model.scenario.uncertain if entry[0] in model.plant.parameters
    ]
    if ranges and model.task.worst_case:
        with suppress(InputError):  # the family says which plant cannot be trimmed
            return _over_the_ranges(model, dict(ranges), needs)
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
    horizon = min(default_horizon(_paced(model, pace)), (6 if source == _BRYSON else 30) * pace)
    wording = (
        "The plant's own poles suggest settling in about {own:.2g} s, but {source} about "
        "{pace:.2g} s, and the search follows that. If that is wrong, say roughly how soon the "
        "loop should settle."
    )
    notes = [note("pace", wording, own=own / HORIZONS, source=source, pace=pace)]
    agreed = 1 / _DECADES < own / HORIZONS / pace < (np.inf if source == _BRYSON else _SECONDED)
    return _paced(model, pace, horizon), [] if agreed else notes


def _along_the_schedule(
    model: DesignModel, nominal: float, needs: Sequence[Requirement]
) -> tuple[DesignModel, list[Finding]]:
    """The pace at the nominal value, and a horizon that suits the schedule's ends too."""
    values = [nominal, *(end for ends in stretches(model.scenario) for end in ends)]
    (middle, notes), *ends = (
        timed(there := frozen(model, x), restated(needs, there.plant))
        for x in dict.fromkeys(values)
    )
    horizon = min(max(end.horizon for end, _ in ends), 4 * middle.horizon)
    return _paced(model, middle.scenario.pace, max(middle.horizon, horizon)), notes


def _over_the_ranges(
    model: DesignModel, ranges: dict[str, tuple[float, float]], needs: Sequence[Requirement]
) -> tuple[DesignModel, list[Finding]]:
    """The pace of the ranges' middle, and a horizon that suits their ends too."""
    exact = model.scenario.replace(uncertain=(), variants=())
    (middle, notes), *ends = (
        timed(
            DesignModel(
                model.plant.with_parameters({k: pick(x) for k, x in ranges.items()}), exact
            ),
            needs,
        )
        for pick in (middle_of, min, max)
    )
    horizon = min(max(end.horizon for end, _ in ends), 3 * middle.horizon)
    pace = middle.scenario.pace or float(f"{4 / natural_rate(middle):.3g}")
    return _paced(model, pace, max(middle.horizon, horizon)), notes


def required_time(needs: Sequence[Requirement]) -> float:
    """The settling time that the requirements call for, or zero."""
    factors = {"settling_time": 1, "rise_time": 2}
    times = [factors[n.key] * n.bound for n in needs if n.key in factors and n.at_most]
    return min(times, default=0.0)


@per_model
def plain_settling_time(model: DesignModel) -> float:
    """That of Q = I and R = I; infinite if it says nothing."""
    gains = model.gains(np.eye(model.order)[None], np.eye(model.plant.m)[None], Accuracy.SEARCH)
    times = settling_times(model, gains[gains.ok])["settling_time"]
    return float(times[times > 0].min(initial=np.inf))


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
        pace, source = float(f"{max(plain, 1e-12):.2g}"), "a design with Q = I and R = I settles in"
    if not asked and not authors_weights(model):
        usual = pace or own
        time = bryson_settling_time(_paced(model, pace, HORIZONS * usual), needs)
        if 0 < time < 1e14 and not usual / _SECONDED < time < 2 * usual:
            return float(f"{time:.2g}"), _BRYSON
    return pace, source


def _far_slower(model: DesignModel, own: float) -> list[Finding]:
    plain = plain_settling_time(model)
    if model.plant.canonical or not _SECONDED * _DECADES * own < plain < np.inf:
        return []
    wording = (
        "The plant and its start suggest settling in about {own:.2g} s, and the search follows "
        "that, but a design with Q = I and R = I takes {plain:.2g} s. If that is more realistic, "
        "say roughly how soon the loop should settle."
    )
    return [note("pace", wording, {"pace": plain}, own=own, plain=plain)]


def _paced(model: DesignModel, pace: float | None, horizon: float | None = None) -> DesignModel:
    horizon = horizon and fitted_horizon(model, horizon)
    if (pace, horizon) == (model.scenario.pace, model.scenario.horizon):
        return model
    return model.restated(pace=pace, horizon=horizon)
