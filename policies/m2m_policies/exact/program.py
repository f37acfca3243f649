"""The program: the most jobs, and then the least travel.

Robots flow from their last fixed job through the places of their queues. The variables are of three kinds:

- an *opening*: this robot drives first to this start;
- a *job*: this task is done in this place of some queue, from this start to this destination;
- a *link*: so many robots drive from this destination, after this place, to this start.
"""

from typing import Any, NamedTuple

import numpy as np

from m2m_env.grid.cells import Cells
from m2m_env.grid.floor import Floor
from m2m_env.grid.shortest_paths import FAR
from m2m_env.jit.arrays import NONE, Floats, Longs
from m2m_env.state.codes import DESTINATION, TASK, Allocation


class Choice(NamedTuple):
    """A free task, and the cells that it can still use."""

    task: int
    starts: Cells
    destinations: Cells
    holds_start: bool  # whether it keeps other jobs off its start
    holds_destination: bool


class Program(NamedTuple):
    openings: Longs  # (n, 3) robot, place, start
    jobs: Longs  # (n, 4) choice, place, start, destination
    links: Longs  # (n, 3) place, destination, start
    costs: Floats  # of the three in turn
    matrix: Any  # the constraints' left sides, sparse
    lower: Floats
    upper: Floats


def _cells_of(choices: list[Choice]) -> tuple[Cells, Cells]:
    starts, destinations = zip(*((choice.starts, choice.destinations) for choice in choices), strict=True)
    return np.unique(np.concatenate(starts)), np.unique(np.concatenate(destinations))


def _lengths(fixed: Allocation) -> Longs:
    return np.count_nonzero(fixed[:, :, TASK] != NONE, axis=1)


def count_variables(fixed: Allocation, choices: list[Choice]) -> int:
    (starts, destinations), lengths = map(len, _cells_of(choices)), _lengths(fixed)
    places = fixed.shape[1] - int(lengths.min())
    pairs = sum(len(choice.starts) * len(choice.destinations) for choice in choices)
    return (
        int((lengths < fixed.shape[1]).sum()) * starts
        + places * pairs
        + max(0, places - 1) * destinations * starts
    )


def _product(*axes: Any) -> Longs:
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes)).astype(np.int64)


def build_program(
    floor: Floor, cells: Cells, fixed: Allocation, choices: list[Choice], idle_penalty: float
) -> Program:
    """`cells` are the robots', and `fixed` has the jobs that they keep. Some robot must have room for more."""
    (starts, destinations), lengths = _cells_of(choices), _lengths(fixed)
    places = np.arange(lengths.min(), fixed.shape[1])
    last_cells = np.where(lengths > 0, fixed[np.arange(len(fixed)), lengths - 1, DESTINATION], cells)
    robots, firsts = _product(np.flatnonzero(lengths < fixed.shape[1]), starts).T
    kinds = [
        np.column_stack([robots, lengths[robots], firsts]),
        np.concatenate(
            [_product([n], places, each.starts, each.destinations) for n, each in enumerate(choices)]
        ),
        _product(places[:-1], destinations, starts),
    ]
    steps = [
        floor.distance(last_cells[robots], firsts),
        *(floor.distance(k[:, -2], k[:, -1]) for k in kinds[1:]),
    ]
    openings, jobs, links = (kind[way < FAR] for kind, way in zip(kinds, steps, strict=True))
    approach, haul, between = (way[way < FAR] for way in steps)

    # A job is worth more than all travel and penalties together, or it would be best to assign nothing.
    longest = max(int(way.max(initial=0)) for way in (approach, haul, between))
    worth = 2 * min(len(choices), len(fixed) * len(places)) * longest + idle_penalty * len(fixed) + 1
    costs = np.concatenate(
        [approach - idle_penalty * (openings[:, 1] == 0), haul - worth, between], dtype=float
    )
    return Program(openings, jobs, links, costs, *_constrain(openings, jobs, links, choices, floor.grid.size))


def _constrain(
    openings: Longs, jobs: Longs, links: Longs, choices: list[Choice], cells: int
) -> tuple[Any, Floats, Floats]:
    from scipy.sparse import csr_matrix, vstack

    total = len(openings) + len(jobs) + len(links)
    opening, job, link = np.split(np.arange(total), np.cumsum([len(openings), len(jobs)]))
    choice, place, start, destination = jobs.T
    holds_start, holds_destination = np.array([each[3:] for each in choices])[choice].T

    def rows(lower: float, upper: float, *terms: tuple[Any, Longs, int]) -> tuple[Any, Floats, Floats]:
        """One constraint for each distinct key. A term is keys, their variables, and a sign."""
        keys, row = np.unique(np.concatenate([term[0] for term in terms]), return_inverse=True)
        signs = np.concatenate([np.full(len(variables), sign) for _, variables, sign in terms])
        matrix = csr_matrix((signs, (row, np.concatenate([term[1] for term in terms]))), (len(keys), total))
        return matrix, np.full(len(keys), lower), np.full(len(keys), upper)

    blocks = [
        # Each robot opens once, and each task is done once.
        rows(0, 1, (openings[:, 0], opening, 1)),
        rows(0, 1, (choice, job, 1)),
        # In each place, as many jobs leave a start as robots arrive there.
        rows(
            0,
            0,
            (place * cells + start, job, 1),
            (openings[:, 1] * cells + openings[:, 2], opening, -1),
            ((links[:, 0] + 1) * cells + links[:, 2], link, -1),
        ),
        # No more robots go on from a destination than have brought a job there.
        rows(0, np.inf, (place * cells + destination, job, 1), (links[:, 0] * cells + links[:, 1], link, -1)),
        # A cell holds one item.
        rows(0, 1, (start[holds_start], job[holds_start], 1)),
        rows(0, 1, (destination[holds_destination], job[holds_destination], 1)),
    ]
    matrices, lower, upper = zip(*blocks, strict=True)
    return vstack(matrices), np.concatenate(lower), np.concatenate(upper)


def read_solution(program: Program, values: Floats, fixed: Allocation, choices: list[Choice]) -> Allocation:
    """Follow each robot through an opening, a job, a link, a job and so on, and use up one unit at each hop."""
    counts = np.split(np.rint(values).astype(int), np.cumsum([len(program.openings), len(program.jobs)]))
    openings, jobs, links = (
        np.repeat(kind, count, axis=0).tolist() for kind, count in zip(program, counts, strict=False)
    )
    allocation = fixed.copy()
    for robot, place, start in openings:
        while start is not None:
            jobs.remove(job := next(job for job in jobs if job[1:3] == [place, start]))
            allocation[robot, place] = choices[job[0]].task, start, job[3]
            if link := next((link for link in links if link[:2] == [place, job[3]]), None):
                links.remove(link)
            place, start = place + 1, link[2] if link else None
    return allocation
