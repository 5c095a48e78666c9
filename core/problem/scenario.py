"""What the controller is asked to do, and how it will be run."""

from collections.abc import Sequence

from pydantic import Field

from ..plants.plant import MAX_MAGNITUDE, Plant
from ..support.arrays import as_vector, count
from ..support.errors import InputError
from ..support.validation import Record

MAX_SAMPLES = 10**12


class Scenario(Record):
    """A test of the closed loop. Whatever is None comes from the plant.

    `outputs` are the watched outputs and `tracked` those that step to `reference`, each by name
    or by row of C (from 0). Tracking uses a prefilter, or integrators if `integral` is set.
    `disturbance` is added to the inputs throughout. `sample_time` asks for a discrete gain for a
    continuous plant; `delay` is the time from measurement to actuation.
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

    def resolve(self, plant: Plant) -> "Scenario":
        """Check the scenario against a plant, and fill in everything but the horizon."""
        tracked = _rows(self.tracked, plant, "reference")
        if len(self.reference) != len(tracked):
            raise InputError(
                f"The reference has {count(len(self.reference), 'value')} for "
                f"{count(len(tracked), 'tracked output')}. Give one for each.",
                "reference",
            )
        if self.integral and not tracked:
            raise InputError(
                "Integral action needs an output to integrate. Give that output a reference, "
                "which may be 0.",
                "reference",
            )
        watched = _rows(plant.watched if self.outputs is None else self.outputs, plant, "outputs")
        if self.outputs is None:
            watched = tuple(sorted({*watched, *tracked}))
        if not watched:
            raise InputError("No output is watched. Choose at least one.", "outputs")
        disturbance = self.disturbance and _vector(
            self.disturbance, "disturbance", plant.m, "input"
        )
        driven = any(self.reference) or any(disturbance or ())
        x0 = self.x0 if self.x0 is not None else (0.0,) * plant.n if driven else plant.x0.tolist()
        if max(map(abs, self.reference), default=0) > MAX_MAGNITUDE:
            raise InputError(f"The reference must be at most {MAX_MAGNITUDE:g}.", "reference")
        self._check_timing(plant)
        return self.replace(
            x0=_vector(x0, "x0", plant.n, "state"),
            outputs=watched,
            tracked=tracked,
            disturbance=disturbance or None,
            sample_time=None if plant.dt else self.sample_time,
        )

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


def _vector(values: Sequence[float], name: str, size: int, per: str) -> tuple[float, ...]:
    vector = as_vector(values, name, size, per)
    if abs(vector).max() > MAX_MAGNITUDE:
        raise InputError(f"Entries of {name} must be at most {MAX_MAGNITUDE:g} in size.", name)
    return tuple(vector.tolist())


def _rows(outputs: Sequence[int | str], plant: Plant, field: str) -> tuple[int, ...]:
    rows: list[int] = []
    for output in outputs:
        row = output
        if isinstance(output, str) and output in plant.outputs:
            row = plant.outputs.index(output)
        elif isinstance(output, str) and output.isdecimal() and len(output) < 9:
            row = int(output)
        if isinstance(row, str) or not 0 <= row < plant.p:
            raise InputError(
                f"The plant has no output {output!r:.40}. Give a row of C from 0 to "
                f"{plant.p - 1}, or one of: {', '.join(plant.outputs[:20])}.",
                field,
            )
        if row in rows:
            raise InputError(f"Output {plant.outputs[row]!r} is listed twice. List it once.", field)
        rows.append(row)
    return tuple(rows)
