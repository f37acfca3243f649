"""Users' arrays as the one type that kernels take: fresh, writable, contiguous `int32`."""

from typing import Any

import numpy as np

from m2m_env.errors import InputError
from m2m_env.jit.arrays import Ints, Longs, Records
from m2m_env.jit.decorators import kernel

_INT32 = np.dtype(np.int32)


def read_whole_numbers(name: str, value: Any) -> Ints:
    """Copy an array of any shape as `int32`. Floats are taken if they are whole; nothing is rounded or wrapped."""
    if type(value) is np.ndarray and value.dtype is _INT32:
        return value.copy()
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"it holds {array.dtype}")
        with np.errstate(invalid="ignore"):
            copy = array.astype(np.int32, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be an array of whole numbers: {error}") from None
    if np.any(changed := copy != array):
        raise InputError(f"{name} holds {array[changed][0]}, which is out of range or not a whole number")
    return copy


def _integer_array(name: str, value: Any, shape: tuple[int, ...]) -> Records:
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} is ragged; it needs shape {shape}") from None
    if array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}, not {shape}")
    if array.dtype.kind not in "iu":
        raise InputError(f"{name} must hold integers, not {array.dtype}")
    return array


def read_integers(name: str, value: Any, shape: tuple[int, ...]) -> Ints:
    """Like `read_whole_numbers`, for an array that must have this shape and an integer type."""
    if type(value) is np.ndarray and value.dtype is _INT32 and value.shape == shape:
        return value.copy()
    return read_whole_numbers(name, _integer_array(name, value, shape))


@kernel
def _narrow(wide: Longs, count: int, narrow: Ints) -> bool:
    """Copy `wide` into `narrow`, and return whether every value is from 0 to `count - 1`."""
    fits = True
    for index in range(len(wide)):
        narrow[index] = wide[index]
        fits &= (wide[index] >= 0) & (wide[index] < count)
    return fits


def read_indices(name: str, value: Any, shape: tuple[int, ...], count: int, out: Ints | None = None) -> Ints:
    """Like `read_integers`, for values from 0 to `count - 1`. `out` must be contiguous, and of the same size."""
    array, indices = _integer_array(name, value, shape), np.empty(shape, np.int32) if out is None else out
    wide = array if array.dtype == np.int64 and array.flags.carray else array.astype(np.int64, "C")
    if not _narrow(wide.ravel(), count, indices.ravel()):
        bad = array[(array < 0) | (array >= count)].flat[0]
        raise InputError(f"{name} holds {bad}; it takes 0 to {count - 1}")
    return indices
