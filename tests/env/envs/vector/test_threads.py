"""A batch on several threads, against its envs one by one."""

import contextlib
import copy
import gc
import json
import os
import pickle
import sys
import threading

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence

import m2m_policies
from m2m_env import InputError, make_planner, parallel_env
from m2m_env.envs.vector import batch_stepper
from m2m_env.grid import floor
from m2m_env.planners.deadlock.recovery import DeadlockRecovery
from tests.env.envs.ids import BATCHED
from tests.env.envs.pins import ENVS, FLOORS, digest_of
from tests.helpers import ROOT, SMALL, kiva, layout_from

SCENARIOS = {
    "stream": SMALL,
    "shared": {**SMALL, "demand": "fixed", "stations": "shared", "pick_time": 1, "breakdown_rate": 0.02},
    "wave": {**SMALL, "demand": "fixed", "n_tasks": 5, "release_rate": 5},
    "list": kiva(8),
}
IN_PYTHON = [
    ("M2M/Dispatch-v0", {"planner": "ecbs"}),
    ("M2M/Fleet-v0", {"planner": "pbs-leg", "progress_reward": 0.1, "reward": "shared"}),
    ("M2M/Fleet-v0", {"control": "moves", "allocator": m2m_policies.make_allocator("random")}),
]


def threads():
    return [thread for thread in threading.enumerate() if thread.name.startswith("m2m-worker")]


def assert_alike(first, second, steps, seed=0):
    assert data_equivalence(first.reset(seed=seed), second.reset(seed=seed), exact=True)
    first.action_space.seed(seed)
    for _ in range(steps):
        action = first.action_space.sample()
        assert data_equivalence(first.step(action), second.step(action), exact=True)


@pytest.mark.parametrize("kind", ENVS)
@pytest.mark.parametrize("name", FLOORS)
def test_batches_give_the_pinned_results(kind, name):
    pinned = json.loads((ROOT / "tests/fixtures/array-envs/pins.json").read_text())
    assert digest_of(kind, name) == pinned[kind][name]


@pytest.mark.parametrize(("name", "options"), [(n.replace("Tiny", ""), o) for n, o in BATCHED] + IN_PYTHON)
@pytest.mark.parametrize("scenario", SCENARIOS)
@pytest.mark.parametrize("threads", [1, 3])
def test_any_number_of_threads_gives_what_the_envs_give_one_by_one(name, options, scenario, threads):
    settings = {**SCENARIOS[scenario], **options, "max_steps": 40}
    assert_alike(
        gym.make_vec(name, 7, threads=threads, **settings), gym.make_vec(name, 7, "sync", **settings), 90
    )


@pytest.mark.bounds_checked
@pytest.mark.parametrize("name", ["M2M/Dispatch-v0", "M2M/Fleet-v0"])
def test_threads_have_tables_of_their_own_where_one_cannot_hold_every_distance(monkeypatch, name):
    for module in (floor, batch_stepper):
        monkeypatch.setattr(module, "DISTANCE_TABLE_BYTES", 2 * 19 * 22 * 5)
    settings = {"layout": "restricted-19x22", "n_robots": 12, "max_steps": 100}
    batch = gym.make_vec(name, 8, threads=4, **settings)
    assert_alike(batch, gym.make_vec(name, 8, "sync", **settings), 150)
    assert [len(graph.table) for graphs in batch._stepper._graphs.values() for graph in graphs[0]] == [17] * 4


def test_warehouses_of_one_batch_may_differ_in_floor_and_demand():
    ours, theirs = gym.make_vec("M2M/Dispatch-v0", 3, threads=2), gym.make_vec("M2M/Dispatch-v0", 3, "sync")
    for envs in (ours, theirs):
        envs.reset(seed=0)
        for env, scenario in zip(envs.envs, ("shared", "list"), strict=False):
            env.reset(seed=1, options=SCENARIOS[scenario])
    for _ in range(10):
        assert data_equivalence(ours.step([0, 0, 0]), theirs.step([0, 0, 0]), exact=True)


class Delegate:
    """A planner that the env cannot see through."""

    def __init__(self, name):
        self.inner = make_planner(name, patience=3)

    def reset(self, seed=None):
        self.inner.reset(seed)

    def plan(self, obs, allocation):
        return self.inner.plan(obs, allocation)


@pytest.mark.parametrize("planner", ["pbs", "pibt"])
@pytest.mark.parametrize("name", ["M2M/Dispatch-v0", "M2M/Fleet-v0"])
def test_a_compiled_planner_moves_as_it_does_from_python_also_in_a_jam(monkeypatch, name, planner):
    recovered, start = [], DeadlockRecovery._start
    monkeypatch.setattr(
        DeadlockRecovery, "_start", lambda self, robot: (recovered.append(robot), start(self, robot))
    )
    settings = {"layout": layout_from("e#e#e#e", "e#e#e#e", "s.s.s.s"), "n_robots": 6, "max_steps": 150}
    compiled = gym.make_vec(name, 3, threads=2, planner=make_planner(planner, patience=3), **settings)
    plain = gym.make_vec(name, 3, "sync", planner=Delegate(planner), **settings)
    assert_alike(compiled, plain, 140)
    assert recovered
    counts = [env.unwrapped._core._planner.inner.fallbacks for env in plain.envs]
    assert [env._core._planner.fallbacks for env in compiled.envs] == counts


@pytest.mark.parametrize(("name", "options"), BATCHED)
def test_a_step_of_built_in_parts_is_one_call_that_lets_other_threads_run(monkeypatch, name, options):
    batch, calls, ran = gym.make_vec(name, 64, threads=1, **options), [], threading.Event()
    batch.reset(seed=0)
    action = np.zeros(batch.action_space.shape, int)
    batch.step(action)
    run = batch._stepper._pool.run

    def run_alone(*arguments):
        """With no turns on a timer, the other thread can run only where the GIL is released."""
        calls.append(arguments)
        gate.release()
        try:
            for _ in range(10**5):
                arguments[1].resume_points.fill(batch_stepper.ResumePoint.RESUME)
                run(*arguments)
                if ran.is_set():
                    break
        finally:
            seen.append(ran.is_set())

    gate, seen, interval = threading.Lock(), [], sys.getswitchinterval()
    gate.acquire()
    threading.Thread(target=lambda: (gate.acquire(), ran.set())).start()
    monkeypatch.setattr(batch._stepper._pool, "run", lambda *a: (run(*a), run_alone(*a))[0])
    sys.setswitchinterval(1000)
    try:
        batch.step(action)
    finally:
        sys.setswitchinterval(interval)
    assert (len(calls), seen) == (1, [True])


@pytest.mark.smoke
@pytest.mark.parametrize(
    "kept", [lambda x: x, lambda x: x[..., 1:], memoryview], ids=["whole", "view", "buffer"]
)
@pytest.mark.parametrize("kind", ["batch", "single", "parallel"])
@pytest.mark.parametrize("part", ["observation", "mask"])
def test_what_the_caller_keeps_is_never_written_again(kind, kept, part):
    settings = {"control": "moves", **SMALL}
    makers = {
        "batch": lambda: gym.make_vec("M2M/Fleet-v0", 2, **settings),
        "single": lambda: gym.make("M2M/Fleet-v0", **settings),
        "parallel": lambda: parallel_env(observations="box", **settings),
    }
    env, rng, held = makers[kind](), np.random.default_rng(0), []
    env.reset(seed=0)
    for step in range(40):
        moves = rng.integers(5, size=(2, 6))
        if kind == "parallel":
            obs, *_, info = (
                each["robot_2"] for each in env.step(dict(zip(env.agents, moves[0], strict=True)))
            )
        else:
            obs, *_, info = env.step(moves if kind == "batch" else moves[0])
        if step % 5 == 0:
            held.append(kept(obs if part == "observation" else info["action_mask"]))
            held[-1] = held[-1], np.array(held[-1])
        del obs, info, _
    assert all(np.array_equal(now, then) for now, then in held)
    assert len({then.tobytes() for _, then in held}) > 1


def test_changing_a_result_in_place_harms_no_later_step():
    ours, theirs = (gym.make_vec("M2M/FleetTiny-v0", 3, mode, control="both") for mode in (None, "sync"))
    ours.reset(seed=0), theirs.reset(seed=0)
    for _ in range(10):
        action = ours.action_space.sample()
        result = ours.step(action)
        assert data_equivalence(result, theirs.step(action), exact=True)
        for array in (*result[:4], *result[4].values()):
            array.fill(1)
            array.flags.writeable = False
        del result, array


@pytest.mark.parametrize("ending", ["close", "drop"])
def test_threads_end_with_their_batch(ending):
    gc.collect()
    before, batch = set(threads()), gym.make_vec("M2M/DispatchTiny-v0", 3, threads=9)
    batch.reset(seed=0)
    batch.step([0, 0, 0])
    own = set(threads()) - before
    assert (batch.threads, len(own)) == (3, 2)
    if ending == "close":
        batch.close()
    else:
        del batch
        gc.collect()
    assert not any(thread.is_alive() for thread in own)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env, 5))])
@pytest.mark.parametrize(("name", "options"), BATCHED)
def test_a_copy_of_a_running_batch_goes_on_alike(duplicate, name, options):
    batch = gym.make_vec(name, 4, threads=2, max_steps=30, **options)
    batch.reset(seed=0)
    for _ in range(5):
        batch.step(batch.action_space.sample())
    twin = duplicate(batch)
    for _ in range(40):
        action = batch.action_space.sample()
        assert data_equivalence(batch.step(action), twin.step(action), exact=True)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system has no fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_process_goes_on_alike_with_threads_of_its_own():
    batch, (reader, writer) = gym.make_vec("M2M/DispatchTiny-v0", 4, threads=2), os.pipe()
    batch.reset(seed=0)
    batch.step([0] * 4)
    child = os.fork()
    with contextlib.ExitStack() as stack:
        if child == 0:
            stack.callback(os._exit, 0)
        rewards = repr([batch.step([0] * 4)[1].tolist() for _ in range(20)]).encode()
        if child == 0:
            os.write(writer, b"%d" % len(threads()) + rewards)
    os.close(writer)
    os.waitpid(child, 0)
    with os.fdopen(reader, "rb") as answer:
        assert answer.read() == b"1" + rewards


@pytest.mark.parametrize("threads", [0, -1, 1.5, "2", True])
def test_a_bad_number_of_threads_is_refused(threads):
    with pytest.raises(InputError, match="threads="):
        gym.make_vec("M2M/DispatchTiny-v0", 2, threads=threads)
