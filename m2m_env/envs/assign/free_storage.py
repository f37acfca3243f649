"""How far a pickup would be from the nearest empty storage cell.

Robots store an item where there is room, and then pick up nearby. So when empty cells are few, they gather at one
side of the floor and hauls grow. Rewarding pickups far from them spreads them out again.
"""

from m2m_env.allocation.job_index import scarcity
from m2m_env.envs.assign.assign_state import AssignState
from m2m_env.grid.shortest_paths import bfs
from m2m_env.jit.arrays import NONE, int64, unsigned
from m2m_env.jit.decorators import inline, inner
from m2m_env.state.accessors import is_carried
from m2m_env.state.codes import START, TASK, TaskKind

_FARTHEST, _USUAL = 24, 4


@inner
def find_empty_storage(assign: AssignState) -> None:
    """Compute `to_empty`. Items move only between steps, so it is done once a step."""
    job_index, count = assign.round.job_index, 0
    if assign.turn[0]["knows_empty"]:
        return
    for cell in job_index.sites.storage:
        assign.frontier[unsigned(count)] = cell
        count += job_index.state.items[unsigned(cell)] == NONE
    bfs(job_index.graph.neighbour, assign.frontier, assign.to_empty, count)
    assign.turn[0]["knows_empty"] = True


@inline
def steps_to_empty_storage(assign: AssignState, cell: int) -> int:
    """The steps from the mouth of the cell's aisle to the nearest empty storage cell, up to a limit."""
    mouth = assign.round.shortlist.occupancy.mouth[cell]
    return min(int64(assign.to_empty[int64(cell) if mouth == NONE else int64(mouth)]), _FARTHEST)


@inner
def storage_to_be_freed(assign: AssignState) -> float:
    """The reward, in steps, for the planned pickups that are far from empty cells. It grows as those get scarce."""
    job_index, jobs, total = assign.round.job_index, assign.round.jobs, 0
    for robot in range(len(jobs)):
        task = jobs[robot, 0, TASK]
        is_ahead = task != NONE and not is_carried(job_index.state, robot, 0)
        if is_ahead and job_index.state.task_kind[task] == TaskKind.OUTBOUND:
            total += steps_to_empty_storage(assign, jobs[robot, 0, START]) - _USUAL
    return total * scarcity(job_index)
