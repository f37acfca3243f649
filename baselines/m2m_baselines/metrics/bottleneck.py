"""What limits a run, and which setting would lift it. docs/evaluation.md gives the rule."""

from collections import Counter, defaultdict
from typing import Any, NamedTuple

import numpy as np

from m2m_baselines.metrics.batteries import may_need_charge
from m2m_baselines.metrics.occupancy import Occupancy, count_waiting_lines, occupancy_of
from m2m_baselines.metrics.utilisation import Activity, Utilisation
from m2m_env.demand.task_lists import TaskCycle
from m2m_env.errors import counted
from m2m_env.features import Feature
from m2m_env.grid.floor import Sites
from m2m_env.jit.arrays import Ints
from m2m_env.scenario import Scenario
from m2m_env.state.codes import TaskKind
from m2m_env.state.state import State


class Cause(NamedTuple):
    limit: str
    weight: float  # above 1 for a shortage, since added robots would meet the same shortage
    evidence: str  # a sentence, into which the cause's share of the tasks' time is put


_CAUSES = {
    "robots": Cause("robots", 1, "Tasks waited {} for robots that were at work"),
    "policy": Cause("policy", 0.9, "The policy leaves robots idle, which cost the tasks {}"),
    "stations": Cause("stations", 1, "Tasks lost {} to a lack of stations"),
    "slots": Cause("slots", 4, "Tasks lost {} to a lack of slots for orders"),
    "empty cells": Cause("empty cells", 4.5, "Tasks lost {} to a lack of empty cells"),
    "chargers": Cause("chargers", 4, "Tasks lost {} to robots that waited for a charger"),
    "rescues": Cause("policy", 6, "Tasks lost {} to robots that ran empty"),
    "pool": Cause("pool", 2.8, "Tasks lost {} to a full pool"),
    "traffic": Cause("traffic", 10, "Tasks lost {} to robots held up in traffic"),
    # The rest are parts of the tasks' time that say more about a limit, and may overlap those above.
    "behind stations": Cause("stations", 4.3, "Tasks waited {} for robots that stations held up"),
    "far robots": Cause("robots", 0.06, "Tasks waited {} for a robot that was on its way"),
    "far cells": Cause("empty cells", 0.8, "Tasks spent {} on trips through nearly full storage"),
    "kept out by storage": Cause("empty cells", 1.5, "Full storage kept tasks out of the pool for {}"),
    "kept out by stations": Cause("stations", 2.1, "Claimed stations kept tasks out of the pool for {}"),
}
_EVERY = 7
"""The steps between samples of what tasks wait for. It is prime, so that samples do not follow steady arrivals."""
_LEAST_SCORE, _LEAST_STREAM_SCORE = 0.07, 0.75
"""The least score for which a limit is named. A fleet that keeps up with the paper's stream needs the second."""
_MANY_IDLE = 0.1
"""If the policy leaves this share of the fleet idle beside free jobs, waiting is blamed on it and not on the fleet."""
_USUAL_TRAFFIC = 0.2
"""Up to this share of the tasks' time, traffic limits nothing."""
_FEW_CELLS = 0.05
"""Storage is nearly full if less than this share of it is empty."""
_DRAINED = 0.25
"""An idle robot waits for a charger if it has at most this share of its charge, or too little for a long job."""
_LEAST_POOL = 1.5
"""With fewer slots of the pool for each robot than this, a free robot has little choice and takes long jobs."""


class Bottleneck:
    """Splits the time of all unfinished tasks by its cause, so steps with a long backlog count the most."""

    def __init__(self, scenario: Scenario, state: State, sites: Sites) -> None:
        self._scenario, self._state, self._sites = scenario, state, sites
        self._is_shared = Feature.SHARED_STATIONS in scenario.setup.features
        self._is_endless = isinstance(scenario.setup.tasks, TaskCycle)  # there is always another task
        self._task_steps: dict[str, float] = defaultdict(float)
        self._all_task_steps = self._at_full_pool = self._refused = 0

    def add(self, info: dict[str, Any], utilisation: Utilisation) -> None:
        if self._state.time.item() % _EVERY != 1:
            return
        doing, now = utilisation.activities(), occupancy_of(self._state, self._sites)
        # Refused demand does not wait, but it could have kept every robot at work.
        is_refusing, self._refused = info["refused"] > self._refused or self._is_endless, info["refused"]
        outside = info["backlog"] + len(doing) * is_refusing
        waiting = sum(now.waiting) + outside
        counts = np.bincount(doing, minlength=len(Activity)).tolist()

        idle = counts[Activity.IDLE] + counts[Activity.RELOCATING]
        robots = self._why_idle(now, min(idle, waiting))
        away = counts[Activity.CHARGING] + counts[Activity.RESCUE]
        recharging = (
            self._allow_for_batteries(robots, doing, waiting - idle) if self._scenario.battery_steps else 0
        )
        robots["stations"] += counts[Activity.IN_LINE]
        robots["traffic"] += counts[Activity.IN_TRAFFIC]
        busy = len(doing) - idle - away
        working = busy + recharging - counts[Activity.IN_LINE] - counts[Activity.IN_TRAFFIC]
        # The tasks for which there is no robot wait for whatever the robots are doing.
        tasks = busy + waiting
        each = tasks / max(1, working + robots.total())
        for cause, count in robots.items():
            self._task_steps[cause] += each * count
        is_neglected = robots["policy"] >= _MANY_IDLE * len(doing)
        self._task_steps["policy" if is_neglected else "robots"] += (each - 1) * working
        self._task_steps["behind stations"] += (each - 1) * robots["stations"]
        self._task_steps["far robots"] += counts[Activity.EMPTY]
        for cause in self._why_trips_are_long(now, outside):
            self._task_steps[cause] += each * (counts[Activity.LOADED] + counts[Activity.EMPTY])
        self._all_task_steps += tasks
        self._at_full_pool += tasks * bool(outside and not now.pooled[TaskKind.EMPTY])

    def _allow_for_batteries(self, robots: Counter[str], doing: Ints, waiting: int) -> int:
        """Move to their true causes the idle robots that are not the policy's fault, and add those that ran empty.

        Returns the robots that charge, or are on their way to, while `waiting` tasks have none. That counts as work.
        """
        state, is_idle, waiting = self._state, doing == Activity.IDLE, max(0, waiting)
        charging, empty = (
            int(np.count_nonzero(doing == each)) for each in (Activity.CHARGING, Activity.RESCUE)
        )
        is_low = is_idle & may_need_charge(state)
        level = max(_DRAINED * state.battery[0], 2 * sum(self._scenario.setup.layout.grid.shape))
        drained = int(np.count_nonzero(is_low & (state.robot_charge <= level)))
        queued = max(0, drained + charging - self._scenario.setup.n_chargers) if charging else 0
        low = min(robots["policy"], int(np.count_nonzero(is_low)))
        robots["policy"] -= low
        robots["chargers"], robots["rescues"] = min(low, queued), min(empty, waiting)
        return low - robots["chargers"] + min(charging, waiting)

    def _why_trips_are_long(self, now: Occupancy, outside: int) -> list[str]:
        """The causes that leave robots few jobs to choose from: nearly full storage, or tasks kept out of the pool."""
        is_kept_out = outside and now.pooled[TaskKind.EMPTY]
        is_full = now.empty_storage < _FEW_CELLS * len(self._sites.storage)
        causes = {
            "far cells": is_full and now.pooled[TaskKind.INBOUND],
            "kept out by storage": is_kept_out and is_full,
            "kept out by stations": is_kept_out and not is_full and self._lacks_inbound_station(now),
        }
        return [cause for cause, holds in causes.items() if holds]

    def _lacks_inbound_station(self, now: Occupancy) -> bool:
        return not self._is_shared and len(self._sites.inbound) > 0 and not now.open_inbound

    def _why_idle(self, now: Occupancy, idle: int) -> Counter[str]:
        """The causes for which `idle` robots have no job, though as many tasks wait in the pool or outside it."""
        if not idle:
            return Counter()
        free, cells = now.waiting, now.open_storage
        if self._scenario.order_slots:
            lines, lacks_slot = count_waiting_lines(self._state)
            neglected = min(idle, lines + free[TaskKind.INBOUND])
            shortage = "slots" if lacks_slot else "trips" if now.pooled[TaskKind.EMPTY] else "pool"
            return Counter({"policy": neglected, shortage: idle - neglected})
        exits = sum(now.pooled) if self._is_shared else now.open_outbound
        stranded = {
            "stations": free[TaskKind.OUTBOUND] - exits,
            "empty cells": free[TaskKind.INBOUND] - cells,
        }
        neglected = min(idle, sum(free) - sum(max(0, count) for count in stranded.values()))
        if max(stranded.values()) > 0:
            shortage = max(stranded, key=stranded.__getitem__)
        elif not now.pooled[TaskKind.EMPTY]:
            shortage = "pool"
        elif cells <= free[TaskKind.INBOUND] and len(self._sites.storage):
            shortage = "empty cells"
        elif self._lacks_inbound_station(now):
            shortage = "stations"
        else:
            shortage = "trips"  # as when an order waits for its supply to be stored
        return Counter({"policy": neglected, shortage: idle - neglected})

    def verdict(self, measures: dict[str, Any]) -> tuple[str, str]:
        """The limit's name, and a sentence with the evidence and the setting to change."""
        setup, total = self._scenario.setup, self._all_task_steps
        shares = {cause: self._task_steps[cause] / (total or 1) for cause in _CAUSES}
        shares["traffic"] *= shares["traffic"] > _USUAL_TRAFFIC
        scores: dict[str, dict[str, float]] = defaultdict(dict)  # by limit, and then by cause
        for name, cause in _CAUSES.items():
            scores[cause.limit][name] = cause.weight * shares[name]
        limit = max(scores, key=lambda limit: sum(scores[limit].values()))
        score, name = sum(scores[limit].values()), max(scores[limit], key=scores[limit].__getitem__)

        is_stream = setup.tasks is None and not setup.has_fixed_demand
        if is_stream and measures["kept_up"] and score < _LEAST_STREAM_SCORE:
            return "arrivals", f"Few tasks were refused or left undone; {self._kept_up()}."
        if score < _LEAST_SCORE:
            return "arrivals", f"Tasks seldom waited; {self._kept_up()}."
        is_cramped = 2 * self._at_full_pool > total and setup.pool_size < _LEAST_POOL * setup.n_robots
        if is_cramped and limit in ("pool", "robots"):
            few = f"are few for {counted(setup.n_robots, 'robot')}"
            return "pool", f"Its {setup.pool_size:,} slots were full, and {few}; raise pool_size."
        evidence = _CAUSES[name].evidence.format(f"{shares[name]:.0%} of their time")
        return {"policy": "robots", "slots": "stations"}.get(
            limit, limit
        ), f"{evidence}; {self._remedy(limit)}."

    def _kept_up(self) -> str:
        """The advice for a fleet that keeps up. It changes nothing, since a site cannot change its demand."""
        scenario = self._scenario
        if scenario.setup.tasks:
            return "the fleet keeps up with this demand"
        return (
            f"the fleet keeps up with the demand of release_rate{' and n_tasks' if scenario.n_tasks else ''}"
        )

    def _remedy(self, limit: str) -> str:
        scenario = self._scenario
        if limit == "stations" and not self._is_shared:
            return "set stations=shared"
        if limit == "stations":
            holds = " and ".join(name for name in ("pick_time", "drop_time") if getattr(scenario, name))
            return "use a layout with more stations" + (f", or lower {holds}" if holds else "")
        return {
            "robots": "raise n_robots",
            "policy": "change the policy",
            "chargers": "raise n_chargers, or mark more in the map",
            "pool": "raise pool_size",
            "slots": "raise order_slots",
            "empty cells": "lower density",
            "traffic": "lower n_robots, or use a roomier layout",
        }[limit]
