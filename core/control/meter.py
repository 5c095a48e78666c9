"""From a stack of gains to their metrics."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from ..problem.requirements import Requirement
from ..support.arrays import Array, Indices
from .curves import quadrature
from .loop import Motion, close, motion
from .model import Model
from .noise import steady_rms
from .riccati import Gains, stable
from .signals import AT_SAMPLES, interleaved, offsets, signal_rows
from .simulation import FINAL, SEARCH, Samples, simulate
from .stacks import Poles, eigenvalues
from .transient import lingering, peaks, transient, yardstick

MARGINS = ("disk_margin", "delay_margin", "gain_margin", "phase_margin")
# What the checks read. Each has a column for every input, state, state and pole in turn.
DETAILS = ("input_peaks", "state_peaks", "state_settling", "decays")
# A search parks lobes right on the band. It sees a slightly narrower one, so that they are still
# inside the true band when the front is measured more finely.
_SEARCH_BAND = 0.997

Found = dict[str, Array]


class Meter:
    """Measures the `wanted` metrics, and the peak of each signal in `limited`: the worst of each.

    `limited` maps a key for the result to a row of the closed loop. The results also hold
    `unsettled` (see `transient`) and `growth`, which is zero for a stable loop and otherwise the
    logarithm of its growth over a short time. An unstable loop's metrics are NaN.

    `between` overrides the scenario's choice to look between samples. `Yardstick` has `robust`.
    """

    def __init__(
        self,
        model: Model,
        horizon: float,
        wanted: Collection[str],
        limited: Mapping[str, int] | None = None,
        *,
        fine: bool,
        between: bool | None = None,
        robust: bool = False,
    ) -> None:
        self.model, self.horizon, self.wanted, self.fine = model, horizon, set(wanted), fine
        self._limited, self._robust = dict(limited or {}), robust
        between = model.scenario.between_samples if between is None else between
        self._after = offsets(model, horizon, fine) if between else AT_SAMPLES
        plant, watched, rows = model.plant, list(model.watched), signal_rows(model)
        # A state that is itself a watched output is not simulated twice.
        C = plant.C[watched]
        alone = ((C != 0).sum(1) == 1) & (C.sum(1) == 1) & ~plant.D[watched].any(1)
        self._twins = C[alone].argmax(1), np.flatnonzero(alone)
        self._others = np.setdiff1d(np.arange(plant.n), self._twins[0])
        parts = [
            rows["output"][watched],
            rows["input"],
            rows["iae"] if "iae" in wanted else rows["iae"][:0],
            np.array(list(self._limited.values()), np.intp),
            rows["state"][self._others if "state_peaks" in wanted else slice(0)],
        ]
        self._rows: Indices = np.concatenate(parts)
        ends = np.cumsum([0, *map(len, parts)]).tolist()
        self._errors, self._inputs, self._iae, self._limits, self._states = map(
            slice, ends, ends[1:]
        )
        self._widths = {"input_peaks": plant.m, "error_peaks": len(watched)}
        self._widths |= {"state_peaks": plant.n, "state_settling": plant.n}

    def __call__(self, gains: Gains) -> Found:
        """Measure gains that are all `ok`."""
        model, count = self.model, len(gains.K)
        with np.errstate(all="ignore"):
            controller = model.controller(gains.K, gains.L)
            closed = close(model, controller, rows=self._rows, fine=self.fine, after=self._after)
            poles, growth = gains.poles, np.zeros(count)
            if model.delay or model.estimator:
                poles = eigenvalues(closed.A)
                growth = _growth(poles, closed.dt, model.delay or self.horizon / 20)
            alive = np.flatnonzero(growth == 0)
            decays = decay_rates(poles, closed.dt)
            loops = motion(model, closed, model.starts)
            runs = (alive + count * np.arange(len(model.starts))[:, None]).ravel()
            loops = loops if len(alive) == count else loops[runs]
            each = self._of_runs(
                loops, poles[runs % count], runs // max(count, 1), decays.min(1)[runs % count]
            )
            if "cost" in self.wanted:
                own = np.r_[: model.plant.n, len(model.Ap) : len(model.Ap) + model.integrators]
                start = loops.start[:, own, None]
                each["cost"] = (start.mT @ gains.P[runs % count] @ start)[:, 0, 0]
            found = {"growth": growth}
            for name, values in each.items():
                found[name] = np.full((count, *values.shape[1:]), np.nan)
                by_start = values.reshape(len(model.starts), len(alive), *values.shape[1:])
                found[name][alive] = by_start.max(0)
            if "decays" in self.wanted:
                found["decays"] = decays
            if "input_noise" in self.wanted:
                rms = steady_rms(model, closed[alive], poles[alive], self._inputs)
                found["input_noise"][alive] = rms.max(1)
            if margins := [name for name in MARGINS if name in self.wanted]:
                from .margins import measure_margins

                asked = measure_margins(model, controller[alive], margins, self.horizon, self.fine)
                for name in margins:
                    found[name][alive] = asked[name]
        return found

    def _of_runs(self, loops: Motion, poles: Poles, starts: Indices, decay: Array) -> Found:
        names = {*self.wanted, *self._limited, "unsettled"} - {"decays"}
        shapes = {name: (self._widths[name],) if name in self._widths else () for name in names}
        found = {name: np.full((len(poles), *shape), np.nan) for name, shape in shapes.items()}
        for samples in simulate(loops, poles, self.horizon, FINAL if self.fine else SEARCH):
            rows = samples.rows
            for name, values in self._read(samples, loops, starts[rows], decay[rows]).items():
                if name in names:
                    found[name][rows] = values
        return found

    def _read(self, samples: Samples, loops: Motion, starts: Indices, decay: Array) -> Found:
        model, smooth, width = self.model, not loops.dt, len(self._rows)
        t, values = interleaved(samples.t, samples.values, self._after)
        steps = None
        if loops.final.any():
            offset, target = loops.final[samples.rows, :width], loops.target[samples.rows]
            for part in (self._errors, self._iae):
                offset[:, part] -= target[:, part]
            offset[:, self._states] = 0
            values += offset[..., None]
            before = model.starts @ model.plant.C[list(model.watched)].T
            steps = before[starts] - target[:, self._errors]
        judge = yardstick(model.scenario, model.watched, steps)
        if not self.fine:
            sizes = None if judge.sizes is None else _SEARCH_BAND * judge.sizes
            judge = replace(
                judge, share=_SEARCH_BAND * judge.share, sizes=sizes, robust=self._robust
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


def decay_rates(poles: Poles, dt: float | None) -> Array:
    """The rate at which each mode dies away."""
    return -np.log(abs(poles) + 1e-300) / dt if dt else -poles.real


def _growth(poles: Poles, dt: float | None, delay: float) -> Array:
    growth = -decay_rates(poles, dt).min(1) * max(dt or 0.0, delay)
    return np.where(stable(poles, bool(dt)), 0, np.maximum(growth, 1e-12))


def limited_rows(model: Model, requirements: list[Requirement]) -> dict[str, int]:
    """Map each signal limit's key to its row of the closed loop."""
    rows = signal_rows(model)
    return {r.key: int(rows[r.signal[0]][r.signal[1]]) for r in requirements if r.signal}
