"""m2m dataset"""

import shutil

import numpy as np
import pytest

import m2m_policies
from m2m_baselines.evaluation import datasets

minari = pytest.importorskip("minari")
SMALL = "--layout open-12x10 --robots 3"
MINE = """
class Broken:
    def reset(self, seed=None):
        self.seed = seed

    def allocate(self, obs):
        if self.seed == 1:
            raise KeyboardInterrupt
        return obs["allocation"]
"""


@pytest.fixture
def record(m2m, tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "sets"))
    return lambda options: m2m(f"dataset site/test-v0 {options}")


def assert_plays_again(episode, env, seed, policy=None):
    obs, info = env.reset(seed=seed)
    for time in range(len(episode) + 1):
        assert all(np.array_equal(obs[name], field[time]) for name, field in episode.observations.items())
        assert np.array_equal(info["blocked"], episode.infos["blocked"][time])
        if time < len(episode):
            action = {name: part[time] for name, part in episode.actions.items()}
            assert env.action_space.contains(action)
            assert policy is None or np.array_equal(policy(obs)["moves"], action["moves"])
            obs, *results, info = env.step(action)
            assert results == [episode.rewards[time], episode.terminations[time], episode.truncations[time]]


@pytest.mark.parametrize("policy", ["random", "m2m-plus", "ppo"])
def test_each_episode_is_the_policys_own_in_the_recovered_env(record, policy):
    assert (
        record(f"--policy {policy} {SMALL} --steps 40 --episodes 2 --first-seed 7 --set stations=shared").code
        == 0
    )
    dataset = minari.load_dataset("site/test-v0")
    assert (dataset.total_steps, dataset.storage.metadata["algorithm_name"]) == (80, f"{policy} with pbs")
    assert [each["seed"] for each in dataset.storage.get_episode_metadata([0, 1])] == [7, 8]
    for seed, episode in enumerate(dataset, 7):
        (expert := m2m_policies.make(policy)).reset(seed)
        assert_plays_again(episode, dataset.recover_environment(), seed, expert)


def test_a_dataset_keeps_copies_of_the_users_files(record, tmp_path, monkeypatch):
    (tmp_path / "site").mkdir()
    (tmp_path / "site/hall.map").write_text("type octile\nheight 3\nwidth 5\nmap\n.....\n.@@@.\n.....\n")
    (tmp_path / "site/orders.csv").write_text("time,Article\n0,nut\n5,bolt\n")
    (tmp_path / "site/s.toml").write_text('version = 1\nlayout = "hall.map"\ntasks = "orders.csv"\n')
    done = record("--scenario site/s.toml --column sku=Article --episodes 1 --out elsewhere")
    assert done.code == 0, done.err
    shutil.rmtree(tmp_path / "site")
    monkeypatch.chdir(tmp_path / "elsewhere")
    dataset = minari.load_dataset("site/test-v0")
    assert dataset[0].terminations[-1]
    assert_plays_again(dataset[0], dataset.recover_environment(), 0)


def test_an_endless_scenario_gets_episodes_of_a_thousand_steps(record):
    record(f"{SMALL} --episodes 1 --policy nearest")
    assert minari.load_dataset("site/test-v0").total_steps == 1000


def test_a_stopped_recording_keeps_its_finished_episodes(record, tmp_path):
    (tmp_path / "my_broken.py").write_text(MINE)
    assert record(f"{SMALL} --steps 5 --policy my_broken:Broken").code == 130
    assert minari.load_dataset("site/test-v0").total_episodes == 1


def test_a_dataset_is_never_overwritten(record):
    record(f"{SMALL} --steps 5")
    done = record(f"{SMALL} --steps 9")
    assert (done.code, "exists already" in done.err) == (2, True)
    assert minari.load_dataset("site/test-v0").total_steps == 15


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ("--policy m2n", "did you mean 'm2m'"),
        ("--episodes 0", "episodes=0"),
        ("--steps 100000", "lower --steps"),
        ("--set n_tasks=100000", "lower --steps"),
    ],
)
def test_bad_input_leaves_no_dataset_behind(record, monkeypatch, options, named):
    monkeypatch.setattr(datasets, "MAX_ARCHIVE_BYTES", 10**6)
    done = record(f"{SMALL} {options}")
    assert (done.code, named in done.err, minari.list_local_datasets()) == (2, True, {})


@pytest.mark.parametrize("name", ["no-version", "../up-v0", "a b-v0"])
def test_a_bad_id_is_refused(record, m2m, name):
    assert "is no Minari id" in m2m(f"dataset '{name}'").err
