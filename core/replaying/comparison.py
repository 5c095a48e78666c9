"""How far a log is from its prediction, beyond what the sensors' noise explains."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..export.controller_file import valid_region
from ..export.program import Program
from ..export.sizes import moving_response, peaks
from ..fitting.noise import resolution, sensor_noise
from ..front.design import model_of
from ..problem.jobs import turn_of
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.findings import Finding, note, warning
from .firmware import FirmwareCheck
from .law import Law
from .overlay import Overlay
from .prediction import Loop
from .rounding import last_digits, without_spikes
from .session import Session

_NOISY_RUNS = 3
_NOISE_MARGIN = 1.3
_LEAST_SWING = 0.1  # of a signal's peak in the design's own job
_HELD = 0.2  # of the widest swing in the same unit
_LOST_BEYOND = 1e4  # times a state's size
_IN_MOTION = "The log starts in motion, so the unmeasured part of its first state was estimated."
_SPIKES = "Lone values far outside the range of their signals were left out: {count}."
_LOST = (
    "From this start and these references, the design itself predicts that the rig runs away or "
    "leaves its valid region, after {when:round} s. The log was compared only until then."
)


class Comparison(NamedTuple):
    """`is_tested` says that some signal is predicted to move far more than its noise."""

    overlays: list[Overlay]
    is_tested: bool
    findings: list[Finding]


def compare(program: Program, law: Law, session: Session, check: FirmwareCheck) -> Comparison:
    plant, logged, loop = program.plant, session.logged, Loop(program, law, session, check.memory)
    names = plant.outputs + plant.states + plant.inputs
    units = plant.output_units + plant.state_units + plant.input_units
    k, response = len(loop.levels), moving_response(program.design)
    sizes = np.r_[peaks(np.vstack([response.outputs, response.states])), peaks(response.inputs)]
    turns = np.array(
        [
            turn_of(x) * (name in program.scenario.wrapped)
            for name, x in zip(names, units, strict=True)
        ]
    )
    values = np.hstack([session.signals, session.commands])
    values[0, :k] -= _whole_turns(values[0, :k] - loop.levels, turns[:k])
    for i in np.flatnonzero(turns).tolist():
        known = np.isfinite(values[:, i])
        values[known, i] = np.unwrap(values[known, i], period=turns[i])

    ranges = np.array([_range(_smoothed(column, 1)) for column in values.T])
    cleaned = without_spikes(values, np.maximum(ranges, sizes))
    spikes, values = int(np.sum(np.isnan(cleaned) & np.isfinite(values))), cleaned
    start, is_fitted = loop.start(values[:, logged], sizes[:k])
    digits = last_digits(values)
    noise = _noise(program, values[:, :k], digits, names[:k], loop.length)
    # The first reading's noise is in the start too.
    starts = start[:, None] - loop.first_readings() @ noise[0, logged]
    runs = loop.run(starts, loop.length, noise).at(session.steps)
    findings = [note("replay_start", _IN_MOTION)] * is_fitted
    findings += [warning("replay_spikes", _SPIKES, count=spikes)] * bool(spikes)
    if (end := _holds_until(program, runs[:, plant.p : k, 0], sizes[plant.p : k])) < len(runs):
        findings.append(warning("replay_lost", _LOST, when=session.time[end]))
        runs[end:] = np.nan
    width = max(1, round(model_of(program.design).horizon / 100 / session.spacing))
    width = min(width, end // 10) | 1

    shown = {
        names[i] if i < k else i: i
        for i in np.flatnonzero(np.isfinite(values).any(0))[::-1].tolist()
    }
    rows = sorted(shown.values())
    moved = {i: _range(_smoothed(runs[:, i, 0], width)) for i in rows}
    swings = {i: max(_range(_smoothed(values[:end, i], width)), moved[i]) for i in rows}
    overlays, is_tested = [], False
    for i in rows:
        predicted = runs[:, i, 0]
        own = values[:, i] - _whole_turns(values[:, i] - predicted, turns[i])
        alike = [j for j in rows if units[j] == units[i] != "" and (j < k) == (i < k)]
        swing = max(swings[i], _LEAST_SWING * sizes[i], *(_HELD * swings[j] for j in alike))
        if not (known := np.isfinite(own - predicted)).any():
            continue
        errors = (own - predicted)[known]
        gaps = np.abs(_smoothed(errors, width))
        scatter = np.nan_to_num(runs[known, i, 1:].T - predicted[known], posinf=0, neginf=0)
        reach = np.median([np.abs(_smoothed(run, width)).max() for run in scatter])
        allowed = _NOISE_MARGIN * reach + digits[i] / 2
        is_tested |= moved[i] > max(4 * allowed, _LEAST_SWING * sizes[i] / 2)
        reference = None
        if i in program.tracked:
            reference = session.references[:, program.tracked.index(i)]
            reference = reference - _whole_turns(reference - own, turns[i])
        overlays.append(
            Overlay(
                names[i],
                units[i],
                i >= k,
                own,
                predicted,
                float(swing),
                float(max(gaps.max() - allowed, 0.0) / swing),
                float(session.time[known][gaps.argmax()]),
                float(np.sqrt(np.mean(errors**2))),
                reference,
                check.commands[:, i - k] if i >= k and check.commands is not None else None,
            )
        )
    if not overlays:
        raise InputError(
            f"{session.name}: The plant's equations have no value at its first row. Check the "
            "columns and their units."
        )
    return Comparison(overlays, bool(is_tested), findings)


def _holds_until(program: Program, states: Array, sizes: Array) -> int:
    """The row at which the predicted states run away, or leave the region where the model holds."""
    away = np.abs(states - states[0])
    inside = (away <= _LOST_BEYOND * np.maximum(sizes, np.abs(states[0]))).all(1)
    if (region := valid_region(program.plant)) is not None:
        within = (region[0] < states) & (states < region[1])
        inside &= (within | ~np.logical_or.accumulate(within)).all(1)
    return len(states) if inside.all() else max(int(np.argmin(inside)), 1)


def _whole_turns(angles: Array, turns: Array | float) -> Array:
    return np.nan_to_num(np.round(angles / np.where(turns, turns, np.inf))) * turns


def _noise(
    program: Program, signals: Array, digits: Array, names: tuple[str, ...], length: int
) -> Array:
    """Noise as large as the log's own, for each run but the first. One name is one sensor."""
    rng, task = np.random.default_rng(0), model_of(program.design).task
    stated = dict(zip(task.sensed.tolist(), task.noise.tolist(), strict=False))
    draws = {name: rng.normal(size=(length, _NOISY_RUNS)) for name in dict.fromkeys(names)}
    noise = np.zeros((length, len(names), 1 + _NOISY_RUNS))
    for i, column in enumerate(signals.T):
        size = stated.get(i, 0.0)
        if np.isfinite(column).any():
            step = max(digits[i], min(resolution(column), _range(column) / 10))
            size = max(sensor_noise([column]), step / np.sqrt(12))
        noise[:, i, 1:] = size * draws[names[i]]
    return noise


def _smoothed(values: Array, width: int) -> Array:
    """Without lone spikes, and averaged over `width` rows."""
    known = values[np.isfinite(values)]
    return ndimage.uniform_filter1d(ndimage.median_filter(known, 3, mode="mirror"), width)


def _range(values: Array) -> float:
    known = values[np.isfinite(values)]
    return float(np.ptp(known)) if known.size else 0.0
