"""The margins of a stack of loops on several plants: estimated where that will do, or measured."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...support.arrays import Array, Indices, Mask
from ..loops.closed_loop import ClosedLoop, command
from ..loops.controller import Controller
from ..loops.generalised_plant import GeneralisedPlant
from ..stability.estimates import estimate_margins
from ..stability.margins import FEW_SAMPLES, measure_margins

_CLEAR = 1.03  # an estimate that is this much above what is sufficient leaves no doubt


@dataclass(frozen=True)
class Sufficient:
    """Margins beyond which more would change nothing, so that they may be understated there.

    A delay margin must also reach `delay_share` of its loop's settling time. Margins that are named
    in `ranked` only rank a search's candidates, so below that too an estimate will do.
    """

    margins: Mapping[str, float]
    delay_share: float = 0.0
    ranked: Collection[str] = ()

    def given(self, settling: Array, horizon: float) -> dict[str, Array]:
        """For loops with these settling times. One with none to speak of gets the horizon."""
        found = {name: np.full(settling.shape, value) for name, value in self.margins.items()}
        if "delay_margin" in found:
            times = np.where((settling > 0) & (settling < np.inf), settling, horizon)
            found["delay_margin"] = np.maximum(found["delay_margin"], self.delay_share * times)
        return found


def stack_margins(
    rigs: Sequence[GeneralisedPlant],
    controller: Controller,
    closed: ClosedLoop,
    alive: Indices,
    names: Collection[str],
    settling: Array,
    horizon: float,
    fine: bool,
    sufficient: Sufficient | None,
) -> dict[str, Array]:
    """The margins of the loops that are `alive`, among rigs by controllers. The others' are NaN.

    Only loops whose modes are known can be estimated.
    """
    count, total = len(controller), len(closed.A)
    found = {name: np.full(total, np.nan) for name in names}
    enough = sufficient.given(settling, horizon) if sufficient else {}
    asked = {name: enough[name][alive] for name in names if name in enough}
    if sufficient and asked and closed.modes and len(alive):
        (B, K), kept = _ports(rigs, controller), slice(None) if len(alive) == total else alive
        estimates = estimate_margins(closed.modes[kept], B[kept], K[kept], closed.dt, asked)
        for name, values in estimates.items():
            good = _will_do(rigs[0], name, values, asked[name], name in sufficient.ranked)
            most = horizon if name == "delay_margin" else np.inf
            found[name][alive[good]] = np.minimum(values[good], most)
    open_ = np.isnan([values[alive] for values in found.values()])
    places, rows = np.divmod(alive, max(count, 1))
    for place in np.unique(places[open_.any(0)]).tolist():
        own = open_.any(0) & (places == place)
        left = [name for name, marks in zip(found, open_, strict=True) if marks[own].any()]
        each = {name: values[alive[own]] for name, values in enough.items()}
        measured = measure_margins(rigs[place], controller[rows[own]], left, horizon, fine, each)
        for name, values in measured.items():
            known = found[name][alive[own]]
            found[name][alive[own]] = np.where(np.isnan(known), values, known)
    return found


def _ports(rigs: Sequence[GeneralisedPlant], controller: Controller) -> tuple[Array, Array]:
    """How a signal that is added at the plant's input enters each loop, and the law's gain."""
    loops = [rig.open_loop(controller.dynamics, False) for rig in rigs]
    K = np.concatenate([-command(loop, controller)[0] for loop in loops])
    B = np.empty((len(rigs), len(controller), *K.mT.shape[1:]))
    for own, loop in zip(B, loops, strict=True):
        own[:] = loop.B[..., loop.inputs["u"]]
    return B.reshape(K.mT.shape), K


def _will_do(rig: GeneralisedPlant, name: str, values: Array, enough: Array, ranked: bool) -> Mask:
    good = values >= (0 if ranked else _CLEAR * enough)
    if name != "delay_margin" or not (dt := rig.scenario.sample_time):
        return good
    # Part of a sample's delay is no mere turn of phase, but is near it if the plant moves slowly.
    smooth = abs(rig.poles).max() * dt < 1
    return good & ((values > FEW_SAMPLES * dt) | smooth & (ranked | (values > 2 * enough)))
