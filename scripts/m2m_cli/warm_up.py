"""Compiling the simulator, the allocator and the planner at the same time, each in a process of its own.

The processes share nothing but the cache on disk. If one fails, its part is compiled later, where it is used.
"""

import contextlib
import subprocess
import sys
from typing import Any

from numba.core import event

from m2m_cli.terminal import progress_bar
from m2m_env.envs.common.spaces import warehouse_observation_space
from m2m_env.envs.warehouse import WarehouseEnv
from m2m_env.planners.registry import PLANNERS, make_planner
from m2m_env.sampler import sizes_of
from m2m_env.scenario import Scenario
from m2m_policies.registry import ALLOCATORS, make_allocator

_TINY: dict[str, Any] = {"layout": "open-12x10", "n_robots": 1}


class _Helpers(event.Listener):  # type: ignore[misc]
    """They start when something has to be compiled, which shows that the cache is empty."""

    def __init__(self, names: list[str]) -> None:
        self._names = names
        self.processes: list[subprocess.Popen[bytes]] = []

    def on_start(self, happening: Any) -> None:
        import loky

        quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        with contextlib.suppress(OSError):
            while self._names and loky.cpu_count() > 1:
                command = [sys.executable, "-P", "-m", __name__, self._names.pop()]
                self.processes.append(subprocess.Popen(command, **quiet))

    def on_end(self, happening: Any) -> None:
        """Nothing to add."""


def warm_up(policy: str, planner: str) -> None:
    """Only built-in parts are compiled elsewhere, so that a user's code runs once."""
    names = [text.partition(",")[0] for text in (policy, planner)]
    helpers = _Helpers([name for name in names if name in (*ALLOCATORS, *PLANNERS)])
    try:
        with event.install_listener("numba:compile", helpers):
            env = WarehouseEnv(**_TINY)
            env.step({"allocation": env.reset(seed=0)[0]["allocation"], "moves": [0]})
        with progress_bar("parts compiled") as report:
            for done, process in enumerate(helpers.processes, 1):
                report(done, 1 + len(helpers.processes))
                process.wait()
    finally:
        for process in helpers.processes:
            process.kill()
            process.wait()


def _compile_part(name: str) -> None:
    """Show it a robot with nothing to do, without the simulator."""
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
