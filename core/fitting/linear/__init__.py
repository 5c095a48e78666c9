"""The fit with no equations: a linear model of low order, with its delay and offsets."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ...logs import Record
from ...support.errors import InputError
from ..progress import Progress, Stop, Watch
from ..records import gathered
from ..result import Fit
from .identification import identify
from .orders import MAX_ORDER

MAX_SIGNALS = 6  # inputs, and outputs


def fit_linear(
    logs: Any,
    inputs: str | Sequence[str],
    outputs: str | Sequence[str],
    *,
    order: int | None = None,
    columns: Mapping[str, str | int] | Sequence[str] | None = None,
    validate: Any = (),
    sample_time: float | None = None,
    progress: Progress | None = None,
    stop: Stop | None = None,
) -> Fit:
    """Fit a continuous linear plant, and its delay, to logs of a rig.

    Parameters
    ----------
    logs : path or Log, or a list of those
    inputs, outputs : str or list of str
        The columns that drive the rig and those that it measures, by header or by number from 1.
    order : int, optional
        The number of states. By default, the lowest that nothing beats clearly on data held out.
    columns : mapping, or list of 'SIGNAL=COLUMN', optional
        The column of a signal that has another name, or of `time`.
    validate : path or Log, or a list of those, optional
        Logs that are only simulated. Without any, a part of each fitted log is held out.
    sample_time : float, optional
        Seconds between rows, for logs without time.
    progress : callable, optional
        Called with the share that is done, and a few words on the present step.
    stop : callable, optional
        Called often. If it returns True, the fit ends.

    Returns
    -------
    Fit
        Its plant has the operating point, and limits from the range that each input covered. Its
        record has the delay, the noises, the set of plants and a first job, for `as_fitted`.

    Raises
    ------
    InputError
        If a log cannot be read, a signal is missing or never moves, or there are too few rows.
    FitStopped
        If `stop` returned True.
    """
    inputs, outputs = _names(inputs, "input"), _names(outputs, "output")
    if both := {*inputs} & {*outputs}:
        raise InputError(
            f"{min(both)!r:.60} is both an input and an output. Choose one.", "outputs"
        )
    whole = isinstance(order, int | np.integer) and not isinstance(order, bool)
    if order is not None and not (whole and 1 <= order <= MAX_ORDER):
        raise InputError(
            f"The order must be a whole number from 1 to {MAX_ORDER}; found {order!r:.20}. Leave "
            "it out to have it chosen.",
            "order",
        )
    records, held_out, findings = gathered(logs, validate, inputs, outputs, columns, sample_time)
    units = [_units(record) for record in (*records, *held_out)]
    common = {
        name: next((own[name] for own in units if own.get(name)), "") for name in inputs + outputs
    }
    if any(unit and unit != common[name] for own in units for name, unit in own.items()):
        u, y = ({name: common[name] for name in names} for names in (inputs, outputs))
        records, held_out, findings = gathered(logs, validate, u, y, columns, sample_time)
    for name in outputs:
        if not any(name in record.output_names for record in records):
            raise InputError(
                f"The logs have no column for the output {name!r:.60}. Check its spelling against "
                "their headers.",
                "outputs",
            )
    with np.errstate(all="ignore"), threadpool_limits(1):
        return identify(
            [_with_outputs(record, outputs, common) for record in records],
            [_with_outputs(record, outputs, common) for record in held_out],
            order and int(order),
            [
                finding for finding in findings if finding.code != "log_unit_kept"
            ],  # the plant takes it
            Watch(progress, stop),
        )


def _names(given: Any, kind: str) -> list[str]:
    names = [str(name).strip() for name in (given if isinstance(given, list | tuple) else [given])]
    if given is None or not (0 < len(set(names)) == len(names) <= MAX_SIGNALS and all(names)):
        raise InputError(
            f"Name from 1 to {MAX_SIGNALS} columns of the log as {kind}s, each of them once.",
            f"{kind}s",
        )
    return names


def _units(record: Record) -> dict[str, str]:
    names = record.input_names + record.output_names
    return dict(zip(names, record.input_units + record.output_units, strict=True))


def _with_outputs(record: Record, outputs: Sequence[str], units: Mapping[str, str]) -> Record:
    """A column for every output, even one that this log lacks. A bare number becomes u2 or y3."""
    own = dict(zip(record.output_names, record.outputs.T, strict=True))
    missing = np.full(len(record.time), np.nan)
    return replace(
        record,
        outputs=np.column_stack([own.get(name, missing) for name in outputs]),
        input_names=tuple("u" * name.isdecimal() + name for name in record.input_names),
        output_names=tuple("y" * name.isdecimal() + name for name in outputs),
        input_units=tuple(units[name] for name in record.input_names),
        output_units=tuple(units[name] for name in outputs),
    )
