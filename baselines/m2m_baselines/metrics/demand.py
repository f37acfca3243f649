"""What became of the demand: how much was offered, refused and left unfinished."""

from typing import Any

import numpy as np

from m2m_env.checks.limits import MAX_STEPS
from m2m_env.demand.task_lists import OrderLog, TaskCycle, TaskList
from m2m_env.errors import warn
from m2m_env.jit.arrays import Records
from m2m_env.jit.decorators import kernel
from m2m_env.scenario import Scenario
from m2m_env.sim.warehouse import Warehouse
from m2m_env.state.events import EventKind

_SLACK, _MOST_IN_HAND = 0.03, 0.2
"""A fleet has kept up if it is behind by at most 3% of the demand plus two tasks a robot, the latter capped at 20%."""


_TOTALS = np.dtype(
    [
        *[(name, "i8") for name in ("arrived", "refused", "done")],
        ("task_steps", "i8"),  # the service times of all tasks, counting unfinished ones so far
        ("behind", "i8"),  # tasks that were refused or unfinished when the latest one came
    ]
)


@kernel
def _add_step(totals_array: Records, events: Records, last_arrival: int) -> None:
    """Tasks that come after `last_arrival` are no new demand: they are the work that orders leave behind."""
    totals = totals_array[0]
    offered = totals["arrived"] + totals["refused"]
    # A task's service time is the number of steps that it begins unfinished.
    totals["task_steps"] += totals["arrived"] - totals["done"]
    for event in events:
        totals["arrived"] += event["value"] * (event["kind"] == EventKind.ARRIVED)
        totals["refused"] += event["value"] * (event["kind"] == EventKind.REFUSED)
        totals["done"] += event["kind"] == EventKind.DONE
    if totals["arrived"] + totals["refused"] > offered and events[0]["time"] <= last_arrival:
        totals["behind"] = totals["arrived"] + totals["refused"] - totals["done"]


class DemandMetrics:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._totals = scenario, np.zeros(1, _TOTALS)
        last = scenario.setup.last_arrival
        self._last_arrival = last if scenario.order_slots and last is not None else MAX_STEPS

    def add(self, events: Records) -> None:
        _add_step(self._totals, events, self._last_arrival)

    def measures(self, warehouse: Warehouse, backlog: int, inherited_steps: int) -> dict[str, Any]:
        arrived, refused, done, task_steps, behind = self._totals.item()
        setup, offered = self._scenario.setup, arrived + refused
        slack = _SLACK * offered + min(2 * setup.n_robots, _MOST_IN_HAND * offered)
        return {
            "offered": offered,
            "refused": refused,
            "unfinished": arrived - done,
            "backlog": backlog,
            "not_arrived": self._count_not_arrived(warehouse, arrived),
            "kept_up": int(behind <= slack and not isinstance(setup.tasks, TaskCycle)),
            "service_time_all": (task_steps + inherited_steps) / arrived if arrived else None,
        }

    def _count_not_arrived(self, warehouse: Warehouse, arrived: int) -> int:
        """The tasks of a finite demand that were due after the episode's end. It warns if there are any."""
        scenario, tasks, time = self._scenario, self._scenario.setup.tasks, warehouse.time
        if scenario.order_slots and scenario.setup.last_arrival is not None:
            counts = warehouse.world.demand.book.counts[0]
            count = int(counts["lines"] - counts["lines_arrived"])
            part = f"{count:,} of the {counts['lines']:,} lines"
        elif isinstance(tasks, OrderLog):
            is_late = (tasks.seconds / scenario.time_scale).astype(np.int32) > time
            count = int(tasks.quantity[is_late].sum())
            part = f"{is_late.sum():,} of the {len(is_late):,} lines of {tasks.name}"
        elif isinstance(tasks, TaskList):
            count = int(np.count_nonzero(tasks.released > time))
            part = f"{count:,} of the {len(tasks):,} tasks of {tasks.name}"
        else:
            total = scenario.n_tasks if tasks is None else None
            count = max(0, total - arrived) if total else 0
            part = f"{count:,} of the {total or 0:,} tasks"
        if count:
            warn(f"the episode ended at step {time:,}, so {part} never arrived; raise max_steps (--steps)")
        return count
