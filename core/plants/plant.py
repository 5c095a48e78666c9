"""The linear plant and its JSON form."""

import math
import numbers
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..equations.definition import changed_parameters
from ..equations.formulas import Formulas
from ..equations.linearisation import Equations
from ..equations.physics import Dynamics, OperatingPoint, Physics, agree
from ..support.arrays import Array, as_matrix, as_vector, count
from ..support.errors import InputError
from ..support.formats import check_version, plain
from .builtin import recorded
from .builtin.entry import Builtin
from .fit_record import FIT_VERSION, FitRecord, checked_ranges, checked_record, fit_keys
from .physics_keys import (
    equation_arguments,
    has_equations,
    physics_keys,
    stored_point,
)
from .suggestion import Suggestion, suggestion_for
from .systems import NO_TIME_BASE, system_arguments

FORMAT_VERSION = FIT_VERSION
_LIMITS_VERSION = 3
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
    "limits",
    "disturbances",
    "canonical",
    "builtin",
    "suggested",
)


class Plant:
    """The system dx/dt = A x + B u, y = C x + D u. With `dt`, it is x[k+1] = A x[k] + B u[k].

    It has n states, m inputs and p outputs. Each argument is also an attribute. Treat a plant as
    immutable: `replace` makes a changed copy.

    A plant that came from equations, a script or the catalogue keeps them: see `parameters`,
    `with_parameters`, `operating_point` and `dynamics`. Its x, u and y are then deviations from the
    operating point.

    Parameters
    ----------
    A : array_like, shape (n, n)
        The state matrix.
    B : array_like, shape (n, m)
        The input matrix.
    C : array_like, shape (p, n), optional
        The output matrix. By default every state is an output.
    D : array_like, shape (p, m), optional
        The direct effect of the inputs on the outputs. The default is zero.
    dt : float, optional
        The sample time in seconds, if the matrices are discrete.
    x0 : array_like, shape (n,), optional
        The state to return from. The default is all ones.
    name : str
        Generated code is named after it.
    states, inputs, outputs : sequence of str, optional
        The signals' names.
    state_units, input_units, output_units : sequence of str, optional
        Their units.
    watched : sequence of int, optional
        The outputs, counted from 0, that are judged unless a scenario chooses others.
    iae_signal : array_like, shape (k, n), optional
        Combinations of the states that replace the watched errors in the `iae` metric.
    input_ranges : array_like, shape (m,), optional
        The largest deviation that each actuator can give, either way.
    canonical : bool
        Whether the states were made up to realise a transfer function, so no sensor gives them.
    builtin : mapping, optional
        The catalogue entry behind the matrices, as {"name": ..., "parameters": {...}}.
    suggested : mapping, optional
        Its author's own design, with the keys Q, R, sample_time, integral and ranges.
    limits : mapping of str to (low, high), optional
        Signals' absolute limits. Either end may be None.
    disturbances : mapping of str to array_like, optional
        For each, the column of B through which it acts, and then its column of D if it has one.
    uncertain : mapping of str to (low, high), optional
        The values between which each uncertain parameter lies.
    fit : FitRecord, optional
        The figures of the fit that gave this plant. A search uses these and `uncertain`, unless it
        is told otherwise.

    Raises
    ------
    InputError
        If the sizes do not agree, or a number is not finite.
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
        suggested: Suggestion | Mapping[str, Any] | None = None,
        limits: Mapping[str, Sequence[float | None]] | None = None,
        disturbances: Mapping[str, ArrayLike] | None = None,
        uncertain: Mapping[str, Sequence[float]] | None = None,
        fit: FitRecord | Mapping[str, Any] | None = None,
        _physics: Physics | None = None,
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
        self.limits = _limits(limits)
        self.disturbances = _disturbances(disturbances, n, p)
        self.uncertain, self.fit = checked_ranges(uncertain), checked_record(fit)
        self.canonical = canonical is True
        self.builtin = _origin(builtin)
        self._given_physics = _physics
        self.suggested: Suggestion | None = None
        if suggested is not None:
            self.suggested = suggestion_for(suggested, n, m, p, self.dt, self.parameters)

    def __repr__(self) -> str:
        time = f"dt={self.dt:g}" if self.dt else "continuous"
        return f"<Plant {self.name!r}: {count(self.n, 'state')}, {count(self.m, 'input')}, {time}>"

    @cached_property
    def _physics(self) -> Physics | None:
        """What gave the matrices. A `builtin` record counts only if it gives this A and B."""
        if self._given_physics or not self.builtin or self.dt:
            return self._given_physics
        model = recorded(self.builtin)
        return model if model and agree(self.A, model.A) and agree(self.B, model.B) else None

    @cached_property
    def _outputs_redefined(self) -> bool:
        model = self._physics
        return not (model and agree(self.C, model.C) and agree(self.D, model.D))

    @property
    def parameters(self) -> dict[str, float]:
        """The physical parameters by name; empty for a plant that is only matrices."""
        return dict(self._physics.parameters) if self._physics else {}

    @property
    def parameter_units(self) -> dict[str, str]:
        """Each parameter's unit, which may be blank."""
        return dict(self._physics.units) if self._physics else {}

    @cached_property
    def operating_point(self) -> OperatingPoint | None:
        """The equilibrium at which the plant was linearised; None if it was given as matrices."""
        if not self._physics or not (point := self._physics.point):
            return None
        x, u = point.states, point.inputs
        y = self.C @ x + self.D @ u if self._outputs_redefined else point.outputs
        return OperatingPoint(x, u, y, (*self.states, *self.inputs))

    @cached_property
    def dynamics(self) -> Dynamics | None:
        """The nonlinear model, in deviations from the operating point; None for a linear plant."""
        dynamics = self._physics.dynamics if self._physics else None
        if dynamics and self._outputs_redefined:
            return Dynamics(
                dynamics.rates, self._linear_outputs, dynamics.bounds, dynamics.friction
            )
        return dynamics

    def _linear_outputs(self, x: Array, u: Array) -> Array:
        return self.C @ x + self.D @ u

    def with_parameters(self, values: Mapping[str, float]) -> "Plant":
        """Return this plant with some parameters changed, trimmed and linearised again.

        The held values stay, and the equilibrium is followed along its own branch. Names, `x0`,
        `watched`, `input_ranges`, `limits`, `disturbances`, and outputs that were redefined by C
        and D stay too.

        Parameters
        ----------
        values : mapping of str to float
            The new values, in the parameters' own units.

        Returns
        -------
        Plant

        Raises
        ------
        InputError
            If there is no such parameter, or no equilibrium at the new values.
        """
        old = self._physics
        if old is None or not old.parameters:
            changed_parameters({}, values)
            return self
        return self._following(old.with_parameters(values))

    def _following(self, new: Physics) -> "Plant":
        """This plant with its own physics at another operating point."""
        old = self._physics
        fields: dict[str, Any] = self._fields() | {"A": new.A, "B": new.B}
        if not self._outputs_redefined:
            fields |= {"C": new.C, "D": new.D}
        if isinstance(old, Builtin) and isinstance(new, Builtin):
            fields["builtin"] = new.record
            usual = old.arguments.get("iae_signal")
            if usual is not None and np.array_equal(self.iae_signal, [usual]):  # type: ignore[arg-type]
                fields["iae_signal"] = new.arguments["iae_signal"]
        return Plant(**fields, _physics=new)

    def replace(self, **changes: Any) -> "Plant":
        """Return a copy with some constructor arguments changed.

        A new A, B or dt leaves only matrices: the equations and parameters no longer describe it.

        Parameters
        ----------
        **changes
            Arguments of `Plant`, by name.

        Returns
        -------
        Plant

        Raises
        ------
        InputError
            If the result is not a valid plant.
        """
        fields, physics = self._fields(), self._given_physics
        if changes.keys() & {"A", "B", "dt"}:
            fields["builtin"] = fields["uncertain"] = fields["fit"] = physics = None
        elif "builtin" in changes and isinstance(physics, Builtin):
            physics = None
        if "C" in changes and not np.array_equal(
            changes["C"], self.C
        ):  # their D was for the old outputs
            fields["disturbances"] = {name: d[: self.n] for name, d in self.disturbances.items()}
        if self.suggested and "suggested" not in changes and changes.keys() & {*"ABC"}:
            plant = self.replace(**changes, suggested=None)
            is_alike = (plant.n, plant.m) == (self.n, self.m)
            if not is_alike or (self.suggested.integral and not np.array_equal(plant.C, self.C)):
                return plant
        return Plant(**(fields | changes), _physics=physics)

    def matches(self, other: "Plant") -> bool:
        """Whether both are one system with the same signals, to rounding.

        What a later release adds to a built-in plant, like its actuators' ranges, does not count.

        Parameters
        ----------
        other : Plant
            The plant to compare it with.

        Returns
        -------
        bool
        """
        arrays, labels = (*"ABCD", "x0"), ("dt", "states", "inputs", "outputs", "watched")
        return (
            all(agree(getattr(self, key), getattr(other, key)) for key in arrays)
            and all(getattr(self, key) == getattr(other, key) for key in labels)
            and np.array_equal(self.iae_signal, other.iae_signal)  # type: ignore[arg-type]
        )

    def _fields(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("A", "B", *_OPTIONAL_KEYS, "uncertain", "fit")}

    def to_dict(self) -> dict[str, Any]:
        """Return the plant file's content.

        Returns
        -------
        dict
        """
        fields = self._fields()
        fields["canonical"] = self.canonical or None
        fields |= {key: fields[key] or None for key in ("limits", "disturbances")}
        fields["uncertain"] = self.uncertain if self.uncertain or self.fit else None
        fields["fit"] = self.fit and self.fit.model_dump()
        fields["suggested"] = self.suggested and self.suggested.to_dict()
        if isinstance(self._physics, Formulas):
            fields["formulas"] = self._physics.to_dict("AB" if self._outputs_redefined else "ABCD")
        kept = {key: value for key, value in fields.items() if value is not None or key == "dt"}
        data = {"format_version": 1, **plain(kept)}
        if self._physics and self.operating_point:
            data |= physics_keys(self._physics, self.operating_point, data, self._outputs_redefined)
        # An earlier release must refuse these, not pass them over.
        if self.uncertain or self.fit:
            data["format_version"] = FIT_VERSION
        elif self.limits or self.disturbances:
            data["format_version"] = _LIMITS_VERSION
        return data

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Plant":
        """Build a plant from a plant file's content, passing over keys it does not know.

        Parameters
        ----------
        data : mapping
            What `to_dict` returned, or a JSON plant file's content.

        Returns
        -------
        Plant

        Raises
        ------
        InputError
            If it does not describe a plant.
        """
        if not isinstance(data, Mapping):
            raise InputError('A plant is an object such as {"A": [[0]], "B": [[1]]}.')
        check_version(data, "plant file", FORMAT_VERSION)
        given = {key: data[key] for key in _OPTIONAL_KEYS if not _absent(data.get(key))}
        if has_equations(data):
            return cls(**equation_arguments(data, given), **fit_keys(data))
        for key in "AB":
            if data.get(key) is None:
                raise InputError(f"The plant has no {key}. It needs at least A and B.", key)
        given.pop("suggested", None)  # its ranges need the parameters first
        return cls(data["A"], data["B"], **given)._with_stored(data)

    def _with_stored(self, data: Mapping[str, Any]) -> "Plant":
        """These matrices with the rest of what their file keeps."""
        plant = self._at_stored_point(data)
        if data.get("formulas") is not None and not plant._physics:
            matrices = (self.A, self.B, self.C, self.D)
            plant = plant._with_physics(Formulas.giving(matrices, data["formulas"]))
        if fitted := fit_keys(data):
            plant = plant.replace(**fitted)
        suggested = data.get("suggested")
        return plant.replace(suggested=suggested) if isinstance(suggested, Mapping) else plant

    def _at_stored_point(self, data: Mapping[str, Any]) -> "Plant":
        """This plant with the operating point of a file that kept one but has no equations."""
        point = stored_point(data, self.states, self.inputs, self.outputs)
        if point is None or self._physics:
            return self
        return self._with_physics(Physics((self.A, self.B, self.C, self.D), point))

    def _with_physics(self, physics: Physics | None) -> "Plant":
        return Plant(**self._fields(), _physics=physics)

    @classmethod
    def from_system(cls, system: Any, operating_point: Any = None) -> "Plant":
        """Build a plant from a python-control system, linear or not.

        A transfer function gets the states of its controllable canonical form.

        Parameters
        ----------
        system : StateSpace, TransferFunction or NonlinearIOSystem
            The system to convert.
        operating_point : optional
            Where to linearise a nonlinear system: values to hold by name, a pair (x, u), or the
            result of `control.find_operating_point`. The default is the origin.

        Returns
        -------
        Plant

        Raises
        ------
        InputError
            If the system cannot be converted, or no equilibrium is found.
        """
        plant = cls(**system_arguments(system, operating_point))
        if system.dt is None:
            warnings.warn(NO_TIME_BASE, stacklevel=2)
        return plant


def held_outputs(plant: Plant) -> list[str]:
    """The outputs that the equations' line 'at:' holds. Gains can be scheduled on their setpoints.

    Parameters
    ----------
    plant : Plant

    Returns
    -------
    list of str
        Empty unless the plant was given as equations.
    """
    physics = plant._physics
    if not isinstance(physics, Equations):
        return []
    held = set(map(physics.model.roles.spelled, physics.definition.held))
    return [name for name in plant.outputs if name in held]


def held_at(plant: Plant, name: str, value: float) -> Plant:
    """The plant trimmed and linearised with one of its `held_outputs` at another value."""
    assert isinstance(plant._physics, Equations)
    return plant._following(plant._physics.with_held(name, value))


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
            "input_ranges has each actuator's largest command, so each must be positive.",
            "input_ranges",
        )
    _seal(ranges, "input_ranges")
    return ranges


def _limits(limits: Any) -> dict[str, tuple[float | None, float | None]]:
    try:
        pairs = {str(name): (low, high) for name, (low, high) in dict(limits or {}).items()}
        found = {name: (_end(low), _end(high)) for name, (low, high) in pairs.items()}
    except (TypeError, ValueError):
        raise InputError(
            'limits gives a pair for each signal, like {"duty": [0, 1]}.', "limits"
        ) from None
    for name, (low, high) in found.items():
        if low is not None and high is not None and not low < high:
            raise InputError(f"The limit of {name!r:.40} must have its lower end first.", "limits")
    return found


def _end(value: Any) -> float | None:
    return None if value is None or not math.isfinite(value) else float(value)


def _disturbances(columns: Any, n: int, p: int) -> dict[str, Array]:
    if not isinstance(columns or {}, Mapping):
        raise InputError("disturbances gives a column of B for each name.", "disturbances")
    found = {}
    for name, column in (columns or {}).items():
        size = n + p if np.size(as_matrix(column, "disturbances")) == n + p else n
        column = np.pad(as_vector(column, "disturbances", size, "state"), (0, n + p - size))
        _seal(column, "disturbances")
        found[_text(name, "disturbances")] = column
    return found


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
