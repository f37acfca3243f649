"""What became of the demand, from observations and infos, and from the length of a demand that ends."""

from typing import Any

import numpy as np

from m2m_env.demand.task_lists import OrderLog, TaskCycle, TaskList
from m2m_env.errors import warn
from m2m_env.scenario import Scenario
from m2m_env.state.codes import Observation

_SLACK, _MOST_IN_HAND = 0.03, 0.2
"""A fleet has kept up if it is behind by this share of the demand, and by two tasks a robot up to this share."""


class DemandMetrics:
    def __init__(self, scenario: Scenario, obs: Observation, info: dict[str, Any]) -> None:
        self._scenario = scenario
        self._offered = self._completed = self._unfinished = self._task_steps = 0
        self._behind = 0  # tasks that were refused or unfinished when the latest one came
        self.add(obs, info, 0)

    def add(self, obs: Observation, info: dict[str, Any], completed: int) -> None:
        # A task's service time is the number of steps that it begins unfinished.
        self._task_steps += self._unfinished
        self._completed += completed
        self._time, self._waiting, self._refused = obs["time"].item(), info["backlog"], info["refused"]
        self._unfinished = int(np.count_nonzero(obs["task_kind"])) + self._waiting
        offered = self._completed + self._unfinished + self._refused
        if offered > self._offered:
            self._offered, self._behind = offered, offered - self._completed

    def measures(self) -> dict[str, Any]:
        setup, taken = self._scenario.setup, self._offered - self._refused
        slack = _SLACK * self._offered + min(2 * setup.n_robots, _MOST_IN_HAND * self._offered)
        return {
            "offered": self._offered,
            "refused": self._refused,
            "unfinished": self._unfinished,
            "backlog": self._waiting,
            "not_arrived": self._count_not_arrived(),
            "kept_up": int(self._behind <= slack and not isinstance(setup.tasks, TaskCycle)),
            "service_time_all": self._task_steps / taken if taken else None,
        }

    def _count_not_arrived(self) -> int:
        """The tasks of a finite demand that were due after the episode's end. It warns if there are any."""
        scenario, tasks = self._scenario, self._scenario.setup.tasks
        if isinstance(tasks, OrderLog):
            is_late = (tasks.seconds / scenario.time_scale).astype(np.int32) > self._time
            count = int(tasks.quantity[is_late].sum())
            part = f"{is_late.sum():,} of the {len(is_late):,} lines of {tasks.name}"
        elif isinstance(tasks, TaskList):
            count = int(np.count_nonzero(tasks.released > self._time))
            part = f"{count:,} of the {len(tasks):,} tasks of {tasks.name}"
        else:
            total = scenario.n_tasks if tasks is None else None
            count = max(0, total - (self._offered - self._refused)) if total else 0
            part = f"{count:,} of the {total or 0:,} tasks"
        if count:
            warn(
                f"the episode ended at step {self._time:,}, so {part} never arrived; raise max_steps (--steps)"
            )
        return count
