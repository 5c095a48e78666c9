"""Bounded matrix arithmetic on numbers and terms. Nothing in a script is ever executed."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...equations.functions import OPERATIONS
from ...support.arrays import MAX_ENTRIES
from ..reading import MAX_NESTING, Budget, too_large
from .terms import SCALARS, Term, apply, floats, value_of
from .values import Instance, NotUnderstood, known

_ENTRIES_PER_STEP = 20
_MAX_TRACED = 40_000  # operations on terms in one matrix operation
_SMALL = 64  # up to this many entries, one at a time is as quick as converting them


class Arithmetic:
    """Operations that refuse a result too large before computing it.

    `pinned` has the bits of the parameters that were used in a way that no term records: as a
    size, an index or a condition. They cannot be changed afterwards.
    """

    def __init__(self, budget: Budget, is_python: bool) -> None:
        self.budget, self.spend, self.is_python = budget, budget.spend, is_python
        self.pinned = 0
        self.has_integers = False  # of NumPy's kind, which overflow where Python's grow
        self.faults = self.risks = 0  # how often something was unknown, or may have been an error

    def afford(self, *shape: int) -> None:
        if math.prod(max(size, 1) for size in shape) > MAX_ENTRIES:
            raise NotUnderstood(too_large("a matrix", shape).split(". ")[0])
        self.spend(math.prod(shape) / _ENTRIES_PER_STEP)

    def array(self, value: Any, depth: int = 0) -> np.ndarray:
        """Return a number, a matrix or nested lists as an array of objects."""
        if isinstance(known(value), np.ndarray):
            return value
        if isinstance(value, SCALARS):
            return np.array(value, object)
        if not isinstance(value, list | tuple) or depth > MAX_NESTING:
            raise NotUnderstood("only numbers and matrices can be used in arithmetic")
        self.afford(len(value))
        if all(isinstance(entry, SCALARS) for entry in value):
            return np.array(value, object)
        self.spend(len(value))
        parts = [np.asarray(self.array(entry, depth + 1)) for entry in value]
        if len({part.shape for part in parts}) > 1:
            raise NotUnderstood("a matrix is a list of rows, each with the same number of entries")
        self.afford(len(parts), *parts[0].shape)
        return np.stack(parts)

    def matrix(self, value: Any) -> np.ndarray:
        return np.atleast_2d(np.asarray(self.array(value)))

    def number(self, value: Any) -> Any:
        """Return a single plain number, pinning the parameters behind it."""
        if not isinstance(value, SCALARS):
            if (array := self.array(value)).size != 1:
                raise NotUnderstood("a single number is needed there")
            value = known(array.item())
        if isinstance(value, Term):
            if value.symbolic:
                raise NotUnderstood("a symbol has no value there")
            self.pinned |= value.sources
        return value_of(value)

    def numbers(self, value: Any) -> np.ndarray:
        """Return an ordinary numeric array, pinning the parameters behind it."""
        array = np.asarray(self.array(value))
        self.afford(*array.shape)
        if (found := plain(array)) is not None:
            return found
        self.spend(array.size / 4)
        return np.array([self.number(x) * 1.0 for x in array.flat]).reshape(array.shape)

    def untraced(self, function: Callable[..., Any], *values: Any) -> Any:
        """Apply a numeric function. Its result knows its parameters, but not how it uses them."""
        outer, self.pinned = self.pinned, 0
        try:
            arrays = [self.numbers(value) for value in values]
        finally:
            sources, self.pinned = self.pinned, outer
        self.spend(max(len(np.atleast_1d(x)) * x.size for x in arrays) / 1e3)
        result = np.asarray(function(*arrays))
        self.afford(*result.shape)
        if not sources:
            return result.astype(object)[()]
        self.spend(result.size / 4)
        return np.frompyfunc(lambda x: Term(x, sources, sources), 1, 1)(result)

    def whole(self, value: Any) -> int:
        number = self.number(value)
        if isinstance(number, complex) or not float(number).is_integer():
            raise NotUnderstood("a whole number is needed there")
        self.risks += self.is_python and not isinstance(number, int)
        return int(number)

    def wholes(self, values: Any) -> list[int]:
        """Return sizes, given one by one or in lists."""
        return [self.whole(x) for value in values for x in self.array(value).flat]

    def truth(self, value: Any) -> bool:
        if isinstance(known(value), (*SCALARS, np.ndarray)):
            entries = self.numbers(value)
            self.risks += (self.is_python and entries.size != 1) or bool(np.isnan(entries).any())
            return bool(entries.size and entries.all())
        if isinstance(value, Instance) or not isinstance(value, list | tuple | str | dict | None):
            raise NotUnderstood("the truth of an object is not known")
        return bool(value)

    def each(self, operation: str, *values: Any) -> Any:
        """Apply an operation entry by entry."""
        if all(isinstance(value, SCALARS) for value in values):
            return apply(operation, *values)
        arrays = [np.asarray(self.array(value)) for value in values]
        try:
            shape = np.broadcast_shapes(*(array.shape for array in arrays))
        except ValueError:
            raise _misfit(operation, *arrays) from None
        self.afford(*shape)
        size = math.prod(shape)
        if size > _MAX_TRACED or (size > _SMALL and all(plain(x) is not None for x in arrays)):
            result = OPERATIONS[operation].vector(*map(self.numbers, arrays))
            if operation in "+-*/" or not np.isnan(result).any():
                return result.astype(object)
        self.spend(size / 2)
        return np.frompyfunc(partial(apply, operation), len(arrays), 1)(*arrays)

    def total(self, entries: Any, operation: str = "+") -> Any:
        result: Any = int(operation == "*")
        for entry in entries:
            self.spend(1)
            result = apply(operation, result, entry)
        return result

    def product(self, left: Any, right: Any) -> Any:
        """The matrix product; as in NumPy, a flat array is a row or a column as needed."""
        a, b = np.asarray(self.array(left)), np.asarray(self.array(right))
        if not (0 < a.ndim < 3 and 0 < b.ndim < 3) or a.shape[-1] != len(b):
            raise _misfit("*", a, b)
        shape = a.shape[:-1] + b.shape[1:]
        self.afford(*shape)
        self.afford(max(a.size, b.size))
        work = math.prod(shape) * len(b)
        if work > 25 * _MAX_TRACED or (plain(a) is not None and plain(b) is not None):
            self.spend(work / 1e4)
            return np.asarray(self.numbers(a) @ self.numbers(b)).astype(object)[()]
        a, b = np.atleast_2d(a), b.reshape(len(b), -1)
        result = np.full((len(a), b.shape[1]), 0.0, object)
        used = [np.flatnonzero(row != 0) for row in b]
        for i, k in zip(*np.nonzero(a != 0), strict=True):
            self.spend(1 + len(used[k]))
            for j in used[k]:
                result[i, j] = apply("+", result[i, j], apply("*", a[i, k], b[k, j]))
        return result.reshape(shape)[()]

    def solve(self, left: Any, right: Any) -> np.ndarray:
        """Return x with left x = right."""
        a, b = self.matrix(left), np.asarray(self.array(right))
        if a.shape != (len(a), len(a)) or not 0 < b.ndim < 3 or len(b) != len(a):
            raise _misfit("\\", a, b)
        work = len(a) * (a.size + b.size)
        try:
            if work > _MAX_TRACED or (plain(a) is not None and plain(b) is not None):
                self.spend(work / 1e4)
                return np.linalg.solve(self.numbers(a), self.numbers(b)).astype(object)
            return self._eliminated(a, b.reshape(len(a), -1)).reshape(b.shape)
        except np.linalg.LinAlgError:
            raise NotUnderstood("it inverts a singular matrix") from None

    def _eliminated(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Gauss-Jordan elimination, with the pivots that suit the present values."""
        n, rows = len(a), np.hstack([a, b])
        for k in range(n):
            sizes = [abs(value_of(known(x))) for x in rows[k:, k]]
            if not max(sizes) > 0:
                raise np.linalg.LinAlgError
            best = k + int(np.argmax(sizes))
            rows[[k, best]] = rows[[best, k]]
            rows[k, k + 1 :] = self.each("/", rows[k, k + 1 :], rows[k, k])
            for i in (i for i in range(n) if i != k and rows[i, k] != 0):
                change = self.each("*", rows[k, k + 1 :], rows[i, k])
                rows[i, k + 1 :] = self.each("-", rows[i, k + 1 :], change)
        return rows[:, n:]

    def inverse(self, value: Any) -> np.ndarray:
        return self.solve(value, self.identity(len(self.matrix(value))))

    def power(self, value: Any, exponent: Any) -> np.ndarray:
        base, count = self.matrix(value), self.whole(exponent)
        if len(base) != base.shape[1]:
            raise _misfit("^", base)
        if count == 1:
            return base  # NumPy's is no copy either
        result = self.identity(len(base))
        base = self.inverse(base) if count < 0 else base
        for bit in f"{abs(count):b}":
            result = self.product(result, result)
            result = self.product(result, base) if bit == "1" else result
        return result

    def identity(self, rows: int, columns: int | None = None, k: int = 0) -> np.ndarray:
        self.afford(rows, rows if columns is None else columns)
        return np.eye(rows, columns, k).astype(object)

    def filled(self, shape: Sequence[int], entry: Any) -> np.ndarray:
        self.afford(*shape)
        return np.full(shape, entry, object)

    def joined(self, parts: Sequence[Any], axis: int) -> np.ndarray:
        """Return matrices side by side (axis 1) or stacked (axis 0)."""
        if axis and all(type(value_of(part)) is float for part in parts):
            return np.array([parts] if parts else np.zeros((0, 0)), object)
        blocks = [block for block in map(self.matrix, parts) if block.size]
        if not blocks:  # [] is passed over, and other empty ones keep their shape
            blocks = [x for x in map(self.matrix, parts) if any(x.shape)] or [
                np.zeros((0, 0), object)
            ]
        across = [block.shape[1 - axis] for block in blocks]
        for i, size in enumerate(across, 1):
            if size != across[0]:
                part, unit = ("row", "number") if axis == 0 else ("block", "row")
                raise NotUnderstood(
                    f"{part} {i} has {size} {unit}{'s' * (size != 1)} but {part} 1 has {across[0]}"
                )
        shape = [sum(block.shape[axis] for block in blocks), across[0]][:: 1 - 2 * axis]
        self.afford(*shape, *blocks[0].shape[2:])
        is_mixed = len({type(value_of(x)) is bool for block in blocks for x in block.flat[:1]}) > 1
        return (floats if is_mixed else np.asarray)(np.concatenate(blocks, axis=axis))

    def convolved(self, left: Any, right: Any) -> np.ndarray:
        """The product of two polynomials."""
        a, b = (np.asarray(self.array(x)).ravel() for x in (left, right))
        self.afford(a.size, b.size)
        result = self.filled([a.size + b.size - 1], 0.0)
        for i, x in enumerate(a):
            part = slice(i, i + b.size)
            result[part] = self.each("+", result[part], self.each("*", x, b))
        return result


def plain(array: np.ndarray) -> np.ndarray | None:
    """Return an array as floats if it holds only real numbers."""
    try:
        return np.asarray(array).astype(float)
    except TypeError:
        return None


def _misfit(operation: str, *arrays: np.ndarray) -> NotUnderstood:
    sizes = " and ".join("x".join(map(str, x.shape)) or "1x1" for x in arrays)
    return NotUnderstood(f"{operation} does not work on these matrices ({sizes})")
