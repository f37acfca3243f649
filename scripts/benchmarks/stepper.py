"""Step one environment with random actions, for a moment each time that a line comes in, and print its speed.

It runs under each peer's own Python, so it imports nothing at the top but NumPy.
"""

import itertools
import json
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

ROBOTS, ROWS, COLUMNS, RADIUS = 40, 27, 50, 5
BURST = 0.2
_ENDLESS: dict[str, Any] = {"max_steps": 10**8}


class Stepper(NamedTuple):
    step: Callable[[Any], Any]
    places: Callable[[], Any]  # where the robots of one warehouse are
    actions: list[Any]
    envs: int = 1


def draw(choices: int, *shape: int) -> Any:
    return np.random.default_rng(0).integers(choices, size=(997, *shape))


def pogema() -> Stepper:
    from pogema import GridConfig, pogema_v0

    rows = [
        "." * COLUMNS if 15 <= row <= 20 else "#" * COLUMNS if row == 0 else ".#" * (COLUMNS // 2)
        for row in range(ROWS)
    ]
    config = GridConfig(
        map="\n".join(rows),
        num_agents=ROBOTS,
        obs_radius=RADIUS,
        on_target="restart",
        max_episode_steps=10**9,
        seed=0,
    )
    env = pogema_v0(grid_config=config)
    env.reset()
    return Stepper(env.step, env.unwrapped.grid.get_agents_xy, draw(5, ROBOTS).tolist())


def rware() -> Stepper:
    from rware.warehouse import RewardType, Warehouse

    rows = ["." * COLUMNS if row == 0 or row > 14 else ".x" * (COLUMNS // 2) for row in range(ROWS - 1)]
    layout = "\n".join([*rows, "g." * (COLUMNS // 2)])
    env = Warehouse(1, 1, 1, ROBOTS, 0, RADIUS, 120, None, None, RewardType.INDIVIDUAL, layout=layout)
    env.reset(seed=0)
    return Stepper(env.step, lambda: [(agent.x, agent.y) for agent in env.agents], draw(5, ROBOTS).tolist())


def parallel(control: str, choices: int) -> Stepper:
    import m2m_env

    env = m2m_env.parallel_env(control=control, **_ENDLESS)
    env.reset(seed=0)
    actions = [dict(zip(env.agents, row, strict=True)) for row in draw(choices, ROBOTS).tolist()]
    return Stepper(env.step, lambda: env.unpack_state(env.state())[0]["robot_cell"], actions)


def dispatch() -> Stepper:
    import gymnasium

    env: Any = gymnasium.make("m2m_env:M2M/Dispatch-v0", **_ENDLESS)
    env.reset(seed=0)
    return Stepper(env.step, list, draw(env.action_space.n).tolist())


def batch(name: str, envs: int, choices: int, **options: Any) -> Stepper:
    import gymnasium

    env: Any = gymnasium.make_vec(f"m2m_env:M2M/{name}-v0", envs, **options, **_ENDLESS)
    env.reset(seed=0)
    cells = env.envs[0]._episodes.warehouse.state.robot_cell
    return Stepper(env.step, cells.copy, list(draw(choices, *env.action_space.shape)), envs)


def main(maker: str, options: dict[str, Any]) -> None:
    """The first line that it prints is the share of robots that move in a step."""
    step, places, actions, envs = globals()[maker](**options)
    endless, moved = itertools.cycle(actions), []
    for action in itertools.islice(endless, 200):
        before = np.reshape(places(), (ROBOTS, -1))
        step(action)
        moved.append((np.reshape(places(), (ROBOTS, -1)) != before).any(axis=1).mean())
    print(np.mean(moved), flush=True)
    for _ in sys.stdin:
        started, steps = time.perf_counter(), 0
        while (seconds := time.perf_counter() - started) < BURST:
            step(next(endless))
            steps += envs
        print(steps / seconds, flush=True)


if __name__ == "__main__":
    main(sys.argv[1], json.loads(sys.argv[2]))
