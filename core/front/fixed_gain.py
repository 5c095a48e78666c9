"""What a schedule gains over the best of its own rows, used across the whole range."""

import numpy as np

from ..control.loops.gains import TabledGains
from ..control.loops.schedule import frozen, solved_at, variable_of
from ..control.metrics.evaluator import MetricEvaluator, Metrics
from ..control.solvers.stacks import eigenvalues
from ..problem.metrics import as_cost
from ..problem.requirements import restated
from ..problem.signals import levels
from ..support.findings import Finding, note
from .design import Design, gains_of, model_of, needs_of
from .table import schedule_findings

_MOST_VALUES = 9
_ALIKE = 1.1  # times the schedule's settling time


def about_the_schedule(design: Design) -> tuple[Finding, ...]:
    """What a schedule gains, how fast its variable may move, and any high cost of its table."""
    if not model_of(design).task.scheduled:
        return ()
    cost, sweep = schedule_findings(design)
    return against_a_fixed_gain(design), sweep, *[cost] * (cost.severity != "note")


def against_a_fixed_gain(design: Design) -> Finding:
    """Only the gains are held: the operating point and any filter's model still follow.

    Both sides are measured alike, on the plant without its uncertainty.
    """
    model, variable = model_of(design), variable_of(model_of(design))
    points = design.scenario.schedule_points
    picks = np.unique(np.linspace(0, len(points) - 1, _MOST_VALUES).round().astype(int))
    values = [points[i] for i in picks.tolist()]
    costs = _each_row_everywhere(design, values)
    worst = {name: as_cost(name, table.max(0)) for name, table in costs.items()}
    times, own = worst["settling_time"], costs["settling_time"].diagonal().max()
    if not design.scenario.uncertain:
        own = design.metrics["settling_time"] or own
    needs = [
        need for need in needs_of(design) if need.key in worst and str(need) not in design.unmet
    ]
    unmet = [[str(n) for n in needs if not n.met(worst[n.key][i])] for i in range(len(values))]
    faults = np.array([times, list(map(len, unmet)), np.isinf(times), worst["growth"] > 0])
    best = int(np.lexsort(faults)[0])
    moves = np.ptp([levels(frozen(model, x).plant, "input") for x in values], axis=0).any()
    wording = _wording(worst["growth"][best] > 0, times[best], own, bool(unmet[best]), bool(moves))
    wording += " Both figures leave the uncertain values out." * bool(
        design.scenario.uncertain and not worst["growth"][best]
    )
    # Weights that were searched for one gain may do better, so offer that search.
    remedy = None
    if variable.output is None:
        ranges = [*design.scenario.uncertain, *design.scenario.schedule]
        remedy = {"schedule": (), "schedule_points": (), "schedule_gaps": (), "uncertain": ranges}
    numbers = {"fixed": times[best], "own": own, "unmet": " and ".join(unmet[best])}
    return note("fixed_gain", wording, remedy, where=variable.at(values[best]), **numbers)


def _wording(unstable: bool, fixed: float, own: float, unmet: bool, moves: bool) -> str:
    if unstable:
        return "With the same weights, no fixed gain is stable across the whole range."
    lead = "With the same weights, the best fixed gain, the one for {where}, "
    if fixed <= _ALIKE * own and fixed < np.inf and not unmet:
        verdict = "Scheduling adds little here. "
        if moves:
            verdict = "The table matters here for its operating point, more than for its gains. "
        return verdict + lead + "settles within {fixed:round} s, against {own:round} s."
    theirs = "takes up to {fixed:round} s to settle" if fixed < np.inf else "does not always settle"
    ours = "takes at most {own:round} s" if own < np.inf else "does not always settle"
    return lead + theirs + ", and breaks {unmet}" * unmet + f". The schedule {ours}."


def _each_row_everywhere(design: Design, values: list[float]) -> Metrics:
    """Metrics as costs, with a row for each of these values, and a column for the gain of each."""
    model, needs, gains = model_of(design), needs_of(design), gains_of([design])
    rows = [solved_at(model, gains, value) for value in values]
    K, ok = np.concatenate([row.K for row in rows]), np.ones(len(rows), bool)
    L = np.concatenate([np.asarray(row.L) for row in rows]) if model.observed else None
    names, each = {"settling_time", *(need.key for need in needs)} - {"cost"}, []
    for there in (frozen(model, value) for value in values):
        poles, controller = eigenvalues(there.A - there.B @ K), there.controller(K, L)
        fixed = TabledGains(K, np.zeros((len(K), 0)), poles, ok, L, controller=controller)
        each.append(MetricEvaluator(there, names, restated(needs, there.plant), fine=False)(fixed))
    tables = {k: as_cost(k, np.array([found[k] for found in each])) for k in (*names, "growth")}
    return {name: np.where(np.isnan(table), np.inf, table) for name, table in tables.items()}
