"""The search, on made-up curves. `tests/cli/test_size.py` runs it on warehouses."""

from hypothesis import assume, given
from hypothesis import strategies as st

from m2m_baselines.suites.sizing import Fleet, search


@given(
    best=st.integers(1, 300),
    guess=st.integers(1, 600),
    most=st.integers(1, 1000),
    target=st.sampled_from([10, 21, 25, 40, 200]),
)
def test_the_search_finds_the_fleet_that_trying_every_size_finds(best, guess, most, target):
    """Service gets better up to `best` robots, and then traffic makes it worse."""

    def service_time(size):
        return 20 * max(best / size, size / best) ** 2

    def try_fleet(size):
        tried.append(size)
        return Fleet(
            size, 0, service_time(size), service_time(size), True, service_time(size) <= target, None
        )

    tried = []
    enough = [size for size in range(1, most + 1) if service_time(size) <= target]
    assume(not enough or len(enough) > best / 10)
    fleets = search(try_fleet, guess, most)
    assert [fleet.n_robots for fleet in fleets if fleet.meets_target][:1] == enough[:1]
    assert len(set(tried)) == len(tried) < 35
    assert 1 <= min(tried) <= max(tried) <= most
