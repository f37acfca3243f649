"""The CPU time and the wall time that an episode and its policy take."""

import contextlib
import os
import time
from collections.abc import Callable
from typing import Any, TypeVar

import psutil

from m2m_env.jit.clock import wall_clock, work_clock

Result = TypeVar("Result")


def _background_seconds() -> float:
    """The CPU time so far of this process's other threads, and of all processes below it, running or ended."""
    ended = os.times()
    seconds = time.process_time() - time.thread_time() + ended.children_user + ended.children_system
    with contextlib.suppress(psutil.Error, OSError):  # some sandboxes hide the table of processes
        for child in psutil.Process().children(recursive=True):
            with contextlib.suppress(psutil.Error):  # it has just ended
                seconds += sum(child.cpu_times()[:4])  # its own, and that of its ended children
    return seconds


class ComputeMeter:
    """It runs from when it is made. The simulator uses one thread, so all work elsewhere is the policy's."""

    def __init__(self) -> None:
        self._background = _background_seconds()
        self._started, self._started_wall = work_clock(), wall_clock()
        self._policy_seconds = self._first = self._slowest = 0.0
        self._has_decided = False

    def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Time one call to the policy. Building and resetting it count as a part of its first decision."""
        started, started_wall = work_clock(), wall_clock()
        result = function(*arguments)
        self._policy_seconds += work_clock() - started
        if self._has_decided:
            self._slowest = max(self._slowest, wall_clock() - started_wall)
        else:
            self._first += wall_clock() - started_wall
        return result

    def decide(self, policy: Callable[[Any], Result], obs: Any) -> Result:
        action = self.call(policy, obs)
        self._has_decided = True
        return action

    def timing(self) -> dict[str, float | None]:
        own, wall = work_clock() - self._started, wall_clock() - self._started_wall
        background = max(0.0, _background_seconds() - self._background)
        return {
            "cpu_seconds": own + background,
            "wall_seconds": wall,
            "policy_cpu_seconds": self._policy_seconds + background,
            "first_decision_seconds": self._first,
            "slowest_decision_seconds": self._slowest,
        }
