"""How well designs beat the baseline, which is what the recommendation is chosen by."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...control.loops.design_model import DesignModel
from ...control.metrics.evaluator import MetricEvaluator, Metrics
from ...control.metrics.scales import settling_times, unaided_settling_time
from ...control.metrics.worst_case import WorstCase
from ...front.design import Design, gains_of, model_of, reported_metrics, run_checks
from ...front.recommendation import faults_of
from ...problem.limits import known_ranges
from ...problem.requirements import Requirement
from ...support.arrays import Array

# Headroom. Designs that used all of an actuator, with noise of 5% of its range, fell in public
# simulators once they were delayed.
_USAGE, NOISE_HEADROOM = 0.7, 0.015
_WIDER = 1.5  # times the baseline's swing, overshoot or, with no range to go by, peak command
_STIFFER = 2.0  # times the baseline, at most, where neither limits nor noise hold the gain back
_SOME_OVERSHOOT = 0.05  # is always allowed
PENALTY = 4.0  # on an excess: more than any count gains from it
_STEADIER = 0.6  # of the baseline's drift, beyond which a further gain matters little
_SLIGHT = 0.05  # of an output's swing, for a bias as large as its sensor's
_COUNTS = ("settling_time", "load_error", "bias_error")


def advice_metrics(model: DesignModel, needs: Sequence[Requirement]) -> set[str]:
    """What `Advice` reads of a design."""
    counts = {*_COUNTS} & {*reported_metrics(model, (), needs)}
    names = {"overshoot", "error_peaks", "peak_input", "input_usage", model.task.energy, *counts}
    names |= {f"{name}s" for name in counts - {"settling_time"}}
    # A search parks a lobe just inside the band, and the true equations push it out.
    names |= {"narrow_settling"} if model.plant.dynamics else set()
    return names | ({"input_noises", "bias_gains", "state_peaks"} if model.estimator else set())


@dataclass(frozen=True)
class Advice:
    """`own` has the metrics of the `baseline`, and `most` the most that is advised of some.

    With sensors, `bias_weights` weigh how far a bias in one moves the other outputs. A baseline
    that is `sound` could itself be recommended, so no design may be worse on any count. Where
    nothing else bounds the gain, no design should give way by less than `stiffest`.
    """

    baseline: Design
    name: str
    own: Metrics
    most: Metrics
    bias_weights: Array | None
    sound: bool
    stiffest: float

    @classmethod
    def against(cls, baseline: Design, name: str, needs: Sequence[Requirement]) -> "Advice":
        model, gains = model_of(baseline), gains_of([baseline])
        names, sizes = (
            advice_metrics(model, needs),
            known_ranges(model.plant, model.scenario, needs).sizes,
        )
        own = MetricEvaluator(model, names, needs, fine=True)(gains)
        own = WorstCase(model, names, needs).verified(own, gains)
        if np.isinf(own["settling_time"][0]):
            later = settling_times(model, gains)["settling_time"]
            own["settling_time"] = later.clip(model.horizon, 100 * model.horizon)
        run_checks([baseline])
        sound = not (
            baseline.unmet or faults_of(baseline) or baseline.metrics["settling_time"] is None
        )
        moving = own["error_peaks"] > 1e-9 * own["error_peaks"].max()
        most = {
            "error_peaks": np.where(moving, _WIDER * own["error_peaks"], np.inf),
            "settling_time": np.array([unaided_settling_time(model)]),
        }
        if model.task.stepping or not np.isfinite(sizes).all():  # a swing would not show it
            most["overshoot"] = np.maximum(_WIDER * own["overshoot"], _SOME_OVERSHOOT)
        if np.isfinite(sizes).any():
            most["input_usage"] = own["input_usage"].clip(_USAGE, 1)
        if not np.isfinite(sizes).all():  # then a design may ask no more than the baseline does
            most |= {
                model.task.energy: own[model.task.energy],
                "peak_input": _WIDER * own["peak_input"],
            }
        if model.estimator:
            quiet = np.where(
                np.isfinite(sizes), NOISE_HEADROOM * sizes, _WIDER * own["input_noises"]
            )
            most["input_noises"] = np.maximum(quiet, own["input_noises"])
        biases = _bias_weights(model, own, most["error_peaks"])
        unbounded = model.task.only_loads and not model.task.noise.any()
        stiffest = own["error_peaks"].max() / _STIFFER if unbounded else 0.0
        return cls(baseline, name, own, most, biases, sound, stiffest)

    def ratios(self, metrics: Metrics) -> Array:
        """The logarithm of each count's ratio to the baseline's, with a column for each.

        Outputs may have different units, so errors are also compared as shares of each one's swing.
        """
        own, columns = self.own, []
        swing = self.most["error_peaks"]
        with np.errstate(all="ignore"):
            for name in (name for name in _COUNTS if name in own and own[name][0] > 0):
                ratio = metrics[name] / own[name]
                if name == "settling_time" and np.isfinite(own.get("narrow_settling", np.inf)):
                    ratio = np.maximum(ratio, metrics["narrow_settling"] / own["narrow_settling"])
                elif name != "settling_time" and (theirs := (own[f"{name}s"] / swing).max()):
                    ratio = np.maximum(ratio, (metrics[f"{name}s"] / swing).max(1) / theirs)
                columns.append(np.log(np.fmin(ratio, 1e9).clip(1e-9)))
        return np.column_stack(columns or [np.zeros(len(metrics["settling_time"]))])

    def goal(self, metrics: Metrics) -> Array:
        """Mostly the worst count. The others, and any sensor's bias, have a lesser say."""
        ratios = self.ratios(metrics)
        return 0.9 * ratios.max(1) + 0.1 * ratios.mean(1) + self._drift(metrics)

    def _drift(self, metrics: Metrics) -> Array:
        """What biases that nobody stated add to the goal: each sensor's, and the worst's."""
        if self.bias_weights is None:
            return np.zeros(len(metrics["settling_time"]))
        weights = self.bias_weights
        ours, theirs = (
            (m["bias_gains"].reshape(-1, *weights.shape) * weights).max(1) + _SLIGHT
            for m in (metrics, self.own)
        )
        each = np.log((ours / theirs).clip(_STEADIER)).sum(1) / np.sqrt(
            (theirs > 2 * _SLIGHT).sum() or 1
        )
        return 0.2 * each + 0.05 * np.log(ours.max(1) / theirs.max()).clip(-1.5)

    def excess(self, metrics: Metrics) -> Array:
        """How far each design goes beyond what is advised, as a sum of logarithms."""
        total = self.ratios(metrics).max(1).clip(0) * self.sound
        with np.errstate(all="ignore"):
            for name, most in self.most.items():
                over = np.nan_to_num(metrics[name] / most, posinf=1e9).reshape(len(total), -1)
                total += np.log(over.max(1).clip(1, 1e9))
            if self.stiffest:
                total += np.log((self.stiffest / metrics["error_peaks"].max(1)).clip(1, 1e9))
        return total


def _bias_weights(model: DesignModel, own: Metrics, swings: Array) -> Array | None:
    """Each sensor's swing over each output's. A bias in an output's own sensor cannot be helped."""
    if not model.estimator:
        return None
    sensors, outputs = model.bare.output("measured")[0], model.plant.C[model.task.watched]
    apart = (outputs[:, None] != sensors).any(-1)
    return apart * (abs(sensors) @ own["state_peaks"][0]) / swings.T
