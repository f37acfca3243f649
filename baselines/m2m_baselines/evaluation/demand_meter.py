"""What became of the demand, from observations and infos alone."""

from typing import Any

import numpy as np

from m2m_env.core.codes import Observation


class DemandMeter:
    def __init__(self, obs: Observation, info: dict[str, Any]) -> None:
        self.offered = self._completed = self._unfinished = self._task_steps = 0
        self.behind = 0
        """Tasks that were refused or unfinished when the latest one came."""
        self.add(obs, info, 0)

    def add(self, obs: Observation, info: dict[str, Any], completed: int) -> None:
        # A task's service time is the number of steps that it begins unfinished.
        self._task_steps += self._unfinished
        self._completed += completed
        self._waiting, self._refused = info["backlog"], info["refused"]
        self._unfinished = int(np.count_nonzero(obs["task_kind"])) + self._waiting
        offered = self._completed + self._unfinished + self._refused
        if offered > self.offered:
            self.offered, self.behind = offered, offered - self._completed

    def measures(self) -> dict[str, Any]:
        taken = self.offered - self._refused
        return {
            "offered": self.offered,
            "refused": self._refused,
            "unfinished": self._unfinished,
            "backlog": self._waiting,
            "service_time_all": self._task_steps / taken if taken else None,
        }
