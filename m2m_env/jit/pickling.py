"""Unpickled objects get arrays of their own.

With pickle's protocol 5, and with Dask and joblib, an array can come back read-only, memory-mapped, or
sharing its memory with the original. Kernels write to their arrays without looking.
"""

import weakref
from typing import Any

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
    """The base of every class that keeps arrays for kernels, as attributes or in tuples."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: _owned(value) for name, value in state.items()})
