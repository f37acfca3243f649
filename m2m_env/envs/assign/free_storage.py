"""How far a pick would be from the empty storage cells.

Robots store where there is room, and then pick nearby. So when empty cells are few they drift together at one side,
and hauls grow, unless picks far from them count for more.
"""

from m2m_env.allocation.job_index import scarcity
from m2m_env.envs.assign.assign_state import Ballot, is_carried
from m2m_env.grid.shortest_paths import spread
from m2m_env.jit.arrays import NONE, unsigned
from m2m_env.jit.decorators import inline, inner
from m2m_env.state.codes import START, TASK, TaskKind

_FARTHEST, _USUAL = 24, 4


@inner
def look_for_room(ballot: Ballot) -> None:
    """Items move only between steps, so once in a step is enough."""
    market, count = ballot.round.market, 0
    if ballot.turn[0]["knows_room"]:
        return
    for cell in market.sites.storage:
        ballot.frontier[unsigned(count)] = cell
        count += market.state.items[unsigned(cell)] == NONE
    spread(market.graph.neighbour, ballot.frontier, ballot.to_room, count)
    ballot.turn[0]["knows_room"] = True


@inline
def steps_to_room(ballot: Ballot, cell: int) -> int:
    """From the mouth of the cell's aisle to the nearest empty storage cell."""
    mouth = ballot.round.shortlist.visits.mouth[cell]
    return min(ballot.to_room[cell + 0 if mouth == NONE else mouth + 0] + 0, _FARTHEST)


@inner
def room_to_be_made(ballot: Ballot) -> float:
    """In steps, by the picks that robots are on their way to. It counts by how scarce empty cells are."""
    market, jobs, total = ballot.round.market, ballot.round.jobs, 0
    for robot in range(len(jobs)):
        task = jobs[robot, 0, TASK]
        is_ahead = task != NONE and not is_carried(market.state, robot, 0)
        if is_ahead and market.state.task_kind[task] == TaskKind.OUTBOUND:
            total += steps_to_room(ballot, jobs[robot, 0, START]) - _USUAL
    return total * scarcity(market)
