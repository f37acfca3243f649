"""Reusing the arrays of a step's result once the user has dropped every reference to them.

The operating system takes back the memory of a large array when it is freed, and mapping it again costs more than a
step.
"""

import math
from collections.abc import Callable
from sys import getrefcount
from typing import Any

import numpy as np

from m2m_env.jit.arrays import Singles
from m2m_env.jit.speedups import has_gil, is_on

_MOST_KEPT = 3
_CACHE_LINE = 64


def aligned_singles(shape: tuple[int, ...]) -> Singles:
    """Make an empty `float32` array that begins on a cache line, which makes vector writes faster."""
    size = math.prod(shape)
    block = np.empty(size + _CACHE_LINE // 4, np.float32)
    first = -block.ctypes.data % _CACHE_LINE // 4
    return block[first : first + size].reshape(shape)


class BufferPool:
    """Keeps the last few results, and hands one out again when its reference counts show that nobody holds it.

    A view or a tensor that uses an array's memory holds a reference to that array or to its base, so it is counted.
    """

    def __init__(self) -> None:
        self._kept: list[tuple[list[Any], int, int]] = []
        # Without the GIL, another thread may change a reference count while it is read.
        self._is_on = is_on("buffer_pool") and has_gil()

    def __reduce__(self) -> tuple[Any, ...]:
        return BufferPool, ()

    def take(self, build: Callable[[], list[Any]]) -> Any:
        """Return a result that nobody holds. `build` makes a new one, as a list of it, its arrays and their bases."""
        for held, last, total in self._kept:
            if getrefcount(held[-1]) == last and sum(map(getrefcount, held)) == total:
                return held[0]
        held = build()
        if not self._is_on:
            return held[0]
        self._kept = [
            (held, getrefcount(held[-1]), sum(map(getrefcount, held))),
            *self._kept[: _MOST_KEPT - 1],
        ]
        return held[0]
