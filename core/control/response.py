"""One design's response, for people to look at."""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array
from .controller import Controller
from .loop import close, motion
from .rig import Rig
from .signals import AT_SAMPLES, interleaved, offsets, signal_rows
from .simulation import PLOT, simulate
from .stacks import eigenvalues
from .transient import yardstick


@dataclass(frozen=True)
class Response:
    """Signals at the times `t`, one row per signal. `inputs` are the commands, before any delay.

    Each output settles when it stays within `bands` of its `targets`. The times are unevenly
    spaced; for a discrete gain each is a sampling instant, unless those between were asked for.
    """

    t: Array
    outputs: Array
    states: Array
    inputs: Array
    targets: Array
    bands: Array


def respond(
    rig: Rig, controller: Controller, horizon: float, x0: Array, between: bool = False
) -> Response:
    """Simulate one controller in the rig's scenario, from one start. The loop must be stable."""
    with np.errstate(all="ignore"):
        after = offsets(rig, horizon, fine=False) if between else AT_SAMPLES
        loop, rows = close(rig, controller, after=after), signal_rows(rig)
        moving = motion(rig, loop, x0[None])
        samples = next(simulate(moving, eigenvalues(loop.A), horizon, PLOT))
        t, values = interleaved(samples.t, samples.values + moving.final[..., None], after)
        outputs, states, inputs = (values[0, rows[kind]] for kind in ("output", "state", "input"))
        targets = moving.target[0, rows["output"]]
        judge = yardstick(rig.scenario, range(rig.plant.p), rig.plant.C @ x0 - targets)
        bands = judge.scales(t, (outputs - targets[:, None])[None], not loop.dt).band
    return Response(t, outputs, states, inputs, targets, bands)
