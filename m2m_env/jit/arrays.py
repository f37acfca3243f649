"""The array types and integer codes that kernels take."""

from collections.abc import Callable
from enum import EnumType, IntEnum
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

NONE = -1
"""No cell, task, SKU or robot."""
int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]
"""Widens an array element in a kernel. The members of a tuple, and all values of a variable, need one type."""

unsigned = np.uintp
"""Casts an index that is never negative. For a signed index, numba adds a test for counting from the end."""
Ints: TypeAlias = NDArray[np.int32]
Longs: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Singles: TypeAlias = NDArray[np.float32]
Flags: TypeAlias = NDArray[np.bool_]
Records: TypeAlias = NDArray[Any]


class _CodeType(EnumType):
    # NumPy looks for special attributes on the class of an operand, and discards any exception meanwhile. Python 3.11
    # would run Python code for that, in which a Ctrl-C could be raised and lost.
    __getattr__ = type.__getattribute__


class Code(IntEnum, metaclass=_CodeType):
    """The base of every enum whose members are compared with NumPy arrays."""


def ints(shape: int | tuple[int, ...], value: int = NONE) -> Ints:
    """Make an `int32` array that is filled with `value`. Kernels take no other arrays of small integers."""
    array = np.empty(shape, np.int32)
    array.fill(value)  # several times faster than np.full on small arrays
    return array
