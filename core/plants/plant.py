"""The linear plant and its JSON form."""

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Array, as_matrix, as_vector, count
from ..support.errors import InputError
from ..support.formats import check_version, plain

FORMAT_VERSION = 1
MAX_STATES = 200
MAX_INPUTS = 50
MAX_OUTPUTS = 400
MAX_NAME_LENGTH = 200
MAX_MAGNITUDE = 1e50  # squares and products of entries must stay far from overflow

_OPTIONAL_KEYS = (
    "C",
    "D",
    "dt",
    "x0",
    "name",
    "states",
    "inputs",
    "outputs",
    "state_units",
    "input_units",
    "output_units",
    "watched",
    "iae_signal",
    "input_ranges",
    "canonical",
    "builtin",
)


class Plant:
    """The system dx/dt = A x + B u, y = C x + D u; with `dt`, x[k+1] = A x[k] + B u[k].

    C defaults to every state, D to zero and `x0` to ones. `watched` lists the outputs (from 0)
    that a scenario watches unless it chooses its own. `iae_signal` holds rows over the state
    that replace the watched errors in the `iae` metric. `input_ranges` are the largest commands
    that the actuators can follow. The states of a `canonical` plant were made up to realise a
    transfer function, so no sensor gives them. `builtin` records the catalogue entry
    behind the matrices, as {"name": ..., "parameters": {...}}.

    Treat a plant as immutable: `replace` makes a changed copy.
    """

    def __init__(
        self,
        A: ArrayLike,
        B: ArrayLike,
        C: ArrayLike | None = None,
        D: ArrayLike | None = None,
        *,
        dt: float | None = None,
        x0: ArrayLike | None = None,
        name: str = "plant",
        states: Sequence[str] | None = None,
        inputs: Sequence[str] | None = None,
        outputs: Sequence[str] | None = None,
        state_units: Sequence[str] | None = None,
        input_units: Sequence[str] | None = None,
        output_units: Sequence[str] | None = None,
        watched: Sequence[int] | None = None,
        iae_signal: ArrayLike | None = None,
        input_ranges: ArrayLike | None = None,
        canonical: bool = False,
        builtin: Mapping[str, Any] | None = None,
    ) -> None:
        self.A = _state_matrix(A)
        self.n = n = len(self.A)
        self.B = _input_matrix(B, n)
        self.m = m = self.B.shape[1]
        self.C = np.eye(n) if C is None else _rows_over_states(C, "C", n)
        self.p = p = len(self.C)
        self.D = _feedthrough(D, p, m)
        self.dt = _sample_time(dt)
        self.x0 = np.ones(n) if x0 is None else as_vector(x0, "x0", n, "state")
        for field in ("A", "B", "C", "D", "x0"):
            _seal(getattr(self, field), field)
        self.name = _text(name, "name") or "plant"
        self.states = _names(states, "states", n, "x")
        self.inputs = _names(inputs, "inputs", m, "u")
        self.state_units = _texts(state_units, "state_units", n)
        self.input_units = _texts(input_units, "input_units", m)
        if np.array_equal(self.C, np.eye(n)) and not self.D.any():
            outputs = self.states if outputs is None else outputs
            output_units = self.state_units if output_units is None else output_units
        self.outputs = _names(outputs, "outputs", p, "y")
        self.output_units = _texts(output_units, "output_units", p)
        self.watched = _watched(watched, p)
        self.iae_signal = (
            None if iae_signal is None else _rows_over_states(iae_signal, "iae_signal", n)
        )
        self.input_ranges = _ranges(input_ranges, m)
        self.canonical = canonical is True
        self.builtin = _origin(builtin)

    def __repr__(self) -> str:
        time = f"dt={self.dt:g}" if self.dt else "continuous"
        return f"<Plant {self.name!r}: {count(self.n, 'state')}, {count(self.m, 'input')}, {time}>"

    def replace(self, **changes: Any) -> "Plant":
        """Return a copy with some constructor arguments changed."""
        fields = {key: getattr(self, key) for key in ("A", "B", *_OPTIONAL_KEYS)}
        if changes.keys() & {"A", "B", "C", "D", "dt"}:
            fields["builtin"] = None  # the catalogue's physics no longer describes it
        return Plant(**(fields | changes))

    def to_dict(self) -> dict[str, Any]:
        """Return the plant file's content."""
        fields = {key: getattr(self, key) for key in ("A", "B", *_OPTIONAL_KEYS)}
        fields["canonical"] = self.canonical or None
        kept = {key: value for key, value in fields.items() if value is not None or key == "dt"}
        return {"format_version": FORMAT_VERSION, **plain(kept)}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Plant":
        """Build a plant from a plant file's content, passing over keys it does not know."""
        if not isinstance(data, Mapping):
            raise InputError('A plant is an object such as {"A": [[0]], "B": [[1]]}.')
        check_version(data, "plant file", FORMAT_VERSION)
        for key in "AB":
            if data.get(key) is None:
                raise InputError(f"The plant has no {key}. It needs at least A and B.", key)
        given = {key: data[key] for key in _OPTIONAL_KEYS if not _absent(data.get(key))}
        return cls(data["A"], data["B"], **given)

    @classmethod
    def from_system(cls, system: Any) -> "Plant":
        """Build a plant from a python-control `StateSpace` or `TransferFunction`."""
        import control

        if not isinstance(system, control.StateSpace | control.TransferFunction):
            raise InputError(
                f"A {type(system).__name__} is not a linear plant. Pass a Plant, a python-control "
                "StateSpace or TransferFunction, a built-in name or a file's path."
            )
        if system.dt is True:
            raise InputError("The system is discrete with no sample time. Give it a dt.", "dt")
        try:
            model = control.ss(system)
        except (ValueError, NotImplementedError) as error:
            raise InputError(
                f"The transfer function has no state-space form here ({error}). It must be "
                "proper; for several inputs or outputs, pass a StateSpace."
            ) from error
        return cls(
            model.A,
            model.B,
            model.C,
            model.D,
            dt=model.dt or None,
            name=system.name,
            states=model.state_labels,
            inputs=model.input_labels,
            outputs=model.output_labels,
            canonical=isinstance(system, control.TransferFunction),
        )


def _origin(builtin: Any) -> dict[str, Any] | None:
    """Keep only a well-formed record: a file may hold anything under this key."""
    if not isinstance(builtin, Mapping) or not isinstance(builtin.get("name"), str):
        return None
    parameters = builtin.get("parameters", {})
    if not isinstance(parameters, Mapping) or not all(
        isinstance(value, numbers.Real) for value in parameters.values()
    ):
        return None
    return {"name": builtin["name"], "parameters": dict(parameters)}


def _ranges(values: ArrayLike | None, m: int) -> Array | None:
    if values is None:
        return None
    ranges = as_vector(values, "input_ranges", m, "input")
    if not (ranges > 0).all():
        raise InputError(
            "An actuator's range is its largest command, so it must be positive.", "input_ranges"
        )
    _seal(ranges, "input_ranges")
    return ranges


def _absent(value: Any) -> bool:
    return value is None or (isinstance(value, list) and not value)


def _within(size: int, limit: int, noun: str, field: str) -> None:
    if size > limit:
        raise InputError(
            f"The plant has {size} {noun}; the limit is {limit}. Reduce the model first.", field
        )


def _state_matrix(value: ArrayLike) -> Array:
    if isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
        _within(len(value), MAX_STATES, "states", "A")
    A = as_matrix(value, "A")
    if A.shape[0] != A.shape[1]:
        raise InputError(
            f"A has {count(A.shape[0], 'row')} and {count(A.shape[1], 'column')}. A must be "
            "square, with one row and one column per state.",
            "A",
        )
    return A


def _input_matrix(value: ArrayLike, n: int) -> Array:
    B = as_matrix(value, "B")
    if np.ndim(value) == 1 and B.size == n:
        B = B.T
    if len(B) != n:
        hint = "; is it transposed?" if B.shape[1] == n else "."
        raise InputError(
            f"B has {count(len(B), 'row')} but A has {n}. B needs one row per state{hint}", "B"
        )
    _within(B.shape[1], MAX_INPUTS, "inputs", "B")
    return B


def _rows_over_states(value: ArrayLike, name: str, n: int) -> Array:
    C = as_matrix(value, name)
    if C.shape[1] != n:
        hint = "; is it transposed?" if len(C) == n else "."
        raise InputError(
            f"{name} has {count(C.shape[1], 'column')} but A has {n}. {name} needs one column "
            f"per state{hint}",
            name,
        )
    _within(len(C), MAX_OUTPUTS, "outputs", name)
    return C


def _feedthrough(value: ArrayLike | None, p: int, m: int) -> Array:
    D = np.zeros((1, 1)) if value is None else as_matrix(value, "D")
    if D.size == 1 and not D.any():  # D = 0 means no feedthrough at any size
        return np.zeros((p, m))
    if value is not None and np.ndim(value) == 1 and m == 1:
        D = D.T
    if D.shape != (p, m):
        raise InputError(
            f"D is {D.shape[0]}x{D.shape[1]} but must be {p}x{m}: one row per output (a row of C) "
            "and one column per input (a column of B).",
            "D",
        )
    return D


def _seal(values: Array, name: str) -> None:
    if abs(values).max() > MAX_MAGNITUDE:
        raise InputError(
            f"{name} has an entry of size {abs(values).max():.3g}; the limit is "
            f"{MAX_MAGNITUDE:g}. Choose other units.",
            name,
        )
    values.flags.writeable = False


def _sample_time(dt: Any) -> float | None:
    if dt is None:
        return None
    is_number = isinstance(dt, numbers.Real) and not isinstance(dt, bool)
    if not is_number or not 0 <= dt <= MAX_MAGNITUDE:
        raise InputError(
            f"The sample time is {dt!r:.30}. Give a positive number of seconds, or none for a "
            "continuous plant.",
            "dt",
        )
    return math.fabs(dt) or None


def _text(value: Any, field: str) -> str:
    if not isinstance(value, str) or len(value) > MAX_NAME_LENGTH:
        raise InputError(
            f"In {field}, {value!r:.30} must be text of at most {MAX_NAME_LENGTH} characters.",
            field,
        )
    return value.encode("utf-8", "replace").decode().strip()  # drops lone surrogates


def _texts(values: Any, field: str, size: int) -> tuple[str, ...]:
    if values is None:
        return ("",) * size
    values = values.tolist() if isinstance(values, np.ndarray) else values
    values = [values] if isinstance(values, str) else values
    if not isinstance(values, list | tuple) or len(values) != size:
        found = len(values) if isinstance(values, list | tuple) else f"{values!r:.30}"
        raise InputError(f"{field} needs a list of {count(size, 'text')}; found {found}.", field)
    return tuple(_text(value, field) for value in values)


def _names(values: Any, field: str, size: int, prefix: str) -> tuple[str, ...]:
    names = [name or f"{prefix}{i}" for i, name in enumerate(_texts(values, field, size), 1)]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"Two {field} are named {name!r}. Give each its own name.", field)
    return tuple(names)


def _watched(values: Any, p: int) -> tuple[int, ...]:
    if values is None:
        return tuple(range(p))
    if (
        not isinstance(values, list | tuple)
        or not values
        or not all(
            isinstance(i, int | np.integer) and not isinstance(i, bool) and 0 <= i < p
            for i in values
        )
    ):
        raise InputError(f"watched must list rows of C, from 0 to {p - 1}.", "watched")
    return tuple(sorted({int(i) for i in values}))
