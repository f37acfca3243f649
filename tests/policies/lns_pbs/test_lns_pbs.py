import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import m2m_policies
from m2m_baselines import evaluate
from m2m_env import Floor, WarehouseEnv
from m2m_env.seeding import Purpose, seeded
from m2m_policies.lns_pbs.allocator import hungarian_rounds
from m2m_policies.lns_pbs.search import try_moving
from m2m_policies.lns_pbs.sequences import STOP
from tests.helpers import DATA, SMALL, needs_public_data, play
from tests.references import all_distances, valid_cells

GRID = np.zeros((19, 23), int)
DISTANCES = all_distances(GRID)


def random_stops(seed, robots, tasks):
    rng = np.random.default_rng(seed)
    stops = np.zeros(robots + tasks, STOP)
    stops["start"], stops["end"] = rng.integers(GRID.size, size=(2, len(stops)))
    stops["haul"], stops["after"], stops["robot"] = DISTANCES[stops["start"], stops["end"]], -1, -1
    stops["robot"][:robots], stops["done"][:robots] = range(robots), rng.integers(9, size=robots)
    hungarian_rounds(Floor.of(GRID).graph, stops, robots)
    return stops


def sequences_of(stops, robots):
    sequences = [[robot] for robot in range(robots)]
    for sequence in sequences:
        while stops["after"][sequence[-1]] >= 0:
            sequence.append(int(stops["after"][sequence[-1]]))
    return sequences


def finish_times(stops, sequences):
    times = {}
    for sequence in sequences:
        time = stops["done"][sequence[0]]
        for before, stop in itertools.pairwise(sequence):
            times[stop] = time = (
                time + DISTANCES[stops["end"][before], stops["start"][stop]] + stops["haul"][stop]
            )
    return times


def total(stops, sequences):
    return sum(finish_times(stops, sequences).values())


@given(seed=st.integers(0, 10**6), robots=st.integers(1, 3), tasks=st.integers(1, 7))
def test_each_hungarian_round_is_the_best_by_brute_force(seed, robots, tasks):
    stops = random_stops(seed, robots, tasks)
    sequences = sequences_of(stops, robots)
    assert finish_times(stops, sequences) == {
        stop: stops["done"][stop] for stop in range(robots, robots + tasks)
    }
    for length in range(1, max(map(len, sequences))):
        before, waiting = [s[:length] for s in sequences], [stop for s in sequences for stop in s[length:]]
        choices = itertools.permutations(waiting + [None] * (robots - len(waiting)), robots)
        best = min(
            total(stops, [s + [c] * (c is not None) for s, c in zip(before, choice, strict=True)])
            for choice in choices
        )
        assert total(stops, [s[: length + 1] for s in sequences]) == best


def insertions(stops, sequences, stop):
    """Every way to put a stop in, cheapest first."""
    slots = [
        (robot, place) for robot, sequence in enumerate(sequences) for place in range(1, len(sequence) + 1)
    ]
    ways = [
        [[*s[:place], stop, *s[place:]] if r == robot else s for r, s in enumerate(sequences)]
        for robot, place in slots
    ]
    return sorted(((total(stops, way), way) for way in ways), key=lambda pair: pair[0])


def outcomes(stops, sequences, first):
    """The totals that one iteration can end on, whichever way its ties fall."""
    times = finish_times(stops, sequences)

    def unlikeness(other):
        space = sum(DISTANCES[stops[end][first], stops[end][other]] for end in ("start", "end"))
        late = times[first] - times[other]
        return 9 * space + 3 * (abs(late) + abs(late - stops["haul"][first] + stops["haul"][other]))

    second = min(sorted(set(times) - {first}), key=unlikeness)
    rest = [[stop for stop in sequence if stop not in (first, second)] for sequence in sequences]
    ways = {stop: insertions(stops, rest, stop) for stop in (first, second)}
    if ways[second][1][0] - ways[second][0][0] > ways[first][1][0] - ways[first][0][0]:
        first, second = second, first
    cheapest = [way for cost, way in ways[first] if cost == ways[first][0][0]]
    return {min(total(stops, sequences), insertions(stops, way, second)[0][0]) for way in cheapest}


def test_shaw_removal_and_regret_insertion_match_brute_force():
    improved = 0
    for seed in range(80):
        stops, rng = random_stops(seed, 3, 9), seeded(seed, Purpose.ALLOCATOR)
        for _ in range(4):
            before, state = sequences_of(stops, 3), int(rng[0])
            expected = outcomes(stops, before, 3 + int(splitmix(state) * 9))
            try_moving(Floor.of(GRID).graph, stops, 3, rng, 1)
            after = sequences_of(stops, 3)
            assert total(stops, after) in expected
            assert total(stops, after) < total(stops, before) or after == before
            improved += after != before
    assert improved > 40


def splitmix(state):
    bits = (state + 0x9E3779B97F4A7C15) % 2**64
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ bits >> shift) * factor % 2**64
    return ((bits ^ bits >> 31) >> 11) / 2**53


def test_the_oldest_task_gets_its_closest_pair_and_two_jobs_go_to_the_planner():
    for seed in range(10):
        obs, _ = WarehouseEnv(**{**SMALL, "release_rate": 10}).reset(seed=seed)
        jobs = m2m_policies.make_allocator("lns-pbs", iterations=0).allocate(obs)
        (starts, ends), distances = valid_cells(obs), all_distances(obs["grid"])
        _, start, end = jobs[jobs[..., 0] == 0][0]
        assert distances[start, end] == distances[np.ix_(starts[0], ends[0])].min()
    assert all(
        (action["allocation"][:, 2] < 0).all()
        for _, action, _ in play(WarehouseEnv(), m2m_policies.make("lns-pbs"), 60)
    )


@needs_public_data
@pytest.mark.parametrize(("planner", "published"), [("pbs", 28.30), ("pbs-complete", 30.46)])
def test_it_is_as_strong_as_its_authors_own(planner, published):
    files = {"layout": DATA / "kiva/small/kiva-50-500-5.map", "tasks": DATA / "kiva/small/kiva-2.task"}
    measures = evaluate("lns-pbs", seeds=1, planner=planner, workers=1, **files).episodes[0].measures
    assert measures["completed"] == 500
    assert measures["service_time_mean"] <= 1.05 * published
