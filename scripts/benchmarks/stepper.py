"""Step one environment with random moves, and print its steps a second and the share of robots that moved.

It runs under each peer's own Python, so it imports nothing at the top but NumPy.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

ROBOTS, ROWS, COLUMNS, RADIUS, BATCH = 40, 27, 50, 5, 16
Stepper = tuple[Callable[[Any], Any], Callable[[], Any], Callable[[Any], Any]]
"""Step; where the robots are; and one row of random numbers as an action."""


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
    return env.step, env.unwrapped.grid.get_agents_xy, lambda row: row[0].tolist()


def rware() -> Stepper:
    from rware.warehouse import RewardType, Warehouse

    rows = ["." * COLUMNS if row == 0 or row > 14 else ".x" * (COLUMNS // 2) for row in range(ROWS - 1)]
    layout = "\n".join([*rows, "g." * (COLUMNS // 2)])
    env = Warehouse(1, 1, 1, ROBOTS, 0, RADIUS, 120, None, None, RewardType.INDIVIDUAL, layout=layout)
    env.reset(seed=0)
    return env.step, lambda: [(agent.x, agent.y) for agent in env.agents], lambda row: row[0].tolist()


def parallel() -> Stepper:
    import m2m_env

    env = m2m_env.parallel_env(control="moves", max_steps=10**6)
    env.reset(seed=0)
    return (
        env.step,
        lambda: env.unpack_state(env.state())[0]["robot_cell"],
        lambda row: dict(zip(env.agents, row[0].tolist(), strict=True)),
    )


def batched() -> Stepper:
    import gymnasium

    env: Any = gymnasium.make_vec("m2m_env:M2M/Fleet-v0", BATCH, control="moves", max_steps=10**6)
    env.reset(seed=0)
    return env.step, lambda: env._controls[0].episodes.warehouse.state.robot_cell.copy(), lambda row: row


def main(name: str, steps: int) -> None:
    step, places, as_action = {maker.__name__: maker for maker in (pogema, rware, parallel, batched)}[name]()
    actions = [as_action(row) for row in np.random.default_rng(0).integers(5, size=(steps, BATCH, ROBOTS))]
    moved = []
    for action in actions[:30]:
        before = np.reshape(places(), (ROBOTS, -1))
        step(action)
        moved.append((np.reshape(places(), (ROBOTS, -1)) != before).any(axis=1).mean())
    started = time.process_time()
    for action in actions:
        step(action)
    print(steps * (BATCH if name == "batched" else 1) / (time.process_time() - started), np.mean(moved))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
