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
    """The rig around the plant, and the jobs that the closed loop must do.

    Every argument is optional and given by name, and is also an attribute. Name an output by its
    name or by its row of C, from 0. Give two ends as a pair, or as a text such as '0:90 deg'. Each
    start, move and load is a job, and each metric is the worst among the jobs.

    Parameters
    ----------
    moves : mapping, or a list of them
        Each maps outputs to two absolute setpoints: where they rest, and where they then step to.
    holds : sequence
        Outputs that are tracked at their operating values.
    loads : mapping, or a list of texts
        A parameter, a disturbance or an input's offset, with the two absolute values that it steps
        between. To step one both ways, give ['draw=1:6', 'draw=6:1'].
    integral : bool
        Whether outputs are tracked by integrators, and not by a prefilter.
    x0 : sequence of float, shape (n,)
        A state to return from, as a deviation from the operating point. Several rows give several
        starts. The default is the plant's own x0, unless there is a move or a load.
    other_starts : sequence, shape (k, n)
        More states to return from.
    tracked, reference : sequence
        Outputs whose setpoints step at each start, and how far each steps.
    disturbance : sequence of float, shape (m,)
        A constant that is added to each input, at each start.
    limits : mapping of str to two ends
        Absolute limits. Exported code clips an input to them, and for a state or an output they are
        a requirement. Either end may be None.
    sample_time : float
        The controller's period in seconds. Without it, a continuous plant gets a continuous gain.
    delay : float
        Seconds from measuring to acting.
    sensors : mapping
        The outputs or states that are measured, each with the standard deviation of one sample's
        noise. Without it, every state is measured exactly.
    sensor_lags : mapping
        Sensors' first-order lags, in seconds.
    sensor_biases : mapping
        How far each sensor may be off, either way.
    observer : bool
        Whether a Kalman filter estimates the states. If not, the sensors must give them all.
    wrapped : sequence of str
        The angles whose readings wrap round at a whole turn.
    start_from_reading : bool
        Whether the first step sets the estimate and the integrators from its reading. It is off in
        designs that early releases stored.
    uncertain : mapping
        The values between which a parameter lies: a pair, '0.5:2' or '20%'. An input's name stands
        for its actuator's strength.
    variants : sequence of Plant
        Other plants that the rig might be.
    robust : {'performance', 'stability'}
        The controller must be stable on every uncertain plant. With 'performance', each metric is
        also the worst among them.
    schedule : mapping of str to two ends
        One measured parameter, or an output that the equations hold, and the range along which the
        gains are tabled.
    schedule_points : sequence of float
        The table's values. By default a search chooses them.
    schedule_gaps : sequence of (low, high)
        Where in that range the plant cannot be controlled. A search finds these.
    feedforward : sequence of str
        Measured parameters or disturbances, which move the operating point in proportion.
    outputs : sequence
        The outputs that are judged. The default is the plant's `watched`.
    band : float
        The settling band, as a fraction of each output's step or start. The default is 0.02.
    bands : mapping
        Settling bands of a fixed size, in the outputs' own units.
    horizon : float
        How many seconds to simulate. The default is automatic.
    pace : float
        Roughly how many seconds the loop should take to settle. It sets the automatic horizon and
        the weights' bounds.
    between_samples : bool
        Whether a continuous plant is also measured between the controller's samples.

    Raises
    ------
    InputError
        If a value has the wrong form or is out of bounds.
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
        """Check the scenario against a plant, and fill in everything but the horizon.

        Parameters
        ----------
        plant : Plant
            The model of the rig.

        Returns
        -------
        Scenario

        Raises
        ------
        InputError
            If a name, a size or a unit does not fit the plant.
        """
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
        period = plant.dt or self.sample_time
        sensors, lags = resolved(self.sensors, self.sensor_lags, self.observer, plant, period)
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
