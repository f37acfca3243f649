"""Large neighbourhood search over task sequences: Shaw removal and regret insertion."""

from m2m_env.grid.graph import Graph, look_up, rows_of
from m2m_env.jit.arrays import NONE, Records
from m2m_env.jit.decorators import inner, kernel
from m2m_env.jit.rng import Rng, randint
from m2m_policies.common.shaw import SPACE_WEIGHT, TIME_WEIGHT
from m2m_policies.lns_pbs.sequences import insert, remove

_NEVER = 1 << 50


@inner
def _most_alike(graph: Graph, stops: Records, robots: int, index: int) -> int:
    """The other stop that is most like this one by Shaw's measure."""
    stop, best, least = stops[index], NONE, float(_NEVER)
    start, end = rows_of(graph, stop["start"], stop["end"])
    for candidate in range(robots, len(stops)):
        other = stops[candidate]
        space = 1.0 * look_up(graph, start, other["start"]) + look_up(graph, end, other["end"])
        late = other["done"] - stop["done"]
        unlikeness = SPACE_WEIGHT * space + TIME_WEIGHT * (
            abs(late) + abs(late - other["haul"] + stop["haul"])
        )
        if unlikeness < least and candidate != index:
            best, least = candidate, unlikeness
    return best


@inner
def _best_slot(graph: Graph, stops: Records, index: int) -> tuple[int, int]:
    """The stop after which this one adds least to the sum of completion times, and its regret."""
    stop, best, least, second = stops[index], NONE, _NEVER, _NEVER
    start, end = rows_of(graph, stop["start"], stop["end"])
    for candidate in range(len(stops)):
        before = stops[candidate]
        trip = look_up(graph, start, before["end"]) + stop["haul"]
        added = before["done"] + trip
        if before["robot"] == NONE or added >= second:
            continue
        if before["after"] != NONE:
            onward = look_up(graph, end, stops[before["after"]]["start"])
            added += (trip + onward - before["gap"]) * before["behind"]
        if added < least:
            best, least, second = candidate, added, least
        else:
            second = min(second, added)
    return best, second - least


@inner
def _reinsert(graph: Graph, stops: Records, first: int, second: int) -> int:
    """Put back two stops, the one with the larger regret first. `second` may be NONE."""
    slot, regret = _best_slot(graph, stops, first)
    if second == NONE:
        return insert(graph, stops, first, slot)
    other_slot, other_regret = _best_slot(graph, stops, second)
    if other_regret > regret:
        first, second, slot = second, first, other_slot
    growth = insert(graph, stops, first, slot)
    return growth + insert(graph, stops, second, _best_slot(graph, stops, second)[0])


@kernel
def try_moving(graph: Graph, stops: Records, robots: int, rng: Rng, iterations: int) -> None:
    """Move a random task and the one most like it. Keep the change if the sum of service times falls."""
    for _ in range(iterations):
        first = robots + randint(rng, len(stops) - robots)
        second = _most_alike(graph, stops, robots, first)
        growth, first_slot, second_slot = remove(graph, stops, first), stops[first]["before"], NONE
        if second != NONE:
            growth, second_slot = growth + remove(graph, stops, second), stops[second]["before"]
        if growth + _reinsert(graph, stops, first, second) >= 0:
            remove(graph, stops, first)
            if second != NONE:
                remove(graph, stops, second)
                insert(graph, stops, second, second_slot)
            insert(graph, stops, first, first_slot)
