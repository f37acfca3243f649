"""How environments and experts call an allocator or a planner.

Each is called with a `StateView`. A built-in part reads it as validated arrays, so one validation serves both halves
of a policy. A user's part, or a subclass that overrides a public method, is handed the observation.
"""

import copy
import functools
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from m2m_env.allocation.base import BaseAllocator
from m2m_env.allocation.between_jobs.charging import (
    NO_CHARGING,
    Charging,
    apply_threshold_rule,
    hand_over_jobs,
    new_charging,
)
from m2m_env.checks.arrays import read_indices
from m2m_env.errors import InputError, warn
from m2m_env.grid.cells import N_MOVES, CellKind, Cells
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE, Ints
from m2m_env.jit.workspace import Workspace
from m2m_env.planners.execution.base import BasePlanner
from m2m_env.planners.execution.planner_state import Method, PlannerState
from m2m_env.planners.pbs import PbsPlanner
from m2m_env.planners.pibt import PibtPlanner
from m2m_env.planners.registry import make_planner
from m2m_env.protocols import Allocator, Planner
from m2m_env.sim.warehouse import Warehouse
from m2m_env.state.codes import TASK, Allocation, Observation, TaskKind
from m2m_env.state.state import FIELDS, State
from m2m_env.state.state_view import LiveView, StateView
from m2m_env.state.validation import read_allocation, read_idle_goals


def _is_built_in(allocator: Any) -> bool:
    kind = type(allocator)
    return (
        getattr(kind, "allocate", None) is BaseAllocator.allocate
        and kind.idle_goals is BaseAllocator.idle_goals
    )


class AllocatorAdapter:
    """Asks an allocator for jobs and idle goals. It keeps the threshold rule for a user's, for one episode."""

    def __init__(self) -> None:
        self._charging: Workspace[Charging] = Workspace()

    def decide(self, allocator: Any, view: StateView) -> tuple[Any, Cells | None]:
        """The idle goals are None if the allocator has none to give."""
        if _is_built_in(allocator):
            jobs, (state, floor) = allocator.allocate_in(view), view.read()
            has_goals = len(state.battery) or allocator._idle_options.park
            return jobs, allocator._idle_goals(state, floor, jobs) if has_goals else None
        obs = view.observation()
        return self.complete(allocator, view, obs, allocator.allocate(obs))

    def complete(
        self, allocator: Any, view: StateView, obs: Observation, jobs: Any
    ) -> tuple[Any, Cells | None]:
        """Add the threshold rule and the idle goals to the jobs that a user's allocator has chosen."""
        charging = NO_CHARGING
        if "battery" in obs and not getattr(allocator, "decides_charging", False):
            state, floor = view.read()
            charging = self._charging.fit(
                (floor, len(state.robot_charge)), lambda: new_charging(state, floor)
            )
            jobs = read_allocation(state, jobs)
            hand_over_jobs(state, floor.graph, charging, jobs)
            apply_threshold_rule(state, floor.graph, charging, jobs)
        goals = allocator.idle_goals(obs, jobs) if hasattr(allocator, "idle_goals") else None
        if not len(charging.goals):
            return jobs, goals
        if goals is None:
            return jobs, charging.goals.copy()
        goals = read_idle_goals(state, goals)
        goals[charging.is_off_duty | np.isin(goals, charging.goals)] = NONE
        return jobs, np.maximum(goals, charging.goals)


def plan_in(planner: Any, view: StateView, jobs: Any, idle_goals: Cells | None) -> Any:
    """Ask any planner for moves. A user's gets the idle goals if there are any, and if it takes them."""
    if getattr(type(planner), "plan", None) is BasePlanner.plan:
        return planner.plan_in(view, jobs, idle_goals)
    obs = view.observation()
    if idle_goals is None or ((idle_goals := read_idle_goals(view.read()[0], idle_goals)) == NONE).all():
        return planner.plan(obs, jobs)
    if _takes_idle_goals(getattr(planner.plan, "__func__", planner.plan)):
        return planner.plan(obs, jobs, idle_goals=idle_goals)
    return planner.plan(*_with_charging_jobs(view.read()[0], obs, jobs, idle_goals))


@functools.lru_cache(maxsize=16)
def _takes_idle_goals(plan: Callable[..., Any]) -> bool:
    parameters = inspect.signature(plan).parameters
    return "idle_goals" in parameters or any(each.kind == each.VAR_KEYWORD for each in parameters.values())


def _with_charging_jobs(
    state: State, obs: Observation, jobs: Any, goals: Cells
) -> tuple[Observation, Allocation]:
    """For a planner that knows only jobs, show the trip to a charger as a transfer that starts and ends there.

    The transfers get further slots of the pool. Of the robots that want one charger, only the nearest is sent.
    """
    jobs, pool = read_allocation(state, jobs), len(state.task_kind)
    wanting = np.flatnonzero((goals != NONE) & (jobs[:, 0, TASK] == NONE))
    if len(robots := wanting[state.grid[goals[wanting]] == CellKind.CHARGER]) < len(wanting):
        warn("the planner's plan() has no argument idle_goals, so idle robots are sent to chargers only")
    if not len(robots):
        return obs, jobs
    robots = robots[
        Floor.of(obs["grid"]).distance(state.robot_cell[robots], goals[robots]).argsort(kind="stable")
    ]
    cells, firsts = np.unique(goals[robots], return_index=True)
    jobs[robots[firsts], 0] = np.column_stack([pool + np.arange(len(cells)), cells, cells])
    transfers = {
        "task_kind": TaskKind.TRANSFER,
        "task_released": state.time,
        "task_start": cells,
        "task_destination": cells,
        "task_errand_count": 2,
    }
    longer = {
        name: np.concatenate(
            [
                obs[name],
                np.full((len(cells), *np.shape(obs[name])[1:]), transfers.get(name, field.fill), np.int32),
            ]
        )
        for name, field in FIELDS.items()
        if field.axes[0] == "pool" and name in obs
    }
    return {**obs, **longer}, jobs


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


def plan_moves(planner: Any, warehouse: Warehouse, jobs: Allocation, idle_goals: Cells) -> Ints:
    """Compute in Python the moves of a step for which `plan_step` returned False."""
    if _is_compiled(planner):
        return planner._finish_step(warehouse.state)
    view = LiveView(warehouse.state, warehouse.floor)
    moves = plan_in(planner, view, jobs.copy(), idle_goals if len(idle_goals) else None)
    return read_indices("moves", moves, (len(jobs),), N_MOVES)


def jobs_on_duty(teacher: Any, warehouse: Warehouse, charging: Charging) -> Allocation:
    """Ask an allocator for jobs alone, in an env that does the charging itself."""
    view = LiveView(state := warehouse.state, warehouse.floor)
    jobs = read_allocation(
        state, teacher.allocate_in(view) if _is_built_in(teacher) else teacher.allocate(view.observation())
    )
    hand_over_jobs(state, warehouse.floor.graph, charging, jobs)
    return jobs


def legal_jobs(wanted: Any, warehouse: Warehouse, rejections: Ints) -> Allocation:
    """The legal ones among an allocator's jobs. `rejections` says why each other was dropped."""
    jobs = read_allocation(warehouse.state, wanted)
    warehouse.drop_illegal(jobs, rejections)
    return jobs
