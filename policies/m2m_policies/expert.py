"""An allocator and a planner, joined into a policy."""

from typing import Any

from m2m_env.core.clock import work_clock
from m2m_env.core.codes import Ints, Observation
from m2m_env.core.state import read_allocation, read_observation
from m2m_env.envs.robots_env import parallel_env
from m2m_env.offers.allocators import BaseAllocator
from m2m_env.planners.base import PibtPlanner
from m2m_env.protocols import Allocator, Planner
from m2m_env.scenario import ScenarioLike


class Expert:
    """A policy for `M2M/Warehouse-v0`. It adds up the seconds that each half takes since `reset`."""

    def __init__(self, allocator: Allocator, planner: Planner) -> None:
        self.allocator, self.planner = allocator, planner
        self.allocation_seconds = self.planning_seconds = 0.0

    def reset(self, seed: int | None = None) -> None:
        self.allocator.reset(seed)
        self.planner.reset(seed)
        self.allocation_seconds = self.planning_seconds = 0.0

    @property
    def _reads_once(self) -> bool:
        """Built-in halves can share one validated copy of the observation."""
        allocate = getattr(type(self.allocator), "allocate", None)
        plan = getattr(type(self.planner), "plan", None)
        return allocate is BaseAllocator.allocate and plan is PibtPlanner.plan

    def __call__(self, obs: Observation) -> dict[str, Any]:
        started = work_clock()
        if self._reads_once:
            state, floor = read_observation(obs)
            allocation = self.allocator.assign(state, floor)  # type: ignore[attr-defined]
            allocated = work_clock()
            moves = self.planner.drive(state, floor, read_allocation(state, allocation))  # type: ignore[attr-defined]
        else:
            allocation = self.allocator.allocate(obs)
            allocated = work_clock()
            moves = self.planner.plan(obs, allocation)
        self.allocation_seconds += allocated - started
        self.planning_seconds += work_clock() - allocated
        return {"allocation": allocation, "moves": moves}


class ParallelExpert:
    """An expert in PettingZoo. Its allocator runs inside `env`, and its planner gives the agents' moves.

    Candidates cannot express every job that an expert may want, so this is how it keeps them all.
    """

    def __init__(self, expert: Expert, scenario: ScenarioLike = None, **settings: Any) -> None:
        self.env = parallel_env(scenario, control="moves", allocator=expert.allocator, **settings)
        self._planner = expert.planner

    def reset(self, seed: int | None = None) -> None:
        """Give it the seed that `env.reset` gets."""
        self._planner.reset(seed)

    def __call__(self, state: Ints) -> dict[str, int]:
        """Every agent's action, from `env.state()`."""
        moves = self._planner.plan(*self.env.unpack_state(state))
        return dict(zip(self.env.possible_agents, map(int, moves), strict=True))
