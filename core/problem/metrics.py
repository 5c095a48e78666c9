"""The catalogue of metrics: names, labels, units and directions."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..plants.plant import Plant
from ..support.arrays import Array


@dataclass(frozen=True)
class Metric:
    """A measure of a design. A `logarithmic` one spans decades, and is searched on a log scale."""

    name: str
    label: str
    description: str
    dimension: str = ""
    logarithmic: bool = False
    maximised: bool = False

    def unit(self, plant: Plant, outputs: Sequence[int | str] | None = None) -> str:
        """The unit on this plant; empty for a ratio, or where signals of several units mix."""
        rows = plant.watched if outputs is None else outputs
        y = _shared(plant.output_units[int(i)] for i in rows)
        u = _shared(plant.input_units)
        units = {
            "time": "s",
            "gain": "dB",
            "phase": "deg",
            "output": y,
            "input": u,
            "area": f"{y}·s" if y and plant.iae_signal is None else "",
            "energy": (f"{u}²·s" if u.isalpha() else f"({u})²·s") if u else "",
        }
        return units.get(self.dimension, "")


def _shared(units: Iterable[str]) -> str:
    distinct = set(units)
    return distinct.pop() if len(distinct) == 1 else ""


_ENTRIES = (
    Metric(
        "settling_time",
        "Settling time",
        "The time after which every watched output stays within 2% of its step.",
        "time",
    ),
    Metric("overshoot", "Overshoot", "How far past its target an output swings, as a fraction."),
    Metric(
        "rise_time",
        "Rise time",
        "The time that the slowest output takes to go from 10% to 90% of its step.",
        "time",
    ),
    Metric("steady_state_error", "Final error", "The largest error at the horizon.", "output"),
    Metric("peak_output", "Peak error", "The largest error of a watched output.", "output", True),
    Metric("peak_input", "Peak input", "The largest command to any actuator.", "input", True),
    Metric("iae", "IAE", "The integral of the absolute errors.", "area", True),
    Metric(
        "control_energy", "Control energy", "The integral of the squared commands.", "energy", True
    ),
    Metric(
        "control_effort",
        "Control effort",
        "The integral of the squared commands, each measured from its final value.",
        "energy",
        True,
    ),
    Metric(
        "load_error",
        "Error under load",
        "How far a watched output gives way under your loads. If you give none, the load is 5% "
        "of each actuator's full command.",
        "output",
        True,
    ),
    Metric(
        "bias_error",
        "Error from bias",
        "The lasting error of a watched output, from the sensors' biases.",
        "output",
        True,
    ),
    Metric("cost", "Cost J", "x0'Px0, measured with the design's own Q and R.", "", True),
    Metric(
        "input_noise",
        "Input noise",
        "The largest steady RMS of a command, from sensor noise alone.",
        "input",
        True,
    ),
    Metric(
        "disk_margin",
        "Disk margin",
        "How much change in gain and phase the loop tolerates at all its inputs at once. 0.4 is "
        "modest, and 2 is the most.",
        maximised=True,
    ),
    Metric(
        "delay_margin",
        "Delay margin",
        "The further delay at the inputs that the loop tolerates.",
        "time",
        logarithmic=True,
        maximised=True,
    ),
    Metric(
        "gain_margin",
        "Gain margin",
        "The least change of gain, up or down, at any one input that makes the loop unstable.",
        "gain",
        maximised=True,
    ),
    Metric(
        "phase_margin",
        "Phase margin",
        "The least change of phase at any one input that makes the loop unstable.",
        "phase",
        maximised=True,
    ),
)

METRICS: Mapping[str, Metric] = {metric.name: metric for metric in _ENTRIES}
DEFAULT_OBJECTIVES = ("settling_time", "overshoot", "control_energy")


def paper_objectives(plant: Plant) -> tuple[str, ...]:
    """The five objectives that Hassani and Lee's paper uses.

    Parameters
    ----------
    plant : Plant
        The model of the rig.

    Returns
    -------
    tuple of str
        Keys of `METRICS`. 'iae' replaces 'steady_state_error' if the plant has an `iae_signal`.
    """
    error = "steady_state_error" if plant.iae_signal is None else "iae"
    return ("cost", error, "overshoot", "rise_time", "settling_time")


def as_cost(name: str, values: Array) -> Array:
    """A metric turned so that more is worse. Turning it again gives it back."""
    maximised = METRICS[name].maximised if name in METRICS else name.startswith(("min(", "late_"))
    return -values if maximised else values


def minimised(metrics: Mapping[str, Array], objectives: Sequence[str], log: bool = True) -> Array:
    """Stack metrics as (N, k) objectives: margins negated and, with `log`, wide ones in decades."""
    columns = []
    for name in objectives:
        metric, values = METRICS[name], metrics[name]
        if log and metric.logarithmic:
            values = np.log10(np.maximum(values, 1e-300))
        columns.append(-values if metric.maximised else values)
    return np.column_stack(columns)
