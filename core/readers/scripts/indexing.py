"""Reading and writing parts of matrices and lists, as MATLAB and as NumPy do."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .arithmetic import Arithmetic
from .run import Run
from .terms import SCALARS, are_whole, bits, converted, value_of
from .values import Column, Matrix, NotUnderstood, SymbolicMatrix, field_of, known


def matlab_part(maths: Arithmetic, value: Any, indices: Sequence[Any]) -> Any:
    """value(indices), counting from 1 and down the columns."""
    if isinstance(value, list):
        shape = (-1, 1) if isinstance(value, Column) else (1, -1)
        places = matlab_part(maths, np.arange(len(value), dtype=object).reshape(shape), indices)
        return (Column if len(places) > 1 else list)(value[i] for i in places.flat)
    array = maths.matrix(value)
    if not indices:
        return array
    if len(indices) == 1:
        where = _positions(maths, indices[0], array.size)
        maths.afford(max(where.size, array.size // 10))
        part = array.ravel("F")[where]
        if isinstance(indices[0], slice):
            return part.reshape(-1, 1)
        if array.size != 1 and 1 in array.shape and 1 in where.shape:
            return part.reshape((1, -1) if len(array) == 1 else (-1, 1))
        return part
    rows, columns = _rows_and_columns(maths, array, indices)
    maths.afford(len(rows), len(columns))
    return array[np.ix_(rows, columns)]


def matlab_changed(maths: Arithmetic, value: Any, indices: Sequence[Any], new: Any) -> np.ndarray:
    """A copy of `value` after value(indices) = new, which may grow it."""
    array, part = maths.matrix(value), maths.matrix(new)
    if part.shape == (0, 0):
        return _without(maths, array, indices)
    if kind_of(array) is bool and kind_of(part) is not bool:
        raise NotUnderstood("MATLAB and Octave differ on putting a number into a logical array")
    if kind_of(part) is bool and array.size and kind_of(array) is not bool:
        part = maths.matrix(maths.each("*", part, 1.0))
    if len(indices) == 1:
        where = _positions(maths, indices[0], array.size).ravel("F")
        size = int(where.max(initial=-1)) + 1
        if size > array.size and min(array.shape) > 1:
            raise IndexError
        is_column = array.shape[1] == 1 < len(array)
        shape = array.shape if size <= array.size else (size, 1) if is_column else (1, size)
        result = _grown(maths, array, shape)
        result[np.unravel_index(where, shape, order="F")] = part.ravel("F")
        return result
    if not array.size:  # a colon takes its length from what is assigned
        lone = sum(isinstance(index, slice) for index in indices) == 1
        lengths = (part.size, part.size) if lone and 1 in part.shape else part.shape
        indices = [
            np.arange(1, length + 1, dtype=object) if isinstance(index, slice) else index
            for index, length in zip(indices, lengths, strict=True)
        ]
    rows, columns = _rows_and_columns(maths, array, indices)
    block = (len(rows), len(columns))
    maths.afford(*block)
    if part.size > 1 and part.shape != block and not (1 in block and part.shape == block[::-1]):
        raise NotUnderstood("the part and its new value differ in size")
    needed = (int(rows.max(initial=-1)) + 1, int(columns.max(initial=-1)) + 1)
    result = _grown(maths, array, tuple(map(max, array.shape, needed)))
    result[np.ix_(rows, columns)] = part.reshape(block) if part.size > 1 else part
    return result


def _grown(maths: Arithmetic, array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    if shape == array.shape:
        maths.afford(array.size // 10)
        return array.copy()
    result = maths.filled(shape, 0.0)
    if array.size:
        result[: len(array), : array.shape[1]] = array
    return result


def _without(maths: Arithmetic, array: np.ndarray, indices: Sequence[Any]) -> np.ndarray:
    maths.afford(array.size)
    if len(indices) == 1 and 1 in array.shape and not isinstance(indices[0], slice):
        where = _positions(maths, indices[0], array.size).ravel()
        if len({*where}) < len(where):
            raise NotUnderstood("it deletes one entry twice")
        return np.delete(array, where, axis=int(len(array) == 1))
    rows, columns = _rows_and_columns(maths, array, indices)
    if isinstance(indices[1], slice):
        return np.delete(array, rows, axis=0)
    if isinstance(indices[0], slice):
        return np.delete(array, columns, axis=1)
    raise NotUnderstood("only whole rows or columns can be deleted")


def _rows_and_columns(
    maths: Arithmetic, array: np.ndarray, indices: Sequence[Any]
) -> list[np.ndarray]:
    if len(indices) != 2:
        raise NotUnderstood("arrays of more than two dimensions are not supported")
    pairs = zip(indices, array.shape, strict=True)
    return [_positions(maths, index, size).ravel("F") for index, size in pairs]


def _positions(maths: Arithmetic, index: Any, size: int) -> np.ndarray:
    if isinstance(index, slice):
        return np.arange(size)
    found = _index_array(maths, maths.matrix(index))
    if found.dtype == bool:
        where = np.flatnonzero(found.ravel("F"))
        if found.size == 1:
            return where.reshape(where.size, where.size)
        return where[None] if len(found) == 1 else where[:, None]
    if (found < 1).any():
        raise IndexError
    return found - 1


def _index_array(maths: Arithmetic, index: Any) -> np.ndarray:
    array = maths.array(index)
    numbers = maths.numbers(array)
    maths.risks += maths.is_python and kind_of(array) is float
    if array.size and all(isinstance(value_of(x), bool) for x in array.flat):
        return numbers.astype(bool)
    if numbers.dtype != float or not (abs(numbers) < 2**31).all() or (numbers % 1).any():
        raise NotUnderstood("an index must be a whole number")
    return numbers.astype(int)


def python_key(maths: Arithmetic, container: Any, index: Any) -> Any:
    """`index` in the plain form that a list, a dictionary or an array takes."""
    if isinstance(known(index), slice | str) or index is None or index is ...:
        return index
    if isinstance(container, dict):
        return index if getattr(index, "symbolic", False) else maths.number(index)
    if isinstance(index, SCALARS):
        if isinstance(value_of(index), bool) and not isinstance(container, list | tuple):
            raise NotUnderstood("a single truth value as an index is not supported")
        if isinstance(container, SymbolicMatrix):
            return divmod(range(container.size)[maths.whole(index)], container.shape[1])
        return maths.whole(index)
    if not isinstance(index, tuple):
        return _index_array(maths, index)
    key = tuple(python_key(maths, None, part) for part in index)
    if arrays := [
        (x.sum(),) if x.dtype == bool else x.shape for x in key if isinstance(x, np.ndarray)
    ]:
        whole = [size for size, x in zip(container.shape, key, strict=False) if x is ...]
        whole += [n for n, x in zip(container.shape, key, strict=False) if isinstance(x, slice)]
        maths.afford(*np.broadcast_shapes(*arrays), *whole, *container.shape[len(key) :])
    return key


def python_part(maths: Arithmetic, container: Any, index: Any) -> Any:
    part = _part(maths, container, index)
    is_emptied = isinstance(container, np.ndarray) and not np.size(part)
    if is_emptied and kind_of(container) is not float:
        raise NotUnderstood("an empty array is supported only for decimal numbers")
    return part


def _part(maths: Arithmetic, container: Any, index: Any) -> Any:
    if type(container) is dict:
        return field_of(container, python_key(maths, container, index))
    if not isinstance(known(container), np.ndarray | list | tuple | str):
        raise NotUnderstood("only lists, dictionaries and arrays can be indexed")
    key = python_key(maths, container, index)
    if isinstance(container, SymbolicMatrix) and isinstance(key, slice):
        return list(container.flat)[key]
    if isinstance(key, np.ndarray):
        maths.afford(key.size, *container.shape[key.ndim if key.dtype == bool else 1 :])
    elif isinstance(key, slice):
        maths.afford(len(container))
    part = container[key]
    if isinstance(part, SymbolicMatrix):
        part = part.copy()
    if not isinstance(part, Matrix) or part.ndim == 2:
        return part
    if part.ndim != 1:
        raise NotUnderstood("a matrix has two dimensions")
    is_column = isinstance(key, tuple) and isinstance(key[-1], int) and len(key) == 2
    return part[:, None] if is_column else part[None]


def python_change(run: Run, container: Any, index: Any, new: Any) -> None:
    """Do container[index] = new in place, so that every view of an array sees it."""
    key = python_key(run.maths, known(container), index)
    if isinstance(container, np.ndarray):
        old, new = _part(run.maths, container, index), fitted(run, container, new)
        if isinstance(new, np.ndarray) and not isinstance(old, np.ndarray):
            raise NotUnderstood("it puts several numbers in the place of one")
        run.maths.afford(np.size(old))
        if isinstance(container, Matrix) and np.shape(new) == np.shape(old) and np.ndim(new):
            new = new.reshape(container[key].shape)
    elif isinstance(key, slice) or not isinstance(container, list | dict):
        raise NotUnderstood("changing part of this is not supported")
    run.touch(container)
    container[key] = new


def fitted(run: Run, array: np.ndarray, new: Any) -> Any:
    """`new` in the number type of the array that it is about to go into."""
    run.touch(array)
    given, kind = np.asarray(run.maths.array(new)), kind_of(array)
    part = np.array([converted(x, kind) for x in given.flat], object).reshape(given.shape)
    is_doubtful = kind is float and bits(array.flat[:64]) & run.maybe_whole
    if is_doubtful and not are_whole(part) and are_whole(array):
        raise NotUnderstood(
            "whether lambdify gave integers there, which cut decimals, is not known"
        )
    if kind is int and (run.maths.numbers(part) != run.maths.numbers(given)).any():
        run.remark(part, "writes into an array of integers, so NumPy cuts off the decimals")
    return part.item() if part.size == 1 else part


def kind_of(array: np.ndarray) -> type:
    """An array's type of number, which all of its entries share."""
    kind = type(value_of(known(array.flat[0]))) if array.size else float
    return kind if kind in (bool, int, complex) else float
