"""What a schedule gains over the best of its own rows, used across the whole range."""

import numpy as np

from ..control.loops.gains import TabledGains
from ..control.loops.schedule import frozen, solved_at, variable_of
from ..control.metrics.evaluator import MetricEvaluator, Metrics
from ..control.solvers.stacks import eigenvalues
from ..problem.metrics import as_cost
from ..problem.requirements import restated
from ..support.findings import Finding, note
from .design import Design, gains_of, model_of, needs_of
from .table import schedule_findings

_MOST_VALUES = 9
_ALIKE = 1.1  # times the schedule's settling time


def about_the_schedule(design: Design) -> tuple[Finding, ...]:
    """What a schedule gains, what its table costs, and how fast its variable may move."""
    if not model_of(design).task.scheduled:
        return ()
    return against_a_fixed_gain(design), *schedule_findings(design)


def against_a_fixed_gain(design: Design) -> Finding:
    """Only the gains are held: the operating point and any filter's model still follow."""
    model, needs = model_of(design), needs_of(design)
    variable, points = variable_of(model), design.scenario.schedule_points
    picks = np.unique(np.linspace(0, len(points) - 1, _MOST_VALUES).round().astype(int))
    values = [points[i] for i in picks.tolist()]
    found = _each_row_everywhere(design, values)
    unstable, times = (
        found["growth"] > 0,
        np.nan_to_num(found["settling_time"], nan=np.inf, posinf=np.inf),
    )
    unmet = [
        [
            str(need)
            for need in needs
            if need.met(design.metrics[need.key]) and not need.met(found[need.key][i])
        ]
        for i in range(len(values))
    ]
    best = int(np.lexsort((times, list(map(len, unmet)), np.isinf(times), unstable))[0])
    own, time = design.metrics["settling_time"] or np.inf, times[best]
    lead = "With the same weights, the best fixed gain, the one for {where}, "
    if unstable[best]:
        wording = "With the same weights, no fixed gain is stable across the whole range."
    elif time <= _ALIKE * own and not unmet[best]:
        wording = (
            "Scheduling the gains adds little here. " + lead + "settles within {fixed:round} s "
            "across the range, against {own:round} s."
        )
    else:
        settles = (
            "takes up to {fixed:round} s to settle" if time < np.inf else "does not always settle"
        )
        wording = (
            lead
            + settles
            + ", and breaks {unmet}" * bool(unmet[best])
            + ". The schedule "
            + ("takes at most {own:round} s." if own < np.inf else "does not always settle.")
        )
    # Weights that were searched for one gain may do better, so offer that search.
    remedy = None
    if variable.output is None:
        ranges = [*design.scenario.uncertain, *design.scenario.schedule]
        remedy = {"schedule": (), "schedule_points": (), "schedule_gaps": (), "uncertain": ranges}
    numbers = {"fixed": time, "own": own, "unmet": " and ".join(unmet[best])}
    return note("fixed_gain", wording, remedy, where=variable.at(values[best]), **numbers)


def _each_row_everywhere(design: Design, values: list[float]) -> Metrics:
    """The worst over these values, for the gain of each."""
    model, needs, gains = model_of(design), needs_of(design), gains_of([design])
    rows = [solved_at(model, gains, value) for value in values]
    K, ok = np.concatenate([row.K for row in rows]), np.ones(len(rows), bool)
    L = np.concatenate([np.asarray(row.L) for row in rows]) if model.observed else None
    names, each = {"settling_time", *(need.key for need in needs)} - {"cost"}, []
    for there in (frozen(model, value) for value in values):
        poles, controller = eigenvalues(there.A - there.B @ K), there.controller(K, L)
        fixed = TabledGains(K, np.zeros((len(K), 0)), poles, ok, L, controller=controller)
        each.append(MetricEvaluator(there, names, restated(needs, there.plant), fine=False)(fixed))
    worst = {
        name: as_cost(name, np.max([as_cost(name, found[name]) for found in each], 0))
        for name in (*names, "growth")
    }
    return worst | {"cost": np.zeros(len(K))}
