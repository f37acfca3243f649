"""What a built-in planner keeps, and the whole step of `pbs` and `pibt` for kernels to call."""

from enum import IntEnum
from typing import NamedTuple

from m2m_env.grid.floor import Sites
from m2m_env.grid.graph import Graph
from m2m_env.jit.arrays import NONE, Flags, Ints, Longs
from m2m_env.jit.decorators import inner, kernel
from m2m_env.jit.rng import Chance
from m2m_env.planners.deadlock.detection import Jams, watch_for_jams
from m2m_env.planners.execution.active_plan import Course, follow, needs_search, review
from m2m_env.planners.execution.station_queues import Queues, mark_queued_robots
from m2m_env.planners.multi_agent.pbs import search_priorities
from m2m_env.planners.multi_agent.pibt import Chain, Field, step_by_priority
from m2m_env.planners.multi_agent.priority_tree import Tree
from m2m_env.planners.single_agent.goals import update_goals
from m2m_env.state.accessors import are_shared
from m2m_env.state.codes import Allocation
from m2m_env.state.state import State


class Method(IntEnum):
    IN_PYTHON = 0
    PIBT = 1
    PBS = 2


class Steering(NamedTuple):
    method: int
    graph: Graph  # in steps; that of `field` may sum other costs
    sites: Sites
    field: Field
    chain: Chain
    chance: Chance
    queues: Queues
    jams: Jams
    course: Course  # empty unless the planner searches
    tree: Tree  # empty unless it searches priorities
    stalled: Flags  # (1,) whether any robot is, at this step
    fallbacks: Longs  # (1,)


@kernel
def survey(steering: Steering, state: State, jobs: Allocation) -> None:
    """The first half of every built-in planner's step: queues, goals, stalls and jams."""
    goals = steering.field.goals
    if are_shared(state):
        mark_queued_robots(state, jobs, steering.graph, steering.sites, goals, steering.queues)
    stalled, most_lost = update_goals(state, jobs, steering.field.graph, goals, steering.jams.patience)
    steering.stalled[0] = stalled > 0
    watch_for_jams(steering.jams, goals, most_lost)


@inner
def steer(steering: Steering, state: State, jobs: Allocation, moves: Ints) -> bool:
    """Write the moves. False leaves to Python the second half of the step, or all of it if the method is its own."""
    if steering.method == Method.IN_PYTHON:
        return False
    survey(steering, state, jobs)
    if steering.jams.watch[0]["robot"] != NONE:
        return False
    if steering.method == Method.PBS:
        course = steering.course
        fit = review(course, steering.stalled[0])
        found = needs_search(fit) and search_priorities(course.search, steering.tree, course.goals)
        if follow(course, fit, found, moves):
            return True
    steering.fallbacks[0] += steering.method == Method.PBS or steering.stalled[0]
    step_by_priority(steering.field, steering.chain, steering.chance, moves)
    return True
