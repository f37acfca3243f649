import csv
import hashlib
import json
from pathlib import Path

import numpy as np
import pytest

import m2m_policies
from m2m_baselines import Leaderboard, benchmark, compare
from m2m_baselines.evaluation import sweep
from m2m_baselines.evaluation.provenance import describe
from m2m_baselines.suites.benchmark import protocol
from m2m_baselines.suites.benchmark.protocol import is_wave, warn_if_reserved
from m2m_env import InputError, InputWarning, Scenario, WarehouseEnv
from m2m_env.demand.fixed import FIXED_TASK, draw_tasks
from m2m_env.errors import gather_warnings
from m2m_env.files.suite_scenarios import BENCH_1, SUITES
from tests.helpers import HEURISTICS, ROOT, STORED, flat, measured, trajectory

SCENARIOS, SEEDS = SUITES[BENCH_1], protocol.SEEDS[BENCH_1]
PINS = ROOT / "tests/fixtures/m2m-bench-1/pins.json"
WAVE, FLOW = "m2m-bench-1/wave-10-robots", "m2m-bench-1/flow-breakdowns"
PART = {"quick": True, "scenarios": [WAVE, "flow-breakdowns"], "workers": 1}


def pins_of(name):
    """The settings, every seed's first observation and tasks, and how `nearest` begins."""
    env, demand = WarehouseEnv(name), hashlib.sha256()
    for seed in SEEDS:
        demand.update(flat(env.reset(seed=seed)[0]))
        buffer = env._episodes.warehouse.world.demand.buffer
        draw_tasks(buffer.drawn, buffer.virtual, later := np.zeros(6000, FIXED_TASK))
        demand.update(repr([*buffer.tasks[: buffer.front].tolist(), *later.tolist()]).encode())
    frames = trajectory(env, m2m_policies.make("nearest"), 200, SEEDS[0])
    return {
        "settings": describe(env.scenario),
        "demand": demand.hexdigest(),
        "nearest": hashlib.sha256(b"".join(frames)).hexdigest(),
    }


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_suite_never_changes(name):
    """If this fails, the change needs a new suite."""
    pinned = json.loads(PINS.read_text())
    found = pins_of(name)
    assert list(pinned) == list(SCENARIOS)
    assert found.pop("settings").items() >= pinned[name].pop("settings").items()
    assert found == pinned[name]


def test_half_are_waves_and_six_floors_are_reserved():
    assert sum(map(is_wave, SCENARIOS)) == len(SCENARIOS) / 2
    with gather_warnings() as warned:
        for name in SCENARIOS:
            warn_if_reserved(Scenario.of(name))
    assert len(warned) == 6


@pytest.mark.slow
@pytest.mark.parametrize("policy", HEURISTICS)
@pytest.mark.parametrize("name", [name for name in SCENARIOS if is_wave(name)])
def test_every_policy_finishes_the_start_of_every_wave(name, policy):
    episode = measured(policy, SEEDS[0], scenario=name, n_tasks=250)
    assert (episode.measures["completed"], episode.measures["rejected_jobs"]) == (250, 0)


def test_a_scenario_is_named_wherever_one_is_taken():
    assert Scenario.of(Path(WAVE)) == WarehouseEnv(WAVE).scenario
    assert Scenario.of(WAVE, n_robots=3).setup.n_robots == 3
    assert list(compare("nearest", [WAVE], 1, workers=1).scenarios) == [WAVE]
    assert list(compare("nearest", [WAVE], 1, workers=1, max_steps=5).scenarios) == ["random-800015 50%"]
    with pytest.raises(InputError, match="did you mean 'm2m-bench-1/wave-dense'"):
        Scenario.of("m2m-bench-1/wave_dense")


def quitter():
    class Quitter:
        """It gives no new job after step 300, and fails on one seed."""

        def reset(self, seed=None):
            self.nearest, self.seed = m2m_policies.make_allocator("nearest"), seed

        def allocate(self, obs):
            assert self.seed != 800_002
            return self.nearest.allocate(obs) if obs["time"] < 300 else obs["allocation"]

    return Quitter


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("bench")


@pytest.fixture(scope="module")
def board(folder):
    with pytest.warns(InputWarning, match="work undone"):
        return benchmark({"=<b>|plus": "m2m-plus", "quitter": quitter()}, folder=folder, **PART)


def test_a_score_is_the_figure_of_nearest_over_that_of_the_policy(board):
    for row, (scenario, measure) in enumerate([(WAVE, "makespan"), (FLOW, "service_time_all")]):
        theirs, ours = (
            board.results.values(policy, scenario, measure) for policy in ("nearest", "=<b>|plus")
        )
        assert board.scores("=<b>|plus")[row].tolist() == [theirs[seed] / ours[seed] for seed in SEEDS[:3]]
    assert board.lead("=<b>|plus", "nearest").value == pytest.approx(board.iqm("=<b>|plus").value - 1)
    assert board.ranking() == ["=<b>|plus", "nearest", "quitter"]
    assert (board.iqm("nearest").low, board.improvement("quitter").value) == (1, 0)
    assert board.iqm("=<b>|plus").low < board.iqm("=<b>|plus").value < board.iqm("=<b>|plus").high


def test_unfinished_waves_and_failures_are_scored_and_shown(board):
    first = board.results.episodes_of("quitter", WAVE)[0].measures
    pace = first["steps"] * 1000 / first["completed"]
    assert board.scores("quitter")[0, 0] == board.results.values("nearest", WAVE, "makespan")[SEEDS[0]] / pace
    assert board.scores("quitter")[:, 2].tolist() == [0, 0]
    assert all(text in str(board) for text in ("(2 unfinished, 1 failed)", "AssertionError", "do not cite"))


def test_a_leaderboard_saves_and_loads_and_names_stay_text(board, tmp_path):
    board.save(tmp_path)
    assert Leaderboard.load(tmp_path) == board
    with (tmp_path / "leaderboard.csv").open() as file:
        best = next(csv.DictReader(file))
    assert (best["policy"], float(best["iqm"])) == ("'=<b>|plus", board.iqm("=<b>|plus").value)
    assert r"| =\<b\>\|plus |" in (tmp_path / "leaderboard.md").read_text()
    with pytest.raises(InputError, match="not results of the benchmark"):
        Leaderboard.load(STORED / "results.json")


def test_a_second_run_resumes(board, folder, monkeypatch):
    monkeypatch.setattr(sweep, "run_episode", None)
    assert benchmark(["m2m-plus", "nearest"], folder=folder, **PART).iqm("m2m-plus") == board.iqm("=<b>|plus")


def test_it_runs_on_dask(board):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1, host="127.0.0.1", processes=True, dashboard_address="127.0.0.1:0"
    ) as cluster:
        there = benchmark("m2m-plus", quick=True, scenarios=WAVE, scheduler=cluster.scheduler_address)
    assert there.scores("m2m-plus").tolist() == board.scores("=<b>|plus")[:1].tolist()


@pytest.mark.parametrize(
    ("policies", "options", "message"),
    [
        ({"nearest": "m2m"}, {}, "belongs to"),
        ("m2m", {"scenarios": ["wave"]}, "unknown scenario"),
        ("m2m", {"scenarios": []}, "no scenario"),
    ],
)
def test_bad_arguments_are_refused(policies, options, message):
    with pytest.raises(InputError, match=message):
        benchmark(policies, **options)
