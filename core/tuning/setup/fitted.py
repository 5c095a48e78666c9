"""What a fit learned of the rig, as the settings that a scenario leaves open."""

from collections.abc import Collection
from typing import Any

from ...plants.observability import detectability_error
from ...plants.plant import Plant
from ...problem.scenario import Scenario
from ...problem.sensors import sensor_row
from ...problem.uncertainty import nominal_value
from ...support.findings import Finding, note, warning


def as_fitted(
    plant: Plant, scenario: Scenario, keep: Collection[str] = ()
) -> tuple[Scenario, list[Finding]]:
    """Fill in what a scenario leaves open from the plant's ranges and its fit.

    Parameters
    ----------
    plant : Plant
    scenario : Scenario
        Its own ranges, other plants, sensors, sample time, delay and job stay.
    keep : collection of str
        Fields that stay although they are empty, such as 'delay' for none, or 'integral' where
        typed weights leave no room for the integrators that the fit's own job would bring.

    Returns
    -------
    Scenario
    list of Finding
        What was taken, and what could not be. Empty if the plant had nothing to add.

    Raises
    ------
    InputError
        If a range or a sensor in the plant's file is not one of the plant's.
    """
    changes, taken, findings = dict[str, Any](), list[str](), list[Finding]()
    typed, ranges = dict(scenario.uncertain), {}
    settled = {*typed, *dict(scenario.schedule), *scenario.feedforward}  # or measured on the rig
    for name, (low, high) in plant.uncertain.items():
        if name not in settled and low <= nominal_value(name, plant) <= high:
            ranges[name] = low, high
        elif name not in settled:
            wording = (
                "{name} no longer lies between the ends that the fit found, so it is taken as "
                "exact."
            )
            findings.append(warning("outside_fitted_range", wording, name=name))
    if ranges:
        changes["uncertain"] = typed | ranges
        taken.append(f"the uncertainty of {', '.join(ranges)}")
    if fit := plant.fit:
        if fit.variants and not scenario.variants:
            changes["variants"] = fit.variants
            taken.append(f"{len(fit.variants)} other plants that the rig might be")
        if fit.delay and not scenario.delay and "delay" not in keep:
            changes["delay"] = fit.delay
            taken.append(f"a delay of {fit.delay:.3g} s")
        elif scenario.delay < fit.delay and "delay" not in keep:
            wording = (
                "The logs show a delay of {seconds:.3g} s, which is longer than the one given."
            )
            findings.append(warning("short_delay", wording, seconds=fit.delay))
        noises = {k: x for k, x in fit.noise.items() if x and k in plant.outputs + plant.states}
        if noises and not scenario.sensors and scenario.observer:
            if unseen := detectability_error(plant, [sensor_row(k, plant) for k in noises]):
                wording = "The logged sensors are not used, so the gain needs every state. {cause}"
                findings.append(warning("fitted_sensors", wording, cause=unseen))
            else:
                changes["sensors"] = noises
                taken += [f"a noise of {size:.3g} in {name}" for name, size in noises.items()]
        timed = (
            plant.dt or scenario.sample_time or (plant.suggested and plant.suggested.sample_time)
        )
        if "sensors" in changes and fit.sample_time and not timed and "sample_time" not in keep:
            # The noises are those of one such sample. A logger's jitter is no part of the period.
            rounded = (float(f"{fit.sample_time:.{digits}g}") for digits in (1, 2, 3))
            changes["sample_time"] = next(x for x in rounded if abs(x / fit.sample_time - 1) < 0.01)
            taken.append(f"the logs' sample time of {changes['sample_time']:g} s")
        if fit.moves and not _has_job(scenario):
            changes |= {"moves": fit.moves, "integral": scenario.integral or "integral" not in keep}
            moved = ", ".join(dict.fromkeys(name for move in fit.moves for name in move))
            taken.append(
                f"as the job, a move of {moved}" + " with integral action" * changes["integral"]
            )
    if taken:
        findings.insert(
            0, note("fitted", "Taken from the plant's fit: {what}.", what="; ".join(taken))
        )
    return scenario.replace(**changes), findings


def _has_job(scenario: Scenario) -> bool:
    stated = scenario.x0, scenario.tracked, scenario.disturbance, scenario.moves, scenario.holds
    return bool(any(stated) or scenario.loads)
