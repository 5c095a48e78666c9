"""What the controller is asked to do, and how it will be run."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, SerializerFunctionWrapHandler, model_serializer

from ..plants.plant import MAX_MAGNITUDE, MAX_OUTPUTS, Plant
from ..support.arrays import as_vector, count
from ..support.errors import InputError
from ..support.validation import Record
from . import jobs
from .jobs import MAX_JOBS, Ends, entries_of, moves_of
from .measured import (
    MAX_FEEDFORWARD,
    MAX_POINTS,
    require_one_role,
    resolved_feedforward,
    resolved_schedule,
    variable_named,
)
from .sensors import Noise, resolved
from .signals import output_rows
from .uncertainty import MAX_UNCERTAIN, MAX_VARIANTS, Range, matrices_of, resolved_ranges

MAX_SAMPLES = 10**12
MAX_STARTS = 200
# The fields of the first stored format. Later ones are written only where they are used.
FIRST_FIELDS = frozenset(
    (
        "x0",
        "horizon",
        "outputs",
        "tracked",
        "reference",
        "integral",
        "disturbance",
        "sample_time",
        "delay",
    )
)


class Scenario(Record):
    """A test of the closed loop. Whatever is None comes from the plant.

    `outputs` are the watched outputs and `tracked` those that step to `reference`, each by name
    or by row of C (from 0). Tracking uses a prefilter, or integrators if `integral` is set.
    `disturbance` is added to the inputs throughout. `sample_time` asks for a discrete gain for a
    continuous plant; `delay` is the time from measurement to actuation.

    Each metric is the worst over `x0` and the `other_starts`; several rows given as `x0` are shared
    out between the two. `band` is the settling band as a share of each error's scale, and `bands`
    gives outputs an absolute one instead. `pace` is roughly how many seconds the loop should take
    to settle; it sets the automatic horizon and weights. Unless `between_samples` is off, a sampled
    continuous plant is also measured between its samples.

    `sensors` maps the outputs or states that are measured to the standard deviation of one sample,
    and `sensor_lags` maps some of them to a first-order lag in seconds. The controller then sees
    these alone: through a Kalman filter or, with no `observer`, as the states themselves.

    `uncertain` maps parameters, or inputs for their actuators' strength, to ranges: a pair, '0.5:2'
    or '20%'. `variants` are other plants that the rig might be. One controller must be stable on
    all; with `robust` as 'performance' each metric is the worst among them too.

    `x0`, `reference` and `disturbance` are deviations from the operating point. The next fields are
    absolute. Each maps names to values, which may have units ('45 deg'). Two ends are a pair, or a
    text such as '0:10'.

    - `limits`: an input's range, or a state's or output's requirement. Either end may be None.
    - `moves`: each maps outputs to where they are held first, and where they then step to.
    - `holds`: outputs that are tracked at their operating values.
    - `loads`: a parameter, a disturbance or an input's offset, and the two values that it steps
      between. To step one both ways, give a list: ['draw=1:6', 'draw=6:1'].
    - `sensor_biases`: how far each sensor may be off, either way.
    - `wrapped`: the angles whose readings wrap round at a whole turn.
    - `schedule`: one measured parameter and its range, along which the gains are tabled. It may
      instead be an output that the equations hold, and the table then follows its reference.
    - `feedforward`: measured parameters or disturbances, which move the operating point linearly.

    A search chooses the table's `schedule_points` unless they are given, and finds the
    `schedule_gaps`, where the plant cannot be controlled.

    Each move and load is a job of its own. Given any, the loop returns from `x0` only if that is
    given too. The controller's first step starts its estimate and integrators from its reading,
    unless `start_from_reading` is off, as it is in designs that earlier releases stored.
    """

    x0: tuple[float, ...] | None = Field(None, title="The initial state")
    horizon: float | None = Field(None, title="The horizon", ge=1e-12, le=1e15)
    outputs: tuple[int | str, ...] | None = Field(None, title="The watched outputs")
    tracked: tuple[int | str, ...] = Field((), title="The tracked outputs")
    reference: tuple[float, ...] = Field((), title="The reference")
    integral: bool = Field(False, title="Integral action")
    disturbance: tuple[float, ...] | None = Field(None, title="The disturbance")
    sample_time: float | None = Field(None, title="The sample time", ge=1e-12, le=1e12)
    delay: float = Field(0.0, title="The delay", ge=0, le=1e12)
    other_starts: tuple[tuple[float, ...], ...] = Field(
        (), title="The other initial states", max_length=MAX_STARTS
    )
    band: float = Field(0.02, title="The settling band", ge=1e-6, lt=1)
    bands: tuple[tuple[int | str, float], ...] = Field((), title="The outputs' own bands")
    pace: float | None = Field(None, title="The time to settle in", ge=1e-12, le=1e14)
    between_samples: bool = Field(True, title="Measuring between samples")
    sensors: tuple[tuple[int | str, Noise], ...] = Field(
        (), title="A sensor's noise", max_length=MAX_OUTPUTS
    )
    sensor_lags: tuple[tuple[int | str, float], ...] = Field((), title="A sensor's lag")
    observer: bool = Field(True, title="The observer")
    uncertain: tuple[tuple[str, Range], ...] = Field(
        (), title="The uncertain values", max_length=MAX_UNCERTAIN
    )
    variants: tuple[Annotated[dict[str, Any], BeforeValidator(matrices_of)], ...] = Field(
        (), title="The other plants", max_length=MAX_VARIANTS
    )
    robust: Literal["performance", "stability"] = Field("performance", title="The robustness")
    limits: Annotated[tuple[tuple[str, Ends], ...], BeforeValidator(entries_of)] = Field(
        (), title="A limit", max_length=MAX_OUTPUTS
    )
    moves: Annotated[tuple[tuple[tuple[int | str, Ends], ...], ...], BeforeValidator(moves_of)] = (
        Field((), title="A move", max_length=MAX_JOBS)
    )
    holds: tuple[int | str, ...] = Field((), title="The held outputs")
    loads: Annotated[tuple[tuple[str, Ends], ...], BeforeValidator(entries_of)] = Field(
        (), title="A load", max_length=MAX_JOBS
    )
    sensor_biases: Annotated[
        tuple[tuple[int | str, float | str], ...], BeforeValidator(entries_of)
    ] = Field((), title="A sensor's bias", max_length=MAX_JOBS)
    wrapped: tuple[str, ...] = Field((), title="The angles that wrap")
    start_from_reading: bool = Field(True, title="Starting from the first reading")
    schedule: Annotated[tuple[tuple[str, Ends], ...], BeforeValidator(entries_of)] = Field(
        (), title="The schedule"
    )
    schedule_points: tuple[float, ...] = Field(
        (), title="The schedule's points", max_length=MAX_POINTS
    )
    schedule_gaps: tuple[tuple[float, float], ...] = Field(
        (), title="The schedule's gaps", max_length=MAX_POINTS
    )
    feedforward: tuple[str, ...] = Field((), title="The feedforward", max_length=MAX_FEEDFORWARD)

    def __init__(self, /, **data: Any) -> None:
        x0 = data["x0"].tolist() if isinstance(data.get("x0"), np.ndarray) else data.get("x0")
        if isinstance(x0, list | tuple) and x0:
            rows = [row.tolist() if isinstance(row, np.ndarray) else row for row in x0]
            if all(isinstance(row, list | tuple) and len(row) > 1 for row in rows):
                data |= {"x0": rows[0], "other_starts": (*rows[1:], *data.get("other_starts", ()))}
        if isinstance(data.get("other_starts"), np.ndarray):
            data["other_starts"] = data["other_starts"].tolist()
        listed = ("holds", "wrapped", "feedforward")
        data |= {k: [v] for k in listed if isinstance(v := data.get(k), str)}
        mapped = (k for k, v in data.items() if isinstance(v, Mapping) and k != "moves")
        super().__init__(**data | {k: tuple(data[k].items()) for k in mapped})

    @model_serializer(mode="wrap")
    def _without_unused(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        fields = type(self).model_fields
        used = {name for name in fields if getattr(self, name) != fields[name].default}
        return {name: value for name, value in dump(self).items() if name in FIRST_FIELDS | used}

    def resolve(self, plant: Plant) -> "Scenario":
        """Check the scenario against a plant, and fill in everything but the horizon."""
        tracked = output_rows(self.tracked, plant, "reference")
        if len(self.reference) != len(tracked):
            raise InputError(
                f"The reference has {count(len(self.reference), 'value')} for "
                f"{count(len(tracked), 'tracked output')}. Give one for each.",
                "reference",
            )
        watched = output_rows(
            plant.watched if self.outputs is None else self.outputs, plant, "outputs"
        )
        wrapped = jobs.resolved_wrapped(self.wrapped, plant)
        moves, holds = (
            jobs.resolved_moves(self.moves, wrapped, plant),
            output_rows(self.holds, plant, "holds"),
        )
        schedule = resolved_schedule(self.schedule, plant)
        followed = [variable_named(name, plant).output for name, _ in schedule]
        holds += [row for row in followed if row is not None and row not in holds]
        if (
            self.integral
            and self.loads
            and not (tracked or moves or holds)
            and len(watched) <= plant.m
        ):
            holds = watched
        tracked += sorted({*holds, *(row for move in moves for row, _ in move)} - {*tracked})
        if self.integral and not tracked:
            raise InputError(
                "Integral action needs an output to integrate. Hold or move that output, or give "
                "it a reference to step to, which may be 0.",
                "reference",
            )
        banded = output_rows([output for output, _ in self.bands], plant, "bands")
        if self.outputs is None:
            watched = sorted({*watched, *tracked, *banded})
        for row, (_, size) in zip(banded, self.bands, strict=True):
            if row not in watched or not size > 0:
                raise InputError(
                    f"The band of {plant.outputs[row]!r} "
                    + (
                        "must be more than zero."
                        if row in watched
                        else "has no effect: it is not watched. Watch it, or drop the band."
                    ),
                    "bands",
                )
        if not watched:
            raise InputError("No output is watched. Choose at least one.", "outputs")
        disturbance = self.disturbance and _vector(
            self.disturbance, "disturbance", plant.m, "input"
        )
        driven = any(self.reference) or any(disturbance or ()) or moves or self.loads
        x0 = self.x0 if self.x0 is not None else (0.0,) * plant.n if driven else plant.x0.tolist()
        if max(map(abs, self.reference), default=0) > MAX_MAGNITUDE:
            raise InputError(f"The reference must be at most {MAX_MAGNITUDE:g}.", "reference")
        self._check_timing(plant)
        sensors, lags = resolved(self.sensors, self.sensor_lags, self.observer, plant)
        found = self.replace(
            schedule=schedule,
            schedule_points=sorted({*self.schedule_points}) if schedule else (),
            schedule_gaps=self.schedule_gaps if schedule else (),
            feedforward=resolved_feedforward(self.feedforward, plant),
            uncertain=resolved_ranges(self.uncertain, plant),
            sensors=sensors,
            sensor_lags=lags,
            x0=_vector(x0, "x0", plant.n, "state"),
            other_starts=[
                _vector(start, f"Start {i}", plant.n, "state", "other_starts")
                for i, start in enumerate(self.other_starts, 2)
            ],
            bands=[(row, size) for row, (_, size) in zip(banded, self.bands, strict=True)],
            outputs=watched,
            tracked=tracked,
            reference=[*self.reference, *[0.0] * (len(tracked) - len(self.reference))],
            limits=jobs.resolved_limits(self.limits, plant),
            moves=moves,
            holds=holds,
            loads=jobs.resolved_loads(self.loads, plant),
            sensor_biases=jobs.resolved_biases(self.sensor_biases, plant),
            wrapped=wrapped,
            disturbance=disturbance or None,
            sample_time=None if plant.dt else self.sample_time,
        )
        require_one_role(found, plant)
        return found

    def _check_timing(self, plant: Plant) -> None:
        if plant.dt and self.sample_time and abs(self.sample_time / plant.dt - 1) > 1e-9:
            raise InputError(
                f"The plant is already discrete, sampled every {plant.dt:g} s. Leave the sample "
                "time out, or start from the continuous plant.",
                "sample_time",
            )
        if self.horizon is None:
            return
        dt = plant.dt or self.sample_time
        if dt and not 2 <= self.horizon / dt <= MAX_SAMPLES:
            raise InputError(
                f"A horizon of {self.horizon:g} s is {self.horizon / dt:.3g} samples of {dt:g} s. "
                f"It must be from 2 to {MAX_SAMPLES:g} samples.",
                "horizon",
            )
        if self.delay >= self.horizon:
            raise InputError(
                "The delay is as long as the horizon, so no command arrives in time. Lengthen "
                "the horizon.",
                "delay",
            )


def _vector(
    values: Sequence[float], name: str, size: int, per: str, field: str = ""
) -> tuple[float, ...]:
    try:
        vector = as_vector(values, name, size, per)
    except InputError as error:
        raise InputError(str(error), field or name) from None
    if abs(vector).max() > MAX_MAGNITUDE:
        raise InputError(
            f"Entries of {name} must be at most {MAX_MAGNITUDE:g} in size.", field or name
        )
    return tuple(vector.tolist())
