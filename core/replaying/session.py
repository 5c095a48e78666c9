"""A log's columns, as the readings, references and commands of one controller."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..export.program import Program
from ..export.sketch import REFERENCE_SUFFIX, Sketch
from ..front.design import model_of
from ..logs import Log, match_log, plant_signals
from ..logs.headers import plain_name
from ..logs.matching import Overrides, column_overrides
from ..problem.quantities import parse_quantity
from ..problem.signals import levels
from ..readers.reading import listing
from ..support.arrays import Array, Indices
from ..support.errors import InputError
from ..support.findings import Finding, note, warning

MAX_STEPS = 20_000
_LEAST_ROWS = 10
_ABSURD = 1e30
_SAME_PERIOD = 0.05
_REFERENCE_WORDS = ("reference", "ref", "setpoint", "sp", "set", "target", "desired", "goal", "r")


@dataclass(frozen=True, eq=False)
class Session:
    """One run of the controller, in absolute values, with a row for each of the log's.

    `signals` has a column for each of [outputs; states], and is NaN where the log has nothing, as
    `commands` is. `steps` counts the controller's periods, and `spacing` is the log's usual step.
    `measured` has the parameters that a schedule or a feedforward is told.
    `assumed` names the outputs whose references nobody gave. `columns` are the overrides used.
    """

    name: str
    time: Array
    steps: Array
    signals: Array
    references: Array
    measured: Array
    measured_names: tuple[str, ...]
    commands: Array
    period: float
    spacing: float
    assumed: tuple[str, ...]
    columns: dict[str, str]
    findings: tuple[Finding, ...]

    @property
    def has_every_step(self) -> bool:
        """Whether rows usually follow at the controller's period. Some may still be missing."""
        return abs(self.spacing / self.period - 1) <= _SAME_PERIOD

    def since(self, row: int) -> "Session":
        names = ("time", "signals", "references", "measured", "commands")
        later = {name: getattr(self, name)[row:] for name in names}
        return replace(self, steps=self.steps[row:] - self.steps[row], **later)

    @property
    def logged(self) -> Indices:
        return np.flatnonzero(np.isfinite(self.signals).any(0))


def session_of(
    program: Program,
    log: Log,
    columns: Overrides,
    targets: Mapping[str, float | str],
    sample_time: float | None,
) -> Session:
    plant, tracked, findings = program.plant, program.signals()["tracked"], list[Finding]()
    inputs, measured = plant_signals(plant)
    told = {signal.name: signal.unit for signal in program.signals().get("parameters", ())}
    overrides = column_overrides(columns) or _sketch_columns(program, log, findings)
    references = {signal.name + REFERENCE_SUFFIX: signal.unit for signal in tracked}
    for signal in tracked:
        if column := _reference_column(signal.name, log, [*inputs, *measured, *told], len(tracked)):
            overrides.setdefault(signal.name + REFERENCE_SUFFIX, column)
    if log.time is None and sample_time is None and program.period and "time" not in overrides:
        sample_time = program.period
        wording = "The log has no time, so each row was taken as one step of {period:g} s."
        findings.append(note("replay_time", wording, period=sample_time))
    try:
        record = match_log(log, inputs | told, measured | references, overrides, sample_time)
    except InputError as error:  # the commands may be left out, if the readings are there
        try:
            record = match_log(log, told, measured | references | inputs, overrides, sample_time)
        except InputError:
            raise error from None
    found = dict(zip(record.input_names, record.inputs.T, strict=True))
    found |= dict(zip(record.output_names, record.outputs.T, strict=True))
    if found.keys().isdisjoint(measured):
        raise InputError(
            f"{log.name}: It has no column for any of {listing(measured, 8)}. Its columns are: "
            f"{listing(log.columns, 20)}. Say which is which with --column.",
            "column",
        )
    for name in (name for name, x in found.items() if np.nanmax(np.abs(x)) > _ABSURD):
        raise InputError(f"{log.name}: {name} passes {_ABSURD:g}. Replay the part before that.")
    period = _period(program, record.sample_time)
    steps = record.time / period
    if abs(record.sample_time / period - 1) <= _SAME_PERIOD:
        steps = _counted(record.time, record.sample_time)
    rows = int(np.searchsorted(steps, MAX_STEPS, "right"))
    if rows < _LEAST_ROWS:
        raise InputError(
            f"{log.name}: It has fewer than {_LEAST_ROWS} rows in its first {MAX_STEPS:,} steps of "
            f"{period:g} s. Log for longer or more often, and check the unit of its time."
        )
    if rows < len(steps):
        wording = (
            "Only the first {most:,} steps were replayed, which take {length:round} s. To replay "
            "a later part, add a span such as @{length:round}s: to the log's name."
        )
        findings.append(warning("replay_cut", wording, most=MAX_STEPS, length=MAX_STEPS * period))

    def table(names: tuple[str, ...] | list[str]) -> Array:
        missing = np.full(len(steps), np.nan)
        return np.array([found.get(x, missing) for x in names]).reshape(-1, len(steps)).T[:rows]

    wanted, assumed = _references(program, table(list(references)), targets, findings)
    return Session(
        record.name,
        record.time[:rows],
        steps[:rows],
        table(plant.outputs + plant.states),
        wanted,
        table(list(told)),
        tuple(told),
        table(plant.inputs),
        period,
        record.sample_time,
        assumed,
        {k: x for k, x in overrides.items() if k not in references and k not in told},
        (*record.findings, *findings),
    )


def _counted(time: Array, spacing: float) -> Array:
    """The step of each row. A late stamp is followed by an early one, and a lost row is not."""
    steps = np.maximum(np.round(np.diff(time) / spacing), 1)
    is_jitter = np.quantile(np.abs(np.diff(time) / spacing - steps), 0.9) > 0.25
    return np.r_[0.0, np.cumsum(np.where(is_jitter & (steps < 4), 1, steps))]


def _period(program: Program, spacing: float) -> float:
    """Continuous state feedback has no period of its own, and may be logged far more slowly."""
    if program.period:
        return program.period
    return spacing / max(1, math.ceil(spacing / program.sampled.dt - _SAME_PERIOD))


def _sketch_columns(program: Program, log: Log, findings: list[Finding]) -> dict[str, str]:
    """A monitor that is opened late misses the sketch's header, but the columns are known."""
    numbers = [str(i) for i in range(1, len(log.columns) + 1)]
    if list(log.columns) != numbers or not 1e-6 <= (program.period or 1) <= 2000:
        return {}
    names = [signal.name for signal in Sketch(program).logged.values()]
    step = np.nanmedian(np.diff(log.columns["1"])) * 1e-6
    if len(names) + 1 != len(numbers) or not abs(step / program.sampled.dt - 1) < _SAME_PERIOD:
        return {}
    wording = "The log has no header, so its columns were taken as the sketch's: time, {names}."
    findings.append(note("replay_sketch_columns", wording, names=listing(names, 20)))
    return {"time": "1 [us]"} | dict(zip(names, numbers[1:], strict=True))


def _reference_column(name: str, log: Log, signals: list[str], tracked: int) -> str | None:
    own = plain_name(name)
    spellings = [x for word in _REFERENCE_WORDS for x in (own + word, word + own)]
    spellings += _REFERENCE_WORDS * (tracked == 1)
    taken = {plain_name(signal) for signal in signals}
    columns = {plain_name(column): column for column in log.columns}
    return next((columns[x] for x in spellings if x in columns and x not in taken), None)


def _references(
    program: Program, logged: Array, targets: Mapping[str, float | str], findings: list[Finding]
) -> tuple[Array, tuple[str, ...]]:
    """The user's values, or the log's, or else those at which the design's first job ends."""
    tracked = program.signals()["tracked"]
    for name in targets.keys() - {signal.name for signal in tracked}:
        known = (
            f"It tracks: {listing(x.name for x in tracked)}." if tracked else "It tracks nothing."
        )
        raise InputError(f"The controller has no reference for {name!r:.40}. {known}", "target")
    usual = model_of(program.design).task.jobs[0].steps.get("reference", np.zeros(len(tracked)))
    usual = usual + levels(program.plant, "output")[program.tracked]
    values, assumed = logged.copy(), []
    for column, signal, last in zip(values.T, tracked, usual, strict=True):
        known_rows = np.flatnonzero(np.isfinite(column))
        if signal.name in targets:
            column[:] = parse_quantity(targets[signal.name], signal.unit, "target")
            if not np.isfinite(column[0]):
                raise InputError(f"The target of {signal.name!r} must be a number.", "target")
        elif known_rows.size:
            latest = np.searchsorted(known_rows, np.arange(len(column)), "right") - 1
            column[:] = column[known_rows[latest.clip(0)]]
        else:
            column[:] = last
            assumed.append(signal.name)
            wording = (
                "The log has no reference for {name}, so the design's {value:g}{unit:unit} "
                "was used."
            )
            findings.append(
                warning("replay_reference", wording, name=signal.name, value=last, unit=signal.unit)
            )
    return values, tuple(assumed)
