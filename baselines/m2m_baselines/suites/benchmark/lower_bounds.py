"""Figures that no policy can beat, even one that knows the future.

Each is that of an easier warehouse, in which robots pass through each other, never turn, charge or break down, and
always find the item or the empty cell that they need in the nearest storage. They hold for generated, fixed demand.
"""

import functools

import numpy as np
from numpy.typing import ArrayLike

from m2m_env.demand.fixed import FIXED_TASK, draw_tasks
from m2m_env.demand.orders.book import LINE, ORDER
from m2m_env.demand.orders.generated import draw_orders
from m2m_env.demand.orders.sources import generated_orders
from m2m_env.demand.sources import fixed_source
from m2m_env.files.suite_scenarios import SCENARIOS
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import Floats, Records
from m2m_env.scenario import Scenario
from m2m_env.seeding import Purpose, seeded


@functools.lru_cache(1024)
def suite_bound(name: str, seed: int) -> float:
    return lower_bound(Scenario(**SCENARIOS[name]), seed)


def lower_bound(scenario: Scenario, seed: int) -> float:
    """On the mean time of all orders, or else on the makespan of `n_tasks`, or else on the mean service time."""
    floor = Floor.of(scenario.setup.layout.reachable_grid)
    if scenario.n_tasks and not scenario.order_slots:
        return _makespan(scenario, floor, _draw(scenario, floor, seed, scenario.n_tasks))
    count, end = 1024, scenario.setup.max_steps
    while (drawn := _draw(scenario, floor, seed, count))["released"][-1] <= end:
        count *= 2
    drawn, sites = drawn[drawn["released"] <= end], floor.sites
    # The pickup comes a step after the arrival at the earliest. The robot is then held, and drives the shortest haul.
    steps = 1 + scenario.pick_time + sites.to_storage[sites.outbound].min()
    if scenario.order_slots:
        # Each line has another SKU, so it needs another visit to the order's station, which serves one at a time.
        steps = np.maximum(steps, 1 + (drawn["lines"] - 1) * (1 + scenario.drop_time))
    else:
        hauls = sites.to_storage[sites.inbound]
        haul = hauls[_station_of(drawn, floor)] if scenario.stations == "shared" else hauls.min()
        steps = np.where(drawn["inbound"], 1 + scenario.pick_time + haul, steps)
    return float(np.minimum(steps, end - drawn["released"]).mean())


def _draw(scenario: Scenario, floor: Floor, seed: int, count: int) -> Records:
    """An episode's first `count` tasks, or the orders that hold its first `count` lines."""
    rng = np.random.default_rng(seeded(seed, Purpose.RESET))
    if not scenario.order_slots:
        buffer = fixed_source(scenario, floor.sites, rng, seed, scenario.setup.n_robots)[1].buffer
        draw_tasks(buffer.drawn, buffer.virtual, tasks := np.zeros(count, FIXED_TASK))
        return tasks
    demand = generated_orders(scenario, floor.sites, rng, seed)[1]
    lines = np.zeros(count + demand.order_stream.most_lines, LINE)
    book = demand.book._replace(orders=np.zeros(count, ORDER), lines=lines)
    return book.orders[: draw_orders(book, demand.order_stream, count)]


def _station_of(tasks: Records, floor: Floor) -> Records:
    """Where stations are shared, the place in `sites.inbound` of each task's station."""
    return (tasks["place"] * len(floor.sites.inbound)).astype(int)


def _steps_between_visits(floor: Floor) -> Floats:
    """The least driving between visits to stations: a row and a column for each inbound one, then each outbound one.

    The last of each stands for the start and the end of a route. Only from a drop to a pickup may a robot skip storage.
    """
    sites, inbound = floor.sites, len(floor.sites.inbound)
    stations = np.concatenate([sites.inbound, sites.outbound])
    to_storage = floor.distance(sites.storage, stations[:, None])
    steps = np.zeros((len(stations) + 1,) * 2)
    steps[:-1, :-1] = [(row + to_storage).min(axis=1) for row in to_storage]
    steps[inbound:-1, :inbound] = floor.distance(sites.outbound[:, None], sites.inbound)
    steps[:inbound, -1], steps[-1, inbound:-1] = np.split(to_storage.min(axis=1), [inbound])
    return steps


def _makespan(scenario: Scenario, floor: Floor, tasks: Records) -> float:
    """Each task is one visit to a station. A linear program joins the visits into routes, and shares out their time.

    Its variables are how often each visit follows each other one, and last the makespan.
    """
    from scipy import optimize, sparse

    steps, robots, inbound = _steps_between_visits(floor), scenario.setup.n_robots, len(floor.sites.inbound)
    size, pick, drop = len(steps), scenario.pick_time, scenario.drop_time
    unit, ones = sparse.identity(size), np.ones((1, size))
    leaving, arriving = sparse.kron(unit, ones, "csr"), sparse.kron(ones, unit, "csr")
    pickups, drops, routes = arriving[:inbound], arriving[inbound:-1], arriving[-1:]
    incoming = tasks[tasks["inbound"]]
    limits = []

    def require(rows: Floats, of_makespan: float, low: ArrayLike, high: ArrayLike) -> None:
        rows = sparse.csr_matrix(rows)
        matrix = sparse.hstack([rows, np.full((rows.shape[0], 1), of_makespan)])
        limits.append(optimize.LinearConstraint(matrix, low, high))

    require(leaving - arriving, 0, 0, 0)
    require(routes, 0, 0, robots)
    require(drops.sum(axis=0), 0, *[len(tasks) - len(incoming)] * 2)
    if scenario.stations == "shared":
        require(pickups, 0, *[np.bincount(_station_of(incoming, floor), minlength=inbound)] * 2)
    else:
        require(pickups.sum(axis=0), 0, *[len(incoming)] * 2)
    # A station serves one robot at a time, and no hold after the last visit counts.
    require((1 + pick) * pickups, -1, -np.inf, pick)
    require((1 + drop) * drops, -1, -np.inf, drop)
    # All driving and all holds fit into the robots' time, except the hold after each robot's last drop.
    require(steps.reshape(1, -1), -robots, -np.inf, robots * drop - len(tasks) * (pick + drop))
    solved = optimize.milp(np.append(np.zeros(steps.size), 1), constraints=limits)
    return float(np.ceil(solved.fun - 1e-6))
