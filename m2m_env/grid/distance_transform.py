"""The distance from every cell to the nearest of many sources, up to a small limit.

The whole map is swept as bytes once for each step, which vector instructions do far faster than a breadth-first
search.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from m2m_env.grid.cells import CellKind
from m2m_env.jit.arrays import Ints, int64, unsigned
from m2m_env.jit.decorators import inline, inner

Bytes: TypeAlias = NDArray[np.uint8]
REACH = 16
"""Longer distances count as this."""


class DistanceTransform(NamedTuple):
    steps: Bytes  # (2, cells + 2 * columns) the result, and working memory, with a spare row at each end
    least: Bytes  # (3, cells) masks that are REACH on walls, in the first column, and in the last column


def new_distance_transform(grid: Ints) -> DistanceTransform:
    least = np.zeros((3, *grid.shape), np.uint8)
    least[0, grid == CellKind.WALL] = least[1, :, 0] = least[2, :, -1] = REACH
    return DistanceTransform(
        np.full((2, grid.size + 2 * grid.shape[1]), REACH, np.uint8), least.reshape(3, -1).copy()
    )


@inline
def _columns(transform: DistanceTransform) -> int:
    return (transform.steps.shape[1] - transform.least.shape[1]) >> 1


@inline
def clear_sources(transform: DistanceTransform) -> None:
    transform.steps[0] = REACH


@inline
def add_source(transform: DistanceTransform, cell: int) -> None:
    transform.steps[0, unsigned(_columns(transform) + cell)] = 0


@inline
def steps_to_source(transform: DistanceTransform, cell: int) -> int:
    return int64(transform.steps[0, unsigned(_columns(transform) + cell)])


@inner
def _sweep(transform: DistanceTransform, old: Bytes, new: Bytes) -> None:
    """Give each cell the least of its old distance and those of its neighbours plus one."""
    columns, (walls, first, last) = (
        _columns(transform),
        (transform.least[0], transform.least[1], transform.least[2]),
    )
    left, here, right, below, out = (
        old[columns - 1 :],
        old[columns:],
        old[columns + 1 :],
        old[2 * columns :],
        new[columns:],
    )
    for cell in range(len(walls)):
        beside = min(max(left[cell], first[cell]), max(right[cell], last[cell]))
        through = np.uint8(min(beside, min(old[cell], below[cell])) + 1)
        out[cell] = max(min(here[cell], through), walls[cell])


@inner
def compute_distances(transform: DistanceTransform) -> None:
    for _ in range(REACH // 2):
        _sweep(transform, transform.steps[0], transform.steps[1])
        _sweep(transform, transform.steps[1], transform.steps[0])
