"""How finely a model must be stepped between the rows of a log."""

from dataclasses import replace

import numpy as np

from ...support.arrays import Array
from .motion import Stepper
from .smoother import Experiment

_SAMPLE = 600  # rows
_CHOICES = (*(Stepper(k) for k in (1, 2, 4, 8, 16)), *(Stepper(k, True) for k in (2, 4, 8)))
_ROUGH = 3e-3  # at a corner or a jump, finer steps gain little, and this error will do


def with_stepper(experiment: Experiment, z: Array, x: Array, tolerance: float) -> Experiment:
    """The cheapest stepper whose error along a path is this share of the states' own change."""
    if experiment.rig.plant.dt:
        return experiment
    chosen = np.unique(np.random.default_rng(0).integers(x.shape[1], size=_SAMPLE))
    sample, values = (
        replace(experiment, rows=experiment.rows[chosen]),
        experiment.unknowns.values(z),
    )
    scale = experiment.scale[:, None]
    # The second probe stirs the fast modes, which on the path itself may be at rest.
    probes = x[:, None, chosen] + 1e-4 * scale[..., None] * np.array([[0], [1]])
    results: dict[Stepper, Array] = {}

    def stepped(stepper: Stepper) -> Array:
        if stepper not in results:
            following = replace(sample, stepper=stepper).advance(values, probes)
            results[stepper] = (following - probes) / scale[..., None]
        return results[stepper]

    errors = [np.inf]
    for stepper in _CHOICES:
        coarse, fine = stepped(stepper), stepped(stepper._replace(steps=2 * stepper.steps))
        change = abs(fine[:, 0]).mean(1)
        error = (abs(coarse - fine)[:, 0].mean(1) / (change + 1e-2 * change.max() + 1e-12)).max()
        stirred = np.percentile(abs(np.diff(coarse - fine, axis=1)).max((0, 1)), 20) / 1e-4
        errors.append(error if np.isfinite(error) and stirred < 0.3 else np.inf)
        if errors[-1] < tolerance or errors[-2] / 4 < errors[-1] < _ROUGH:
            break
    return replace(experiment, stepper=_CHOICES[int(np.argmin(errors[1:]))])
