"""How a robot gets, by way of its drop, to its next start."""

from m2m_env.allocation.aisle_occupancy import DROP, PICK, delay, planned_cell
from m2m_env.allocation.cheapest import destination_set, nearest_destination, tie_break
from m2m_env.allocation.job_index import Market, wait_at
from m2m_env.grid.cells import Cells
from m2m_env.grid.graph import distance, distance_from
from m2m_env.grid.shortest_paths import FAR
from m2m_env.jit.arrays import NONE, unsigned
from m2m_env.jit.decorators import inline, inner
from m2m_env.state.accessors import are_shared, is_shared
from m2m_env.state.codes import DESTINATION, TaskKind
from m2m_policies.matching.cost_tables import NEVER, SHORTLIST, Desk, is_sparse, loyalty_of
from m2m_policies.matching.nearby_search import MOST_WANTED, list_open, needs_walk
from m2m_policies.matching.station_turns import wait_behind_others


@inline
def arrival(market: Market, robot: int, cell: int) -> int:
    state = market.state
    return state.robot_wait[robot] + max(1, distance_from(market.graph, state.robot_cell[robot], cell))


@inline
def visit_cost(market: Market, desk: Desk, robot: int, purpose: int, cell: int, time: int) -> float:
    """What a visit costs beyond the steps to it."""
    loyal = cell == planned_cell(desk.visits, robot, purpose)
    wait = max(delay(desk.visits, robot, cell, time), wait_behind_others(market, desk, robot, cell))
    return desk.habits[0]["traffic"] * wait - loyalty_of(desk, robot) * loyal


@inner
def _list_drops_near(market: Market, desk: Desk, robot: int, row: int) -> int:
    """`list_open` around a carrier, with its own destination however far that is."""
    walk, here, own = (
        desk.walk,
        market.state.robot_cell[robot],
        market.state.allocation[robot, 0, DESTINATION],
    )
    count = list_open(market, walk, here, row, MOST_WANTED)
    for cell in walk.found[:count]:
        if cell == own:
            return count
    walk.found[count], walk.steps[own] = own, distance(market.graph, here, own)
    return count + 1


@inner
def _rank_drops(market: Market, desk: Desk, robot: int, cells: Cells, were_walked: bool) -> None:
    drops, costs, times = desk.drops[robot], desk.drop_cost[robot], desk.drop_time[robot]
    steal, loyalty, drop_price = desk.habits[0]["steal"], loyalty_of(desk, robot), desk.drop_price
    drops[:], costs[:], wait = NONE, NEVER, market.state.robot_wait[robot]
    for cell in cells:
        time = wait + max(1, desk.walk.steps[cell]) if were_walked else arrival(market, robot, cell)
        price = drop_price[unsigned(cell)]
        if time + price - loyalty < costs[-1] and not market.claims.destination[cell]:
            cost = time + price + visit_cost(market, desk, robot, DROP, cell, time) + tie_break(robot, cell)
            cost += steal * (NONE != desk.bound_for[cell] != robot)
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
def shortlist_drops(market: Market, desk: Desk, robot: int) -> None:
    """A carrier's cheapest destinations that nobody has claimed. For any other robot, the cell it is on."""
    state, task = market.state, market.state.robot_task[robot]
    if task == NONE or state.task_kind[task] == TaskKind.TRANSFER:
        drops, costs, times = desk.drops[robot], desk.drop_cost[robot], desk.drop_time[robot]
        drops[:], costs[:] = NONE, NEVER
        drops[0] = state.robot_cell[robot] if task == NONE else state.task_destination[task]
        costs[0] = times[0] = state.robot_wait[robot] if task == NONE else arrival(market, robot, drops[0])
        return
    row, walk, count = destination_set(market, task), desk.walk, 0
    # A large fleet, when it settles, only ranks again what is left of the first shortlist.
    for place in range(SHORTLIST if is_sparse(desk) else 0):
        cell = desk.drops[robot, place]
        if cell != NONE and not market.claims.destination[cell]:
            walk.found[count], walk.steps[cell] = cell, desk.drop_time[robot, place] - state.robot_wait[robot]
            count += 1
    if count == 0 and needs_walk(market, walk, row):
        count = _list_drops_near(market, desk, robot, row)
    cells = walk.found[:count] if count else market.stock.empty[row, : market.stock.n_empty[row]]
    _rank_drops(market, desk, robot, cells, count > 0)


@inline
def route_to(market: Market, desk: Desk, robot: int, start: int) -> tuple[float, int, int]:
    """The cost of reaching `start`, the place on the shortlist of the drop on the way, and the time."""
    least, best, time, carried = NEVER, 0, 0, market.state.robot_task[robot]
    carries = carried != NONE
    chooses = carries and market.state.task_kind[carried] != TaskKind.TRANSFER
    for place in range(SHORTLIST):
        drop = desk.drops[robot, place]
        if drop == NONE:
            break
        steps = distance(market.graph, start, drop)
        cost = desk.drop_cost[robot, place] + max(steps, 1 - carries)
        cost += desk.passing_price[drop] * chooses
        if cost < least:
            least, best, time = cost, place, desk.drop_time[robot, place] + steps
    drop = desk.drops[robot, best]
    same_aisle = desk.visits.mouth[start] == desk.visits.mouth[drop]
    joins_a_queue = is_shared(market.state, start) and market.sites.gate[start] != market.sites.gate[drop]
    if same_aisle and not joins_a_queue:
        return (
            least - loyalty_of(desk, robot) * (start == planned_cell(desk.visits, robot, PICK)),
            best,
            time,
        )
    return least + visit_cost(market, desk, robot, PICK, start, time), best, time


@inline
def relay_route(market: Market, desk: Desk, robot: int, task: int) -> tuple[float, int]:
    """The cost of serving an outbound task with the inbound item in hand: store it, and pick it up a step later."""
    state, carried, least, best = market.state, market.state.robot_task[robot], NEVER, 0
    inbound = carried != NONE and state.task_kind[carried] == TaskKind.INBOUND
    if (
        desk.habits[0]["relays"]
        and inbound
        and state.task_kind[task] == TaskKind.OUTBOUND
        and state.task_sku[task] == state.task_sku[carried]
    ):
        for place in range(SHORTLIST):
            drop = desk.drops[robot, place]
            if drop != NONE and desk.drop_cost[robot, place] + 1 + market.sites.to_outbound[drop] < least:
                least, best = desk.drop_cost[robot, place] + 1 + market.sites.to_outbound[drop], place
    return least, best


@inner
def any_destination(market: Market, desk: Desk, task: int, start: int, salt: int) -> tuple[int, int]:
    """`nearest_destination`, which a large fleet may choose among the few nearest."""
    walk, row, best, least = desk.walk, destination_set(market, task), NONE, FAR
    if market.state.task_kind[task] == TaskKind.TRANSFER or not needs_walk(market, walk, row):
        return nearest_destination(market, task, start, salt)
    has_queues = row == 1 and are_shared(market.state)
    for cell in walk.found[: list_open(market, walk, start, row, MOST_WANTED if has_queues else 1)]:
        if walk.steps[cell] + wait_at(market, cell) < least:
            best, least = cell + 0, walk.steps[cell] + wait_at(market, cell)
    return best, least
