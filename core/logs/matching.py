"""Which column is which signal, as arrays in the signals' own units."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..equations.roles import NO_INPUT
from ..plants.plant import Plant
from ..readers.reading import Context, listing, located
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.findings import Finding, note, warning
from .files import OPTIONS
from .headers import plain_name, split_header
from .log import MIN_ROWS, Column, Log, Table
from .pieces import named_pieces, timed_logs
from .timing import rises, usual_step
from .units import conversion, is_known

Signals = Mapping[str, str] | Sequence[str]
Overrides = Mapping[str, str | int] | Sequence[str] | None

_REFERENCE = re.compile(r"(?i)ref|set_? ?p|target|goal|desired|err")
_NO_READING = (-127.0, -999.0, -999.9, -9999.0, 9999.0, -32768.0, 65535.0, 9.9e37, 9.91e37)


@dataclass(frozen=True, eq=False)
class Record:
    """A log's signals, absolute and in the plant's units, with a row for each time.

    `time` counts seconds from 0, and `sample_time` is its usual step. An input holds its last value
    where the log has none. An output is NaN there. Only the outputs that the log has are listed.
    """

    name: str
    time: Array
    inputs: Array
    outputs: Array
    input_names: tuple[str, ...]
    output_names: tuple[str, ...]
    input_units: tuple[str, ...]
    output_units: tuple[str, ...]
    sample_time: float
    held_out: bool = False
    findings: tuple[Finding, ...] = ()


def plant_signals(plant: Plant) -> tuple[dict[str, str], dict[str, str]]:
    """The units of a plant's inputs, and of what a log may measure: outputs, then other states."""
    measured = dict(zip(plant.outputs, plant.output_units, strict=True))
    for name, unit in zip(plant.states, plant.state_units, strict=True):
        measured.setdefault(name, unit)
    return dict(zip(plant.inputs, plant.input_units, strict=True)), measured


def found_columns(log: Log, plant: Plant) -> tuple[dict[str, str | None], dict[str, str | None]]:
    """The columns that a plant's signals find by themselves, by name or else by unit.

    Parameters
    ----------
    log : Log
    plant : Plant

    Returns
    -------
    inputs, outputs : dict
        Each signal's column, or None. The outputs are followed by the other states.
    """
    inputs, outputs = plant_signals(plant)
    inputs.pop(NO_INPUT, None)
    try:
        found = {x: column.name for x, column in _found(log, inputs, outputs, {}, []).items()}
    except InputError:  # a name could be any of several columns
        found = {}
    return {x: found.get(x) for x in inputs}, {x: found.get(x) for x in outputs if x not in inputs}


def match_logs(
    logs: Sequence[Log],
    inputs: Signals,
    outputs: Signals,
    columns: Overrides = None,
    sample_time: float | None = None,
) -> list[Record]:
    """Match each log as `match_log` does. A column of one side-by-side test picks that test."""
    overrides = column_overrides(columns)
    named = {plain_name(x) for x in (*overrides.values(), *inputs, *outputs)}
    kept = []
    for log in logs:
        borrowed = {plain_name(y) for x in _columns(log) for y in x.borrowed} & named
        borrowed -= {plain_name(y) for x in _columns(log) for y in (x.name, *x.spellings)}
        beside = (x for x in logs if x.name.rpartition("@")[0] == log.name.rpartition("@")[0])
        owners = ({plain_name(y) for x in _columns(other) for y in x.spellings} for other in beside)
        if not borrowed or not any(borrowed <= spellings for spellings in owners):
            kept += _retimed(log, overrides, [*inputs, *outputs])
    if logs and not kept:
        raise InputError("The columns that you named belong to different tests. Name those of one.")
    return [_record(log, _units(inputs), _units(outputs), overrides, sample_time) for log in kept]


def match_log(
    log: Log,
    inputs: Signals,
    outputs: Signals,
    columns: Overrides = None,
    sample_time: float | None = None,
) -> Record:
    """Find a plant's signals among a log's columns.

    Parameters
    ----------
    log : Log
    inputs, outputs : mapping of name to unit, or list of names
        The log must have every input, and at least one of the outputs.
    columns : mapping, or list of 'SIGNAL=COLUMN', optional
        A header or a number from 1, for a signal that its name does not find or for `time`.
        A unit in brackets after it says what the column is in.
    sample_time : float, optional
        Seconds between rows, for a log without time.

    Returns
    -------
    Record

    Raises
    ------
    InputError
        If a signal or the time is missing, or a unit cannot be converted.
    """
    records = match_logs([log], inputs, outputs, columns, sample_time)
    if records[1:]:
        raise InputError(
            f"{log.name}: That time starts again within the log. Head its column 'time [s]', or "
            "with its own unit, and pick one piece by adding @1 to the file's name."
        )
    return records[0]


def _units(signals: Signals) -> dict[str, str]:
    return dict(signals) if isinstance(signals, Mapping) else dict.fromkeys(signals, "")


def column_overrides(columns: Overrides) -> dict[str, str]:
    if isinstance(columns, Mapping):
        return {signal: str(column).strip() for signal, column in columns.items()}
    found = {}
    for text in [columns] if isinstance(columns, str) else columns or ():
        signal, _, column = (part.strip() for part in text.partition("="))
        if not signal or not column or signal in found:
            raise InputError(
                f"Cannot use {text!r:.60}. Name each signal once, and then its column's header or "
                "number, as in V=voltage or V=2.",
                "column",
            )
        found[signal] = column
    return found


def _columns(log: Log, with_time: bool = False) -> list[Column]:
    """The log's own values, with the other names that the file gives each column."""
    raw = {column.name: column for column in log.table.columns} if log.table else {}
    own = {
        name: replace(
            raw.get(name, Column(name, x)),
            values=np.asarray(x, float),
            unit=log.units.get(name, ""),
        )
        for name, x in log.columns.items()
    }
    return list((raw | own if with_time else own).values())


def _find(text: str, columns: list[Column]) -> Column | None:
    """The column of that header or number. Case and punctuation count only between near twins."""
    for same in (str, str.casefold, plain_name):
        for names in (lambda x: (x.name, *x.spellings), lambda x: x.borrowed):
            found = [x for x in columns if same(text) and same(text) in map(same, names(x))]
            if len(found) > 1:
                raise InputError(
                    f"{text!r:.60} could be any of: {listing(x.name for x in found)}. "
                    "Name one of them with --column.",
                    "column",
                )
            if found:
                return found[0]
    return None


def _named(text: str, columns: list[Column]) -> Column:
    """The column that the user named, in any unit that they put after it."""
    if found := _find(text, columns):
        return found
    name, unit = split_header(text) if text[-1:] in ")]" else (text, "")
    if found := _find(name, columns):
        return replace(found, unit=unit)
    raise InputError(f"It has no column {text!r:.60}. {_on_offer(columns)}", "column")


def _on_offer(columns: list[Column]) -> str:
    return f"Its columns are: {listing((column.name for column in columns), 20)}."


def _time_key(overrides: dict[str, str], signals: Sequence[str]) -> str | None:
    return next((x for x in overrides if x.lower() in ("time", "t") and x not in signals), None)


def _retimed(log: Log, overrides: dict[str, str], signals: Sequence[str]) -> list[Log]:
    if not (key := _time_key(overrides, signals)):
        return [log]
    columns = _columns(log, with_time=True)
    kept = tuple(
        x for x in log.findings if not x.code.startswith(("log_time", "log_gaps", "log_sample"))
    )
    with located(f"{log.name}: "):
        time = _named(overrides[key], columns)
        if (
            log.time is not None
            and time.name not in log.columns
            and not time.clock
            and not time.unit
        ):
            return [log]
        table = Table(tuple(columns), findings=kept)
        try:
            logs = timed_logs(table, log.name, Context(None, OPTIONS), time)
        except InputError as error:
            if not hasattr(error, "question"):
                raise
            example = f'--column "time={time.name:.40} [ms]"'
            raise InputError(f"{error.question} Give it like this: {example}.", "column") from None
        if not logs:
            raise InputError(
                f"{time.name!r:.40} does not rise, so it cannot be the time.", "column"
            )
    return [replace(x, held_out=log.held_out) for x in named_pieces(logs, log.name)]


def _record(
    log: Log,
    inputs: dict[str, str],
    outputs: dict[str, str],
    overrides: dict[str, str],
    sample_time: float | None,
) -> Record:
    findings = list(log.findings)
    with located(f"{log.name}: "):
        found = _assigned(log, inputs, outputs, overrides, findings)
        time = _time(log, sample_time, findings)
        units = outputs | inputs
        values = {x: _converted(x, units[x], column, findings) for x, column in found.items()}
        measured = [name for name in outputs if name in found and name not in inputs]
        u = np.array([values[name] for name in inputs]).reshape(-1, len(time)).T
        y = np.array([values[name] for name in measured]).T
        start = max((int(np.argmax(np.isfinite(column))) for column in u.T), default=0)
        if len(time) - start < MIN_ROWS or not np.isfinite(y[start:]).any(axis=0).all():
            raise InputError("It has too few rows in which the inputs and outputs are all known.")
    if start:
        wording = "The first rows have no value for an input, and were left out: {count}."
        findings.append(note("log_late_input", wording, count=start))
    time, u, y = time[start:], u[start:], y[start:]
    for name, column in zip([*inputs, *measured], [*u.T, *y.T], strict=True):
        if missing := int(np.isnan(column).sum()):
            wording = "{name} is missing in {count:,} of {rows:,} rows"
            wording += ", where it holds its last value." if name in inputs else "."
            findings.append(note("log_missing", wording, name=name, count=missing, rows=len(time)))
    last = np.maximum.accumulate(np.where(np.isfinite(u), np.arange(len(u))[:, None], 0), axis=0)
    return Record(
        log.name,
        time - time[0],
        np.take_along_axis(u, last, axis=0),
        y,
        tuple(inputs),
        tuple(measured),
        tuple(units[name] or found[name].unit for name in inputs),
        tuple(units[name] or found[name].unit for name in measured),
        usual_step(time),
        log.held_out,
        tuple(findings),
    )


def _found(
    log: Log,
    inputs: dict[str, str],
    outputs: dict[str, str],
    overrides: dict[str, str],
    findings: list[Finding],
) -> dict[str, Column]:
    """By the user's word, then by name, and for what must be found, by a unit that only it has."""
    signals, columns = inputs | outputs, _columns(log)
    found: dict[str, Column] = {}
    for key, text in overrides.items():
        if key == _time_key(overrides, list(signals)):
            continue
        names = (
            [key] if key in signals else [x for x in signals if plain_name(x) == plain_name(key)]
        )
        if len(names) != 1:
            raise InputError(
                f"There is no signal {key!r:.40} to give a column to. The signals are: "
                f"{listing(signals, 20)}.",
                "column",
            )
        found[names[0]] = _named(text, _columns(log, with_time=True))
        if found[names[0]].name not in log.columns:
            raise InputError(f"Column {text!r:.40} is the time. {_on_offer(columns)}", "column")

    def free() -> list[Column]:
        return [x for x in columns if all(x.name != y.name for y in found.values())]

    for name in signals:  # so that a column v goes to the signal v, and never to V
        same = [x for x in free() if name in (x.name, *x.spellings[:1])]
        if name not in found and len(same) == 1:
            found[name] = same[0]
    for name in signals:
        if name not in found and (column := _find(name, free())):
            twins = [x for x in signals if x not in found and plain_name(x) == plain_name(name)]
            if len(twins) == 1:
                found[name] = column
    needed = [x for x in inputs if x not in found] + list(outputs) * found.keys().isdisjoint(
        outputs
    )
    for name in needed:
        alike = [x for x in free() if x.unit and conversion(x.unit, signals[name])]
        rivals = [x for x in needed if conversion(signals[x], signals[name])]
        if len(alike) == len(rivals) == 1 and not _REFERENCE.search(alike[0].name):
            found[name] = alike[0]
            wording = "The column {column!r} was taken for {name}, because only its unit fits."
            findings.append(note("log_matched_by_unit", wording, column=alike[0].name, name=name))
    return found


def _assigned(
    log: Log,
    inputs: dict[str, str],
    outputs: dict[str, str],
    overrides: dict[str, str],
    findings: list[Finding],
) -> dict[str, Column]:
    """The same, if that is every input and some output."""
    found = _found(log, inputs, outputs, overrides, findings)
    signals, columns = inputs | outputs, _columns(log)
    free = [x for x in columns if all(x.name != y.name for y in found.values())]
    lacking = [f"the input {name}" for name in inputs if name not in found]
    if found.keys().isdisjoint(outputs.keys() - inputs.keys()):
        lacking.append(("any of " if len(outputs) > 1 else "") + listing(outputs, 8))
    if lacking:
        example = next(x for x in signals if x not in found)
        raise InputError(
            f"It has no column for {' or for '.join(lacking)}. {_on_offer(columns)} Say which is "
            f'which, as in --column "{example}={(free or columns)[0].name:.60}".',
            "column",
        )
    return found


def _time(log: Log, sample_time: float | None, findings: list[Finding]) -> Array:
    if sample_time is not None and not 0 < sample_time < np.inf:
        raise InputError("The sample time must be a positive number of seconds.", "sample_time")
    if log.time is not None:
        time = np.asarray(log.time, float)
        if len(time) != log.rows or not (np.diff(time) > 0).all():
            raise InputError("Its time must rise, and have one value for each row.")
        if sample_time and abs(sample_time / usual_step(time) - 1) > 0.05:
            wording = (
                "The log has its own time, with a row every {step:round} s. That was used, and not "
                "the sample time of {given:g} s."
            )
            findings.append(
                warning("log_own_time", wording, step=usual_step(time), given=sample_time)
            )
        return time
    if sample_time:
        return np.arange(log.rows, dtype=float) * sample_time
    rising = [
        x.name for x in _columns(log) if rises(x.values) and np.mean(np.diff(x.values) > 0) > 0.9
    ]
    hint = (
        f" If column {rising[0]!r:.40} is the time, "
        f'give --column "time={rising[0]:.40} [s]", with its unit.'
        if rising
        else ""
    )
    raise InputError(
        f"It has no time that can be used. Give the seconds between rows with --sample-time.{hint}",
        "sample_time",
    )


def _converted(name: str, unit: str, column: Column, findings: list[Finding]) -> Array:
    values, given = _without_error_codes(column, findings), column.unit
    if not np.isfinite(values).any():
        raise InputError(f"The column {column.name!r:.60} has no values in this test.", "column")
    numbers = {"column": column.name, "name": name, "given": given, "unit": unit}
    if not given or given == "-":
        return values
    if not unit:
        if any(
            (conversion(given, x) or (1.0, 0.0))[0] != 1 for x in ("rad", "rad/s", "m", "m/s", "1")
        ):
            wording = (
                "The column {column!r} is in {given}, and {name} has no unit, so its values were "
                "used as they are. To have them converted, give {name} a unit."
            )
            findings.append(warning("log_unit_kept", wording, **numbers))
        return values
    if not (change := conversion(given, unit)):
        if is_known(given) and is_known(unit):
            raise InputError(
                f"The column {column.name!r:.60} is in {given}, which cannot be converted to the "
                f"{unit} of {name}. Name another column, or if the header is wrong, give "
                f'--column "{name}={column.name:.60} [{unit}]".',
                "column",
            )
        wording = (
            "The column {column!r} is labelled {given!r}, and {name} is in {unit}. No conversion "
            "is known, so its values were used as they are."
        )
        findings.append(warning("log_unit_unknown", wording, **numbers))
        return values
    if change != (1.0, 0.0):
        wording = "The column {column!r} was converted from {given} to {unit}."
        findings.append(note("log_converted", wording, **numbers))
    return values * change[0] + change[1]


def _without_error_codes(column: Column, findings: list[Finding]) -> Array:
    """Sensors report a failed reading as a number such as -127, far from all of their others."""
    is_code = np.isin(column.values, _NO_READING)
    others = column.values[~is_code & np.isfinite(column.values)]
    if not is_code.any() or len(others) < 4 * is_code.sum() or not np.ptp(others):
        return column.values
    is_code &= np.abs(column.values - np.median(others)) > 2 * np.ptp(others)
    if is_code.any():
        wording = (
            "The column {column!r} has the value {value:g} in {count:,} of its rows. That looks "
            "like a sensor's error code, so it counts as missing."
        )
        numbers = {"value": column.values[is_code][0], "count": int(is_code.sum())}
        findings.append(warning("log_error_codes", wording, column=column.name, **numbers))
    return np.where(is_code, np.nan, column.values)
