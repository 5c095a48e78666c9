"""A controller as a Python module that imports nothing."""

import math

from ..support.arrays import Array
from .controller_file import Controller
from .text import comment

_DOT = """def _dot(row, values):
    if len(values) != len(row):
        raise ValueError("expected %d values, found %d" % (len(row), len(values)))
    return sum(gain * value for gain, value in zip(row, values))"""


def python_module(controller: Controller) -> bytes:
    # Names stay off the first two lines, where a comment could choose the file's encoding.
    head = '"""An LQR controller: make a Controller, and call its step method."""'
    description = comment(controller.description("{}[{}]"), "#")
    parts = [f"{head}\n\n{description}\n\n{_constants(controller)}", _DOT, _class(controller)]
    return ("\n\n\n".join(parts) + "\n").encode("ascii")


def _row(values: Array) -> str:
    numbers = (repr(x) if math.isfinite(x) else 'float("inf")' for x in values.tolist())
    return f"[{', '.join(numbers)}]"


def _constants(c: Controller) -> str:
    lines = [
        f"{kind.upper()} = {[name for name, _ in rows]!a}" for kind, rows in c.signals().items()
    ]
    lines += [f"DT = {c.dt!r}", f"LIMITS = {_row(c.limits)}"]
    gains = {"K": c.design.K, "KI": c.design.Ki, "F": c.design.prefilter, "D": c.feedthrough}
    for name, M in gains.items():
        if M is not None:
            lines += [f"{name} = [", *(f"    {_row(row)}," for row in M), "]"]
    return "\n".join(lines)


def _class(c: Controller) -> str:
    timed, direct = c.integral and not c.dt, c.feedthrough is not None
    arguments = "x" + ", r" * bool(c.tracked) + ", y" * c.integral + ", dt" * timed
    note = "; dt is the time until the next call" * timed
    lines = [
        ("class Controller:", True),
        ("    def __init__(self):", c.integral),
        ("        self.reset()", c.integral),
        ("", c.integral),
        ("    def reset(self):", c.integral),
        ('        """Empty the integrators, as when the loop is closed again."""', c.integral),
        ("        self.z = [0.0] * len(TRACKED)", c.integral),
        ("        self.last_u = [0.0] * len(INPUTS)", direct),
        ("", c.integral),
        (f"    def step(self, {arguments}):", True),
        (f'        """Return the command u for this instant{note}."""', True),
        ("        if len(r) != len(TRACKED) or len(y) != len(TRACKED):", c.integral),
        ('            raise ValueError("r and y need %d values each" % len(TRACKED))', c.integral),
        ("        wanted = [-_dot(k, x) for k in K]", True),
        ("        wanted = [v - _dot(ki, self.z) for v, ki in zip(wanted, KI)]", c.integral),
        (
            "        wanted = [v + _dot(f, r) for v, f in zip(wanted, F)]",
            c.design.prefilter is not None,
        ),
        ("        u = [min(max(v, -limit), limit) for v, limit in zip(wanted, LIMITS)]", True),
        ("        excess = [v - clipped for v, clipped in zip(wanted, u)]", c.integral),
        ("        for j in range(len(TRACKED)):", c.integral),
        ("            error = y[j] - r[j]", c.integral),
        ("            error += _dot(D[j], u) - _dot(D[j], self.last_u)", direct),
        (
            "            if not any(e * ki[j] * error < 0 for e, ki in zip(excess, KI)):",
            c.integral,
        ),
        (f"                self.z[j] += {'DT' if c.dt else 'dt'} * error", c.integral),
        ("        self.last_u = list(u)", direct),
        ("        return u", True),
    ]
    return "\n".join(text for text, used in lines if used)
