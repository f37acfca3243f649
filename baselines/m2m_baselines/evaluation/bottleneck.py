"""What limits a run, and which setting would lift it. docs/evaluation.md gives the rule."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np

from m2m_baselines.evaluation.timesheet import Activity, Timesheet
from m2m_env.core.codes import DESTINATION, NONE, TASK, Flags, Observation, TaskKind
from m2m_env.core.floor import Floor
from m2m_env.demand.task_lists import TaskCycle
from m2m_env.errors import counted
from m2m_env.scenario import Scenario

_EVERY = 7
"""Steps between looks at what tasks wait for. A prime keeps the looks out of step with steady arrivals."""
_LITTLE_WAITING, _USUAL_TRAFFIC = 0.08, 0.2
"""Up to these shares of the tasks' time, waiting and traffic limit nothing."""
_WEIGHTS = {"robots": 1, "policy": 4, "stations": 2, "empty cells": 5, "pool": 3, "traffic": 3}
_CLAIMED_WEIGHT = 6
"""How much a share of the tasks' time counts for each cause, and for stations that are claimed.

A shortage counts for more than it shows, since robots that were added would meet the same shortage.
"""
_NEARLY_FULL = 0.93
"""From this mean density on, the way to an empty cell is long."""
_LEAST_POOL = 1.5
"""Slots for each robot. With fewer, a free robot has little choice, and takes long jobs."""


class Bottleneck:
    """Splits the time of all unfinished tasks by its cause, so steps with a long backlog count the most."""

    def __init__(self, scenario: Scenario, obs: Observation) -> None:
        self._scenario, self._sites = scenario, Floor.of(obs["grid"]).sites
        self._is_endless = isinstance(scenario.setup.tasks, TaskCycle)  # there is always another task
        self._task_steps: dict[str, float] = defaultdict(float)
        self._at_full_pool = 0.0
        self._refused = 0

    def add(self, obs: Observation, info: dict[str, Any], timesheet: Timesheet) -> None:
        if obs["time"].item() % _EVERY != 1:
            return
        doing, has_job = timesheet.activities(), obs["allocation"][:, 0, TASK] != NONE
        # Refused demand does not wait, but it could have kept every robot at work.
        is_refusing, self._refused = info["refused"] > self._refused or self._is_endless, info["refused"]
        outside = info["backlog"] + len(doing) * is_refusing
        is_waiting = (obs["task_kind"] != TaskKind.EMPTY) & (obs["task_released"] < obs["time"])
        is_waiting[obs["allocation"][has_job, 0, TASK]] = False
        waiting, counts = (
            int(is_waiting.sum()) + outside,
            np.bincount(doing, minlength=len(Activity)).tolist(),
        )

        robots = self._why_idle(obs, is_waiting, min(counts[Activity.IDLE], waiting))
        robots["stations"] += counts[Activity.IN_LINE]
        robots["traffic"] += counts[Activity.IN_TRAFFIC]
        working = len(doing) - counts[Activity.IDLE] - counts[Activity.IN_LINE] - counts[Activity.IN_TRAFFIC]
        # The tasks for which there is no robot wait for whatever the robots are doing.
        tasks = len(doing) - counts[Activity.IDLE] + waiting
        each = tasks / max(1, working + robots.total())
        for cause, count in robots.items():
            self._task_steps[cause] += each * count
        self._task_steps["trips"] += working
        self._task_steps["robots"] += (each - 1) * working
        self._at_full_pool += tasks * bool(outside and obs["task_kind"].all())

    def _why_idle(self, obs: Observation, is_waiting: Flags, idle: int) -> Counter[str]:
        """The causes for which `idle` robots have no job, though as many tasks wait in the pool or outside it."""
        if not idle:
            return Counter()
        first_jobs = obs["allocation"][obs["allocation"][:, 0, TASK] != NONE, 0]
        free = np.bincount(obs["task_kind"][is_waiting], minlength=len(TaskKind)).tolist()
        is_open, is_shared = obs["items"].ravel() == NONE, "shared_stations" in obs
        is_open[first_jobs[:, DESTINATION]] = False
        cells = int(is_open[self._sites.storage].sum())
        exits = len(is_waiting) if is_shared else int(is_open[self._sites.outbound].sum())
        stranded = {
            "stations": free[TaskKind.OUTBOUND] - exits,
            "empty cells": free[TaskKind.INBOUND] - cells,
        }
        neglected = min(idle, sum(free) - sum(max(0, count) for count in stranded.values()))
        if max(stranded.values()) > 0:
            shortage = max(stranded, key=stranded.__getitem__)
        elif obs["task_kind"].all():
            shortage = "pool"
        elif cells <= free[TaskKind.INBOUND] and len(self._sites.storage):
            shortage = "empty cells"
        elif not is_shared and not is_open[self._sites.inbound].any():
            shortage = "stations"
        else:
            shortage = "trips"  # as when an order waits for its supply to be stored
        return Counter({"policy": neglected, shortage: idle - neglected})

    def verdict(self, measures: dict[str, Any]) -> tuple[str, str]:
        """The limit's name, and a sentence with the evidence and the setting to change."""
        scenario, total = self._scenario, sum(self._task_steps.values())
        shares = {cause: self._task_steps[cause] / (total or 1) for cause in _WEIGHTS}
        if shares["traffic"] <= _USUAL_TRAFFIC:
            del shares["traffic"]
        # The paper's stream refuses what it cannot hold, so it is judged by throughput.
        if scenario.setup.tasks is None and scenario.demand == "adaptive" and measures["kept_up"]:
            return "arrivals", f"Few tasks were refused or left undone; {self._kept_up()}."
        if (waiting := sum(shares.values())) <= _LITTLE_WAITING:
            kept_up = f"Tasks waited for only {waiting:.0%} of their time; {self._kept_up()}."
            is_full = measures["mean_density"] >= _NEARLY_FULL and not scenario.setup.tasks
            return (
                "arrivals",
                kept_up + " Storage was nearly full; to shorten the trips, lower density." * is_full,
            )
        weights = _WEIGHTS | ({"stations": _CLAIMED_WEIGHT} if scenario.stations == "claimed" else {})
        limit, setup = max(shares, key=lambda cause: shares[cause] * weights[cause]), scenario.setup
        is_cramped = 2 * self._at_full_pool > total and setup.pool_size < _LEAST_POOL * setup.n_robots
        if is_cramped and limit in ("pool", "robots"):
            few = (
                f"Its {setup.pool_size:,} slots were full, and are few for {counted(setup.n_robots, 'robot')}"
            )
            return "pool", f"{few}; raise pool_size."
        lost = f"{shares[limit]:.0%} of their time"
        if limit == "policy":
            return "robots", f"The policy leaves robots idle, which cost the tasks {lost}; change the policy."
        if limit == "robots":
            return limit, f"Tasks waited {lost} for robots that were at work; raise n_robots."
        cause = {"pool": "a full pool", "traffic": "robots held up in traffic"}.get(
            limit, f"a lack of {limit}"
        )
        return limit, f"Tasks lost {lost} to {cause}; {self._remedy(limit)}."

    def _kept_up(self) -> str:
        """A site cannot change its demand, so the settings of a generated one are named, but nothing is advised."""
        scenario = self._scenario
        if scenario.setup.tasks:
            return "the fleet keeps up with this demand"
        return (
            f"the fleet keeps up with the demand of release_rate{' and n_tasks' if scenario.n_tasks else ''}"
        )

    def _remedy(self, limit: str) -> str:
        scenario = self._scenario
        if limit == "stations" and scenario.stations == "claimed":
            return "set stations=shared"
        if limit == "stations":
            holds = " and ".join(name for name in ("pick_time", "drop_time") if getattr(scenario, name))
            return "use a layout with more stations" + (f", or lower {holds}" if holds else "")
        return {
            "pool": "raise pool_size",
            "empty cells": "lower density",
            "traffic": "lower n_robots, or use a roomier layout",
        }[limit]
