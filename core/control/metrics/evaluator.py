"""From a stack of gains to their metrics."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...problem.limits import actuator_ranges, known_ranges
from ...problem.metrics import as_cost
from ...problem.requirements import Requirement
from ...support.arrays import Array, Indices, Mask
from ..loops.closed_loop import ClosedLoop, FreeResponse, close, free_response, joined
from ..loops.controller import Controller
from ..loops.design_model import DesignModel
from ..loops.generalised_plant import GeneralisedPlant
from ..loops.noise import steady_rms
from ..loops.signals import AT_SAMPLES, interleaved, offsets
from ..responses.curves import quadrature
from ..responses.simulation import FINAL, ROUGH, SEARCH, Samples, simulate
from ..responses.targets import disturbed, targets
from ..responses.transient import extremes, lingering, peaks, settling_band, transient
from ..solvers.riccati import Gains, stable
from ..solvers.stacks import Poles, eigenvalues
from .loads import bias_errors, bias_gains, load_errors, only, unstated_loads

MARGINS = ("disk_margin", "delay_margin", "gain_margin", "phase_margin")
# What the checks and the recommendation read. Each has several columns: two for each input, for how
# far it goes up and then down, or else one for each state, pole or watched output.
DETAILS = ("input_reach", "input_rest", "state_peaks", "state_settling", "decays")
PER_SIGNAL = ("error_peaks", "load_errors", "bias_errors", "bias_gains", "input_noises")
# A search parks lobes right on the band. It sees a slightly narrower one, so that they are still
# inside the true band when the front is measured more finely.
_SEARCH_BAND = 0.997

Metrics = dict[str, Array]


class MetricEvaluator:
    """Measures the `wanted` metrics, and each signal that `needs` limit: the worst over the jobs.

    `input_usage` is the share that the commands take of the room that their steady values leave
    within the actuators' ranges. The results also hold
    `unsettled` (see `transient`) and `growth`, which is zero for a stable loop and otherwise the
    logarithm of its growth over a short time. An unstable loop's metrics are NaN. With nothing
    wanted, no response is simulated.

    A `rough` one works in single precision. `between` overrides the scenario's choice to look
    between samples. With `overshoot_from_peak`, an error that starts near zero has its overshoot
    taken as a share of its peak. A margin above its `sufficient` value may be understated.
    """

    def __init__(
        self,
        model: DesignModel,
        wanted: Collection[str],
        needs: Sequence[Requirement] = (),
        *,
        fine: bool,
        horizon: float | None = None,
        rough: bool = False,
        between: bool | None = None,
        overshoot_from_peak: bool = False,
        sufficient: Mapping[str, Array | float] | None = None,
    ) -> None:
        self.model, self.horizon, self.wanted, self.fine = (
            model,
            horizon or model.horizon,
            set(wanted),
            fine,
        )
        self._limited = [need for need in needs if need.signal]
        self._from_peak, self._sufficient = overshoot_from_peak, sufficient
        self.wanted |= {f"{name}s" for name in self.wanted & {"load_error", "bias_error"}}
        self._room, self._loads = None, []
        if "input_usage" in wanted:
            ranges = actuator_ranges(model.plant, model.scenario, needs)
            self._room = np.r_[ranges.high, -ranges.low] if ranges.finite else None
        if "load_errors" in self.wanted:
            self._loads = unstated_loads(
                model, known_ranges(model.plant, model.scenario, needs).sizes
            )
        self._resolution = FINAL if fine else ROUGH if rough else SEARCH
        between = model.scenario.between_samples if between is None else between
        self._after = offsets(model, self.horizon, fine) if between else AT_SAMPLES
        plant, watched, rows = model.plant, model.task.watched, model.system.outputs.rows
        # A state that is itself a watched output is not simulated twice.
        C = plant.C[watched]
        alone = ((C != 0).sum(1) == 1) & (C.sum(1) == 1) & ~plant.D[watched].any(1)
        self._twins = C[alone].argmax(1), np.flatnonzero(alone)
        self._others = np.setdiff1d(np.arange(plant.n), self._twins[0])
        parts = [
            rows("output")[watched],
            rows("input"),
            rows("iae") if "iae" in wanted else rows("iae")[:0],
            np.array([rows(n.signal[0])[n.signal[1]] for n in needs if n.signal], np.intp),
            rows("state")[self._others if "state_peaks" in wanted else slice(0)],
        ]
        self._rows: Indices = np.concatenate(parts)
        ends = np.cumsum([0, *map(len, parts)]).tolist()
        self._errors, self._inputs, self._iae, self._limits, self._states = map(
            slice, ends, ends[1:]
        )
        self._widths = dict.fromkeys(PER_SIGNAL[:3], len(watched)) | dict.fromkeys(
            DETAILS[:2], 2 * plant.m
        )
        self._widths |= {"state_peaks": plant.n, "state_settling": plant.n}

    def __call__(self, gains: Gains) -> Metrics:
        """Measure gains that are all `ok`, on the nominal plant."""
        return {name: values[0] for name, values in self.on([self.model], gains).items()}

    def on(self, rigs: Sequence[GeneralisedPlant], gains: Gains) -> Metrics:
        """Measure them on the model or its variants. Each result has a row for each rig."""
        model, count, total = self.model, len(gains.K), len(rigs) * len(gains.K)
        with np.errstate(all="ignore"):
            controller = model.controller(gains.K, gains.L)
            closed = joined([self._close(rig, controller) for rig in rigs])
            poles, growth = gains.poles, np.zeros(total)
            if model.delay or model.estimator or list(rigs) != [model]:
                poles = eigenvalues(closed.A)
                growth = _growth(poles, closed.dt, model.delay or self.horizon / 20)
            alive, decays = np.flatnonzero(growth == 0), decay_rates(poles, closed.dt)
            found = {"growth": growth, "decays": decays}
            kept = closed[alive] if growth.any() else closed
            each = self._of_loops(kept, poles[alive], rigs, alive, gains) if self.wanted else {}
            found |= {name: scattered(values, growth == 0) for name, values in each.items()}
            margins = [name for name in (*MARGINS, "late_margin") if name in self.wanted]
            for i, rig in enumerate(rigs if margins else ()):
                from ..stability.margins import measure_margins

                own = alive[alive // max(count, 1) == i]
                asked = measure_margins(
                    rig,
                    controller[own - i * count],
                    margins,
                    self.horizon,
                    self.fine,
                    self._sufficient,
                )
                for name in margins:
                    found[name][own] = asked[name]
        return {name: v.reshape(len(rigs), count, *v.shape[1:]) for name, v in found.items()}

    def _close(self, rig: GeneralisedPlant, controller: Controller) -> ClosedLoop:
        rows = self._rows if self.wanted else self._rows[:0]
        return close(rig, controller, rows=rows, fine=self.fine, after=self._after)

    def _of_loops(
        self,
        closed: ClosedLoop,
        poles: Poles,
        rigs: Sequence[GeneralisedPlant],
        places: Indices,
        gains: Gains,
    ) -> Metrics:
        """The worst over the jobs, for stable loops at these `places` among rigs by gains."""
        model, jobs, watched = self.model, self.model.task.jobs, self.model.task.watched
        loops, (rig, gain) = (
            free_response(model, closed, jobs),
            np.divmod(places, max(len(gains.K), 1)),
        )
        errors = None
        if model.task.stepping:
            starts = np.array([job.start for job in jobs])
            outputs = np.array([starts @ each.plant.C[watched].T for each in rigs])[rig]
            setpoints, rests = targets(model, jobs, loops, watched)
            errors = (
                np.array(
                    [
                        outputs + loops.before[..., self._errors],
                        setpoints,
                        loops.final[..., self._errors],
                    ]
                )
                - rests
            )
        names = {*self.wanted, *(need.key for need in self._limited), "unsettled"} - {"decays"}
        shapes = {name: (self._widths[name],) if name in self._widths else () for name in names}
        found = {name: np.zeros((len(poles), *shape)) for name, shape in shapes.items()}
        decay = np.repeat(decay_rates(poles, closed.dt).min(1)[:, None], len(jobs), 1)
        for samples in simulate(loops, poles, self.horizon, self._resolution):
            rows = samples.rows
            offsets = None if errors is None else (loops[rows], errors[:, rows])
            for name, values in self._read(
                samples, offsets, decay[rows].ravel(), not loops.dt
            ).items():
                if name in names and len(jobs) > 1:
                    values = as_cost(
                        name,
                        as_cost(name, values).reshape(len(rows), len(jobs), *shapes[name]).max(1),
                    )
                if name in names:
                    found[name][rows] = values
        if "cost" in names:
            own = np.r_[
                closed.states["plant"], closed.states.rows("controller")[: model.integrators]
            ]
            start = loops.start[..., own]
            found["cost"] = (start @ gains.P[gain] * start).sum(-1).max(1)
        if names & {"input_noise", "input_noises"}:
            found["input_noises"] = steady_rms(model, closed, poles, self._inputs)
            found["input_noise"] = found["input_noises"].max(1)
        return found | self._giving_way(closed, poles, found)

    def _giving_way(self, closed: ClosedLoop, poles: Poles, stated: Metrics) -> Metrics:
        """The errors under loads and biases, given those under the `stated` loads."""
        model, found, times = self.model, Metrics(), len(self._after)
        rows = (
            np.arange(closed.C.shape[1]).reshape(times, -1)[:, self._errors]
            if self.wanted & {*PER_SIGNAL[1:4]}
            else np.zeros(0)
        )
        if "load_errors" in self.wanted:
            found["load_errors"] = stated["load_errors"]
        if self._loads:
            own = load_errors(
                model,
                only(closed, rows.ravel()),
                poles,
                self._loads,
                self.horizon,
                self._resolution,
            )
            found["load_errors"] = np.maximum(
                stated["load_errors"], own.reshape(len(own), *rows.shape).max(1)
            )
        if "bias_gains" in self.wanted:
            found["bias_gains"] = bias_gains(model, only(closed, rows[0]))
        if "bias_errors" in self.wanted:
            found["bias_errors"] = bias_errors(model, only(closed, rows[0]))
        return found | {
            name[:-1]: each.max(1) for name, each in found.items() if name[:-1] in self.wanted
        }

    def _read(
        self,
        samples: Samples,
        offsets: tuple[FreeResponse, Array] | None,
        decay: Array,
        smooth: bool,
    ) -> Metrics:
        """Each job's metrics. Where something steps, the `offsets` are its loops, and the watched
        outputs' earlier values, setpoints and final values, all less where they should settle."""
        model, width, found = self.model, len(self._rows), Metrics()
        t, values = interleaved(samples.t, samples.values, self._after)
        errors, inputs = values[:, self._errors], values[:, self._inputs, :: len(self._after)]

        def energy() -> Array:
            return (inputs**2 @ quadrature(samples.t, smooth, model.dt)).sum(1)

        if "control_effort" in self.wanted:
            found["control_effort"] = energy()
        steps, setpoints, rest = None, np.zeros(0), np.zeros((len(values), 2 * model.plant.m))
        loaded = np.tile(disturbed(model.task.jobs), (len(samples.rows), 1))
        if offsets:
            loops = offsets[0]
            steps, setpoints, final = offsets[1].reshape(3, len(values), -1)
            offset, target, before = (
                M.reshape(len(values), -1)[:, :width].copy()
                for M in (loops.final, loops.target, loops.before)
            )
            offset[:, self._iae] -= target[:, self._iae]
            offset[:, self._errors], offset[:, self._states] = final, 0
            values += offset[..., None]
            steady = np.array([before[:, self._inputs], offset[:, self._inputs]])
            rest = np.hstack([steady.max(0), -steady.min(0)]).clip(0)
        judge = settling_band(model.scenario, model.task.watched, steps, loaded)
        if not self.fine:
            sizes = None if judge.sizes is None else _SEARCH_BAND * judge.sizes
            judge = replace(
                judge,
                share=_SEARCH_BAND * judge.share,
                sizes=sizes,
                overshoot_from_peak=self._from_peak,
            )
        found |= transient(t, errors, self.wanted, smooth, judge)
        if loaded.any():  # it settles where it comes to rest, but its error is from the setpoint
            errors -= setpoints[..., None]
            found |= transient(t, errors, (), smooth, judge) | {"unsettled": found["unsettled"]}
            found["load_errors"] = found["error_peaks"] * loaded
        if "control_energy" in self.wanted:
            found["control_energy"] = energy()
        if self._room is not None:
            found["peak_input"] = (reach := extremes(samples.t, inputs, smooth)).max(1)
            found |= {"input_reach": (reach := np.maximum(reach, rest)), "input_rest": rest}
            found["input_usage"] = input_usage(reach, rest, self._room).max(1)
        elif "peak_input" in self.wanted:
            found["peak_input"] = peaks(samples.t, inputs, smooth).max(1)
        if "iae" in self.wanted:
            own = values[:, self._iae]
            between = model.scenario.sample_time and model.scenario.between_samples
            weights = quadrature(t, smooth, None if between else model.dt)
            found["iae"] = (abs(own if own.size else errors) @ weights).sum(1)
        if self._limited:
            ups, downs = np.split(extremes(t, values[:, self._limits], smooth).T, 2)
            for need, up, down in zip(self._limited, ups, downs, strict=True):
                end = up if need.at_most else -down
                found[need.key] = np.maximum(up, down) if need.key[0] == "|" else need.level + end
        if "state_peaks" in self.wanted:
            top, time = np.zeros((2, len(values), model.plant.n))
            top[:, self._twins[0]] = found["error_peaks"][:, self._twins[1]]
            if len(self._others):
                top[:, self._others], time[:, self._others] = lingering(
                    t, values[:, self._states], decay
                )
            found |= {"state_peaks": top, "state_settling": time}
        return found


def input_usage(reach: Array, rest: Array, room: Array) -> Array:
    """How much of the `room` beyond its steady value each command takes. Over 1 is outside it."""
    left = np.maximum(room - rest, 1e-9 * reach) + 1e-300
    unheld = rest > room + 1e-9 * rest
    return np.where(unheld, 1 + reach / (room + 1e-3 * rest), (reach - rest) / left)


def scattered(values: Array, rows: Mask) -> Array:
    """Values for some `rows` of a stack, in order, with NaN for the rest."""
    if len(values) == len(rows):
        return values
    whole = np.full((len(rows), *values.shape[1:]), np.nan)
    whole[rows] = values
    return whole


def decay_rates(poles: Poles, dt: float | None) -> Array:
    """The rate at which each mode dies away."""
    return -np.log(abs(poles) + 1e-300) / dt if dt else -poles.real


def _growth(poles: Poles, dt: float | None, delay: float) -> Array:
    growth = -decay_rates(poles, dt).min(1) * max(dt or 0.0, delay)
    return np.where(stable(poles, bool(dt)), 0, np.maximum(growth, 1e-12))
