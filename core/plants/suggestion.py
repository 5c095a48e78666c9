"""The design that a plant's author chose, kept with the plant."""

import numbers
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from ..support.arrays import Array, as_matrix
from ..support.errors import InputError
from ..support.formats import plain


@dataclass(frozen=True, eq=False)
class Suggestion:
    """Weights as `lqr` takes them, and the settings that go with them.

    Q covers the states, and then the integrators of the outputs in `integral` (rows of C, from
    0). `sample_time` is that of a sampled controller for a continuous plant. `ranges` holds the
    lowest and highest value of uncertain parameters.
    """

    Q: Array | None = None
    R: Array | None = None
    sample_time: float | None = None
    integral: tuple[int, ...] = ()
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if (self.Q is None) != (self.R is None):
            raise _fault("R" if self.R is None else "Q", "is missing. Give Q and R, or neither")
        checked = {
            "Q": _weight(self.Q, "Q"),
            "R": _weight(self.R, "R"),
            "sample_time": _sample_time(self.sample_time),
            "integral": _rows(self.integral),
            "ranges": _ranges(self.ranges),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Suggestion) and self.to_dict() == other.to_dict()

    def to_dict(self) -> dict[str, Any]:
        stated = plain({x.name: getattr(self, x.name) for x in fields(self)})
        return {key: value for key, value in stated.items() if value}


def suggestion_for(
    given: Any, n: int, m: int, p: int, dt: float | None, parameters: Collection[str]
) -> Suggestion | None:
    """Check a suggestion, or its stored form, against a plant; None if nothing is left of it."""
    if isinstance(given, Mapping):
        given = Suggestion(**{x.name: given[x.name] for x in fields(Suggestion) if x.name in given})
    if not isinstance(given, Suggestion):
        raise InputError(
            'suggested must be an object such as {"Q": [[1]], "R": [[1]]}.', "suggested"
        )
    if max(given.integral, default=0) >= p:
        raise _fault("integral", f"must list rows of C, from 0 to {p - 1}")
    for name, size in (("Q", n + len(given.integral)), ("R", m)):
        if (weight := getattr(given, name)) is not None and len(weight) != size:
            raise _fault(name, f"is {len(weight)}x{len(weight)}, but the plant needs {size}x{size}")
    ranges = {name: ends for name, ends in given.ranges.items() if name in parameters}
    if ranges != given.ranges or (dt and given.sample_time):
        given = replace(given, ranges=ranges, sample_time=None if dt else given.sample_time)
    return given if given.to_dict() else None


def _fault(name: str, text: str) -> InputError:
    return InputError(f"The suggested {name.replace('_', ' ')} {text}.", f"suggested_{name}")


def _weight(value: Any, name: str) -> Array | None:
    if value is None:
        return None
    try:
        matrix = as_matrix(value, f"the suggested {name}")
    except InputError as error:
        raise InputError(str(error)[0].upper() + str(error)[1:], f"suggested_{name}") from None
    matrix = np.diag(matrix.ravel()) if 1 in matrix.shape and matrix.size <= 500 else matrix
    size = abs(matrix).max()
    if len(matrix) != matrix.shape[1] or abs(matrix / 2 - matrix.T / 2).max() > 1e-9 * size:
        raise _fault(name, "must be square and symmetric")
    matrix = matrix / 2 + matrix.T / 2
    least = np.linalg.eigvalsh(matrix / (size or 1)).min()
    if least <= 0 if name == "R" else least < -1e-9:
        raise _fault(name, f"must be positive {'definite' if name == 'R' else 'semidefinite'}")
    matrix.flags.writeable = False
    return matrix


def _is_number(value: Any) -> bool:
    is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return is_real and -1e300 < value < 1e300


def _sample_time(value: Any) -> float | None:
    if value is not None and not (_is_number(value) and value > 0):
        raise _fault("sample_time", f"must be a positive number of seconds; found {value!r:.30}")
    return value and float(value)


def _rows(values: Any) -> tuple[int, ...]:
    values = () if values is None else values
    if isinstance(values, list | tuple) and all(_is_number(x) and x == int(x) >= 0 for x in values):
        rows = tuple(map(int, values))
        if list(rows) == sorted(set(rows)):
            return rows
    raise _fault("integral", "must list rows of C, from 0, in rising order")


def _ranges(values: Any) -> dict[str, tuple[float, float]]:
    values = {} if values is None else values
    if not isinstance(values, Mapping) or not all(
        isinstance(x, list | tuple) and len(x) == 2 and all(map(_is_number, x)) and x[0] < x[1]
        for x in values.values()
    ):
        raise _fault("ranges", "must give each parameter its lowest and then its highest value")
    return {str(name): (float(low), float(high)) for name, (low, high) in values.items()}
