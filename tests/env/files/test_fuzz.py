import random

import pytest

import m2m_policies
from m2m_env import InputError, WarehouseEnv
from tests.env.files.samples import SAMPLES, scenario_from
from tests.helpers import play

pytestmark = pytest.mark.bounds_checked

SCRAPS = [
    *(bytes([byte]) for byte in b'\0\xff\n\r\t ,;"-.:=[/0179eErsS@T'),
    b"999999999999",
    b"1e9",
    b"nan",
    b"\xff\xfe",
    "²٣".encode(),
]


def mutate(data, rng):
    for _ in range(rng.randint(1, 3)):
        first = rng.randrange(len(data) + 1)
        last = min(len(data), first + rng.choice([0, 0, 1, 1, 4, 30, 1000]))
        data = (
            data[:first]
            + rng.choice([b"", rng.choice(SCRAPS), rng.choice(SCRAPS), data[first:last] * 2])
            + data[last:]
        )
    return data


@pytest.mark.filterwarnings("ignore::m2m_env.InputWarning")
@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_runs_or_raises_our_own_error(tmp_path, name):
    rng, outcomes = random.Random(name), []
    for _ in range(300):
        try:
            scenario = scenario_from(tmp_path, name, mutate(SAMPLES[name].encode(), rng))
        except InputError:
            outcomes.append("refused")
        else:
            assert list(play(WarehouseEnv(scenario), m2m_policies.make("nearest", "pibt"), 5))
            outcomes.append("ran")
    assert set(outcomes) == {"refused", "ran"}
