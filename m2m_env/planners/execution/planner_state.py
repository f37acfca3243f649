"""The state of a built-in planner, and the whole step of `pbs` and `pibt` as compiled code."""

from enum import IntEnum
from typing import NamedTuple

from m2m_env.grid.cells import Cells
from m2m_env.grid.floor import Sites
from m2m_env.grid.graph import Graph
from m2m_env.jit.arrays import NONE, Flags, Ints, Longs
from m2m_env.jit.decorators import inner, kernel
from m2m_env.jit.rng import Rng
from m2m_env.planners.deadlock.detection import DeadlockDetector, detect_deadlock
from m2m_env.planners.execution.active_plan import ActivePlan, check_plan, follow_plan, needs_search
from m2m_env.planners.execution.idle_goals import IdleTrips, set_idle_goals
from m2m_env.planners.execution.station_queues import Queues, mark_queued_robots
from m2m_env.planners.multi_agent.pbs import solve_pbs
from m2m_env.planners.multi_agent.pibt import PibtContext, PushChain, step_by_priority
from m2m_env.planners.multi_agent.priority_tree import PriorityTree
from m2m_env.planners.single_agent.goals import update_goals
from m2m_env.state.accessors import are_shared
from m2m_env.state.codes import Allocation
from m2m_env.state.state import State


class Method(IntEnum):
    """The algorithm that `plan_step` runs."""

    IN_PYTHON = 0
    PIBT = 1
    PBS = 2


class PlannerState(NamedTuple):
    method: int
    graph: Graph  # its distances are steps, while those of `context` may sum other costs
    sites: Sites
    context: PibtContext
    chain: PushChain
    rng: Rng
    queues: Queues
    idle: IdleTrips
    detector: DeadlockDetector
    plan: ActivePlan  # empty unless the planner searches
    tree: PriorityTree  # empty unless the planner uses PBS
    stalled: Flags  # (1,) whether any robot is stalled at this step
    fallbacks: Longs  # (1,)


@kernel
def update_progress(planner_state: PlannerState, state: State, jobs: Allocation, idle_goals: Cells) -> None:
    """The first half of every built-in planner's step: update the station queues and goals, and detect deadlocks."""
    goals, graph, sites = planner_state.context.goals, planner_state.graph, planner_state.sites
    set_idle_goals(state, jobs, idle_goals, graph, sites, planner_state.idle, goals)
    if are_shared(state):
        mark_queued_robots(state, jobs, graph, sites, goals, planner_state.queues)
    stalled, most_lost = update_goals(
        state, jobs, planner_state.context.graph, goals, planner_state.detector.patience
    )
    planner_state.stalled[0] = stalled > 0
    detect_deadlock(planner_state.detector, goals, most_lost)


@inner
def plan_step(
    planner_state: PlannerState, state: State, jobs: Allocation, idle_goals: Cells, moves: Ints
) -> bool:
    """Write the moves. Return False if Python must compute them, as for other planners and for deadlock recovery."""
    if planner_state.method == Method.IN_PYTHON:
        return False
    update_progress(planner_state, state, jobs, idle_goals)
    if planner_state.detector.watch[0]["robot"] != NONE:
        return False
    if planner_state.method == Method.PBS:
        plan = planner_state.plan
        status = check_plan(plan, planner_state.stalled[0])
        found = needs_search(status) and solve_pbs(plan.search, planner_state.tree, plan.goals)
        if follow_plan(plan, status, found, moves):
            return True
    planner_state.fallbacks[0] += planner_state.method == Method.PBS or planner_state.stalled[0]
    step_by_priority(planner_state.context, planner_state.chain, planner_state.rng, moves)
    return True
