"""The parts of a step of `parallel_env` with `control="jobs"`, called one by one. The planner takes the largest
share. Some robot's goal changes at nearly every step, so `pbs` plans all 40 paths again."""

import itertools
import time
from collections import Counter
from typing import Any

import stepper
from m2m_env.allocation.job_index import rebuild_index
from m2m_env.envs.common.env_core import BufferSupply, ResumePoint
from m2m_env.envs.dispatch.features import N_ACTIONS
from m2m_env.envs.dispatch.rounds import choose, describe_all, plan_round
from m2m_env.envs.fleet.agent_buffers import AgentBuffers, ByAgent
from m2m_env.envs.fleet.env import FleetCore
from m2m_env.envs.fleet.step import FleetData
from m2m_env.jit.arrays import Ints, Singles
from m2m_env.jit.decorators import kernel
from m2m_env.jit.intrinsics import copy_all
from m2m_env.sim.step import step_world
from table import Table

STEPS = 20_000


@kernel
def settle_claims(fleet: FleetData, actions: Ints) -> None:
    for robot in range(len(actions)):
        choose(fleet.round, robot, actions[robot])


@kernel
def plan(fleet: FleetData) -> bool:
    return plan_round(fleet.round, fleet.planner_state, fleet.moves)


@kernel
def offer(fleet: FleetData, observations: Singles) -> None:
    copy_all(fleet.round.jobs, fleet.world.state.allocation)
    rebuild_index(fleet.round.job_index, fleet.round.jobs)
    describe_all(fleet.round, observations, 0)


def answer(agents: AgentBuffers, supply: BufferSupply) -> tuple[ByAgent, ...]:
    buffers = supply.take()
    return (
        *agents.observations_and_infos(buffers),
        agents.rewards(buffers),
        agents.flags(False),
        agents.flags(False),
    )


def measure() -> list[Table]:
    core = FleetCore(max_steps=10**8)
    buffers, agents = core.reset(0, None, core.new_buffers(1)), AgentBuffers(core, is_box=False)
    fleet, actions = core.data, itertools.cycle(stepper.parallel("jobs", N_ACTIONS).actions)
    supply = BufferSupply(core, 1)
    parts: dict[str, Any] = {
        "reading the agents' actions": lambda: agents.read_actions(next(actions), buffers),
        "settling claims": lambda: settle_claims(fleet, buffers.actions[0]),
        "`pbs`": lambda: None if plan(fleet) else core.handle_callback(ResumePoint.MOVE),
        "the rules": lambda: step_world(fleet.world, fleet.round.jobs, fleet.moves),
        "candidates and their features": lambda: offer(fleet, buffers.observations[0]),
        "making the agents' dicts": lambda: answer(agents, supply),
    }
    for call in parts.values():
        call()
    spent: Counter[str] = Counter()
    for name, call in [*parts.items()] * STEPS:
        started = time.perf_counter_ns()
        call()
        spent[name] += time.perf_counter_ns() - started
    shares = [
        (name, f"{each / STEPS / 1000:.0f}", f"{each / spent.total():.0%}") for name, each in spent.items()
    ]
    return [[("part", "microseconds", "share"), *shares]]
