"""The cart and pendulum without the small-angle approximation."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..front.design import Design
from ..problem.limits import checked_limits
from .cart import Cart, Stretch, flowing, stepped
from .trial import Trial, limits_clause, physics, settling_clause, settling_time

_FRAMES = 1001
_STRETCHES = 6
_MOST_STEPS = 10_000  # in one stretch; a faster controller is run as a continuous one with a lag
_SMALL_ANGLE = 0.05


def nonlinear_trial(design: Design, limits: Sequence[float] | None = None) -> Trial | None:
    """Run the design's scenario on the plant's nonlinear model; None if it has none.

    The built-in pendulum has one. Its frames are evenly spaced, and end when it passes the
    horizontal. The trial is `ok` if it comes back to small angles and unclipped inputs, where the
    loop is the stable linear one.
    """
    plant, origin = design.plant, physics(design.plant)
    if origin is None or origin[0].name != "pendulum":
        return None
    bounds, horizon = checked_limits(limits, plant), design.scenario.horizon or 0.0
    cart = Cart(design, float(bounds[0]), **origin[1])
    stretches, ok = [], False
    with np.errstate(all="ignore"):
        for stretch in _run(cart, design, max(horizon, 10 * math.sqrt(cart.length / cart.gravity))):
            stretches.append(stretch)
            calm = abs(stretch.states[2]).max() < _SMALL_ANGLE
            ok = len(stretches) > 1 and calm and not stretch.ended
            ok = ok and abs(stretch.commands).max() < cart.limit
            if ok or len(stretches) == _STRETCHES:
                break
    first, last = stretches[0], stretches[-1]
    t = np.linspace(0, min(horizon, first.t[-1]), _FRAMES)
    states, commands, forces = first.at(t)
    outputs = plant.C @ states + plant.D @ forces[None]
    clipped = any(abs(stretch.commands).max() >= cart.limit for stretch in stretches)
    subject = f"{limits_clause(bounds, plant)} the" if clipped else "The"
    if ok:
        time = settling_time(design, t, outputs, design.response())
        fate = f"stays up{settling_clause(design, time, 'on the linear model')}"
    elif abs(cart.start[2]) >= math.pi / 2:
        fate = "starts below the horizontal, and does not come up"
    elif last.ended == "fallen":
        fate = f"falls at {last.t[-1]:.3g} s" + ", after the horizon" * bool(last.t[-1] > horizon)
    elif last.ended:
        fate = f"moves too violently to follow beyond {last.t[-1]:.3g} s"
    else:
        fate = f"has not come to rest after {last.t[-1]:.3g} s"
    return Trial(t, outputs, states, commands[None], bool(ok), f"{subject} pendulum {fate}.")


def _run(cart: Cart, design: Design, span: float) -> Iterator[Stretch]:
    dt, delay = design.dt, design.scenario.delay
    if dt and span / dt <= _MOST_STEPS:
        return stepped(cart, span, dt, delay)
    if not dt and delay and span / delay <= _MOST_STEPS / 16:
        # Holding each command for a short period delays it by half of that.
        period = min(delay / 16, span / 4000)
        return stepped(cart, span, period, delay - period / 2)
    return flowing(cart, span, delay + (dt or 0.0) / 2)
