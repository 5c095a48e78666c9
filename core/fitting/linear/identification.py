"""The steps of a fit with no equations, from matched logs to the result."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import PurePath
from typing import Any

import numpy as np

from ...logs import Record
from ...plants.plant import Plant
from ...support.errors import InputError
from ...support.findings import Finding, note, warning
from ...support.formats import plain
from ..noise import resolution, sensor_noise
from ..progress import Watch
from ..result import Fit, Trace, concluded
from . import doubts, splitting
from .feedback import noise_model, under_feedback
from .orders import best_modes
from .pieces import (
    FEWEST_ROWS,
    Piece,
    Scales,
    common_step,
    from_rest,
    liveliest,
    pieces_of,
    scales_of,
    starts_with_its_step,
)
from .realisation import Realisation, coordinates_for
from .regression import Regression
from .simulation import Simulator, traces_of, window_for
from .spikes import without_spikes
from .subspace import answers_in_the_same_row

_ROWS_PER_STATE = 10
_DELAY_STATES = 24  # the most that the suggested sample time needs to hold delayed commands
_LEAST_NOISE = 1e-3  # of an output's spread: no model is good enough to trust a sensor further


def identify(
    records: Sequence[Record],
    validation: Sequence[Record],
    order: int | None,
    remarks: Sequence[Finding],
    watch: Watch,
) -> Fit:
    watch(0.0, "Preparing the logs")
    cleaned = [without_spikes(record) for record in (*records, *validation)]
    findings = [*remarks, *(finding for _, own in cleaned for finding in own)]
    records, validation = (
        [x for x, _ in part] for part in (cleaned[: len(records)], cleaned[len(records) :])
    )
    stepped = [starts_with_its_step(record) for record in records]
    doubts.require_motion(records, stepped)
    scales, step = scales_of(records), common_step(records)
    every = _pieces(records, scales, step, average=False)
    _require_rows(every, order)
    feedback = under_feedback(liveliest(every))
    if not feedback:
        if step < 1.5 * records[0].sample_time and answers_in_the_same_row(liveliest(every)):
            records, validation = ([*map(_realigned, own)] for own in (records, validation))
            findings.append(note("realigned", _REALIGNED))
        every = _pieces(records, scales, step, average=True)
    pieces = liveliest(every)
    noise = noise_model(pieces) if feedback else None
    ends = splitting.ends_will_do(pieces)

    held_out = [splitting.held_out(piece, ends) for piece in pieces]
    kept = [1 - weights for weights in held_out]
    # Every order may follow a slow drift for free, or slow poles would be chosen to follow it.
    modes, enough = best_modes(
        Regression(pieces, kept, noise, watch, trend=1 + ends), held_out, order
    )
    watch(0.75, f"Refining the model of order {modes.order}")
    fitting = Regression(pieces, kept, noise, watch)
    trial = fitting.refined(fitting.solve(modes))
    fitting = fitting.reweighted([np.ones(len(piece)) for piece in pieces])
    model = fitting.refined(fitting.solve(trial.modes))

    others, parts = [], splitting.parts(pieces, ends)
    for i, weights in enumerate(parts):
        watch(0.8 + 0.15 * i / len(parts), "Fitting each part of the logs alone")
        part = fitting.reweighted(weights)
        others.append(part.refined(part.solve(model.modes), rounds=6, hold_delay=True))

    watch(0.95, "Simulating the logs")
    unseen = _pieces(validation, scales, step, average=not feedback)
    if validation and not unseen:
        raise InputError(
            f"The logs to validate on have no stretch of {FEWEST_ROWS} rows. Give longer ones.",
            "validate",
        )
    window = window_for(every, model.modes) if feedback else None
    simulator = Simulator(model, window, watch)
    runs = simulator.runs(every, held_out=False)
    if not validation:
        runs = [Simulator(trial, window, watch).with_held_out(run, ends) for run in runs]
    checks = simulator.runs(unseen, held_out=True)
    own_traces = traces_of(records, runs, scales)
    traces = own_traces + traces_of(validation, checks, scales)

    states = coordinates_for(model.modes, scales, step)
    realisation = Realisation(model, records, pieces, states)
    plant = realisation.plant(records[0], _name(records[0]))
    delay = float(f"{model.modes.delay * step:.4g}")
    period = _period(records, delay)
    findings = [
        *findings,
        *doubts.about_inputs(fitting, model, plant.inputs),
        *doubts.about_modes(model, enough),
        *doubts.about_errors(traces, feedback),
        *doubts.about_spread(model, others, pieces),
        *_assumptions([r.name for r, flag in zip(records, stepped, strict=True) if flag], ends),
        *_method(plant, order is None, None if validation else ends, len(others)),
    ]
    if window:
        findings.append(note("feedback", _FEEDBACK, seconds=window * step))
    elif model.modes.runs_away(fitting.steps):
        findings.append(note("unstable_fit", _UNSTABLE))
    if period > 1.5 * max(record.sample_time for record in records):
        findings.append(note("slower_sampling", _SLOWER, period=period))
    variants: list[dict[str, Any]] = [
        plain(dict(zip("ABCD", states.matrices(other), strict=True)) | {"dt": None})
        for other in others
    ]
    return concluded(
        plant,
        traces,
        findings,
        logs=[record.name for record in records],
        validation=[record.name for record in validation],
        noise=_noises(own_traces, plant.outputs, scales),
        sample_time=period,
        delay=delay,
        variants=variants,
        moves=realisation.moves(plant.outputs),
    )


def _pieces(records: Sequence[Record], scales: Scales, step: float, average: bool) -> list[Piece]:
    stepped = [starts_with_its_step(record) for record in records]
    pieces, zero = pieces_of(records, scales, step, average), -scales.u_mean / scales.u_size
    return [
        piece
        if i and pieces[i - 1].log == piece.log
        else from_rest(piece, zero if stepped[piece.log] else None)
        for i, piece in enumerate(pieces)
    ]


def _realigned(record: Record) -> Record:
    return replace(record, inputs=np.vstack([record.inputs[1:], record.inputs[-1:]]))


def _require_rows(pieces: Sequence[Piece], order: int | None) -> None:
    rows = int(np.sum([piece.seen[:, piece.added :].sum(1) for piece in pieces], 0).min())
    if rows < (needed := max(2 * FEWEST_ROWS, _ROWS_PER_STATE * (order or 1))):
        raise InputError(
            f"The fit needs at least {needed} readings of each output, in stretches of "
            f"{FEWEST_ROWS} or more rows between gaps, and found {rows}. Log for longer or more "
            f"often{', or choose a lower order' if (order or 1) > 2 else ''}.",
            "logs",
        )


def _name(record: Record) -> str:
    return PurePath(record.name.partition("@")[0]).stem[:100] or "rig"


def _period(records: Sequence[Record], delay: float) -> float:
    """The logs' period, or a multiple of it if the delay would span too many samples."""
    period = float(f"{max(record.sample_time for record in records):.4g}")
    samples = delay * len(records[0].input_names) / period
    return float(f"{period * max(math.ceil(samples / _DELAY_STATES), 1):.6g}")


def _noises(traces: Sequence[Trace], outputs: Sequence[str], scales: Scales) -> dict[str, float]:
    noises = {}
    for name, size in zip(outputs, scales.y_size, strict=True):
        own = [trace for trace in traces if trace.output == name]
        errors = [(trace.measured - trace.simulated)[np.isfinite(trace.measured)] for trace in own]
        rounding = resolution(np.concatenate([trace.measured for trace in own])) / math.sqrt(12)
        noises[name] = float(f"{max(sensor_noise(errors), rounding, _LEAST_NOISE * size):.3g}")
    return noises


_UNSTABLE = (
    "The model is unstable, so a free simulation would run away. In the simulation that is shown, "
    "the unstable motion is worked out backwards from the end of each log."
)
_FEEDBACK = (
    "The inputs answer the outputs, as they do under a controller, and the fit allowed for that. "
    "Without the controller a simulation soon drifts, so it starts afresh every {seconds:.2g} s."
)
_REALIGNED = (
    "The outputs answer in the very row in which an input changes. So each row's input was taken "
    "to be the one that had acted since the row before."
)
_SLOWER = (
    "The delay spans many rows of the logs, so the search will take a longer sample time than "
    "theirs, {period:g} s. Give your controller's own if it differs."
)


def _assumptions(stepped: Sequence[str], ends: bool) -> Iterator[Finding]:
    if stepped:
        yield warning(
            "assumed_rest",
            "The inputs never change in {logs}. The fit assumes that they were zero before the "
            "first row, with the rig at rest. If they were not, the model's gain is wrong: start "
            "the log before the step.",
            logs=", ".join(map(repr, stepped[:4])) + " and others" * (len(stepped) > 4),
        )
    if not ends:
        yield note(
            "few_steps",
            "The logs have too few steps to hold a whole one out, so they cannot show how the rig "
            "varies from one step to another. Steps both ways, of several sizes, would.",
        )


def _method(plant: Plant, chosen: bool, ends: bool | None, others: int) -> Iterator[Finding]:
    if chosen:
        yield note(
            "order",
            "The model has order {order}. Higher orders did no better on data held out.",
            order=plant.n,
        )
    if ends is not None:
        part = "The last third of each log was" if ends else "Short stretches of each log were"
        yield note(
            "held_out",
            f"{part} held out, and simulated by a model fitted to the rest"
            f"{', with only its start and offsets adjusted' * ends}. The plant was then fitted to "
            "everything.",
        )
    yield note(
        "set_of_plants",
        "Each of {parts} parts of the logs was also fitted alone. A search looks for a controller "
        "that suits all those models.",
        parts=others,
    )
    yield note(
        "limits_from_logs",
        "The inputs' limits are taken from how far they moved in the logs: {limits}. Exported "
        "code clips to these, so change them to your actuators' own.",
        limits="; ".join(f"{name} from {a:g} to {b:g}" for name, (a, b) in plant.limits.items()),
    )
