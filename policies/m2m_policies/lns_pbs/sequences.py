"""Each robot's sequence of tasks, as a linked list of stops.

The first stops stand for the robots, at the place and time where each is next free. The others are
the tasks that nobody carries, each with a fixed start and destination.
"""

import numpy as np

from m2m_env.allocation.cheapest import take_job
from m2m_env.allocation.job_index import JobIndex
from m2m_env.allocation.travel_times import after_drop
from m2m_env.grid.graph import Graph, distance
from m2m_env.jit.arrays import NONE, Floats, Ints, Records
from m2m_env.jit.decorators import inline, inner, kernel
from m2m_env.jit.rng import Rng, randint
from m2m_env.sim.jobs import set_job
from m2m_env.state.codes import TASK, Allocation, TaskKind
from m2m_policies.common.pairs import closest_pair

STOP = np.dtype(
    [
        (name, "i4")
        for name in (
            *("task", "start", "end", "haul"),
            *("robot", "before", "after"),  # robot is NONE while the stop is in no sequence
            "done",  # steps from now until it is finished
            "gap",  # steps from its end to the next start
            "behind",  # how many stops follow
        )
    ]
)


@kernel
def list_stops(job_index: JobIndex, order: Ints, rng: Rng, stops: Records, job: Ints) -> int:
    """Write the robots' stops, then fix each task in `order` to its closest pair. Returns the number of stops."""
    state, count, salt = job_index.state, len(job_index.state.robot_cell), randint(rng, 1 << 30)
    for robot in range(count):
        stop = stops[robot]
        stop["robot"], stop["after"], stop["behind"], stop["gap"] = robot, NONE, 0, 0
        stop["end"], stop["done"] = after_drop(state, job_index.graph, robot)
    for task in order:
        if state.task_kind[task] != TaskKind.EMPTY and not job_index.claims.task[task]:
            start, destination, haul = closest_pair(job_index, task, salt)
            if destination != NONE:
                take_job(job_index, job, task, start, destination)
                stop = stops[count]
                stop["task"], stop["start"], stop["end"], stop["haul"] = task, start, destination, haul
                stop["robot"] = NONE
                count += 1
    return count


@inner
def _retime(stops: Records, robot: int) -> int:
    """Bring a sequence's times up to date. Returns how much their sum grew."""
    growth, behind, stop = 0, stops[robot]["behind"], stops[robot]
    while stop["after"] != NONE:
        following = stops[stop["after"]]
        done = stop["done"] + stop["gap"] + following["haul"]
        growth, behind = growth + done - following["done"], behind - 1
        following["done"], following["behind"] = done, behind
        stop = following
    return growth


@inline
def _link(graph: Graph, stops: Records, index: int, after: int) -> None:
    stop = stops[index]
    stop["after"], stop["gap"] = after, 0
    if after != NONE:
        stops[after]["before"] = index
        stop["gap"] = distance(graph, stop["end"], stops[after]["start"])


@inner
def insert(graph: Graph, stops: Records, index: int, before: int) -> int:
    """Put a stop after `before`. Returns how much the sum of completion times grew."""
    robot = stops[before]["robot"]
    stops[index]["robot"], stops[index]["done"] = robot, 0
    _link(graph, stops, index, stops[before]["after"])
    _link(graph, stops, before, index)
    stops[robot]["behind"] += 1
    return _retime(stops, robot)


@inner
def remove(graph: Graph, stops: Records, index: int) -> int:
    """Take a stop out. It remembers which was `before` it. Returns how much the sum of completion times grew."""
    stop = stops[index]
    robot, stop["robot"] = stop["robot"], NONE
    _link(graph, stops, stop["before"], stop["after"])
    stops[robot]["behind"] -= 1
    return _retime(stops, robot) - stop["done"]


@kernel
def price_appending(graph: Graph, stops: Records, lasts: Ints, waiting: Ints, prices: Floats) -> None:
    """When each waiting task would be done if it came after each robot's last stop."""
    for robot in range(len(lasts)):
        last = stops[lasts[robot]]
        for column in range(len(waiting)):
            stop = stops[waiting[column]]
            prices[robot, column] = last["done"] + distance(graph, stop["start"], last["end"]) + stop["haul"]


@kernel
def append_stops(graph: Graph, stops: Records, lasts: Ints, added: Ints) -> None:
    for index in range(len(added)):
        insert(graph, stops, added[index], lasts[index])


@kernel
def write_jobs(stops: Records, jobs: Allocation, count: int) -> None:
    """Fill each queue up to `count` jobs, after the carried one if there is one."""
    for robot in range(len(jobs)):
        index = stops[robot]["after"]
        for place in range(int(jobs[robot, 0, TASK] != NONE), min(count, jobs.shape[1])):
            if index != NONE:
                set_job(jobs[robot, place], stops[index]["task"], stops[index]["start"], stops[index]["end"])
                index = stops[index]["after"]
