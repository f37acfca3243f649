import contextlib
import random

import numpy as np
import pytest

import m2m_policies
from m2m_baselines.evaluation.episodes import run_episode
from m2m_env import InputError, Recorder, Recording, Scenario
from m2m_env.checks import limits
from m2m_env.envs.recorder import check_recordable
from m2m_env.files.archives import read_archive, write_archive
from m2m_env.render.animation import gif_bytes
from tests.helpers import SMALL, flat


def record(path, steps=50):
    scenario, seen = Scenario(**SMALL, max_steps=steps, breakdown_rate=0.01), []
    recorder = Recorder(scenario, "a title")

    def watch(obs, info):
        recorder(obs, info)
        seen.append(flat(obs | {"allocation": obs["allocation"][:, :1]}))

    episode = run_episode(m2m_policies.make("m2m"), scenario, 0, ("", ""), watch)
    recorder.save(path)
    return episode, seen


def test_a_recording_gives_back_every_observation(tmp_path):
    episode, seen = record(tmp_path / "run.m2m")
    recording = Recording.load(tmp_path / "run.m2m")
    assert [flat(obs) for obs in recording.observations()] == seen
    assert (recording.title, recording.completed.sum()) == ("a title", episode.measures["completed"])


def test_a_run_that_outgrows_the_limit_keeps_what_fits(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ARCHIVE_BYTES", 90_000)
    _, seen = record(tmp_path / "run.m2m", 400)
    kept = [flat(obs) for obs in Recording.load(tmp_path / "run.m2m").observations()]
    assert 10 < len(kept) < 400
    assert kept == seen[: len(kept)]


def test_oversized_recordings_are_refused_at_once(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="record fewer steps"):
        check_recordable(Scenario(max_steps=10**8))
    record(tmp_path / "run.m2m")
    monkeypatch.setattr(limits, "MAX_ARCHIVE_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to"):
        Recording.load(tmp_path / "run.m2m")


def test_pickles_and_later_versions_are_refused(tmp_path):
    write_archive(tmp_path / "a", "m2m-recording", 1, {}, {"counts": np.array([{}], object)})
    with pytest.raises(InputError, match="not a whole array of numbers"):
        Recording.load(tmp_path / "a")
    write_archive(tmp_path / "a", "m2m-recording", 5, {}, {})
    with pytest.raises(InputError, match="version 5; this release reads version 1 or 2 or 3 or 4"):
        Recording.load(tmp_path / "a")


def test_damaged_recordings_play_or_raise_our_own_error(tmp_path):
    record(path := tmp_path / "run.m2m", 6)
    data, rng, played = path.read_bytes(), random.Random(0), 0
    header, arrays = read_archive(path, "m2m-recording", 1)
    for trial in range(200):
        if trial % 2:
            place = rng.randrange(len(data))
            path.write_bytes(data[:place] + rng.choice([b"", rng.randbytes(1) + data[place + 1 :]]))
        else:
            name = rng.choice(sorted(arrays))
            changed = arrays[name].copy()
            changed.flat[rng.randrange(changed.size)] = rng.choice([-7, 3, 10**6])
            write_archive(
                path, "m2m-recording", 1, header, {**arrays, name: rng.choice([changed, changed[1:]])}
            )
        with contextlib.suppress(InputError):
            played += gif_bytes([Recording.load(path)], range(0, 7, 6), 60).startswith(b"GIF")
    assert 0 < played < 200
