"""Compiling the simulator, the allocator and the planner at the same time, before the first run."""

import sys
from typing import Any

from m2m_cli.terminal import progress_bar
from m2m_env.envs.common.spaces import warehouse_observation_space
from m2m_env.envs.warehouse import WarehouseEnv
from m2m_env.jit.warm_up import compile_together
from m2m_env.planners.registry import PLANNERS, make_planner
from m2m_env.sampler import sizes_of
from m2m_env.scenario import Scenario
from m2m_policies.registry import ALLOCATORS, make_allocator

_TINY: dict[str, Any] = {"layout": "open-12x10", "n_robots": 1}


def warm_up(policy: str, planner: str) -> None:
    """Only built-in parts are compiled in other processes, so that a user's code runs just once."""
    names = [text.partition(",")[0] for text in (policy, planner)]
    commands = [
        [sys.executable, "-P", "-m", __name__, name] for name in names if name in (*ALLOCATORS, *PLANNERS)
    ]
    with progress_bar("parts compiled") as report:
        compile_together(_compile_simulator, commands, report)


def _compile_simulator() -> None:
    env = WarehouseEnv(**_TINY)
    env.step({"allocation": env.reset(seed=0)[0]["allocation"], "moves": [0]})


def _compile_part(name: str) -> None:
    """Compile an allocator or planner by showing it a robot with nothing to do, without the simulator."""
    scenario = Scenario(**_TINY)
    spaces: Any = warehouse_observation_space(sizes_of(scenario))
    obs = {field: space.low for field, space in spaces.items()}
    obs["grid"], obs["robot_cell"] = scenario.setup.layout.grid, scenario.setup.layout.endpoints[:1]
    if name in PLANNERS:
        make_planner(name).plan(obs, obs["allocation"])
    else:
        # A run asks `nearest` whether work was on offer, and most of that is compiled here anyway.
        for allocator in (name, "nearest"):
            make_allocator(allocator).allocate(obs)


if __name__ == "__main__":
    _compile_part(sys.argv[1])
