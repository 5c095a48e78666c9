"""The `fit` command."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..support.errors import InputError
from .console import progress_bar, say, stop_on_signals, tell
from .flags import Out, flag, names, require_writable, seconds
from .logs import ReadingFlags, reading_flag
from .plants import PlantFlags
from .search import INTERRUPTED
from .shells import matching_files

if TYPE_CHECKING:
    from ..fitting.result import Fit

_equations = partial(flag, panel="With a model")
_linear = partial(flag, panel="With no model")
_MOST_LOGS_SHOWN = 30


@dataclass(frozen=True)
class ModelFlags:
    free: Annotated[
        list[str] | None,
        _equations("--free", "NAME,...", "The parameters to fit. Their values are the guesses."),
    ] = None
    each: Annotated[
        list[str] | None,
        _equations("--each", "NAME,...", "Parameters to fit that differ from log to log."),
    ] = None
    delay: Annotated[
        bool, _equations("--delay", None, "Also fit a delay from the inputs to their effect.")
    ] = False
    offset: Annotated[
        list[str] | None,
        _equations("--offset", "SENSOR,...", "Also fit a constant offset in these sensors."),
    ] = None
    params: Annotated[
        list[str] | None,
        _equations("--param", "NAME=VALUE", "Set a parameter, or its guess. Repeatable."),
    ] = None


@dataclass(frozen=True)
class LinearFlags:
    inputs: Annotated[
        list[str] | None, _linear("--input", "COLUMN", "A column that drives the rig. Repeatable.")
    ] = None
    outputs: Annotated[
        list[str] | None, _linear("--output", "COLUMN", "A column that it measures. Repeatable.")
    ] = None
    order: Annotated[
        int | None,
        _linear("--order", "N", "The number of states. Default: chosen on data held out."),
    ] = None


@dataclass(frozen=True)
class LogFlags(ReadingFlags):
    validate: Annotated[
        list[str] | None,
        reading_flag(
            "--validate", "LOG", "A log that is only simulated, to judge the fit. Repeatable."
        ),
    ] = None

    def arguments(self) -> dict[str, Any]:
        return {
            "validate": self.read(matching_files(self.validate)),
            "columns": self.column,
            "sample_time": seconds(self.sample_time, "sample_time"),
        }


def fit(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="[MODEL] LOG...",
            help="Equations, a script or a built-in plant, and then the logs; or the logs alone.",
            show_default=False,
            callback=matching_files,
        ),
    ],
    out: Out,
    model: ModelFlags,
    linear: LinearFlags,
    logs: LogFlags,
) -> None:
    """Fit a plant to logs of the rig, and write it with its ranges and its sensors' noise.

    With a model, name its unknown parameters by --free. With none, name the logs' --input and
    --output, for a linear model.
    """
    from ..fitting.progress import FitStopped

    sources = [*files, *(logs.validate or ())]
    require_writable(out, [name for path in sources for name in (path, path.rpartition("@")[0])])
    work = _with_no_model if linear != LinearFlags() else _with_model
    call = work(files, model, linear, logs)
    try:
        with stop_on_signals() as stop, progress_bar("Fitting", 100) as show:
            found = call(progress=lambda done, _: show(round(100 * done)), stop=stop.is_set)
    except FitStopped:
        tell("Interrupted: nothing was written.")
        raise typer.Exit(INTERRUPTED) from None
    found.save(out)
    say(f"Wrote the fitted plant to {out}.")
    for line in (*_values(found), *_errors(found)):
        say(line)
    for finding in found.findings:
        tell(f"{'Note' if finding.severity == 'note' else 'Warning'}: {finding}")


def _with_model(
    files: list[str], model: ModelFlags, _: LinearFlags, logs: LogFlags
) -> "partial[Fit]":
    from ..fitting.equations import fit

    if not files[1:] or not (model.free or model.each):
        raise InputError(
            "Give a model and then its logs, and name what to fit, as in: fit model.txt log.csv "
            "--free mass,drag. Or give logs alone, and name their columns with --input and "
            "--output."
        )
    plant = (
        PlantFlags(files[:1], params=model.params, encoding=logs.encoding).read(has_job=True).plant
    )
    return partial(
        fit,
        plant,
        logs.read(files[1:]),
        model.free or (),
        each=model.each or (),
        delay=model.delay,
        offsets=model.offset or (),
        **logs.arguments(),
    )


def _with_no_model(
    files: list[str], model: ModelFlags, linear: LinearFlags, logs: LogFlags
) -> "partial[Fit]":
    from ..fitting.linear import fit_linear

    if model.free or model.each or model.params:
        raise InputError(
            "--input, --output and --order are for a fit with no model, which has no parameters. "
            "To say which column is one of a model's signals, use --column SIGNAL=COLUMN."
        )
    if not (linear.inputs and linear.outputs):
        raise InputError("A fit with no model needs both --input and --output. Name those columns.")
    read = logs.read(files)
    headers = {name for log in read for name in log.columns}
    inputs, outputs = (
        [name for text in texts for name in ([text] if text in headers else names(text))]
        for texts in (linear.inputs, linear.outputs)
    )
    return partial(fit_linear, read, inputs, outputs, order=linear.order, **logs.arguments())


def _values(found: "Fit") -> Iterator[str]:
    plant, record = found.plant, found.record
    rows = [("Parameter", "Value", "Uncertainty", "")]
    for name, value in record.values.items():
        ends = plant.uncertain.get(name)
        remarks = ["differs from log to log"] * (name in record.each)
        remarks += ["not determined"] * (name in record.undetermined)
        shown = f"{value:.5g} {plant.parameter_units[name]}"
        rows.append(
            (name, shown, "{:.5g} to {:.5g}".format(*ends) if ends else "", ", ".join(remarks))
        )
    if record.values:
        yield from _table(rows)
    else:
        yield f"A linear model of order {plant.n}."
    if record.delay:
        yield f"Delay: {record.delay:.4g} s"
    if record.offsets:
        yield "Offsets: " + ", ".join(f"{k} {x:.4g}" for k, x in record.offsets.items())


def _errors(found: "Fit") -> Iterator[str]:
    def shown(error: float | None, percent: float | None, unit: str) -> str:
        text = "-" if error is None else f"{error:.3g} {unit}".rstrip()
        return text if percent is None else f"{text} (fit {max(percent, 0):.1f}%)"

    rows = [("Output", "RMS error", "Held out", "Noise")]
    for name, errors in found.record.errors.items():
        traces = [trace for trace in found.traces if trace.output == name]
        unit, several = traces[0].unit, len(found.record.logs + found.record.validation) > 2
        named = [
            t for t in traces if several and t.log in found.record.logs + found.record.validation
        ]
        for label, own in (
            (name, errors),
            *((f"  {t.log}", t.errors) for t in named[:_MOST_LOGS_SHOWN]),
        ):
            fitted = shown(own.fitted, own.fitted_percent, unit)
            held_out = shown(own.held_out, own.held_out_percent, unit)
            noise = shown(found.record.noise.get(name), None, unit) if own is errors else ""
            rows.append((label, fitted, held_out, noise))
    yield from _table(rows)


def _table(rows: list[tuple[str, str, str, str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  " + "  ".join(map(str.ljust, row, widths)).rstrip()
