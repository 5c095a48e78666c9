"""One signal of a log, over its prediction."""

from dataclasses import dataclass, field

from ..support.arrays import Array

AGREEMENT = 0.1  # the largest gap that counts as agreement


@dataclass(frozen=True, eq=False)
class Overlay:
    """One reading or command, in absolute values, at the times of the log's rows.

    `gap` is the largest difference between `logged` and `predicted` that noise does not explain, as
    a share of the signal's `swing`. It comes `when` seconds into the log. A tracked output has its
    `reference`, and a command may have the one `recomputed` from the logged readings.
    """

    name: str
    unit: str
    is_command: bool
    logged: Array = field(repr=False)
    predicted: Array = field(repr=False)
    swing: float
    gap: float
    when: float
    rms_error: float
    reference: Array | None = field(default=None, repr=False)
    recomputed: Array | None = field(default=None, repr=False)
