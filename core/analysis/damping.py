"""The damping and natural frequency of a design's poles."""

import cmath
import math
from typing import NamedTuple

from ..front.design import Design


class Mode(NamedTuple):
    """A real pole, or the upper one of a pair, with its natural frequency in rad/s."""

    pole: complex
    damping: float
    frequency: float


def damping(design: Design) -> tuple[Mode, ...]:
    """The closed loop's modes, slowest first.

    A sampled pole z is judged as s = ln(z) / dt. At z = 0 it is gone within a sample, so its
    frequency is infinite.

    Parameters
    ----------
    design : Design
        The design to examine, such as `front.knee`.

    Returns
    -------
    tuple of Mode
        One for each real pole or complex pair. Each has its `pole`, its `damping` ratio and its
        natural `frequency` in rad/s.
    """
    modes = []
    for pole in map(complex, design.poles[design.poles.imag >= 0]):
        if design.dt and abs(pole) < 1e-9:
            modes.append(Mode(0j, 1.0, math.inf))
        else:
            s = cmath.log(pole) / design.dt if design.dt else pole
            modes.append(Mode(pole, -s.real / abs(s), abs(s)))
    return tuple(modes)
