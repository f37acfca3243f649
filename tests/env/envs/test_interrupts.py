"""After Ctrl-C at any point an env goes on or asks for a reset, and threads take turns."""

import contextlib
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence

import m2m_policies
from m2m_env import CellKind, InputError, ScenarioSampler, WarehouseEnv, aec_env, make_planner, parallel_env
from m2m_env.jit import decorators
from m2m_env.scenario_setup import load_layout
from tests.env.envs.ids import BATCHED, TINY
from tests.helpers import ROOT, SMALL, kiva, trajectory

pytestmark = pytest.mark.slow

# Episodes are short and differ in size, so that arrays of one can meet those of the next.
FLOORS = [load_layout(name) for name in ("restricted-13x12", "open-12x10")]
MANY = ScenarioSampler(layout=FLOORS, n_robots=[2, 6], max_steps=3, pool_size=14)
NEAREST = m2m_policies.make_allocator("nearest")
# The settings of a tiny id would override those of the sampler.
SINGLE, BATCHES = ([(name.replace("Tiny", ""), own) for name, own in ids] for ids in (TINY, BATCHED))
MAKERS = {
    **{
        f"{name} {own}": lambda name=name, own=own: gym.make(name, scenario=MANY, **own)
        for name, own in SINGLE
    },
    **{
        f"batch of {name} {own} {mode}": lambda name=name, own=own, mode=mode: gym.make_vec(
            name, 3, scenario=MANY, autoreset_mode=mode, threads=2, **own
        )
        for (name, own), mode in zip(BATCHES, ["NextStep", "SameStep"] * 3, strict=False)
    },
    "batch with a planner in Python": lambda: gym.make_vec(
        "M2M/Fleet-v0", 2, scenario=MANY, planner="guided"
    ),
    "parallel": lambda: parallel_env(MANY, control="moves", allocator=NEAREST),
    "turn-based": lambda: aec_env(MANY),
}


def make(name):
    env = MAKERS[name]()
    return env if name == "turn-based" else env.unwrapped


def advance(env):
    if hasattr(env, "agent_selection"):
        for _ in env.agent_iter(len(env.agents)):
            env.step(None if any(env.last()[2:4]) else 0)
        return env.unwrapped.state()
    if hasattr(env, "possible_agents"):
        return env.step(dict.fromkeys(env.agents, 0))
    env.action_space.seed(0)
    return env.step(env.action_space.sample())


def episode(env, seed=1):
    return [env.reset(seed=seed), *(advance(env) for _ in range(5))]


def interrupt(work, at=None, within=("m2m_env", "policies")):
    """Raise KeyboardInterrupt before the line `at`. Returns the lines that ran in these folders, each once."""
    lines, traced = {}, at[0] if at else tuple(str(ROOT / path) for path in within)

    def trace(frame, event, _):
        name = frame.f_code.co_filename
        if not name.startswith(traced):
            return None
        if event == "line":
            lines[name, frame.f_lineno] = None
            if (name, frame.f_lineno) == at:
                raise KeyboardInterrupt
        return trace

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        with contextlib.suppress(KeyboardInterrupt):
            work()
    finally:
        sys.settrace(before)
    return list(lines)


@pytest.mark.parametrize("name", MAKERS)
def test_after_an_interrupt_on_any_line_an_env_goes_on_or_asks_for_a_reset(name):
    env = make(name)
    expected, _ = episode(env), episode(env, 2)
    lines = interrupt(lambda: episode(env, 2), within=("m2m_env/envs", "m2m_env/jit/thread_pool.py"))
    refusals = 0
    for at in lines:
        env.reset(seed=1)
        interrupt(lambda: episode(env, 2), at)
        try:
            for _ in range(3):
                advance(env)
        except ResetNeeded:
            refusals += 1
        except (KeyError, AssertionError, ValueError):
            assert name == "turn-based"  # PettingZoo's own wrapper was half way through a turn
    assert 0 < refusals < len(lines)
    assert data_equivalence(episode(env), expected)


@pytest.mark.parametrize("name", [name for name in MAKERS if "Fleet" in name])
def test_real_interrupts_from_a_timer(name):
    env = make(name)
    expected, before = episode(env), signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        for tick in range(30):
            with contextlib.suppress(KeyboardInterrupt):
                # The timer repeats, since Python drops an interrupt that comes while an object is finalised.
                signal.setitimer(signal.ITIMER_VIRTUAL, 1e-4 * (1 + tick), 0.5)
                while True:
                    episode(env, tick)
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            with contextlib.suppress(ResetNeeded):
                advance(env)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    assert data_equivalence(episode(env), expected)


@pytest.mark.parametrize(
    ("policy", "planner"),
    [("m2m", "pbs"), ("learned", "guided"), ("flow", "ecbs"), ("ppo", "pibt"), ("central", "pbs")],
)
def test_a_policy_that_is_interrupted_on_any_line_can_be_called_again(policy, planner):
    built = m2m_policies.make(policy, planner)
    envs = [
        WarehouseEnv(**kiva()),
        WarehouseEnv(**kiva() | {"n_robots": 2} if policy == "central" else SMALL),
    ]
    expected, (first, second) = trajectory(envs[0], built, 8), (env.reset(seed=0)[0] for env in envs)
    built(second), built(first)
    for at in interrupt(lambda: built(second)):
        built(first)
        interrupt(lambda: built(second), at)
        assert [len(built(obs)["moves"]) for obs in (first, second)] == [4, len(second["robot_cell"])]
        built.reset(0)
    assert trajectory(envs[0], built, 8) == expected


def test_an_error_in_a_users_planner_asks_for_a_reset_but_a_bad_action_does_not():
    class Failing:
        def reset(self, seed=None):
            pass

        def plan(self, obs, allocation):
            raise RuntimeError

    env = gym.make("M2M/FleetTiny-v0", planner=Failing()).unwrapped
    env.reset(seed=0)
    for action, error in (([99] * 4, InputError), ([0] * 4, RuntimeError), ([0] * 4, ResetNeeded)):
        with pytest.raises(error):
            env.step(action)


def test_numpy_runs_no_python_code_to_look_at_a_code():
    """It would discard an interrupt that came meanwhile."""
    calls, grid = [], np.zeros(3, int)
    sys.setprofile(lambda frame, event, _: calls.append(frame.f_code.co_name) if event == "call" else None)
    try:
        _ = grid != CellKind.WALL
    finally:
        sys.setprofile(None)
    assert calls == []


@contextlib.contextmanager
def switching_often():
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        yield
    finally:
        sys.setswitchinterval(usual)


@pytest.mark.parametrize("name", [name for name in MAKERS if name != "turn-based"])
def test_two_threads_take_turns_with_one_env(name):
    env = make(name)
    expected = episode(env)
    action = dict.fromkeys(env.possible_agents, 0) if name == "parallel" else env.action_space.sample()

    def work(seed):
        for step in range(100):
            env.step(action) if step % 5 else env.reset(seed=seed + step)

    with switching_often(), ThreadPoolExecutor(2) as pool:
        list(pool.map(work, (0, 1000)))
    assert data_equivalence(episode(env), expected)


def test_two_threads_take_turns_with_one_planner_on_two_floors():
    planner = make_planner("pbs")
    observations = [WarehouseEnv(**settings).reset(seed=0)[0] for settings in (SMALL, {})]
    with switching_often(), ThreadPoolExecutor(2) as pool:
        sizes = pool.map(
            lambda obs: {len(planner.plan(obs, obs["allocation"])) for _ in range(100)}, observations
        )
        assert list(sizes) == [{6}, {40}]


def test_without_the_gil_kernels_take_turns_by_a_lock(monkeypatch):
    monkeypatch.setattr(sys, "_is_gil_enabled", lambda: False, raising=False)
    add_one = decorators.kernel(lambda number: number + 1)
    add_one(0)
    with decorators._KERNEL_LOCK:
        (other := threading.Thread(target=add_one, args=(1,))).start()
        other.join(0.2)
        assert other.is_alive()
    other.join()
