"""The Hungarian method, from SciPy."""

import functools
from typing import Any

from m2m_env.jit.arrays import Floats, Longs


@functools.cache
def load_solver() -> Any:
    """Import SciPy's solver. That takes a good part of a second, so allocators that need it call this at reset."""
    from scipy.optimize import linear_sum_assignment

    return linear_sum_assignment


def match(costs: Floats) -> tuple[Longs, Longs]:
    """The rows and columns of a largest matching with the least total cost."""
    return load_solver()(costs)
