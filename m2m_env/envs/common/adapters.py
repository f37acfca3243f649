"""How environments and experts call an allocator or a planner.

Each is called with a `StateView`. A built-in part reads it as validated arrays, so one validation serves both halves
of a policy. A user's part is wrapped in an `Adapter`, which hands it the observation.
"""

import copy
from typing import Any

from m2m_env.allocation.base import BaseAllocator
from m2m_env.checks.arrays import read_indices
from m2m_env.errors import InputError
from m2m_env.grid.cells import N_MOVES
from m2m_env.jit.arrays import Ints
from m2m_env.planners.execution.base import BasePlanner
from m2m_env.planners.execution.planner_state import Method, PlannerState
from m2m_env.planners.pbs import PbsPlanner
from m2m_env.planners.pibt import PibtPlanner
from m2m_env.planners.registry import make_planner
from m2m_env.protocols import Allocator, Planner
from m2m_env.sim.warehouse import Warehouse
from m2m_env.state.codes import Allocation
from m2m_env.state.state_view import LiveView, StateView
from m2m_env.state.validation import read_allocation


class Adapter:
    """Gives a user's allocator or planner the methods of a built-in one."""

    def __init__(self, part: Any) -> None:
        self._part = part

    def allocate_in(self, view: StateView) -> Any:
        return self._part.allocate(view.observation())

    def plan_in(self, view: StateView, jobs: Any) -> Any:
        return self._part.plan(view.observation(), jobs)


def adapt(part: Allocator | Planner, method: str) -> Any:
    """Wrap a part in an `Adapter`, unless its public `method` is the built-in one and not an override."""
    ours = getattr(type(part), method, None) in (BaseAllocator.allocate, BasePlanner.plan)
    return part if ours else Adapter(part)


def own_planner(planner: str | Planner) -> Planner:
    """Make or copy a planner. Planners have state, so an environment never shares one."""
    return make_planner(planner) if isinstance(planner, str) else copy.deepcopy(planner)


def own_allocator(name: str, allocator: Allocator | None) -> Allocator | None:
    if allocator is not None and not isinstance(allocator, Allocator):
        raise InputError(
            f"{name}={allocator!r}, but it must be an object such as m2m_policies.make_allocator('m2m')"
        )
    return copy.deepcopy(allocator)


def _is_compiled(planner: Planner) -> bool:
    """Whether `plan_step` can run this planner. A subclass may override anything, so it runs in Python."""
    return type(planner) in (PbsPlanner, PibtPlanner)


def planner_state_of(planner: Any, warehouse: Warehouse) -> PlannerState:
    """The argument for `plan_step`. For a planner that is not compiled, it hands every step over to Python."""
    if _is_compiled(planner):
        return planner._planner_state_for(warehouse.state, warehouse.floor)
    return (
        PibtPlanner()
        ._planner_state_for(warehouse.state, warehouse.floor)
        ._replace(method=Method.IN_PYTHON.value)
    )


def plan_moves(planner: Any, warehouse: Warehouse, jobs: Allocation) -> Ints:
    """Compute in Python the moves of a step for which `plan_step` returned False."""
    if _is_compiled(planner):
        return planner._finish_step(warehouse.state)
    moves = adapt(planner, "plan").plan_in(LiveView(warehouse.state, warehouse.floor), jobs.copy())
    return read_indices("moves", moves, (len(jobs),), N_MOVES)


def choose_jobs(allocator: Allocator, warehouse: Warehouse, rejections: Ints) -> Allocation:
    """Ask an allocator for jobs, and return the legal ones. `rejections` says why each other was dropped."""
    wanted = adapt(allocator, "allocate").allocate_in(LiveView(warehouse.state, warehouse.floor))
    jobs = read_allocation(warehouse.state, wanted)
    warehouse.drop_illegal(jobs, rejections)
    return jobs
