"""Running totals over an episode, from observations and infos alone."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE, Flags, Ints, Longs, Records, int64
from m2m_env.jit.decorators import kernel
from m2m_env.sim.goals import goal_of
from m2m_env.state.codes import TASK, Allocation, Observation

_IDLE, _BLOCKED, _STORED, _LONGEST = range(4)
_TRIP = np.dtype([(name, "i4") for name in ("task", "goal", "carried", "steps")])


class Robots(NamedTuple):
    jobs: Allocation
    carried: Ints
    blocked: Flags
    service_time: Ints


class EpisodeMetrics:
    def __init__(self, obs: Observation) -> None:
        self.per_minute: list[int] = []
        self._storage = Floor.of(obs["grid"]).sites.storage
        self._trips = np.full(len(obs["robot_cell"]), NONE, _TRIP)
        self._sums = np.zeros(4, np.int64)
        self._service_times: Counter[int] = Counter()
        self._this_minute: list[Ints] = []
        self._steps = self._rejected = self._oldest = 0

    def add(self, obs: Observation, info: dict[str, Any]) -> None:
        robots = Robots(obs["allocation"], obs["robot_task"], info["blocked"], info["service_time"])
        _add_step(robots, self._trips, self._sums)
        _add_stock(obs["items"].ravel(), self._storage, self._sums)
        self._steps += 1
        self._rejected += info["rejected_jobs"]
        self._oldest = max(self._oldest, info["oldest_task_age"])
        self._this_minute.append(info["service_time"])
        if len(self._this_minute) == 60:
            self.per_minute.append(self._count_served())

    def _count_served(self) -> int:
        times = np.array(self._this_minute, np.int32)
        served = times[times != NONE].tolist()
        self._service_times.update(served)
        self._this_minute.clear()
        return len(served)

    def measures(self) -> dict[str, Any]:
        self._count_served()
        times, counts = np.array(sorted(self._service_times.items()), np.int64).reshape(-1, 2).T
        completed = int(counts.sum())
        idle, blocked, stored, longest = self._sums.tolist()
        return {
            "steps": self._steps,
            "completed": completed,
            "throughput": 60 * completed / self._steps,
            "service_time_mean": float(times @ counts / completed) if completed else None,
            "service_time_p95": int(times[counts.cumsum().searchsorted(0.95 * completed)])
            if completed
            else None,
            "oldest_task_age": int(times.max(initial=self._oldest)),
            "idle_share": idle / (self._steps * len(self._trips)),
            "blocked_moves": blocked,
            "rejected_jobs": self._rejected,
            "longest_goal_wait": longest,
            "mean_density": stored / (self._steps * max(1, len(self._storage))),
        }


@kernel
def _add_step(robots: Robots, trips: Records, sums: Longs) -> None:
    """`trips` holds each robot's task and goal, what it carried, and the steps that it has spent on that goal."""
    for robot in range(len(trips)):
        trip, carried = trips[robot], robots.carried[robot]
        task, goal = robots.jobs[robot, 0, TASK], goal_of(robots.jobs, robots.carried, robot)
        just_dropped = task == NONE and trip["task"] != NONE
        sums[_IDLE] += task == NONE and not just_dropped
        sums[_BLOCKED] += robots.blocked[robot]
        if carried != trip["carried"] or robots.service_time[robot] != NONE:
            # The step on which a robot arrives ends its trip, and is no part of the next.
            sums[_LONGEST] = max(sums[_LONGEST], max(trip["steps"], 0) + 1)
            trip["steps"] = 0
        elif task == NONE:
            trip["steps"] = 0
        else:
            trip["steps"] = trip["steps"] + 1 if (task, goal) == (trip["task"], trip["goal"]) else 1
        trip["task"], trip["goal"], trip["carried"] = task, goal, carried
        sums[_LONGEST] = max(sums[_LONGEST], int64(trip["steps"]))


@kernel
def _add_stock(items: Ints, storage: Ints, sums: Longs) -> None:
    stored = 0
    for cell in storage:
        stored += items[cell] != NONE
    sums[_STORED] += stored
