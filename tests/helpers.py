"""Small cases drawn as text, and ways to run them."""

import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings as hypothesis_settings

import m2m_policies
from m2m_baselines.evaluation.episodes import run_episode
from m2m_env import Layout, Scenario, TaskList, WarehouseEnv
from m2m_policies.registry import ALLOCATORS

EFFORT = float(os.environ.get("EFFORT", 1))  # multiplies the cases of every property-based test
ROOT = Path(__file__).parents[1]
STORED = ROOT / "tests/fixtures/version-1"
DATA = ROOT.parent / "shared" / "data"
needs_public_data = pytest.mark.skipif(
    not DATA.is_dir(), reason="the public test files are not beside the checkout"
)

HEURISTICS = [
    name for name in ALLOCATORS if name != "exact"
]  # which suits only tiny cases, and has its own tests
KINDS = {".": 0, "#": 1, "e": 2, "s": 3, "r": 4, "i": 5, "o": 6, "c": 7}
SMALL = {"layout": "restricted-13x12", "n_robots": 6, "n_skus": 4, "pool_size": 14, "release_rate": 2}
KIVA_ROWS = [".........", ".r.eee.r.", "...###...", ".r.eee.r.", "........."]


def examples(count):
    """Run a property-based test on this many cases, in place of the usual 40."""
    return hypothesis_settings(max_examples=math.ceil(count * EFFORT))


def layout_from(*rows):
    """Digits stand for robots, on storage cells."""
    return Layout(np.array([[2 if symbol.isdigit() else KINDS[symbol] for symbol in row] for row in rows]))


def env_from(*rows, transfers=((10**6, 0, 0),), **settings):
    """A reset env with robot `n` on the digit `n`. Transfers are (release, start endpoint, destination endpoint)."""
    cells = sorted((symbol, cell) for cell, symbol in enumerate("".join(rows)) if symbol.isdigit())
    tasks = transfers and TaskList(*np.array(transfers).T)
    env = WarehouseEnv(layout=layout_from(*rows), n_robots=len(cells), tasks=tasks, **settings)
    env.reset(seed=0)
    state_of(env).robot_cell[:] = [cell for _, cell in cells]
    return env


def state_of(env):
    return env.unwrapped._episodes.warehouse.state


def observation_of(env):
    return env.unwrapped._episodes.warehouse.observe()


def step(env, moves=None, jobs=None):
    """`jobs` maps a robot to its new queue; the others keep theirs."""
    allocation = state_of(env).allocation.copy()
    for robot, queue in (jobs or {}).items():
        allocation[robot] = -1
        allocation[robot, : len(queue)] = np.reshape(queue, (-1, 3))
    return env.step({"allocation": allocation, "moves": moves or [0] * len(allocation)})


def random_transfers(count, endpoints, seed=0, spread=40):
    rng = np.random.default_rng(seed)
    return TaskList(rng.integers(spread, size=count), *rng.integers(endpoints, size=(2, count)))


def kiva(count=30, seed=0):
    return {"layout": layout_from(*KIVA_ROWS), "n_robots": 4, "tasks": random_transfers(count, 6, seed)}


def play(env, policy, steps, seed=0):
    """Yield (observation before, action, what the step returned)."""
    obs, _ = env.reset(seed=seed)
    policy.reset(seed)
    for _ in range(steps):
        action = policy(obs)
        result = env.step(action)
        yield obs, action, result
        obs = result[0]
        if result[2] or result[3]:
            return


def trajectory(env, policy, steps, seed=0):
    return [flat(result[0]) for _, _, result in play(env, policy, steps, seed)]


def flat(obs):
    return b"".join(np.ascontiguousarray(obs[name]).tobytes() for name in sorted(obs))


def python(*arguments, **options):
    return subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, text=True, check=False, **options
    )


def carry(env, destinations):
    """Every robot holds a transfer task for its destination."""
    state = state_of(env)
    for robot, cell in enumerate(destinations):
        state.task_kind[robot], state.task_start[robot], state.task_destination[robot] = 3, cell, cell
        state.task_id[robot] = state.task_released[robot] = 0
        state.robot_task[robot], state.allocation[robot, 0] = robot, (robot, cell, cell)


def erratic(observation, mask):
    """A chooser for Dispatch that takes any legal action, and always the same for one observation."""
    legal = np.flatnonzero(mask)
    return legal[int(observation.sum() * 1000) % len(legal)]


def tasks_seen(env, policy, steps, seed=0):
    """By number, the kind, SKU and arrival time of each task that entered the pool; and the last info."""
    seen = {}
    for obs, _, result in play(env, policy, steps, seed):
        for frame in (obs, result[0]):
            for task in np.flatnonzero(frame["task_kind"]):
                facts = tuple(int(frame[f"task_{name}"][task]) for name in ("kind", "sku", "released"))
                assert seen.setdefault(int(frame["task_id"][task]), facts) == facts
    return seen, result[4]


def measured(policy="nearest", seed=0, **settings):
    """One `Episode`. Its warnings are kept in it."""
    built = m2m_policies.make(policy) if isinstance(policy, str) else policy
    return run_episode(
        built, Scenario.of(settings.pop("scenario", None), **settings), seed, ("policy", "scenario")
    )


def write_kiva_folder(data):
    """Two maps and two task lists, named as the classic ones are."""
    (folder := data / "small").mkdir(parents=True)
    for robots in (2, 4):
        grid = "\n".join(KIVA_ROWS).replace("#", "@").replace("r", ".", 4 - robots)
        (folder / f"kiva-{robots}-500-5.map").write_text(f"5,9\n6\n{robots}\n5000\n{grid}\n")
    for rate, spread in (("0.5", 20), ("500", 1)):
        tasks = random_transfers(10, 6, spread=spread)
        rows = zip(tasks.released, tasks.start, tasks.destination, strict=True)
        (folder / f"kiva-{rate}.task").write_text("10\n" + "".join(f"{r} {s} {d} 0 0\n" for r, s, d in rows))
    return data


class NoisyExpert:
    """An expert whose actions are partly replaced by random ones, and by other robots' jobs and cells."""

    def __init__(self, space, share):
        self.space, self.share, self.expert = space, share, m2m_policies.make("m2m", "pibt")

    def reset(self, seed):
        self.space.seed(seed)
        self.expert.reset(seed)
        self.rng = np.random.default_rng(seed)

    def __call__(self, obs):
        action, noise = self.expert(obs), self.space.sample()
        jobs = action["allocation"]
        for column in range(3):
            shuffled = self.rng.permutation(jobs[..., column].ravel()).reshape(jobs.shape[:2])
            jobs[..., column] = np.where(
                self.rng.random(jobs.shape[:2]) < self.share, shuffled, jobs[..., column]
            )
        action = {k: np.where(self.rng.random(v.shape) < self.share, noise[k], v) for k, v in action.items()}
        # Planners must survive any allocation in the space.
        self.expert.planner.plan(obs, action["allocation"])
        return action
