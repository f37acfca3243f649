"""What each task would cost each robot, in steps."""

from m2m_env.allocation.aisle_occupancy import HERE, note_visit
from m2m_env.allocation.cheapest import nearest_destination
from m2m_env.allocation.job_index import JobIndex, list_offers, next_alike, open_cells
from m2m_env.grid.graph import distance, distance_from
from m2m_env.jit.arrays import NONE, Floats
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.sim.destinations import TO_STORAGE
from m2m_env.state.accessors import are_shared, is_shared
from m2m_env.state.codes import DESTINATION, TaskKind
from m2m_policies.matching.cost_tables import CostTables
from m2m_policies.matching.routes import relay_route, route_to, shortlist_drops
from m2m_policies.matching.station_turns import add_planned_turns, wait_behind_others

_NEARBY = 12  # a start farther from a robot's best drop is priced by way of that drop alone
LONGEST_DETOUR = 40


@inner
def _onward_cost(job_index: JobIndex, tables: CostTables, task: int, start: int, haul: int) -> float:
    """The cost of a job from its start on, given its least `haul`.

    An inbound item needs a cell that no carrier wants.
    """
    if job_index.state.task_kind[task] == TaskKind.TRANSFER:
        return float(haul)
    if job_index.state.task_kind[task] == TaskKind.OUTBOUND:
        if are_shared(job_index.state):
            haul = nearest_destination(job_index, task, start, 0)[1]
        return haul + tables.start_price[start]
    least, bound_for, drop_price = float(haul + LONGEST_DETOUR), tables.bound_for, tables.drop_price
    for cell in open_cells(job_index, TO_STORAGE):
        if bound_for[cell] == NONE:
            least = min(least, distance(job_index.graph, cell, start) + drop_price[cell])
    return least + tables.start_price[start]


@inline
def _price_start(job_index: JobIndex, tables: CostTables, start: int, onward: float, prices: Floats) -> None:
    for robot in range(len(prices)):
        drop = tables.drops[robot, 0]
        steps = distance_from(job_index.graph, start, drop)
        rough = tables.drop_cost[robot, 0] + steps + onward
        if steps > _NEARBY:
            wait = wait_behind_others(job_index, tables, robot, start)
            prices[robot] = min(prices[robot], rough + tables.penalties[0]["traffic"] * wait)
        else:
            prices[robot] = min(prices[robot], route_to(job_index, tables, robot, start)[0] + onward)


@inner
def plan_drops(job_index: JobIndex, tables: CostTables) -> None:
    """Note where the robots are and plan to be, and give each its shortlist of drops."""
    state = job_index.state
    add_planned_turns(job_index, tables)
    for robot in range(len(state.robot_cell)):
        note_visit(tables.occupancy, robot, HERE, state.robot_cell[robot], 0)
        if state.robot_task[robot] != NONE:
            destination = state.allocation[robot, 0, DESTINATION]
            tables.bound_for[destination] = NONE if is_shared(state, destination) else robot
    for robot in range(len(state.robot_cell)):
        shortlist_drops(job_index, tables, robot)


@kernel
def price_tasks(job_index: JobIndex, tables: CostTables, prices: Floats) -> int:
    """Fill one row of `prices`, over robots, for each free task. Returns the number of tasks."""
    state, offers, count, first = job_index.state, list_offers(job_index), 0, 0
    plan_drops(job_index, tables)
    while first < offers:
        task, last = job_index.offers[first]["task"], first
        while last < offers and job_index.offers[last]["task"] == task:
            last += 1
        for robot in range(len(state.robot_cell)):
            prices[count, robot] = relay_route(job_index, tables, robot, task)[0]
        for offer in job_index.offers[first:last]:
            onward = _onward_cost(job_index, tables, task, offer["start"], offer["haul"])
            _price_start(job_index, tables, offer["start"], onward, prices[count])
        row, first = count, last
        while task != NONE:  # the other outbound tasks of a SKU differ in age alone
            tables.tasks[count] = task
            for robot in range(len(state.robot_cell)):
                prices[count, robot] = prices[row, robot]
            count += 1
            task = next_alike(job_index, task) if state.task_kind[task] == TaskKind.OUTBOUND else NONE
    for row in range(count):
        for robot in range(len(state.robot_cell)):
            prices[row, robot] -= tables.worth[tables.tasks[row]]
    return count
