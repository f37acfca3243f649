"""The parts of a step of `parallel_env` with `control="jobs"`, called one by one in turn with whole steps. The
planner takes the largest share. Some robot's goal changes at nearly every step, so `pbs` plans all 40 paths again,
and it may not do less, because its trajectories are fixed."""

import itertools
import time
from collections import Counter
from typing import Any

import numpy as np

import stepper
from m2m_env.core.codes import Ints, Singles
from m2m_env.core.compiled import kernel
from m2m_env.core.spans import copy_all
from m2m_env.envs.control import Stage
from m2m_env.envs.fleet_env import FleetControl
from m2m_env.envs.fleet_step import Fleet
from m2m_env.offers.features import N_ACTIONS
from m2m_env.offers.market import open_market
from m2m_env.offers.rounds import choose, describe_all
from m2m_env.planners.search.steering import steer
from m2m_env.sim.step import step_world
from table import Table

ROUNDS, STEPS = 200, 100


@kernel
def settle_claims(fleet: Fleet, actions: Ints) -> None:
    for robot in range(len(actions)):
        choose(fleet.round, robot, actions[robot])


@kernel
def plan(fleet: Fleet) -> bool:
    return steer(fleet.steering, fleet.world.state, fleet.round.jobs, fleet.moves)


@kernel
def offer(fleet: Fleet, observations: Singles) -> None:
    copy_all(fleet.round.jobs, fleet.world.state.allocation)
    open_market(fleet.round.market, fleet.round.jobs)
    describe_all(fleet.round, observations, 0)


def measure() -> list[Table]:
    whole, control = stepper.parallel("jobs", N_ACTIONS), FleetControl(max_steps=10**8)
    observations, fleet = control.reset(0, None, control.new_rows(1)).observations[0], control.parts
    actions = itertools.cycle(np.array([list(each.values()) for each in whole.actions], np.int32))
    by_agent = itertools.cycle(whole.actions)
    parts: dict[str, Any] = {
        "settling claims": lambda: settle_claims(fleet, next(actions)),
        "`pbs`": lambda: None if plan(fleet) else control.attend(Stage.MOVE),
        "the rules": lambda: step_world(fleet.world, fleet.round.jobs, fleet.moves),
        "candidates and their features": lambda: offer(fleet, observations),
    }
    turns = [*parts.items()] * STEPS + [("a whole step", lambda: whole.step(next(by_agent)))] * STEPS
    for _, call in turns:
        call()
    spent: Counter[str] = Counter()
    for name, call in turns * ROUNDS:
        started = time.perf_counter_ns()
        call()
        spent[name] += time.perf_counter_ns() - started
    total = spent.pop("a whole step")
    spent["the rest: masks, and the agents' dicts"] = total - spent.total()
    rows = [
        (name, f"{each / ROUNDS / STEPS / 1000:.0f}", f"{each / total:.0%}") for name, each in spent.items()
    ]
    return [[("part", "microseconds", "share"), *rows]]
