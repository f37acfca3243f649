"""The arrays that objects keep for kernels from one step to the next."""

import weakref
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

_copies: dict[int, Any] = {}
"""The copy of each borrowed array, by the array's id, so that objects which shared an array share its copy."""


def _owned(value: Any) -> Any:
    if isinstance(value, tuple):
        parts = map(_owned, value)
        return value._make(parts) if hasattr(value, "_make") else tuple(parts)
    if not isinstance(value, np.ndarray) or (value.flags.owndata and value.flags.writeable):
        return value
    if id(value) not in _copies:
        _copies[id(value)] = np.array(value, order="C")
        weakref.finalize(value, _copies.pop, id(value))
    return _copies[id(value)]


class OwnsArrays:
    """The base of every class that keeps arrays for kernels, as attributes or in tuples. It copies them when
    unpickled.

    With pickle's protocol 5, and with Dask and joblib, an array can come back read-only, memory-mapped, or sharing
    its memory with the original. Kernels write to their arrays without checking.
    """

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: _owned(value) for name, value in state.items()})


Memory = TypeVar("Memory")


class Workspace(OwnsArrays, Generic[Memory]):
    """Builds its memory on first use, and again whenever the sizes that it was built for change."""

    def __init__(self) -> None:
        self._sizes: tuple[object, ...] | None = None

    def forget(self) -> None:
        self._sizes = None

    def fit(self, sizes: tuple[object, ...], build: Callable[[], Memory]) -> Memory:
        """Return the memory. `build` makes it anew if `sizes` differs from the last call's."""
        if sizes != self._sizes:
            self.forget()  # or an interrupt could leave the new memory under the old sizes
            self._memory = build()
            self._sizes = sizes
        return self._memory
