"""What is measured, how noisily and how late. A sensor is a row of [outputs; states]."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from dash.development.base_component import Component

from core import InputError, Plant, Scenario, Settings, each_state

from ...common.text import exact, number, with_unit
from ..fields import Fields, hint, only_if, readout, row, table, taking
from ..values import (
    Values,
    duration,
    in_order,
    in_unit,
    lines_of,
    order_text,
    read_time,
    text_of,
    typed,
)
from . import flaws

TITLE = "Sensors"
EMPTY = "all states, with no noise"
GUESSED_SHARE = 1e-3
_MOST_ROWS = 24  # more are typed as lines
_MOST_SIMULATED = 40  # states; past this, the start alone must do for a guess
_ESTIMATES = {
    "kalman": (
        "A Kalman filter",
        "Pareto LQR tunes it together with the gain, and exports both.",
    ),
    "fusion": (
        "My own estimator",
        "My firmware supplies every state, with the noise and lag given above.",
    ),
}


def _name(plant: Plant, sensor: int) -> str:
    return (plant.outputs + plant.states)[sensor]


def _unit(plant: Plant, sensor: int) -> str:
    return (plant.output_units + plant.state_units)[sensor]


def _rows(plant: Plant) -> list[int]:
    states = (plant.p + i for i, name in enumerate(plant.states) if name not in plant.outputs)
    return [*range(plant.p), *states]


def _as_lines(plant: Plant) -> bool:
    return len(_rows(plant)) > _MOST_ROWS and not (plant.canonical and plant.p <= _MOST_ROWS)


def guessed_noises(plant: Plant) -> list[float]:
    """For each sensor, a small share of how far its signal moves from the plant's own start."""
    sizes = abs(plant.x0)
    if plant.n <= _MOST_SIMULATED:
        with suppress(InputError):
            sizes = abs(np.diagonal(each_state(plant)))
    moves = np.r_[(abs(plant.C) * sizes).max(1), sizes]
    # An output that barely moves in a gentle design has no finer a sensor than its like.
    units = np.array(plant.output_units)
    moves[: plant.p] = [
        max(x, moves[: plant.p][units == u].max() / 10) for x, u in zip(moves, units, strict=False)
    ]
    return [float(f"{GUESSED_SHARE * (move or 1):.0e}") for move in moves]


def controls(fields: Fields, plant: Plant) -> list[Component]:
    noise = (
        "Give the noise as a standard deviation, or as an encoder's resolution, like 2048 cpr or "
        "0.003 step."
    )
    estimate = fields.either("estimate", "The states come from", _ESTIMATES)
    if _as_lines(plant):
        example = (
            f"One sensor to a line, with its noise and any lag, like {plant.outputs[0]} = 0.001, "
            f"5 ms. {noise}"
        )
        listed = fields.area("sensors", "Measured outputs and states", "every state", example)
        return [taking("sensor_lags", listed), estimate, *flaws.controls(fields, plant)]
    rows, lines, guesses = [], [], guessed_noises(plant)
    for i in in_order(dict.fromkeys(_rows(plant)), fields.values, "order:sensors"):
        if plant.canonical and i >= plant.p and not fields.values.get(f"sensor:{i}"):
            continue
        name = _name(plant, i)
        cells = (
            fields.tick(f"sensor:{i}", with_unit(name, _unit(plant, i))),
            fields.cell(f"noise:{i}", f"Noise of {name}", blank=exact(guesses[i])),
            fields.cell(f"lag:{i}", f"Lag of {name}", "none"),
        )
        rows.append(row(*cells))
        lines.append(readout(f"noise:{i}", name))
    guess = "A sensor that you tick starts with a guess."
    return [
        hint(
            "Tick what the rig measures. If you tick nothing, every state is assumed to be known "
            "exactly."
        ),
        taking("sensors sensor_lags", table(("Measured", "Noise", "Lag"), rows, lines)),
        only_if("sensed", hint(f"{noise} {guess}"), estimate),
        *flaws.controls(fields, plant),
        fields.kept("order:sensors"),
    ]


def _typed(plant: Plant, values: Values) -> dict[int, tuple[str, str]]:
    """The noise and the lag of each sensor, as text."""
    if not _as_lines(plant):
        ticked = {
            i: (text_of(values, f"noise:{i}"), text_of(values, f"lag:{i}"))
            for i in _rows(plant)
            if values.get(f"sensor:{i}")
        }
        return in_order(ticked, values, "order:sensors")
    found, rows = {}, {_name(plant, i): i for i in _rows(plant)}
    for line in lines_of(values, "sensors"):
        name, _, rest = (part.strip() for part in line.rpartition("="))
        noise, lag = [*re.split(r",\s+", rest, maxsplit=1), ""][:2]
        if name not in rows or rows[name] in found:
            raise InputError(
                f"Cannot use {line!r:.40}. Name each output or state once, with its noise, like "
                f"{plant.outputs[0]} = 0.001.",
                "sensors",
            )
        found[rows[name]] = noise, lag
    return found


def _noise(text: str, plant: Plant, i: int, values: Values, filtered: bool, field: str) -> float:
    name, period = (
        _name(plant, i),
        read_time(text_of(values, "sample_time"), "sample_time", "sample_time"),
    )
    try:
        if text.lower().endswith(("cpr", "step", "steps")):
            encoder = Scenario(sensors={i if i < plant.p else name: text}, sample_time=period)
            noise = encoder.resolve(plant).sensors[0][1]
        else:
            noise = in_unit(text, _unit(plant, i), field) if text else 0.0
    except InputError as error:
        if text.lower().endswith("cpr") and text[:1].isdigit():
            raise InputError(str(error), field) from None
        noise = -1
    if noise < 0 or (filtered and not noise):
        raise InputError(
            f"The noise of {name!r} must be a positive number, like 0.002, or an encoder's "
            f"resolution, like 2048 cpr or 0.003 step; found {text!r:.30}.",
            field,
        )
    return noise


def read(plant: Plant, values: Values) -> dict[str, Any]:
    filtered, noises, lags = values.get("estimate") != "fusion", {}, {}
    for i, (noise, lag) in _typed(plant, values).items():
        name = _name(plant, i)
        key = i if i < plant.p else name
        at = ("sensors", "sensors") if _as_lines(plant) else (f"noise:{i}", f"lag:{i}")
        noises[key] = _noise(noise, plant, i, values, filtered, at[0])
        if seconds := read_time(lag, "lag", at[1]):
            lags[key] = seconds
    return {"sensors": noises, "sensor_lags": lags, "observer": filtered} | flaws.read(
        plant, values
    )


def guessed(plant: Plant, values: Values) -> list[str]:
    """The sensors whose noise is still what the form began with."""
    typed = _typed(plant, values)
    guesses = guessed_noises(plant) if typed else []
    stepped = [exact(GUESSED_SHARE)] * plant.canonical
    return [
        _name(plant, i) for i, (text, _) in typed.items() if text in (exact(guesses[i]), *stepped)
    ]


def readouts(plant: Plant, values: Values) -> dict[str, str]:
    """The noise that each encoder's resolution, or other unit, amounts to."""
    found = {}
    for i, (text, _) in _typed(plant, values).items():
        if text[-1:].isalpha() or text.endswith("°"):
            noise = _noise(text, plant, i, values, False, f"noise:{i}")
            unit = _unit(plant, i) or "rad" * text.lower().endswith("cpr")
            found[f"noise:{i}"] = f"a noise of {number(noise, 3)} {unit}".rstrip()
    return found


def measuring(
    plant: Plant, noises: Mapping[int, float], lags: Mapping[int, float] | None = None
) -> dict[str, Any]:
    """The values that make these rows the sensors."""
    values: dict[str, Any] = {"order:sensors": order_text(noises, range(plant.p + plant.n))}
    lines = []
    for i, noise in noises.items():
        lag = typed((lags or {}).get(i))
        values |= {f"sensor:{i}": True, f"noise:{i}": exact(noise), f"lag:{i}": lag}
        lines.append(f"{_name(plant, i)} = {exact(noise)}, {lag}".removesuffix(", "))
    return {"sensors": "\n".join(lines)} if _as_lines(plant) else values


def _by_row(plant: Plant, scenario: Scenario) -> list[dict[int, float]]:
    """The noises and the lags, however the scenario names their sensors."""
    if not scenario.sensors:
        return [{}, {}]
    own = {name: getattr(scenario, name) for name in ("sensors", "sensor_lags", "observer")}
    full = Scenario(**own).resolve(plant)
    return [
        {k if isinstance(k, int) else plant.p + plant.states.index(k): x for k, x in entries}
        for entries in (full.sensors, full.sensor_lags)
    ]


def write(plant: Plant, settings: Settings) -> dict[str, Any]:
    values = measuring(plant, *_by_row(plant, settings.scenario))
    values |= flaws.write(plant, settings.scenario)
    return values | {"estimate": "kalman" if settings.scenario.observer else "fusion"}


def describe(plant: Plant, settings: Settings) -> list[str]:
    noises, lags = _by_row(plant, settings.scenario)
    phrases = [
        f"{_name(plant, i)} σ {number(noise, 3)} {_unit(plant, i)}".rstrip()
        + (f" lagging {duration(lags[i])}" if i in lags else "")
        for i, noise in noises.items()
    ]
    estimate = (
        ["Kalman filter"] * bool(phrases) if settings.scenario.observer else ["own estimator"]
    )
    return [*phrases, *estimate, *flaws.describe(plant, settings.scenario)]
