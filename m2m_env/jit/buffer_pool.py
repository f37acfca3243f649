"""Using the arrays of a result again, once its receiver has let go of them all.

The system takes a large array's memory back when it is dropped, and handing that out again costs more than a step.
"""

from collections.abc import Callable
from sys import getrefcount
from typing import Any

import numpy as np

from m2m_env.jit.arrays import Singles

_MOST_KEPT = 3
_CACHE_LINE = 64


def aligned_singles(shape: tuple[int, ...]) -> Singles:
    """An empty array that begins on a cache line, so that vectors are written whole. Its views refer to its `base`."""
    size = int(np.prod(shape))
    block = np.empty(size + _CACHE_LINE // 4, np.float32)
    first = -block.ctypes.data % _CACHE_LINE // 4
    return block[first : first + size].reshape(shape)


class BufferPool:
    """Whatever uses an array's memory, be it a view or a tensor, holds a reference to that array or to its base."""

    def __init__(self) -> None:
        self._kept: list[tuple[list[Any], int, int]] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return BufferPool, ()

    def take(self, build: Callable[[], list[Any]]) -> Any:
        """`build` gives a new result, followed by every array in it and their bases."""
        for held, last, total in self._kept:
            if getrefcount(held[-1]) == last and sum(map(getrefcount, held)) == total:
                return held[0]
        held = build()
        self._kept = [
            (held, getrefcount(held[-1]), sum(map(getrefcount, held))),
            *self._kept[: _MOST_KEPT - 1],
        ]
        return held[0]
