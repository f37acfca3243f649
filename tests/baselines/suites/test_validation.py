import math

import pytest

from m2m_baselines.suites.training_scenarios import (
    TRAINING_SEEDS,
    VALIDATION_SEEDS,
    Objective,
    TrainingScenario,
    draw_training_scenario,
    play,
)
from m2m_baselines.suites.validation import Validation, cases_of, hold_out
from m2m_env import Scenario, ScenarioSampler
from m2m_policies import make_allocator
from tests.helpers import SMALL, measured


def test_a_fifth_of_the_floors_or_scenarios_is_held_out():
    floors = [f"random-{seed}" for seed in range(10)]
    training, validation = hold_out(ScenarioSampler(layout=floors, density=[0.2, 0.4]))
    assert {training.draw(seed).layout for seed in range(60)} == set(floors[:8])
    assert {case.layout for case in cases_of(validation)} == set(floors[8:])
    scenarios = [Scenario(**SMALL, density=tenths / 10) for tenths in range(5)]
    assert [cases_of(part) for part in hold_out(ScenarioSampler(scenarios))] == [scenarios[:4], scenarios[4:]]


@pytest.mark.parametrize(
    ("demand", "measure", "power"),
    [({}, "throughput", 1), ({"demand": "fixed", "release_rate": 0.2}, "service_time_all", -1)],
)
def test_a_score_is_the_ratio_to_nearest_of_the_measure_that_a_policy_can_change(demand, measure, power):
    scenario = Scenario(**SMALL | demand, max_steps=150)
    ours, theirs = (
        measured(name, VALIDATION_SEEDS, scenario=scenario).measures[measure]
        for name in ("random", "nearest")
    )
    assert Validation([scenario], 150)("random")["score"] == pytest.approx((ours / theirs) ** power)
    assert (ours / theirs) ** power < 0.9


def test_training_and_validation_share_no_random_floor_with_each_other_or_the_benchmark():
    for first in (TRAINING_SEEDS, VALIDATION_SEEDS):
        floors = {draw_training_scenario(seed).settings["layout"] for seed in range(first, first + 9)}
        numbers = [int(name.removeprefix("random-")) for name in floors if name.startswith("random")]
        assert first <= min(numbers) <= max(numbers) < first + 9


def test_a_training_scenario_ranks_policies_as_the_full_measures_do():
    wave = SMALL | {"demand": "fixed", "n_tasks": 40, "release_rate": 40}
    makespan = measured("m2m", 3, **wave).measures["makespan"]
    assert play(TrainingScenario(Objective.WAVE, wave), make_allocator("m2m"), 3) == pytest.approx(
        math.log(40 / makespan)
    )
    flow = SMALL | {"demand": "fixed", "release_rate": 0.3, "max_steps": 200}
    measures = measured("m2m", 3, **flow).measures
    waited = math.exp(-play(TrainingScenario(Objective.FLOW, flow), make_allocator("m2m"), 3))
    assert waited == pytest.approx(
        measures["service_time_all"] * measures["offered"], abs=measures["unfinished"] + 1
    )
