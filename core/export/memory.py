"""Whether a sketch fits the RAM of an Arduino Uno, where constant tables take RAM too."""

from ..support.findings import Finding, warning
from .c_code import c_fields
from .step import Step
from .tables import Tables

UNO_BYTES = 2048
_SPARE = 256  # for the user's own code; Serial alone takes about 180
_OVERHEAD = 120  # the timers' variables, saved registers and return addresses


def _static_bytes(step: Step, tables: Tables) -> int:
    """The tables and the state, at four bytes a float and two an int."""
    fields = (4 * step.sizes[size] if size else 2 for size, _ in c_fields(step, "float").values())
    return 4 * sum(table.size for table in tables.values()) + sum(fields)


def uno_warnings(step: Step, tables: Tables) -> list[Finding]:
    # Readings, commands and the step's working arrays are on the stack: about one of each size.
    needed = _static_bytes(step, tables) + 4 * sum(step.sizes.values()) + _OVERHEAD
    fate = "will not fit" if needed > UNO_BYTES else "leaves almost nothing for your own code on"
    wording = (
        "The tables and the state take about {needed:,} bytes of RAM, so this sketch "
        f"{fate} an Uno or a Nano, which has {{available:,}}. Use a board with more, such as a "
        "Mega, or a model with fewer states."
    )
    found = warning("memory", wording, needed=round(needed, -1), available=UNO_BYTES)
    return [found] * (needed > UNO_BYTES - _SPARE)
