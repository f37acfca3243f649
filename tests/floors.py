"""Seeded narrow floors, drawn as rows of text."""

import numpy as np
from scipy import ndimage

COMB = ["e#e#e#e#e#e"] * 4 + ["...........", "s#s#s#s#s#s"]
ROOMS = ["s.s.s.", "e.e.e.", "#####.", "##e.s.", "##e.s.", "#####.", "##e.s.", "##e.s."]
HALL = ["eeeeeeeeeeeeee"] * 4 + [".............."] * 4
TWO_STATIONS = ["eeeeeeeeee"] * 10 + ["..........", "s........s"]
EIGHT_STATIONS = ["." * 24, *[".ee" * 8] * 12, *["." * 24] * 4, "..i" * 4 + "..o" * 4]


def _beside(free, row, column):
    cells = ((row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1))
    return [cell for cell in cells if 0 <= cell[0] < free.shape[0] and 0 <= cell[1] < free.shape[1]]


def grown(rng, size, cells, loops=0.0):
    """A tree grown cell by cell. `loops` is the chance of accepting a cell that closes a loop."""
    free = np.zeros((size, size), bool)
    free[size // 2, size // 2] = True
    for _ in range(200 * cells):
        cell = tuple(rng.integers(size, size=2))
        touching = sum(free[other] for other in _beside(free, *cell))
        if free.sum() < cells and (touching == 1 or (touching > 1 and rng.random() < loops)):
            free[cell] = True
    return free


def maze(rng, size):
    """Long winding corridors with no loop."""
    free, trail = np.zeros((size, size), bool), [(0, 0)]
    free[0, 0] = True
    while trail:
        row, column = trail[-1]
        ends = [(2 * r - row, 2 * c - column) for r, c in _beside(free, row, column)]
        ends = [end for end in ends if min(end) >= 0 and max(end) < size and not free[end]]
        if ends:
            trail.append(end := ends[rng.integers(len(ends))])
            free[end] = free[(row + end[0]) // 2, (column + end[1]) // 2] = True
        else:
            trail.pop()
    return free


def rooms(rng, size):
    """Small rooms, joined by the corridors of a maze."""
    free = maze(rng, size)
    for row, column in 2 * rng.integers(size // 2, size=(3, 2)):
        free[row : row + 2, column : column + rng.integers(2, 4)] = True
    return free


NARROW = {
    "tree": lambda rng: grown(rng, 9, 36),
    "maze": lambda rng: maze(rng, 9),
    "rooms": lambda rng: rooms(rng, 9),
}


def furnished(rng, free):
    """A grid whose free cells are storage, stations and floor."""
    grid = np.ones(free.shape, int)
    grid[free] = rng.permutation(np.resize([2, 3, 2, 0], free.sum()))
    return grid


def well_formed(rng):
    """Rows of endpoints between corridors one cell wide, with 6 parking cells or more."""
    width, rows = rng.integers(5, 9), []
    for band in range(rng.integers(2, 4)):
        kinds = "".join(rng.permutation(list("rrres" + "".join(rng.choice(list("eeesr#"), width - 5)))))
        rows += (
            [f".{kinds}."] + [f".{'#' * width}."] * (band == 0 and rng.random() < 0.5) + ["." * (width + 2)]
        )
    return ["." * (width + 2), *rows]


def is_solvable(floor, robots):
    """Whether the empty cells outnumber the longest stretch without a junction, so that any robot can go anywhere."""
    exits = (floor.graph.neighbour[:, 1:] >= 0).sum(axis=1).reshape(floor.grid.shape)
    stretches = ndimage.label((exits == 1) | (exits == 2))[0]
    return (exits > 0).sum() - robots >= np.bincount(stretches.ravel())[1:].max() + 3
