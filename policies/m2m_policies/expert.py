"""An allocator and a planner, joined into a policy."""

from typing import Any

from m2m_env.clock import work_clock
from m2m_env.codes import Observation
from m2m_env.protocols import Allocator, Planner


class Expert:
    """A policy for `M2M/Warehouse-v0`. It adds up the seconds that each half takes since `reset`."""

    def __init__(self, allocator: Allocator, planner: Planner) -> None:
        self.allocator, self.planner = allocator, planner
        self.allocation_seconds = self.planning_seconds = 0.0

    def reset(self, seed: int | None = None) -> None:
        self.allocator.reset(seed)
        self.planner.reset(seed)
        self.allocation_seconds = self.planning_seconds = 0.0

    def __call__(self, obs: Observation) -> dict[str, Any]:
        started = work_clock()
        allocation = self.allocator.allocate(obs)
        allocated = work_clock()
        moves = self.planner.plan(obs, allocation)
        self.allocation_seconds += allocated - started
        self.planning_seconds += work_clock() - allocated
        return {"allocation": allocation, "moves": moves}
