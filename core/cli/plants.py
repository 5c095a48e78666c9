"""The options that name a plant, and the `check` command."""

import json
from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import InputError
from .console import say, tell

if TYPE_CHECKING:
    from ..plants.diagnosis import Diagnosis
    from ..plants.model import Plant
    from ..plants.readers import Reading

_PANEL = "Reading the plant"

PlantArgument = Annotated[
    list[str],
    typer.Argument(
        metavar="PLANT",
        help="A built-in name such as pendulum, or one or more files.",
        show_default=False,
    ),
]
DtOption = Annotated[
    float | None,
    typer.Option(
        "--dt",
        metavar="SECONDS",
        help="The matrices are discrete with this sample time, whatever the file says; 0 means "
        "continuous. This does not discretise them.",
        rich_help_panel=_PANEL,
    ),
]
ParameterOption = Annotated[
    list[str] | None,
    typer.Option(
        "--param",
        metavar="NAME=VALUE",
        help="Set a parameter of a built-in plant. Repeat it for more.",
        rich_help_panel=_PANEL,
    ),
]
VariableOption = Annotated[
    str | None,
    typer.Option(
        "--variable",
        metavar="NAME",
        help="Which plant to take from a file that holds several.",
        rich_help_panel=_PANEL,
    ),
]
StatesOption = Annotated[
    str | None,
    typer.Option(
        "--states",
        metavar="N",
        help="The number of states in a file that packs A, B, C and D into one matrix.",
        rich_help_panel=_PANEL,
    ),
]
DecimalOption = Annotated[
    str | None,
    typer.Option(
        "--decimal",
        metavar="point|comma",
        help="The decimal mark, where a table could be read either way.",
        rich_help_panel=_PANEL,
    ),
]
EncodingOption = Annotated[
    str | None,
    typer.Option(
        "--encoding",
        metavar="NAME",
        help="The code page of a text file that is not Unicode, such as cp1251.",
        rich_help_panel=_PANEL,
    ),
]


def plant_from_arguments(
    sources: Sequence[str],
    dt: float | None = None,
    params: Sequence[str] | None = None,
    **choices: str | None,
) -> "Plant":
    """Load the plant a command names, telling standard error what was assumed."""
    return _open(sources, dt, params, choices).plant


def check(
    plant: PlantArgument,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the plant file instead of the diagnosis.")
    ] = False,
    dt: DtOption = None,
    params: ParameterOption = None,
    variable: VariableOption = None,
    states: StatesOption = None,
    decimal: DecimalOption = None,
    encoding: EncodingOption = None,
) -> None:
    """Show how a plant was read, its poles, and whether it can be stabilised."""
    from ..plants.diagnosis import diagnose

    choices = {"variable": variable, "states": states, "decimal": decimal, "encoding": encoding}
    reading = _open(plant, dt, params, choices)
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


def _open(
    sources: Sequence[str],
    dt: float | None,
    params: Sequence[str] | None,
    choices: dict[str, str | None],
) -> "Reading":
    from ..plants.diagnosis import time_base_warning
    from ..plants.readers import open_plant

    given = {option: answer for option, answer in choices.items() if answer is not None}
    reading = open_plant(*sources, parameters=_parameters(params or ()), dt=dt, choices=given)
    for note in reading.notes:
        tell(f"Note: {note}")
    for warning in reading.warnings:
        flag = " Use --dt SECONDS." if warning == time_base_warning(reading.plant) else ""
        tell(f"Warning: {warning}{flag}")
    return reading


def _parameters(settings: Sequence[str]) -> dict[str, float]:
    values = {}
    for setting in settings:
        name, _, value = setting.partition("=")
        try:
            values[name.strip().replace("-", "_")] = float(value.replace("−", "-"))
        except ValueError:
            raise InputError(
                f"--param {setting!r:.60} must be a name and a number, such as length=0.8.",
                "parameters",
            ) from None
    return values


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
    lines.append(f"x0: {', '.join(f'{x:g}' for x in plant.x0)}")
    if plant.builtin and isinstance(values := plant.builtin.get("parameters"), dict):
        lines.append(f"Parameters: {', '.join(f'{k}={v}' for k, v in values.items())}")
    rows = [("Pole", "Stability", "Reachable", "Mostly")]
    for mode, same in groupby(mode for mode in diagnosis.modes if mode.pole.imag >= 0):
        copies = len(list(same))
        pole = mode.location + (f" ({copies} times)" if copies > 1 else "")
        rows.append(
            (pole, mode.stability, "yes" if mode.reachable else "no", ", ".join(mode.states))
        )
    width = max(len(row[0]) for row in rows)
    table = [f"  {a:{width}}  {b:9}  {c:9}  {d}" for a, b, c, d in rows]
    return [*lines, "", *table, "", *verdicts]
