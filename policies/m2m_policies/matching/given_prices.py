"""A user's function or model as a pricing."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from m2m_env.allocation.job_index import JobIndex, first_alike, list_offers
from m2m_env.allocation.travel_times import after_drop, arrival_time
from m2m_env.checks.values import check_choice
from m2m_env.errors import InputError
from m2m_env.jit.arrays import Floats
from m2m_env.jit.decorators import kernel
from m2m_env.state.codes import TaskKind
from m2m_env.state.state import observe
from m2m_policies.matching.cost_tables import CostTables, Pairs, Pricing

Price = Callable[[dict[str, Any], Floats], Any]
_DEAREST = 10_000
"""The largest price that a user may give. It is far below the bonus with which `pin_contested_tasks` pins a task."""


@kernel
def _measure_travel(job_index: JobIndex, travel: Floats) -> None:
    """Write the steps in which each robot could finish each free task. `travel` must begin as infinite."""
    state, offers = job_index.state, job_index.offers[: list_offers(job_index)]
    for robot in range(len(travel)):
        end, busy = after_drop(state, job_index.graph, robot)
        for offer in offers:
            steps = arrival_time(job_index.graph, end, busy, offer["start"]) + offer["haul"]
            travel[robot, offer["task"]] = min(travel[robot, offer["task"]], steps)
        for task in range(travel.shape[1]):
            if state.task_kind[task] == TaskKind.OUTBOUND and not job_index.claims.task[task]:
                travel[robot, task] = travel[robot, first_alike(job_index, task)]


def _read_prices(name: str, value: Any, shape: tuple[int, ...]) -> Floats:
    try:
        array = np.asarray(value.detach().cpu() if hasattr(value, "detach") else value, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"the prices of {name} must be an array of numbers: {error}") from None
    try:
        return np.broadcast_to(array.ravel() if len(shape) == 1 else array, shape)
    except ValueError:
        raise InputError(f"the prices of {name} have shape {array.shape}, not {shape}") from None


def _check_range(name: str, prices: Floats) -> Floats:
    if (wrong := ~(np.abs(prices) <= _DEAREST)).any():
        raise InputError(
            f"the prices of {name} hold {prices[wrong][0]}; they take -{_DEAREST:,} to {_DEAREST:,} steps"
        )
    return prices


class GivenPricing(Pricing):
    suits_sparse = False

    def __init__(self, price: Price, add_steps: bool) -> None:
        self._price, self._add_steps = price, add_steps

    def price_sites(self, job_index: JobIndex, tables: CostTables) -> None:
        state = job_index.state
        travel = np.full((len(state.robot_cell), len(state.task_kind)), np.inf)
        _measure_travel(job_index, travel)
        given = self._price(observe(state, job_index.graph.grid.shape), travel)
        if given is None:
            raise InputError("the price function returned None; return an array of pairs, or a dict")
        given = given if isinstance(given, Mapping) else {"pairs": given}
        for name in given:
            check_choice("kind of price", name, ("pairs", "starts", "destinations"))
        self._pairs = _read_prices("pairs", given.get("pairs", 0), travel.shape)
        for name, prices in (("starts", tables.start_price), ("destinations", tables.drop_price)):
            prices += _check_range(name, _read_prices(name, given.get(name, 0), prices.shape))

    def price_pairs(self, job_index: JobIndex, tables: CostTables, pairs: Pairs) -> None:
        """Only the tasks on offer are looked at, so the rest may have any price."""
        given = self._pairs[pairs.robots, pairs.tasks]
        _check_range("pairs", given[given != np.inf])
        pairs.prices[:] = pairs.prices + given if self._add_steps else given
