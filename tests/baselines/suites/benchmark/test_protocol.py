"""What runs in m2m-bench-2, and what a policy can know there."""

import json
import random
import re

import pytest

import m2m_policies
import memoriser
from m2m_baselines import Leaderboard, benchmark, compare
from m2m_baselines.evaluation import sweep
from m2m_baselines.reports.benchmark import leaderboard
from m2m_baselines.suites.benchmark import fresh_seeds
from m2m_baselines.suites.benchmark.protocol import SEEDS, entrants
from m2m_env import InputError
from m2m_env.files.suite_scenarios import BENCH_1, BENCH_2
from tests.baselines.suites.benchmark.boards import QUICK

pytestmark = pytest.mark.slow

WAVE = f"{BENCH_2}/wave-dense"
PART = {"suite": BENCH_2, "quick": True, "scenarios": "wave-dense", "workers": 1}


def test_a_policys_seed_is_the_same_in_every_episode(tmp_path):
    log = tmp_path / "seeds"

    class Teller:
        def reset(self, seed=None):
            self.inner = m2m_policies.make_allocator("nearest")
            self.inner.reset(seed)
            self.seed = seed

        def allocate(self, obs):
            if obs["time"][0] == 0:
                with log.open("a") as file:
                    print(self.seed, file=file)
            return self.inner.allocate(obs)

    board = benchmark(Teller, fresh_seeds=True, **PART)
    assert (log.read_text().split(), board.score("Teller", fresh=True).value) == (["0"] * 6, 1)
    log.unlink()
    benchmark(Teller, **PART | {"suite": BENCH_1, "scenarios": "wave-10-robots"})
    assert log.read_text().split() == ["800000", "800001", "800002"]


def test_a_worse_planner_leaves_the_reference_alone_and_lowers_the_score():
    usual, worse = (benchmark(["nearest", "flow"], planner=planner, **PART) for planner in ("pbs", "pibt"))
    assert worse.results.values("nearest", WAVE, "makespan") == usual.results.values(
        "nearest", WAVE, "makespan"
    )
    assert {label: facts["planner"] for label, facts in worse.results.policies.items()} == {
        "nearest": "pbs",
        "nearest,planner=pibt": "pibt",
        "flow": "pibt",
    }
    assert worse.score("flow").value < usual.score("flow").value
    assert "flow (planner: pibt)" in str(worse)
    assert [each.planner for each in entrants(BENCH_2, {"mine": "flow", "nearest": "nearest"}, "pibt")] == [
        "pbs",
        "pibt",
    ]
    with pytest.raises(InputError, match="needs nearest under pbs"):
        Leaderboard(compare("nearest", [WAVE], 1, planner="pibt", workers=1))


def test_a_policy_runs_the_tracks_that_it_supports(monkeypatch):
    monkeypatch.setattr(leaderboard, "QUICK_SEEDS", 1)
    board = benchmark("hbh-allocation", **PART | {"scenarios": [WAVE, "orders-totes"]})
    assert (board.ranking("waves"), board.ranking()) == (["nearest", "hbh-allocation"], ["nearest"])
    assert (board.results.failures, "hbh-allocation" in str(board)) == ([], True)


def test_fresh_seeds_are_recorded_and_are_new_unless_a_run_is_resumed(tmp_path, monkeypatch):
    played, real = [], sweep.run_episode
    monkeypatch.setattr(
        sweep, "run_episode", lambda *given, **named: played.append(given[2]) or real(*given, **named)
    )

    def stop(done, total):
        if played and played[-1] not in QUICK:
            raise KeyboardInterrupt

    def run(policies=(), progress=None):
        played.clear()
        return benchmark(policies, fresh_seeds=True, folder=tmp_path, progress=progress, **PART)

    def stopped():
        with pytest.raises(KeyboardInterrupt):
            run(progress=stop)
        return played[-1]

    first, resumed = stopped(), run()
    assert [first, *played] == resumed.fresh_seeds
    resumed.save(tmp_path)
    assert json.loads((tmp_path / "results.json").read_text())["seeds"] == [*QUICK, *resumed.fresh_seeds]
    assert str(first) in (tmp_path / "report.html").read_text()
    assert not set(run().fresh_seeds) & set(resumed.fresh_seeds)
    assert stopped() not in run("flow").fresh_seeds


@pytest.mark.parametrize(
    "damage", ["", "[]", '{"format": "m2m-fresh-seeds", "version": 1, "seeds": 3}', "public"]
)
def test_a_damaged_record_of_fresh_seeds_gives_new_ones(tmp_path, damage):
    with pytest.raises(KeyboardInterrupt), fresh_seeds.drawing_seeds(3, [], tmp_path):
        raise KeyboardInterrupt
    path = tmp_path / "episodes/fresh-seeds.json"
    path.write_text(
        json.dumps(json.loads(path.read_text()) | {"seeds": QUICK}) if damage == "public" else damage
    )
    with fresh_seeds.drawing_seeds(3, [], tmp_path) as seeds:
        assert [seed in fresh_seeds.FRESH_SEEDS for seed in seeds] == [True] * 3


def test_fresh_seeds_expose_a_policy_that_has_memorised_the_public_episodes(monkeypatch):
    monkeypatch.setattr(fresh_seeds.secrets, "SystemRandom", lambda: random.Random(0))
    cheat = memoriser.Memoriser(memoriser.memorise([flow := f"{BENCH_2}/flow-skewed"], SEEDS[BENCH_2][:3]))
    board = benchmark(
        {"cheat": cheat, "honest": memoriser.HONEST}, fresh_seeds=True, **PART | {"scenarios": flow}
    )
    assert board.score("cheat", over="honest").low > 1.2
    assert board.score("cheat", over="honest", fresh=True).value == pytest.approx(1)
    assert re.findall(r"(?m)^ (\w+) .*%  +worse$", str(board)) == ["cheat"]


@pytest.mark.parametrize(
    ("policies", "options", "message"),
    [
        ("flow", {"suite": "m2m-bench2"}, "did you mean 'm2m-bench-2'"),
        ("flow", {"tracks": "site"}, "did you mean 'sites'"),
        ("flow", {"scenarios": "m2m-bench-1/wave-dense"}, "unknown scenario"),
        ("flow", {"suite": BENCH_1, "fresh_seeds": True}, "need the suite m2m-bench-2"),
        ("flow", {"suite": BENCH_1, "tracks": "sites"}, "unknown track"),
        ("tp", {}, "tp can run none of these tracks; m2m-bench-2/wave-dense: "),
    ],
)
def test_bad_arguments_are_refused(policies, options, message):
    with pytest.raises(InputError, match=message):
        benchmark(policies, **PART | options)
