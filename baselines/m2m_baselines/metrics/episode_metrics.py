"""The main measures of an episode: throughput, service times, idle time and density."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from m2m_env.grid.cells import Cells
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE, Flags, Ints, Records, int64, ints
from m2m_env.jit.decorators import kernel
from m2m_env.sim.goals import goal_of
from m2m_env.state.accessors import is_relocation
from m2m_env.state.codes import TASK
from m2m_env.state.events import EventKind
from m2m_env.state.state import State, has_relocations

_TOTALS = np.dtype(
    [(name, "i8") for name in ("idle", "blocked", "stored", "longest_trip", "relocated", "served")]
)
_TRIP = np.dtype([(name, "i4") for name in ("task", "goal", "steps")])
_ENDED = -2
"""Stands for the task of a trip that has ended in this step."""


class Counters(NamedTuple):
    totals: Records  # (1,) _TOTALS
    trips: (
        Records  # (robots,) _TRIP: each robot's task and goal, and the steps that it has spent on that goal
    )
    served: Ints  # the service times of this minute; the total of that name says how many there are
    storage: Cells


class EpisodeMetrics:
    def __init__(self, state: State, floor: Floor) -> None:
        self.per_minute: list[int] = []
        robots = len(state.robot_cell)
        most_done = robots + len(state.task_order)  # in a step; under orders, one drop can serve many lines
        self._counters = Counters(
            np.zeros(1, _TOTALS), np.full(robots, NONE, _TRIP), ints(60 * most_done), floor.sites.storage
        )
        self.service_times: Counter[int] = Counter()
        self._has_relocations = has_relocations(state)
        self._steps = self._rejected = self._oldest = 0

    def add(self, state: State, events: Records, info: dict[str, Any]) -> None:
        _add_step(self._counters, state, events, info["blocked"])
        self._steps += 1
        self._rejected += info["rejected_jobs"]
        self._oldest = max(self._oldest, info["oldest_task_age"])
        if self._steps % 60 == 0:
            self.per_minute.append(self._end_minute())

    def _end_minute(self) -> int:
        """Count this minute's service times in, and return their number."""
        count, self._counters.totals["served"] = self._counters.totals["served"].item(), 0
        self.service_times.update(self._counters.served[:count].tolist())
        return count

    def measures(self) -> dict[str, Any]:
        self._end_minute()
        times, counts = np.array(sorted(self.service_times.items()), np.int64).reshape(-1, 2).T
        completed = int(counts.sum())
        idle, blocked, stored, longest_trip, relocated, _ = self._counters.totals.item()
        p95 = int(times[counts.cumsum().searchsorted(0.95 * completed)]) if completed else None
        return {
            "steps": self._steps,
            "completed": completed,
            "throughput": 60 * completed / self._steps,
            "service_time_mean": float(times @ counts / completed) if completed else None,
            "service_time_p95": p95,
            "oldest_task_age": int(times.max(initial=self._oldest)),
            "idle_share": idle / (self._steps * len(self._counters.trips)),
            "blocked_moves": blocked,
            "rejected_jobs": self._rejected,
            "longest_goal_wait": longest_trip,
            "mean_density": stored / (self._steps * max(1, len(self._counters.storage))),
            **({"relocations_done": relocated} if self._has_relocations else {}),
        }


@kernel
def _add_step(counters: Counters, state: State, events: Records, blocked: Flags) -> None:
    totals, trips = counters.totals[0], counters.trips
    for event in events:
        totals["relocated"] += event["kind"] == EventKind.RELOCATED
        if event["kind"] == EventKind.DONE:
            counters.served[totals["served"]] = event["value"]
            totals["served"] += 1
        if (
            event["kind"] == EventKind.DONE
            or event["kind"] == EventKind.PICKED
            or event["kind"] == EventKind.ERRAND_DONE
        ):
            # The step on which a robot arrives ends its trip, and is no part of the next.
            trip = trips[event["robot"]]
            totals["longest_trip"] = max(totals["longest_trip"], max(trip["steps"], 0) + 1)
            trip["task"] = _ENDED
    for robot in range(len(trips)):
        trip, task = trips[robot], state.allocation[robot, 0, TASK]
        goal = goal_of(state, state.allocation, robot)
        totals["idle"] += task == NONE and trip["task"] == NONE
        totals["blocked"] += blocked[robot]
        totals["stored"] += is_relocation(state, state.robot_task[robot])
        if task == NONE or trip["task"] == _ENDED:
            trip["steps"] = 0
        else:
            trip["steps"] = trip["steps"] + 1 if (task, goal) == (trip["task"], trip["goal"]) else 1
        trip["task"], trip["goal"] = task, goal
        totals["longest_trip"] = max(totals["longest_trip"], int64(trip["steps"]))
    stored = 0
    for cell in counters.storage:
        stored += state.items[cell] != NONE
    totals["stored"] += stored
