"""From a stack of gains to their metrics."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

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
from ..responses.transient import lingering, peaks, settling_band, transient
from ..solvers.riccati import Gains, stable
from ..solvers.stacks import Poles, eigenvalues

MARGINS = ("disk_margin", "delay_margin", "gain_margin", "phase_margin")
# What the checks read. Each has a column for every input, state, state and pole in turn.
DETAILS = ("input_peaks", "state_peaks", "state_settling", "decays")
# A search parks lobes right on the band. It sees a slightly narrower one, so that they are still
# inside the true band when the front is measured more finely.
_SEARCH_BAND = 0.997

Metrics = dict[str, Array]


class MetricEvaluator:
    """Measures the `wanted` metrics, and the peak of each signal in `limited`: the worst of each.

    `limited` maps a key for the result to a row of the closed loop. The results also hold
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
        limited: Mapping[str, int] | None = None,
        *,
        fine: bool,
        horizon: float | None = None,
        rough: bool = False,
        between: bool | None = None,
        overshoot_from_peak: bool = False,
        sufficient: Mapping[str, float] | None = None,
    ) -> None:
        self.model, self.horizon, self.wanted, self.fine = (
            model,
            horizon or model.horizon,
            set(wanted),
            fine,
        )
        self._limited, self._from_peak, self._sufficient = (
            dict(limited or {}),
            overshoot_from_peak,
            sufficient,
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
            np.array(list(self._limited.values()), np.intp),
            rows("state")[self._others if "state_peaks" in wanted else slice(0)],
        ]
        self._rows: Indices = np.concatenate(parts)
        ends = np.cumsum([0, *map(len, parts)]).tolist()
        self._errors, self._inputs, self._iae, self._limits, self._states = map(
            slice, ends, ends[1:]
        )
        self._widths = {"input_peaks": plant.m, "error_peaks": len(watched)}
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
            margins = [name for name in MARGINS if name in self.wanted]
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
        """The worst over the starts, for stable loops at these `places` among rigs by gains."""
        model, starts = self.model, len(self.model.task.starts)
        loops, run = (
            free_response(model, closed, model.task.jobs),
            np.tile(np.arange(len(poles)), starts),
        )
        rig, gain = np.divmod(places[run], max(len(gains.K), 1))
        before = np.zeros((len(run), 0))
        if loops.final.any():
            watched = model.task.watched
            outputs = np.array([model.task.starts @ each.plant.C[watched].T for each in rigs])
            before = outputs[rig, np.repeat(np.arange(starts), len(poles))]
            for row, value in zip(model.task.tracked, model.task.reference, strict=True):
                if row in watched:  # another plant may come to rest off the reference
                    loops.target[:, watched.index(row)] = value
        names = {*self.wanted, *self._limited, "unsettled"} - {"decays"}
        shapes = {name: (self._widths[name],) if name in self._widths else () for name in names}
        found = {name: np.full((len(run), *shape), np.nan) for name, shape in shapes.items()}
        decay = decay_rates(poles, closed.dt).min(1)[run]
        for samples in simulate(loops, poles[run], self.horizon, self._resolution):
            rows = samples.rows
            for name, values in self._read(samples, loops, before[rows], decay[rows]).items():
                if name in names:
                    found[name][rows] = values
        if "cost" in names:
            own = np.r_[
                closed.states["plant"], closed.states.rows("controller")[: model.integrators]
            ]
            start = loops.start[:, own, None]
            found["cost"] = (start.mT @ gains.P[gain] @ start)[:, 0, 0]
        if starts > 1:
            found = {
                k: v.reshape(starts, len(poles), *v.shape[1:]).max(0) for k, v in found.items()
            }
        if "input_noise" in names:
            found["input_noise"] = steady_rms(model, closed, poles, self._inputs).max(1)
        return found

    def _read(self, samples: Samples, loops: FreeResponse, before: Array, decay: Array) -> Metrics:
        model, smooth, width = self.model, not loops.dt, len(self._rows)
        t, values = interleaved(samples.t, samples.values, self._after)
        steps = None
        if loops.final.any():
            offset, target = loops.final[samples.rows, :width], loops.target[samples.rows]
            for part in (self._errors, self._iae):
                offset[:, part] -= target[:, part]
            offset[:, self._states] = 0
            values += offset[..., None]
            steps = before - target[:, self._errors]
        judge = settling_band(model.scenario, model.task.watched, steps)
        if not self.fine:
            sizes = None if judge.sizes is None else _SEARCH_BAND * judge.sizes
            judge = replace(
                judge,
                share=_SEARCH_BAND * judge.share,
                sizes=sizes,
                overshoot_from_peak=self._from_peak,
            )
        errors, inputs = values[:, self._errors], values[:, self._inputs, :: len(self._after)]
        found = transient(t, errors, self.wanted, smooth, judge)
        if "control_energy" in self.wanted:
            found["control_energy"] = (inputs**2 @ quadrature(samples.t, smooth, model.dt)).sum(1)
        if self.wanted & {"peak_input", "input_peaks"}:
            found["input_peaks"] = peaks(samples.t, inputs, smooth)
            found["peak_input"] = found["input_peaks"].max(1)
        if "iae" in self.wanted:
            own = values[:, self._iae]
            between = model.scenario.sample_time and model.scenario.between_samples
            weights = quadrature(t, smooth, None if between else model.dt)
            found["iae"] = (abs(own if own.size else errors) @ weights).sum(1)
        if self._limited:
            found |= dict(
                zip(self._limited, peaks(t, values[:, self._limits], smooth).T, strict=True)
            )
        if "state_peaks" in self.wanted:
            top, time = np.zeros((2, len(values), model.plant.n))
            top[:, self._twins[0]] = found["error_peaks"][:, self._twins[1]]
            if len(self._others):
                others = lingering(t, values[:, self._states], decay)
                top[:, self._others], time[:, self._others] = others
            found |= {"state_peaks": top, "state_settling": time}
        return found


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


def limited_rows(model: DesignModel, requirements: Sequence[Requirement]) -> dict[str, int]:
    """Map each signal limit's key to its row of the closed loop."""
    rows = model.system.outputs.rows
    return {r.key: int(rows(r.signal[0])[r.signal[1]]) for r in requirements if r.signal}
