"""What is not known of the plant: ranges of its parameters, and other plants that it might be."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..plants.plant import Plant
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.formats import plain
from .quantities import has_unit, parse_quantity, sharing_a_unit

Range = str | tuple[float, float]

MAX_UNCERTAIN = 30
MAX_VARIANTS = 200


def nominal_value(name: str, plant: Plant) -> float:
    """A parameter's value, or 1 for the strength of the actuator with that name."""
    if name in plant.parameters:
        return plant.parameters[name]
    if name in plant.inputs:
        return 1.0
    parameters = f"a parameter ({', '.join(list(plant.parameters)[:20])}) or "
    raise InputError(
        f"The plant has no {name!r:.40} to vary. Name {parameters * bool(plant.parameters)}an "
        f"input, for its actuator's strength ({', '.join(plant.inputs[:20])}).",
        "uncertain",
    )


def resolved_ranges(
    ranges: Sequence[tuple[str, Range]], plant: Plant
) -> list[tuple[str, tuple[float, float]]]:
    """Check each range, typed as 'LOW:HIGH' or '20%' or given as a pair, and return the pairs."""
    found: dict[str, tuple[float, float]] = {}
    for name, given in ranges:
        value, unit = nominal_value(name, plant), plant.parameter_units.get(name)
        low, high = _ends(given, name, value, unit) if isinstance(given, str) else given
        if name in found:
            raise InputError(f"{name!r} is given as uncertain twice. Give it once.", "uncertain")
        if not low <= value <= high or low == high:
            remedy = (
                "A percentage of zero is zero, so give its two ends"
                if low == high == 0
                else "Give the lower end first, and change the parameter if need be"
            )
            raise InputError(
                f"{name!r} is given as between {low:g} and {high:g}, which must include its own "
                f"value, {value:g}. {remedy}.",
                "uncertain",
            )
        found[name] = low, high
    return list(found.items())


def _ends(text: str, name: str, value: float, unit: str | None) -> tuple[float, float]:
    """An actuator's strength is a factor, and has None as its `unit`."""

    def number(part: str) -> float:
        typed_unit = unit is not None and has_unit(part)
        return parse_quantity(part, unit or "", "uncertain") if typed_unit else float(part)

    typed = re.sub(r"^(±|\+/?-)", "", text.strip().replace("−", "-")).strip()
    try:
        if len(parts := re.split(r":|\.\.| to ", typed)) == 2:
            low, high = sharing_a_unit(*parts)
            ends = number(low), number(high)
        elif typed.endswith("%"):
            reach = abs(value) * float(typed[:-1]) / 100
            ends = value - reach, value + reach
        elif typed != text.strip():
            ends = value - number(typed), value + number(typed)
        else:
            ends = math.nan, math.nan
    except InputError:
        raise
    except ValueError:
        ends = math.nan, math.nan
    if not all(map(math.isfinite, ends)):
        raise InputError(
            f"Cannot read {text!r:.40} as the uncertainty of {name!r}. Write 20%, or its ends as "
            "0.5:2.",
            "uncertain",
        )
    if len(parts) == 2:
        return ends
    return float(f"{ends[0]:.15g}"), float(f"{ends[1]:.15g}")  # 0.102, not 0.10200000000000001


def fitted_sets(plant: Plant, ranges: Sequence[tuple[str, Any]]) -> dict[str, list[float]]:
    """The values that a fit found to go together, of each parameter whose range is still theirs."""
    found, sets = {}, plant.fit.parameter_sets if plant.fit else ()
    for name, (low, high) in ranges:
        if plant.fit and sets and all(name in own for own in sets):
            values, slack = [own[name] for own in sets], 0.01 * (high - low)
            every = [*values, plant.fit.values.get(name, values[0])]
            if abs(min(every) - low) <= slack and abs(max(every) - high) <= slack:
                found[name] = values
    return found if len(found) > 1 else {}


def middle_of(ends: tuple[float, float]) -> float:
    """The middle of a range: by ratio, if it spans a large factor."""
    low, high = ends
    return math.sqrt(low * high) if 0 < 3 * low < high else (low + high) / 2


def matrices_of(variant: Any) -> Any:
    """What a scenario keeps of another plant."""
    if not isinstance(variant, Plant):
        return variant
    return plain({key: getattr(variant, key) for key in ("name", *"ABCD", "dt")})


def variant_plant(data: Mapping[str, Any], number: int, nominal: Plant) -> Plant:
    """Another plant, with the nominal one's names."""
    other = Plant.from_dict(data)
    if (other.n, other.m, other.p, other.dt) != (nominal.n, nominal.m, nominal.p, nominal.dt):
        raise InputError(
            f"Plant {number} differs from the first in its states, inputs, outputs or sample time. "
            "One controller can serve only plants that agree in all four.",
            "variants",
        )
    return nominal.replace(**{key: getattr(other, key) for key in "ABCD"})


def varied_plant(plant: Plant, values: Mapping[str, float]) -> tuple[Plant, Array]:
    """The plant with these parameters, trimmed again, and the strength of each of its actuators."""
    own = plant.parameters
    if parameters := {name: value for name, value in values.items() if name in own}:
        plant = plant.with_parameters(parameters)
    return plant, np.array([1.0 if name in own else values.get(name, 1.0) for name in plant.inputs])
