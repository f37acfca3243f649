"""What limits a run, and which setting would lift it. docs/evaluation.md gives the rule."""

from collections import Counter
from typing import Any

import numpy as np

from m2m_baselines.evaluation.demand_meter import DemandMeter
from m2m_baselines.evaluation.timesheet import Activity, Timesheet
from m2m_env.core.codes import DESTINATION, NONE, TASK, Observation, TaskKind
from m2m_env.core.floor import Floor
from m2m_env.demand.task_lists import OrderLog, TaskCycle
from m2m_env.scenario import Scenario

_EVERY = 7
"""Steps between looks at why robots are idle. A prime keeps the looks out of step with steady arrivals."""
_SLACK, _MOST_IN_HAND = 0.03, 0.2
"""A fleet has kept up if it is behind by this share of the demand, and by two tasks a robot up to this share."""
_LARGE_LOSS, _LARGE_SHORTAGE = 0.25, 0.05
"""Shares of the robots' time. Once robots stand idle for want of something, more of them would do the same."""
_SHORTAGES = ("stations", "empty cells", "pool")
_LEAST_POOL = 1.5
"""Slots for each robot. With fewer, a free robot has little choice, and takes long jobs."""
_POLICY = "policy"
_WAITED = {"arrivals": "for tasks", "pool": "for tasks", "traffic": "in traffic"}


class Bottleneck:
    def __init__(self, scenario: Scenario, obs: Observation) -> None:
        self._scenario, self._sites = scenario, Floor.of(obs["grid"]).sites
        self._is_endless = isinstance(scenario.setup.tasks, TaskCycle)  # there is always another task
        self._idle_for: Counter[str] = Counter()
        self._looks = self._looks_at_full_pool = self._refused = 0

    def add(self, obs: Observation, info: dict[str, Any], timesheet: Timesheet) -> None:
        if obs["time"].item() % _EVERY != 1:
            return
        is_unmet, self._refused = info["backlog"] > 0 or info["refused"] > self._refused, info["refused"]
        is_unmet |= self._is_endless
        self._looks += 1
        self._looks_at_full_pool += bool(is_unmet and obs["task_kind"].all())
        if idle := timesheet.count_idle():
            self._idle_for[self._why_idle(obs, idle, is_unmet)] += idle

    def _why_idle(self, obs: Observation, idle: int, is_unmet: bool) -> str:
        """`is_unmet` says that demand is waiting outside the pool, or was just refused."""
        jobs = obs["allocation"][obs["allocation"][..., TASK] != NONE]
        free = np.bincount(np.delete(obs["task_kind"], jobs[:, TASK]), minlength=len(TaskKind))
        is_open, is_shared = obs["items"].ravel() == NONE, "shared_stations" in obs
        is_open[jobs[:, DESTINATION]] = False
        cells = is_open[self._sites.storage].sum()
        exits = len(obs["task_kind"]) if is_shared else is_open[self._sites.outbound].sum()
        stranded = {
            "stations": free[TaskKind.OUTBOUND] - exits,
            "empty cells": free[TaskKind.INBOUND] - cells,
        }
        if free[TaskKind.INBOUND :].sum() - sum(max(0, count) for count in stranded.values()) >= idle:
            return _POLICY
        if max(stranded.values()) > 0:
            return max(stranded, key=stranded.__getitem__)
        if not is_unmet:
            return "arrivals"
        if obs["task_kind"].all():
            return "pool"
        if not is_shared and not is_open[self._sites.inbound].any():
            return "stations"
        return "empty cells" if cells <= free[TaskKind.INBOUND] else "arrivals"

    def verdict(self, timesheet: Timesheet, demand: DemandMeter) -> tuple[str, str]:
        """The limit's name, and a sentence with the evidence and the setting to change."""
        shares, setup = timesheet.shares(), self._scenario.setup
        slack = _SLACK * demand.offered + min(2 * setup.n_robots, _MOST_IN_HAND * demand.offered)
        if demand.behind <= slack and not self._is_endless:
            return "arrivals", f"The fleet kept up with the demand; {self._remedy('arrivals')}."
        idle = {
            cause: shares[Activity.IDLE] * count / self._idle_for.total()
            for cause, count in self._idle_for.items()
        }
        lost = idle | {
            "traffic": shares[Activity.IN_TRAFFIC],
            "stations": shares[Activity.IN_LINE] + idle.get("stations", 0),
        }
        large = [cause for cause in lost if lost[cause] >= _LARGE_LOSS]
        large += [cause for cause in _SHORTAGES if idle.get(cause, 0) >= _LARGE_SHORTAGE]
        limit = max(large, key=lost.__getitem__, default="robots")
        is_cramped = (
            2 * self._looks_at_full_pool > self._looks and setup.pool_size < _LEAST_POOL * setup.n_robots
        )
        if is_cramped and limit in ("pool", "traffic", "robots"):
            return (
                "pool",
                f"Its {setup.pool_size:,} slots were full, and are few for {setup.n_robots:,} robots; raise pool_size.",
            )
        if limit == "robots":
            working = shares[Activity.LOADED] + shares[Activity.EMPTY] + shares[Activity.HANDLING]
            return "robots", f"They drove or handled items for {working:.0%} of their time; raise n_robots."
        if limit == _POLICY:
            return (
                "robots",
                f"The policy left them idle beside free jobs for {lost[limit]:.0%} of their time; change the policy.",
            )
        waited = _WAITED.get(limit, f"for {limit}")
        return limit, f"Robots lost {lost[limit]:.0%} of their time waiting {waited}; {self._remedy(limit)}."

    def _remedy(self, limit: str) -> str:
        scenario, tasks = self._scenario, self._scenario.setup.tasks
        if limit == "arrivals" and tasks:
            return (
                "raise time_scale"
                if isinstance(tasks, OrderLog)
                else "give tasks that come faster, or lower n_robots"
            )
        if limit == "arrivals":
            return "raise release_rate" + " or n_tasks" * bool(scenario.n_tasks)
        if limit == "stations" and scenario.stations == "claimed":
            return "set stations=shared"
        if limit == "stations":
            return "use a layout with more stations" + ", or lower pick_time and drop_time" * bool(
                scenario.pick_time + scenario.drop_time
            )
        return {
            "pool": "raise pool_size",
            "empty cells": "lower density",
            "traffic": "lower n_robots, or use a roomier layout",
        }[limit]
