"""The options that name a plant, and the `check` command."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING, Annotated

import typer

from ..support.errors import InputError
from .console import say, tell
from .flags import flag
from .shells import matching_files

if TYPE_CHECKING:
    from ..plants.diagnosis import Diagnosis
    from ..plants.plant import Plant
    from ..readers import Reading

_flag = partial(flag, panel="Reading the plant")


@dataclass(frozen=True)
class PlantFlags:
    """The plant that a command names, and how to read it."""

    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="PLANT",
            help="A built-in name such as pendulum, or files: a plant, its matrices, or a script "
            "and its helpers.",
            show_default=False,
            callback=matching_files,
        ),
    ]
    dt: Annotated[
        float | None,
        _flag(
            "--dt",
            "SECONDS",
            "The matrices are discrete with this sample time, whatever the file says; 0 means "
            "continuous. This does not discretise them.",
        ),
    ] = None
    params: Annotated[
        list[str] | None,
        _flag(
            "--param",
            "NAME=VALUE",
            "Set a parameter of the plant, as in length=0.8 or length=80cm. Repeatable.",
        ),
    ] = None
    drop: Annotated[
        list[str] | None,
        _flag("--drop", "STATE", "Leave out a state that no other depends on. Repeat it for more."),
    ] = None
    variable: Annotated[
        str | None,
        _flag("--variable", "NAME", "Which plant to take from a file that holds several."),
    ] = None
    states: Annotated[
        str | None,
        _flag(
            "--states",
            "N",
            "The number of states in a file that packs A, B, C and D into one matrix.",
        ),
    ] = None
    decimal: Annotated[
        str | None,
        _flag(
            "--decimal", "point|comma", "The decimal mark, where a table could be read either way."
        ),
    ] = None
    encoding: Annotated[
        str | None,
        _flag(
            "--encoding",
            "NAME",
            "The code page of a text file that is not Unicode, such as cp1251.",
        ),
    ] = None

    def read(self, has_job: bool = False) -> "Reading":
        """Load the plant, telling standard error what was assumed.

        If the command `has_job` of its own, it does not matter that the plant has no start.
        """
        from ..plants.diagnosis import time_base_warning
        from ..readers import open_plant

        asked = ("variable", "states", "decimal", "encoding")
        choices = {name: answer for name in asked if (answer := getattr(self, name)) is not None}
        read = partial(open_plant, *self.sources, dt=self.dt, choices=choices, drop=self.drop or ())
        reading = read(parameters=_parameters(self.params or (), lambda: read().plant))
        for note in reading.notes:
            if not (has_job and note.startswith("There is no x0")):
                tell(f"Note: {note}")
        for warning in reading.warnings:
            remedy = " Use --dt SECONDS." if warning == time_base_warning(reading.plant) else ""
            tell(f"Warning: {warning}{remedy}")
        return reading


def check(
    plant: PlantFlags,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the plant file instead of the diagnosis.")
    ] = False,
) -> None:
    """Show how a plant was read, its limits and poles, and whether it can be stabilised."""
    from ..plants.diagnosis import diagnose

    reading = plant.read()
    diagnosis = diagnose(reading.plant)
    if as_json:
        print(json.dumps(reading.plant.to_dict(), allow_nan=False))
    else:
        for line in _report(reading.plant, diagnosis):
            say(line)
    for warning in diagnosis.warnings:
        if not any(said.startswith(warning) for said in reading.warnings):
            tell(f"Warning: {warning}")
    if diagnosis.refusal:
        raise InputError(diagnosis.refusal)


def _parameters(settings: Sequence[str], usual: Callable[[], "Plant"]) -> dict[str, float]:
    """The `usual` plant is read only if a value has a unit, to learn the parameter's own."""
    from ..problem.quantities import has_unit, parse_quantity

    values, units = {}, usual().parameter_units if any(map(has_unit, settings)) else {}
    for setting in settings:
        name, _, value = setting.partition("=")
        name = name.strip().replace("-", "_")
        try:
            values[name] = float(value.replace("−", "-"))
        except ValueError:
            if not has_unit(value):
                raise InputError(
                    f"--param {setting!r:.60} must be a name and a number, such as length=0.8.",
                    "parameters",
                ) from None
            # A name that the plant lacks is refused when it is read, with those that it has.
            values[name] = parse_quantity(value, units[name], "parameters") if name in units else 0
    return values


def _limits(plant: "Plant") -> Iterator[str]:
    """The plant's own limits, in absolute values."""
    from ..problem.limits import actuator_ranges
    from ..problem.scenario import Scenario
    from ..problem.signals import signal_named
    from ..problem.wording import limits_in_words, range_in_words

    if inputs := limits_in_words(actuator_ranges(plant, Scenario(), []), plant):
        yield inputs
    for name, ends in plant.limits.items():
        if (signal := signal_named(name, plant, "limits")).kind != "input":
            yield f"{name} {range_in_words(signal, *ends)}"


def _report(plant: "Plant", diagnosis: "Diagnosis") -> list[str]:
    sizes, *verdicts = diagnosis.summary
    lines = [f"{plant.name}: {sizes}"]
    for label, names, units in (
        ("States", plant.states, plant.state_units),
        ("Inputs", plant.inputs, plant.input_units),
        ("Outputs", plant.outputs, plant.output_units),
    ):
        signals = (f"{n} ({unit})" if unit else n for n, unit in zip(names, units, strict=True))
        lines.append(f"{label}: {', '.join(signals)}")
    if plant.disturbances:
        lines.append(f"Disturbances: {', '.join(plant.disturbances)} (step one with --load)")
    if limits := ", ".join(_limits(plant)):
        lines.append(f"Limits: {limits}")
    shifted = plant.operating_point and plant.operating_point.states.any()
    start = ", ".join(f"{x:g}" for x in plant.x0)
    lines.append(f"x0: {start}{' (from the operating point)' if shifted else ''}")
    if values := plant.parameters:
        lines.append(f"Parameters: {', '.join(f'{k}={v}' for k, v in values.items())}")
    if suggested := plant.suggested:
        stated = (f"{key}={value!s:.200}" for key, value in suggested.to_dict().items())
        lines.append(f"Suggested: {', '.join(stated)}")
    if point := plant.operating_point:
        values = point.named()
        lines.append(f"Operating point: {', '.join(f'{k}={v:.6g}' for k, v in values.items())}")
    rows = [("Pole", "Stability", "Reachable", "Mostly")]
    for mode, same in groupby(mode for mode in diagnosis.modes if mode.pole.imag >= 0):
        copies = len(list(same))
        pole = mode.location + (f" ({copies} times)" if copies > 1 else "")
        rows.append(
            (pole, mode.stability, "yes" if mode.reachable else "no", ", ".join(mode.states))
        )
    width = max(len(row[0]) for row in rows)
    table = [f"  {a:{width}}  {b:9}  {c:9}  {d}" for a, b, c, d in rows]
    if plant.p < plant.n:
        verdicts.append(
            diagnosis.unseen
            or "An observer can estimate the states from the outputs: use --sensor NAME=NOISE."
        )
    return [*lines, "", *table, "", *verdicts]
