"""Running totals over an episode, from observations and infos alone."""

from collections import Counter
from typing import Any

import numpy as np

from m2m_env.core.codes import (
    NONE,
    TASK,
    Allocation,
    Flags,
    Ints,
    Longs,
    Observation,
    ints,
)
from m2m_env.core.compiled import kernel
from m2m_env.core.floor import Floor
from m2m_env.core.state import goal_of

_IDLE, _BLOCKED, _STORED, _LONGEST = range(4)


class Meter:
    def __init__(self, obs: Observation) -> None:
        self.per_minute: list[int] = []
        self._storage = Floor.of(obs["grid"]).sites.storage
        self._goals = ints((len(obs["robot_cell"]), 3))
        self._sums = np.zeros(4, np.int64)
        self._service_times: Counter[int] = Counter()
        self._this_minute: list[Ints] = []
        self._steps = self._rejected = self._oldest = 0

    def add(self, obs: Observation, info: dict[str, Any]) -> None:
        _add_step(obs["allocation"], obs["robot_task"], info["blocked"], self._goals, self._sums)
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
            "idle_share": idle / (self._steps * len(self._goals)),
            "blocked_moves": blocked,
            "rejected_jobs": self._rejected,
            "longest_goal_wait": longest,
            "mean_density": stored / (self._steps * max(1, len(self._storage))),
        }


@kernel
def _add_step(jobs: Allocation, carried: Ints, blocked: Flags, goals: Ints, sums: Longs) -> None:
    """`goals` holds each robot's task, its goal, and the steps that it has spent on that pair."""
    for robot in range(len(jobs)):
        task, goal = jobs[robot, 0, TASK], goal_of(jobs, carried, robot)
        just_dropped = task == NONE and goals[robot, 0] != NONE
        sums[_IDLE] += task == NONE and not just_dropped
        sums[_BLOCKED] += blocked[robot]
        unchanged = task != NONE and (task, goal) == (goals[robot, 0], goals[robot, 1])
        goals[robot, 0] = task
        goals[robot, 1] = goal
        goals[robot, 2] = goals[robot, 2] + 1 if unchanged else 1
        # The trip includes the step on which the robot arrives.
        sums[_LONGEST] = max(sums[_LONGEST], goals[robot, 2] + 1 if task != NONE else 0)


@kernel
def _add_stock(items: Ints, storage: Ints, sums: Longs) -> None:
    stored = 0
    for cell in storage:
        stored += items[cell] != NONE
    sums[_STORED] += stored
