"""A plant and its logs: the estimate from them, and its simulations beside the measurements."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...equations.roles import NO_INPUT
from ...logs import Record
from ...plants.plant import Plant
from ...support.arrays import Array, Mask, count
from ...support.errors import InputError
from ...support.findings import note, warning
from ..noise import resolution, sensor_noise
from ..progress import Watch
from ..result import Trace
from . import trials
from .descent import descended
from .estimation import Estimate, estimated, polished
from .motion import Rig, Stepper
from .readings import plateaus, readings_of, spikes
from .rows import Rows, rows_of, thinning
from .smoother import Experiment, Smoothing, smoothed
from .spread import nearest_the_guesses
from .unknowns import Unknowns

_MOST_ROWS = 16_000  # that are fitted; fewer for a model of many states
_HELD_OUT = 0.25
_LEAST_NOISE = 1e-6  # of a sensor's spread


class Bench:
    """`whole` has every row of every log, and `thinned` as many as a fit needs."""

    def __init__(
        self,
        plant: Plant,
        unknowns: Unknowns,
        sensors: dict[str, str],
        fitted: Sequence[Record],
        held_out: Sequence[Record],
        watch: Watch,
    ) -> None:
        self._sensors, self._fitted, self._watch = sensors, len(fitted), watch
        self._records = records = [_for_plant(plant, record) for record in (*fitted, *held_out)]
        for record in held_out:
            if sensors.keys().isdisjoint(record.output_names):
                raise InputError(
                    f"{record.name} cannot judge the fit, because it has none of the signals that "
                    f"are fitted: {', '.join(sensors):.200}. Validate on a log that has one.",
                    "validate",
                )
        self._readings, self.findings = readings_of(records, sensors)
        own = self._readings[: len(fitted)]
        _require_enough(own, unknowns.size + plant.n * len(fitted), sensors)
        self._thin = 1 if plant.dt else thinning(records[: len(fitted)], own)
        self._most = int(np.clip(3e5 / plant.n**2, 2000, _MOST_ROWS))
        self._lay_out(plateaus(self._readings))
        rig = Rig(plant, [unknown.name for unknown in unknowns.parameters], list(sensors))
        rows, scale = self._to_fit(), np.where(rig.rest != 0, abs(rig.rest), 1.0)
        scale[rig.measures[rig.measures >= 0]] = rows.spread[rig.measures >= 0]
        self._experiment = Experiment(rig, unknowns, rows, scale, Stepper(), watch)

    def _lay_out(self, limits: Array) -> None:
        self._whole = rows_of(self._records, self._readings, limits)
        self._thinned = self._whole
        if self._thin > 1:
            self._thinned = rows_of(self._records, self._readings, limits, self._thin)

    def _of(self, rows: Rows, held_out: bool) -> Rows:
        return rows[np.flatnonzero((rows.log >= self._fitted) == held_out)]

    def _to_fit(self) -> Rows:
        return self._of(self._thinned, False).at_most(self._most)

    def estimate(self) -> Estimate:
        estimate = estimated(
            self._experiment, lambda done: self._watch(0.05 + 0.6 * done, "Fitting")
        )
        self._watch(0.65, "Fitting")
        estimate = nearest_the_guesses(self._cleaned(estimate))
        if len(rows := estimate.experiment.rows) < len(every := self._of(self._thinned, False)):
            wording = (
                "The logs are long, so the fit used {share:.2g}% of their rows, in stretches "
                "spread over all of them."
            )
            self.findings.append(note("long_logs", wording, share=100 * len(rows) / len(every)))
        if estimate.horizon:
            wording = (
                "One simulation from the log's start drifts away from it, as happens with an "
                "unstable rig or a log from closed loop. So the errors are those of predictions "
                "up to {seconds:.2g} s ahead."
            )
            seconds = estimate.horizon * float(np.median(rows.span))
            self.findings.append(note("predictions", wording, seconds=seconds))
        return estimate

    def _cleaned(self, estimate: Estimate) -> Estimate:
        """Fit again without spikes, and with only the limits that the model does go beyond."""
        experiment, found = estimate.experiment, estimate.found
        rows, values = experiment.rows, experiment.unknowns.values(estimate.z)
        readings, limits = experiment.readings(values, found.x[:, None])[:, 0], rows.limits.copy()
        for row, side in np.argwhere(np.isfinite(limits)):
            name, limit = list(self._sensors)[row], limits[row, side]
            on = rows.y[row] == limit
            beyond = (readings[row, on] - limit) * (2 * side - 1)
            error = np.sqrt(np.nanmean(found.errors[row, ~on] ** 2))
            if on.any() and beyond.mean() > 1.5 * max(error, resolution(rows.y[row]) / 2):
                wording = "{name} clips at {limit:.4g}, so those readings count only as a bound."
                self.findings.append(note("clipped", wording, name=name, limit=float(limit)))
            else:
                limits[row, side] = np.inf * (2 * side - 1)
        wild = spikes(found.errors, rows.spread)
        for name, own in zip(self._sensors, wild.sum(1).tolist(), strict=True):
            wording = "The fit leaves out {spikes} in {name}. The errors include them."
            self.findings += [
                note("spikes", wording, spikes=count(own, "spike"), name=name)
            ] * bool(own)
        if not wild.any() and np.array_equal(limits, rows.limits):
            return estimate
        self._whole, self._thinned = (
            replace(x, limits=limits) for x in (self._whole, self._thinned)
        )
        again = self._on(estimate, replace(rows, limits=limits).without(wild))
        return polished(estimate._replace(found=again)) if again else estimate

    def _on(self, estimate: Estimate, rows: Rows) -> Smoothing | None:
        """The estimate's path on the same rows with other readings."""
        experiment, found = replace(estimate.experiment, rows=rows), estimate.found
        return smoothed(experiment, estimate.z, found.x, found.noises, 20, anyhow=True)

    def traces(self, estimate: Estimate) -> tuple[list[Trace], dict[str, float]]:
        """The simulation of every log, and each sensor's noise."""
        traces = list(self._simulated(estimate, estimate.found, False))
        noises = self._noises(estimate, traces)
        if len(rows := self._of(self._thinned, True).at_most(self._most)):
            z = estimate.z.copy()
            for unknown in estimate.experiment.unknowns.parameters:
                z[unknown.places[self._fitted :]] = z[unknown.places[: self._fitted]].mean()
            if found := trials.followed(estimate, z, rows):
                found = trials.with_own_values(estimate, found)
                traces += self._simulated(estimate, found, True)
            else:
                wording = "The model cannot follow the logs that were held out. Do not trust it."
                self.findings.append(warning("runaway", wording))
        for log in dict.fromkeys(t.log for t in traces if not np.isfinite(t.simulated).all()):
            wording = (
                "The simulation of {log} runs away, so no error can be given. Do not trust the "
                "model."
            )
            self.findings.append(warning("runaway", wording, log=log))
        return traces, noises

    def _simulated(self, estimate: Estimate, found: Smoothing, held_out: bool) -> Iterator[Trace]:
        experiment, z = found.slopes.experiment, found.slopes.z
        if estimate.horizon:
            readings, shown = trials.predictions(estimate, found)
            return self._traces(experiment.rows, readings, shown, held_out)
        x = trials.from_openings(estimate, found) if held_out else found.x
        rows = _from_first_of(self._of(self._whole, held_out), experiment.rows)
        readings = trials.free_run(experiment, z, x, rows)
        return self._traces(rows, readings, np.ones(len(rows), bool), held_out)

    def _traces(
        self, rows: Rows, readings: Array, shown: Mask, held_out: bool, suffix: str = ""
    ) -> Iterator[Trace]:
        for log in np.unique(rows.log):
            own = np.flatnonzero(shown & (rows.log == log))
            name, flags = self._records[log].name + suffix, np.full(len(own), held_out)
            for i, (sensor, unit) in enumerate(self._sensors.items()):
                if rows.read[i, own].any():
                    yield Trace(
                        name, sensor, unit, rows.t[own], rows.y[i, own], readings[i, own], flags
                    )

    def last_quarters(self, estimate: Estimate) -> list[Trace]:
        """Fit without the end of each log, and simulate those ends."""
        ends = np.array([record.time[-1] * (1 - _HELD_OUT) for record in self._records])
        rows, whole = estimate.experiment.rows, estimate.found
        early = np.flatnonzero(rows.t <= ends[rows.log])
        experiment, x = replace(estimate.experiment, rows=rows[early]), whole.x[:, early]
        if not (
            start := smoothed(experiment, estimate.z, x, replace(whole.noises, anchor=x), 20, True)
        ):
            return []
        found = descended(start, 15, likelihood=bool(estimate.horizon), enough=1e-4)
        if estimate.horizon:
            path = smoothed(estimate.experiment, found.slopes.z, whole.x, whole.noises, anyhow=True)
            if not path:
                return []
            readings, shown = trials.predictions(estimate, path)
        else:
            rows = _from_first_of(self._of(self._whole, False), experiment.rows)
            readings = trials.free_run(experiment, found.slopes.z, found.x, rows)
            shown = np.ones(len(rows), bool)
        late = rows.t > ends[rows.log]
        wording = (
            "The error held out is on the last quarter of each log, from a second fit without "
            "those rows. A separate log to validate on is a harder test."
        )
        self.findings.append(note("held_out", wording))
        return list(self._traces(rows, readings, shown & late, True, " (last quarter)"))

    def _noises(self, estimate: Estimate, traces: Sequence[Trace]) -> dict[str, float]:
        rows, noises = estimate.experiment.rows, {}
        for i, name in enumerate(self._sensors):
            low, high = rows.limits[i]
            own = [(t.measured, t.measured - t.simulated) for t in traces if t.output == name]
            if estimate.horizon:  # each prediction starts with a jump
                own = [(rows.y[i], estimate.found.errors[i] * np.sqrt(self._thin))]
            # A reading that stands still, as at rest or at a limit, shows none of its noise.
            series = [np.where((y > low) & (y < high), errors, np.nan) for y, errors in own]
            steps = resolution(np.concatenate([y[i] for y in self._readings[: self._fitted]]))
            noise = max(sensor_noise(series) if series else 0, steps / 12**0.5)
            noises[name] = float(f"{max(noise, _LEAST_NOISE * rows.spread[i]):.3g}")
        return noises


def _from_first_of(rows: Rows, fitted: Rows) -> Rows:
    """The rows of each log from the first one that was fitted, where the state is known."""
    starts = np.full(len(rows.sources), np.inf)
    np.minimum.at(starts, fitted.log, fitted.t)
    return rows[np.flatnonzero(rows.t >= starts[rows.log])]


def _for_plant(plant: Plant, record: Record) -> Record:
    if plant.dt and abs(record.sample_time / plant.dt - 1) > 0.02:
        raise InputError(
            f"The plant is discrete, with a sample time of {plant.dt:g} s, but {record.name} "
            f"has a row every {record.sample_time:.3g} s. Log every sample, or fit a "
            "continuous plant."
        )
    if NO_INPUT in plant.inputs:
        inputs = np.insert(record.inputs, plant.inputs.index(NO_INPUT), 0.0, axis=1)
        return replace(record, inputs=inputs)
    return record


def _require_enough(readings: Sequence[Array], unknowns: int, sensors: dict[str, str]) -> None:
    y = np.hstack(readings)
    if (size := int(np.isfinite(y).sum())) < (least := max(3 * unknowns, 12)):
        raise InputError(
            f"The logs have {count(size, 'reading')}, and this fit needs at least {least}. Log for "
            "longer, or fit fewer parameters.",
            "logs",
        )
    if not (np.nanmax(y, 1) > np.nanmin(y, 1)).any():
        raise InputError(
            f"The readings of {', '.join(sensors):.200} never change, so there is nothing to fit. "
            "Check the columns, and log a test in which the rig moves.",
            "logs",
        )
