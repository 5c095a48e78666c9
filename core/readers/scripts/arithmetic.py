"""The bounded arithmetic that scripts may use. Nothing in a script is ever executed."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...support.arrays import MAX_ENTRIES
from ...support.errors import InputError
from ..reading import System, Unusable, too_large

MAX_TOKENS = 600_000
_BUDGET = 20 * MAX_ENTRIES  # entries that one script may compute in all

CONSTANTS: dict[str, Any] = {"pi": math.pi, "inf": math.inf, "nan": math.nan}

_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": np.add,
    "-": np.subtract,
    ".*": np.multiply,
    "./": np.divide,
    ".^": np.power,
}
_ENTRYWISE: dict[str, Callable[[Any], Any]] = {
    **{name: getattr(np, name) for name in ("sqrt", "exp", "log", "log10", "abs")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: getattr(np, name) for name in ("deg2rad", "rad2deg", "radians", "degrees")},
    **{a + name: getattr(np, "arc" + name) for name in ("sin", "cos", "tan") for a in ("a", "arc")},
    "sind": lambda x: np.sin(np.radians(x)),
    "cosd": lambda x: np.cos(np.radians(x)),
}
_SYSTEM_FIELDS = {
    "ss": ("A", "B", "C", "D", "Ts"),
    "dss": ("A", "B", "C", "D", "E", "Ts"),
    "tf": ("num", "den", "Ts"),
    "zpk": ("z", "p", "k", "Ts"),
}
SYSTEM_BUILDERS = frozenset(_SYSTEM_FIELDS)
SAMPLERS = frozenset({"c2d", "c2dm", "lqrd", "cont2discrete", "sample_system", "sample", "d2c"})


class NotUnderstood(InputError):
    """One expression cannot be worked out; the rest of the script may still hold a plant."""


class Inherited(NotUnderstood):
    """An expression uses a variable that an earlier line left unknown."""


def known(value: Any) -> Any:
    if isinstance(value, Unusable):
        raise Inherited(value.reason)
    return value


def numbers(value: Any) -> np.ndarray:
    """Return `value` if it is an array; text and systems have no arithmetic here."""
    if not isinstance(known(value), np.ndarray):
        raise NotUnderstood("only numbers and matrices can be used in arithmetic")
    return value


def unusable(name: str, line: int, error: NotUnderstood | str) -> Unusable:
    """Record why `name` is unknown after `line`; an inherited cause keeps its own line."""
    if isinstance(error, Inherited):
        return Unusable(str(error))
    return Unusable(
        f"Line {line} sets {name:.60} in a way that cannot be read: {error}. Scripts are parsed, "
        "never run: write the numbers out, or run the script and save its matrices."
    )


def system(kind: str, arguments: Sequence[Any], options: dict[str, Any]) -> System:
    """Return the fields of ss(A, B, C, D, Ts) or one of its relatives."""
    fields = _SYSTEM_FIELDS[kind]
    if kind == "ss" and len(arguments) == 1 and isinstance(arguments[0], System):
        return System(arguments[0] | options)
    if not len(fields) - 1 <= len(arguments) <= len(fields):
        raise NotUnderstood(f"it is not of the form {kind}({', '.join(fields[:-1])})")
    return System({"Ts": 0.0} | dict(zip(fields, arguments, strict=False)) | options)


class Arithmetic:
    """Matrix operations that refuse a result too large before computing it."""

    def __init__(self) -> None:
        self.spent = 0

    def afford(self, *shape: int) -> None:
        if math.prod(max(size, 1) for size in shape) > MAX_ENTRIES:
            raise NotUnderstood(too_large("a matrix", shape).split(". ")[0])
        self.spent += math.prod(shape)
        if self.spent > _BUDGET:
            raise InputError("The script computes too much. Run it and save its matrices instead.")

    def combine(self, operator: str, left: Any, right: Any) -> np.ndarray:
        """Apply one of MATLAB's binary operators."""
        a, b = numbers(left), numbers(right)
        scalar = {"*": 1 in (a.size, b.size), "/": b.size == 1, "^": a.size == b.size == 1}
        if operator == "\\" and a.size == 1:
            return self.combine("./", b, a)
        if scalar.get(operator):
            operator = "." + operator
        try:
            with np.errstate(all="ignore"):
                if operator in _OPERATORS:
                    self.afford(*np.broadcast_shapes(a.shape, b.shape))
                    return np.asarray(_OPERATORS[operator](a, b))
                return np.asarray(self._matrix_operation(operator, a, b))
        except InputError:
            raise
        except ValueError:
            sizes = " and ".join("x".join(map(str, x.shape)) or "1x1" for x in (a, b))
            raise NotUnderstood(
                f"{operator.lstrip('.')} does not work on these matrices ({sizes})"
            ) from None

    def _matrix_operation(self, operator: str, a: np.ndarray, b: np.ndarray) -> Any:
        self.afford(*a.shape)
        if operator == "^":
            power = b.item()
            if power not in range(-16, 17):
                raise ValueError
            return np.linalg.matrix_power(a, int(power.real))
        self.afford(*a.shape[:-1], *b.shape[1:])
        if operator == "\\":
            return np.linalg.solve(a, b)
        return np.linalg.solve(b.T, a.T).T if operator == "/" else a @ b

    def filled(self, name: str, shape: Sequence[Any]) -> np.ndarray:
        """Return zeros, ones or eye of a shape."""
        sizes = [x for size in shape for x in numbers(size).ravel().tolist()]
        whole = all(isinstance(x, float) and x >= 0 and x.is_integer() for x in sizes)
        if not whole or not 1 <= len(sizes) <= 2:
            raise NotUnderstood(f"{name} needs one or two whole numbers")
        sizes = [int(x) for x in sizes * (2 if name == "eye" and len(sizes) == 1 else 1)]
        self.afford(*sizes)
        return np.eye(*sizes) if name == "eye" else np.full(sizes, float(name == "ones"))

    def joined(self, parts: Sequence[Any], axis: int) -> np.ndarray:
        """Return matrices side by side (axis 1) or stacked (axis 0)."""
        blocks = [np.atleast_2d(part) for part in map(numbers, parts) if part.size]
        if not blocks:
            return np.zeros((0, 0))
        across = [block.shape[1 - axis] for block in blocks]
        for i, size in enumerate(across, 1):
            if size != across[0]:
                part, unit = ("row", "number") if axis == 0 else ("block", "row")
                raise NotUnderstood(
                    f"{part} {i} has {size} {unit}{'s' * (size != 1)} but {part} 1 has {across[0]}"
                )
        self.afford(*[sum(block.shape[axis] for block in blocks), across[0]][:: 1 - 2 * axis])
        return np.concatenate(blocks, axis=axis)

    def call(self, name: str, arguments: Sequence[Any]) -> np.ndarray:
        """Apply a function that MATLAB and NumPy share."""
        if name in ("blkdiag", "block_diag") and arguments:
            from scipy.linalg import block_diag

            blocks = [np.atleast_2d(numbers(block)) for block in arguments]
            self.afford(*(sum(block.shape[axis] for block in blocks) for axis in (0, 1)))
            return block_diag(*blocks)
        if name in ("conv", "convolve", "polymul") and len(arguments) == 2:
            a, b = map(numbers, arguments)
            self.afford(a.size, b.size)
            if all(x.size and x.shape[:-1] in ((), (1,)) for x in (a, b)):
                return np.convolve(a.ravel(), b.ravel()).reshape(*a.shape[:-1], -1)
        if len(arguments) != 1 or name not in (*_ENTRYWISE, "inv", "diag", "transpose"):
            raise NotUnderstood(f"{name:.60}(...) is not supported")
        x = numbers(arguments[0])
        self.afford(*x.shape)
        if name == "inv":
            return self.combine(
                "\\", x, self.filled("eye", [np.array(len(np.atleast_2d(x)) * 1.0)])
            )
        if name == "diag":
            if x.ndim == 2 and 1 not in x.shape:
                raise NotUnderstood("diag is supported only for a vector")
            self.afford(x.size, x.size)
            return np.diag(x.ravel())
        try:
            with np.errstate(all="ignore"):
                return x.T if name == "transpose" else np.asarray(_ENTRYWISE[name](x))
        except TypeError:
            raise NotUnderstood(f"{name} needs real numbers") from None
