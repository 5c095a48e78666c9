"""A controller as a C99 header: no allocation, no library calls."""

import math

from ..support.arrays import Array
from .controller_file import Controller
from .text import comment


def c_header(controller: Controller) -> bytes:
    """The templates write `lqr_` and `LQR_` for the controller's own prefix."""
    c, guard = controller, "LQR_CONTROLLER_H"
    parts = [f"#ifndef {guard}\n#define {guard}", _constants(c)]
    parts += [_state(c)] if c.integral else []
    parts += [_step(c), f"#endif // {guard}\n"]
    code = "\n\n".join(parts).replace("lqr_", f"{c.prefix}_")
    code = code.replace("LQR_", f"{c.prefix.upper()}_")
    return f"{comment(c.description('{}[{}]'), '//')}\n\n{code}".encode("ascii")


def _row(values: Array) -> str:
    return (
        "{" + ", ".join(repr(x) if math.isfinite(x) else "DBL_MAX" for x in values.tolist()) + "}"
    )


def _constants(c: Controller) -> str:
    design = c.design
    lines = ["#include <float.h>", ""] if c.limited and math.isinf(c.limits.max()) else []
    lines += [f"#define LQR_STATES {c.plant.n}", f"#define LQR_INPUTS {c.plant.m}"]
    lines += [f"#define LQR_TRACKED {len(c.tracked)}"] if c.tracked else []
    lines += [f"#define LQR_DT {c.dt!r} // seconds"] if c.dt else []
    for name, shape, M in (
        ("K", "[LQR_INPUTS][LQR_STATES]", design.K),
        ("Ki", "[LQR_INPUTS][LQR_TRACKED]", design.Ki),
        ("F", "[LQR_INPUTS][LQR_TRACKED]", design.prefilter),
        ("D", "[LQR_TRACKED][LQR_INPUTS]", c.feedthrough),
    ):
        if M is not None:
            rows = (f"    {_row(row)}," for row in M)
            lines += ["", f"static const double lqr_{name}{shape} = {{", *rows, "};"]
    if c.limited:
        lines += ["", f"static const double lqr_limits[LQR_INPUTS] = {_row(c.limits)};"]
    return "\n".join(lines)


def _state(c: Controller) -> str:
    members = {"z": "LQR_TRACKED"} | ({} if c.feedthrough is None else {"last_u": "LQR_INPUTS"})
    return "\n".join(
        [
            "typedef struct {",
            *(f"    double {name}[{size}];" for name, size in members.items()),
            "} lqr_state;",
            "",
            "// Call this before the first step, and whenever the loop is closed again.",
            "static inline void lqr_reset(lqr_state *state)",
            "{",
            *(
                f"    for (int i = 0; i < {size}; i++) state->{name}[i] = 0.0;"
                for name, size in members.items()
            ),
            "}",
        ]
    )


def _step(c: Controller) -> str:
    timed = c.integral and not c.dt
    arguments = [
        ("lqr_state *state", c.integral),
        ("const double x[LQR_STATES]", True),
        ("const double r[LQR_TRACKED]", bool(c.tracked)),
        ("const double y[LQR_TRACKED]", c.integral),
        ("double dt", timed),
        ("double u[LQR_INPUTS]", True),
    ]
    windup, direct = c.integral and c.limited, c.feedthrough is not None
    inputs, tracked = (
        "for (int i = 0; i < LQR_INPUTS; i++)",
        "for (int j = 0; j < LQR_TRACKED; j++)",
    )
    lines = [
        (
            "// Write the command for this instant to u, which must not overlap the other arrays.",
            True,
        ),
        ("// dt is the time until the next call, in seconds.", timed),
        ("static inline void lqr_step(", True),
        (",\n".join(f"    {text}" for text, used in arguments if used) + ")", True),
        ("{", True),
        ("    double excess[LQR_INPUTS];", windup),
        (f"    {inputs} {{", True),
        ("        double sum = 0.0;", True),
        ("        for (int j = 0; j < LQR_STATES; j++) sum -= lqr_K[i][j] * x[j];", True),
        (f"        {tracked} sum -= lqr_Ki[i][j] * state->z[j];", c.integral),
        (f"        {tracked} sum += lqr_F[i][j] * r[j];", c.design.prefilter is not None),
        ("        u[i] = sum;", True),
        ("        if (sum > lqr_limits[i]) u[i] = lqr_limits[i];", c.limited),
        ("        if (sum < -lqr_limits[i]) u[i] = -lqr_limits[i];", c.limited),
        ("        excess[i] = sum - u[i];", windup),
        ("    }", True),
        (f"    {tracked} {{", c.integral),
        ("        double error = y[j] - r[j];", c.integral),
        (f"        {inputs}", direct),
        ("            error += lqr_D[j][i] * (u[i] - state->last_u[i]);", direct),
        (f"        {inputs} // anti-windup", windup),
        ("            if (excess[i] * lqr_Ki[i][j] * error < 0.0) error = 0.0;", windup),
        (f"        state->z[j] += {'LQR_DT' if c.dt else 'dt'} * error;", c.integral),
        ("    }", c.integral),
        (f"    {inputs} state->last_u[i] = u[i];", direct),
        ("}", True),
    ]
    return "\n".join(text for text, used in lines if used)
