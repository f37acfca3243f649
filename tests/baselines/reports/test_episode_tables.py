"""The tables of an episode, checked against its observations, and from every env and recording."""

import csv
import dataclasses
import warnings
from collections import Counter

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import m2m_policies
from m2m_baselines import Tables
from m2m_baselines.evaluation.episodes import run_episode
from m2m_env import (
    FleetEnv,
    InputError,
    InputWarning,
    Recorder,
    ScenarioSampler,
    TaskKind,
    WarehouseEnv,
    parallel_env,
)
from m2m_env.checks import limits
from m2m_env.demand import sources
from tests.helpers import SMALL, NoisyExpert, kiva, play

HOLDS = {"pick_time": 2, "drop_time": 1, "breakdown_rate": 0.03, "breakdown_steps": 2}
CASES = {
    "stream": SMALL,
    "holds": {**SMALL, **HOLDS, "stations": "shared"},
    "fixed": {**SMALL, "demand": "fixed"},
    "transfers": {**kiva(), "pool_size": 5},
}


def rows_of(table):
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]


def read_csv(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def plain_rows(first, steps):
    """By task, what the observations alone show. It shares no code with the events."""
    rows, frames = {}, [first, *(result[0] for _, _, result in steps)]
    for time, obs in enumerate(frames):
        for slot in np.flatnonzero(obs["task_kind"]):
            facts = {
                "kind": TaskKind(obs["task_kind"][slot]).name.lower(),
                "arrived": obs["task_released"][slot],
            }
            blank = dict.fromkeys(("assigned", "picked", "done", "robot", "start", "destination"))
            rows.setdefault(obs["task_id"][slot], {**facts, "pooled": time, **blank})
        holders = {
            obs["task_id"][slot]: robot for robot, slot in enumerate(obs["allocation"][:, 0, 0]) if slot >= 0
        }
        for task, row in rows.items():
            robot = holders.get(task)
            if row["picked"] is not None:
                if row["done"] is None and task not in obs["task_id"]:
                    row.update(done=time, destination=obs["robot_cell"][row["robot"]])
                continue
            if robot != row["robot"]:
                follows_a_drop = robot is not None and frames[time - 1]["robot_task"][robot] >= 0
                row.update(robot=robot, assigned=None if robot is None else time - (not follows_a_drop))
            if robot is not None and obs["robot_task"][robot] >= 0:
                row.update(picked=time, start=obs["robot_cell"][robot])
    return rows


@given(case=st.sampled_from(sorted(CASES)), share=st.sampled_from([0, 0.05, 0.3]), seed=st.integers(0, 999))
def test_each_task_has_the_story_that_the_observations_show(case, share, seed):
    env = WarehouseEnv(**CASES[case])
    tables, recorder = Tables(env), Recorder.of(env)
    steps = list(play(env, NoisyExpert(env.action_space, share), 50, seed))
    expected, rows = plain_rows(steps[0][0], steps), rows_of(tables.tasks)
    pooled = {row["task"]: row for row in rows if row["pooled"] is not None}
    assert {task: {name: pooled[task][name] for name in row} for task, row in expected.items()} == expected
    assert (len(pooled), len(rows) - len(pooled)) == (len(expected), steps[-1][2][4]["backlog"])
    assert {sum(row.values()) - row["robot"] for row in rows_of(tables.robots)} == {len(steps)}
    # A recording without events, as earlier releases wrote, gives the same rows for the tasks that it has.
    with warnings.catch_warnings(action="ignore"):
        old = Tables(dataclasses.replace(recorder.to_recording(), events=None)).tasks
    assert rows_of(old) == list(pooled.values())


@pytest.mark.parametrize("case", CASES)
def test_the_tables_add_up_to_the_measures_and_a_saved_recording_gives_the_same(case, tmp_path):
    env = WarehouseEnv(**CASES[case], max_steps=60)
    tables, recorder = Tables(env), Recorder.of(env)
    measures = run_episode(m2m_policies.make("m2m"), env.scenario, 0, ("", ""), env=env).measures
    served = [row["done"] - row["arrived"] for row in rows_of(tables.tasks) if row["done"] is not None]
    assert (len(served), np.mean(served)) == (measures["completed"], measures["service_time_mean"])
    assert len(tables.tasks["task"]) == measures["offered"] - measures["refused"]
    total = measures["steps"] * env.scenario.n_robots
    for name in list(tables.robots)[1:]:
        assert sum(tables.robots[name]) / total == pytest.approx(measures[f"time_{name}"])
    recorder.save(tmp_path / "run.m2m")
    read = Tables(tmp_path / "run.m2m")
    assert (read.tasks, read.robots) == (tables.tasks, tables.robots)


def test_a_hold_is_put_down_to_its_cause_even_where_both_last_as_long():
    env = WarehouseEnv(**SMALL, pick_time=0, drop_time=3, breakdown_rate=0.2, breakdown_steps=3)
    tables = Tables(env)
    steps = list(play(env, m2m_policies.make("nearest"), 300))
    drops = [step for step in tables.tasks["done"] if step is not None]
    held = sum(np.count_nonzero(obs["robot_wait"]) for obs, _, _ in steps)
    handling = sum(min(3, 300 - step) for step in drops)
    assert (sum(tables.robots["handling"]), sum(tables.robots["broken"])) == (handling, held - handling)
    assert 0 < handling < held


@pytest.mark.parametrize("name", ["Dispatch", "Assign", "Fleet"])
def test_every_env_and_its_batch_give_the_same_tables(name):
    env, batch = gym.make(f"M2M/{name}-v0", **SMALL), gym.make_vec(f"M2M/{name}-v0", 2, **SMALL)
    alone, batched = Tables(env), Tables(batch, index=1)
    env.reset(seed=1), batch.reset(seed=0)
    for _ in range(150):
        mask = env.unwrapped.action_masks().reshape(*env.action_space.shape, -1)
        action = mask.shape[-1] - 1 - mask[::-1].argmax() if name == "Assign" else mask.argmax(axis=-1)
        env.step(action), batch.step([action, action])
    assert (alone.tasks, alone.robots) == (batched.tasks, batched.robots)
    assert any(alone.tasks["done"])


def test_the_pettingzoo_env_and_a_padded_env_give_tables_of_the_warehouse_itself():
    agents, padded = parallel_env(**SMALL), FleetEnv(ScenarioSampler(**SMALL | {"n_robots": [6, 9]}))
    seed = next(seed for seed in range(9) if padded.reset(seed=seed) and padded.scenario.n_robots == 6)
    ours, theirs = Tables(agents), Tables(padded)
    agents.reset(seed=seed)
    for _ in range(40):
        agents.step(dict.fromkeys(agents.agents, 0)), padded.step(np.zeros(9, int))
    assert (ours.tasks, ours.robots) == (theirs.tasks, theirs.robots)


@pytest.mark.parametrize("front", [1, 2048])
def test_tasks_outside_the_pool_are_listed_as_they_later_enter_it(front, monkeypatch):
    monkeypatch.setattr(sources, "_FRONT", front)
    env = WarehouseEnv(**SMALL | {"release_rate": 200}, demand="fixed", n_tasks=150)
    tables, facts = Tables(env), ("task", "kind", "sku", "arrived")
    steps = play(env, m2m_policies.make("nearest"), 5000)
    next(steps)
    early = tables.tasks
    assert list(steps)[-1][2][2]
    assert [early[name] for name in facts] == [tables.tasks[name] for name in facts]
    assert (early["pooled"].count(None) > 100, tables.tasks["done"].count(None)) == (True, 0)


def test_a_backlog_past_the_limit_is_cut_with_a_warning(monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 5)
    env = WarehouseEnv(**SMALL | {"release_rate": 200}, demand="fixed")
    tables = Tables(env)
    list(play(env, m2m_policies.make("nearest"), 2))
    with pytest.warns(InputWarning, match="leaves out .* never entered the pool, since at most 5 are listed"):
        assert tables.tasks["pooled"].count(None) == 5


@pytest.mark.smoke
@pytest.mark.parametrize("steps", [10, 5000])
def test_the_command_writes_each_unit_of_a_log_with_its_line_and_its_sku_as_text(m2m, tmp_path, steps):
    lines = ["exported today", "", "time,sku,qty", "4,=cmd(),2", "0,007,3", "1,,1", '2,"a, ü",4']
    (tmp_path / "log.csv").write_text("\n".join(lines), encoding="utf-8")
    settings = f"--layout open-12x10 --robots 2 --density 0 --set pool_size=2 --steps {steps}"
    assert m2m(f"run --policy nearest --tasks log.csv {settings} --tables out/deep").code == 0
    rows = read_csv(tmp_path / "out/deep/tasks.csv")
    assert (
        " ".join(rows[0]) == "task kind sku line arrived pooled assigned picked done robot start destination"
    )
    assert Counter((row["kind"], row["sku"], row["line"], row["arrived"]) for row in rows) == {
        ("outbound", "'=cmd()", "4", "4"): 2,
        ("outbound", "007", "5", "0"): 3,
        ("outbound", "a, ü", "7", "2"): 4,
        # The supply that the log lacks comes from no line.
        ("inbound", "'=cmd()", "", "4"): 2,
        ("inbound", "007", "", "0"): 3,
        ("inbound", "a, ü", "", "2"): 4,
    }
    assert all(row["done"] for row in rows) == (steps == 5000)
    assert (
        " ".join(read_csv(tmp_path / "out/deep/robots.csv")[1])
        == "robot loaded empty handling queueing broken idle"
    )


def test_the_tasks_of_a_list_keep_their_lines_though_they_are_sorted(tmp_path):
    (tmp_path / "list.task").write_text("3\n\n5 0 1 0 0\n0 2 3 0 0\n2 4 5 0 0\n")
    env = WarehouseEnv(**kiva() | {"tasks": tmp_path / "list.task"}, pool_size=1)
    tables = Tables(env)
    list(play(env, m2m_policies.make("nearest"), 6))
    assert [tables.tasks[name] for name in ("arrived", "line", "sku")] == [[0, 2, 5], [4, 5, 3], [None] * 3]


def test_the_tables_never_replace_an_input_or_the_recording(m2m, tmp_path):
    (tmp_path / "tasks.csv").write_text("time,sku\n0,A\n")
    assert "would overwrite the input" in m2m("run --tasks tasks.csv --tables .").err
    assert "would be overwritten by --tables" in m2m("run --tables out --record out/robots.csv").err
    assert (tmp_path / "tasks.csv").read_text() == "time,sku\n0,A\n"


def test_tables_that_saw_no_reset_say_so():
    with pytest.raises(InputError, match="have seen no episode"):
        Tables(WarehouseEnv()).save("nowhere")
    with pytest.raises(InputError, match="not one of our envs"):
        Tables(3)
