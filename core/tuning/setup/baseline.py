"""The design to beat: the user's own, or else what an engineer gets from Bryson's rule."""

from collections.abc import Sequence

import numpy as np

from ...checks.evidence import Evidence, metrics_read, sufficient_margins
from ...checks.registry import ratios
from ...control.loops.design_model import DesignModel, Weights
from ...control.loops.family import family
from ...control.metrics.evaluator import MetricEvaluator
from ...control.metrics.scales import noise_bounds, probe_gains, settling_times
from ...control.metrics.worst_case import WorstCase
from ...control.solvers.riccati import Accuracy, Gains
from ...front.design import Design
from ...front.front import BASELINE_ID, BRYSON, THE_FILES_OWN
from ...front.verification import build_designs
from ...problem.limits import known_ranges
from ...problem.requirements import Requirement
from ...support.arrays import Array, Mask
from ..question.advice import NOISE_HEADROOM
from .authored import authors_weights

# What R is multiplied by, until the design meets the limits.
_RUNGS = 2.0 ** np.r_[np.arange(0, 6, 0.5), np.arange(6, 12), np.arange(12, 26, 2)]
_PROCESS_NOISE = 0.02  # of each actuator's range
_OTHER_NOISES = (1e2, 1e-2, 1e4, 1e-4)  # times that variance, where no R alone gives the margins
_PASSES = 7  # at most, of sizing the states by the design before
_LEEWAY = 3.0  # times its swing, for a state that is only a means: an engineer lets those run
_FAINT = 1e-6  # of the strongest coupling between states: less is rounding
_CORNERS = 16  # of the ranges, on which each rung is tried
_LIMITS_AND_MARGINS = ("input_limits", "margin", "late_margin", "fast_poles")
_SLACK = 1.03  # it passes by more than the search's designs must, so that they can match it
_UNSOUND = 0.01  # as an excess: a design that is merely noisy or slow is next best


def has_baseline(model: DesignModel, needs: Sequence[Requirement]) -> bool:
    return bool(authors_weights(model) or np.isfinite(_sizes(model, needs)).any())


def baseline_design(
    model: DesignModel, objectives: Sequence[str], needs: Sequence[Requirement]
) -> tuple[Design, str] | None:
    """The baseline, measured like any design, and its name. None if there is no stable one."""
    candidates = []
    if own := authors_weights(model):
        candidates.append((THE_FILES_OWN, own.select(None)))
    if (row := bryson_row(model.ideal, needs)) is not None:
        candidates.append((BRYSON, _ladder(model.ideal, row)))
    for name, ladder in candidates:
        weights = _best_first(model, ladder, needs)
        for i in range(min(len(weights.Q), 8)):
            one = weights.select([i])
            for design in build_designs(model, one, [BASELINE_ID], objectives, needs):
                return design, name
    return None


def bryson_settling_time(model: DesignModel, needs: Sequence[Requirement]) -> float:
    """That of Bryson's rule with every state measured; infinite if there is no such design."""
    row = bryson_row(model, needs)
    gains = None if row is None else _first_within_limits(model, row, needs)
    return np.inf if gains is None else float(settling_times(model, gains)["settling_time"][0])


def bryson_row(model: DesignModel, needs: Sequence[Requirement]) -> Array | None:
    """Q's diagonal and R's by Bryson's rule: one over the square of each signal's size.

    An input's size is half of its range. A state's is its limit, or else how far it goes in the
    jobs: first under the quickest trial design, and then under this one, for as long as that speeds
    it up. An integrator's size is its output's, times an eighth of the settling time.
    """
    inputs, probes = _sizes(model, needs), probe_gains(model)
    if not np.isfinite(inputs).any() or not len(probes.K):
        return None
    limited, n = _limited_sizes(model, needs), model.plant.n
    found = settling_times(model, probes, ["state_peaks", "peak_input"])
    times = np.where(found["settling_time"] > 0, found["settling_time"], np.inf)
    found, row = {name: values[[times.argmin()]] for name, values in found.items()}, None
    for _ in range(1 if model.task.only_loads else _PASSES):  # a load's swing shrinks without end
        time, swings = found["settling_time"][0], found["state_peaks"][0]
        if not (0 < time < np.inf and swings.any()):
            break
        states = np.where(limited > 0, limited, swings * np.where(_ends(model, swings), 1, _LEEWAY))
        sizes = np.r_[states, abs(model.plant.C[model.task.integrated]) @ states * time / 8]
        sizes = np.where(sizes > 1e-9 * sizes[:n].max(), sizes, sizes[:n].max())
        inputs = np.where(np.isfinite(inputs), inputs, found["peak_input"][0])
        revised = 1 / np.r_[sizes, inputs].clip(1e-50, 1e50) ** 2
        if (gains := _first_within_limits(model, revised, needs)) is None:
            break
        found = settling_times(model, gains, ["state_peaks", "peak_input"])
        if row is not None and not found["settling_time"][0] < 0.85 * time:
            break
        row = revised
    return row


def _ends(model: DesignModel, swings: Array) -> Mask:
    """The watched states, less those that must move to steer another, as a tilt steers a cart."""
    plant, sizes = model.plant, swings.clip(1e-9 * swings.max())
    watched = plant.C[model.task.watched].any(0)
    pull = abs(plant.A - np.eye(plant.n) * bool(plant.dt)) * sizes / sizes[:, None]
    coupled = (pull > _FAINT * pull.max()) | np.eye(plant.n, dtype=bool)
    steers = np.linalg.matrix_power(coupled.T, plant.n)  # row i reaches column j, at any remove
    return watched & ~(steers & ~steers.T & watched).any(1)


def _sizes(model: DesignModel, needs: Sequence[Requirement]) -> Array:
    sizes = known_ranges(model.plant, model.scenario, needs).sizes
    return np.where(sizes > 0, sizes, np.inf)


def _limited_sizes(model: DesignModel, needs: Sequence[Requirement]) -> Array:
    """How far each state may go, or zero if it has no limit."""
    sizes = np.zeros(model.plant.n)
    for need in needs:
        if need.signal and need.signal[0] == "state" and need.bound != need.level:
            sizes[need.signal[1]] = abs(need.bound - need.level)
    return sizes


def _ladder(model: DesignModel, row: Array) -> Weights:
    """Ever gentler weights. R's first entry is 1, as in a search."""
    rows = np.tile(row / row[model.order], (len(_RUNGS), 1))
    rows[:, : model.order] /= _RUNGS[:, None]
    return model.matrices(rows)


def _first_within_limits(
    model: DesignModel, row: Array, needs: Sequence[Requirement]
) -> Gains | None:
    gains = model.solve(_ladder(model, row), Accuracy.SEARCH)
    if not len((gains := gains[gains.ok]).K):
        return None
    return gains[_ranked(_excess(model, gains, needs, nominal=True))[:1]]


def _best_first(model: DesignModel, ladder: Weights, needs: Sequence[Requirement]) -> Weights:
    """The stable rungs, with a filter if there are sensors: first those that meet the limits."""
    tried, excess, rungs = [], np.zeros(0), np.zeros(0)
    for factor in (1.0, *_OTHER_NOISES)[: 1 + len(_OTHER_NOISES) * model.observed]:
        weights = ladder._replace(W=_process_noise(model, needs, factor, len(ladder.Q)))
        gains = model.solve(weights, Accuracy.SEARCH)
        tried.append(weights.select(gains.ok))
        excess = np.r_[excess, _excess(model, gains[gains.ok], needs)]
        rungs = np.r_[rungs, np.flatnonzero(gains.ok)]
        if not excess.all():
            break
    Q, R, W = (
        None if parts[0] is None else np.concatenate(parts) for parts in zip(*tried, strict=True)
    )
    assert Q is not None and R is not None
    rows = np.argsort(rungs, kind="stable")
    rows = rows[_ranked(excess[rows])]
    return Weights(Q, R, W).select(rows[np.isfinite(excess[rows])])


def _ranked(excess: Array) -> np.ndarray:
    """In order, but first those that come within a few percent of the least excess."""
    least = excess.min(initial=np.inf)
    return np.argsort(
        np.where(excess <= least + 0.05 * (least > _UNSOUND), 0, excess), kind="stable"
    )


def _process_noise(
    model: DesignModel, needs: Sequence[Requirement], factor: float, count: int
) -> Array | None:
    if not model.observed:
        return None
    # An input of unknown range gets the noise that suits the horizon.
    least, most = (ends[model.plant.n :] for ends in noise_bounds(model, model.horizon))
    sizes = _sizes(model, needs)
    inputs = np.where(np.isfinite(sizes), (_PROCESS_NOISE * sizes) ** 2, np.sqrt(least * most))
    row = np.r_[np.ones(model.order + model.plant.m), np.zeros(model.plant.n), factor * inputs]
    return model.matrices(np.tile(row, (count, 1))).W


def _excess(
    model: DesignModel, gains: Gains, needs: Sequence[Requirement], nominal: bool = False
) -> Array:
    """How far each gain is from meeting the limits and margins; infinite if it is unstable."""
    if not len(gains.K):
        return np.zeros(0)
    needs = [need for need in needs if need.key not in ("settling_time", "rise_time")]
    names = metrics_read(model) | {need.key for need in needs}
    names |= {"input_noises"} if model.estimator else set()
    names |= {"disk_margin"} if model.delay else set()
    enough = (
        None if any("margin" in need.key for need in needs) else sufficient_margins(ranked=True)
    )
    found = MetricEvaluator(model, names, needs, fine=False, sufficient=enough)(gains)
    if not nominal and family(model):
        worst = WorstCase(model, names - {"delay_margin"}, needs, sufficient=enough)
        found = worst.counted(found, worst.table(gains, family(model)[:_CORNERS]))
    over = ratios(Evidence(model, needs, gains, found), (*_LIMITS_AND_MARGINS, "slow_mode"))
    unsound = (_SLACK * over.pop("slow_mode") > 1) | np.isinf(found["settling_time"])
    if model.estimator:
        noises = np.nan_to_num(found["input_noises"], posinf=0)
        unsound |= (noises > NOISE_HEADROOM * _sizes(model, needs)).any(1)
    excess = _UNSOUND * unsound + sum(np.log((_SLACK * x).clip(1, 1e9)) for x in over.values())
    for need in needs:
        excess += np.log1p(np.fmin(need.excess(found[need.key]), 1e9))
    return np.where(found["growth"] > 0, np.inf, excess)
