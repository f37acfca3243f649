"""Fresh arrays in memory that has been used before.

The system takes a large array's memory back when it is dropped, and handing it out again costs more than a step.
"""

import math
import weakref
from typing import Any

import numpy as np

from m2m_env.core.codes import Singles

_SMALL = 2**15
"""Up to this many values, NumPy's own memory is as quick."""
_MOST_KEPT = 3


class Recycler:
    """It uses a block again only when the array that it last held, and every view of that, is gone."""

    def __init__(self) -> None:
        self._blocks: list[tuple[Any, weakref.ref[Singles]]] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return Recycler, ()

    def empty(self, shape: tuple[int, ...]) -> Singles:
        size = math.prod(shape)
        if size <= _SMALL:
            return np.empty(shape, np.float32)
        for index, (block, user) in enumerate(self._blocks):
            if user() is None and len(block) == size:
                del self._blocks[index]
                break
        else:
            block = np.empty(size, np.float32).data
        # The base of this array is no array, so every view refers to this one.
        flat = np.frombuffer(block, np.float32)
        self._blocks = [(block, weakref.ref(flat)), *self._blocks[: _MOST_KEPT - 1]]
        return flat.reshape(shape)
