import copy
import itertools
import json

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import m2m_policies
from m2m_env import ENTITY_FEATURES, AssignAllocator, AssignEnv, InputError, Recorder, Recording, WarehouseEnv
from m2m_env.envs.assign.turns import apply_action
from tests.env.envs.pins import FLOORS, assign_digest_of
from tests.helpers import ROOT, SMALL, erratic, examples, flat, kiva, measured, observation_of, trajectory
from tests.referee import accepted_queues, is_legal
from tests.references import all_distances, valid_cells

KEEP, WAIT, FIRST_TASK = range(3)
WAREHOUSES = st.sampled_from(
    [
        *({**SMALL, "density": density} for density in (0.1, 0.6, 0.95)),
        {**SMALL, "stations": "shared", "pick_time": 1},
        {**SMALL, "n_robots": 16, "demand": "fixed", "breakdown_rate": 0.02},
        kiva(),
    ]
)


def chooser(obs, mask):
    return erratic(obs["robots"], mask)


def ballot_of(env):
    return env.unwrapped._core.data.assign


def sites_of(obs):
    return np.flatnonzero(np.isin(obs["grid"], (2, 3, 5, 6)))


def seat_of(env):
    return tuple(ballot_of(env).turn[["robot", "place"]].item())


def wandered(seed, decisions, **options):
    """An env after some random decisions, at the first stage of a turn."""
    env, rng = AssignEnv(**options), np.random.default_rng(seed)
    (obs, info), last = env.reset(seed=seed), None
    while info["robot"] >= 0 and (decisions > 0 or last == (seat_of(env), info["time"])):
        last, decisions = (seat_of(env), info["time"]), decisions - 1
        obs, *_, info = env.step(rng.choice(np.flatnonzero(info["action_mask"])))
    return env, obs, info


def sayable_jobs(env):
    """Follow every legal action of this turn to its end, on copies."""
    queue_slot, found = seat_of(env), set()
    for action in np.flatnonzero(env.action_masks()[FIRST_TASK:]) + FIRST_TASK:
        assign = copy.deepcopy(ballot_of(env))
        found |= follow(assign, action, queue_slot)
    return found


def follow(assign, action, queue_slot):
    apply_action(assign, int(action))
    if assign.queue_slots[queue_slot] == 0:
        return {tuple(assign.round.jobs[queue_slot].tolist())}
    return set().union(
        *(follow(copy.deepcopy(assign), each, queue_slot) for each in np.flatnonzero(assign.mask))
    )


@pytest.mark.bounds_checked
@examples(25)
@given(
    warehouse=WAREHOUSES,
    seed=st.integers(0, 999),
    every=st.sampled_from([None, 1, 3]),
    queue=st.integers(1, 2),
)
def test_the_jobs_that_can_be_said_are_exactly_the_legal_ones(warehouse, seed, every, queue):
    """In a revision, the seats that are still due give way, so they do not count against a job."""
    env, _, info = wandered(seed, seed % 150, **warehouse, revise_every=every, queue=queue)
    if info["robot"] < 0:
        return
    obs, assign, queue_slot = observation_of(env), ballot_of(env), seat_of(env)
    firm = np.where((assign.queue_slots == 0)[..., None], assign.round.jobs, -1)
    carriers = np.flatnonzero((obs["robot_task"] >= 0) & (assign.queue_slots[:, 0] != 0))
    carried = obs["robot_task"][queue_slot[0]] if queue_slot[1] == 0 else -1
    obs["robot_task"][np.setdiff1d(carriers, queue_slot[:1])] = -1
    obs["allocation"] = assign.round.jobs.copy()
    (starts, ends), legal = valid_cells(obs), set()
    for task in range(len(starts)) if carried < 0 else [carried]:
        own_starts = np.flatnonzero(starts[task]) if carried < 0 else [obs["allocation"][queue_slot][1]]
        for job in itertools.product([task], own_starts, np.flatnonzero(ends[task])):
            firm[queue_slot] = job
            if is_legal(obs, firm):
                legal.add(tuple(map(int, job)))
    assert sayable_jobs(env) == legal


class AnyLegalJobs:
    """A new allocation at every step, drawn by the referee's rules. It depends on the observation alone."""

    def reset(self, seed=None):
        pass

    def allocate(self, obs):
        rng, (starts, ends) = np.random.default_rng(obs["time"]), valid_cells(obs)
        jobs = obs["allocation"].copy()
        for robot, place in np.ndindex(jobs.shape[:2]):
            carried = obs["robot_task"][robot] if place == 0 else -1
            task = rng.integers(len(starts)) if carried < 0 else carried
            if rng.random() < 0.2 and ends[task].any() and (carried >= 0 or starts[task].any()):
                start = rng.choice(np.flatnonzero(starts[task])) if carried < 0 else jobs[robot, 0, 1]
                jobs[robot, place] = task, start, rng.choice(np.flatnonzero(ends[task]))
        jobs[...], queues = -1, accepted_queues(obs, jobs)[0]
        for robot, queue in enumerate(queues):
            jobs[robot, : len(queue)] = np.reshape(queue, (-1, 3))
        return jobs


def frames_of(env, act, seed, tmp_path):
    recorder, (obs, info), is_over = Recorder.of(env), env.reset(seed=seed), False
    while not is_over:
        obs, _, *ends, info = env.step(act(obs, info))
        is_over = any(ends)
    recorder.save(tmp_path / "run.m2m")
    return [flat(frame) for frame in Recording.load(tmp_path / "run.m2m").observations()]


def frames_in_full_control(allocator, seed, tmp_path, **warehouse):
    policy = m2m_policies.Expert(allocator, m2m_policies.make("nearest").planner)
    policy.reset(seed)
    return frames_of(WarehouseEnv(**warehouse), lambda obs, _: policy(obs), seed, tmp_path)


def taught(obs, info):
    assert info["teacher_exact"]
    assert info["action_mask"][info["teacher_action"]]
    return info["teacher_action"]


@pytest.mark.bounds_checked
@examples(10)
@given(warehouse=WAREHOUSES, seed=st.integers(0, 999))
def test_any_legal_allocation_can_be_said_in_one_revision(warehouse, seed, tmp_path):
    env = AssignEnv(**warehouse, max_steps=25, revise_every=1, queue=3, teacher=AnyLegalJobs())
    expected = frames_in_full_control(AnyLegalJobs(), seed, tmp_path, **warehouse, max_steps=25)
    assert frames_of(env, taught, seed, tmp_path) == expected


@pytest.mark.parametrize("name", ["nearest", "m2m", "lns-pbs", "m2m-plus"])
def test_an_expert_that_acts_through_it_keeps_its_trajectory(name, tmp_path):
    teacher = m2m_policies.make_allocator(name)
    env = AssignEnv(**SMALL, max_steps=150, revise_every=1, queue=3, teacher=teacher)
    assert frames_of(env, taught, 1, tmp_path) == frames_in_full_control(
        teacher, 1, tmp_path, **SMALL, max_steps=150
    )


@pytest.mark.slow
def test_m2m_plus_keeps_98_percent_of_its_throughput_with_one_job_a_robot():
    env, is_over = (
        AssignEnv(max_steps=600, revise_every=1, teacher=m2m_policies.make_allocator("m2m-plus")),
        False,
    )
    _, info = env.reset(seed=0)
    while not is_over:
        *_, is_over, info = env.step(info["teacher_action"])
    assert info["completed"] >= 0.98 * measured("m2m-plus", max_steps=600).measures["completed"]


@pytest.mark.bounds_checked
@pytest.mark.parametrize("name", ["random", "m2m-plus", "ppo"])
def test_a_teacher_has_a_legal_action_wherever_a_learner_goes(name):
    env, rng = (
        AssignEnv(**SMALL, teacher=m2m_policies.make_allocator(name), queue=2),
        np.random.default_rng(0),
    )
    (_, info), exact = env.reset(seed=0), []
    for _ in range(500):
        assert info["action_mask"][info["teacher_action"]]
        exact.append(info["teacher_exact"])
        *_, info = env.step(rng.choice(np.flatnonzero(info["action_mask"])))
    assert 0.1 < np.mean(exact) < 1


@pytest.mark.bounds_checked
@examples(15)
@given(
    warehouse=WAREHOUSES,
    seed=st.integers(0, 999),
    every=st.sampled_from([None, 1, 4]),
    queue=st.integers(1, 3),
)
def test_the_wrapper_gives_the_trajectory_of_the_env(warehouse, seed, every, queue, tmp_path):
    options = {"revise_every": every, "queue": queue, "planes": seed % 2}
    env = AssignEnv(**warehouse, max_steps=40, **options)
    ours = frames_of(env, lambda obs, info: chooser(obs, info["action_mask"]), seed, tmp_path)
    assert ours == frames_in_full_control(
        AssignAllocator(chooser, **options), seed, tmp_path, **warehouse, max_steps=40
    )


@pytest.mark.bounds_checked
@given(warehouse=WAREHOUSES, seed=st.integers(0, 999))
def test_no_action_makes_the_jobs_illegal_or_leaves_the_space(warehouse, seed):
    env, rng = AssignEnv(**warehouse, revise_every=2, queue=2, planes=True), np.random.default_rng(seed)
    obs, info = env.reset(seed=seed)
    for _ in range(120):
        assert is_legal(observation_of(env), ballot_of(env).round.jobs)
        before, is_masked = (
            ballot_of(env).round.jobs.copy(),
            rng.random() < 0.1 and not info["action_mask"].all(),
        )
        time, action = info["time"], rng.choice(np.flatnonzero(info["action_mask"] != is_masked))
        obs, *_, info = env.step(action)
        assert not is_masked or info["time"] != time or np.array_equal(before, ballot_of(env).round.jobs)
    assert obs in env.observation_space


@pytest.mark.parametrize(("every", "times"), [(None, set()), (7, {7, 14, 21, 28})])
def test_jobs_are_revised_at_the_cadence_that_is_set(every, times):
    env, seen = AssignEnv(**SMALL, revise_every=every), set()
    _, info = env.reset(seed=0)
    while info["time"] < 30:
        seen |= {info["time"]} if info["action_mask"][KEEP] else set()
        *_, info = env.step(
            np.flatnonzero(info["action_mask"])[-1] if not info["action_mask"][KEEP] else KEEP
        )
    assert seen == times


@pytest.mark.bounds_checked
@given(warehouse=WAREHOUSES, seed=st.integers(0, 999))
def test_the_entities_say_what_the_warehouse_holds(warehouse, seed):
    env, obs, info = wandered(seed, seed % 90, **warehouse, planes=True)
    whole, jobs, mask = observation_of(env), ballot_of(env).round.jobs[:, 0], info["action_mask"]
    robots, tasks, cells, planes = (
        dict(zip(ENTITY_FEATURES[part], obs[part] if part == "planes" else obs[part].T, strict=True))
        for part in ("robots", "tasks", "cells", "planes")
    )
    distances, sites, columns = all_distances(whole["grid"]), sites_of(whole), whole["grid"].shape[1]
    steps = distances[whole["robot_cell"][max(info["robot"], 0)]]
    assert np.array_equal(32 * cells["steps"], steps[sites])
    assert np.array_equal(32 * robots["steps"], steps[whole["robot_cell"]])
    assert np.array_equal(32 * (cells["row"] * columns + cells["column"]), sites)
    assert np.array_equal(32 * planes["steps"].ravel(), np.nan_to_num(steps, posinf=0))
    assert np.array_equal(np.flatnonzero(planes["robots"]), np.sort(whole["robot_cell"]))
    assert np.array_equal(cells["full"], whole["items"].ravel()[sites] >= 0)
    assert np.array_equal(obs["tasks_mask"], whole["task_kind"] > 0)
    assert np.array_equal(np.r_[tasks["legal"], cells["legal"]], mask[FIRST_TASK:])
    assert np.array_equal(obs["jobs"][:, 0], jobs[:, 0])
    assert np.array_equal(np.flatnonzero(tasks["own"] + tasks["taken"]), np.sort(jobs[jobs[:, 0] >= 0, 0]))
    for task in np.flatnonzero(tasks["legal"]):
        start = int(32 * (tasks["row"][task] * columns + tasks["column"][task]))
        assert (valid_cells(whole)[0][task, start], 32 * tasks["approach"][task]) == (True, steps[start])
    assert not tasks["legal"].any() or tasks["extra_cost"][tasks["legal"] > 0].min() == 0


def test_shaping_cancels_and_leaves_the_completions_less_the_robots_time():
    totals = []
    for shaping in (False, True):
        env, total, is_over = (
            AssignEnv(
                **SMALL,
                demand="fixed",
                n_tasks=20,
                shaping=shaping,
                queue=2,
                teacher=m2m_policies.make_allocator("m2m"),
            ),
            0,
            False,
        )
        _, info = env.reset(seed=0)
        while not is_over:
            _, reward, is_over, _, info = env.step(info["teacher_action"])
            total += reward
        totals.append(total)
    assert totals[0] == pytest.approx(20 - info["time"] * 6 / 38.5)
    assert 0 < abs(totals[1] - totals[0]) < 2.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"revise_every": 0}, "revise_every=0"),
        ({"queue": 4}, "max_queue=3"),
        ({"teacher": "m2m"}, "teacher='m2m'.*make_allocator"),
        ({"revise": 1}, "did you mean 'revise_every'"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        gym.make("M2M/AssignTiny-v0", **options)


def test_a_chooser_with_a_space_gets_observations_of_that_space_or_an_error():
    def padded(obs, mask):
        assert obs in padded.observation_space
        return chooser(obs, mask)

    padded.observation_space = AssignEnv(**SMALL, planes=True).observation_space
    policy = m2m_policies.Expert(AssignAllocator(padded), m2m_policies.make("nearest").planner)
    assert len(set(trajectory(WarehouseEnv(**kiva(10)), policy, 20))) == 20
    with pytest.raises(InputError, match="up to 6 robots, but this warehouse has 40"):
        trajectory(WarehouseEnv(), policy, 1)


@pytest.mark.parametrize("floor", FLOORS)
def test_its_turns_features_and_rewards_stay_as_they_are(floor):
    assert (
        assign_digest_of(floor) == json.loads((ROOT / "tests/fixtures/assign/pins.json").read_text())[floor]
    )


def test_stored_weights_still_beat_nearest():
    stored = m2m_policies.make(ROOT / "tests/fixtures/assign/weights.npz")
    ours, theirs = (measured(policy, max_steps=400).measures["completed"] for policy in (stored, "nearest"))
    assert ours > 1.05 * theirs
