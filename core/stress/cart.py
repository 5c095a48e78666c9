"""The equations of the cart and pendulum under its controller, and two ways to integrate them."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from ..front.design import Design
from ..support.arrays import Array

State = Sequence[float]

_SOLVER_STEPS = 12_000
_STEP_ANGLE = 0.03  # radians that the pendulum may turn in one Runge-Kutta step
_MOST_SUBSTEPS = 200


class Cart:
    """A point mass on a light rod. Its state: position, velocity, angle from upright, rate."""

    def __init__(
        self,
        design: Design,
        limit: float,
        cart_mass: float,
        bob_mass: float,
        length: float,
        gravity: float,
    ) -> None:
        self.cart_mass, self.bob_mass = cart_mass, bob_mass
        self.length, self.gravity, self.limit = length, gravity, limit
        model, gain = design._model, design._gain
        self.start: list[float] = model.x0.tolist()
        self.disturbance = float(model.disturbance[0])
        # One input holds at most one output, so there is at most one integrator.
        self._gain = [*gain[0].tolist(), 0.0][:5]
        self._feed = float((model.prefilter(gain) @ model.reference)[0])
        self._error = [0.0] * 6
        if model.integrators:
            row = model.tracked[0]
            self._error = np.r_[model.plant.C[row], model.plant.D[row], -model.reference].tolist()
        tilt = abs(self.start[2])
        self.fallen = math.pi / 2 + (tilt if tilt >= math.pi / 2 else 0)

    def rates(self, x: State, force: float) -> tuple[float, float, float, float]:
        """dx/dt, from Lagrange's equations."""
        sin, cos, m = math.sin(x[2]), math.cos(x[2]), self.bob_mass
        push = force + m * sin * (self.length * x[3] * x[3] - self.gravity * cos)
        acceleration = push / (self.cart_mass + m * sin * sin)
        return x[1], acceleration, x[3], (self.gravity * sin - acceleration * cos) / self.length

    def command(self, x: State, z: float) -> tuple[float, float]:
        """The clipped command, and how far beyond the limit it would have been."""
        k = self._gain
        wanted = self._feed - k[0] * x[0] - k[1] * x[1] - k[2] * x[2] - k[3] * x[3] - k[4] * z
        u = min(max(wanted, -self.limit), self.limit)
        return u, wanted - u

    def error(self, x: State, force: float, excess: float) -> tuple[float, bool]:
        """y - r, and whether anti-windup holds the integrator."""
        c = self._error
        error = c[0] * x[0] + c[1] * x[1] + c[2] * x[2] + c[3] * x[3] + c[4] * force + c[5]
        return error, excess * self._gain[4] * error < 0


@dataclass(frozen=True)
class Stretch:
    """Part of a run. `ended` is 'fallen', 'lost' if it could not be followed, or empty.

    If `held`, each command and force lasts until the next time.
    """

    t: Array
    states: Array
    commands: Array
    forces: Array
    held: bool
    ended: str

    def at(self, t: Array) -> tuple[Array, Array, Array]:
        """The states, commands and forces at other times."""
        states = np.array([np.interp(t, self.t, row) for row in self.states])
        if not self.held:
            return states, np.interp(t, self.t, self.commands), np.interp(t, self.t, self.forces)
        before = np.searchsorted(self.t, t * (1 + 1e-12), "right") - 1
        return states, self.commands[before], self.forces[before]


def _stretch(cart: Cart, rows: list[tuple[float, ...]], held: bool, lost: bool) -> Stretch:
    """From rows of (t, four states, command, force), of which only the last may have fallen."""
    table = np.array(rows)
    ended = "lost" if lost else ""
    if abs(table[-1, 3]) >= cart.fallen:
        before, after = table[-2:]
        share = (math.copysign(cart.fallen, after[3]) - before[3]) / (after[3] - before[3])
        table[-1], ended = before + share * (after - before), "fallen"
    return Stretch(table[:, 0], table[:, 1:5].T, table[:, 5], table[:, 6], held, ended)


def stepped(cart: Cart, span: float, period: float, delay: float) -> Iterator[Stretch]:
    """Run a sampled controller, yielding a stretch for each `span` until the run has ended."""
    whole = math.floor(delay / period + 1e-9)
    late = max(delay - whole * period, 0.0)
    # Within a period, the older command acts until the newer one arrives.
    pieces = [(late, whole + 1), (period - late, whole)][late < 1e-9 * period :]
    natural = math.sqrt(cart.gravity * (1 + cart.bob_mass / cart.cart_mass) / cart.length)
    x, z, commands = tuple(cart.start), 0.0, []
    rows: list[tuple[float, ...]] = []
    for k in count():
        u, excess = cart.command(x, z)
        commands.append(u)
        forces = [cart.disturbance + (commands[k - age] if k >= age else 0.0) for _, age in pieces]
        error, hold = cart.error(x, forces[0], excess)
        z += 0.0 if hold else period * error
        t = k * period
        if rows and t >= rows[0][0] + span:
            yield _stretch(cart, [*rows, (t, *x, u, forces[0])], True, False)
            rows = []
        for (length, _), force in zip(pieces, forces, strict=True):
            push = math.sqrt(abs(force) / cart.cart_mass / cart.length)
            speed = natural + abs(x[3]) + push
            steps = math.ceil(min(length * speed / _STEP_ANGLE, _MOST_SUBSTEPS))
            for _ in range(steps):
                rows.append((t, *x, u, force))
                try:
                    x, t = _runge_kutta(cart, x, force, length / steps), t + length / steps
                except ValueError:  # the sine of infinity
                    x = (math.inf,) * 4
                lost = not sum(map(abs, x)) < 1e100 or len(rows) > 4 * _SOLVER_STEPS
                if lost or abs(x[2]) >= cart.fallen:
                    yield _stretch(cart, rows if lost else [*rows, (t, *x, u, force)], True, lost)
                    return


def _runge_kutta(cart: Cart, x: State, force: float, h: float) -> tuple[float, ...]:
    p, v, a, w = x
    slopes = [cart.rates(x, force)]
    for step in (h / 2, h / 2, h):
        dp, dv, da, dw = slopes[-1]
        slopes.append(
            cart.rates((p + step * dp, v + step * dv, a + step * da, w + step * dw), force)
        )
    return tuple(
        value + h / 6 * (k1 + 2 * (k2 + k3) + k4)
        for value, k1, k2, k3, k4 in zip(x, *slopes, strict=True)
    )


def flowing(cart: Cart, span: float, lag: float) -> Iterator[Stretch]:
    """Run a continuous controller, however stiff. A short `lag` is Padé's second-order delay."""
    from scipy.integrate import LSODA

    def signals(s: State) -> tuple[float, float, float]:
        u, excess = cart.command(s, s[4])
        return u, u - (s[6] if lag else 0.0) + cart.disturbance, excess

    def rates(_: float, state: Array) -> list[float]:
        s = state.tolist()
        u, force, excess = signals(s)
        error, hold = cart.error(s, force, excess)
        # The hold sets in over a sliver, or the solver would chatter along the limit.
        error *= max(0.0, 1 - abs(excess) / (1e-4 * cart.limit + 1e-300)) if hold else 1.0
        line = [s[6] / lag, (12 * (u - s[5]) - 6 * s[6]) / lag] if lag else []
        return [*cart.rates(s, force), error, *line]

    t, state = 0.0, np.r_[cart.start, np.zeros(3 if lag else 1)]
    size = abs(state).max() + abs(signals(state.tolist())[1]) / cart.cart_mass * 1e-3 or 1.0
    while True:
        solver = LSODA(rates, t, state, t + span, max_step=span / 1000, rtol=1e-7, atol=1e-9 * size)
        rows = [(t, *state[:4], *signals(state.tolist())[:2])]
        lost = False
        with warnings.catch_warnings(action="ignore"):
            while solver.status == "running" and abs(rows[-1][3]) < cart.fallen and not lost:
                try:
                    lost = solver.step() is not None or len(rows) > _SOLVER_STEPS
                except ValueError:  # the sine of infinity
                    lost = True
                s = solver.y.tolist()
                lost = lost or not sum(map(abs, s)) < 1e100
                rows += [] if lost else [(solver.t, *s[:4], *signals(s)[:2])]
        stretch = _stretch(cart, rows, False, lost)
        yield stretch
        if stretch.ended:
            return
        t, state = solver.t, solver.y
