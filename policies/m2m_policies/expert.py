"""An allocator and a planner, joined into a policy."""

from typing import Any

import numpy as np

from m2m_env.checks.arrays import read_indices, read_whole_numbers
from m2m_env.envs.common.adapters import AllocatorAdapter, plan_in
from m2m_env.envs.fleet.pettingzoo_env import parallel_env
from m2m_env.errors import InputError
from m2m_env.grid.cells import N_MOVES, Cells
from m2m_env.grid.floor import Floor
from m2m_env.grid.graph import one_step_paths
from m2m_env.jit.arrays import NONE, Ints
from m2m_env.jit.clock import wall_clock, work_clock
from m2m_env.protocols import Allocator, Planner
from m2m_env.sampler import Scenarios
from m2m_env.state.codes import START, TASK, Observation
from m2m_env.state.padding import add_absent_robots, strip_absent_robots
from m2m_env.state.state_view import ObservationView


class Expert:
    """An allocator and a planner, joined into a policy for `M2M/Warehouse-v0`.

    It hands the planner the allocator's idle goals, and under batteries applies the threshold rule to an allocator that
    does not decide charging itself.

    It adds up the time that each half has taken since `reset`. `allocation_seconds` and `planning_seconds` are CPU time
    of the calling thread, and `allocation_wall_seconds` and `planning_wall_seconds` are the time that passed.

    Args:
        allocator: Any `Allocator`.
        planner: Any `Planner`.

    Example:
        >>> expert = m2m_policies.Expert(m2m_policies.make_allocator("nearest"), m2m_env.make_planner("pibt"))
    """

    def __init__(self, allocator: Allocator, planner: Planner) -> None:
        self.allocator, self.planner = allocator, planner
        self._forget()

    def reset(self, seed: int | None = None) -> None:
        """Forget the last episode.

        Args:
            seed: The seed from which any random choices follow. It need not be the episode's.
        """
        self.allocator.reset(seed)
        self.planner.reset(seed)
        self._forget()

    def _forget(self) -> None:
        self._adapter = AllocatorAdapter()
        self._last: tuple[Any, ...] | None = None
        self.allocation_seconds = self.planning_seconds = 0.0
        self.allocation_wall_seconds = self.planning_wall_seconds = 0.0

    def __call__(self, obs: Observation) -> dict[str, Any]:
        """Return an action of `M2M/Warehouse-v0`, which is a dict of `allocation` and `moves`.

        Args:
            obs: The observation to act on.
        """
        obs, absent = strip_absent_robots(obs)
        view = ObservationView(obs)
        started, started_wall = work_clock(), wall_clock()
        allocation, idle_goals = self._adapter.decide(self.allocator, view)
        allocated, allocated_wall = work_clock(), wall_clock()
        moves = plan_in(self.planner, view, allocation, idle_goals)
        self.allocation_seconds += allocated - started
        self.planning_seconds += work_clock() - allocated
        self.allocation_wall_seconds += allocated_wall - started_wall
        self.planning_wall_seconds += wall_clock() - allocated_wall
        self._last = (
            None
            if hasattr(self.planner, "paths")
            else (obs["grid"], obs["robot_cell"], obs.get("robot_heading", ()), moves)
        )
        return {
            "allocation": add_absent_robots(allocation, absent, NONE),
            "moves": add_absent_robots(moves, absent, 0),
        }

    def paths(self) -> Cells:
        """The planned cells, with a row for each robot. Column 0 has the cells of the last observation.

        For a planner that has no `paths()` of its own, they are the one step of its moves.
        """
        if hasattr(self.planner, "paths"):
            return self.planner.paths()
        if self._last is None:
            raise InputError("there are no paths yet; call the expert with an observation first")
        grid, cells, headings, moves = self._last
        moves = read_indices("moves", moves, np.shape(cells), N_MOVES)
        return one_step_paths(
            Floor.of(grid).graph,
            read_whole_numbers("robot_cell", cells),
            np.trim_zeros(np.asarray(headings)),
            moves,
        )


class ParallelExpert:
    """An expert in PettingZoo. Its allocator runs inside its `env`, and its planner gives the agents' moves.

    Candidates cannot express every job that an expert may want, so this is how it keeps them all.

    Args:
        expert: An `Expert`, such as `make("m2m")`.
        scenario: As for `m2m_env.parallel_env`.
        **settings: As for `m2m_env.parallel_env`, but for `control` and `allocator`.

    Example:
        >>> expert = m2m_policies.ParallelExpert(m2m_policies.make("m2m"), n_robots=4)
        >>> observations, infos = expert.env.reset(seed=0)
        >>> expert.reset(seed=0)
        >>> result = expert.env.step(expert(expert.env.state()))
    """

    def __init__(self, expert: Expert, scenario: Scenarios = None, **settings: Any) -> None:
        if not hasattr(expert, "allocator"):
            raise InputError(
                f"{getattr(expert, 'name', type(expert).__name__)} has no separate allocator and planner, so it "
                "runs in M2M/Warehouse-v0 only; ParallelExpert takes an Expert, such as make('m2m')"
            )
        self.env = parallel_env(scenario, control="moves", allocator=expert.allocator, **settings)
        self._planner = expert.planner

    def reset(self, seed: int | None = None) -> None:
        """Forget the last episode.

        Args:
            seed: The seed that `env.reset` gets.
        """
        self._planner.reset(seed)

    def __call__(self, state: Ints) -> dict[str, int]:
        """Return every agent's action.

        Args:
            state: What `env.state()` returns.
        """
        padded, jobs = self.env.unpack_state(state)
        obs, absent = strip_absent_robots(padded)
        jobs = jobs[: len(jobs) - absent].copy()
        is_idle = jobs[:, 0, TASK] == NONE
        goals, jobs[is_idle] = np.where(is_idle, jobs[:, 0, START], NONE), NONE
        moves = add_absent_robots(plan_in(self._planner, ObservationView(obs), jobs, goals), absent, 0)
        return dict(zip(self.env.possible_agents, map(int, moves), strict=True))
