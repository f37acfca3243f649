"""Short distances to the nearest of many cells.

Whole maps of bytes are swept once for each step, which vector instructions do far sooner than a search.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from m2m_env.grid.cells import CellKind
from m2m_env.jit.arrays import Ints, unsigned
from m2m_env.jit.decorators import inline, inner

Bytes: TypeAlias = NDArray[np.uint8]
REACH = 16
"""Longer distances count as this."""


class Ripples(NamedTuple):
    steps: Bytes  # (2, cells + 2 * columns) the result, and working memory, with a spare row at each end
    least: Bytes  # (3, cells) REACH for walls, for the first column and for the last; otherwise 0


def new_ripples(grid: Ints) -> Ripples:
    least = np.zeros((3, *grid.shape), np.uint8)
    least[0, grid == CellKind.WALL] = least[1, :, 0] = least[2, :, -1] = REACH
    return Ripples(np.full((2, grid.size + 2 * grid.shape[1]), REACH, np.uint8), least.reshape(3, -1).copy())


@inline
def _columns(ripples: Ripples) -> int:
    return (ripples.steps.shape[1] - ripples.least.shape[1]) >> 1


@inline
def clear_sources(ripples: Ripples) -> None:
    ripples.steps[0] = REACH


@inline
def add_source(ripples: Ripples, cell: int) -> None:
    ripples.steps[0, unsigned(_columns(ripples) + cell)] = 0


@inline
def steps_to_source(ripples: Ripples, cell: int) -> int:
    return np.int64(ripples.steps[0, unsigned(_columns(ripples) + cell)])  # type: ignore[return-value]


@inner
def _sweep(ripples: Ripples, old: Bytes, new: Bytes) -> None:
    columns, (walls, first, last) = _columns(ripples), (ripples.least[0], ripples.least[1], ripples.least[2])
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
def ripple(ripples: Ripples) -> None:
    for _ in range(REACH // 2):
        _sweep(ripples, ripples.steps[0], ripples.steps[1])
        _sweep(ripples, ripples.steps[1], ripples.steps[0])
