"""A run says when it is not what it seems."""

import time

import numpy as np
import pytest

import m2m_policies
from m2m_baselines import Results, compare, evaluate
from m2m_env import DispatchAllocator, InputWarning, TaskList
from tests.helpers import SMALL, kiva, layout_from

pytestmark = pytest.mark.slow

NEAREST = m2m_policies.make_allocator("nearest")


def test_a_policy_that_waits_for_ever_is_told_so():
    with pytest.warns(
        InputWarning, match=r"seed 0 \(and 1 more seeds\): the policy leaves work undone.* 4 of 4 robots"
    ):
        evaluate(DispatchAllocator(lambda *_: 20), seeds=2, max_steps=60, workers=1, **kiva())


def test_a_policy_that_shuns_some_tasks_while_robots_idle_is_told_so():
    def choosy(obs):
        return NEAREST.allocate(obs | {"task_kind": np.where(obs["task_id"] == 3, 0, obs["task_kind"])})

    with pytest.warns(InputWarning, match="leaves work undone"):
        evaluate(choosy, seeds=1, max_steps=600, workers=1, release_rate=1)


def test_a_users_planner_that_gets_nowhere_is_told_so():
    def stuck(obs):
        return {"allocation": NEAREST.allocate(obs), "moves": [0] * 6}

    with pytest.warns(
        InputWarning, match=r"nothing has been picked up or dropped since step \d+.*\(row, column\)"
    ):
        evaluate(stuck, seeds=1, max_steps=500, workers=1, **SMALL)


def test_a_standstill_that_clears_is_given_its_end():
    expert = m2m_policies.make("nearest")

    def late(obs):
        return expert(obs) | ({"moves": [0] * 6} if obs["time"] < 500 else {})

    with pytest.warns(InputWarning, match=r"nothing was picked up or dropped from step \d+ to step 5[01]\d"):
        evaluate(late, seeds=1, max_steps=600, workers=1, **SMALL)


def test_the_planner_that_is_recorded_is_the_one_that_drove(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "drivers.py").write_text(
        "from m2m_policies import make, make_allocator\n"
        "whole, half = lambda: make('nearest', planner='pibt'), lambda: make_allocator('nearest')\n"
        "acts, allocates = lambda obs: whole()(obs), lambda obs: half().allocate(obs)\n"
    )
    names = [f"drivers:{name}" for name in ("whole", "half", "acts", "allocates")]
    results = compare(names, seeds=1, max_steps=2, workers=1)
    assert [facts["planner"] for facts in results.policies.values()] == ["its own", "pbs"] * 2


def test_a_jam_in_a_worker_reaches_the_caller_and_the_saved_results(tmp_path):
    corridor = {"layout": layout_from("er.re"), "n_robots": 2, "tasks": TaskList([0, 0], [0, 1], [1, 0])}
    for _ in range(2):
        with pytest.warns(InputWarning, match="seed 0: jammed since step"):
            results = evaluate("nearest", seeds=1, max_steps=80, workers=2, folder=tmp_path, **corridor)
    results.save(tmp_path)
    assert "warning: nearest on" in str(Results.load(tmp_path))


def test_a_density_that_the_stream_cannot_hold_is_warned_of():
    layout = layout_from("eeeeeeee", "........", "eeeeeeee", "........", "s......s")
    with pytest.warns(InputWarning, match=r"the mean density was [5-9]\d%, not the target of 30%"):
        evaluate("nearest", seeds=1, layout=layout, n_robots=2, max_steps=1500, workers=1)


def test_an_ordinary_run_has_no_warning():
    assert evaluate("nearest", seeds=1, max_steps=600, workers=1).episodes[0].warnings == []


def test_time_that_is_not_spent_computing_shows_as_wall_time(monkeypatch):
    real, slept = time.perf_counter, []
    monkeypatch.setattr(time, "perf_counter", lambda: real() + 1000 * len(slept))
    monkeypatch.setattr(type(NEAREST), "assign", lambda self, state, _: slept.append(1) or state.allocation)
    timing = evaluate("nearest", seeds=1, max_steps=3, workers=1).episodes[0].timing
    assert max(timing["allocation_ms"], timing["planning_wall_ms"]) < 10**6 <= timing["allocation_wall_ms"]
