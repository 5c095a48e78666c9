"""From rough guesses to the best values: loosely at first, and then as a free simulation.

While the parameters are wrong, a free simulation soon loses the readings, and its error has many
minima. So the fit starts with much process noise, and takes it away as the model improves. An
unstable rig keeps the process noise that is likeliest, for no free simulation can follow it.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ...support.arrays import Array
from ...support.errors import InputError
from ..noise import sensor_noise
from .descent import descended, normal_equations
from .noises import free_noises, noises_for, rms_errors, with_likeliest_noises
from .paths import first_path, growth, rescaled
from .smoother import Experiment, Slopes, Smoothing, smoothed
from .stepping import with_stepper

_UNSTABLE = 300  # times that an error grows over a log
_DRIFTING = 5  # likewise, where a free simulation also fits badly
_BAD = 0.15  # of the readings' spread
_EXPLAINED = 1.3  # times the sensors' noise: no other start could do much better
_RESTARTS = 4
_HOPELESS = 1e4  # a cost for each reading, where the readings' own spread costs 1
_LOOSE_PULL = 3e-3  # for each reading


class Estimate(NamedTuple):
    """If errors grow too fast for a free simulation, `horizon` is how many rows to predict."""

    found: Smoothing
    horizon: int = 0

    @property
    def z(self) -> Array:
        return self.found.slopes.z

    @property
    def experiment(self) -> Experiment:
        return self.found.slopes.experiment

    @property
    def misfit(self) -> float:
        """The sensors' typical error, as a share of how far their readings move."""
        return float(np.exp(np.log(rms_errors(self.found) / self.experiment.rows.spread).mean()))

    def beats(self, other: "Estimate | None") -> bool:
        if other is None or bool(self.horizon) != bool(other.horizon):
            free = other if self.horizon else self
            return other is None or (free is self) == (free is not None and free.misfit < _BAD)
        if self.horizon:
            return self.found.deviance < other.found.deviance - 0.01 * self.found.readings
        return self.misfit < 0.98 * other.misfit


def estimated(experiment: Experiment, report: Callable[[float], None]) -> Estimate:
    """The best of a few starts. `report` is told the share that is done."""
    z = np.zeros(experiment.unknowns.size)
    experiment, x = first_path(experiment, z)
    experiment = rescaled(experiment, x)
    _choose_units(experiment, z, x)
    best, agreeing = None, 0
    for attempt, (start, loosely) in enumerate(_starts(experiment)):
        report(attempt / (1.5 * _RESTARTS + 2))
        if not loosely and best and best.horizon:
            continue
        delays = [own.places[0] for own in experiment.unknowns.all if own.kind == "delay"]
        start = start.copy()
        start[delays] = best.z[delays] if best else 0
        if (found := _from(experiment, start, x, loosely)) is None:
            continue
        if found.beats(best):
            best, agreeing = found, 0
        elif best and not best.beats(found):
            agreeing += 1
        if best and (_explained(best) or agreeing >= 1 + (best.misfit > _BAD)):
            break
        if best and attempt >= _RESTARTS - 1 and best.misfit < _BAD and not best.horizon:
            break
    if best is None:
        raise InputError(
            "The equations could not be made to follow the logs from these guesses. Check their "
            "signs, the columns' units, and that each guess has the right sign and size."
        )
    return polished(best)


def _starts(experiment: Experiment) -> Iterator[tuple[Array, bool]]:
    unknowns, rng = experiment.unknowns, np.random.default_rng(0)
    z = np.zeros(unknowns.size)
    yield from ((z, True), (z, False))
    for attempt in range(_RESTARTS):
        start = z
        for unknown in unknowns.parameters:
            start = unknowns.nudged(start, unknown, rng.uniform(-1, 1) * bool(unknown.guess))
        yield from ((start, True), (start, False))[: 1 + attempt % 2]


def _choose_units(experiment: Experiment, z: Array, x: Array) -> None:
    """A guess of zero gives no size. Take the one that would rival the rest of the model."""
    unknowns, rows = experiment.unknowns, experiment.rows
    slopes = Slopes(experiment, z, x)
    change = _rms(slopes.following - (x / experiment.scale[:, None]).T * ~rows.last[:, None])
    errors, defects = slopes.by_unknowns
    effects = np.vstack(
        [_rms(errors) / rows.spread[:, None], _rms(defects) / (change[:, None] + 1e-9)]
    )
    for unknown, effect in zip(unknowns.all, effects.max(0), strict=True):
        if unknown.kind == "delay":
            unknown.unit = 10 * float(np.median(rows.span))
        elif not unknown.guess and effect > 1e-9:
            unknown.unit = 1 / effect


def _from(experiment: Experiment, z: Array, x: Array, loosely: bool) -> Estimate | None:
    memory, longest = 30.0, max(map(len, experiment.rows.stretches))
    found: Smoothing | None = None
    loose = None
    if loosely:
        if not (loose := _annealed(experiment, z, x)):
            return None
        found, memory = loose
        if growth(found.slopes)[0] > _UNSTABLE:
            return _predictor(found, memory)
        experiment, z, x = found.slopes.experiment, found.slopes.z, found.x
    while (memory := 8 * memory) < longest:
        if tighter := smoothed(experiment, z, x, noises_for(experiment, x, memory, found), 12):
            found = descended(tighter, 4 * loosely, enough=1e-2)
            z, x = found.slopes.z, found.x
    free = None
    for _ in range(2):
        experiment = with_stepper(rescaled(experiment, x), z, x, 3e-3)
        if tight := smoothed(experiment, z, x, free_noises(experiment, x, found), 20):
            free = Estimate(found := descended(tight, 20, enough=5e-4))
            z, x = found.slopes.z, found.x
    if free and growth(free.found.slopes)[0] > _UNSTABLE:
        free = None
    if loose and (not free or (free.misfit > _BAD and growth(loose[0].slopes)[0] > _DRIFTING)):
        return _predictor(*loose)
    return free


def _predictor(found: Smoothing, memory: float) -> Estimate:
    """Process noise can stand in for a wrong parameter, so less of it is tried first."""
    best, experiment = found, found.slopes.experiment
    for turn in range(1, 7):
        noises = noises_for(experiment, found.x, memory * 3**turn)
        if not (start := smoothed(experiment, found.slopes.z, found.x, noises, 10)):
            break
        found = descended(start, 6, likelihood=True, enough=1e-3)
        if found.deviance > best.deviance + 0.5 * found.readings:
            break
        best = min(best, found, key=lambda option: option.deviance)
    best = with_likeliest_noises(best)
    return Estimate(best, growth(best.slopes)[1])


def _annealed(experiment: Experiment, z: Array, x: Array) -> tuple[Smoothing, float] | None:
    """By turns, choose the likeliest process noise and fit with it. Also returns its memory."""
    found, memory, from_guesses = None, 1.0, not z.any()
    longest = max(map(len, experiment.rows.stretches))
    for turn in range(6):
        experiment = with_stepper(rescaled(experiment, x), z, x, 1e-2)
        if not (slopes := Slopes(experiment, z, x)).finite:
            break
        if not Smoothing(slopes, noises_for(experiment, x, 1)).cost < _HOPELESS * len(x.T):
            break
        tried = [m for m in memory * 3.0 ** np.arange(-2, 3) if 0.1 < m < max(longest / 10, 1)]
        before, memory = (
            memory,
            min(tried, key=lambda m: Smoothing(slopes, noises_for(experiment, x, m)).deviance),
        )
        noises = noises_for(experiment, x, memory)
        if not (start := smoothed(experiment, z, x, noises, 10, anyhow=True)):
            break
        start = _best_delay(start) if turn == 1 and from_guesses else start
        pull = _LOOSE_PULL * start.readings / 3**turn
        found = descended(start, 4, pull=pull, likelihood=True, enough=1e-2)
        shift, z, x = abs(found.slopes.z - z).max(), found.slopes.z, found.x
        if turn and shift < 0.2 and (memory <= before or 30 * memory > longest):
            break
    return (found, memory) if found else None


def _best_delay(found: Smoothing) -> Smoothing:
    """The cost has many minima in a delay, so delays of all sizes are tried."""
    experiment, z = found.slopes.experiment, found.slopes.z
    rows, options = experiment.rows, [found]
    for unknown in (x for x in experiment.unknowns.all if x.kind == "delay"):
        longest = min(map(len, np.split(rows.t, np.flatnonzero(np.diff(rows.log)) + 1))) / 8
        for steps in np.unique(np.geomspace(1, max(longest, 1), 16).round()):
            other = z.copy()
            other[unknown.places] = steps * np.median(rows.span) / unknown.unit
            if (slopes := Slopes(experiment, other, found.x)).finite:
                options.append(Smoothing(slopes, found.noises))

    def hoped(option: Smoothing) -> float:
        """The cost once the other unknowns have followed."""
        curvature, gradient = normal_equations(option)
        damped = curvature + _LOOSE_PULL * option.readings * np.eye(len(z))
        return option.cost * float(
            1 - gradient @ np.linalg.solve(damped, gradient) / option.readings
        )

    best = min(options, key=hoped) if options[1:] else found
    return smoothed(experiment, best.slopes.z, best.x, best.noises, anyhow=True) or found


def polished(estimate: Estimate) -> Estimate:
    """Converge closely, with steps that are fine enough, and each sensor weighed by its error."""
    for turn in range(4):
        found, z, x = estimate.found, estimate.z, estimate.found.x
        tolerance = float(np.clip(0.02 * estimate.misfit, 1e-6, 3e-4))
        experiment = with_stepper(estimate.experiment, z, x, tolerance)
        noises = found.noises if estimate.horizon else free_noises(experiment, x, found)
        reweighed = abs(np.log(noises.sensors / found.noises.sensors)).max() > 0.1
        if turn and experiment.stepper <= estimate.experiment.stepper and not reweighed:
            break
        if not (start := smoothed(experiment, z, x, noises, 20)):
            break
        start = with_likeliest_noises(start) if estimate.horizon else start
        found = descended(start, 30, likelihood=bool(estimate.horizon))
        estimate = Estimate(found, estimate.horizon and growth(found.slopes)[1])
    return estimate


def _explained(estimate: Estimate) -> bool:
    """Whether nothing is left but the sensors' noise."""
    errors = estimate.found.errors
    noises = np.array([sensor_noise([own]) for own in errors])
    if estimate.horizon:
        return bool(
            growth(estimate.found.slopes)[0] > _UNSTABLE and _process_share(estimate) < 0.02
        )
    return bool((rms_errors(estimate.found) < _EXPLAINED * noises).all() or estimate.misfit < 1e-3)


def _process_share(estimate: Estimate) -> float:
    found = estimate.found
    return 1 - float(np.sum(found.residuals[:, : len(found.noises.sensors)] ** 2)) / found.cost


def _rms(values: Array) -> Array:
    return np.sqrt(np.mean(values**2, 0))
