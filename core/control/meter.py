"""From a stack of gains to their metrics."""

from collections.abc import Collection, Mapping

import numpy as np

from ..problem.requirements import Requirement
from ..support.arrays import Array, Indices
from .curves import quadrature
from .loop import Motion, close, motion, signal_rows
from .model import Model
from .riccati import Gains, stable
from .simulation import FINAL, SEARCH, Samples, simulate
from .stacks import eigenvalues
from .transient import BAND, peaks, transient

MARGINS = ("disk_margin", "delay_margin")
# A search parks lobes right on the band. It sees a slightly narrower one, so that they are still
# inside the true band when the front is measured more finely.
_SEARCH_BAND = 0.997 * BAND


class Meter:
    """Measures the `wanted` metrics, and the peak of each signal in `limited`.

    `limited` maps a key for the result to a row of the closed loop. The results also hold
    `unsettled` (see `transient`) and `growth`, which is zero for a stable loop and otherwise the
    logarithm of its growth over one delay. An unstable loop's metrics are NaN.
    """

    def __init__(
        self,
        model: Model,
        horizon: float,
        wanted: Collection[str],
        limited: Mapping[str, int] | None = None,
        *,
        fine: bool,
    ) -> None:
        self.model, self.horizon, self.wanted, self.fine = model, horizon, set(wanted), fine
        self._limited = dict(limited or {})
        rows = signal_rows(model)
        parts = [
            rows["output"][list(model.watched)],
            rows["input"],
            rows["iae"] if "iae" in wanted else rows["iae"][:0],
            np.array(list(self._limited.values()), np.intp),
        ]
        self._rows: Indices = np.concatenate(parts)
        ends = np.cumsum([0, *map(len, parts)]).tolist()
        self._errors, self._inputs, self._iae, self._limits = map(slice, ends, ends[1:])

    def __call__(self, gains: Gains) -> dict[str, Array]:
        """Measure gains that are all `ok`."""
        model, count = self.model, len(gains.K)
        names = {*self.wanted, *self._limited, "unsettled"}
        found = {name: np.full(count, np.nan) for name in names} | {"growth": np.zeros(count)}
        with np.errstate(all="ignore"):
            controller = model.controller(gains.K)
            loops = motion(model, close(model, controller, rows=self._rows, fine=self.fine))
            poles, alive = gains.poles, np.arange(count)
            if model.delay and loops.dt:
                poles = eigenvalues(loops.A)
                steady = stable(poles, True)
                growth = np.log(abs(poles).max(1)) * max(1, model.delay / loops.dt)
                found["growth"] = np.where(steady, 0, np.maximum(growth, 1e-12))
                alive = alive[steady]
                loops, poles = loops[alive], poles[alive]
            for samples in simulate(loops, poles, self.horizon, FINAL if self.fine else SEARCH):
                for name, values in self._read(samples, loops).items():
                    if name in names:
                        found[name][alive[samples.rows]] = values
            if "cost" in names:
                start = loops.start[:, : model.order, None]
                found["cost"][alive] = (start.mT @ gains.P[alive] @ start)[:, 0, 0]
            if margins := [name for name in MARGINS if name in names and len(alive)]:
                from .margins import measure_margins

                asked = measure_margins(model, controller[alive], margins, self.horizon, self.fine)
                for name in margins:
                    found[name][alive] = asked[name]
        return found

    def _read(self, samples: Samples, loops: Motion) -> dict[str, Array]:
        t, values, smooth = samples.t, samples.values, not loops.dt
        if loops.final.any():
            offset = loops.final[samples.rows]
            for part in (self._errors, self._iae):
                offset[:, part] -= loops.target[samples.rows, part]
            values += offset[..., None]
        errors, inputs = values[:, self._errors], values[:, self._inputs]
        found = transient(t, errors, self.wanted, smooth, BAND if self.fine else _SEARCH_BAND)
        weights = quadrature(t, smooth, self.model.dt)
        if "control_energy" in self.wanted:
            found["control_energy"] = (inputs**2 @ weights).sum(1)
        if "peak_input" in self.wanted:
            found["peak_input"] = peaks(t, inputs, smooth).max(1)
        if "iae" in self.wanted:
            own = values[:, self._iae]
            found["iae"] = (abs(own if own.size else errors) @ weights).sum(1)
        if self._limited:
            found |= dict(
                zip(self._limited, peaks(t, values[:, self._limits], smooth).T, strict=True)
            )
        return found


def limited_rows(model: Model, requirements: list[Requirement]) -> dict[str, int]:
    """Map each signal limit's key to its row of the closed loop."""
    rows = signal_rows(model)
    return {r.key: int(rows[r.signal[0]][r.signal[1]]) for r in requirements if r.signal}
