"""The allocator `exact`."""

import numpy as np

from m2m_env.allocation.base import BaseAllocator
from m2m_env.allocation.cheapest import give_cheapest_jobs
from m2m_env.allocation.job_index import JobIndex
from m2m_env.checks.values import check_integer, check_number
from m2m_env.errors import InputError, warn
from m2m_env.grid.floor import Floor
from m2m_env.jit.arrays import NONE, ints
from m2m_env.sim.jobs import legal_destinations
from m2m_env.state.codes import TASK, Allocation, TaskKind
from m2m_env.state.state import State
from m2m_policies.exact.program import Choice, Program, build_program, count_variables, read_solution

_OPTIMAL = 0


class ExactAllocator(BaseAllocator):
    """Keeps each robot's first job, as M2M does, and fills the queues at the least cost that is possible.

    It refuses a program of more than `max_variables`. If one is not solved in `time_limit` seconds, it warns and
    takes the best solution so far. `is_optimal` says whether the last allocation was proved to be the best.
    """

    def __init__(
        self, *, max_variables: int = 50_000, time_limit: float = 60.0, idle_penalty: float = 5.0
    ) -> None:
        self._max_variables = check_integer("max_variables", max_variables, 1)
        self._time_limit = check_number("time_limit", time_limit, 0)
        self._idle_penalty = check_number("idle_penalty", idle_penalty, 0, 10**6)
        super().__init__()

    def reset(self, seed: int | None = None) -> None:
        super().reset(seed)
        self.is_optimal = True
        self._last: tuple[list[bytes], Allocation] | None = None

    def assign(self, state: State, floor: Floor) -> Allocation:
        fixed = ints(state.allocation.shape)
        fixed[:, 0] = state.allocation[:, 0]
        choices = _list_choices(self._memory.open(state, floor, fixed))
        if not choices or (fixed[:, -1, TASK] != NONE).all():
            self.is_optimal = True
            return fixed
        if (variables := count_variables(fixed, choices)) > self._max_variables:
            raise InputError(
                f"exact would need {variables:,} variables for {len(fixed)} robots and {len(choices)} free tasks, "
                f"but max_variables={self._max_variables:,}; use a smaller map, pool_size or max_queue, or raise it"
            )
        program = build_program(floor, state.robot_cell, fixed, choices, self._idle_penalty)
        # While robots only drive, the program stays the same.
        parts = (*program[:4], fixed, state.task_id, state.task_kind, state.shared_stations)
        key = [part.tobytes() for part in parts]
        if self._last is None or key != self._last[0]:
            self._last = key, self._solve(program, state, floor, fixed, choices)
        return self._last[1].copy()

    def _solve(
        self, program: Program, state: State, floor: Floor, fixed: Allocation, choices: list[Choice]
    ) -> Allocation:
        from scipy.optimize import Bounds, LinearConstraint, milp

        if len(program.jobs) == 0:
            self.is_optimal = True
            return fixed
        # With the default gap, the worth of the jobs would hide all differences in travel.
        result = milp(
            program.costs,
            integrality=np.ones(len(program.costs)),
            bounds=Bounds(0, np.repeat([1, 1, len(fixed)], [len(kind) for kind in program[:3]])),
            constraints=LinearConstraint(program.matrix, program.lower, program.upper),
            options={"mip_rel_gap": 0, "time_limit": self._time_limit},
        )
        self.is_optimal = result.status == _OPTIMAL
        jobs = fixed if result.x is None else read_solution(program, result.x, fixed, choices)
        if not self.is_optimal:
            warn(
                f"exact proved no optimum within time_limit={self._time_limit} seconds, so it took the best that it "
                "had, and gave any free robot its cheapest job; raise the limit, or use a smaller case"
            )
            give_cheapest_jobs(self._memory.open(state, floor, jobs), jobs)
        return jobs


def _list_choices(job_index: JobIndex) -> list[Choice]:
    state, claims, storage = job_index.state, job_index.claims, job_index.sites.storage
    holds_stations, choices = not state.shared_stations[0], []
    for task in np.flatnonzero((state.task_kind != TaskKind.EMPTY) & ~claims.task).tolist():
        given, destinations = state.task_start[task : task + 1], legal_destinations(state, claims, task)
        if state.task_kind[task] == TaskKind.TRANSFER:
            choices.append(Choice(task, given, destinations, False, False))
        elif state.task_kind[task] == TaskKind.INBOUND:
            choices.append(Choice(task, given[~claims.start[given]], destinations, holds_stations, True))
        else:
            starts = storage[(state.items[storage] == state.task_sku[task]) & ~claims.start[storage]]
            choices.append(Choice(task, starts, destinations, True, holds_stations))
    return [choice for choice in choices if len(choice.starts) and len(choice.destinations)]
