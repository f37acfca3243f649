"""The pairs that a large fleet prices: each robot with the starts near its drop, and each group with robots near it."""

from typing import NamedTuple

import numpy as np

from m2m_env.allocation.job_index import JobIndex, least_haul, open_cells
from m2m_env.grid.cells import Cells
from m2m_env.grid.graph import distance
from m2m_env.jit.arrays import NONE, Floats, Ints, Longs, int64, ints, unsigned
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.sim.destinations import TO_STORAGE
from m2m_env.state.accessors import are_shared
from m2m_env.state.codes import START, TaskKind
from m2m_policies.matching.cost_tables import NEVER, CostTables, Pairs, best_drop, planned_task
from m2m_policies.matching.large_fleet.task_groups import TaskGroups, group_tasks
from m2m_policies.matching.nearby_search import (
    begin_search,
    expand,
    expand_within_quota,
    list_open,
    may_take,
    needs_search,
    take,
)
from m2m_policies.matching.prices import LONGEST_DETOUR, plan_drops
from m2m_policies.matching.routes import any_destination, relay_route, route_to

_STARTS_NEAR, _ROBOTS_NEAR, _ENDS_NEAR = 6, 3, 2
"""A robot gets 6 fixed starts and 6 items, a group gets 3 robots, and a start is priced by 2 destinations."""
_SHORT_SEARCH, _LONG_SEARCH = 120, 600
"""A search covers at most 120 cells once it has found something, and 600 until then."""
_URGENT = 4
"""So many groups of the greatest worth look for robots over the whole floor, so that no task is left in a corner."""


class NearPairs(NamedTuple):
    pairs: Pairs  # with room to spare
    starts: Cells  # for each pair; NONE for a relay
    size: Longs  # (1,) the number of pairs
    n_pairs: Ints  # (pool,) the pairs of each task
    onward: Floats  # (2, cells) the cost from each start on, once it has been asked for
    first_robot: Ints  # (cells,) a list of the robots whose best drop is here
    next_robot: Ints  # (robots,)


def new_near_pairs(job_index: JobIndex) -> NearPairs:
    robots, cells, pool = (
        len(job_index.state.robot_cell),
        len(job_index.state.grid),
        len(job_index.state.task_kind),
    )
    most = robots * (2 * _STARTS_NEAR + 3) + pool * _ROBOTS_NEAR
    pairs = Pairs(ints(most), ints(most), np.zeros(most))
    return NearPairs(
        pairs,
        ints(most),
        np.zeros(1, np.int64),
        ints(pool, 0),
        np.full((2, cells), NEVER),
        ints(cells),
        ints(robots),
    )


@inner
def _onward_cost(job_index: JobIndex, tables: CostTables, task: int, start: int) -> float:
    """The cost of a job from its start on, estimated from the nearest destinations alone."""
    kind, search = job_index.state.task_kind[task], tables.search
    if kind == TaskKind.TRANSFER:
        return 0.0
    if kind == TaskKind.OUTBOUND and not are_shared(job_index.state):
        return least_haul(job_index, task, start) + tables.start_price[start]
    if kind == TaskKind.OUTBOUND:
        return any_destination(job_index, tables, task, start, 0)[1] + tables.start_price[start]
    least, cells = (
        float(least_haul(job_index, task, start) + LONGEST_DETOUR),
        open_cells(job_index, TO_STORAGE),
    )
    searches = needs_search(job_index, search, TO_STORAGE)
    for cell in (
        search.found[: list_open(job_index, search, start, TO_STORAGE, _ENDS_NEAR)] if searches else cells
    ):
        if not job_index.claims.destination[cell]:
            steps = int64(search.steps[cell]) if searches else distance(job_index.graph, cell, start)
            least = min(least, steps + tables.drop_price[cell])
    return least + tables.start_price[start]


@inline
def _add_pair(near: NearPairs, robot: int, task: int, start: int) -> None:
    place = near.size[0]
    near.pairs.robots[place], near.pairs.tasks[place], near.starts[place] = robot, task, start
    near.size[0] += 1
    near.n_pairs[task] += 1


@inner
def _add_starts_near(
    job_index: JobIndex, tables: CostTables, groups: TaskGroups, near: NearPairs, robot: int
) -> None:
    search, at, fixed, items = tables.search, groups.at, 0, 0
    done, count = 0, begin_search(search, best_drop(job_index.state, tables, robot))
    while (
        done < min(count, _SHORT_SEARCH if fixed + items else _LONG_SEARCH)
        and min(fixed, items) < _STARTS_NEAR
    ):
        cell, done = search.cells[unsigned(done)], done + 1
        gate = job_index.sites.gate[unsigned(cell)]
        if at[0, unsigned(cell)] != NONE and fixed < _STARTS_NEAR and may_take(search, gate):
            _add_pair(near, robot, at[0, cell], cell)
            take(search, gate)
            fixed += 1
        if at[1, unsigned(cell)] != NONE and items < _STARTS_NEAR and may_take(search, gate):
            _add_pair(near, robot, at[1, cell], cell)
            take(search, gate)
            items += 1
        count = expand_within_quota(search, job_index, cell, count)


@inner
def _add_own_pairs(
    job_index: JobIndex, tables: CostTables, groups: TaskGroups, near: NearPairs, robot: int
) -> None:
    """Add the task that the robot planned to do next, and a relay of the item that it carries."""
    state, task, carried = (
        job_index.state,
        planned_task(job_index.state, robot),
        job_index.state.robot_task[robot],
    )
    if task != NONE and groups.of_task[task] != NONE:
        _add_pair(near, robot, task, state.allocation[robot, int(carried != NONE), START])
    if carried != NONE and state.task_kind[carried] == TaskKind.INBOUND and tables.penalties[0]["relays"]:  # noqa: SIM102
        if groups.of_sku[state.task_sku[carried]] != NONE:
            _add_pair(near, robot, groups.of_sku[state.task_sku[carried]], NONE)


@inner
def _add_robots_near(
    job_index: JobIndex, tables: CostTables, near: NearPairs, group: int, cells: int
) -> None:
    """Pair a group with the robots near its start. For outbound tasks, that is the item with the least haul."""
    state, search, start, found = job_index.state, tables.search, int64(job_index.state.task_start[group]), 0
    if state.task_kind[group] == TaskKind.OUTBOUND:
        start = item = int64(job_index.stock.first_item[state.task_sku[group]])
        while item != NONE:
            start = (
                item if least_haul(job_index, group, item) < least_haul(job_index, group, start) else start
            )
            item = int64(job_index.stock.next_item[item])
    if start == NONE:
        return
    done, count = 0, begin_search(search, start)
    while done < min(count, _SHORT_SEARCH if found else cells) and found < _ROBOTS_NEAR:
        cell, done = search.cells[unsigned(done)], done + 1
        robot = int64(near.first_robot[unsigned(cell)])
        while robot != NONE and found < _ROBOTS_NEAR:
            _add_pair(near, robot, group, start)
            robot, found = int64(near.next_robot[robot]), found + 1
        count = expand(search, job_index.graph.neighbour, cell, count)


@inner
def _price_pairs(job_index: JobIndex, tables: CostTables, groups: TaskGroups, near: NearPairs) -> None:
    """Price all pairs. The cells that carriers are bound for count as claimed meanwhile."""
    pairs, held = near.pairs, job_index.claims.destination
    for cell in range(len(held)):
        held[cell] = tables.bound_for[cell] != NONE
    for pair in range(near.size[0]):
        robot, task, start = pairs.robots[pair], pairs.tasks[pair], near.starts[pair]
        if start == NONE:
            pairs.prices[pair] = relay_route(job_index, tables, robot, task)[0] + groups.price[task]
            continue
        onward = near.onward[int(job_index.state.task_kind[task] == TaskKind.OUTBOUND)]
        if onward[start] == NEVER:
            onward[start] = _onward_cost(job_index, tables, task, start)
        pairs.prices[pair] = route_to(job_index, tables, robot, start)[0] + onward[start] + groups.price[task]
    held[:] = 0


@kernel
def price_near_pairs(
    job_index: JobIndex, tables: CostTables, groups: TaskGroups, near: NearPairs, by_worth: Longs
) -> int:
    """Find and price the pairs, and return their number. `by_worth` has the pool's slots, most worth first."""
    group_tasks(job_index, tables, groups)
    plan_drops(job_index, tables)
    for robot in range(len(tables.drops)):
        drop = best_drop(job_index.state, tables, robot)
        near.next_robot[robot], near.first_robot[drop] = near.first_robot[drop], robot
        _add_starts_near(job_index, tables, groups, near, robot)
        _add_own_pairs(job_index, tables, groups, near, robot)
    urgent = _URGENT
    for group in by_worth:
        if groups.of_task[group] == group and (urgent > 0 or near.n_pairs[group] == 0):
            _add_robots_near(
                job_index, tables, near, group, len(tables.bound_for) if urgent > 0 else _SHORT_SEARCH
            )
            urgent -= 1
    _price_pairs(job_index, tables, groups, near)
    return near.size[0]
