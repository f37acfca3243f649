"""How a robot gets, by way of its drop, to its next start."""

from m2m_env.allocation.aisle_occupancy import DROP, PICK, aisle_wait, planned_cell
from m2m_env.allocation.cheapest import nearest_destination, tie_break
from m2m_env.allocation.job_index import JobIndex, least_haul, open_cells, set_of, wait_at
from m2m_env.allocation.travel_times import arrival_time, through_errands
from m2m_env.grid.cells import Cells
from m2m_env.grid.graph import distance
from m2m_env.grid.shortest_paths import FAR
from m2m_env.jit.arrays import NONE, int64, unsigned
from m2m_env.jit.decorators import inline, inner
from m2m_env.sim.destinations import TO_FIXED_CELL, TO_STATION, destination_set, has_fixed_destination
from m2m_env.state.accessors import are_shared, is_shared
from m2m_env.state.codes import DESTINATION, TaskKind
from m2m_policies.matching.cost_tables import NEVER, SHORTLIST, CostTables, is_sparse, loyalty_of
from m2m_policies.matching.nearby_search import MOST_WANTED, list_open, needs_search
from m2m_policies.matching.station_turns import wait_behind_others


@inline
def arrival(job_index: JobIndex, robot: int, cell: int) -> int:
    """When a carrier could drop on a cell. Even where it stands, that takes a step."""
    state, wait = job_index.state, job_index.state.robot_wait[robot]
    here, time = through_errands(
        state, job_index.graph, int64(state.robot_task[robot]), int64(state.robot_cell[robot]), int64(wait)
    )
    return max(wait + 1, arrival_time(job_index.graph, here, time, cell))


@inline
def visit_cost(
    job_index: JobIndex, tables: CostTables, robot: int, purpose: int, cell: int, time: int
) -> float:
    """What a visit costs beyond the steps to it."""
    loyal = cell == planned_cell(tables.occupancy, robot, purpose)
    wait = max(
        aisle_wait(tables.occupancy, robot, cell, time), wait_behind_others(job_index, tables, robot, cell)
    )
    return tables.penalties[0]["traffic"] * wait - loyalty_of(tables, robot) * loyal


@inner
def _list_drops_near(job_index: JobIndex, tables: CostTables, robot: int, which: int) -> int:
    """Find the open destinations near a carrier, and add its present one however far that is. Returns their number."""
    search, here, own = (
        tables.search,
        job_index.state.robot_cell[robot],
        job_index.state.allocation[robot, 0, DESTINATION],
    )
    count = list_open(job_index, search, here, which, MOST_WANTED)
    for cell in search.found[:count]:
        if cell == own:
            return count
    search.found[count], search.steps[own] = own, distance(job_index.graph, here, own)
    return count + 1


@inner
def _rank_drops(
    job_index: JobIndex, tables: CostTables, robot: int, cells: Cells, were_searched: bool
) -> None:
    """Make the cheapest of `cells` the robot's shortlist of drops."""
    drops, costs, times = tables.drops[robot], tables.drop_cost[robot], tables.drop_time[robot]
    steal, loyalty, drop_price = tables.penalties[0]["steal"], loyalty_of(tables, robot), tables.drop_price
    drops[:], costs[:], wait = NONE, NEVER, job_index.state.robot_wait[robot]
    for cell in cells:
        time = wait + max(1, tables.search.steps[cell]) if were_searched else arrival(job_index, robot, cell)
        price = drop_price[unsigned(cell)]
        if time + price - loyalty < costs[-1] and not job_index.claims.destination[cell]:
            cost = (
                time + price + visit_cost(job_index, tables, robot, DROP, cell, time) + tie_break(robot, cell)
            )
            cost += steal * (NONE != tables.bound_for[cell] != robot)
            place = SHORTLIST
            while place > 0 and costs[place - 1] > cost:
                place -= 1
                if place + 1 < SHORTLIST:
                    drops[place + 1] = drops[place]
                    costs[place + 1] = costs[place]
                    times[place + 1] = times[place]
            if place < SHORTLIST:
                drops[place], costs[place], times[place] = cell, cost, time


@inner
def shortlist_drops(job_index: JobIndex, tables: CostTables, robot: int) -> None:
    """List a carrier's cheapest unclaimed destinations. A robot that carries nothing gets the cell that it is on."""
    state, task = job_index.state, job_index.state.robot_task[robot]
    if task == NONE or has_fixed_destination(state, task):
        drops, costs, times = tables.drops[robot], tables.drop_cost[robot], tables.drop_time[robot]
        drops[:], costs[:] = NONE, NEVER
        drops[0] = state.robot_cell[robot] if task == NONE else state.task_destination[task]
        costs[0] = times[0] = state.robot_wait[robot] if task == NONE else arrival(job_index, robot, drops[0])
        return
    which, search, count = destination_set(job_index.state, task), tables.search, 0
    # On the second call in a step, a large fleet only ranks again what is left of the first shortlist.
    for place in range(SHORTLIST if is_sparse(tables) else 0):
        cell = tables.drops[robot, place]
        if cell != NONE and not job_index.claims.destination[cell]:
            search.found[count], search.steps[cell] = (
                cell,
                tables.drop_time[robot, place] - state.robot_wait[robot],
            )
            count += 1
    if count == 0 and needs_search(job_index, search, which):
        count = _list_drops_near(job_index, tables, robot, which)
    cells = search.found[:count] if count else open_cells(job_index, which)
    _rank_drops(job_index, tables, robot, cells, count > 0)


@inline
def route_to(job_index: JobIndex, tables: CostTables, robot: int, start: int) -> tuple[float, int, int]:
    """Returns the cost of reaching `start`, the index on the shortlist of the drop on the way, and the time of
    arrival.
    """
    least, best, time, carried = NEVER, 0, 0, job_index.state.robot_task[robot]
    carries = carried != NONE
    chooses = carries and not has_fixed_destination(job_index.state, carried)
    for place in range(SHORTLIST):
        drop = tables.drops[robot, place]
        if drop == NONE:
            break
        steps = distance(job_index.graph, start, drop)
        cost = tables.drop_cost[robot, place] + max(steps, 1 - carries)
        cost += tables.passing_price[drop] * chooses
        if cost < least:
            least, best, time = cost, place, tables.drop_time[robot, place] + steps
    drop = tables.drops[robot, best]
    same_aisle = tables.occupancy.mouth[start] == tables.occupancy.mouth[drop]
    joins_a_queue = (
        is_shared(job_index.state, start) and job_index.sites.gate[start] != job_index.sites.gate[drop]
    )
    if same_aisle and not joins_a_queue:
        return (
            least - loyalty_of(tables, robot) * (start == planned_cell(tables.occupancy, robot, PICK)),
            best,
            time,
        )
    return least + visit_cost(job_index, tables, robot, PICK, start, time), best, time


@inline
def relay_route(job_index: JobIndex, tables: CostTables, robot: int, task: int) -> tuple[float, int]:
    """The cost of a *relay*, and its drop: storing the carried item, and picking it up again for an outbound task."""
    state, carried, least, best = job_index.state, job_index.state.robot_task[robot], NEVER, 0
    inbound = carried != NONE and state.task_kind[carried] == TaskKind.INBOUND
    if (
        tables.penalties[0]["relays"]
        and inbound
        and state.task_kind[task] == TaskKind.OUTBOUND
        and state.task_sku[task] == state.task_sku[carried]
    ):
        for place in range(SHORTLIST):
            drop = tables.drops[robot, place]
            if (
                drop != NONE
                and tables.drop_cost[robot, place] + 1 + least_haul(job_index, task, drop) < least
            ):
                least, best = tables.drop_cost[robot, place] + 1 + least_haul(job_index, task, drop), place
    return least, best


@inner
def any_destination(
    job_index: JobIndex, tables: CostTables, task: int, start: int, salt: int
) -> tuple[int, int]:
    """Like `nearest_destination`, but a large fleet looks only at the few cells nearest the start."""
    search, which, best, least = tables.search, set_of(job_index, task), NONE, FAR
    if which == TO_FIXED_CELL or not needs_search(job_index, search, which):
        return nearest_destination(job_index, task, start, salt)
    has_queues = which == TO_STATION and are_shared(job_index.state)
    for cell in search.found[: list_open(job_index, search, start, which, MOST_WANTED if has_queues else 1)]:
        if search.steps[cell] + wait_at(job_index, cell) < least:
            best, least = int64(cell), search.steps[cell] + wait_at(job_index, cell)
    return best, least
