"""Whether a sketch fits an Arduino Uno, where constants take RAM unless they are kept in flash."""

from ..support.findings import Finding, warning
from .c_code import c_fields
from .step import Step
from .tables import Tables

UNO_BYTES = 2048
_UNO_FLASH, _CODE = 32_256, 10_000  # bytes; the second is about what a sketch's own code takes
_SPARE = 256  # for the user's own code; Serial alone takes about 180
_OVERHEAD = 120  # the timers' variables, saved registers and return addresses


def _static_bytes(step: Step, tables: Tables) -> int:
    """The tables and the state, at four bytes a float and two an int.

    A schedule's tables stay in flash, and the step holds one row of each.
    """
    fields = (4 * step.sizes[size] if size else 2 for size, _ in c_fields(step, "float").values())
    rows = (table[0] if "points" in step.axes(name) else table for name, table in tables.items())
    return 4 * sum(row.size for row in rows) + sum(fields)


def uno_warnings(step: Step, tables: Tables) -> list[Finding]:
    # Readings, commands and the step's working arrays are on the stack: about one of each size.
    sizes = (n for size, n in step.sizes.items() if size != "points")
    needed = _static_bytes(step, tables) + 4 * sum(sizes) + _OVERHEAD
    fate = "will not fit" if needed > UNO_BYTES else "leaves almost nothing for your own code on"
    wording = (
        "The tables and the state take about {needed:,} bytes of RAM, so this sketch "
        f"{fate} an Uno or a Nano, which has {{available:,}}. Use a board with more, such as a "
        "Mega, or a model with fewer states."
    )
    found = warning("memory", wording, needed=round(needed, -1), available=UNO_BYTES)
    return [found] * (needed > UNO_BYTES - _SPARE) + _flash_warnings(step, tables)


def _flash_warnings(step: Step, tables: Tables) -> list[Finding]:
    needed = 4 * sum(tables[name].size for name in step.scheduled)
    wording = (
        "The schedule's tables take {needed:,} bytes of flash, which leaves too little for the "
        "code on an Uno or a Nano. Use a board with more, or a schedule with fewer points."
    )
    return [warning("flash", wording, needed=needed)] * (needed > _UNO_FLASH - _CODE)
