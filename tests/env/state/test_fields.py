"""The table of fields, and what is derived from it."""

import pytest

from m2m_env import Decision, InputError, WarehouseEnv
from m2m_env.state.state import FIELDS
from m2m_env.state.validation import read_observation
from tests.helpers import SMALL


def test_a_decision_has_every_field_in_the_order_of_the_table():
    assert list(Decision._fields[-len(FIELDS) :]) == list(FIELDS)


@pytest.mark.parametrize(("stations", "optional"), [("claimed", []), ("shared", ["shared_stations"])])
def test_an_optional_field_is_in_the_space_and_the_observation_only_while_it_is_on(stations, optional):
    env = WarehouseEnv(**SMALL, stations=stations)
    obs, _ = env.reset(seed=0)
    assert env.observation_space.contains(obs)
    assert [name for name in obs if FIELDS[name].feature] == optional


@pytest.mark.parametrize("value", [-1, 28_802])
def test_an_optional_field_is_checked_against_its_bounds(value):
    obs, _ = WarehouseEnv(**SMALL, stations="shared").reset(seed=0)
    obs["shared_stations"][1] = value
    with pytest.raises(InputError, match=f"'shared_stations' holds {value}; it takes 0 to 28,801"):
        read_observation(obs)
