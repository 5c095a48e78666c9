"""`fit`: a whole fit of a plant's parameters in one call."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ...equations.roles import NO_INPUT
from ...logs import plant_signals
from ...readers import load_plant
from ..progress import Progress, Stop, Watch
from ..records import gathered
from ..result import Fit, concluded, pooled_errors
from . import doubts, spread
from .bench import Bench
from .outcome import Outcome
from .request import chosen, non_negative, unknown_parameters
from .unknowns import Unknowns


def fit(
    model: Any,
    logs: Any,
    free: str | Sequence[str] = (),
    *,
    each: str | Sequence[str] = (),
    columns: Mapping[str, str | int] | Sequence[str] | None = None,
    validate: Any = (),
    delay: bool = False,
    offsets: bool | str | Sequence[str] = (),
    sample_time: float | None = None,
    hold_out: bool = True,
    progress: Progress | None = None,
    stop: Stop | None = None,
) -> Fit:
    """Fit a plant's unknown parameters, and the start of each log, to logs of the rig.

    Parameters
    ----------
    model : Plant, or anything that `load_plant` takes
        Its parameters are the guesses, which may be about three times off. A parameter keeps the
        sign of its guess, and a guess of zero allows either sign.
    logs : path or Log, or a list of them
    free : list of str
        The parameters to fit.
    each : list of str
        Parameters to fit that differ from log to log, such as the room's temperature.
    columns : mapping, optional
        The column for each signal that its name does not find, as `match_log` takes them.
    validate : path or Log, or a list of them
        Logs that are only simulated, to judge the fit.
    delay : bool
        Also fit one delay, from the inputs to their effect.
    offsets : bool or list of str
        Also fit a constant offset of these sensors, or of all.
    sample_time : float, optional
        Seconds between rows, for logs that have no time.
    hold_out : bool
        With nothing to validate on, fit once more without the last quarter of each log, and judge
        that fit on those quarters. The result itself rests on all rows.
    progress : callable, optional
        Called with the share that is done, and a few words on what is being done.
    stop : callable, optional
        Called often. The fit ends as soon as it returns true.

    Returns
    -------
    Fit

    Raises
    ------
    InputError
        If a name, a column or a log is wrong, or the equations cannot follow the logs.
    FitStopped
        If `stop` returned true.
    """
    watch, plant = Watch(progress, stop), load_plant(model)
    names, own = unknown_parameters(plant, free, each)
    watch(0, "Reading the logs")
    inputs, measurable = plant_signals(plant)
    inputs.pop(NO_INPUT, None)
    fitted, held_out, findings = gathered(logs, validate, inputs, measurable, columns, sample_time)
    sensors = {
        k: unit for k, unit in measurable.items() if any(k in r.output_names for r in fitted)
    }
    shifted = list(sensors) * offsets if isinstance(offsets, bool) else offsets
    unknowns = Unknowns(
        {name: plant.parameters[name] for name in names},
        own,
        len(fitted) + len(held_out),
        list(sensors),
        chosen(shifted, list(sensors), "offsets", "a sensor in the logs"),
        bool(delay),
        non_negative(plant),
    )
    with np.errstate(all="ignore"), threadpool_limits(1):
        bench = Bench(plant, unknowns, sensors, fitted, held_out, watch)
        estimate = bench.estimate()
        watch(0.7, "Finding the uncertainty")
        known = spread.knowledge(estimate)
        outcome = Outcome(plant, estimate, known)
        watch(0.8, "Simulating the logs")
        traces, noises = bench.traces(estimate)
        if hold_out and not held_out:
            watch(0.9, "Judging on data held out")
            traces += bench.last_quarters(estimate)
        combinations = doubts.combinations(estimate, known)
        errors = {k: pooled_errors([t for t in traces if t.output == k]) for k in sensors}
        poor = list(doubts.poor_errors(errors, noises, bool(estimate.horizon)))
        findings += [
            *poor,
            *doubts.undetermined(estimate, combinations),
            *doubts.weak_inputs(estimate, all(x.code != "poor_fit" for x in poor)),
            *bench.findings,
            *outcome.findings,
        ]
    watch(1, "Done")
    values = unknowns.values(estimate.z)
    return concluded(
        outcome.plant,
        traces,
        findings,
        outcome.ranges,
        logs=[record.name for record in fitted],
        validation=[record.name for record in held_out],
        values=outcome.values,
        each={k: values.parameters[names.index(k), : len(fitted)].tolist() for k in own},
        undetermined=[name for name in names if any(name in c for c in combinations)],
        combinations=combinations,
        noise=noises,
        sample_time=float(f"{np.median([record.sample_time for record in fitted]):.6g}"),
        delay=float(f"{values.delay:.4g}"),
        offsets={k: x for k, x in zip(sensors, values.offsets.tolist(), strict=True) if x},
        parameter_sets=outcome.sets,
    )
