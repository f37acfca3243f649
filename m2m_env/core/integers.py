"""Users' arrays as the one type that kernels take: fresh, writable, contiguous `int32`."""

from typing import Any

import numpy as np

from m2m_env.core.codes import Ints
from m2m_env.errors import InputError


def read_whole_numbers(name: str, value: Any) -> Ints:
    """A copy, of any shape. Floats are taken if they are whole; nothing is rounded or wrapped."""
    try:
        array = np.asarray(value)
        if array.dtype == np.int32:
            return array.copy()
        if array.dtype.kind not in "biufO":
            raise TypeError(f"it holds {array.dtype}")
        with np.errstate(invalid="ignore"):
            copy = array.astype(np.int32, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be an array of whole numbers: {error}") from None
    if np.any(changed := copy != array):
        raise InputError(f"{name} holds {array[changed][0]}, which is out of range or not a whole number")
    return copy


def read_integers(name: str, value: Any, shape: tuple[int, ...]) -> Ints:
    """Like `read_whole_numbers`, for an array that must have this shape and an integer type."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} is ragged; it needs shape {shape}") from None
    if array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}, not {shape}")
    if array.dtype.kind not in "iu":
        raise InputError(f"{name} must hold integers, not {array.dtype}")
    return read_whole_numbers(name, array)


def read_indices(name: str, value: Any, shape: tuple[int, ...], count: int) -> Ints:
    """Like `read_integers`, for values from 0 to `count - 1`."""
    array = read_integers(name, value, shape)
    if array.view(np.uint32).max() >= count:
        bad = array[(array < 0) | (array >= count)].flat[0]
        raise InputError(f"{name} holds {bad}; it takes 0 to {count - 1}")
    return array
