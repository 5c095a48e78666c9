"""One design's response, for people to look at."""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array
from .controller import Controller
from .loop import close, motion, signal_rows
from .rig import Rig
from .simulation import PLOT, simulate
from .stacks import eigenvalues
from .transient import BAND, scales


@dataclass(frozen=True)
class Response:
    """Signals at the times `t`, one row per signal. `inputs` are the commands, before any delay.

    Each output settles when it stays within `bands` of its `targets`. The times are unevenly
    spaced; for a discrete gain each is a sampling instant.
    """

    t: Array
    outputs: Array
    states: Array
    inputs: Array
    targets: Array
    bands: Array


def respond(rig: Rig, controller: Controller, horizon: float) -> Response:
    """Simulate one controller in the rig's scenario. The loop must be stable."""
    with np.errstate(all="ignore"):
        loop = close(rig, controller)
        moving = motion(rig, loop)
        samples = next(simulate(moving, eigenvalues(loop.A), horizon, PLOT))
        values, rows = samples.values[0] + moving.final[0, :, None], signal_rows(rig)
        outputs, targets = values[rows["output"]], moving.target[0, rows["output"]]
        errors = outputs - targets[:, None]
        bands = BAND * abs(scales(samples.t, errors, abs(errors), not loop.dt)[0])
    return Response(
        samples.t, outputs, values[rows["state"]], values[rows["input"]], targets, bands
    )
