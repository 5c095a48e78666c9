"""Rigs with known parameters, simulated by SciPy, and the equations that a user would fit."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.integrate import odeint
from scipy.linalg import solve_continuous_are

from core import fit, load_plant, read_plant
from core.logs import Log


def plant_of(text, **parameters):
    plant = read_plant([("rig.txt", text.encode())]).plant
    return load_plant(plant, parameters=parameters)


def integrated(rates, x0, t, command, delay=0.0):
    """`command(k, x)` is held from each time to the next, and acts after a `delay`."""
    x, u = np.zeros((len(t), len(x0))), np.zeros(len(t))
    x[0] = x0
    for k, now in enumerate(t):
        u[k] = command(k, x[k])
        if k + 1 < len(t):
            arrivals = t[: k + 1] + delay
            ends = [
                now,
                *arrivals[(arrivals > now + 1e-9) & (arrivals < t[k + 1] - 1e-9)],
                t[k + 1],
            ]
            state = x[k]
            for i in range(len(ends) - 1):
                acting = u[max(np.searchsorted(arrivals, ends[i] + 1e-9) - 1, 0)]
                state = odeint(lambda s, _, v=acting: rates(s, v), state, ends[i : i + 2])[1]
            x[k + 1] = state
    return x, u


def steps(rng, size, low, high, length):
    return np.repeat(rng.uniform(low, high, size // length + 1), length)[:size]


@dataclass
class Rig:
    """`log(rng)` is a new noisy test of the rig that `text` describes, with its true values."""

    text: str
    free: tuple
    log: Callable

    @property
    def truth(self):
        return {name: plant_of(self.text).parameters[name] for name in self.free}

    def guessed(self, rng):
        """The plant with each unknown three times too large or too small."""
        wrong = {name: x * 3.0 ** rng.choice([-1, 1]) for name, x in self.truth.items()}
        return plant_of(self.text, **wrong)

    def fitted(self, seed, logs=1, **options):
        rng = np.random.default_rng(seed)
        return fit(self.guessed(rng), [self.log(rng) for _ in range(logs)], self.free, **options)


def spring(s, force):
    return [s[1], (force - 0.9 * s[1] - 14 * s[0] - 30 * s[0] ** 3) / 0.6]


def spring_log(rng, delay=0.0, size=400):
    t, push = 0.02 * np.arange(size), steps(rng, size, -6, 6, 23)
    x, u = integrated(spring, [0.1, -0.3], t, lambda k, _: push[k], delay)
    return Log("spring", t, {"force": u, "x": x[:, 0] + rng.normal(0, 0.01, size)})


SPRING = Rig(
    "m = 0.6; c = 0.9; k = 14; k3 = 30\nm*x'' = force - c*x' - k*x - k3*x^3",
    ("m", "c", "k", "k3"),
    spring_log,
)


def _swing(rng):
    t = 0.01 * np.arange(900)
    x = odeint(lambda s, _: [s[1], -42 * np.sin(s[0]) - 0.3 * s[1]], [rng.uniform(1, 2.5), 0], t)
    return Log("swing", t, {"angle": x[:, 0] + rng.normal(0, 0.02, len(t))})


SWING = Rig("w2 = 42; c = 0.3\nangle'' = -w2*sin(angle) - c*angle'", ("w2", "c"), _swing)


def _tanks(rng):
    t, pump = 2.0 * np.arange(400), steps(rng, 400, 0.5, 4, 37)
    x, u = integrated(
        lambda h, v: [0.06 * v - 0.08 * h[0] ** 0.5, 0.08 * h[0] ** 0.5 - 0.05 * h[1] ** 0.5],
        [2, 5],
        t,
        lambda k, _: pump[k],
    )
    return Log("tanks", t, {"pump": u, "low": x[:, 1] + rng.normal(0, 0.05, len(t))})


TANKS = Rig(
    "gain = 0.06; a = 0.08; b = 0.05\nhigh' = gain*pump - a*sqrt(high)\n"
    "low' = a*sqrt(high) - b*sqrt(low)\nat: pump = 2",
    ("gain", "a", "b"),
    _tanks,
)


def _cart_pole(s, force, M=0.8, m=0.25, length=0.4, drag=1.5):
    sin, cos = np.sin(s[2]), np.cos(s[2])
    right = [force - drag * s[1] + m * length * s[3] ** 2 * sin, 9.81 * sin]
    cart, pole = np.linalg.solve([[M + m, m * length * cos], [cos, length]], right)
    return np.array([s[1], cart, s[3], pole])


def _balanced(rng, size=700):
    """Under feedback of the noisy readings, with a moving target and an unlogged push."""
    slopes = np.transpose([_cart_pole(z[:4], z[4]) for z in 1e-6 * np.eye(5)]) / 1e-6
    B = slopes[:, 4:]
    K = (B.T @ solve_continuous_are(slopes[:, :4], B, np.diag([20, 1, 40, 1]), 1))[0]
    t, target = 0.01 * np.arange(size), steps(rng, size, -0.4, 0.4, 70)
    y, gusts = rng.normal(0, [0.001, 0.002], (size, 2)), rng.normal(0, 0.1, size)

    def command(k, s):
        y[k] += s[::2]
        rates = (y[k] - y[max(k - 2, 0)]) / 0.02
        return gusts[k] - K @ [y[k, 0] - target[k], rates[0], y[k, 1], rates[1]]

    u = integrated(_cart_pole, [0, 0, 0.05, 0], t, command)[1]
    return Log("balance", t, {"force": u - gusts, "x": y[:, 0], "angle": y[:, 1]})


CART_POLE = Rig(
    "M = 0.8; m = 0.25; length = 0.4; drag = 1.5\noutputs: x, angle\n"
    "(M + m)*x'' + m*length*(cos(angle)*angle'' - angle'^2*sin(angle)) = force - drag*x'\n"
    "cos(angle)*x'' + length*angle'' = 9.81*sin(angle)",
    ("M", "m", "length", "drag"),
    _balanced,
)


def sliding(v, push, span, mass=2.0, viscous=3.0, dry=1.2):
    """The distance and the new speed of a mass with dry friction, in closed form."""
    if v == 0 and abs(push) <= dry:
        return 0.0, 0.0
    final, lag = (push - dry * np.sign(v or push)) / viscous, mass / viscous
    stop = lag * np.log(1 - v / final) if v * final < 0 else np.inf
    time = min(stop, span)
    distance = final * time + (v - final) * lag * (1 - np.exp(-time / lag))
    if stop >= span:
        return distance, final + (v - final) * np.exp(-span / lag)
    more, v = sliding(0.0, push, span - stop, mass, viscous, dry)
    return distance + more, v


def _slide(rng):
    push, x, v = steps(rng, 600, -3.5, 3.5, 40), [0.0], 0.0
    for force in push[:-1]:
        distance, v = sliding(v, force, 0.025)
        x.append(x[-1] + distance)
    return Log("slide", 0.025 * np.arange(600), {"force": push, "x": x + rng.normal(0, 0.003, 600)})


SLIDE = Rig(
    "m = 2; viscous = 3; dry = 1.2\nm*x'' = force - viscous*x' - dry*sign(x')",
    ("m", "viscous", "dry"),
    _slide,
)


def _motor(rng):
    """The current settles twenty times within one row."""
    t, volts = 0.02 * np.arange(300), steps(rng, 300, -10, 10, 17)
    x, u = integrated(
        lambda s, v: [(v - 2 * s[0] - 0.05 * s[1]) / 0.002, (0.05 * s[0] - 2e-4 * s[1]) / 3e-4],
        [0, 0],
        t,
        lambda k, _: volts[k],
    )
    y = x + rng.normal(0, [0.05, 1], x.shape)
    return Log("motor", t, {"V": u, "i": y[:, 0], "w": y[:, 1]})


MOTOR = Rig(
    "R = 2; L = 0.002; k = 0.05; J = 3e-4; b = 2e-4\nL*i' = V - R*i - k*w\nJ*w' = k*i - b*w",
    ("R", "k", "J", "b"),
    _motor,
)
RIGS = {
    "spring": SPRING,
    "swing": SWING,
    "tanks": TANKS,
    "cart-pole": CART_POLE,
    "slide": SLIDE,
    "motor": MOTOR,
}
