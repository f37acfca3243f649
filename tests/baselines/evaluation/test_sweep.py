import os
import signal
import sys
from functools import partial

import pytest

import m2m_policies
from m2m_baselines import compare, evaluate
from m2m_baselines.evaluation import sweep
from m2m_env import InputError, Scenario
from tests.helpers import SMALL, python

SCENARIO = Scenario(**SMALL, max_steps=60)
ON_LOOPBACK = {"host": "127.0.0.1", "processes": True, "dashboard_address": "127.0.0.1:0"}
OWN = """
import m2m_policies
class Mine:
    def __init__(self, name="{name}"): self.inner = m2m_policies.make_allocator(name)
    def reset(self, seed=None): self.inner.reset(seed)
    def allocate(self, obs): return self.inner.allocate(obs)
def policy(): return m2m_policies.make("{name}")
"""


def simulated(results):
    return [(e.policy, e.scenario, e.seed, e.measures, e.per_minute) for e in results.episodes]


def saboteur(act):
    """`nearest`, but it calls `act` part-way through seed 1. It is a local class, so workers need no import."""

    class Saboteur:
        def __init__(self):
            self.inner = m2m_policies.make_allocator("nearest")

        def reset(self, seed=None):
            self.seed = seed

        def allocate(self, obs):
            if self.seed == 1 and obs["time"][0] == 30:
                act()
            return self.inner.allocate(obs)

    return Saboteur()


def killer(flag=None):
    def kill():
        if flag is None or not flag.exists():
            if flag:
                flag.touch()
            os.kill(os.getpid(), signal.SIGKILL)

    return saboteur(kill)


def test_serial_local_and_dask_agree_even_when_a_worker_is_killed(tmp_path):
    from distributed import LocalCluster

    def run(own, **how):
        return simulated(compare({"m2m": "m2m", "own": own}, SCENARIO, 3, **how))

    serial = run("nearest", workers=1)
    assert len(serial) == 6
    assert run(killer(tmp_path / "local"), workers=2) == serial
    with LocalCluster(n_workers=2, threads_per_worker=1, **ON_LOOPBACK) as cluster:
        assert run(killer(tmp_path / "dask"), scheduler=cluster.scheduler_address) == serial
    assert (tmp_path / "local").exists()
    assert (tmp_path / "dask").exists()


@pytest.mark.parametrize(
    ("policy", "workers", "error"),
    [
        (saboteur(lambda: 1 / 0), 1, "ZeroDivisionError"),
        (saboteur(lambda: sys.exit(3)), 2, "SystemExit: 3"),
        (killer(), 2, "died twice"),
    ],
)
def test_one_failing_episode_is_reported_and_the_rest_go_on(policy, workers, error):
    results = evaluate(policy, SCENARIO, 3, workers=workers)
    assert ([e.seed for e in results.episodes], [f.seed for f in results.failures]) == ([0, 2], [1])
    assert error in str(results)


def fussy():
    class FussyError(Exception):
        def __init__(self, robot, cause):
            super().__init__(f"robot {robot} {cause}")

    def complain():
        raise FussyError(3, "is tired")

    return saboteur(complain)


def check_names_the_cause(results):
    (failure,) = results.failures
    assert failure.error == "FussyError: robot 3 is tired"
    assert "in complain" in failure.traceback


@pytest.mark.parametrize("workers", [1, 2])
def test_an_exception_that_cannot_be_unpickled_keeps_its_type_message_and_traceback(workers):
    check_names_the_cause(evaluate(fussy(), SCENARIO, 2, workers=workers))


def test_a_cluster_passes_on_causes_and_losing_its_scheduler_says_how_to_resume(tmp_path, monkeypatch):
    from distributed import LocalCluster

    def stop_the_scheduler(done, total):
        if done == 1:
            cluster.sync(cluster.scheduler.close)

    with LocalCluster(n_workers=1, threads_per_worker=1, **ON_LOOPBACK) as cluster:
        cluster.scheduler_comm.timeout = 1  # closing the cluster waits this long for the lost scheduler
        address = cluster.scheduler_address
        check_names_the_cause(evaluate(fussy(), SCENARIO, 2, scheduler=address))
        monkeypatch.setattr("m2m_baselines.evaluation.workers._SCHEDULER_TIMEOUT", 2)
        message = rf"scheduler at {address} went away.* \d+ of 40 episodes are saved.*to resume"
        with pytest.raises(InputError, match=message):
            evaluate(
                "m2m",
                SCENARIO,
                40,
                scheduler=address,
                folder=tmp_path,
                progress=stop_the_scheduler,
                max_steps=900,
            )
    assert 0 < len(list((tmp_path / "episodes").iterdir())) < 40


@pytest.fixture
def runs(monkeypatch):
    """The seeds of the episodes that really ran."""
    seeds, real = [], sweep.run_episode
    monkeypatch.setattr(
        sweep, "run_episode", lambda *given, **named: seeds.append(given[2]) or real(*given, **named)
    )
    return seeds


def test_an_interrupted_sweep_resumes_and_loses_nothing(tmp_path, runs):
    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    run = partial(evaluate, "m2m", SCENARIO, 4, workers=1)
    with pytest.raises(KeyboardInterrupt):
        run(folder=tmp_path, progress=interrupt)
    resumed = run(folder=tmp_path)
    assert runs == [0, 1, 2, 3]
    next((tmp_path / "episodes").iterdir()).write_text('{"format": "m2m-epi')
    assert simulated(run(folder=tmp_path)) == simulated(resumed) == simulated(run())
    assert len(runs) == 4 + 1 + 4


@pytest.mark.parametrize(
    "change",
    [{"policy": "m2m,iterations=3"}, {"planner": "pibt"}, {"planner": "pbs,window=5"}, {"density": 0.4}],
)
def test_changed_settings_never_reuse_old_results(tmp_path, runs, change):
    for options in ({}, {}, change):
        evaluate(**{"policy": "m2m", **options}, scenarios=SCENARIO, seeds=1, workers=1, folder=tmp_path)
    assert runs == [0, 0]


def test_a_changed_file_never_reuses_old_results(tmp_path, runs):
    for rows in ("e..s", "e..s", "e.s."):
        (tmp_path / "a.map").write_text(f"m2m-map 1\n{rows}")
        evaluate("nearest", seeds=1, layout=tmp_path / "a.map", max_steps=5, workers=1, folder=tmp_path)
    assert runs == [0, 0]


def test_a_users_module_resumes_until_it_is_edited(tmp_path):
    def saved(name):
        (tmp_path / "policies.py").write_text(OWN.format(name="nearest") + f"# {name}")
        done = python(
            "-m",
            "m2m_cli",
            "compare",
            "policies:Mine",
            "--steps",
            5,
            "--seeds",
            1,
            "--workers",
            1,
            cwd=tmp_path,
        )
        assert done.returncode == 0, done.stderr
        return len(list((tmp_path / "results/episodes").iterdir()))

    assert [saved(name) for name in ("first", "first", "edited")] == [1, 1, 2]


def test_every_way_to_name_a_policy_gives_the_same_run(tmp_path, monkeypatch):
    (tmp_path / "own_policies.py").write_text(OWN.format(name="m2m"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    ways = ["m2m", "own_policies:Mine", "own_policies:Mine,name=m2m", "own_policies:policy"]
    results = compare(
        [*ways, m2m_policies.make("m2m"), m2m_policies.make_allocator("m2m")], SCENARIO, 1, workers=2
    )
    assert [e.measures for e in results.episodes] == [results.episodes[0].measures] * 6


@pytest.mark.parametrize(
    ("policy", "seeds", "message"),
    [
        ("no_such_module:x", 1, "cannot load no_such_module:x"),
        (42, 1, "no allocator or policy"),
        ("m2m", [1, 1], "no seed twice"),
        ("m2m", 0, "seeds=0"),
    ],
)
def test_mistakes_are_caught_before_anything_runs(policy, seeds, message):
    with pytest.raises(InputError, match=message):
        evaluate(policy, SCENARIO, seeds)


def test_the_planner_is_named_for_whatever_builds_an_allocator_and_not_for_a_whole_policy():
    policies = {
        "built": lambda: m2m_policies.make_allocator("m2m"),
        "whole": lambda: m2m_policies.make("m2m"),
    }
    named = compare(policies, SCENARIO, 1, workers=1).policies
    assert [named[label]["planner"] for label in policies] == ["pbs", "its own"]
