"""Charge, chargers and relocations in the measures, the tables and the recordings."""

import csv
from pathlib import Path

import numpy as np
import pytest

import m2m_policies
from m2m_baselines import Results, Tables, compare
from m2m_baselines.evaluation.episodes import run_episode
from m2m_env import Recorder, Recording, WarehouseEnv, make_planner
from tests.env.between_jobs.cases import ALL_ON
from tests.helpers import STORED


class Reckless(m2m_policies.MatchingAllocator):
    """It relocates as m2m-plus does, and never charges."""

    decides_charging = True

    def idle_goals(self, obs, allocation):
        return np.full(6, -1)


@pytest.mark.parametrize("charges", [True, False])
def test_measures_and_tables_agree_with_the_observations_however_the_run_was_followed(charges, tmp_path):
    env, seen = WarehouseEnv(**ALL_ON, rescue_steps=9, pick_time=1), []
    tables, following, fed = Tables(env), Recorder.of(env), Recorder(env.scenario)
    plus = m2m_policies.make_allocator("m2m-plus")
    policy = m2m_policies.Expert(plus if charges else Reckless(lambda obs, travel: 0, plus), make_planner())
    episode = run_episode(
        policy, env.scenario, 0, ("", ""), lambda obs, info: (seen.append(obs), fed(obs, info)), env
    )
    measures, charge = episode.measures, np.array([obs["robot_charge"] for obs in seen])
    moving = np.array([obs["robot_task"] >= 14 for obs in seen]).astype(int)
    assert measures["relocations_done"] == np.count_nonzero(np.diff(moving, axis=0) < 0) > 0
    assert measures["rescues"] == sum(tables.robots["rescues"]) and (measures["rescues"] > 0) != charges  # noqa: PT018
    assert (measures["charge_min"], measures["charge_mean"]) == pytest.approx(
        (charge.min() / 90, charge[1:].mean() / 90)
    )
    assert sum(tables.chargers["charging"]) == np.count_nonzero(np.diff(charge, axis=0)[charge[:-1] > 0] > 0)
    assert sum(value for name, value in measures.items() if name.startswith("time_")) == pytest.approx(1)
    assert measures["time_relocating"] * 400 * 6 > moving.sum()
    assert (measures["offered"], set(tables.tasks["kind"])) == (100, {"inbound", "outbound"})
    for recorder in (following, fed):
        recorder.save(tmp_path / "run.m2m")
        read = Tables(tmp_path / "run.m2m")
        assert (read.robots, read.chargers, read.relocations) == (
            tables.robots,
            tables.chargers,
            tables.relocations,
        )


def test_a_comparison_shows_them_and_reads_back_the_same(tmp_path):
    results = compare(["nearest", "m2m-plus"], seeds=1, workers=1, **ALL_ON | {"max_steps": 100})
    results.save(tmp_path)
    assert Results.load(tmp_path) == results
    assert all(
        heading in str(results) for heading in ("least charge", "chargers in use", "relocating", "charging")
    )


def test_the_command_prints_and_writes_them(m2m):
    settings = "--set battery_steps=80 --set relocations=2 --set load_profile=[1,0.2] --set release_rate=1"
    result = m2m(f"run --layout open-14x14 --robots 8 --policy m2m-plus --steps 200 {settings} --tables out")
    assert all(text in result.out for text in ("0 rescues", "3, in use for", "relocating"))
    assert sorted(path.stem for path in Path("out").iterdir()) == [
        "chargers",
        "relocations",
        "robots",
        "tasks",
    ]


@pytest.mark.slow
def test_size_finds_the_chargers_too_and_says_when_they_are_too_few(m2m):
    site = "size --layout open-14x14 --rate 20 --target 30 --steps 600 --seeds 1 --workers 1 --most 16"
    site += " --set battery_steps=100 --set charge_steps=40"
    result = m2m(site)
    with Path("results/size/size.csv").open() as file:
        answer = next(row for row in csv.DictReader(file) if row["meets_target"] == "True")
    assert 1 < int(result.out.split("That fleet needs ")[1].split()[0]) <= int(answer["n_chargers"])
    result = m2m(f"{site} --set n_chargers=1")
    assert (result.code, "raise n_chargers" in result.out, "chargers, the target is met" in result.out) == (
        1,
        True,
        True,
    )


def test_a_stored_recording_with_batteries_and_relocations_gives_its_tables():
    recording = Recording.load(STORED.parent / "version-3/between-jobs.m2m")
    tables = Tables(recording)
    assert (len(tables.relocations["done"]), tables.chargers["charging"]) == (2, [136, 160, 112])
