"""From sensors to states: a Kalman filter, or the user's own fusion."""

import numpy as np

from ...plants.observability import detectability_error
from ...support.arrays import Array, Mask
from ...support.errors import InputError
from ..solvers.riccati import Accuracy, solve_lqr
from ..solvers.stacks import solve
from .controller import ControllerDynamics, EstimatorModel, Feedforward
from .generalised_plant import GeneralisedPlant
from .system import Channels


def kalman_gains(rig: GeneralisedPlant, W: Array, accuracy: Accuracy) -> tuple[Array, Mask]:
    """L for a stack of process noises, by duality with LQR, and which are verified.

    The filter also follows the sensors' lags, so L has a row for each after the states'. Sampled,
    it is the gain of the current form.
    """
    lags, C = len(rig.task.lags), rig.Cs
    W = np.pad(W, ((0, 0), (0, lags), (0, lags))) if lags else W
    V = np.broadcast_to(np.diag(rig.task.noise**2), (len(W), len(C), len(C)))
    dual = solve_lqr(rig.Ap.T, C.T, W, V, discrete=bool(rig.dt), accuracy=accuracy)
    if not rig.dt:
        return dual.K.mT, dual.ok
    with np.errstate(all="ignore"):
        return solve(C @ dual.P @ C.T + V, C @ dual.P).mT, dual.ok


class Estimator:
    """Builds the states of controllers that work from a rig's sensors.

    `tracking` gives the integrated outputs from the sensors. Integrators must be fed by what is
    measured: a constant disturbance biases an estimate, and would leave that bias as an error.
    Without an observer, `fusion` gives the states from the sensors.
    """

    def __init__(self, rig: GeneralisedPlant) -> None:
        self._rig, plant = rig, rig.plant
        C, D = rig.bare.output("measured")
        D = D[:, rig.bare.inputs["u"]]
        self.fusion = None if rig.scenario.observer else _fusion(rig, C, D)
        if self.fusion is None and (fault := detectability_error(plant, rig.task.sensed.tolist())):
            raise InputError(fault, "sensors")
        rows = rig.task.integrated
        self.tracking, exact = _combinations(np.hstack([C, D]), np.hstack([plant.C, plant.D])[rows])
        for row in np.array(rows, int)[~exact].tolist():
            raise InputError(
                f"Integral action removes only an error that is measured, and no sensor gives "
                f"{plant.outputs[row]!r}. Add it as a sensor, or track an output that is one.",
                "sensors",
            )

    def build(
        self, L: Array | None, model: EstimatorModel, forward: Feedforward | None
    ) -> tuple[ControllerDynamics, Array]:
        """The controllers' dynamics, and the estimate of the plant's states from [c; y; r]."""
        rig, q, filtered = self._rig, len(self.tracking), L is not None
        (k, m), dt, direct = rig.Bp.shape, rig.dt, bool(rig.dt and rig.Ds.any())
        states = Channels(integrators=q, prediction=k * filtered, last_command=m * direct)
        told = len(rig.scenario.feedforward)
        known = states.plus(y=len(rig.Cs), r=len(rig.task.tracked), w=told, u=m)
        z, own, last, y, r, w, u = map(known.pick, known.sizes)
        error = model.tracking @ y - r[:q]
        if len(last):  # y moves as soon as u does, after it was measured
            error += model.feedthrough @ (u - last)
        rows = [z + dt * error if dt else error]
        # The filter's model holds for deviations from the operating point, wherever that has moved.
        x, u0, y0, e0 = (M @ w for M in forward[1:]) if forward else (0.0,) * 4
        if L is None:
            assert model.fusion is not None
            estimate = model.fusion @ (y - y0) + x
        else:
            A, B, C, D = map(np.asarray, model[2:6])
            innovation = y - y0 - C @ (own - e0) - D @ ((last if len(last) else u) - u0)
            estimate = own + L @ innovation if dt else own
            moved = A @ (estimate - e0) + B @ (u - u0)
            rows += [moved + e0, u[: len(last)]] if dt else [moved + L @ innovation]
            rows = [np.broadcast_to(part, (len(L), *part.shape[-2:])) for part in rows]
        A, B, E = np.split(np.concatenate(rows, -2), [states.size, known["u"].start], -1)
        return ControllerDynamics(A, B, E, states), estimate[..., : rig.plant.n, : known["u"].start]


def _fusion(rig: GeneralisedPlant, C: Array, D: Array) -> Array:
    plant = rig.plant
    for i in np.flatnonzero(D.any(1)).tolist():
        name = plant.outputs[rig.task.sensed[i]]
        raise InputError(
            f"An input acts directly on the sensor {name!r}, so it gives "
            "no state by itself. Use the observer, or leave that sensor out.",
            "sensors",
        )
    fusion, exact = _combinations(C, np.eye(plant.n))
    if not exact.all():
        missing = ", ".join(repr(plant.states[i]) for i in np.flatnonzero(~exact)[:6].tolist())
        raise InputError(
            f"With no observer the sensors must give every state, but they leave out {missing}. "
            "Add a sensor for each, or use the observer.",
            "sensors",
        )
    return fusion


def _combinations(known: Array, wanted: Array) -> tuple[Array, Mask]:
    """The mixtures of some rows that come nearest to others, and which are exact."""
    columns = np.maximum(abs(known).max(0), abs(wanted).max(0, initial=0)) + 1e-300
    known, wanted = known / columns, wanted / columns
    sizes = abs(known).max(1) + 1e-300
    mixtures = wanted @ np.linalg.pinv(known / sizes[:, None], 1e-13) / sizes
    for mixture, row in zip(mixtures, wanted, strict=True):  # a signal's own sensor comes first
        for i in np.flatnonzero((known == row).all(1))[:1]:
            mixture[:] = np.arange(len(known)) == i
    exact = abs(mixtures @ known - wanted).max(1) <= 1e-8 * abs(wanted).max(1)
    return mixtures, exact
