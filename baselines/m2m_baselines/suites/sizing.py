"""The search for the smallest fleet that meets a target of service time, order time or punctuality."""

import dataclasses
import math
from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from m2m_baselines.evaluation.results import ResultSet
from m2m_env.checks.limits import MAX_POOL, MAX_STEPS
from m2m_env.checks.values import check_number
from m2m_env.demand.task_lists import OrderLog, TaskCycle, TaskList
from m2m_env.errors import InputError
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE
from m2m_env.scenario import Scenario

ON_TIME = "on-time"
MEASURES = ("mean", "p95", ON_TIME)
_HOUR = 3600
_LEFT_OVER = 0.05
"""The share of an endless demand that a fleet may leave unfinished, beyond two tasks a robot, and still keep up."""
WORTHWHILE = 0.97
"""More robots are worth having if they cut the service time to this share."""
_SAME_SHARE = 0.01
"""Shares of orders on time that differ by less count as equal."""
_PLOTTED = (0.6, 0.8, 1.25, 1.5)


@dataclass(frozen=True)
class Fleet:
    """How one size of fleet did, as means over the seeds."""

    n_robots: int
    throughput: float
    service_time: float  # the mean or 95th percentile, as in the target; under orders, that of their times
    mean_service_time: float
    keeps_up: bool
    meets_target: bool
    results: ResultSet = dataclasses.field(repr=False)
    on_time: float | None = None  # the share of orders, if that is the target
    n_chargers: int | None = None  # under batteries


def allowed_steps(site: Scenario, target: float, measure: str) -> float:
    """Check a target, and return the steps that it gives a typical task or order."""
    if measure != ON_TIME:
        return check_number("target", target, 1, MAX_STEPS)
    if not 0 < target <= 1:
        raise InputError(f"target={target:g}, but for {ON_TIME} it is a share of the orders, such as 0.95")
    if not site.order_slots:
        raise InputError(
            f"the measure {ON_TIME} is one of orders; turn them on with order_slots (--set order_slots=12)"
        )
    if plan := site.setup.plan:
        if len(timed := plan.orders[plan.orders["due"] != NONE]):
            return max(1.0, float(np.median(timed["due"] - timed["released"])))
    elif site.due_in is not None:
        return max(1, site.due_in)
    raise InputError(
        "no order has a due time; set due_in (--set due_in=7200), or name the log's column (--column due=NAME)"
    )


def with_fleet(site: Scenario, n_robots: int, allowed: float) -> Scenario:
    """The site with this fleet.

    Unless the site sets them, the pool and the chargers grow with the fleet, and a hopeless run is cut short. An
    endless demand runs for an hour, or long enough to drain the batteries twice.
    """
    pool, last = site.pool_size, site.setup.last_arrival
    if pool is None and not isinstance(site.setup.tasks, TaskList):
        pool = min(max(site.setup.pool_size, 3 * n_robots), MAX_POOL)
    steps = site.max_steps or (
        max(_HOUR, 2 * (site.battery_steps or 0))
        if last is None
        else min(int(1.25 * last + 10 * allowed) + _HOUR, MAX_STEPS)
    )
    return Scenario.of(site, n_robots=n_robots, pool_size=pool, max_steps=steps)


def judge(scenario: Scenario, results: ResultSet, target: float, measure: str) -> Fleet:
    """A fleet that falls ever further behind fails, however good its service time looks so far."""
    if results.failures:
        raise InputError(f"the run with {scenario.n_robots} robots failed: {results.failures[0].error}")
    runs, n_robots = [episode.measures for episode in results.episodes], scenario.setup.n_robots
    if not any(run["offered"] for run in runs):
        raise InputError(f"no task arrives in {scenario.max_steps:,} steps; raise the rate or the steps")

    def mean(name: str) -> float:
        return float(
            np.mean([math.inf if run[name] is None else run[name] for run in runs if run["offered"]])
        )

    if scenario.setup.last_arrival is None:
        keeps_up = mean("unfinished") <= _LEFT_OVER * mean("offered") + 2 * n_robots
    else:
        keeps_up = all(run["makespan"] for run in runs)
    prefix = "order_time" if scenario.order_slots else "service_time"
    steps, on_time = mean(f"{prefix}_{'p95' if measure == 'p95' else 'all'}"), None
    if measure == ON_TIME:
        # A run in which no order has been done or fallen due shows nothing.
        on_time = float(np.mean([run["on_time_share"] or 0 for run in runs]))
    meets_target = keeps_up and (steps <= target if on_time is None else on_time >= target - 1e-9)
    n_chargers = scenario.setup.n_chargers if scenario.battery_steps else None
    return Fleet(
        n_robots,
        mean("throughput"),
        steps,
        mean(f"{prefix}_all"),
        keeps_up,
        meets_target,
        results,
        on_time,
        n_chargers,
    )


def first_guess(site: Scenario, allowed: float) -> int:
    """Robots enough for the mean rate, if each task took a trip to a station and back."""
    setup, tasks = site.setup, site.setup.tasks
    if isinstance(tasks, TaskCycle):
        raise InputError(
            f"{tasks.name} refills the pool as fast as it is emptied, so no fleet keeps up; compare fleets instead"
        )
    count = (
        int(tasks.quantity.sum()) if isinstance(tasks, OrderLog) else len(tasks) if tasks else site.n_tasks
    )
    count = len(setup.plan.lines) if setup.plan else count
    rate = count / ((setup.last_arrival or 0) + allowed + 1) if count else site.release_rate
    sites = Floor.of(setup.layout.reachable_grid).sites
    trip = (
        sites.to_outbound[sites.storage].mean()
        if len(sites.outbound) * len(sites.storage)
        else sum(setup.layout.grid.shape) / 4
    )
    return math.ceil(rate * (2 * trip + site.pick_time + site.drop_time))


def is_worthwhile(larger: Fleet, smaller: Fleet) -> bool:
    is_more_punctual = (larger.on_time or 0) > (smaller.on_time or 0) + _SAME_SHARE
    return larger.mean_service_time < WORTHWHILE * smaller.mean_service_time or is_more_punctual


def search(try_fleet: Callable[[int], Fleet], guess: int, most: int) -> list[Fleet]:
    """Every fleet that was tried, by size. One robot fewer than the smallest that meets the target is among them."""
    tried: dict[int, Fleet] = {}

    def attempt(size: float) -> Fleet:
        size = min(max(round(size), 1), most)
        if size not in tried:
            tried[size] = try_fleet(size)
        return tried[size]

    def bisect() -> None:
        while enough := smallest(tried.values()):
            fewer = max((size for size in tried if size < enough.n_robots), default=0)
            if enough.n_robots - fewer == 1:
                return
            attempt((fewer + enough.n_robots) // 2)

    last = attempt(guess)
    while not smallest(tried.values()):
        doubled = attempt(2 * last.n_robots)
        if not is_worthwhile(doubled, last):
            break
        last = doubled
    # Too many robots jam, so a fleet that meets the target may lie between two that do not.
    while not smallest(tried.values()) and (between := _gap_beside_best(tried)):
        attempt(between)
    bisect()
    centre = smallest(tried.values()) or best_fleet(tried.values())
    for factor in _PLOTTED:
        attempt(factor * centre.n_robots)
    bisect()
    return [tried[size] for size in sorted(tried)]


def fewest_chargers(try_chargers: Callable[[int], Fleet], enough: Fleet) -> Fleet:
    """Bisect the chargers of a fleet that meets the target."""
    too_few = 0
    while (enough.n_chargers or 0) - too_few > 1:
        fleet = try_chargers(count := (too_few + (enough.n_chargers or 0)) // 2)
        too_few, enough = (too_few, fleet) if fleet.meets_target else (count, enough)
    return enough


def smallest(fleets: Collection[Fleet]) -> Fleet | None:
    """The smallest that meets the target."""
    return min(
        (fleet for fleet in fleets if fleet.meets_target), key=lambda fleet: fleet.n_robots, default=None
    )


def best_fleet(fleets: Collection[Fleet]) -> Fleet:
    """The smallest fleet that no larger one improves on by much. Fleets that keep up with the demand go first."""
    rivals = [fleet for fleet in fleets if fleet.keeps_up] or fleets
    most = max(fleet.on_time or 0 for fleet in rivals)
    rivals = [fleet for fleet in rivals if (fleet.on_time or 0) >= most - _SAME_SHARE]
    least = min(fleet.service_time for fleet in rivals)
    good = [fleet for fleet in rivals if WORTHWHILE * fleet.service_time <= least]
    return min(good, key=lambda fleet: fleet.n_robots)


def _gap_beside_best(tried: dict[int, Fleet]) -> int | None:
    """The middle of the wider gap beside the best fleet so far, unless both are within a tenth of it."""
    best = best_fleet(tried.values()).n_robots
    below = max((size for size in tried if size < best), default=0)
    above = min((size for size in tried if size > best), default=best)
    other = below if best - below >= above - best else above
    return (best + other) // 2 if abs(best - other) > max(1, best / 10) else None
